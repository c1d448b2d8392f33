"""The global step: project onto the currents whose boundary is the data plus the singularities."""

import numpy as np
from scipy import sparse

from ..support.arrays import TAU, Complexes, Floats
from ..support.linear.factors import factorize
from ..support.progress import Monitor
from ..support.workers import Workers
from .problem import Problem


class FrequencyProjection:
    """Frequencies 1 to K - 1: one screened Poisson solve each."""

    def __init__(self, problem: Problem, workers: Workers, monitor: Monitor) -> None:
        self.free = np.flatnonzero(~problem.is_fixed)
        self.factors = problem.factors(workers, monitor)
        self.coefficients = problem.boundary_coefficients.astype(np.complex64)
        self.loads, self.values, self.old_values = np.zeros(
            (3, len(self.factors), len(self.free)), np.complex64
        )

    def project(self, row: int, load: Complexes) -> None:
        """Solve one frequency. Threads share this, so all else waits for `finish`."""
        solve, push = self.factors[row]
        self.values[row] = solve(load - push)

    def finish(self, loads: Complexes) -> float:
        """Update `coefficients`. Returns the square of the current's change."""
        # The system matrix is the metric, and it takes a change in p_k to the change in its load.
        change = 2 * np.vdot(self.values - self.old_values, loads - self.loads).real
        self.coefficients[:, self.free] = self.values
        self.loads, self.values, self.old_values = loads, self.old_values, self.values
        return abs(float(change))


class FluxProjection:
    """Frequency 0: the flux r u and the measure Γ, which is its curl plus the curvature.

    `prescribed` is the part of Γ on each interior edge that is given, and so costs nothing. `ratio` is
    the current's penalty over Γ's.
    """

    def __init__(self, problem: Problem, prescribed: Floats, ratio: float) -> None:
        self.curl = problem.curl / (TAU * problem.fiber_radius)
        self.lift = (sparse.diags(np.repeat(1 / problem.mesh.areas, 2)) @ self.curl.T).tocsr()
        self.offsets = problem.curl_offsets / TAU
        self.offsets[: len(prescribed)] -= prescribed
        self.areas, self.ratio = problem.edge_areas, ratio
        stiffness = self.curl @ self.lift
        # A face with three aligned edges has no interior edge to make the matrix definite.
        slack = 1e-10 * stiffness.diagonal()
        slack[: len(self.areas)] += ratio * self.areas
        self.solve = factorize(stiffness + sparse.diags(slack))

    def project(self, flux: Floats, gamma: Floats) -> tuple[Floats, Floats]:
        """The nearest pair to these targets, of shapes (2, F) and (E,)."""
        flat = flux.T.astype(float, order="C").ravel()
        gap = self.curl @ flat + self.offsets
        gap[: len(gamma)] -= gamma
        potential = self.solve(gap)
        flux = (flat - self.lift @ potential).reshape(-1, 2).T.astype(np.float32, order="C")
        return flux, gamma + self.ratio * self.areas * potential[: len(gamma)]
