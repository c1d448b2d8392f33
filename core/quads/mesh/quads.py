"""A mesh of quads, and the edits that keep it one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, column_dot, cross, normalized, pair_keys, sum_by
from ...surface.coarse.scattering import curve_positions
from ...surface.mesh import pair_equal_keys


@dataclass(frozen=True, eq=False)
class Quads:
    """`points` (V, 3) and `faces` (Q, 4). Side 4q + k runs from corner k of quad q to the next corner.

    `data` has a sheet's columns for each vertex, and `features` (n, 2) lists the edges on creases and rims.
    `patched` marks the quads that the last resort made, where the grid map gave none.
    """

    points: Floats
    faces: Ints
    data: np.ndarray
    features: Ints
    patched: Bools

    @classmethod
    def joined(cls, pieces: Sequence[Quads]) -> Quads:
        starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
        rows = [
            (own.points, own.faces + start, own.data, own.features + start, own.patched)
            for own, start in zip(pieces, starts, strict=False)
        ]
        return cls(*(np.concatenate(column) for column in zip(*rows, strict=True)))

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

    def in_order(self) -> Quads:
        """The same quads, numbered so that neighbours in space lie near each other in memory."""
        order = np.argsort(curve_positions(self.points), kind="stable")
        numbers = np.empty_like(order)
        numbers[order] = np.arange(len(order))
        faces = np.argsort(numbers[self.faces[:, 0]], kind="stable")
        return Quads(
            self.points[order],
            numbers[self.faces[faces]],
            self.data.take(order),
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
        data = np.concatenate([self.data, unmarked(self.data[outer.ravel()])])
        return Quads(
            np.r_[self.points, points.reshape(-1, 3)], np.r_[faces, ring], data, self.features, patched
        )


def unmarked(data: np.ndarray) -> np.ndarray:
    """A copy of these vertices' data, for new vertices beside them that lie on no feature."""
    data = data.copy()
    data["corner"] = data["pinned"] = data["seams"] = data["guides"] = 0
    return data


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
