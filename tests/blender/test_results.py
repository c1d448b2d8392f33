"""A source and its results: remeshing again, the link between them, and what renders."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from studio import FINISHED, ops


def _remeshed(**settings):
    source = studio.ball(target_faces=150, **settings)
    ops.remesh_selected()
    return source, bpy.context.object


def _meshes():
    return sorted(obj.name for obj in bpy.data.objects if obj.type == "MESH")


def _rendered():
    return [obj.name for obj in bpy.data.objects if not obj.hide_render]


def test_a_finer_result_takes_the_old_ones_place_in_one_undo_step():
    source, quads = _remeshed()
    coarse, quads.name, source.name = len(quads.data.polygons), "Low", "High"
    quads.modifiers.new("Subdivision", "SUBSURF")
    quads.location.x = 3
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="INVERT")
    bpy.ops.object.mode_set(mode="OBJECT")
    source.fieldlift.target_faces = 600
    bpy.ops.ed.undo_push()
    assert studio.undoable(ops.remesh_selected) == FINISHED
    assert _meshes() == ["High", "Low"] and bpy.context.object == quads and len(bpy.data.meshes) == 2
    assert 480 <= len(quads.data.polygons) <= 720 and quads.location.x == 3 and len(quads.modifiers) == 1
    # Quads of the coarse quads would lie further inside the ball.
    assert np.linalg.norm(studio.positions(quads), axis=1).mean() > 0.988
    bpy.ops.ed.undo()
    assert len(bpy.data.objects["Low"].data.polygons) == coarse


def test_remeshing_from_the_source_replaces_the_result_and_follows_an_applied_transform():
    source = studio.ball(target_faces=150)
    source.location = (4, 0, 0)
    ops.remesh_selected()
    quads = bpy.context.object
    ops.back_to_source()
    bpy.ops.object.transform_apply()
    ops.remesh_selected()
    assert bpy.context.object == quads and quads.visible_get() and _rendered() == [quads.name]
    assert quads.location.x == 0 and studio.positions(quads)[:, 0].mean() == pytest.approx(4, abs=0.1)


def _model(quads):
    quads.data.vertices[0].co.x += 0.01


def _weigh(quads):
    quads.vertex_groups.new().add([0], 1.0, "REPLACE")


def _mark(quads):
    quads.data.edges[0].use_seam = True


def _keep(quads):
    quads.fieldlift.keep = True


@pytest.mark.parametrize("change", [_model, _weigh, _mark, _keep])
def test_a_result_that_was_edited_or_kept_stays(change):
    source, quads = _remeshed()
    change(quads)
    before = studio.positions(quads)
    source.fieldlift.target_faces = 300
    ops.remesh_selected()
    assert len(_meshes()) == 3 and np.array_equal(studio.positions(quads), before)
    assert _rendered() == [bpy.context.object.name] != [quads.name] and not quads.visible_get()


def test_a_scripts_remesh_always_makes_a_new_object_of_the_active_one():
    source, first = _remeshed()
    other = studio.ball()
    studio.activate(first)
    other.select_set(True)
    ops.remesh()
    assert len(_meshes()) == 4 and bpy.context.object.fieldlift.source == first.name and other.visible_get()


def test_the_button_solves_again_for_new_settings_unless_the_field_was_steered():
    source, _ = _remeshed()
    ops.back_to_source()
    source.fieldlift.symmetry[0] = True
    ops.remesh_selected()
    ops.back_to_source()
    assert not studio.settle(source).is_out_of_date
    ops.live()
    ops.pin(vertex=100)
    ops.apply()
    ops.live(enable=False)
    chosen = studio.values(source)
    source.fieldlift.singularity_cost = 0.5
    ops.remesh_selected()
    assert np.array_equal(studio.values(source), chosen)


def test_the_button_obeys_a_mask_that_was_painted_after_solving():
    source = studio.ball(target_faces=300)
    ops.solve()
    masked = studio.near(source, np.flatnonzero(studio.poles(source))[0], 0.4)
    studio.paint(source, masked)
    ops.remesh_selected()
    assert not studio.poles(source)[masked].any()


def test_the_link_survives_renaming_duplicating_and_saving(tmp_path):
    source = studio.ball(target_faces=150)
    ops.remesh(hide_source=False)
    bpy.context.object.name = "Low"
    studio.activate(source)
    bpy.ops.object.duplicate()
    source.name, bpy.context.object.name = "Sculpt", "A copy"
    studio.ball()
    for _ in range(2):
        bpy.data.objects["Low"].hide_set(False)
        studio.activate(bpy.data.objects["Low"])
        ops.back_to_source()
        assert bpy.context.object.name == "Sculpt"
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
        bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    studio.activate(bpy.data.objects["A copy"])
    ops.remesh_selected()
    assert bpy.context.object.name == "A copy Quads"


def test_a_render_shows_the_quads_alone_until_back_to_source():
    source = studio.ball(target_faces=150)
    ops.separatrices()
    bpy.data.objects["Model Separatrices"].hide_render = True
    for name in ("Model Quads", "Model Quads.001"):
        ops.remesh()
        assert _rendered() == [name]
        ops.back_to_source()
        assert _rendered() == ["Model", "Model Flow"] and source.visible_get()


def _three_balls():
    balls = [studio.add(*zoo.sphere(400), name=name, target_faces=200) for name in "ABC"]
    balls[1].scale, balls[2].fieldlift.target_faces = (2, 2, 2), 600
    for ball in balls:
        ball.select_set(True)
    bpy.context.view_layer.update()
    return balls


def _counts():
    return [len(bpy.data.objects[f"{name} Quads"].data.polygons) for name in "ABC"]


def test_all_selected_meshes_are_remeshed_in_one_undo_step_with_their_own_or_a_shared_count():
    _three_balls()
    bpy.ops.ed.undo_push()
    studio.undoable(ops.remesh_selected)
    assert np.allclose(_counts(), [200, 200, 600], rtol=0.2) and len(bpy.context.selected_objects) == 3
    bpy.context.scene.fieldlift.share_count = True
    ops.remesh_selected()
    assert np.allclose(_counts(), [100, 400, 100], rtol=0.2) and len(_meshes()) == 6
    bpy.ops.ed.undo()
    assert _meshes() == ["A", "B", "C"]


def test_one_failure_does_not_stop_the_rest(capfd):
    balls = _three_balls()
    balls[2].data.vertices[0].co.x = float("nan")
    assert ops.remesh_selected() == FINISHED
    assert _meshes() == ["A", "A Quads", "B", "B Quads", "C"] and balls[2].visible_get()
    assert "NaN" in str(studio.session_of(balls[2]).trouble)
