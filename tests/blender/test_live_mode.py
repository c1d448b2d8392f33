"""Live mode and the lifetime of a solve. bpy fires no timers, so these tests call the add-on's own."""

import threading

import bpy
import fieldlift
import numpy as np
import pytest
import studio
import zoo
from fieldlift.core import FieldliftError
from fieldlift.scene.data.mesh.canvas import Canvas
from fieldlift.scene.viewport import marks
from fieldlift.scene.work import drawing, jobs, tasks
from fieldlift.scene.work.session import all_sessions, session_of
from studio import ops


def _shown(obj):
    """The indices of the field on screen, counted afresh."""
    field = studio.settle(obj).view.field
    return zoo.recount(studio.positions(obj), studio.faces(obj), field.face_directions)


def _live_blob():
    obj = studio.add(*zoo.blob())
    ops.solve()
    ops.live()
    return obj, _shown(obj)


def _brush(obj, vertex, radius=0.25):
    studio.undoable(ops.brush_mask, points=studio.points([studio.positions(obj)[vertex]]), radius=radius)


def test_a_stroke_moves_the_pole_under_it_and_leaves_distant_ones():
    obj, before = _live_blob()
    stored, pole = studio.directions(obj), np.flatnonzero(before)[0]
    _brush(obj, pole)
    after = _shown(obj)
    assert not after[studio.weights(obj) >= 0.5].any()
    far = np.setdiff1d(np.arange(len(before)), studio.near(obj, pole, 1.2))
    assert np.array_equal(after[far], before[far])
    assert np.array_equal(studio.directions(obj), stored) and session_of(obj).is_previewing


def test_apply_stores_what_is_shown_and_undo_goes_back_step_by_step():
    obj, before = _live_blob()
    bpy.ops.ed.undo_push()
    _brush(obj, np.flatnonzero(before)[0])
    shown = studio.settle(obj).view.field.face_directions
    studio.undoable(ops.apply)
    assert np.allclose(studio.directions(obj), shown, atol=1e-6) and not studio.settle(obj).is_previewing
    bpy.ops.ed.undo()
    obj = bpy.context.object
    assert np.array_equal(studio.poles(obj), before)
    assert np.array_equal(studio.settle(obj).view.field.face_directions, shown)
    bpy.ops.ed.undo()
    assert np.array_equal(_shown(bpy.context.object), before)


def test_the_newest_request_wins():
    obj, before = _live_blob()
    for pole in np.flatnonzero(before)[:4]:
        _brush(obj, pole, 0.2)
        studio.step()
    ops.apply()
    assert not studio.poles(obj)[studio.weights(obj) >= 0.5].any()


def test_every_kind_of_change_is_heard():
    obj = studio.ball()
    ops.live()
    changes = [
        lambda: ops.pin(vertex=200),
        lambda: ops.add_guide(points=studio.points(studio.positions(obj)[[100, 108, 121]])),
        lambda: setattr(obj.fieldlift.guides[0], "strength", 0.5),
        lambda: setattr(obj.fieldlift, "singularity_cost", 0.3),
        lambda: setattr(obj.fieldlift, "use_seams", True) or setattr(obj.data.edges[9], "use_seam", True),
        lambda: studio.paint(obj, range(30)),
        lambda: obj.vertex_groups[0].add([31], 1.0, "REPLACE"),
        lambda: setattr(obj, "scale", (1, 1, 2)),
        lambda: setattr(obj.fieldlift, "degree", 2),
    ]
    seen = [studio.settle(obj).view.source]
    for change in changes:
        change()
        seen.append(studio.settle(obj).view.source)
    assert len(set(seen)) == len(seen) and session_of(obj).view.field.singular_indices.sum() == 4


def test_a_dragged_pole_moves_and_no_other_appears():
    obj, before = _live_blob()
    source = np.flatnonzero(before)[0]
    target = next(one for one in studio.near(obj, source, 0.3) if not before[one])
    ops.move_pole(source=source, target=target)
    after = _shown(obj)
    assert after[target] == before[source] and after[source] == 0
    assert np.abs(after).sum() == np.abs(before).sum()


def test_a_session_at_rest_reads_nothing():
    obj = studio.ball()
    studio.paint(obj, range(50))
    ops.live()
    studio.settle(obj)
    read_at = studio.settle(obj).read_at
    for _ in range(3):
        studio.step()
    assert not session_of(obj).dirty and session_of(obj).read_at == read_at


def test_a_live_error_shows_and_clears():
    obj = studio.ball(only_pins=True)
    ops.pin(vertex=3)
    ops.live()
    assert studio.settle(obj).trouble
    with pytest.raises(RuntimeError, match="8"):
        ops.apply()
    obj.fieldlift.only_pins = False
    assert not studio.settle(obj).trouble and _shown(obj)[3] == 1


def test_leaving_live_mode_shows_the_stored_field_again():
    obj, before = _live_blob()
    _brush(obj, np.flatnonzero(before)[0])
    assert not np.array_equal(_shown(obj), before)
    ops.live(enable=False)
    assert np.array_equal(_shown(obj), before) and session_of(obj).is_out_of_date


@pytest.mark.parametrize("style", ["LINES", "CROSSES"])
def test_the_overlays_lines_follow_the_field_in_the_objects_space(style):
    obj = studio.add(*zoo.grid())
    obj.scale, bpy.context.scene.fieldlift.style = (1, 3, 1), style
    ops.solve()
    lines = studio.settle(obj).view.drawing.lines
    assert len(lines) > 100 and lines.min() > -1e-4 and lines.max() < 1 + 1e-4
    along = np.sort(np.abs(lines[:, 1] - lines[:, 0]), axis=1)
    assert (along[:, 1] <= 0.05 * along[:, 2] + 1e-6).all()


def test_the_masks_outline_runs_where_the_weight_is_a_half():
    obj = studio.add(*zoo.grid(quads=True))
    studio.paint(obj, np.flatnonzero(studio.positions(obj)[:, 0] < 0.35))
    request = session_of(obj).fresh_request()
    outline = marks.mask_outline(*marks.painted_triangles(Canvas(request.shape), 0, request.settings.mask))
    assert np.allclose(outline[..., 0], 0.35) and np.ptp(outline[..., 1], axis=1).sum() == pytest.approx(1)


def _begin_solve():
    obj = studio.ball()
    task = tasks.solve(session_of(obj))
    return obj, task, next(task)


def _finish(task):
    for job in task:
        job.wait()


def test_a_result_follows_its_object_through_renaming_and_duplicating():
    obj, task, _ = _begin_solve()
    bpy.ops.object.duplicate()
    copy = bpy.context.object
    obj.name, copy.name = "Renamed", "Model"
    _finish(task)
    assert studio.poles(obj).sum() == 8 and "fieldlift_direction" not in copy.data.attributes


def test_a_result_is_not_written_on_an_edited_mesh():
    obj, task, _ = _begin_solve()
    obj.data.vertices[0].co.z += 0.1
    with pytest.raises(FieldliftError, match="changed"):
        _finish(task)
    assert "fieldlift_direction" not in obj.data.attributes


@pytest.mark.parametrize("remove", [bpy.ops.object.delete, bpy.ops.wm.read_homefile])
def test_a_result_never_lands_on_another_object_of_the_same_name(remove):
    _, task, _ = _begin_solve()
    remove()
    other = studio.ball()
    with pytest.raises(FieldliftError, match="deleted"):
        _finish(task)
    assert other.name == "Model" and "fieldlift_direction" not in other.data.attributes


def test_cancelling_stops_the_thread_and_writes_nothing():
    obj, task, job = _begin_solve()
    task.close()
    job.wait()
    assert job.fraction < 0.8 and "fieldlift_direction" not in obj.data.attributes


def test_disabling_the_addon_ends_its_threads_and_keeps_the_settings():
    obj = studio.ball(singularity_cost=0.25)
    ops.live()
    studio.step()
    assert jobs.running_count() == 1
    fieldlift.unregister()
    try:
        assert threading.active_count() == 1 and not all_sessions() and not hasattr(obj, "fieldlift")
    finally:
        fieldlift.register()
    assert obj.fieldlift.singularity_cost == 0.25


@pytest.mark.parametrize("quads", [False, True])
def test_a_preview_bends_the_old_lines_along_the_new_field(quads):
    obj = studio.add(*zoo.grid(16, 16, quads), align_boundary=False)
    ops.live()
    session = studio.settle(obj)
    before = session.view.drawing
    ops.add_guide(points=studio.points([(0.1, 0.2, 0), (0.9, 0.65, 0)]))
    field = studio.settle(obj).view.field
    lines = drawing.quick_drawing(session.request.shape, field, before.look, before).lines
    along = lines[:, 1] - lines[:, 0]
    lengths = np.linalg.norm(along, axis=1)
    under = [obj.closest_point_on_mesh(middle)[3] for middle in lines.mean(axis=1)]
    turn = np.angle(((along @ [1, 1j, 0]) / (field.face_directions[under] @ [1, 1j, 0])) ** 4) / 4
    assert np.average(np.abs(np.degrees(turn)), weights=lengths) < 3
    assert lengths.sum() > 0.8 * np.linalg.norm(np.diff(before.lines, axis=1), axis=2).sum()


@pytest.mark.parametrize("is_live", [False, True])
def test_a_task_of_several_stages_writes_nothing_until_its_end(is_live):
    # Undo would crash on anything written earlier, as no undo step holds it.
    obj = studio.ball(target_faces=200)
    ops.live(enable=is_live)
    stages = set()
    for job in tasks.remesh(session_of(obj), hide_source=True):
        assert bpy.data.objects.keys() == ["Model"] and "fieldlift_direction" not in obj.data.attributes
        stages.add(job)
        job.wait()
    assert len(stages) >= 2 and len(bpy.data.objects) == 3 and studio.poles(obj).sum() == 8
