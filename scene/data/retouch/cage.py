"""A result's mesh, copied out of Blender so that another thread can retouch it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....core.support.arrays import Bools, Floats
from ....core.support.errors import FieldliftError
from ....core.support.progress import Monitor
from ....core.surface.repair.polygons import Polygons
from ..controls.request import Request
from ..mesh.faces import vertices_of
from ..mesh.meshes import read_array, read_polygons, read_positions, readable
from ..mesh.shape import Shape, fingerprint
from . import mirrors
from .locks import read_locks
from .patch import Patch
from .placement import moved, same_plane, to_source


@dataclass(frozen=True, eq=False)
class Cage:
    """`positions` are those at rest, in the result's own space. `to_source` leads to the source's.

    Along the `halved` axes, a modifier mirrors the result but not its source. If it `is_fitted`, its
    subdivided surface lies on the source.
    """

    positions: Floats
    polygons: Polygons
    locked: Bools
    to_source: Floats
    halved: tuple[int, ...] = ()
    is_fitted: bool = False

    @classmethod
    def read(cls, result: Any, source: Any, shape: Shape) -> Cage:
        cage = cls(*_read(result), to_source(result, source, shape), mirrors.halved_axes(result, source))
        cage = replace(cage, is_fitted=result.fieldlift.subdivision)
        if not len(cage.polygons):
            raise FieldliftError(f'"{result.name}" has no faces to go on from. Remesh its source instead.')
        return cage

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.positions, self.polygons.corners, self.polygons.sizes, self.locked)

    @classmethod
    def signature_of(cls, result: Any) -> str:
        return cls(*_read(result), np.eye(4)).signature

    def start(self, shape: Shape) -> tuple[Floats, Polygons]:
        """The mesh in the space in which the core knows the source."""
        return shape.stretched(moved(self.positions, self.to_source)), self.polygons

    def local(self, shape: Shape, points: Floats) -> Floats:
        """Points of the core's, in the result's own space."""
        return moved(shape.local(points), np.linalg.inv(self.to_source)).astype(np.float32)

    def retouched(
        self, request: Request, monitor: Monitor, dragged: Mapping[int, Any] | None = None, **more: Any
    ) -> Patch:
        """`dragged` has points in the source's own space, and `more` the other keywords of `retouch`."""
        if self.halved and more.get("fill"):
            return self._filled_as_half(request, monitor, **more)
        shape = request.shape
        goals = {vertex: shape.stretched(np.array(point, float)) for vertex, point in (dragged or {}).items()}
        made = request.retouch(
            self.start(shape),
            monitor,
            locked=self.locked,
            dragged=goals or None,
            **{"fill": False, "subdivision": self.is_fitted} | more,
        )
        positions, is_kept = self.local(shape, made.vertices), made.kept_vertices >= 0
        positions[is_kept] = self.positions[made.kept_vertices[is_kept]]
        return Patch(
            positions, made.polygons, made.kept_vertices, made.kept_faces,
            made.source_faces, made.source_corners, made.source_weights, made.notices,
            removes_faces=bool((made.kept_faces >= 0).sum() < len(self.polygons)),
        )  # fmt: skip

    def _filled_as_half(self, request: Request, monitor: Monitor, **more: Any) -> Patch:
        axis, whole = self.halved[0], replace(self, halved=self.halved[1:])
        if not (side := mirrors.side_of(self.positions, self.polygons, axis)):
            return whole.retouched(request, monitor, **more)
        if (theirs := same_plane(self.to_source, axis, request.shape.positions)) is None:
            raise FieldliftError(
                "This mesh is mirrored about another plane than the source's own. Give the two objects one "
                "origin and rotation, or apply the Mirror modifier."
            )
        positions, polygons = mirrors.doubled(self.positions, self.polygons, axis)
        whole = replace(whole, positions=positions, polygons=polygons, locked=np.tile(self.locked, 2))
        if more.get("redo_faces") is not None:
            more["redo_faces"] = np.tile(more["redo_faces"], 2)
        symmetry = "".join(sorted({*request.settings.symmetry, "XYZ"[theirs]}))
        patch = whole.retouched(request.with_settings(symmetry=symmetry), monitor, **more)
        return mirrors.halved(patch, axis, side, len(self.positions), len(self.polygons))

    def relaxed(self, request: Request, monitor: Monitor, chosen: Bools, **more: Any) -> Floats:
        """The positions, with the chosen vertices evened and laid on the source."""
        start = self.start(request.shape)
        chosen = chosen & ~vertices_of(self.polygons, self.locked, len(chosen))
        points = request.relaxed(
            start, chosen, monitor, locked=self.locked, subdivision=self.is_fitted, **more
        )
        has_moved = (points != start[0]).any(axis=1)
        return np.where(has_moved[:, None], self.local(request.shape, points), self.positions)


def _read(result: Any) -> tuple[Floats, Polygons, Bools]:
    with readable(result) as mesh:
        locked = read_locks(mesh)
        if result.data.is_editmode:
            # None of Blender's own tools changes what is hidden in Edit Mode.
            locked |= read_array(mesh.polygons, "hide", kind=bool)
        return _at_rest(result, mesh), read_polygons(mesh), locked


def _at_rest(result: Any, mesh: Any) -> Floats:
    keys = result.data.shape_keys
    if keys is None:
        return read_positions(mesh)
    if not result.data.is_editmode:
        return read_array(keys.reference_key.points, "co", (3,))
    if result.active_shape_key_index == 0:
        return read_positions(mesh)
    # Edit Mode shows the active key in place of the mesh.
    import bmesh

    edited: Any = bmesh.from_edit_mesh(result.data)
    basis = edited.verts.layers.shape[keys.reference_key.name]
    return np.array([vertex[basis] for vertex in edited.verts], np.float32).reshape(-1, 3)
