"""Preview Quads. bpy fires no timers, so these tests call the add-on's own."""

import threading

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.work import jobs, previews
from fieldlift.scene.work.session import session_of
from studio import ops, previewed


@pytest.fixture
def calls(monkeypatch):
    """The counts that the real remesher was called with. While `gate` is shut, it waits after its grid."""

    class Calls(list):
        gate = threading.Event()

    def counted(field, count, preview=None, **keywords):
        def show(grid):
            preview(grid)
            while not (calls.gate.wait(0.002) or keywords["cancel"].is_set()):
                pass

        calls.append(count)
        return quadrangulate(field, count, preview=preview and show, **keywords)

    calls, quadrangulate = Calls(), previews.quadrangulate
    calls.gate.set()
    monkeypatch.setattr(previews, "quadrangulate", counted)
    return calls


@pytest.fixture
def ball(calls):
    obj = studio.ball(target_faces=150)
    bpy.context.scene.fieldlift.preview_quads = True
    ops.live()
    return obj


def mask_a_pole(obj):
    place = session_of(obj).preview.shown.review.pole_places[0]
    studio.undoable(ops.brush_mask, points=studio.points([place]), radius=0.4)


def test_the_grid_lies_on_the_object_until_the_quads_replace_it(ball, calls):
    calls.gate.clear()
    ball.scale = (1, 1, 2)
    grid, session = previewed(ball, "grid"), session_of(ball)
    assert session.view.finished and session.preview.made is None
    assert np.allclose(np.linalg.norm(grid, axis=2), 1, atol=0.05)
    calls.gate.set()
    made = previewed(ball)
    edges = made.review.facets.edges
    assert session.preview.grid is None and len(edges) == 2 * made.figures.faces
    assert np.allclose(np.linalg.norm(edges, axis=2), 1, atol=0.05)


def test_remesh_hands_over_the_shown_quads(ball, calls):
    shown = previewed(ball).quads
    ops.remesh_selected()
    assert calls == [150] and np.array_equal(studio.faces(bpy.context.object), shown.faces)
    assert np.allclose(studio.positions(bpy.context.object), shown.vertices, atol=1e-6)
    assert not session_of(ball).is_out_of_date and studio.poles(ball).sum() == 8


def test_remesh_waits_for_quads_that_are_under_way(ball, calls):
    calls.gate.clear()
    previewed(ball, "grid")
    threading.Timer(0.1, calls.gate.set).start()
    ops.remesh_selected()
    assert calls == [150] and len(bpy.context.object.data.polygons) > 100


@pytest.mark.parametrize("change", ["mask", "count", "density", "shape"])
def test_remesh_never_hands_over_stale_quads(ball, calls, change):
    shown = previewed(ball).quads
    if change == "mask":
        mask_a_pole(ball)
    elif change == "count":
        ball.fieldlift.target_faces = 250
    elif change == "density":
        ball.vertex_groups.new(name="Fine").add(range(100), 1, "REPLACE")
        ball.fieldlift.density_group = "Fine"
    else:
        ball.data.vertices[0].co *= 1.1
    ops.remesh_selected()
    # A stroke is retouched, and the rest starts over.
    assert len(calls) == 1 + (change in ("count", "shape"))
    assert not np.array_equal(studio.positions(bpy.context.object), np.float32(shown.vertices))


def test_a_newer_count_cancels_the_work(ball, calls):
    calls.gate.clear()
    older = previewed(ball, "job")
    ball.fieldlift.target_faces = 200
    studio.step()
    older.wait(30)
    assert older.done
    calls.gate.set()
    assert previewed(ball).figures.faces > 175


def test_the_quads_stay_while_a_stroke_is_retouched_and_undo_brings_them_back(ball, calls):
    first = previewed(ball)
    bpy.ops.ed.undo_push()
    mask_a_pole(ball)
    session_of(ball).fresh_request()
    studio.step()
    assert session_of(ball).preview.shown is not None
    poles, masked = previewed(ball).review.pole_places, studio.positions(ball)[studio.weights(ball) == 1]
    assert np.linalg.norm(poles[:, None] - masked, axis=2).min() > 0.05
    bpy.ops.ed.undo()
    assert previewed(bpy.context.object) is first and len(calls) == 1


def test_solve_starts_over(ball, calls):
    previewed(ball)
    ops.solve()
    previewed(ball)
    assert len(calls) == 2


def test_turning_it_off_stops_the_work(ball, calls):
    calls.gate.clear()
    job = previewed(ball, "job")
    bpy.context.scene.fieldlift.preview_quads = False
    session = studio.settle(ball)
    job.wait(30)
    assert session.preview.grid is None and jobs.running_count() == 0
    assert not studio.settle(ball).view.drawing.look.is_hurried


def test_a_field_that_makes_no_quads_says_why_and_is_still_shown(calls):
    obj = studio.add(*zoo.disk(), degree=6)
    bpy.context.scene.fieldlift.preview_quads = True
    ops.live()
    assert "degree 6" in str(previewed(obj, "error"))
    assert studio.settle(obj).view.field.degree == 6 and len(calls) == 1


def test_a_result_previews_no_quads_until_it_is_its_own_source(ball):
    ops.remesh_selected()
    result = bpy.context.object
    ops.live()
    assert not studio.settle(result).preview.is_on
    ops.detach()
    shown = previewed(result).quads
    ops.remesh_selected()
    assert np.array_equal(studio.faces(bpy.context.object), shown.faces)
