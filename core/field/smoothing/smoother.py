"""The smoothest field with given singularities."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ...support.arrays import Complexes, Floats, Ints, across_rows
from ...support.linear.factors import Solve, factorize
from ...support.progress import SILENT, Monitor
from ...surface.mesh import TriangleMesh
from ..domain import Domain, Winding
from ..score import edge_weights

# Slivers would otherwise weld two faces together, or let them turn apart for nothing.
WEIGHT_RANGE = (0.05, 200.0)
# Inverse cotangents are unbounded on the diagonal of a rectangle, so are held to this many plain weights.
STIFFEST = 4
STEPS_PER_WIDTH = 4


def smoothing_weights(mesh: TriangleMesh) -> Floats:
    """Inverse cotangent weights, which unlike the score's favour no direction of the triangulation."""
    cotangents = 1 / np.tan(mesh.corner_angles[:, [2, 0, 1]].ravel())
    halves, plain = (cotangents[mesh.inner] + cotangents[mesh.twin[mesh.inner]]) / 2, edge_weights(mesh)
    return np.clip(1 / np.maximum(halves, 1 / (STIFFEST * plain)), *WEIGHT_RANGE)


class Smoother:
    """Minimises ½ Σ w turn² + Σ |pull| (1 - cos(σ - arg pull)), without moving a singularity."""

    def __init__(self, domain: Domain, pull: Complexes | None = None) -> None:
        self.domain = domain
        pull = np.zeros(len(domain.mesh.faces), complex) if pull is None else pull
        self.stiffness, self.targets = np.abs(pull) * ~domain.is_fixed, np.angle(pull)
        self.is_pulled = bool(self.stiffness.any())
        self.weights, difference = smoothing_weights(domain.mesh), domain.difference
        weighted = (difference.data * np.repeat(self.weights, 2), difference.indices, difference.indptr)
        self.divergence = sparse.csr_matrix(weighted, difference.shape).T

    @property
    def _grounding(self) -> Floats:
        """A part that nothing holds may turn as a whole, so the diagonal needs a trace more than the pull."""
        return self.stiffness + np.where(self.domain.is_fixed, 1, 1e-8)

    @cached_property
    def solve(self) -> Solve:
        return factorize((self.divergence @ self.domain.difference + sparse.diags(self._grounding)).tocsr())

    def prepare(self) -> None:
        """Factor now, and not on first use."""
        _ = self.solve

    def _force(self, winding: Winding) -> Floats:
        force = -(self.divergence @ winding.turns)
        return force - self.stiffness * np.sin(winding.angles - self.targets) if self.is_pulled else force

    def relax(self, winding: Winding, rounds: int = 4, monitor: Monitor = SILENT) -> None:
        """The cosine is bounded by a parabola, so every round uses the same matrix."""
        for done in range(rounds if self.is_pulled else 1):
            monitor.report(done / rounds)
            winding.rotate(self.solve(self._force(winding)))


class TwoLevelSmoother(Smoother):
    """For meshes too large to factor: conjugate gradients, helped by an exact solve on `patches` of faces."""

    def __init__(self, domain: Domain, pull: Complexes | None, patches: Ints) -> None:
        super().__init__(domain, pull)
        mesh, count, is_free = domain.mesh, len(patches), ~domain.is_fixed
        # Each row holds a face's three neighbours and then itself, so it needs no product of matrices.
        weights = np.zeros(3 * count, np.float32)
        weights[mesh.inner] = weights[mesh.twin[mesh.inner]] = self.weights
        weights = weights.reshape(-1, 3) * is_free[:, None]
        values, columns = np.empty((count, 4), np.float32), np.empty((count, 4), np.int32)
        columns[:, :3], columns[:, 3] = np.maximum(mesh.twin, 0).reshape(-1, 3) // 3, np.arange(count)
        values[:, :3] = -weights * is_free[columns[:, :3]]
        values[:, 3] = across_rows(np.add, weights) + self._grounding
        starts = np.arange(0, values.size + 1, 4)
        self.single = sparse.csr_matrix((values.ravel(), columns.ravel(), starts), (count, count))
        self.inverse = 1 / values[:, 3]
        self.spread = sparse.csr_matrix((is_free, patches, np.arange(count + 1)), dtype=np.float32)
        self.collect = self.spread.T.tocsr()
        coarse = self.collect.astype(float) @ (self.single @ self.spread)
        # Single precision cannot find the turn of a part that nothing holds, so damp it.
        self.solve_patches = factorize(coarse + sparse.diags(1e-5 * coarse.diagonal() + 1e-9))
        self.steps = int(STEPS_PER_WIDTH * np.sqrt(count / self.spread.shape[1])) + 1

    def prepare(self) -> None:
        """The patches are factored already, and the whole never is."""

    def relax(self, winding: Winding, rounds: int = 2, monitor: Monitor = SILENT) -> None:
        for done in range(rounds):
            residual = self._force(winding).astype(np.float32)
            change, direction, old = np.zeros_like(residual), np.zeros_like(residual), np.float32(1)
            for step in range(self.steps):
                monitor.report((done + step / self.steps) / rounds)
                scaled = self.spread @ self.solve_patches(self.collect @ residual).astype(np.float32)
                scaled += self.inverse * residual
                if (new := np.einsum("i,i", scaled, residual)) < 1e-6:
                    break
                direction *= new / old
                direction += scaled
                image = self.single @ direction
                length, old = new / np.einsum("i,i", direction, image), new
                change += length * direction
                residual -= length * image
            winding.rotate(change.astype(float))
