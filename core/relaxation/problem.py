"""The discrete minimal-section problem on one mesh. docs/method.md gives it in symbols."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..support.arrays import TAU, Bools, Complexes, Floats, Ints, sum_by, wrap
from ..support.cache import Memo
from ..support.linear.factors import Solve, factorize_alike
from ..support.progress import Monitor
from ..support.workers import Workers
from ..surface.frames import corner_transport
from ..surface.mesh import TriangleMesh, following


@dataclass(frozen=True, eq=False)
class Problem:
    """All that does not depend on λ, the mask or the penalties, so it can serve many solves.

    `mesh` has area 1. `alignment` (3F,) is 1 where the field runs along a boundary half-edge, -1 where
    it runs against it, and 0 where it is free. `fiber_radius` is r and `fiber_samples` is N.
    """

    mesh: TriangleMesh
    alignment: Ints
    degree: int
    fiber_radius: float
    fiber_samples: int

    @property
    def frequencies(self) -> Ints:
        return np.arange(1, self.fiber_samples // 2)

    @cached_property
    def corner_transport(self) -> Floats:
        return corner_transport(self.mesh)

    @cached_property
    def corner_phases(self) -> Complexes:
        """exp(-i d t) (F, 3), which takes p_1 from a vertex to a corner."""
        return np.exp(-1j * self.degree * self.corner_transport)

    @cached_property
    def hat_gradients(self) -> Complexes:
        """The gradient of each corner's linear function (F, 3)."""
        return 1j * self.mesh.halfedge_vectors[:, [1, 2, 0]] / (2 * self.mesh.areas[:, None])

    @cached_property
    def edge_areas(self) -> Floats:
        return (self.mesh.areas[self.mesh.left] + self.mesh.areas[self.mesh.right]) / 3

    @cached_property
    def aligned(self) -> Ints:
        """The boundary half-edges that the field follows."""
        return self.mesh.boundary[self.alignment[self.mesh.boundary] != 0]

    @cached_property
    def is_fixed(self) -> Bools:
        """The vertices that carry boundary data."""
        ends = np.r_[self.mesh.tail[self.aligned], self.mesh.head[self.aligned]]
        return np.bincount(ends, minlength=len(self.mesh.vertices)) > 0

    @cached_property
    def boundary_angles(self) -> Floats:
        """σ at each fixed vertex: half way between its two edges' d-th powers."""
        mesh, edges = self.mesh, self.aligned
        directions = mesh.halfedge_angles[edges] + np.pi * (self.alignment[edges] < 0)
        transport, count = self.corner_transport.ravel(), len(mesh.vertices)
        leaving = np.exp(1j * self.degree * (directions - transport[edges]))
        arriving = np.exp(1j * self.degree * (directions - transport[following(edges)]))
        # The small turn decides a corner whose two edges cancel exactly, where rounding otherwise would.
        powers = sum_by(mesh.tail[edges], leaving, count) * np.exp(1e-5j)
        return np.angle(powers + sum_by(mesh.head[edges], arriving, count) * np.exp(-1e-5j))

    @cached_property
    def boundary_coefficients(self) -> Complexes:
        """The Fejér kernel's p_k at fixed vertices, and zero elsewhere (K - 1, V)."""
        k = self.frequencies[:, None]
        return (1 - 2 * k / self.fiber_samples) * np.exp(-1j * k * self.boundary_angles) * self.is_fixed

    @cached_property
    def curl(self) -> sparse.csr_matrix:
        """C, from u as 2F interleaved reals to its circulation on interior edges, then on aligned ones."""
        mesh = self.mesh
        count = len(mesh.inner) + len(self.aligned)
        halfedges = np.r_[mesh.inner, self.aligned, mesh.twin[mesh.inner]]
        rows = np.r_[np.arange(count), np.arange(len(mesh.inner))]
        columns = 2 * (halfedges // 3)[:, None] + np.arange(2)
        values = mesh.halfedge_vectors.ravel()[halfedges].view(float)
        return sparse.csr_matrix(
            (values, (np.repeat(rows, 2), columns.ravel())), (count, 2 * len(mesh.faces))
        )

    @cached_property
    def curl_offsets(self) -> Floats:
        """(C u + offsets) / 2π is Γ on interior edges, and must vanish on aligned ones."""
        mesh, transport = self.mesh, self.corner_transport
        along = (transport[:, [1, 2, 0]] - transport).ravel()
        holonomy = wrap(along[mesh.inner] + along[mesh.twin[mesh.inner]])
        change = self.boundary_angles[mesh.head[self.aligned]] - self.boundary_angles[mesh.tail[self.aligned]]
        return np.r_[self.degree * holonomy, wrap(change + self.degree * along[self.aligned])]

    @cached_property
    def _links(self) -> tuple[Floats, Complexes, Floats]:
        """Each half-edge's cotangent weight and change of phase, and each vertex's sum of weights."""
        mesh, count, phases = self.mesh, len(self.mesh.vertices), self.corner_phases
        weights = 0.5 / np.tan(mesh.corner_angles[:, [2, 0, 1]].ravel())
        diagonal = sum_by(mesh.tail, weights, count) + sum_by(mesh.head, weights, count)
        return weights, (np.conj(phases) * phases[:, [1, 2, 0]]).ravel(), diagonal

    def laplacian(self, frequency: int) -> sparse.csr_matrix:
        """The connection Laplacian L_k on all vertices."""
        mesh, (weights, phases, diagonal) = self.mesh, self._links
        one_way = sparse.csr_matrix(
            (weights * phases**frequency, (mesh.tail, mesh.head)), (len(diagonal),) * 2
        )
        return sparse.diags(diagonal, format="csr") - one_way - one_way.conj().T

    @cached_property
    def precision(self) -> type:
        """Single, unless slivers or a long fiber make the systems too stiff for it."""
        stiffness = (self.fiber_radius * np.abs(self.hat_gradients).max(1)) ** 2
        return (
            np.float32
            if np.average(stiffness, weights=self.mesh.areas) < 2e3 and (self.mesh.corner_angles.min() > 2e-3)
            else np.float64
        )

    @cached_property
    def _factors(self) -> Memo:
        return Memo()

    def factors(self, workers: Workers, monitor: Monitor) -> list[tuple[Solve, Complexes]]:
        """For each frequency, a solve on the free vertices, and the boundary data's push on them."""
        free = np.flatnonzero(~self.is_fixed)
        dtype = np.result_type(self.precision, np.complex64)

        def assemble(frequency: int) -> tuple[sparse.csr_matrix, Complexes]:
            monitor.check()
            stiffness = self.laplacian(frequency) * (self.fiber_radius / frequency) ** 2
            rows = (stiffness + sparse.diags(self.mesh.vertex_areas, format="csr"))[free]
            push = rows @ self.boundary_coefficients[frequency - 1]
            return rows[:, free].astype(dtype), push.astype(dtype)

        def factor() -> list[tuple[Solve, Complexes]]:
            matrices, pushes = zip(*workers.map(assemble, self.frequencies.tolist()), strict=True)
            return list(zip(factorize_alike(matrices, monitor, workers.map), pushes, strict=True))

        return self._factors.get(None, factor)

    def to_faces(self, first_coefficients: Complexes) -> Complexes:
        """The field conj(p_1), averaged over each face's corners."""
        return np.conj((first_coefficients[self.mesh.faces] * self.corner_phases).sum(1)) / 3

    def to_vertices(self, per_face: Complexes) -> Complexes:
        """A field on faces, integrated against each vertex, in the form of p_1."""
        shares = np.conj(self.corner_phases * (per_face * self.mesh.areas / 3)[:, None])
        return sum_by(self.mesh.tail, shares.ravel(), len(self.mesh.vertices))

    @property
    def fiber_angles(self) -> Floats:
        return TAU * np.arange(self.fiber_samples) / self.fiber_samples
