"""A directional field with one value per triangle, and its singularities."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import TAU, Floats, Ints, sum_by, wrap
from ..surface.mesh import TriangleMesh


def circulation(mesh: TriangleMesh, per_edge: Floats) -> Floats:
    """Add up a left-to-right quantity on interior edges, counter-clockwise round each vertex."""
    count = len(mesh.vertices)
    return sum_by(mesh.head[mesh.inner], per_edge, count) - sum_by(mesh.tail[mesh.inner], per_edge, count)


def indices_of(mesh: TriangleMesh, degree: int, turns: Floats) -> Ints:
    """The index that these turns give each interior vertex, and zero on the boundary."""
    winding = (circulation(mesh, turns) + degree * mesh.angle_defects) / TAU
    return np.where(mesh.on_boundary, 0, np.rint(winding)).astype(np.int64)


@dataclass(frozen=True, eq=False)
class TriangleField:
    """`angles` (F,) holds σ: `degree` times the angle of any one arm, in the face's frame.

    All arms give the same σ up to whole turns, so exp(iσ) stands for the whole cross.
    """

    mesh: TriangleMesh
    degree: int
    angles: Floats

    @classmethod
    def from_directions(cls, mesh: TriangleMesh, degree: int, directions: Floats) -> TriangleField:
        return cls(mesh, degree, degree * np.angle(mesh.to_tangent(directions)))

    @cached_property
    def directions(self) -> Floats:
        """One unit arm per face, in space (F, 3): the one at angle σ / degree."""
        return self.mesh.to_space(np.exp(1j * self.angles / self.degree))

    @cached_property
    def turns(self) -> Floats:
        """The change in σ from the left of each interior edge to its right, by the nearest rotation."""
        mesh = self.mesh
        return wrap(self.angles[mesh.right] - self.angles[mesh.left] - self.degree * mesh.transport)

    @cached_property
    def indices(self) -> Ints:
        """Each vertex's index in turns of 1/degree. For crosses +1 is a valence-3 pole."""
        return indices_of(self.mesh, self.degree, self.turns)
