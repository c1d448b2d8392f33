"""The connectivity of a quad mesh."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, connected_labels, normalized, sum_by


def turned(sides: Ints, steps: int) -> Ints:
    """The side so many places on, counter-clockwise round the same quad."""
    return sides - sides % 4 + (sides + steps) % 4


@dataclass(frozen=True, eq=False)
class Grid:
    """Side 4q + k runs from corner k of quad q to the next corner.

    `partner` is the side it is glued to, or -1. `curve` is the feature that it lies on, or -1.
    """

    partner: Ints
    curve: Ints

    @cached_property
    def tail(self) -> Ints:
        glued = np.flatnonzero(self.partner >= 0)
        return connected_labels(glued, turned(self.partner[glued], 1), len(self.partner))

    @cached_property
    def head(self) -> Ints:
        return np.roll(self.faces, -1, 1).ravel()

    @property
    def faces(self) -> Ints:
        return self.tail.reshape(-1, 4)

    @cached_property
    def valences(self) -> Ints:
        """The number of quads at each vertex."""
        return np.bincount(self.tail)

    @cached_property
    def on_boundary(self) -> Bools:
        return np.bincount(self.tail, self.partner < 0) > 0

    @cached_property
    def poles(self) -> Ints:
        return np.flatnonzero((self.valences != 4) & ~self.on_boundary)

    @cached_property
    def feature_sides(self) -> Ints:
        """One side of each edge on a feature."""
        return np.flatnonzero((self.curve >= 0) & (self.partner < np.arange(len(self.partner))))


def quad_normals(points: Floats, faces: Ints) -> Floats:
    a, b, c, d = points[faces.T]
    return normalized(np.cross(c - a, d - b))


def vertex_normals(points: Floats, faces: Ints) -> Floats:
    return normalized(sum_by(faces.ravel(), np.repeat(quad_normals(points, faces), 4, 0), len(points)))
