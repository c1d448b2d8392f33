"""The local step: shrink the current at every sample, in blocks of faces that fit the cache."""

import numpy as np

from ..arrays import Complexes, Floats
from .problem import Problem

OVER_RELAXATION = 1.7
BLOCK_SAMPLES = 16_384


class FiberTransform:
    """The Fourier transform along fibers, as real matrices on interleaved (real, imaginary) pairs.

    The horizontal part comes from f, the antiderivative of p along the fiber: m = ∇f.
    """

    def __init__(self, problem: Problem) -> None:
        waves = np.exp(-1j * np.outer(problem.fiber_angles, problem.frequencies))
        both = np.concatenate([waves, waves * 1j / problem.frequencies]).view(float)
        self.synthesis = (2 * both).astype(np.float32)
        self.analysis = (both / problem.fiber_samples).astype(np.float32)


class Block:
    """The Douglas-Rachford state s of a run of faces, as (component, corner, sample, face)."""

    def __init__(self, problem: Problem, faces: slice, transform: FiberTransform) -> None:
        self.faces, self.transform = faces, transform
        self.vertices = np.ascontiguousarray(problem.mesh.faces[faces].T)
        count, samples = self.vertices.shape[1], problem.fiber_samples
        self.state = np.zeros((3, 3, samples, count), np.float32)
        angles = problem.degree * problem.corner_transport[faces].T[..., None] * problem.frequencies
        self.phases = np.exp(-1j * angles).astype(np.complex64, order="C")
        self.inverse_phases = np.conj(self.phases)
        gradients = problem.fiber_radius * problem.hat_gradients[faces].T[:, None]
        self.gradients = np.array([gradients.real, gradients.imag], np.float32, order="C")
        self.weights = (problem.mesh.areas[faces] / (3 * samples)).astype(np.float32)
        self.ones = np.ones(9 * samples, np.float32)

    def synthesize(self, coefficients: Complexes, flux: Floats) -> tuple[Floats, Floats]:
        """Sample the current with these p_k (V, K - 1) and r u (2, F): (2, 1, N, faces) and (3, N, faces)."""
        at_corners = coefficients.take(self.vertices, 0)
        at_corners *= self.phases
        both = self.transform.synthesis @ at_corners.view(np.float32).transpose(0, 2, 1)
        samples = self.state.shape[2]
        vertical, primitive = both[:, :samples], both[:, samples:]
        vertical += 1
        horizontal = self.gradients[:, 0] * (primitive[0] - primitive[2])
        horizontal += self.gradients[:, 1] * (primitive[1] - primitive[2])
        horizontal += flux[:, None, self.faces]
        return horizontal[:, None], vertical

    def advance(
        self,
        feasible: tuple[Floats, Floats],
        threshold: float,
        rescale: float,
        corner_targets: Complexes,
        flux_targets: Floats,
    ) -> tuple[float, float]:
        """Finish the last update with the global step's current, shrink, and write the next targets.

        `rescale` is the old penalty over the new. Returns the mass, and the squared primal residual.
        """
        state, (horizontal, vertical) = self.state, feasible
        count, alpha = state.shape[-1], np.float32(OVER_RELAXATION)
        state[:2] += alpha * horizontal
        state[2] += alpha * vertical

        shrunk = np.empty_like(state)
        np.maximum(state[2], 0, out=shrunk[2])
        size = np.square(shrunk[2])
        size += np.square(state[0], out=shrunk[0])
        size += np.square(state[1], out=shrunk[0])
        np.maximum(np.sqrt(size, out=size), np.float32(threshold), out=size)
        factor = size - np.float32(threshold)
        mass = self._integral(factor)
        factor /= size
        np.multiply(state[:2], factor, out=shrunk[:2])
        shrunk[2] *= factor

        work = np.empty_like(state)
        np.subtract(shrunk[:2], horizontal, out=work[:2])
        np.subtract(shrunk[2], vertical, out=work[2])
        residual = self._integral(np.square(work, out=work))

        if rescale != 1:
            state[...] = shrunk + np.float32(rescale) * (state - shrunk)
        np.subtract(shrunk, state, out=work)
        work += shrunk
        shrunk *= alpha
        state -= shrunk

        summed = work[:2, 0] + work[:2, 1]
        summed += work[:2, 2]
        samples = state.shape[2]
        flux_targets[:, self.faces] = self.ones[:samples] @ summed / (3 * samples)
        slopes = np.multiply(self.gradients[0], summed[0], out=work[0])
        slopes += np.multiply(self.gradients[1], summed[1], out=work[1])
        spectra = work[2].transpose(0, 2, 1) @ self.transform.analysis[:samples]
        spectra += slopes.transpose(0, 2, 1) @ self.transform.analysis[samples:]
        targets = corner_targets[3 * self.faces.start :][: 3 * count].reshape(3, count, -1)
        np.multiply(spectra.view(np.complex64), self.inverse_phases, out=targets)
        return mass, residual

    def _integral(self, samples: Floats) -> float:
        rows = samples.reshape(-1, samples.shape[-1])
        return float(self.ones[: len(rows)] @ rows @ self.weights)


def make_blocks(problem: Problem) -> list[Block]:
    count, transform = len(problem.mesh.faces), FiberTransform(problem)
    pieces = -(-count * problem.fiber_samples // BLOCK_SAMPLES)
    bounds = np.linspace(0, count, min(pieces, count) + 1).astype(int).tolist()
    return [Block(problem, slice(*pair), transform) for pair in zip(bounds, bounds[1:], strict=False)]
