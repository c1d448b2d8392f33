"""The caller's mesh as triangles that know their neighbours, and the islands of data on its corners."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import (
    Floats,
    Ints,
    argmin_by,
    connected_labels,
    dot,
    norm,
    normalized,
    pair_keys,
    ragged,
    sum_by,
)
from ..support.errors import FieldliftError
from ..support.progress import SILENT
from ..surface.mesh import pair_equal_keys
from ..surface.repair.polygons import Faces, read_input
from ..surface.repair.sides import find_sides
from ..surface.repair.triangulation import triangulate

# Values that differ by less than this share of their range are the same: above single-precision rounding.
SAME_VALUE = 2e-6
# Pairs of a point and a triangle that are tried at once, which bounds the memory that large n-gons take.
PAIRS_AT_ONCE = 500_000
NEXT = [1, 2, 0]


class SourceMesh:
    """Side k of triangle t is number 3 t + k, and runs from corner k to the next."""

    def __init__(self, vertices: ArrayLike, faces: Faces) -> None:
        self.vertices, self.polygons = read_input(vertices, faces)

    @cached_property
    def points(self) -> Floats:
        """The vertices, within 1 of the origin whatever the caller's units."""
        offsets = self.vertices - self.vertices[self.polygons.corners[0]]
        return offsets / (np.abs(offsets).max() or 1.0)

    @cached_property
    def corners(self) -> Ints:
        """(T, 3) positions in the flat list of polygon corners, face after face."""
        return triangulate(self.points, self.polygons, SILENT)

    @cached_property
    def triangles(self) -> Ints:
        return self.polygons.corners[self.corners]

    @cached_property
    def first_triangles(self) -> Ints:
        """The first triangle of each face."""
        counts = self.polygons.sizes - 2
        return np.cumsum(counts) - counts

    @cached_property
    def twins(self) -> Ints:
        """The side that each side meets, or -1. Files split vertices freely, so open sides meet by place."""
        tails, heads = self.triangles.ravel(), self.triangles[:, NEXT].ravel()
        count, keys = len(self.vertices), pair_keys(tails, heads, len(self.vertices))
        # The back of a two-sided face meets other backs alone.
        is_back = np.zeros(len(self.polygons), bool)
        if (doubled := find_sides(self.vertices, self.polygons)) is not None:
            is_back[doubled.backs] = True
        is_back = is_back[self.polygons.corner_faces[self.corners.ravel()]]
        twins, uses = pair_equal_keys(2 * keys + is_back)
        if len(sides := np.flatnonzero(uses == 1)):
            rim = np.flatnonzero(np.bincount(np.r_[tails[sides], heads[sides]]))
            rim = rim[np.lexsort(self.vertices[rim].T)]
            places = np.zeros(count, np.int64)
            places[rim[1:]] = np.cumsum(np.diff(self.vertices[rim], axis=0).any(axis=1), dtype=np.int64)
            keys = pair_keys(places[tails[sides]], places[heads[sides]], count)
            partners = pair_equal_keys(2 * keys + is_back[sides])[0]
            twins[sides[partners >= 0]] = sides[partners[partners >= 0]]
        return twins

    @cached_property
    def joins(self) -> tuple[Ints, Ints, Ints]:
        """One side of each pair that meet, and the (2, pairs) corners at its ends on it and on its twin."""
        sides = np.flatnonzero(self.twins > np.arange(len(self.twins)))
        ends = np.stack([self.corners.ravel(), self.corners[:, NEXT].ravel()])
        own, other = ends[:, sides], ends[:, self.twins[sides]]
        starts = [self.vertices[self.polygons.corners[corners[0]]] for corners in (own, other)]
        return sides, own, np.where((starts[0] == starts[1]).all(axis=1), other, other[::-1])

    def corner_rows(self, values: ArrayLike) -> Floats:
        """A row of finite numbers for each polygon corner. NaN, which UV layers can hold, counts as 0."""
        rows = checked_rows(values, len(self.polygons.corners), "polygon corners")
        return np.nan_to_num(rows.reshape(len(rows), -1).astype(float), posinf=0, neginf=0)

    def smooth_twins(self, rows: Floats) -> Ints:
        """`twins`, with -1 too at the seams: the sides across which these corner rows jump."""
        sides, own, other = self.joins
        is_seam = np.zeros(len(sides), bool)
        for column in np.ascontiguousarray(rows.T):
            is_seam |= (np.abs(column[own] - column[other]) > SAME_VALUE * np.ptp(column)).any(axis=0)
        twins = self.twins.copy()
        twins[sides[is_seam]] = twins[self.twins[sides[is_seam]]] = -1
        return twins

    def islands(self, values: ArrayLike) -> Ints:
        """A label for each face, shared by faces between which these values per corner do not jump."""
        return self.pieces(self.smooth_twins(self.corner_rows(values)))

    def pieces(self, twins: Ints) -> Ints:
        """A label for each face, shared by the faces that `twins` connects."""
        sides = np.flatnonzero(twins > np.arange(len(twins)))
        faces = self.polygons.corner_faces[self.corners[:, 0]]
        return connected_labels(faces[sides // 3], faces[twins[sides] // 3], len(self.polygons))

    def slid_values(self, values: ArrayLike, before: Floats) -> Floats:
        """Corner values that were laid on the vertices `before`, at the places that those have slid to.

        So a texture stays where it was. Corners that agreed still do.
        """
        rows, slides = self.corner_rows(values), self.vertices - before
        sides, own, other = self.joins
        is_joined = self.smooth_twins(rows)[sides] >= 0
        fans = connected_labels(own[:, is_joined].ravel(), other[:, is_joined].ravel(), len(rows))
        moved = np.flatnonzero(slides.any(axis=1)[self.triangles].any(axis=1))
        corners, points = self.corners[moved], before[self.triangles[moved]]
        normals = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
        # The slopes of the three barycentric weights, times twice the triangle's area.
        slopes = np.cross(normalized(normals)[:, None], points[:, [2, 0, 1]] - points[:, NEXT])
        changes = np.einsum("tcx,tkx,tkv->tcv", slides[self.triangles[moved]], slopes, rows[corners])
        owners = fans[corners].ravel()
        areas = sum_by(owners, norm(normals).repeat(3), len(rows))
        shifts = sum_by(owners, changes.reshape(len(owners), rows.shape[1]), len(rows))
        return (rows + (shifts / np.maximum(areas, 1e-200)[:, None])[fans]).reshape(np.shape(values))

    def locate(self, points: Floats, faces: Ints) -> tuple[Ints, Floats]:
        """The triangle of each face that lies under its point, and the point's weights (n, 3) in it."""
        counts = self.polygons.sizes[faces] - 2
        triangles, weights = np.zeros(len(faces), np.int64), np.zeros((len(faces), 3))
        for batch in np.array_split(np.arange(len(faces)), counts.sum() // PAIRS_AT_ONCE + 1):
            rows, ranks = ragged(counts[batch])
            tried, wanted = self.first_triangles[faces[batch]][rows] + ranks, points[batch][rows]
            corners = self.points[self.triangles[tried]]
            shares = _weights_within(corners, wanted)
            best = argmin_by(rows, norm(blend(shares, corners) - wanted), len(batch))
            triangles[batch], weights[batch] = tried[best], shares[best]
        return triangles, weights


def checked_rows(values: ArrayLike, count: int, things: str) -> Floats:
    rows = np.atleast_1d(values)
    if len(rows) != count:
        raise FieldliftError(f"There are {len(rows):,} values to carry for the source's {count:,} {things}.")
    return rows


def blend(weights: Floats, values: Floats) -> Floats:
    """Mix values (n, 3, ...) by weights (n, 3)."""
    return np.einsum("nk,nk...->n...", weights, values)


def _weights_within(corners: Floats, points: Floats) -> Floats:
    """Barycentric weights of each point's shadow on its triangle (n, 3, 3), pulled inside it."""
    spokes = corners - points[:, None]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    areas = np.maximum(dot(np.cross(spokes[:, NEXT], spokes[:, [2, 0, 1]]), normals[:, None]), 1e-200)
    return areas / areas.sum(axis=1, keepdims=True)
