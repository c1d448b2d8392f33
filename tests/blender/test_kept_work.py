"""Steered layouts, guides and pins outlast ordinary edits."""

import bmesh
import bpy
import numpy as np
import pytest
import studio
import zoo
from mathutils import Vector
from studio import ops


def _steered(is_applied=True, quads=False, **settings):
    """A layout that no fresh solve gives, as it depends on the order of the strokes."""
    obj = studio.add(*(zoo.torus(quads=True) if quads else zoo.blob(700)), target_faces=300, **settings)
    ops.solve()
    ops.live()
    if quads:
        ops.pin(vertex=100, index=1)
        ops.pin(vertex=300, index=-1)
    for pole in np.flatnonzero(studio.values(obj))[:2]:
        ops.brush_mask(points=studio.points([studio.positions(obj)[pole]]), radius=0.45)
        studio.settle(obj)
    if is_applied:
        ops.apply()
        ops.live(enable=False)
    return obj, _shown(obj)


def _shown(obj):
    field = studio.settle(obj).view.field
    return dict(zip(field.singular_vertices.tolist(), field.singular_indices.tolist(), strict=True))


def _stored(obj):
    return {vertex: index for vertex, index in enumerate(studio.values(obj)) if index}


def _move(obj, positions):
    obj.data.vertices.foreach_set("co", np.ravel(positions))
    obj.data.update()


def _nudge(obj):
    obj.data.vertices[5].co.z += 1e-4


def _sculpt(obj):
    points = studio.positions(obj)
    _move(obj, points * (1 + 0.25 * np.exp(-8 * ((points - points[350]) ** 2).sum(axis=1)))[:, None])


def _twist(obj):
    points = studio.positions(obj)
    flat = (points[:, 0] + 1j * points[:, 1]) * np.exp(0.5j * points[:, 2])
    _move(obj, np.c_[flat.real, flat.imag, points[:, 2]])


def _apply_transform(obj, scale=(1.5, 1.2, 1)):
    obj.location, obj.rotation_euler, obj.scale = (3, 1, 2), (1, 2, 0.5), scale
    bpy.context.view_layer.update()
    world = np.array(obj.matrix_world)
    bpy.ops.object.transform_apply()
    return world


def _apply_mirror(obj):
    return _apply_transform(obj, (-1, 1, 1))


def _set_origin(obj):
    bpy.context.scene.cursor.location = (2, -1, 0.5)
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")
    return np.eye(4)


def _subdivide(obj):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")


def _voxel_remesh(obj, preserve=True):
    obj.data.remesh_voxel_size, obj.data.use_remesh_preserve_attributes = 0.1, preserve
    bpy.ops.object.voxel_remesh()


def _refill(obj):
    """A new face has no direction."""
    mesh = bmesh.new()
    mesh.from_mesh(obj.data)
    corners = list(next(iter(mesh.faces)).verts)
    mesh.faces.remove(next(iter(mesh.faces)))
    bmesh.ops.poke(mesh, faces=[mesh.faces.new(corners)])
    mesh.to_mesh(obj.data)


def _said(obj):
    return [one for one in obj.data.fieldlift.notices if one.kind == "carried"]


@pytest.mark.parametrize("edit", [_nudge, _sculpt, _twist, _apply_transform, _apply_mirror])
def test_a_steered_layout_is_used_after_vertices_have_moved(edit):
    obj, steered = _steered()
    edit(obj)
    (ops.remesh if edit is _nudge else ops.make_uvs)()
    assert _stored(obj) == steered and not _said(obj)
    assert np.array_equal(studio.poles(obj), studio.values(obj))
    obj.hide_set(False)
    studio.activate(obj)
    assert not studio.settle(obj).is_out_of_date
    ops.solve()
    assert _stored(obj) != steered


def test_an_automatic_layout_outlasts_a_stroke():
    obj, steered = _steered(preset="automatic")
    _sculpt(obj)
    ops.remesh_selected()
    assert _stored(obj) == steered


def test_a_layout_on_quads_survives_saving_and_sculpting(tmp_path):
    _, steered = _steered(quads=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    obj = bpy.context.object
    _sculpt(obj)
    ops.make_uvs()
    assert _stored(obj) == steered


@pytest.mark.parametrize("is_applied", [False, True])
def test_live_mode_goes_on_from_the_steered_layout_after_a_stroke(is_applied):
    obj, steered = _steered(is_applied)
    _sculpt(obj)
    ops.live()
    assert _shown(obj) == steered
    pole = next(iter(steered))
    studio.paint(obj, studio.near(obj, pole, 0.2))
    _nudge(obj)
    assert pole not in _shown(obj) and len(_shown(obj).items() & steered.items()) > len(steered) / 2


def test_a_new_setting_is_not_mistaken_for_one_that_the_carried_field_obeys():
    obj, steered = _steered()
    _sculpt(obj)
    obj.fieldlift.singularity_cost = 1.0
    ops.make_uvs()
    assert _stored(obj) == steered and studio.settle(obj).is_out_of_date
    ops.live()
    assert _shown(obj) != steered


@pytest.mark.parametrize(
    "edit, is_applied", [(_subdivide, True), (_voxel_remesh, True), (_voxel_remesh, False), (_refill, True)]
)
def test_a_layout_is_carried_through_a_change_of_topology(edit, is_applied):
    obj, steered = _steered(is_applied)
    before = studio.positions(obj)[list(steered)]
    edit(obj)
    ops.make_uvs()
    after = studio.positions(obj)[list(_stored(obj))]
    assert len(after) == len(before)
    assert np.linalg.norm(before[:, None] - after, axis=2).min(axis=1).max() < 0.15
    (notice,) = _said(obj)
    assert not notice.is_warning


def test_poles_that_were_cut_away_are_counted_and_shown():
    obj, steered = _steered()
    pole = next(iter(steered))
    place, mesh = studio.positions(obj)[pole], bmesh.new()
    mesh.from_mesh(obj.data)
    bmesh.ops.delete(
        mesh, geom=[one for one in mesh.verts if np.linalg.norm(one.co.to_tuple() - place) < 0.4]
    )
    mesh.to_mesh(obj.data)
    ops.make_uvs()
    (notice,) = _said(obj)
    assert notice.is_warning and f"of its {len(steered)} poles could not stay" in notice.message
    assert np.linalg.norm(studio.positions(obj)[list(notice["vertices"])] - place, axis=1).min() < 0.6


def test_a_field_that_an_edit_has_dropped_is_reported():
    obj, _ = _steered()
    _voxel_remesh(obj, preserve=False)
    obj.fieldlift.mask_group = ""
    ops.make_uvs()
    (notice,) = _said(obj)
    assert notice.is_warning and "Preserve Attributes" in notice.message


def test_subdividing_does_not_multiply_a_pin():
    obj = studio.ball()
    ops.pin(vertex=150, index=-1)
    _subdivide(obj)
    assert studio.settle(obj).request.settings.pins == {150: -1}


def _guided():
    obj = studio.ball()
    stroke = np.array([(np.cos(angle), np.sin(angle), 0) for angle in np.linspace(0, 1, 8)])
    ops.add_guide(points=studio.points(stroke))
    return obj, stroke


def _guide_in_world(obj):
    bpy.context.view_layer.update()
    return np.array([obj.matrix_world @ point.co for point in obj.fieldlift.guides[0].points])


@pytest.mark.parametrize("edit", [_apply_transform, _apply_mirror, _set_origin])
def test_guides_stay_on_the_surface_when_the_mesh_is_moved_within_its_object(edit):
    obj, stroke = _guided()
    _subdivide(obj)
    world = edit(obj)
    _subdivide(obj)
    assert np.allclose(_guide_in_world(obj), stroke @ world[:3, :3].T + world[:3, 3], atol=1e-4)
    ops.solve()
    assert not obj.data.fieldlift.notices


def test_guides_go_back_with_undo_and_follow_a_sculpted_surface():
    obj, stroke = _guided()
    obj.location = (3, 0, 0)
    bpy.ops.ed.undo_push()
    studio.undoable(bpy.ops.object.transform_apply)
    bpy.ops.ed.undo()
    obj = bpy.context.object
    assert np.allclose(_guide_in_world(obj), stroke + [3, 0, 0], atol=1e-4)
    points = studio.positions(obj)
    _move(obj, points * (1 + 0.4 * np.exp(-4 * ((points - stroke[3]) ** 2).sum(axis=1)))[:, None])
    for point in _guide_in_world(obj) - [3, 0, 0]:
        assert np.linalg.norm(obj.closest_point_on_mesh(point)[1] - Vector(point)) < 0.03


@pytest.mark.parametrize("is_shown", [False, True])
def test_the_evaluated_copy_of_a_multires_is_of_the_sculpted_level(is_shown):
    obj = studio.add(*zoo.cube(2, quads=True))
    multires = obj.modifiers.new("Multires", "MULTIRES")
    for _ in range(2):
        bpy.ops.object.multires_subdivide(modifier="Multires")
    multires.levels, multires.show_viewport = 0, is_shown
    ops.copy_evaluated()
    assert len(bpy.context.object.data.polygons) == 24 * 16
    assert (multires.levels, multires.show_viewport) == (0, is_shown)
