"""A hard mask holds or says why not, and a soft one pushes by degrees."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, solve
from hypothesis import given, settings
from hypothesis import strategies as st

ROUNDED_CUBE = zoo.cube(7)[0] + zoo.unit(zoo.cube(7)[0]), zoo.cube(7)[1]
MESHES = [zoo.blob(700), zoo.cap(10), zoo.disk(9), ROUNDED_CUBE, zoo.sphere(500)]


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    mesh=st.integers(0, len(MESHES) - 1),
    degree=st.sampled_from([1, 2, 4, 6]),
    share=st.floats(0.03, 0.4),
    seed=st.integers(0, 1000),
    preset=st.sampled_from([None, "retopology"]),
    resolution=st.sampled_from([None, 120]),
)
def test_a_hard_mask_over_singularities_holds(mesh, degree, share, seed, preset, resolution):
    vertices, faces = MESHES[mesh]
    keywords = {"degree": degree, "resolution": resolution, "fiber_samples": 8, **PRESETS.get(preset, {})}
    centers = np.random.default_rng(seed).choice(solve(vertices, faces, **keywords).singular_vertices, 3)
    distances = np.linalg.norm(vertices[:, None] - vertices[centers], axis=2).min(1)
    mask = distances <= np.quantile(distances, share)
    field = solve(vertices, faces, mask=mask, **keywords)
    assert not zoo.indices((vertices, faces), field)[mask].any()
    assert field.mask_holds and not zoo.said(field, "mask")


def test_a_hard_mask_starts_at_one_half():
    vertices, faces = zoo.disk()
    free = solve(vertices, faces)
    assert np.array_equal(
        solve(vertices, faces, mask=np.full(len(vertices), 0.49)).face_directions, free.face_directions
    )
    mask = np.zeros(len(vertices))
    mask[free.singular_vertices] = 0.5
    assert not mask[solve(vertices, faces, mask=mask).singular_vertices].any()


@pytest.mark.parametrize("count", [600, 20_000])
def test_all_singularities_crowd_into_a_small_gap(count):
    vertices, faces = mesh = zoo.sphere(count)
    mask = vertices[:, 2] < 0.9
    assert not zoo.indices(mesh, solve(vertices, faces, mask=mask))[mask].any()


def test_a_mask_holds_on_quads_whichever_way_they_are_split():
    vertices, quads = zoo.cube(8, quads=True)
    vertices = zoo.unit(vertices)
    mask = vertices[:, 2] > -0.3
    arms = np.repeat(solve(vertices, quads, mask=mask).face_directions, 2, 0)
    for turned in (quads, np.roll(quads, 1, 1)):
        assert not zoo.recount(vertices, zoo.split(turned), arms)[mask].any()


@pytest.mark.parametrize("mesh", [zoo.sphere(), zoo.disk()])
def test_a_mask_that_no_field_can_satisfy_is_explained(mesh):
    field = solve(*mesh, mask=np.ones(len(mesh[0])))
    assert not field.mask_holds and "no room" in zoo.said(field, "mask")
    assert np.array_equal(field.notices[0].vertices, field.singular_vertices)


def test_a_wholly_masked_torus_is_no_problem():
    field = solve(*zoo.torus(), mask=np.ones(48 * 20))
    assert field.mask_holds and not field.notices


def test_a_spike_too_coarse_to_carry_the_turn_is_shown():
    vertices, faces = zoo.disk()
    tip, (a, b, c) = len(vertices), faces[np.linalg.norm(vertices[faces].mean(1), axis=1).argmin()]
    faces = np.r_[faces[~np.isin(faces, [a, b, c]).all(1)], [[a, b, tip], [b, c, tip], [c, a, tip]]]
    vertices = np.r_[vertices, [vertices[[a, b, c]].mean(0) + [0, 0, 1]]]
    field = solve(vertices, faces, mask=np.arange(len(vertices)) == tip)
    assert not field.mask_holds and "too sharp" in zoo.said(field, "mask")
    assert field.notices[0].vertices.tolist() == [tip]


def test_the_published_method_admits_to_a_mask_that_it_misses():
    vertices, faces = zoo.sphere(300)
    field = solve(vertices, faces, mask=np.ones(300), refine=False, max_iterations=50)
    assert not field.mask_holds and "refined" in zoo.said(field, "mask")


@pytest.mark.parametrize("varied", ["strength", "weight"])
def test_a_soft_mask_pushes_singularities_out_by_degrees(varied):
    vertices, faces = zoo.sphere(900)
    painted, counts = vertices[:, 2] > -0.4, []
    for level in (0, 0.02, 0.05, 0.1, 0.3, 1):
        weight, strength = (1, 5 * level) if varied == "strength" else (level, 5)
        field = solve(vertices, faces, mask=painted * weight, mask_mode="soft", mask_strength=strength)
        counts.append(painted[field.singular_vertices].sum())
    assert counts == sorted(counts, reverse=True) and counts[-1] == 0 and len(set(counts)) >= 3
