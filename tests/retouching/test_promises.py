"""Each promise is checked on the finished quads of a whole remesh: it holds, or a warning names it."""

from dataclasses import replace

import numpy as np
import pytest
import zoo
from fieldlift.core import Guide, quadrangulate, solve
from fieldlift.core.quads import pipeline
from fieldlift.core.retouching.mending import Mender
from starts import PLAIN, circle, edges_of, folds, has_ring, poles_of, warnings

BALL = zoo.sphere(3000)


def remesh(source, count, **keywords):
    return quadrangulate(solve(*source, target_faces=count, **{**PLAIN, **keywords}), count)


def section(normal, height):
    """Where a plane cuts the ball."""
    frame = np.linalg.svd(zoo.unit(np.array([normal], float)))[2][[1, 2, 0]]
    frame[2] = zoo.unit(np.array(normal, float))
    return circle((0, 0, height), np.sqrt(1 - height**2)) @ frame


@pytest.mark.parametrize("seed", range(3))
def test_a_ring_cut_at_random_closes(seed):
    random = np.random.default_rng(seed)
    ring = section(random.normal(size=3), random.uniform(0, 0.9))
    # Under Automatic the ball is symmetric, and the ring is not.
    quads = remesh(BALL, 500, guides=[Guide(ring, exact=True)], find_symmetry=True)
    assert has_ring(quads, ring, 0.08) and not warnings(quads)


@pytest.mark.parametrize("normal, height", [((1, 0.3, 0.5), 0.2), ((0, 0, 1), 0.38), ((0, 0, 1), 0.55)])
def test_rings_that_cross_or_lie_close_both_close(normal, height):
    rings = section((0, 0, 1), 0.3), section(normal, height)
    quads = remesh(BALL, 500, guides=[Guide(ring, exact=True) for ring in rings])
    assert all(has_ring(quads, ring, 0.05) for ring in rings) and not warnings(quads, "guides")
    if normal[0] and len(quads.faces) > 600:
        pytest.xfail("The fill around a crossing has too many quads, which a warning reports.")
    assert not warnings(quads)


def test_a_ring_with_tight_bends_gets_a_vertex_on_each(monkeypatch):
    def is_followed():
        return has_ring(remesh(source, 250, guides=[Guide(ring, exact=True)]), ring, 0.02)

    source, turns = zoo.grid(60, 60), np.exp(2j * np.pi * (np.arange(201) % 200) / 200)
    ring = np.c_[0.5 + 0.35 * turns.real, 0.5 + 0.09 * turns.imag, np.zeros(201)]
    assert is_followed()
    monkeypatch.setattr(Mender, "follow_strokes", lambda _: None)
    assert not is_followed()


def test_a_pin_that_the_first_quads_lost_is_mended(monkeypatch):
    first = pipeline.quads_of
    monkeypatch.setattr(
        pipeline, "quads_of", lambda sheet, *more: first(sheet.with_data(pinned=False, locked=False), *more)
    )
    quads = remesh(BALL, 500, pins={100: -1, 2000: 1})
    for pin, edges in ((100, 5), (2000, 3)):
        vertex = zoo.nearest(quads.vertices, BALL[0][pin])
        assert (
            poles_of(quads.faces)[vertex] == edges
            and np.linalg.norm(quads.vertices[vertex] - BALL[0][pin]) < 0.04
        )


def test_a_pin_that_no_quads_can_meet_is_named():
    assert "vertex 100 " in warnings(remesh(BALL, 300, pins={100: 2}), "pins")[0]


def test_a_guide_that_fails_blames_no_control_that_is_not_set():
    (warning,) = warnings(
        remesh(BALL, 300, guides=[Guide(section((0, 0, 1), 0.3), exact=True, edges=25)]), "guides"
    )
    assert "in place of 25" in warning and "mask" not in warning and "pins" not in warning


@pytest.mark.parametrize("edges", [24, 36])
def test_a_guide_on_an_open_border_sets_its_number_of_edges(edges):
    source = zoo.cylinder(60, 30)
    top = source[0][:, 2].max()
    quads = remesh(source, 400, guides=[Guide(circle((0, 0, top), 1), exact=True, edges=edges)])
    rim = [edge for edge, uses in edges_of(quads.faces).items() if uses == 1]
    assert sum(quads.vertices[min(edge), 2] > top - 0.01 for edge in rim) == edges
    assert not warnings(quads) and not folds(quads.vertices, quads.faces) and len(poles_of(quads.faces)) <= 8


def test_a_ring_over_a_pinhole_has_its_number_of_edges():
    vertices, faces = zoo.cylinder(48, 40, quads=True)
    middles = vertices[faces].mean(1)
    gone = np.abs(middles[:, 2] - middles[:, 2].mean()).argmin()
    ring = circle((0, 0, middles[gone, 2]), 1)
    quads = remesh(
        (vertices, np.delete(faces, gone, 0)), 300, cleanup=True, guides=[Guide(ring, exact=True, edges=16)]
    )
    assert len(has_ring(quads, ring, 0.1)) == 16


@pytest.mark.parametrize("side", [1, -1])
def test_a_horn_that_symmetry_loses_or_copies_is_named(side):
    way = zoo.unit(np.array([side, 0.0, 1.0]))
    rise = np.exp(-((np.arccos((BALL[0] @ way).clip(-1, 1)) / 0.15) ** 2))
    source = BALL[0] * (1 + 0.5 * rise[:, None]), BALL[1]
    (notice,) = [one for one in remesh(source, 800, symmetry="X").notices if one.kind == "symmetry"]
    assert (
        notice.is_warning
        and (zoo.unit(source[0][notice.vertices]) @ zoo.unit(np.array([-1.0, 0, 1])) > 0.9).all()
    )


def test_a_lost_quad_is_named(monkeypatch):
    first = pipeline.quads_of

    def holed(*arguments):
        quads = first(*arguments)
        return replace(quads, faces=quads.faces[1:], patched=quads.patched[1:])

    monkeypatch.setattr(pipeline, "quads_of", holed)
    assert "holes or handles" in warnings(remesh(BALL, 200))[0]
