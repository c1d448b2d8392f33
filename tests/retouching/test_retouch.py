"""A retouch remakes only what it must."""

import numpy as np
import pytest
import zoo
from fieldlift.core import Cancelled, FieldliftError, Guide, retouch
from fieldlift.core.quads.mesh.loops import FaceLoops
from fieldlift.core.retouching import cures, relaxed
from scipy.spatial import cKDTree
from starts import PLAIN, check, circle, gaps, has_ring, poles_of, remeshed, square, warnings


def dab(source, start, number=0, radius=0.2):
    return np.linalg.norm(source[0] - start[0][sorted(poles_of(start[1]))[number]], axis=1) < radius


def masked_poles(source, result, mask):
    return mask[cKDTree(source[0]).query(result.vertices[list(poles_of(result.faces))])[1]].sum()


@pytest.mark.parametrize("name", ["blob", "cube", "torus"])
def test_with_nothing_to_do_the_start_comes_back(name):
    source, start = remeshed(name)
    result = retouch(*source, start, **PLAIN)
    assert np.array_equal(result.vertices, start[0]) and np.array_equal(result.faces, start[1])
    assert not result.is_changed and not result.notices


@pytest.mark.parametrize("number", range(3))
def test_a_dab_clears_its_pole_and_leaves_the_far_side(number):
    source, start = remeshed("blob")
    mask = dab(source, start, number)
    result = retouch(*source, start, mask=mask, **PLAIN)
    check(source, start, result)
    assert masked_poles(source, result, mask) == 0 and not warnings(result)
    assert (result.kept_vertices >= 0).sum() > 0.6 * len(start[0])
    assert not retouch(*source, (result.vertices, result.faces), mask=mask, **PLAIN).is_changed


def test_where_no_slide_will_do_a_fill_clears_the_mask(monkeypatch):
    monkeypatch.setattr(cures, "SLIDE_REACHES", ())
    source, start = remeshed("blob")
    mask = dab(source, start)
    result = retouch(*source, start, mask=mask, **PLAIN)
    check(source, start, result)
    assert masked_poles(source, result, mask) == 0


def test_a_lock_holds_against_the_mask_and_is_named():
    source, start = remeshed("blob")
    result = retouch(*source, start, mask=dab(source, start), locked=True, **PLAIN)
    assert not result.is_changed and "Locked" in warnings(result, "mask")[0]


def test_a_mask_over_everything_changes_nothing_and_says_why():
    source, start = remeshed("ball", 200)
    result = retouch(*source, start, mask=np.ones(len(source[0])), **PLAIN)
    assert not result.is_changed and "No local cure" in warnings(result, "mask")[0]


def test_a_masked_corner_stays_and_is_named():
    source, start = remeshed("cube")
    result = retouch(*source, start, mask=dab(source, start), **PLAIN)
    assert not result.is_changed and "Creases meet" in warnings(result, "mask")[0]


def test_a_dragged_pole_comes_to_its_goal():
    source, start = remeshed("ball")
    pole = min(poles_of(start[1]))
    goal = source[0][np.abs(np.linalg.norm(source[0] - start[0][pole], axis=1) - 0.25).argmin()]
    result = retouch(*source, start, dragged={pole: goal}, **PLAIN)
    check(source, start, result)
    assert np.linalg.norm(result.vertices[list(poles_of(result.faces))] - goal, axis=1).min() < 1e-6
    assert FaceLoops.of(result.faces).mean_length == FaceLoops.of(start[1]).mean_length


@pytest.mark.parametrize("index", [1, -1])
def test_a_pin_gets_its_pole(index):
    source, start = square()
    pin = zoo.nearest(source[0], source[0].mean(0))
    result = retouch(*source, start, pins={pin: index}, **PLAIN)
    check(source, start, result)
    assert poles_of(result.faces)[zoo.nearest(result.vertices, source[0][pin])] == 4 - index


def test_a_ring_on_a_plain_grid_closes():
    source, start = square(24)
    size = np.ptp(source[0][:, 0])
    ring = circle(source[0].mean(0), 0.13 * size)
    result = retouch(*source, start, guides=[Guide(ring, exact=True)], **PLAIN)
    check(source, start, result)
    assert has_ring(result, ring, size / 60) and (result.kept_faces >= 0).sum() > len(start[1]) / 2


def test_a_loop_beside_a_ring_slides_on_to_it():
    source, start = zoo.cylinder(80, 40), zoo.cylinder(20, 24, quads=True)
    ring = circle(source[0].mean(0) + (0, 0, 0.04), 1, (0.12, 0))
    result = retouch(*source, start, guides=[Guide(ring, exact=True)], **PLAIN)
    check(source, start, result)
    assert len(has_ring(result, ring, 0.04)) == 20 and len(result.faces) == len(start[1])


@pytest.mark.parametrize("weight, least, most", [(0.5, 0.8, 1.25), (1.0, 2, 5), (0.1, 0.3, 0.8)])
def test_a_redo_takes_the_size_of_its_neighbours_or_of_the_density(weight, least, most):
    source, start = square(30)
    centre, radius = source[0].mean(0), 0.22 * np.ptp(source[0][:, 0])
    redo = np.linalg.norm(source[0] - centre, axis=1) < radius
    result = retouch(*source, start, redo=redo, density=np.where(redo, weight, 0.5), **PLAIN)
    check(source, start, result)
    before, after = (
        np.linalg.norm(v[f].mean(1) - centre, axis=1) for v, f in (start, (result.vertices, result.faces))
    )
    assert least < (after < radius).sum() / (before < radius).sum() < most
    assert after[result.kept_faces < 0].max() < radius * (1 + 5 / (0.22 * 30))


def test_a_redo_keeps_the_loops_of_the_whole_mesh_short():
    source, start = remeshed("blob")
    ratios = []
    for number in range(4):
        result = retouch(*source, start, redo=dab(source, start, number, 0.45), **PLAIN)
        check(source, start, result)
        ratios.append(FaceLoops.of(result.faces).mean_length / FaceLoops.of(start[1]).mean_length)
    assert np.median(ratios) < 1.3


def test_a_horn_that_the_quads_lost_comes_back():
    (vertices, faces), start = remeshed("ball")
    vertices, faces = zoo.subdivide(vertices, faces)
    rise = np.exp(-((np.arccos(zoo.unit(vertices)[:, 2].clip(-1, 1)) / 0.2) ** 2))
    source = vertices * (1 + 0.7 * rise[:, None]), faces
    result = retouch(*source, start, redo=rise > 0.02, **PLAIN)
    check(source, start, result)
    assert gaps(source[0], result.vertices, result.faces).max() < 0.1 < 0.6 < gaps(source[0], *start).max()


def test_a_redo_across_creases_keeps_them():
    source, start = remeshed("cube")
    corner = source[0][np.argmax(source[0].sum(1))]
    result = retouch(
        *source, start, redo=np.linalg.norm(source[0] - corner, axis=1) < 0.4 * np.ptp(source[0]), **PLAIN
    )
    check(source, start, result)
    assert result.is_changed and gaps(source[0], result.vertices, result.faces).max() < 1e-6


@pytest.mark.parametrize("control", ["mask", "redo"])
@pytest.mark.parametrize("axes", ["X", "XYZ"])
def test_under_symmetry_both_sides_change_alike(control, axes):
    source, start = remeshed("ball", 1200, axes)
    weights = (
        dab(source, start) if control == "mask" else source[0] @ zoo.unit(np.array([0.2, 0.1, 1])) > 0.85
    )
    result = retouch(*source, start, symmetry=axes, **{control: weights}, **PLAIN)
    # The ball's triangles are not symmetric, so an exact image lies a little off them.
    check(source, start, result, off=1e-3)
    middle = (start[0][:, 0].min() + start[0][:, 0].max()) / 2
    images = result.vertices * (-1, 1, 1) + (2 * middle, 0, 0)
    assert result.is_changed and cKDTree(result.vertices).query(images)[0].max() < 1e-5


def test_relaxing_evens_the_chosen_vertices_and_no_others():
    source, (vertices, faces) = square(10)
    cell, moved = np.ptp(vertices[:, 0]) / 10, vertices.copy()
    chosen = np.abs(vertices - vertices.mean(0)).max(1) < 2.5 * cell
    moved[chosen] += 0.25 * cell * np.random.default_rng(0).uniform(-1, 1, (chosen.sum(), 3))
    points = relaxed(*source, (moved, faces), chosen, **PLAIN)
    assert np.array_equal(points[~chosen], moved[~chosen]) and np.abs(points - vertices).max() < 0.05 * cell


def test_bad_starts_are_refused_with_their_place():
    source, (vertices, faces) = remeshed("ball", 200)
    far = vertices.copy()
    far[7] *= 4
    with pytest.raises(FieldliftError, match="far from the source.*vertex 7") as error:
        retouch(*source, (far, faces), **PLAIN)
    assert error.value.vertices.tolist() == [7]
    with pytest.raises(FieldliftError, match="not a manifold") as error:
        retouch(*source, (vertices, np.r_[faces, faces[5:6]]), **PLAIN)
    assert set(error.value.vertices) == set(faces[5])
    for name, value in {
        "locked": [True],
        "redo": [1.0],
        "redo_faces": "all",
        "dragged": {-1: (0, 0, 0)},
        "variation": -1,
    }.items():
        with pytest.raises(FieldliftError, match=name):
            retouch(*source, (vertices, faces), **{name: value})


def test_cancel_stops_a_retouch():
    source, start = remeshed("blob")
    seen = []
    with pytest.raises(Cancelled):
        retouch(
            *source, start, redo=dab(source, start), cancel=lambda: seen.append(1) or len(seen) > 20, **PLAIN
        )
