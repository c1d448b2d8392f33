"""Edit the mask, and enter Weight Paint on a group."""

from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Floats, Ints, connected_labels, norm
from ..mesh.meshes import read_edges, read_positions, readable, writable
from ..mesh.shape import stretch_of
from ..mesh.weights import read_weights, write_weights

MASK_NAME = "Fieldlift Mask"
DENSITY_NAME = "Fieldlift Density"
NEUTRAL_DENSITY = 0.5

# The brush fades out over this share of its radius, and has weight 0.5 at the radius itself.
FEATHER = 0.4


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


class MaskBrush:
    """One stroke of painting or erasing. It spreads along the surface, so it never jumps a gap."""

    def __init__(self, obj: Any, erase: bool) -> None:
        self.erase = erase
        self.stretch = stretch_of(obj)
        with readable(obj) as mesh:
            self.vertices, self.edges = read_positions(mesh) @ self.stretch, read_edges(mesh)
        self.before = read_weights(obj, mask_group(obj))
        self.weights = self.before.copy()

    def dab(self, obj: Any, location: Floats, radius: float) -> None:
        """Paint round a point in the object's space. The nearest vertex is always reached."""
        distances = norm(self.vertices - np.asarray(location) @ self.stretch) / radius
        nearest = distances.argmin()
        distances[nearest] = 0
        reached = self._connected(distances < 1 + FEATHER / 2, nearest)
        # Few distinct weights make few calls to Blender.
        cover = np.round(16 * np.clip(0.5 + (1 - distances[reached]) / FEATHER, 0, 1)) / 16
        old = self.weights[reached]
        new = np.minimum(old, 1 - cover) if self.erase else np.maximum(old, cover)
        self._set(obj, reached[new != old], new[new != old])

    def take_back(self, obj: Any) -> None:
        changed = np.flatnonzero(self.weights != self.before)
        self._set(obj, changed, self.before[changed])

    def _connected(self, inside: Floats, seed: Any) -> Ints:
        members = np.flatnonzero(inside)
        links = np.searchsorted(members, self.edges[inside[self.edges[:, 0]] & inside[self.edges[:, 1]]])
        # Vertices that a seam has split lie on one another.
        _, firsts, same = np.unique(self.vertices[members], axis=0, return_index=True, return_inverse=True)
        links = np.vstack([links, np.column_stack([np.arange(len(members)), firsts[same.ravel()]])])
        labels = connected_labels(links[:, 0], links[:, 1], len(members))
        return members[labels == labels[np.searchsorted(members, seed)]]

    def _set(self, obj: Any, vertices: Ints, weights: Floats) -> None:
        if len(vertices):
            self.weights[vertices] = weights
            write_weights(obj, mask_group(obj), vertices, weights)
