"""The diagnostics, on currents written down by hand and on a solved one."""

import numpy as np
import pytest
import zoo
from fieldlift.core.relaxation import diagnostics, views
from fieldlift.core.relaxation.admm import Admm, Relaxation
from fieldlift.core.relaxation.problem import Problem
from fieldlift.core.support.errors import FieldliftError
from fieldlift.core.support.workers import Workers
from fieldlift.core.surface.mesh import TriangleMesh
from scipy.integrate import quad


def problem_on(vertices, faces, degree=4, radius=0.1, samples=64):
    area = TriangleMesh.from_faces(vertices, faces).areas.sum()
    mesh = TriangleMesh.from_faces(vertices / np.sqrt(area), faces)
    return Problem(mesh, (mesh.twin < 0).astype(int), degree, radius, samples)


def current_with(problem, spectrum, angles=0.0):
    """A flat current whose fibers have this spectrum, turned to `angles` from the X axis at each vertex."""
    mesh = problem.mesh
    to_axis = np.angle(mesh.to_tangent(np.tile([1.0, 0, 0], (len(mesh.faces), 1))))
    sigma = np.empty(len(mesh.vertices))
    sigma[mesh.faces] = problem.degree * (to_axis[:, None] - problem.corner_transport)
    k = problem.frequencies[:, None]
    coefficients = spectrum(k) * np.exp(-1j * k * (sigma + angles))
    flux, gamma = np.zeros(len(mesh.faces), complex), np.zeros(len(mesh.inner))
    return Relaxation(problem, coefficients, flux, gamma, np.zeros((1, 5)), True)


def fejer(k):
    return 1 - k / 32


@pytest.fixture(scope="module")
def disk():
    return problem_on(*zoo.disk(6))


@pytest.fixture(scope="module")
def solved():
    problem = problem_on(*zoo.disk(8), degree=1, radius=1.0, samples=16)
    with Workers(False) as workers:
        return Admm(problem, np.full(len(problem.mesh.inner), 0.1), workers).run(600, 1e-4)


def test_a_uniform_current_is_diffuse(disk):
    result = diagnostics.exactness(current_with(disk, lambda k: 0 * k))
    assert np.allclose(result.concentration, result.offsets / np.pi, atol=1e-3)
    assert np.allclose(result.distances, np.pi / np.sqrt(3), rtol=1e-3)
    assert not result.is_concentrated and "diffuse: 50%" in result.verdict


@pytest.mark.parametrize("size", [0.2, 0.5])
def test_a_cardioid_fiber_has_its_closed_forms(disk, size):
    result = diagnostics.exactness(current_with(disk, lambda k: size * (k == 1), 0.7))
    expected = (result.offsets + 2 * size * np.sin(result.offsets)) / np.pi
    assert np.allclose(result.concentration, expected, atol=1e-3)
    assert np.allclose(result.distances, np.sqrt(np.pi**2 / 3 - 4 * size), rtol=1e-3)
    assert result.is_concentrated == (0.5 + 2 * size / np.pi >= 0.65)


def test_a_sharp_current_has_the_fejer_kernels_spread(disk):
    current = current_with(disk, fejer, 2.0)
    result = diagnostics.exactness(current)
    moment = quad(lambda t: (t * np.sin(16 * t) / np.sin(t / 2)) ** 2 / 32 / np.pi, 0, np.pi, limit=200)[0]
    assert result.mean_distance == pytest.approx(np.sqrt(moment), rel=2e-3)
    assert "concentrated: 99%" in result.verdict
    assert np.allclose(diagnostics.fourier_components(current), 1)


def test_fibers_and_measure_add_up_to_the_objective(solved):
    mass = solved.problem.mesh.areas @ diagnostics.fibers(solved).mean(axis=1)
    assert mass + 0.1 * np.abs(diagnostics.measure(solved)).sum() == pytest.approx(solved.objective, rel=5e-3)
    assert diagnostics.measure(solved).sum() == pytest.approx(1, abs=1e-2)


def test_polar_plots_point_along_the_arms(disk):
    loops = views.polar_plots(current_with(disk, fejer, 4 * 0.3), count=30)
    rays = (loops - loops.mean(axis=1, keepdims=True)) @ [1, 1j, 0]
    assert loops.shape == (30, 256, 3) and np.allclose(loops[..., 2], 0)
    tips = rays[np.arange(30), np.abs(rays).argmax(axis=1)]
    assert np.abs(np.angle(tips**4 * np.exp(-4j * 0.3))).max() < np.pi / 64 + 1e-6


def test_the_surface_of_a_sharp_current_is_the_fields_graph(disk):
    sheets = views.current_surface(current_with(disk, fejer, 8 * disk.mesh.vertices[:, 0]), height=2 * np.pi)
    x, _, z = sheets.vertices.T
    assert len(sheets.faces) == len(disk.mesh.faces)
    assert np.abs(np.angle(np.exp(1j * (z - 8 * x)))).max() < 0.01
    assert np.ptp(z[sheets.faces], axis=1).max() < 1.5
    assert np.allclose(sheets.density, 32, rtol=0.06)


def test_a_superposition_has_two_sheets(disk):
    sheets = views.current_surface(current_with(disk, lambda k: fejer(k) * np.cos(k), 3.0), height=2 * np.pi)
    assert len(sheets.faces) == 2 * len(disk.mesh.faces)
    assert np.allclose(np.abs(sheets.vertices[:, 2] - 3), 1, atol=0.02)


def test_the_volume_holds_the_currents_mass_at_the_fields_height(disk):
    points, density = views.current_volume(current_with(disk, fejer, 2.0), height=2 * np.pi)
    step = points[1, 0, 0, 0] - points[0, 0, 0, 0]
    assert density.mean(axis=2).sum() * step**2 == pytest.approx(1, rel=0.01)
    inside = density.any(axis=2)
    assert np.allclose(points[0, 0, density[inside].argmax(axis=1), 2], 2, atol=2 * np.pi / 64)
    assert np.linalg.norm(points[inside][:, 0], axis=1).max() < 1.01 / np.sqrt(np.pi)


@pytest.mark.parametrize("view", [views.current_surface, views.current_volume])
def test_a_curved_surface_has_no_picture_of_its_current(view):
    with pytest.raises(FieldliftError, match="flat surface"):
        view(current_with(problem_on(*zoo.cap(4)), fejer))
