"""Retouch, Redo Selected, Lock, Relax and Fill, as an artist uses them."""

import bpy
import numpy as np
import patches
import pytest
import studio
import zoo
from fieldlift.scene.work import session as sessions
from patches import assert_kept, middles, picture
from retouches import (
    assert_closed,
    leave_edit_mode,
    mask_round,
    on_top,
    places,
    poles,
    remeshed_ball,
    rings,
    select,
)
from studio import FINISHED, ops
from test_saved_files import FIXTURES


def move_aside(source, result):
    result.location, result.rotation_euler, result.scale = (5, 1, 0), (1, 2, 3), (2, 1, -3)


def move_both(source, result):
    for obj in (source, result):
        obj.location, obj.rotation_euler, obj.scale = (5, 1, 0), (1, 2, 3), (2, 2.2, -2)


def move_both_and_apply(source, result):
    move_both(source, result)
    bpy.ops.object.transform_apply()


@pytest.mark.parametrize("change", [None, move_aside, move_both, move_both_and_apply])
def test_a_dab_of_the_mask_moves_a_pole_and_leaves_the_far_side(change):
    source, result = remeshed_ball()
    pole = poles(result)[0]
    if change:
        change(source, result)
    bpy.context.view_layer.update()
    back = np.array(source.matrix_world.inverted()) if change is move_both_and_apply else np.eye(4)

    def on_ball(points):
        return points @ back[:3, :3].T + back[:3, 3]

    patches.add_noisy_data(result)
    before = picture(result)
    mask_round(source, pole)
    assert ops.retouch() == FINISHED and bpy.context.object == result
    assert np.linalg.norm(on_ball(poles(result)) - pole, axis=1).min() > 0.17
    assert np.abs(np.linalg.norm(on_ball(studio.positions(result)), axis=1) - 1).max() < 0.03
    after = picture(result)
    assert_kept(before, after, lambda points: on_ball(points) @ pole < -0.3)
    assert_closed(result.data)
    assert ops.retouch() == FINISHED and picture(result) == after


def test_a_source_is_read_again_only_after_it_has_changed(monkeypatch):
    source, _ = remeshed_ball(150)
    ops.retouch()
    reads, read = [], sessions.read_request
    monkeypatch.setattr(sessions, "read_request", lambda obj: reads.append(obj.name) or read(obj))
    ops.retouch()
    assert reads == []
    for change in (
        lambda: studio.paint(source, [3]),
        lambda: studio.paint(source, [4]),
        lambda: setattr(source.fieldlift, "mask_mode", "soft"),
        lambda: source.data.vertices.foreach_set("co", 1.001 * studio.positions(source).ravel()),
    ):
        change()
        ops.retouch()
        assert reads.pop() == source.name and not reads


@pytest.mark.parametrize("where", ["disabled", "excluded"])
def test_a_change_is_seen_on_a_source_that_blender_does_not_evaluate(where):
    source, result = remeshed_ball()
    if where == "disabled":
        source.hide_viewport = True
    else:
        shelf = bpy.data.collections.new("Shelf")
        bpy.context.scene.collection.children.link(shelf)
        bpy.context.scene.collection.objects.unlink(source)
        shelf.objects.link(source)
        bpy.context.view_layer.layer_collection.children["Shelf"].exclude = True
    ops.retouch()
    pole = poles(result)[0]
    mask_round(source, pole)
    ops.retouch()
    assert np.linalg.norm(poles(result) - pole, axis=1).min() > 0.17


def test_one_undo_takes_back_finer_on_the_result_and_on_the_source():
    _, result = remeshed_ball()
    before = picture(result)
    bpy.ops.ed.undo_push()
    select(result, on_top(result))
    bpy.ops.ed.undo_push()
    studio.undoable(ops.redo_selected, size="FINER")
    assert bpy.data.objects["Model"].fieldlift.density_group
    bpy.ops.ed.undo()
    leave_edit_mode()
    assert picture(bpy.context.object).keys() == before.keys()
    assert (
        not bpy.data.objects["Model"].fieldlift.density_group and not bpy.data.objects["Model"].vertex_groups
    )


def test_next_fill_steps_through_fills_of_one_region_and_back():
    _, result = remeshed_ball()
    outside, fills = rings(result, ~on_top(result, 0)), []
    select(result, on_top(result, 0.5))
    for action in (ops.redo_selected, ops.next_fill, ops.next_fill, lambda: ops.next_fill(step=-2)):
        assert action() == FINISHED
        result.update_from_editmode()
        fills.append(places(result))
        assert outside <= rings(result)
        assert_closed(result.data)
    assert fills[0] != fills[1] != fills[2] != fills[0] == fills[3]


def test_remesh_again_copies_a_locked_result_that_is_to_be_kept():
    source, result = remeshed_ball(200)
    locked = rings(result, on_top(result))
    select(result, on_top(result))
    ops.lock()
    leave_edit_mode()
    before, result.fieldlift.keep, source.fieldlift.target_faces = picture(result), True, 400
    ops.remesh_selected()
    new = bpy.context.object
    assert picture(result) == before and not result.visible_get()
    assert new != result and locked <= rings(new) and len(new.data.polygons) > len(result.data.polygons)


def test_previewed_quads_are_handed_over_beside_a_locked_result():
    source, result = remeshed_ball(150)
    ops.lock()
    before = picture(result)
    ops.back_to_source()
    source.fieldlift.target_faces, bpy.context.scene.fieldlift.preview_quads = 200, True
    ops.live()
    shown = studio.previewed(source).quads
    ops.remesh_selected()
    assert np.allclose(studio.positions(bpy.context.object), shown.vertices, atol=1e-6)
    assert picture(result) == before


def test_relax_and_redo_follow_a_source_that_was_sculpted_since():
    source, result = remeshed_ball()
    for name in ("Basis", "Out"):
        key = result.shape_key_add(name=name)
    key.points.foreach_set("co", (studio.positions(result) + [1, 0, 0]).ravel())
    source.data.vertices.foreach_set("co", 1.06 * studio.positions(source).ravel())
    source.data.update()
    waist = rings(result, np.abs(middles(result)[:, 2]) < 0.1)
    for action, side in ((ops.relax, 1), (ops.redo_selected, -1)):
        select(result, side * middles(result)[:, 2] > 0.55)
        assert action() == FINISHED
        leave_edit_mode()
        points = studio.positions(result)
        assert np.allclose(np.linalg.norm(points[side * points[:, 2] > 0.85], axis=1), 1.06, atol=0.015)
        assert np.allclose(
            [one.co for one in result.data.shape_keys.key_blocks["Out"].points], points + [1, 0, 0], atol=1e-5
        )
    assert waist <= rings(result)


def handmade_cap(keep):
    """A part of a cube that is blown up into a ball of radius 2 at (3, 0, 0), in the world's space."""
    source = studio.add(*zoo.sphere(1500), name="Sculpt")
    source.location, source.scale = (3, 0, 0), (2, 2, 2)
    vertices, faces = zoo.cube(8, quads=True)
    faces = faces[keep(vertices[faces].mean(axis=1))]
    used, faces = np.unique(faces, return_inverse=True)
    own = studio.add(2 * zoo.unit(vertices[used]), faces.reshape(-1, 4), name="Mine", preset=None)
    own.location = 3, 0, 0
    return source, own


def test_fill_welds_the_rest_of_the_source_to_a_handmade_part_with_its_data():
    source, own = handmade_cap(lambda points: points[:, 2] > 0.5)
    for obj, radius in ((source, 1), (own, 2)):
        group = obj.vertex_groups.new(name="Bone")
        for vertex in obj.data.vertices:
            group.add([vertex.index], 0.5 + 0.4 * vertex.co.z / radius, "REPLACE")
    assert not ops.fill.poll()
    source.select_set(True)
    assert ops.set_source() == FINISHED and patches.read(own, "fieldlift_lock").all()
    before = picture(own)
    ops.retouch()
    assert picture(own) == before and source.visible_get()
    assert ops.fill() == FINISHED and not source.visible_get()
    assert_kept(before, picture(own), lambda points: np.ones(1, bool))
    assert_closed(own.data)
    points = studio.positions(own)
    assert np.allclose(np.linalg.norm(points, axis=1), 2, atol=0.05) and points[:, 2].min() < -1.9
    assert np.allclose(studio.weights(own, "Bone"), 0.5 + 0.2 * points[:, 2], atol=0.01)


def test_fill_covers_only_its_own_side_for_a_mirrored_half():
    _, own = handmade_cap(lambda points: (points[:, 2] > 0.5) & (points[:, 0] < 0))
    own.modifiers.new("Mirror", "MIRROR")
    ops.set_source(source="Sculpt")
    before = rings(own)
    assert ops.fill() == FINISHED
    assert before <= rings(own) and studio.positions(own)[:, 0].max() == 0
    assert_closed(studio.shown(own).data)


def test_a_mirrored_half_stays_whole_through_redo_and_relax():
    vertices, faces = zoo.cube(16)
    source = studio.add(zoo.unit(vertices), faces[vertices[faces][..., 0].mean(axis=1) > 0], target_faces=250)
    source.modifiers.new("Mirror", "MIRROR")
    result = studio.remeshed()
    for action in (ops.redo_selected, ops.relax):
        before = places(result)
        select(result, on_top(result, 0.4))
        action()
        leave_edit_mode()
        assert places(result) != before
        assert_closed(studio.shown(result).data)


def test_bad_requests_name_their_cause():
    source, own = handmade_cap(lambda points: points[:, 2] > 0.5)
    for name, words in (("Nothing", "no object"), ("", "Select the source"), ("Mine", "itself")):
        with pytest.raises(RuntimeError, match=words):
            ops.set_source(source=name)
    ops.set_source(source="Sculpt")
    assert not ops.redo_selected.poll()
    select(own, on_top(own))
    with pytest.raises(RuntimeError, match="not locked"):
        ops.redo_selected()
    leave_edit_mode()
    bpy.data.objects.remove(source)
    with pytest.raises(RuntimeError, match="was deleted"):
        ops.fill()


@pytest.mark.parametrize("version", [1, 2])
def test_a_result_of_an_earlier_format_can_be_retouched(version):
    bpy.ops.wm.open_mainfile(filepath=str(FIXTURES / f"format-{version}-remeshed.blend"), load_ui=False)
    source, result = bpy.data.objects["Model"], bpy.data.objects["Model Quads"]
    studio.activate(result)
    pole = poles(result)[0]
    select(result, middles(result) @ pole < 0)
    ops.lock()
    leave_edit_mode()
    before = picture(result)
    mask_round(source, pole)
    assert ops.retouch() == FINISHED
    assert np.linalg.norm(poles(result) - pole, axis=1).min() > 0.12
    assert_kept(before, picture(result), lambda points: points @ pole < -0.3)
    assert_closed(result.data)


def test_a_result_with_triangles_and_ngons_takes_every_tool():
    _, result = remeshed_ball(150)
    for side, edit in ((1, bpy.ops.mesh.poke), (-1, bpy.ops.mesh.dissolve_faces)):
        select(result, side * middles(result)[:, 2] > 0.9)
        edit()
        leave_edit_mode()
    others = rings(result, [len(face.vertices) != 4 for face in result.data.polygons])
    assert min(map(len, others)) == 3 and max(map(len, others)) > 4
    select(result, middles(result)[:, 0] > 0.75)
    ops.redo_selected()
    ops.relax()
    leave_edit_mode()
    assert others <= rings(result)
    bpy.context.scene.fieldlift.bake_size = 64
    assert ops.bake() == ops.keep_detail(levels=2) == FINISHED
    assert np.allclose(np.linalg.norm(studio.evaluated(result), axis=1), 1, atol=0.02)
