"""What is drawn as an exact guide comes back as an edge loop. The loops are walked here as Alt-click does."""

from collections import defaultdict

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, FieldliftError, Guide, quadrangulate, solve
from test_quadrangulate import gaps, poles_of

COUNT = 500
# The side of a quad on the unit sphere.
QUAD = np.sqrt(4 * np.pi / COUNT)


def circle(axis, opening, count=60):
    """Closed, on the unit sphere."""
    axis = zoo.unit(np.array(axis, float))
    first = zoo.unit(np.cross(axis, [0.3, 0.5, 0.81]))
    turns = 2 * np.pi * (np.arange(count + 1)[:, None] % count) / count
    rim = np.cos(turns) * first + np.sin(turns) * np.cross(axis, first)
    return np.cos(opening) * axis + np.sin(opening) * rim


def remeshed(mesh, guides, **settings):
    # A set resolution would also take away Automatic's N.
    usual = {"target_faces": COUNT, "resolution": 600, "fiber_samples": 8, "find_symmetry": False}
    settings = usual | settings
    field = solve(*mesh, **PRESETS["automatic"] | settings, guides=guides)
    return field, quadrangulate(field, COUNT)


def clicked(quads, stroke):
    """The vertices of the edge loop through the middle of a stroke, and whether it closes."""
    beside = defaultdict(lambda: defaultdict(set))
    for quad in quads.faces.tolist():
        for before, vertex, after in zip(np.roll(quad, 1), quad, np.roll(quad, -1), strict=True):
            beside[vertex][before].add(after)
            beside[vertex][after].add(before)
    edges = np.c_[quads.faces.ravel(), np.roll(quads.faces, -1, 1).ravel()]
    dense = np.linspace(stroke[:-1], stroke[1:], 20, axis=1).reshape(-1, 3)
    ends = quads.vertices[edges]
    aside = gaps(quads.vertices, dense).min(1)[edges].sum(1)
    walk = edges[
        (4 * aside + np.linalg.norm(ends.mean(1) - dense[len(dense) // 2], axis=1)).argmin()
    ].tolist()
    for _ in range(2):
        while len(around := beside[walk[-1]]) == 4 and all(len(pair) == 2 for pair in around.values()):
            walk += set(around) - around[walk[-2]] - {walk[-2]}
            if walk[-2:] == walk[:2]:
                return quads.vertices[walk[:-2]], True
        walk.reverse()
    return quads.vertices[walk], False


def assert_ring(quads, stroke, edges=None):
    ring, closes = clicked(quads, stroke)
    assert closes and gaps(ring, stroke).min(1).max() < QUAD / 2
    assert edges in (None, len(ring))


def warnings_of(quads):
    return [notice.message for notice in quads.notices if notice.is_warning]


def test_a_closed_stroke_is_a_closed_loop_and_the_field_has_its_poles():
    """A disk whose rim is an edge loop holds a whole turn, by Poincaré and Hopf."""
    (vertices, faces), stroke = zoo.sphere(1500), circle([1, 2, 3], 0.6)
    field, quads = remeshed((vertices, faces), [Guide(stroke, exact=True)])
    assert_ring(quads, stroke)
    inside = vertices[field.singular_vertices] @ zoo.unit(np.array([1.0, 2, 3])) > np.cos(0.6)
    assert field.singular_indices[inside].sum() == 4 and not warnings_of(quads)


def test_loops_may_cross_and_lie_closer_than_a_quad():
    strokes = [circle([0, 0, 1], 1.5), circle([0, 0, 1], 1.5 + QUAD / 2), circle([1, 0.2, 0.1], 1.4)]
    quads = remeshed(zoo.sphere(1500), [Guide(stroke, exact=True) for stroke in strokes])[1]
    for stroke in strokes:
        assert_ring(quads, stroke)
    heights = [clicked(quads, stroke)[0][:, 2].mean() for stroke in strokes[:2]]
    assert heights[0] - heights[1] == pytest.approx(QUAD / 2, 0.3) and not warnings_of(quads)


@pytest.mark.parametrize("edges", [13, 30])
def test_a_slanted_ring_has_the_edges_that_were_asked_for(edges):
    vertices, faces = zoo.cylinder(24, 8, 4.0)
    stroke = circle([0, 0, 1], np.pi / 2)
    stroke[:, 2] = vertices[:, 2].mean() + 0.3 * stroke[:, 0]
    quads = remeshed((vertices, faces), [Guide(stroke, exact=True, edges=edges)])[1]
    assert_ring(quads, stroke, edges)


def test_a_count_that_no_quads_can_have_is_named_and_the_rest_hold():
    """Quads that fill a disk have an even number of edges round them."""
    strokes = circle([0, 0.1, 1], 0.7), circle([0.2, 0, -1], 0.7)
    guides = [Guide(strokes[0], exact=True, edges=24), Guide(strokes[1], exact=True, edges=21)]
    quads = remeshed(zoo.sphere(1500), [*guides, Guide(strokes[0] + 5, exact=True)])[1]
    assert_ring(quads, strokes[0], 24)
    assert_ring(quads, strokes[1])
    first, second = warnings_of(quads)
    assert first.startswith("Guide 1 has") and "in place of 21" in first and second.startswith("Guide 2 does")


def test_an_open_stroke_is_a_chain_of_edges_with_no_pole():
    stroke = circle([1, 1, 0.4], 1.0)[:25]
    quads = remeshed(zoo.sphere(1500), [Guide(stroke, exact=True, edges=14)])[1]
    chain = clicked(quads, stroke)[0]
    assert gaps(stroke, chain).min(1).max() < 0.75 * QUAD and not warnings_of(quads)
    assert gaps(poles_of(quads)[0], stroke).min() > QUAD / 4


def test_a_ring_needs_no_edge_of_the_input():
    vertices, faces = zoo.cube(1)
    stroke = circle([0, 0, 1], np.pi / 2) * 0.3 * np.ptp(vertices) + [*vertices.mean(0)[:2], vertices.max()]
    assert_ring(remeshed((vertices, faces), [Guide(stroke, exact=True)])[1], stroke)


def test_under_symmetry_a_guide_counts_on_both_sides():
    eye, mouth = circle([-0.7, -1, 0.6], 0.3), circle([0.02, -1, -0.7], 0.45)
    guides = [Guide(eye, exact=True), Guide(mouth, exact=True, edges=20)]
    quads = remeshed(zoo.sphere(2500), guides, symmetry="X")[1]
    for stroke, edges in ((eye, None), (eye * [-1, 1, 1], None), (mouth, 20)):
        assert_ring(quads, stroke, edges)
    assert not warnings_of(quads)


def test_the_poles_that_a_loop_brings_keep_out_of_the_mask():
    (vertices, faces), stroke = zoo.sphere(2500), circle([0, 0, 1], 0.7)
    mask = np.abs(np.arccos(vertices[:, 2]) - 0.7) < 0.3
    field, quads = remeshed((vertices, faces), [Guide(stroke, exact=True)], mask=mask)
    assert_ring(quads, stroke)
    assert field.mask_holds and not mask[gaps(poles_of(quads)[0], vertices).argmin(1)].any()


@pytest.mark.parametrize(
    "points", [np.zeros((0, 3)), [[0, 0, 1]], [[0, 0, 1]] * 5, [[0, 0, 1], [1e-4, 0, 1]]]
)
def test_a_stroke_of_no_length_does_no_harm(points):
    quads = remeshed(zoo.sphere(300), [Guide(points, exact=True)], adaptivity=0)[1]
    assert abs(len(quads.faces) / COUNT - 1) < 0.2 and len(poles_of(quads)[0]) < 16


@pytest.mark.parametrize("edges", [0, 2.5, "8", True, 10**6])
def test_a_bad_count_of_edges_is_named(edges):
    with pytest.raises(FieldliftError, match="Guide 0 must have from 1 to"):
        solve(*zoo.disk(), guides=[Guide([[0, 0, 0], [0.5, 0, 0]], exact=True, edges=edges)])
