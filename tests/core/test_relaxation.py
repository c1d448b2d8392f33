"""The relaxation against an interior-point solver, the plain iteration, and closed forms."""

import numpy as np
import pytest
import zoo
from conic import solve_conic
from fieldlift.core import solve
from fieldlift.core.relaxation.admm import Admm
from fieldlift.core.support.workers import Workers
from plain import PlainAdmm

PUBLISHED = {"refine": False, "fiber_samples": 8}


def edge_costs(field, weights=None, surcharge=np.inf):
    mesh = field.relaxation.problem.mesh
    cost = field.settings.singularity_cost
    if weights is None:
        return np.full(len(mesh.inner), cost)
    weights = weights[field.surface.source_vertex]
    mean = (weights[mesh.tail[mesh.inner]] + weights[mesh.head[mesh.inner]]) / 2
    return np.where(mean > 0, cost + surcharge * np.maximum(mean, 1e-9), cost)


@pytest.mark.parametrize(
    ("mesh", "keywords"),
    [
        (zoo.disk(4), {}),
        (zoo.disk(4), {"degree": 1}),
        (zoo.disk(4), {"degree": 2, "singularity_cost": 1.0, "fiber_radius": 0.5}),
        (zoo.disk(4), {"singularity_cost": 10.0}),
        (zoo.annulus(3), {}),
        (zoo.cap(4), {}),
        (zoo.cap(4), {"degree": 3, "fiber_radius": 0.02, "singularity_cost": 0.01}),
    ],
)
def test_the_objective_matches_clarabel(mesh, keywords):
    field = solve(*mesh, **PUBLISHED, **keywords)
    exact = solve_conic(field.relaxation.problem, edge_costs(field))
    assert exact.converged and field.relaxation.converged
    assert field.relaxation.objective == pytest.approx(exact.objective, rel=1e-3)


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_the_masked_objective_matches_clarabel(mode):
    vertices, faces = zoo.disk(4)
    weights = 1.0 * (vertices[:, 0] > -0.1)
    field = solve(vertices, faces, mask=weights, mask_mode=mode, **PUBLISHED)
    costs = edge_costs(field, weights, np.inf if mode == "hard" else 0.1 + 5 * 0.1**2)
    exact = solve_conic(field.relaxation.problem, costs)
    assert field.relaxation.objective == pytest.approx(exact.objective, rel=1e-3)
    assert exact.objective > 1.01 * solve(vertices, faces, **PUBLISHED).relaxation.objective
    assert not field.relaxation.gamma[np.isinf(costs)].any()


@pytest.mark.parametrize("threads", [False, True])
def test_the_tuned_iteration_is_the_plain_one(threads):
    field = solve(*zoo.cap(12), refine=False, fiber_samples=64, max_iterations=1)
    problem, costs = field.relaxation.problem, edge_costs(field)
    with Workers(threads) as workers:
        tuned = Admm(problem, costs, workers)
        plain = PlainAdmm(problem, costs, tuned.penalties)
        history = [plain.step() for _ in range(20)]
        result = tuned.run(20)
    assert len(tuned.blocks) > 1
    assert np.abs(result.coefficients - plain.coefficients).max() < 1e-3
    # The first dual residual is measured from an arbitrary start.
    assert result.history[1:] == pytest.approx(np.array(history)[1:], rel=5e-3, abs=1e-5)
    assert np.abs(result.current() - plain.feasible.transpose(0, 3, 1, 2)).max() < 1e-2


def test_a_rectangle_costs_no_more_than_its_area():
    field = solve(*zoo.grid(8, 5), refine=False)
    assert field.relaxation.objective == pytest.approx(1, abs=2e-3)
    assert zoo.degrees_between(*zoo.grid(8, 5), field.face_directions, [1, 0, 0]).max() < 0.1


@pytest.mark.parametrize("degree", [1, 2, 4])
@pytest.mark.parametrize(("mesh", "euler"), [(zoo.cap(5), 1), (zoo.annulus(3), 0), (zoo.sphere(150), 2)])
def test_the_measure_adds_up_to_the_euler_characteristic(mesh, euler, degree):
    relaxation = solve(*mesh, degree=degree, **PUBLISHED).relaxation
    assert relaxation.gamma.sum() == pytest.approx(degree * euler, abs=5e-3)


def test_without_a_tolerance_every_iteration_runs():
    relaxation = solve(*zoo.grid(3, 3), max_iterations=137, tolerance=0, **PUBLISHED).relaxation
    assert relaxation.history.shape == (137, 5) and not relaxation.converged


def test_it_stops_at_the_first_iteration_whose_residuals_are_all_small():
    largest = solve(*zoo.disk(5), tolerance=1e-2, **PUBLISHED).relaxation.history[:, 1:].max(1)
    assert largest[-1] < 1e-2 <= largest[:-1].min()
