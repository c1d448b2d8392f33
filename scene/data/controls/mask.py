"""Edit the mask, and enter Weight Paint on a group."""

from typing import Any

import bpy
import numpy as np

from ..mesh.meshes import writable
from ..mesh.weights import read_weights, write_weights

MASK_NAME = "Fieldlift Mask"
DENSITY_NAME = "Fieldlift Density"
NEUTRAL_DENSITY = 0.5


def mask_group(obj: Any) -> Any:
    """The object's mask, made if need be."""
    settings, groups = obj.fieldlift, obj.vertex_groups
    group = groups.get(settings.mask_group) or groups.get(MASK_NAME) or groups.new(name=MASK_NAME)
    if settings.mask_group != group.name:
        settings.mask_group = group.name
    return group


def density_group(obj: Any) -> Any:
    """The object's density group, made if need be with a neutral weight everywhere."""
    settings, groups = obj.fieldlift, obj.vertex_groups
    group = groups.get(settings.density_group) or groups.get(DENSITY_NAME)
    if group is None:
        with writable(obj) as mesh:
            group = groups.new(name=DENSITY_NAME)
            group.add(range(len(mesh.vertices)), NEUTRAL_DENSITY, "REPLACE")
    settings.density_group = group.name
    return group


def start_painting(obj: Any, group: Any) -> None:
    obj.vertex_groups.active_index = group.index
    if obj.mode != "WEIGHT_PAINT":
        bpy.ops.object.mode_set(mode="WEIGHT_PAINT")


def invert_mask(obj: Any) -> None:
    group = mask_group(obj)
    weights = read_weights(obj, group)
    write_weights(obj, group, np.arange(len(weights)), 1 - weights)


def clear_mask(obj: Any) -> None:
    group = mask_group(obj)
    with writable(obj) as mesh:
        group.remove(range(len(mesh.vertices)))
