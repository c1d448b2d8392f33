"""A mesh in the metric in which quads of the wanted sizes are all alike."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, cross, dot, sum_by
from ..mesh import TriangleMesh, following
from .grading import quad_count

# In radians. A face that spans many quads cannot show how their size changes.
MAX_TWIST = 0.15


@dataclass(frozen=True, eq=False)
class SizedMesh(TriangleMesh):
    """The `plain` mesh with its lengths divided by `sizes`, one for each vertex.

    Each face is scaled whole, so it keeps its angles and its frame however thin it is. The curvature that
    the change adds, which is the Laplacian of the sizes' logarithm, goes into the transport between faces.
    """

    plain: TriangleMesh
    sizes: Floats

    @classmethod
    def of(cls, mesh: TriangleMesh, sizes: Floats) -> SizedMesh:
        """The sizes are scaled to give an area of 1."""
        return cls(mesh.vertices, mesh.faces, mesh.twin, mesh, sizes * np.sqrt(quad_count(mesh, sizes)))

    def cut(self, halfedges: Bools) -> tuple[TriangleMesh, Ints]:
        mesh, original = self.plain.cut(halfedges)
        return (self if mesh is self.plain else SizedMesh.of(mesh, self.sizes[original])), original

    @cached_property
    def lengths(self) -> Floats:
        return self.plain.lengths / self.sizes[self.faces].mean(1, keepdims=True)

    @property
    def normals(self) -> Floats:
        return self.plain.normals

    @cached_property
    def corner_twists(self) -> Floats:
        plain, corners = self.plain, self.vertices[self.faces]
        sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
        rises = cross(plain.normals, np.einsum("fk,fkx->fx", np.log(self.sizes)[self.faces], sides)) / 2
        slopes = plain.face_to_vertex @ rises / (3 * plain.vertex_areas[:, None])
        outwards = cross(plain.centroids[:, None] - corners, plain.normals[:, None])
        return dot(slopes[self.faces], outwards).clip(-MAX_TWIST, MAX_TWIST)

    @cached_property
    def _twists(self) -> Floats:
        corners, left, right = self.corner_twists.ravel(), self.inner, self.twin[self.inner]
        return (corners[right] + corners[following(right)] - corners[left] - corners[following(left)]) / 2

    @cached_property
    def transport(self) -> Floats:
        return self.plain.transport + self._twists

    @cached_property
    def angle_defects(self) -> Floats:
        heads, tails = (
            sum_by(ends[self.inner], self._twists, len(self.sizes)) for ends in (self.head, self.tail)
        )
        return self.plain.angle_defects + heads - tails
