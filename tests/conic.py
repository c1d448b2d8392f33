"""The relaxation as a cone program, for an interior-point solver to check ADMM against."""

import cvxpy as cp
import numpy as np
from fieldlift.core.relaxation.admm import Relaxation
from scipy import sparse


def solve_conic(problem, costs):
    """Minimise with Clarabel. `costs` is λ on each interior edge, and infinite where Γ must vanish."""
    mesh, samples, radius = problem.mesh, problem.fiber_samples, problem.fiber_radius
    faces, frequencies, count = len(mesh.faces), problem.frequencies, len(mesh.vertices)
    real, imaginary = (cp.Variable((len(frequencies), count)) for _ in range(2))
    flux = cp.Variable(2 * faces)

    # One row for each corner and sample: p, and its antiderivative along the fiber.
    phases = problem.fiber_angles - problem.degree * problem.corner_transport.reshape(-1, 1)
    rows, columns = np.arange(phases.size), np.repeat(mesh.tail, samples)
    density, primitive = 1, 0
    for row, k in enumerate(frequencies):
        cosine, sine = (
            sparse.csr_matrix((2 * wave(k * phases).ravel(), (rows, columns)), (len(rows), count))
            for wave in (np.cos, np.sin)
        )
        density = density + cosine @ real[row] - sine @ imaginary[row]
        primitive = primitive + (sine @ real[row] + cosine @ imaginary[row]) / k

    horizontal = []
    for axis, slopes in enumerate((problem.hat_gradients.real, problem.hat_gradients.imag)):
        per_face = sparse.block_diag([np.tile(row, (3, 1)) for row in slopes])
        own_flux = flux[np.repeat(2 * np.arange(faces) + axis, 3 * samples)]
        horizontal.append(radius * (sparse.kron(per_face, sparse.eye(samples)) @ primitive + own_flux))
    mass = np.repeat(mesh.areas / (3 * samples), 3 * samples) @ cp.norm(
        cp.vstack([*horizontal, density]), axis=0
    )

    curl = (problem.curl @ flux + problem.curl_offsets) / (2 * np.pi)
    gamma, free, fixed = curl[: len(costs)], np.isfinite(costs), np.flatnonzero(problem.is_fixed)
    constraints = [density >= 0]
    if len(fixed):
        data = problem.boundary_coefficients[:, fixed]
        constraints += [
            real[:, fixed] == data.real,
            imaginary[:, fixed] == data.imag,
            curl[len(costs) :] == 0,
        ]
    if not free.all():
        constraints.append(gamma[np.flatnonzero(~free)] == 0)
    program = cp.Problem(cp.Minimize(mass + np.where(free, costs, 0) @ cp.abs(gamma)), constraints)
    program.solve(cp.CLARABEL)
    history = np.array([[program.value, 0, 0, 0, 0]])
    coefficients, flux = real.value + 1j * imaginary.value, flux.value[::2] + 1j * flux.value[1::2]
    return Relaxation(problem, coefficients, flux, gamma.value, history, program.status == cp.OPTIMAL)
