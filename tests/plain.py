"""The ADMM iteration written plainly: double precision, whole arrays, FFTs and prefactored solves."""

import numpy as np
from fieldlift.core.relaxation.local_step import OVER_RELAXATION
from fieldlift.core.support.linear.factors import factorize
from scipy import sparse


class PlainAdmm:
    """The state holds (r m_x, r m_y, p) at every face, corner and sample, as (3, F, 3, N)."""

    def __init__(self, problem, costs, penalties):
        mesh, radius = problem.mesh, problem.fiber_radius
        self.problem, self.costs, self.penalties = problem, costs, penalties
        self.k, self.free = problem.frequencies, np.flatnonzero(~problem.is_fixed)
        self.phases = np.exp(-1j * problem.degree * problem.corner_transport[..., None] * self.k)
        self.slopes = radius * np.array([problem.hat_gradients.real, problem.hat_gradients.imag])
        corners = np.arange(len(mesh.tail))
        self.gather = sparse.csr_matrix((np.repeat(mesh.areas / 3, 3), (mesh.tail, corners)))[self.free]
        self.systems = []
        for k, data in zip(self.k, problem.boundary_coefficients, strict=True):
            rows = ((radius / k) ** 2 * problem.laplacian(k) + sparse.diags(mesh.vertex_areas)).tocsr()[
                self.free
            ]
            self.systems.append((factorize(rows[:, self.free]), rows @ data))

        self.curl = problem.curl / (2 * np.pi * radius)
        self.lift = sparse.diags(np.repeat(1 / mesh.areas, 2)) @ self.curl.T / penalties[0]
        slack = np.r_[problem.edge_areas / penalties[1], np.zeros(len(problem.aligned))]
        self.solve_flux = factorize(self.curl @ self.lift + sparse.diags(slack))
        self.state, self.shrunk = np.zeros((2, 3, len(mesh.faces), 3, problem.fiber_samples))
        self.gamma_state, self.gamma = np.zeros((2, len(costs)))
        self.feasible, self.feasible_gamma = self.state.copy(), self.gamma.copy()

    def step(self):
        """One iteration. Returns the objective and the four residuals."""
        feasible, gamma = self.project(2 * self.shrunk - self.state, 2 * self.gamma - self.gamma_state)
        self.state += OVER_RELAXATION * (feasible - self.shrunk)
        self.gamma_state += OVER_RELAXATION * (gamma - self.gamma)

        shrunk = np.array([self.state[0], self.state[1], np.maximum(self.state[2], 0)])
        size = np.sqrt((shrunk**2).sum(0))
        left = np.maximum(size - 1 / self.penalties[0], 0)
        self.shrunk = shrunk * (left / np.maximum(size, 1e-300))
        thresholds = self.costs * self.problem.edge_areas / self.penalties[1]
        self.gamma = np.sign(self.gamma_state) * np.maximum(np.abs(self.gamma_state) - thresholds, 0)

        areas = self.problem.mesh.areas
        objective = areas @ left.mean((1, 2)) + np.where(np.isinf(self.costs), 0, self.costs) @ np.abs(
            self.gamma
        )
        residuals = [
            np.sqrt(areas @ ((feasible - other) ** 2).sum(0).mean((1, 2)))
            for other in (self.shrunk, self.feasible)
        ]
        residuals += [np.abs(gamma - other).sum() for other in (self.gamma, self.feasible_gamma)]
        self.feasible, self.feasible_gamma = feasible, gamma
        return objective, *residuals

    def project(self, current, gamma):
        problem, k, samples = self.problem, self.k, self.problem.fiber_samples
        spectra = np.fft.rfft(current) / samples
        horizontal = spectra[:2, :, :, k].sum(2)
        loads = spectra[2][..., k] + 1j / k * np.einsum("afc,afk->fck", self.slopes, horizontal)
        loads = self.gather @ (loads * np.conj(self.phases)).reshape(-1, len(k))
        self.coefficients = problem.boundary_coefficients.copy()
        for row, (solve, push) in enumerate(self.systems):
            self.coefficients[row, self.free] = solve(loads[:, row] - push)

        flux = spectra[:2, :, :, 0].real.mean(2).T.ravel()
        gap = self.curl @ flux + problem.curl_offsets / (2 * np.pi)
        gap[: len(gamma)] -= gamma
        potential = self.solve_flux(gap)
        flux = flux - self.lift @ potential
        gamma = gamma + problem.edge_areas / self.penalties[1] * potential[: len(gamma)]

        at_corners = self.coefficients.T[problem.mesh.faces] * self.phases
        spectra = np.zeros_like(spectra)
        spectra[2, ..., 0], spectra[2][..., k] = 1, at_corners
        spectra[:2, ..., 0] = flux.reshape(-1, 2).T[..., None]
        spectra[:2, :, :, k] = (np.einsum("afc,fck->afk", self.slopes, at_corners) / (1j * k))[:, :, None]
        return np.fft.irfft(spectra * samples, samples), gamma
