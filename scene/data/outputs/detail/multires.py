"""Keep Detail: a Multires modifier on the quads, fitted to their source."""

import math
from typing import Any

import bpy
import numpy as np

from .....core.support.errors import FieldliftError
from ...mesh.meshes import move_vertices, read_positions
from ...mesh.shape import mirror_axes
from .folds import unfold
from .rays import Rays
from .workshop import Workshop

# The levels have at least the source's vertices. Those crowd where its detail is, so while faces are
# cheap the levels have several for each.
OVERSAMPLING, CHEAP_FACES = 4, 180_000
FEWEST_LEVELS, USUAL_FACES = 2, 4_000_000
MOST_FACES = 20_000_000
# A vertex is on a mirror's plane if it is within this share of an edge.
ON_PLANE = 1e-3


def has_multires(obj: Any) -> bool:
    return any(one.type == "MULTIRES" for one in obj.modifiers)


def keep_detail(quads: Any, source: Any, levels: int = 0) -> int:
    """Add the modifier, and return its count of levels. With `levels` at 0, they match the source."""
    count = len(quads.data.polygons)
    if count * 4**levels > MOST_FACES:
        raise FieldliftError(f"{levels} levels would make {count * 4**levels:,} faces. Choose fewer.")
    with Workshop() as shop:
        target = shop.source_under(source, quads)
        levels = levels or _levels_for(count, len(target.data.vertices))
        _fit(shop, shop.add(quads.data), target, levels, mirror_axes(quads))
    # The levels are stored in the mesh, where a new modifier finds them.
    multires = quads.modifiers.new("Multires", "MULTIRES")
    quads.modifiers.move(quads.modifiers.find(multires.name), 0)
    multires.levels = multires.sculpt_levels = multires.render_levels = levels
    quads.show_wire = False
    return levels


def _levels_for(count: int, source_vertices: int) -> int:
    faces = max(source_vertices, min(OVERSAMPLING * source_vertices, CHEAP_FACES))
    wanted = max(math.ceil(math.log(faces / count, 4)), FEWEST_LEVELS)
    return max(min(wanted, math.floor(math.log(USUAL_FACES / count, 4))), 1)


def _fit(shop: Workshop, obj: Any, target: Any, levels: int, mirrored: list[int]) -> None:
    """Level by level, so that each starts near the source and can follow it round an overhang."""
    rays = Rays(shop, target, obj.data)
    name = obj.modifiers.new("Multires", "MULTIRES").name
    for level in range(levels):
        with shop.acting_on(obj):
            # Smoothing the quads themselves would shrink them through thin walls.
            bpy.ops.object.multires_subdivide(modifier=name, mode="CATMULL_CLARK" if level else "LINEAR")
        obj.modifiers[name].levels = level + 1
        fitted = shop.add(shop.snapshot(obj))
        is_on_plane = (np.abs(read_positions(fitted.data)) < ON_PLANE * rays.edge) & np.isin(
            range(3), mirrored
        )
        move_vertices(fitted.data, rays.landings(fitted.data))
        unfold(fitted.data, rays)
        move_vertices(fitted.data, np.where(is_on_plane, 0, read_positions(fitted.data)))
        with shop.acting_on(obj, fitted):
            bpy.ops.object.multires_reshape(modifier=name)
