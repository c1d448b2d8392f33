"""Keep Detail: a Multires modifier on the quads, fitted to their source."""

import math
from typing import Any

import bpy
import numpy as np

from .....core.support.arrays import Floats
from .....core.support.errors import FieldliftError
from ...mesh.meshes import move_vertices, read_positions
from ...mesh.shape import mirror_axes
from ..subdivision import remove_modifier
from .folds import unfold
from .parts import Groups
from .rays import Rays, mean_edge
from .workshop import NAME, Workshop

# The levels have at least the source's vertices. Those crowd where its detail is, so while faces are
# cheap the levels have several for each.
OVERSAMPLING, CHEAP_FACES = 4, 180_000
FEWEST_LEVELS, USUAL_FACES = 2, 4_000_000
MOST_FACES = 20_000_000
# A vertex is on a mirror's plane if it is within this share of an edge.
ON_PLANE = 1e-3


def has_multires(obj: Any) -> bool:
    return bool(modifiers_of(obj))


def modifiers_of(obj: Any) -> list[Any]:
    return [one for one in obj.modifiers if one.type == "MULTIRES"]


def refuse_too_many(quads: Any, levels: int) -> None:
    if (count := len(quads.data.polygons) * 4**levels) > MOST_FACES:
        raise FieldliftError(f"{levels} levels would make {count:,} faces. Choose fewer.")


def levels_for(quads: Any, source_vertices: int) -> int:
    count = len(quads.data.polygons)
    faces = max(source_vertices, min(OVERSAMPLING * source_vertices, CHEAP_FACES))
    wanted = max(math.ceil(math.log(faces / count, 4)), FEWEST_LEVELS)
    return max(min(wanted, math.floor(math.log(USUAL_FACES / count, 4))), 1)


def fit_level(quads: Any, source: Any, groups: Groups, level: int, below: Floats | None) -> Floats:
    """The vertices of one level, given those of the level `below`.

    So each level starts near the source, and can follow it round an overhang.
    """
    with Workshop() as shop:
        rays = Rays(shop, shop.source_under(source, quads), mean_edge(quads.data), groups.of_source)
        obj = _with_levels(shop, shop.own(quads.data.copy()), level - 1, below)
        # Smoothing quads that are no fitted cage would shrink them through thin walls.
        _subdivide(
            shop, obj, "LINEAR" if below is None and not quads.fieldlift.subdivision else "CATMULL_CLARK"
        )
        mesh = shop.snapshot(obj)
        labels, is_mirrored = groups.of_vertices(mesh), np.isin(range(3), mirror_axes(quads))
        is_on_plane = (np.abs(read_positions(mesh)) < ON_PLANE * rays.edge) & is_mirrored
        move_vertices(mesh, rays.landings(mesh, labels))
        unfold(mesh, rays, labels)
        return np.where(is_on_plane, 0, read_positions(mesh))


def add_multires(quads: Any, levels: int, points: Floats) -> None:
    """Give quads that have their mesh to themselves a modifier whose top level has these vertices."""
    with Workshop() as shop:
        _with_levels(shop, quads.data, levels, points)
    remove_modifier(quads)
    # The levels are stored in the mesh, where a new modifier finds them.
    multires = quads.modifiers.new("Multires", "MULTIRES")
    quads.modifiers.move(quads.modifiers.find(multires.name), 0)
    multires.levels = multires.sculpt_levels = multires.render_levels = levels
    quads.show_wire = False


def _with_levels(shop: Workshop, mesh: Any, levels: int, points: Floats | None) -> Any:
    obj = shop.add(mesh)
    # This drops the levels that a copy has from another object's modifier.
    obj.modifiers.remove(obj.modifiers.new(NAME, "MULTIRES"))
    obj.modifiers.new(NAME, "MULTIRES")
    for _ in range(levels):
        _subdivide(shop, obj, "LINEAR")
    if points is not None:
        fitted = shop.add(shop.snapshot(obj))
        move_vertices(fitted.data, points)
        with shop.acting_on(obj, fitted):
            bpy.ops.object.multires_reshape(modifier=NAME)
    return obj


def _subdivide(shop: Workshop, obj: Any, mode: Any) -> None:
    with shop.acting_on(obj):
        bpy.ops.object.multires_subdivide(modifier=NAME, mode=mode)
    obj.modifiers[NAME].levels = obj.modifiers[NAME].total_levels
