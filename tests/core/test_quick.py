"""The quick search that goes with `resolution="auto"`, against derivatives and against the full search."""

import tracemalloc

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, solve
from fieldlift.core.field.domain import Domain, Winding
from fieldlift.core.field.rules.rules import Rules
from fieldlift.core.field.score import score
from fieldlift.core.field.search.moves import Judge, Moves
from fieldlift.core.field.smoothing.smoother import Smoother
from fieldlift.core.solver import stages
from fieldlift.core.solver.settings import values_for
from fieldlift.core.support import cache, workers

RADIUS = 0.05


def test_a_promise_is_the_slope_of_the_exact_price():
    field = solve(*zoo.blob(400), **PRESETS["retopology"])
    mesh, random = field.surface.mesh, np.random.default_rng(0)
    domain, nowhere = Domain(mesh, 4, np.zeros(len(mesh.twin), np.int8)), np.zeros(len(mesh.vertices), bool)
    rules = Rules(domain, nowhere, nowhere, nowhere.astype(np.int64), nowhere.astype(float), None)
    smoother = Smoother(domain, 50 * mesh.areas * np.exp(1j * random.normal(size=len(mesh.faces))))
    winding = Winding.from_angles(domain, field.triangles.angles)
    judge = Judge(winding, rules, smoother, RADIUS, workers.Workers(False))
    origins, ends, rows = np.arange(0, 100, 10), np.arange(200, 300, 10), np.arange(10)
    distances, predecessors = domain.network.trees(origins, np.inf)
    steps = domain.network.paths(predecessors, rows, ends)
    moves = Moves.along(steps, origins, ends, np.ones(10, np.int64), len(winding.turns))
    forth, back = (judge._respond(share * moves.turns)[2] for share in (0.002, -0.002))
    expected = (back - forth) / 0.004 / (2 * np.pi * RADIUS * distances[rows, ends])
    assert np.abs(expected).max() > 0.1
    assert np.allclose(judge.promises(moves), expected, atol=0.005)


@pytest.mark.parametrize("symmetry", ["", "X"])
def test_the_quick_search_scores_as_well_with_far_fewer_prices(monkeypatch, symmetry):
    vertices, faces = zoo.sphere(1400)
    x, y, z = vertices.T
    vertices = vertices * (1 + 0.2 * np.cos(5 * x) * np.sin(4 * y + 1) * np.cos(3 * z + 0.5))[:, None]
    attempt, priced, scores = Judge.attempt, [], []

    def counted(judge, moves):
        priced[-1] += len(moves.ends)
        return attempt(judge, moves)

    monkeypatch.setattr(Judge, "attempt", counted)
    for resolution in ("auto", values_for(3000)["resolution"]):
        priced.append(0)
        field = solve(
            vertices, faces, **PRESETS["retopology"] | {"resolution": resolution}, symmetry=symmetry
        )
        scores.append(score(field.triangles, field.settings.singularity_cost, RADIUS))
    assert priced[0] < priced[1] / 3
    assert scores[0] < 1.015 * scores[1]


def test_the_field_does_not_depend_on_the_number_of_cores(monkeypatch):
    fields = []
    for cores in (1, 3):
        monkeypatch.setattr(workers, "thread_count", lambda cores=cores: cores)
        cache.clear()
        fields.append(solve(*zoo.blob(5000), **PRESETS["automatic"]).triangles.angles)
    assert np.array_equal(*fields)


def test_a_sculpt_keeps_less_and_answers_a_stroke_alike(monkeypatch):
    mesh, kept, fields = zoo.blob(2500), [], []
    settings = PRESETS["retopology"] | {"resolution": 300, "fiber_samples": 4}
    for limit in (10**6, 0):
        monkeypatch.setattr(stages, "KEEP_UP_TO", limit)
        cache.clear()
        tracemalloc.start()
        first = solve(*mesh, **settings)
        kept.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
        fields.append(solve(*mesh, **settings, mask=mesh[0][:, 2] > 0.5, start=first).triangles.angles)
    assert kept[0] - kept[1] > 150 * len(mesh[1])
    assert np.array_equal(*fields)
