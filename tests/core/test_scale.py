"""Large meshes: the coarse copy, what is kept between solves, progress, cancelling and limits."""

import threading
import tracemalloc

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, Cancelled, FieldliftError, solve
from fieldlift.core.support import cache, limits
from fieldlift.core.surface.coarse.coarsening import coarsen
from fieldlift.core.surface.features import sharp_edges
from fieldlift.core.surface.mesh import TriangleMesh, corner_fans


def pierced_torus():
    vertices, faces = zoo.torus(120, 40)
    used, faces = np.unique(faces[~np.isin(faces, [100, 2000, 3333]).any(1)], return_inverse=True)
    return vertices[used], faces.reshape(-1, 3)


@pytest.mark.parametrize(
    "shape",
    [
        zoo.blob(5000),
        zoo.torus(400, 8, tube=0.01),
        zoo.annulus(20),
        zoo.cube(25),
        pierced_torus(),
        (zoo.sphere(5000)[0] * [1, 1, 0.01], zoo.sphere(5000)[1]),
        zoo.join(zoo.sphere(3000), (zoo.sphere(50)[0] / 100, zoo.sphere(50)[1])),
    ],
    ids=["blob", "thin ring", "annulus", "cube", "pierced", "blade", "speck"],
)
def test_the_coarse_copy_keeps_topology_and_lines(shape):
    fine = TriangleMesh.from_faces(*shape)
    creases = sharp_edges(fine, 80) if len(fine.faces) == 7500 else np.zeros(len(fine.twin), bool)
    coarsening = coarsen(fine, 300, creases)
    mesh = coarsening.mesh
    assert 200 < len(mesh.vertices) < len(fine.vertices) / 2
    assert (mesh.euler_characteristic, mesh.parts.max()) == (fine.euler_characteristic, fine.parts.max())
    assert corner_fans(mesh.twin).max() + 1 == len(mesh.vertices)
    assert np.array_equal(mesh.tail[mesh.inner], mesh.head[mesh.twin[mesh.inner]])
    assert np.array_equal(mesh.on_boundary, fine.on_boundary[coarsening.seeds])
    assert mesh.lengths.ravel()[coarsening.features].sum() == pytest.approx(
        fine.lengths.ravel()[creases].sum()
    )
    assert mesh.areas.sum() == pytest.approx(fine.areas.sum(), rel=0.25)


@pytest.mark.parametrize("shape", [zoo.blob(14_000), zoo.cap(45)], ids=["iterated", "factored"])
def test_the_coarse_route_scores_about_as_well_as_the_full_one(shape):
    coarse, full = (solve(*shape, fiber_samples=8, resolution=count) for count in (1000, None))
    assert len(coarse.relaxation.flux) < 2500 and len(full.relaxation.flux) == len(shape[1])
    assert coarse.score < 1.02 * full.score


def test_the_published_method_always_runs_at_full_resolution():
    vertices, faces = zoo.sphere(1000)
    assert len(solve(vertices, faces, refine=False, max_iterations=1, resolution=100).relaxation.flux) == len(
        faces
    )


@pytest.mark.parametrize("preset", [None, "retopology"])
def test_surface_noise_makes_no_extra_singularities(preset):
    vertices, faces = zoo.sphere(20_000)
    mesh = vertices * np.random.default_rng(0).normal(1, 0.003, (20_000, 1)), faces
    assert np.abs(zoo.indices(mesh, solve(*mesh, **PRESETS.get(preset, {})))).sum() == 8


def test_a_mask_finer_than_the_coarse_copy_holds():
    mesh = zoo.sphere(20_000)
    mask = np.random.default_rng(0).random(20_000) < 0.97
    indices = zoo.indices(mesh, solve(*mesh, mask=mask, resolution=500))
    assert not indices[mask].any() and np.abs(indices).sum() == 8


def test_a_new_mask_or_cost_reuses_repair_coarsening_and_factors():
    vertices, faces = zoo.blob(1000)
    first = solve(vertices, faces, resolution=300)
    second = solve(
        vertices.copy(), faces.tolist(), resolution=300, singularity_cost=1, mask=vertices[:, 0] > 0
    )
    assert second.surface is first.surface and second.relaxation.problem is first.relaxation.problem
    vertices[0] *= 1.01
    assert solve(vertices, faces, resolution=300).surface is not first.surface


def test_what_is_kept_is_bounded():
    memo = cache.Memo(count=3, capacity=10)
    for key in "abacd":
        memo.get(key, key.upper, 3)
    assert [memo.get(key, str, 3) for key in "acdb"] == ["A", "C", "D", ""]
    memo.get("large", list, 9)
    assert memo.get("d", str, 3) == ""


def test_every_stage_reports_and_progress_only_rises():
    cache.clear()
    reports = []
    solve(*zoo.blob(1000), resolution=300, symmetry="X", progress=lambda *report: reports.append(report))
    fractions, stages = zip(*reports, strict=True)
    assert fractions[0] == 0 and fractions[-1] == 1 and np.diff(fractions).min() > -1e-12
    assert np.diff(fractions).max() < 0.2 and len(set(stages)) >= 8


@pytest.mark.parametrize("stage", ["Repairing", "Coarsening", "Relaxing", "Placing poles", "Smoothing"])
def test_cancelling_stops_in_that_stage_and_spoils_nothing(stage):
    mesh, event, seen, threads = zoo.blob(4000), threading.Event(), [], threading.active_count()
    keywords = {"resolution": 1200, "max_iterations": 5}
    expected = solve(*mesh, **keywords).face_directions
    cache.clear()

    def progress(_, label):
        seen.append(label)
        if label == stage:
            event.set()

    with pytest.raises(Cancelled):
        solve(*mesh, progress=progress, cancel=event, **keywords)
    assert seen[-1] == stage and threading.active_count() == threads
    assert np.array_equal(solve(*mesh, **keywords).face_directions, expected)


def test_too_many_faces_are_refused_before_any_copy_is_made():
    faces = np.broadcast_to([0, 1, 2], (limits.MAX_FACES + 1, 3))
    tracemalloc.start()
    with pytest.raises(FieldliftError, match="limit.*Decimate"):
        solve(np.eye(3), faces)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


@pytest.mark.parametrize("keywords", [{"refine": False}, {"resolution": None}])
def test_too_many_samples_are_refused(keywords):
    with pytest.raises(FieldliftError, match="Lower N"):
        solve(np.eye(3), np.broadcast_to([0, 1, 2], (200_000, 3)), fiber_samples=512, **keywords)
