"""A mesh of quads, and the edits that keep it one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    column_dot,
    connected_labels,
    cross,
    normalized,
    ordered_keys,
    pair_keys,
    sum_by,
)
from ...surface.coarse.scattering import curve_positions
from ...surface.mesh import pair_equal_keys
from ..sheet.columns import VertexData


@dataclass(frozen=True, eq=False)
class Quads:
    """`points` (V, 3) and `faces` (Q, 4). Side 4q + k runs from corner k of quad q to the next corner.

    `data` has a sheet's columns for each vertex, and `features` (n, 2) lists the edges on creases and rims.
    `patched` marks the quads that the last resort made, where the grid map gave none.
    """

    points: Floats
    faces: Ints
    data: VertexData
    features: Ints
    patched: Bools

    @classmethod
    def joined(cls, pieces: Sequence[Quads]) -> Quads:
        starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
        shifted = list(zip(pieces, starts, strict=False))
        return cls(
            np.concatenate([piece.points for piece in pieces]),
            np.concatenate([piece.faces + start for piece, start in shifted]),
            VertexData.joined([piece.data for piece in pieces]),
            np.concatenate([piece.features + start for piece, start in shifted]),
            np.concatenate([piece.patched for piece in pieces]),
        )

    @property
    def tail(self) -> Ints:
        return self.faces.ravel()

    @cached_property
    def head(self) -> Ints:
        return np.roll(self.faces, -1, 1).ravel()

    @cached_property
    def partner(self) -> Ints:
        """The side that each side is glued to, or -1."""
        return pair_equal_keys(pair_keys(self.tail, self.head, len(self.points)))[0]

    @cached_property
    def valences(self) -> Ints:
        """The number of quads at each vertex."""
        return np.bincount(self.tail, minlength=len(self.points))

    @cached_property
    def on_boundary(self) -> Bools:
        return np.bincount(self.tail, self.partner < 0, len(self.points)) > 0

    @cached_property
    def poles(self) -> Ints:
        return np.flatnonzero((self.valences != 4) & ~self.on_boundary)

    def validate(self) -> None:
        """Assert that these quads are an oriented manifold. Tests call this after each stage."""
        glued = np.flatnonzero(self.partner >= 0)
        assert len(self.data) == len(self.points) and np.isfinite(self.points).all(), "bad vertices"
        assert len(self.patched) == len(self.faces), "bad faces"
        sides = ordered_keys(self.tail, self.head, len(self.points))
        assert len(np.unique(sides)) == len(sides), "two quads run the same way along an edge"
        after = np.roll(np.arange(len(sides)).reshape(-1, 4), -1, 1).ravel()
        fans = connected_labels(glued, after[self.partner[glued]], len(sides))
        assert fans.max() + 1 == len(self.points) and self.valences.all(), "a vertex has no fan, or two"
        assert (np.diff(np.sort(self.faces, 1)) > 0).all(), "a quad has one vertex twice"

    def some(self, chosen: Bools) -> Quads:
        """These quads alone, with their vertices."""
        used = np.bincount(self.faces[chosen].ravel(), minlength=len(self.points)) > 0
        numbers, features = np.cumsum(used) - 1, self.features[used[self.features].all(1)]
        faces = numbers[self.faces[chosen]]
        return Quads(self.points[used], faces, self.data[used], numbers[features], self.patched[chosen])

    def in_order(self) -> Quads:
        """The same quads, numbered so that neighbours in space lie near each other in memory."""
        order = np.argsort(curve_positions(self.points), kind="stable")
        numbers = np.empty_like(order)
        numbers[order] = np.arange(len(order))
        faces = np.argsort(numbers[self.faces[:, 0]], kind="stable")
        return Quads(
            self.points[order],
            numbers[self.faces[faces]],
            self.data[order],
            numbers[self.features],
            self.patched[faces],
        )

    def inset(self, chosen: Ints) -> Quads:
        """Each chosen quad shrinks inside a ring of four new ones, so each of its corners gains an edge."""
        outer = self.faces[chosen]
        inner = len(self.points) + np.arange(outer.size).reshape(-1, 4)
        points = (self.points[outer] + self.points[outer].mean(1, keepdims=True)) / 2
        faces, patched = self.faces.copy(), np.r_[self.patched, np.ones(outer.size, bool)]
        faces[chosen], patched[chosen] = inner, True
        ring = np.stack([outer, np.roll(outer, -1, 1), np.roll(inner, -1, 1), inner], 2).reshape(-1, 4)
        data = VertexData.joined([self.data, self.data.beside(outer.ravel())])
        return Quads(
            np.r_[self.points, points.reshape(-1, 3)], np.r_[faces, ring], data, self.features, patched
        )


def quad_normals(points: Floats, faces: Ints) -> Floats:
    a, b, c, d = points.take(faces.T, 0)
    return normalized(cross(c - a, d - b))


def vertex_normals(points: Floats, faces: Ints) -> Floats:
    normals = quad_normals(points, faces).T
    return normalized(sum_by(faces.T.ravel(), np.tile(normals, 4).T, len(points)))


def soundness(corners: Floats, facing: Floats) -> Floats:
    """For quads (n, 4, 3), the least of their corners' sines and their agreement with the surface.

    A quad is folded where this is not positive.
    """
    points = corners.T.copy()
    sides = points.take([1, 2, 3, 0], 1) - points
    sides /= np.maximum(np.sqrt(column_dot(sides, sides)), 1e-300)
    normals = _column_cross(points[:, 2] - points[:, 0], points[:, 3] - points[:, 1])
    normals /= np.maximum(np.sqrt(column_dot(normals, normals)), 1e-300)
    sines = column_dot(_column_cross(sides.take([3, 0, 1, 2], 1), sides), normals[:, None])
    return np.minimum(sines.min(0), column_dot(normals, facing.T)) - 1e-3


def _column_cross(first: Floats, second: Floats) -> Floats:
    (x, y, z), (u, v, w) = first, second
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])
