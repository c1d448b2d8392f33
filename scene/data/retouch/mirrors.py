"""Half a mesh with a Mirror modifier, on a whole source. Fill must cover only its own side of that."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....core.support.arrays import Bools, Floats
from ....core.surface.repair.polygons import Polygons
from ..mesh.faces import middles, side_lengths, some_faces, vertices_of
from ..mesh.shape import mirror_axes
from .patch import Patch

# As a share of an edge: how near to the plane a vertex lies on it.
ON_PLANE = 0.02


def halved_axes(result: Any, source: Any) -> tuple[int, ...]:
    return tuple(axis for axis in mirror_axes(result) if axis not in mirror_axes(source))


def side_of(positions: Floats, polygons: Polygons, axis: int) -> int:
    """The side of the plane on which the mesh lies, or 0 if it is on both."""
    signs = np.unique(np.sign(middles(polygons, positions)[:, axis]))
    return int(signs[0]) if len(signs) == 1 else 0


def doubled(positions: Floats, polygons: Polygons, axis: int) -> tuple[Floats, Polygons]:
    """The mesh and then its image, joined on the plane."""
    is_apart = ~_is_on_plane(positions, polygons, axis)
    numbers = np.where(is_apart, len(positions) + np.cumsum(is_apart) - 1, np.arange(len(positions)))
    images = positions[is_apart] * np.where(np.arange(3) == axis, -1, 1).astype(positions.dtype)
    ends = (2 * polygons.starts + polygons.sizes - 1)[polygons.corner_faces]
    backwards = polygons.corners[ends - np.arange(len(ends))]
    both = Polygons(np.r_[polygons.corners, numbers[backwards]], np.tile(polygons.sizes, 2))
    return np.r_[positions, images], both


def halved(patch: Patch, axis: int, side: int, vertex_count: int, face_count: int) -> Patch:
    """The part of a doubled mesh's patch that belongs to the half, which has these counts."""
    is_ours = middles(patch.polygons, patch.positions)[:, axis] * side > 0
    is_ours = np.where(patch.kept_faces < 0, is_ours, patch.kept_faces < face_count)
    used, theirs = (vertices_of(patch.polygons, one, len(patch.positions)) for one in (is_ours, ~is_ours))
    kept = np.where(patch.kept_vertices < vertex_count, patch.kept_vertices, -1)
    positions, polygons = patch.positions.copy(), some_faces(patch.polygons, np.flatnonzero(is_ours))
    # The modifier joins the halves only where they touch.
    positions[theirs & (kept < 0), axis] = 0
    return Patch(
        positions[used],
        Polygons((np.cumsum(used, dtype=np.int64) - 1)[polygons.corners], polygons.sizes),
        kept[used],
        patch.kept_faces[is_ours],
        patch.source_faces[is_ours],
        patch.source_corners[used],
        patch.source_weights[used],
        patch.notices,
    )


def _is_on_plane(positions: Floats, polygons: Polygons, axis: int) -> Bools:
    return np.abs(positions[:, axis]) <= ON_PLANE * np.median(side_lengths(polygons, positions))
