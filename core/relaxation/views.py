"""Geometry that shows a current. `field.surface.to_world` takes its points to the caller's space.

Over a flat surface the bundle is that surface times a circle, so a fiber can be drawn as a height.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TAU, Complexes, Floats, Ints, argmin_by, cross, normalized, ragged, wrap
from ..support.errors import FieldliftError
from ..surface.mesh import TriangleMesh
from .admm import Relaxation
from .diagnostics import fibers, mass_density

FLAT_WITHIN = np.radians(5)
# A fiber's peak is a sheet if it has this much of the density of the fiber's highest.
LEAST_PEAK = 0.3


class Sheets(NamedTuple):
    """Triangles, and the current's vertical density p at their vertices: 1 is diffuse, N/2 is sharp."""

    vertices: Floats
    faces: Ints
    density: Floats


class Volume(NamedTuple):
    """A grid of `points` (X, Y, N, 3), and the `density` |Σ| (X, Y, N), which is zero off the surface."""

    points: Floats
    density: Floats


def is_flat(relaxation: Relaxation) -> bool:
    mesh = relaxation.problem.mesh
    tilted = mesh.normals @ normalized(mesh.areas @ mesh.normals) < np.cos(FLAT_WITHIN)
    return bool(mesh.areas[tilted].sum() < 1e-4 * mesh.areas.sum())


def polar_plots(relaxation: Relaxation, count: int = 400) -> Floats:
    """At most `count` evenly spread fibers, each a closed loop in its face's plane (loops, degree × N, 3).

    A loop reaches furthest along the likeliest arms: a sharp fiber is a thin star, a diffuse one a circle.
    """
    problem, mesh = relaxation.problem, relaxation.problem.mesh
    faces = _spread(mesh, count)
    gaps = cKDTree(mesh.centroids[faces]).query(mesh.centroids[faces], [2])[0]
    size = 0.5 * min(float(np.median(gaps)), np.sqrt(mesh.areas.sum() / len(faces)))
    radii = np.tile(fibers(relaxation)[faces], problem.degree)
    loops = size * radii / radii.max(axis=1, keepdims=True)
    loops = loops * np.exp(1j * TAU * np.arange(radii.shape[1]) / radii.shape[1])
    return mesh.centroids[faces, None] + (np.conj(loops)[..., None] * mesh.frames[faces, None]).real


def _spread(mesh: TriangleMesh, count: int) -> Ints:
    """Faces, each as far as can be from those before it."""
    faces, gaps = [0], np.full(len(mesh.faces), np.inf)
    for _ in range(min(count, len(gaps)) - 1):
        np.minimum(gaps, np.square(mesh.centroids - mesh.centroids[faces[-1]]).sum(axis=1), out=gaps)
        faces.append(int(gaps.argmax()))
    return np.unique(faces)


def _plane(relaxation: Relaxation) -> tuple[Floats, Floats]:
    """The plane's two axes and its normal (3, 3), and the first axis's fiber angle in each face's frame."""
    if not is_flat(relaxation):
        raise FieldliftError("The current can be drawn only over a flat surface. Look at its fibers instead.")
    mesh = relaxation.problem.mesh
    normal = normalized(mesh.areas @ mesh.normals)
    axis = int(abs(normal[0]) > 0.9)
    first = normalized(np.eye(3)[axis] - normal[axis] * normal)
    angles = relaxation.problem.degree * np.angle(mesh.frames @ first)
    return np.array([first, cross(normal, first), normal]), angles


def plane_coefficients(relaxation: Relaxation) -> Complexes:
    """p_k (K - 1, V) over a flat surface, with all fiber angles measured from one axis."""
    problem = relaxation.problem
    turns = np.empty(len(problem.mesh.vertices))
    turns[problem.mesh.faces] = problem.degree * problem.corner_transport - _plane(relaxation)[1][:, None]
    return relaxation.coefficients * np.exp(-1j * np.outer(problem.frequencies, turns))


def current_surface(relaxation: Relaxation, height: float = 0.5) -> Sheets:
    """The ridges of the current over a flat surface, with one turn of the fiber drawn `height` tall.

    A sharp field gives one sheet, which winds round each singularity. A superposition gives several.
    """
    mesh, normal = relaxation.problem.mesh, _plane(relaxation)[0][2]
    owners, angles, density = _peaks(relaxation)
    counts = np.bincount(owners, minlength=len(mesh.vertices))
    firsts = np.cumsum(counts) - counts

    def peaks_at(vertices: Ints) -> tuple[Ints, Ints]:
        rows, ranks = ragged(counts[vertices])
        return rows, firsts[vertices[rows]] + ranks

    faces, first = peaks_at(mesh.faces[:, 0])
    corners = [first]
    for corner in (1, 2):
        rows, peaks = peaks_at(mesh.faces[faces, corner])
        corners.append(peaks[argmin_by(rows, np.abs(wrap(angles[peaks] - angles[first[rows]])), len(first))])
    triangles = np.column_stack(corners)
    lifted = angles[first, None] + wrap(angles[triangles] - angles[first, None])
    joined = np.ptp(lifted, axis=1) < TAU / 4
    # A triangle that crosses the top of the picture takes its own copies of the peaks beyond it.
    turns = np.rint((lifted - angles[triangles]) / TAU).astype(np.int64)
    used, numbers = np.unique((3 * triangles + turns + 1)[joined], return_inverse=True)
    heights = height * (angles[used // 3] / TAU + used % 3 - 1)
    vertices = mesh.vertices[owners[used // 3]] + heights[:, None] * normal
    return Sheets(vertices, numbers.reshape(-1, 3), density[used // 3])


def _peaks(relaxation: Relaxation) -> tuple[Ints, Floats, Floats]:
    """The vertex, angle and height of each peak of p. Every vertex has one at least."""
    samples = 2 * relaxation.problem.fiber_samples
    spectra = np.vstack([np.ones(relaxation.coefficients.shape[1]), plane_coefficients(relaxation)])
    values = np.fft.irfft(spectra.T, samples) * samples
    before, after = np.roll(values, 1, axis=1), np.roll(values, -1, axis=1)
    is_peak = (values > before) & (values >= after)
    is_peak &= values - 1 > LEAST_PEAK * (values.max(axis=1, keepdims=True) - 1)
    is_peak[np.arange(len(values)), values.argmax(axis=1)] = True
    owners, positions = np.nonzero(is_peak)
    before, top, after = before[is_peak], values[is_peak], after[is_peak]
    shifts = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-12)
    return owners, TAU * (positions + shifts) / samples % TAU, top


def current_volume(relaxation: Relaxation, height: float = 0.5, cells: int = 64) -> Volume:
    """The current's density over a flat surface, on a grid with `cells` along the longer side."""
    mesh, samples = relaxation.problem.mesh, relaxation.problem.fiber_samples
    axes, turns = _plane(relaxation)
    flat = mesh.vertices @ axes.T
    step = np.ptp(flat[:, :2], axis=0).max() / cells
    origin = flat[:, :2].min(axis=0) + step / 2
    shape = np.maximum(np.ceil(np.ptp(flat[:, :2], axis=0) / step - 1e-9).astype(np.int64), 1)
    faces, places, weights = _rasterize(((flat[:, :2] - origin) / step)[mesh.faces])
    columns = np.einsum("nfc,fc->fn", mass_density(relaxation)[:, faces], weights)
    whole, part = np.divmod(turns[faces, None] * samples / TAU + np.arange(samples), 1)
    below, above = (np.take_along_axis(columns, (whole.astype(np.int64) + up) % samples, 1) for up in (0, 1))
    density = np.zeros((*shape, samples))
    density[tuple(places.T)] = (1 - part) * below + part * above
    grid = np.moveaxis(np.indices(density.shape), 0, -1) * [step, step, height / samples]
    return Volume((grid + [*origin, flat[:, 2].mean()]) @ axes, density)


def _rasterize(corners: Floats) -> tuple[Ints, Ints, Floats]:
    """For each whole-numbered point in one of these triangles (F, 3, 2): its triangle, place and weights."""
    low = np.ceil(corners.min(axis=1)).astype(np.int64)
    sizes = np.floor(corners.max(axis=1)).astype(np.int64) - low + 1
    faces, ranks = ragged(sizes.prod(axis=1))
    places = low[faces] + np.column_stack(np.divmod(ranks, sizes[faces, 1]))
    rays = (corners[faces] - places[:, None]) @ [1, 1j]
    areas = (np.conj(rays[:, [1, 2, 0]]) * rays[:, [2, 0, 1]]).imag
    inside = (areas.min(axis=1) > -1e-9) & (areas.sum(axis=1) > 1e-9)
    return faces[inside], places[inside], areas[inside] / areas[inside].sum(axis=1, keepdims=True)
