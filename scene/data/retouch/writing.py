"""Change a result in place, in whatever mode it is, so that one undo takes all of it back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Floats, normalized
from ....core.support.errors import FieldliftError, Notice
from ..controls.request import Request
from ..mesh.meshes import move_vertices, read_array, read_positions, readable
from ..outputs.carry.layers import Layer, Layers
from ..outputs.detail.multires import has_multires
from .cage import Cage
from .covers import Covers
from .filling import Filling
from .normals import Normals
from .patch import Patch
from .references import References, stale_bindings
from .splice import Numbers, splice
from .values import NORMALS, Deformation, Values, from_old_quads, has_packed_normals, key_blocks


@contextmanager
def in_object_mode(result: Any) -> Iterator[None]:
    """Other modes hold their own picture of the mesh."""
    active = bpy.context.object
    mode = active.mode if active is not None and (active == result or result.data.is_editmode) else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        result.data.update_tag()
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)
        if mode == "EDIT":
            # An undo step in Edit Mode holds only the edited mesh, and not hooks, children or the source.
            # But once a data-block has been added, Blender stores the whole file along with it.
            bpy.data.meshes.remove(bpy.data.meshes.new("fieldlift_undo"))


def refuse_multires(result: Any) -> None:
    if has_multires(result):
        raise FieldliftError(
            "New faces would tear the sculpt in this mesh's Multires modifier. Remove the modifier, retouch, "
            "and press Keep Detail again."
        )


def own_mesh(result: Any) -> list[Notice]:
    """Leave a mesh that other objects use to them."""
    mesh = result.data
    if mesh.users - mesh.use_fake_user < 2:
        return []
    result.data = mesh.copy()
    message = f'"{result.name}" now has a mesh of its own. Other objects still use the one that it had.'
    return [Notice("data", message, is_warning=False)]


def write_patch(
    result: Any,
    source: Any,
    request: Request,
    cage: Cage,
    patch: Patch,
    covers: Covers,
    layers: Layers | None,
) -> tuple[Numbers, list[Notice]]:
    """`layers` are the source's, carried to `covers.on_source`. The result must be in Object Mode."""
    old, bare = from_old_quads(result, request, cage, patch, covers), None
    groups = np.array([source.vertex_groups.find(one.name) for one in result.vertex_groups], np.int64)
    names = [one.name for one in key_blocks(source)]
    keys = np.array([names.index(k.name) if k.name in names else -1 for k in key_blocks(result)], np.int64)
    if covers.on_source is not None and layers is not None:
        with readable(source) as mesh:
            theirs = Deformation.under(source, mesh, request.shape.polygons, covers.on_source)
        # What the source lacks reads an added column of zeros.
        weights = np.pad(theirs.weights, ((0, 0), (0, 1)))[:, groups]
        offsets = np.pad(theirs.offsets, ((0, 0), (0, 1), (0, 0)))[:, keys]
        ours = Deformation(weights, offsets @ np.linalg.inv(cage.to_source[:3, :3]).T)
        if layers.normals is not None:
            normals = layers.normals @ cage.to_source[:3, :3]
            layers = replace(
                layers, layers=[*layers.layers, Layer(NORMALS, "FLOAT_VECTOR", "CORNER", normalized(normals))]
            )
        bare = Values(covers.on_source, _with_slots_of(result, source, layers), ours)

    references, normals = (
        References(result),
        Normals(result.data) if has_packed_normals(result.data) else None,
    )
    numbers = splice(result.data, cage, patch, covers)
    filling = Filling(result, patch, numbers, old, bare)
    filling.write_deformation(groups >= 0, keys >= 0)
    filling.write_layers(normals)
    result.data.update()
    likenesses = covers.likenesses(cage, patch)[0][patch.new_vertices]
    references.follow(cage.positions, numbers.old_vertices, filling.new_vertices, likenesses)
    return numbers, [*(old.layers.notices if old else ()), *stale_bindings(result)]


def write_positions(result: Any, cage: Cage, positions: Floats) -> None:
    """Shape keys move along with their vertices. The result must be in Object Mode."""
    rows = np.flatnonzero((positions != cage.positions).any(axis=1))
    for key in key_blocks(result):
        points = read_array(key.points, "co", (3,))
        points[rows] = positions[rows] + (points[rows] - cage.positions[rows])
        key.points.foreach_set("co", points.ravel())
    points = read_positions(result.data)
    points[rows] = positions[rows]
    move_vertices(result.data, points)


def _with_slots_of(result: Any, source: Any, layers: Layers) -> Layers:
    """With the result's slot for each of the source's materials, or -1 if it has none."""
    ours = [slot.material for slot in result.material_slots]
    slots = [ours.index(one.material) if one.material in ours else -1 for one in source.material_slots]

    def mapped(layer: Layer) -> Layer:
        return replace(layer, values=np.array([*slots, -1], np.int64)[layer.values.clip(0, len(slots))])

    return replace(layers, layers=[mapped(a) if a.name == "material_index" else a for a in layers.layers])
