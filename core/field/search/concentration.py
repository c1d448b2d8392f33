"""Run the relaxation under the artist's rules, and sharpen its diffuse fibers into one field."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...relaxation.admm import Admm
from ...relaxation.problem import Problem
from ...support.arrays import Complexes, Floats, sum_by
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from ...support.workers import Workers
from ..rules.rules import Rules
from ..score import score
from ..triangle_field import TriangleField

# Pulls are in units of r², so that they weigh the same against smoothness at every r.
SEED_PULL = 2.0
FIRST_PULL, LAST_PULL, MOST_PULL = 5.0, 300.0, 2000.0
ROUNDS, ITERATIONS = 5, 2


def smoothest_field(problem: Problem, monitor: Monitor) -> Complexes:
    """A unit field per face near the connection Laplacian's first eigenvector, or else the boundary's."""
    mesh = problem.mesh
    solve = factorize(problem.laplacian(1) + sparse.diags(mesh.vertex_areas + 1e3 * problem.is_fixed))
    anchors = 1e3 * problem.is_fixed * np.exp(-1j * problem.boundary_angles)
    values = np.exp(2j * np.pi * np.random.default_rng(0).random(len(mesh.vertices)))
    for _ in range(30):
        monitor.check()
        values = solve(mesh.vertex_areas * values + anchors)
        values /= np.sqrt(np.bincount(mesh.parts, np.abs(values) ** 2) / np.bincount(mesh.parts))[mesh.parts]
    return np.exp(1j * np.angle(problem.to_faces(values)))


class GuidedRelaxation:
    """The ADMM run for `rules`. `pull` is per face, as the smoother takes it, and `seed` a unit field."""

    def __init__(
        self,
        problem: Problem,
        rules: Rules,
        pull: Complexes | None,
        seed: Complexes | None,
        workers: Workers,
        monitor: Monitor,
    ) -> None:
        mesh = problem.mesh
        self.problem, self.rules, self.unit = problem, rules, min(problem.fiber_radius, 0.3) ** 2
        self.admm = Admm(problem, self._costs(), workers, self._pinned_measure(), monitor)
        self.pull = np.zeros(len(mesh.faces), complex)
        if pull is not None:
            density = pull / mesh.areas
            self.pull = problem.fiber_radius**2 * density / np.maximum(np.abs(density) / MOST_PULL, 1)
        start = self.pull
        if seed is not None:
            # Without boundary data every rotation of the field is as good, and their average is no field.
            loose = np.bincount(mesh.parts, problem.is_fixed)[mesh.parts[mesh.faces[:, 0]]] == 0
            start = start + SEED_PULL * self.unit * seed * loose
        self.admm.set_pull(start)

    def _costs(self) -> Floats:
        """λ on each edge, and infinity where it touches a held vertex."""
        mesh, vertex = self.problem.mesh, self.rules.domain.vertex
        tails, heads = mesh.tail[mesh.inner], mesh.head[mesh.inner]
        prices, held = self.rules.prices[vertex], self.rules.held[vertex]
        blocked = held[tails] | held[heads]
        # A part with nowhere to put Γ would make the problem infeasible.
        has_room = np.bincount(mesh.parts[tails], ~blocked, mesh.parts.max() + 1) > 0
        costs = (prices[tails] + prices[heads]) / 2
        dear = costs + 100 * self.unit
        return np.where(blocked, np.where(has_room[mesh.parts[tails]], np.inf, dear), costs)

    def _pinned_measure(self) -> Floats:
        """Each pin's index, shared among its edges."""
        mesh, domain = self.problem.mesh, self.rules.domain
        ends = mesh.tail[mesh.inner], mesh.head[mesh.inner]
        shares = (self.rules.indices * self.rules.held)[domain.vertex] * domain.is_plain
        shares = shares / np.maximum(
            sum_by(np.concatenate(ends), np.ones(2 * len(mesh.inner)), len(shares)), 1
        )
        return shares[ends[0]] + shares[ends[1]]

    def angles(self) -> Floats:
        """σ on each face. A face whose corners all carry boundary data may have none, and takes zero."""
        return np.angle(self.admm.face_field())

    def concentrate(self, monitor: Monitor) -> Floats:
        """Pull each fiber ever harder towards its own mean. Returns the best σ seen."""
        mesh, problem, cost = self.rules.domain.mesh, self.problem, float(self.rules.prices.min())

        def rate(angles: Floats) -> float:
            straying = mesh.areas @ (np.abs(self.pull) - (np.conj(self.pull) * np.exp(1j * angles)).real)
            return score(TriangleField(mesh, problem.degree, angles), cost, problem.fiber_radius) + straying

        fields = [self.angles()]
        for done, weight in enumerate(np.geomspace(FIRST_PULL, LAST_PULL, ROUNDS)):
            monitor.report(done / ROUNDS)
            self.admm.set_pull(self.pull + weight * self.unit * np.exp(1j * fields[-1]))
            for _ in range(ITERATIONS):
                self.admm.step()
            fields.append(self.angles())
        return min(fields, key=rate)
