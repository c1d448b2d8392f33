"""A finished draft in the caller's space, with what was kept exactly as it was given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..quads.result import QuadMesh
from ..support.arrays import Bools, Ints
from ..support.errors import Notice
from ..surface.detail.nearest import closest_weights
from ..surface.repair.polygons import Polygons
from ..surface.surface import Surface
from .draft import PLUG, Draft
from .start import Start


@dataclass(frozen=True, eq=False)
class Retouched(QuadMesh):
    """`faces` is an array (Q, 4) if all are quads, and else a list of lists. `polygons` holds the same.

    `kept_vertices` and `kept_faces` give the number in the start of each vertex and face, or -1 where it
    was remade. What was kept comes first, in its old order.
    """

    polygons: Polygons
    kept_vertices: Ints
    kept_faces: Ints
    is_changed: bool


def retouched(surface: Surface, start: Start, draft: Draft, notices: list[Notice]) -> Retouched:
    is_real = draft.old_faces != PLUG
    old_faces, mesh = draft.old_faces[is_real], draft.mesh.some(is_real)
    is_kept, given = old_faces >= 0, PolygonMesh(start.points, start.polygons)
    kept = given.some(np.isin(np.arange(len(start.polygons)), old_faces))
    new = mesh.turned_over(_is_turned(surface, start, draft)[is_real]).some(~is_kept)

    # A kept face has the very vertices that it had, even those that the draft welded to others.
    stays = (kept.valences > 0) | (given.valences == 0)
    shared = draft.old_vertices[new.tail]
    stays[shared[shared >= 0]] = True
    old_vertices, fresh = np.flatnonzero(stays), np.flatnonzero(draft.old_vertices < 0)
    old_numbers = np.cumsum(stays) - 1
    numbers = np.where(shared < 0, len(old_vertices) + np.searchsorted(fresh, new.tail), old_numbers[shared])
    polygons = Polygons(
        np.r_[old_numbers[kept.tail], numbers], np.r_[kept.polygons.sizes, new.polygons.sizes]
    )

    under = np.r_[start.draft.under_vertices[old_vertices], draft.under_vertices[fresh]]
    points = np.r_[start.draft.mesh.points[old_vertices], mesh.points[fresh]]
    weights = closest_weights(points, surface.target.triangles[under])
    faces = (
        polygons.corners.reshape(-1, 4)
        if (polygons.sizes == 4).all()
        else [face.tolist() for face in np.split(polygons.corners, polygons.starts[1:])]
    )
    return Retouched(
        vertices=np.r_[start.points[old_vertices], surface.to_world(mesh.points[fresh])],
        faces=faces,  # type: ignore[arg-type]
        source_faces=surface.source_face[draft.under_faces[is_real]],
        notices=tuple(notices),
        source_corners=surface.source_corner[under],
        source_weights=surface.source_weights(under, weights),
        patched=draft.patched[is_real],
        polygons=polygons,
        kept_vertices=np.r_[old_vertices, np.full(len(fresh), -1)],
        kept_faces=old_faces,
        is_changed=len(kept.polygons) != len(start.polygons) or not is_kept.all(),
    )


def _is_turned(surface: Surface, start: Start, draft: Draft) -> Bools:
    """New faces look as the kept ones of their piece do, or else as the start or the input did there."""
    by_part = surface.turned_over.copy()
    by_part[start.draft.face_parts] = start.is_turned
    islands, is_kept = draft.mesh.islands[draft.mesh.tail[draft.mesh.polygons.starts]], draft.old_faces >= 0
    is_turned = np.zeros(len(draft.parts), bool)
    is_turned[islands] = by_part[draft.face_parts]
    is_turned[islands[is_kept]] = start.is_turned[draft.old_faces[is_kept]]
    return is_turned[islands]
