"""ADMM for the minimal-section problem, in Douglas-Rachford form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..support.arrays import Complexes, Floats
from ..support.progress import SILENT, Monitor
from ..support.workers import Workers
from .global_step import FluxProjection, FrequencyProjection
from .local_step import OVER_RELAXATION, Block, make_blocks
from .problem import Problem

ADAPT_EVERY = 10
# ADMM is only sure to converge once its penalties stay put.
ADAPT_UNTIL = 200
# Convergence is fastest where the local step shrinks by a few times the current's own size.
PENALTY_TIMES_MASS = 0.3


@dataclass(frozen=True, eq=False)
class Relaxation:
    """A solution of the relaxed problem.

    `coefficients` (K - 1, V) holds p_k, `flux` (F,) holds u, and `gamma` holds Γ on interior edges.
    Each row of `history` is one iteration's objective, then the primal and dual residuals of the
    current, then those of Γ.
    """

    problem: Problem
    coefficients: Complexes
    flux: Complexes
    gamma: Floats
    history: Floats
    converged: bool

    @property
    def objective(self) -> float:
        return float(self.history[-1, 0])

    @property
    def iterations(self) -> int:
        return len(self.history)

    def current(self) -> Floats:
        """The samples of (r m_x, r m_y, p), as (3, N, F, 3 corners)."""
        problem = self.problem
        samples = np.empty((3, problem.fiber_samples, len(self.flux), 3), np.float32)
        coefficients = self.coefficients.T.astype(np.complex64, order="C")
        flux = problem.fiber_radius * np.array([self.flux.real, self.flux.imag], np.float32)
        for block in make_blocks(problem):
            horizontal, vertical = block.synthesize(coefficients, flux)
            samples[:2, :, block.faces] = horizontal.transpose(0, 2, 3, 1)
            samples[2, :, block.faces] = vertical.transpose(1, 2, 0)
        return samples


def initial_penalties(costs: Floats, fiber_radius: float) -> tuple[float, float]:
    """The penalties of the current and of Γ."""
    finite = costs[np.isfinite(costs)]
    cost = float(finite.min()) if len(finite) else fiber_radius
    return 0.25, 0.02 * max(cost, 0.1 * fiber_radius**2)


class Admm:
    """A running solve. `costs` is λ on each interior edge, infinite under a hard mask."""

    def __init__(
        self,
        problem: Problem,
        costs: Floats,
        workers: Workers,
        prescribed: Floats | None = None,
        monitor: Monitor = SILENT,
    ) -> None:
        mesh = problem.mesh
        self.problem, self.costs, self.workers, self.monitor = problem, costs, workers, monitor
        self.prescribed = np.zeros(len(costs)) if prescribed is None else prescribed
        self.finite_costs = np.where(np.isfinite(costs), costs, 0)
        self.blocks = make_blocks(problem)
        self.frequencies = FrequencyProjection(problem, workers, monitor)
        self.penalties = self.next_penalties = initial_penalties(costs, problem.fiber_radius)
        self.flux_projection = FluxProjection(problem, self.prescribed, self.penalties[0] / self.penalties[1])
        self.mass = 1.0

        vertices = np.concatenate([block.vertices.ravel() for block in self.blocks])
        masses = np.concatenate([np.tile(mesh.areas[block.faces] / 3, 3) for block in self.blocks])
        shape = (len(mesh.vertices), len(vertices))
        gather = sparse.csr_matrix((masses.astype(np.float32), (vertices, np.arange(len(vertices)))), shape)
        self.gather = gather[self.frequencies.free]
        self.corner_targets = np.zeros((len(vertices), len(problem.frequencies)), np.complex64)
        self.flux_targets = np.zeros((2, len(mesh.faces)), np.float32)
        self.flux, self.gamma = self.flux_targets.copy(), np.zeros(len(costs))
        self.gamma_state, self.shrunk_gamma = np.zeros(len(costs)), np.zeros(len(costs))
        self.pull = np.zeros(len(self.frequencies.free), np.complex64)
        self.history: list[tuple[float, ...]] = []

    def set_pull(self, targets: Complexes) -> None:
        """Add the cost w (1 - cos(θ - θ*)) p, for `targets` = w exp(iθ*) on each face.

        It is linear and meets p_1 alone, so it only shifts one load of the global step.
        """
        self.pull = self.problem.to_vertices(targets)[self.frequencies.free].astype(np.complex64)

    def face_field(self) -> Complexes:
        """exp(iσ) on each face, scaled by how sharp the fiber is."""
        return self.problem.to_faces(self.frequencies.coefficients[0])

    def run(self, iterations: int, tolerance: float = 0.0, monitor: Monitor = SILENT) -> Relaxation:
        """Iterate until all four residuals are below `tolerance`, at most `iterations` times."""
        converged = False
        for done in range(iterations):
            monitor.report(done / iterations)
            self.step()
            if converged := max(self.history[-1][1:]) < tolerance:
                break
            if len(self.history) % ADAPT_EVERY == 0 and len(self.history) <= ADAPT_UNTIL:
                self._adapt()
        flux = (self.flux[0] + 1j * self.flux[1]) / self.problem.fiber_radius
        coefficients, gamma = self.frequencies.coefficients.copy(), self.shrunk_gamma + self.prescribed
        return Relaxation(self.problem, coefficients, flux, gamma, np.array(self.history), converged)

    def step(self) -> None:
        old_gamma = self.gamma
        change = self._project()
        self.mass, residual = self._shrink_current()
        self._shrink_gamma()
        self.penalties = self.next_penalties
        objective = self.mass + float(self.finite_costs @ np.abs(self.shrunk_gamma))
        primal, dual = (
            self._gamma_norm(self.shrunk_gamma - self.gamma),
            self._gamma_norm(self.gamma - old_gamma),
        )
        self.history.append((objective, np.sqrt(residual), np.sqrt(change), primal, dual))

    def _gamma_norm(self, gamma: Floats) -> float:
        """The total mass, since Γ is a measure that gathers at points, where it has no finite L2 norm."""
        return float(np.abs(gamma).sum())

    def _project(self) -> float:
        old_flux = self.flux
        self.workers.map(lambda work: work(), [self._project_flux, self._gather_loads])

        def project(row: int) -> None:
            self.monitor.check()
            self.frequencies.project(row, self.loads[row])

        self.workers.map(project, range(len(self.loads)))
        change = float(np.square(self.flux - old_flux).sum(0) @ self.problem.mesh.areas)
        return change + self.frequencies.finish(self.loads)

    def _project_flux(self) -> None:
        targets = 2 * self.shrunk_gamma - (self.gamma_state + OVER_RELAXATION * self.shrunk_gamma)
        self.flux, self.gamma = self.flux_projection.project(self.flux_targets, targets)

    def _gather_loads(self) -> None:
        conjugates = (self.gather @ self.corner_targets.view(np.float32)).view(np.complex64)
        self.loads = np.conjugate(conjugates.T, order="C")
        self.loads[0] += self.pull / np.float32(2 * self.penalties[0])

    def _shrink_current(self) -> tuple[float, float]:
        alpha = np.float32(OVER_RELAXATION)
        coefficients, flux = np.multiply(self.frequencies.coefficients.T, alpha, order="C"), alpha * self.flux
        threshold, rescale = 1 / self.penalties[0], self.penalties[0] / self.next_penalties[0]

        def advance(block: Block) -> tuple[float, float]:
            self.monitor.check()
            feasible = block.synthesize(coefficients, flux, OVER_RELAXATION)
            return block.advance(feasible, threshold, rescale, self.corner_targets, self.flux_targets)

        mass, residual = np.sum(self.workers.map(advance, self.blocks), 0)
        return float(mass), float(residual)

    def _shrink_gamma(self) -> None:
        state = self.gamma_state + OVER_RELAXATION * self.gamma
        thresholds = self.costs * self.problem.edge_areas / self.penalties[1]
        dual = np.clip(state, -thresholds, thresholds)
        self.shrunk_gamma = state - dual
        rescale = self.penalties[1] / self.next_penalties[1]
        self.gamma_state = (1 - OVER_RELAXATION) * self.shrunk_gamma + rescale * dual

    def _adapt(self) -> None:
        """Scale both penalties to the current's mass. Their ratio stays, and so does the factor."""
        factor = PENALTY_TIMES_MASS / (self.penalties[0] * max(self.mass, 1))
        if not 0.5 < factor < 2:
            self.next_penalties = self.penalties[0] * factor, self.penalties[1] * factor
