"""The local step: shrink the current at every sample, in blocks of faces that fit the cache."""

import math
import threading

import numpy as np

from ..support.arrays import Complexes, Floats
from .problem import Problem

OVER_RELAXATION = 1.7
# Smaller blocks are no faster on one core, and on two they queue for the interpreter's lock.
BLOCK_SAMPLES = 49_152


class FiberTransform:
    """The Fourier transform along fibers, as real matrices on interleaved (real, imaginary) pairs.

    Each is a pair: one for p, and one for f, its antiderivative along the fiber, which gives m = ∇f.
    The analysis gives conjugates, so that one array of phases serves both ways.
    """

    def __init__(self, problem: Problem) -> None:
        waves = np.exp(-1j * np.outer(problem.fiber_angles, problem.frequencies))
        both = np.array([waves, waves * 1j / problem.frequencies])
        self.synthesis = (2 * both).view(float).astype(np.float32)
        self.analysis = (np.conj(both) / problem.fiber_samples).view(float).astype(np.float32)


class Scratch(threading.local):
    """Each thread's working arrays, which all blocks share so that they stay in that core's cache."""

    def __init__(self, size: int) -> None:
        self.space = np.empty((8, 3 * size), np.float32)
        # np.maximum is three times as fast with an array as with a number.
        self.zeros, self.thresholds = np.zeros((2, size), np.float32)

    def array(self, row: int, *shape: int) -> Floats:
        return self.space[row:].reshape(-1)[: math.prod(shape)].reshape(shape)


class Block:
    """The Douglas-Rachford state s of a run of faces, as (component, corner, sample, face)."""

    def __init__(self, problem: Problem, faces: slice, transform: FiberTransform, scratch: Scratch) -> None:
        self.faces, self.transform, self.scratch = faces, transform, scratch
        self.vertices = np.ascontiguousarray(problem.mesh.faces[faces].T)
        count, samples = self.vertices.shape[1], problem.fiber_samples
        self.state = np.zeros((3, 3, samples, count), np.float32)
        angles = problem.degree * problem.corner_transport[faces].T[..., None] * problem.frequencies
        self.phases = np.exp(-1j * angles).astype(np.complex64, order="C")
        # A face's three hat gradients add up to zero, so the last is left out.
        gradients = problem.fiber_radius * problem.hat_gradients[faces, :2].T[:, None]
        self.gradients = np.array([gradients.real, gradients.imag], np.float32, order="C")
        self.weights = (problem.mesh.areas[faces] / (3 * samples)).astype(np.float32)
        self.area = float(self.weights.sum(dtype=float)) * 3 * samples
        self.ones = np.ones(9 * samples, np.float32)

    def synthesize(self, coefficients: Complexes, flux: Floats, mean: float = 1.0) -> tuple[Floats, Floats]:
        """Sample the current with these p_k (V, K - 1), r u (2, F) and p_0: (2, 1, N, faces), (3, N, faces).

        The results lie in scratch rows 0 and 1.
        """
        array, plane, (of_p, of_f) = self.scratch.array, self.state.shape[2:], self.transform.synthesis
        at_corners = array(2, 3, plane[1], of_p.shape[1])
        spectra = coefficients.take(self.vertices, 0, at_corners.view(np.complex64), "clip")
        spectra *= self.phases
        vertical = np.matmul(of_p, at_corners.transpose(0, 2, 1), out=array(0, 3, *plane))
        vertical += np.float32(mean)
        at_corners[:2] -= at_corners[2]
        rises = np.matmul(of_f, at_corners[:2].transpose(0, 2, 1), out=array(3, 2, *plane))
        horizontal = np.multiply(self.gradients[:, 0], rises[0], out=array(1, 2, *plane))
        horizontal += np.multiply(self.gradients[:, 1], rises[1], out=array(2, 2, *plane))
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
        """Finish the last update with α times the global step's current, shrink, and write the next targets.

        `rescale` is the old penalty over the new. Returns the mass, and the squared primal residual.
        """
        state, (horizontal, vertical), alpha = self.state, feasible, np.float32(OVER_RELAXATION)
        state[:2] += horizontal
        state[2] += vertical
        shrunk, mass = self._shrink(np.float32(threshold))
        if rescale != 1:
            state[...] = np.float32(rescale) * state + np.float32(1 - rescale) / alpha * shrunk
        state -= shrunk
        self._write_targets(shrunk, corner_targets, flux_targets)
        shrunk[:2] -= horizontal
        shrunk[2] -= vertical
        return mass, self._integral(np.square(shrunk, out=shrunk)) / OVER_RELAXATION**2

    def _shrink(self, threshold: np.float32) -> tuple[Floats, float]:
        """α times the shrunk state, in scratch rows 2 to 4, and the shrunk state's mass."""
        state, scratch, alpha = self.state, self.scratch, np.float32(OVER_RELAXATION)
        shrunk, size = scratch.array(2, *state.shape), scratch.array(5, *state.shape[1:])
        if scratch.thresholds[0] != threshold:
            scratch.thresholds[:] = threshold
        zeros, thresholds = (
            floor[: size[0].size].reshape(size[0].shape) for floor in (scratch.zeros, scratch.thresholds)
        )
        np.square(np.maximum(state[2], zeros, out=shrunk[2]), out=size)
        size += np.square(state[0], out=shrunk[0])
        size += np.square(state[1], out=shrunk[0])
        np.maximum(np.sqrt(size, out=size), thresholds, out=size)
        mass = self._integral(size) - float(threshold) * self.area
        factor = np.subtract(alpha, np.divide(alpha * threshold, size, out=size), out=size)
        np.multiply(state[:2], factor, out=shrunk[:2])
        shrunk[2] *= factor
        return shrunk, mass

    def _write_targets(self, shrunk: Floats, corner_targets: Complexes, flux_targets: Floats) -> None:
        """The reflection 2z - s, in the global step's terms. It is (2 / α - 1) αz less the new state."""
        state, array, (of_p, of_f) = self.state, self.scratch.array, self.transform.analysis
        samples, count = plane = state.shape[2:]
        share = np.float32(2 / OVER_RELAXATION - 1)
        vertical = np.multiply(shrunk[2], share, out=array(5, 3, *plane))
        vertical -= state[2]
        spectra = np.matmul(vertical.transpose(0, 2, 1), of_p, out=array(6, 3, count, of_p.shape[1]))

        summed, spare = array(5, 2, *plane), array(7, 2, *plane)
        np.matmul(share * self.ones[:3], shrunk[:2].reshape(2, 3, -1), out=summed.reshape(2, -1))
        np.matmul(self.ones[:3], state[:2].reshape(2, 3, -1), out=spare.reshape(2, -1))
        summed -= spare
        flux_targets[:, self.faces] = self.ones[:samples] @ summed / (3 * samples)
        slopes = np.multiply(self.gradients[0], summed[0], out=spare)
        slopes[0] += np.multiply(self.gradients[1, 0], summed[1], out=summed[0])
        slopes[1] += np.multiply(self.gradients[1, 1], summed[1], out=summed[0])
        rises = np.matmul(slopes.transpose(0, 2, 1), of_f, out=array(5, 2, count, of_f.shape[1]))
        spectra[:2] += rises
        spectra[2] -= rises[0]
        spectra[2] -= rises[1]
        targets = corner_targets[3 * self.faces.start :][: 3 * count].reshape(3, count, -1)
        np.multiply(spectra.view(np.complex64), self.phases, out=targets)

    def _integral(self, samples: Floats) -> float:
        rows = samples.reshape(-1, samples.shape[-1])
        return float(self.ones[: len(rows)] @ rows @ self.weights)


def make_blocks(problem: Problem) -> list[Block]:
    count, transform = len(problem.mesh.faces), FiberTransform(problem)
    pieces = -(-count * problem.fiber_samples // BLOCK_SAMPLES)
    if pieces > 1:
        pieces += pieces % 2  # Two threads then finish together.
    bounds = np.linspace(0, count, min(pieces, count) + 1).astype(np.int64).tolist()
    scratch = Scratch(int(np.diff(bounds).max()) * problem.fiber_samples)
    return [
        Block(problem, slice(*pair), transform, scratch) for pair in zip(bounds, bounds[1:], strict=False)
    ]
