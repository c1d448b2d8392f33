"""A retouch keeps the object and its data. The fills are built by hand, so the right values are known."""

import bmesh
import bpy
import numpy as np
import patches
import pytest
import studio
from fieldlift.core import FieldliftError
from fieldlift.core.retouching import Retouched
from fieldlift.core.support.progress import SILENT
from fieldlift.scene.data.outputs.carry.layers import Layers
from fieldlift.scene.data.outputs.quads import write_quads
from fieldlift.scene.work.session import session_of
from fieldlift.scene.work.tasks.patching import Pair
from patches import CELLS, assert_kept, assert_smooth, is_outside, picture, read, refill

MIDDLE = (CELLS + 1) * 6 + 5


@pytest.fixture
def result():
    result = patches.flat_pair()[1]
    patches.add_smooth_data(result)
    return result


def is_new(obj, report):
    return np.isin(np.arange(len(obj.data.polygons)), report.changed_faces)


def delete_faces(obj, chosen):
    edited = bmesh.new()
    edited.from_mesh(obj.data)
    bmesh.ops.delete(edited, geom=[face for face in edited.faces if chosen[face.index]], context="FACES")
    edited.to_mesh(obj.data)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "WEIGHT_PAINT", "SCULPT"])
def test_all_data_outside_stays_to_the_bit_and_carries_on_inside(result, mode):
    patches.add_noisy_data(result)
    bpy.ops.object.mode_set(mode="EDIT")
    edited = bmesh.from_edit_mesh(result.data)
    faces = list(edited.faces)
    for face in faces:
        face.select_set(False)
    faces[0].hide_set(True)
    faces[-1].select_set(True)
    bpy.ops.object.mode_set(mode="OBJECT")
    before, mesh = picture(result), result.data
    bpy.ops.object.mode_set(mode=mode)
    report = refill(result, shapes="mixed")
    assert result.mode == mode and result.data == mesh
    bpy.ops.object.mode_set(mode="OBJECT")
    after = picture(result)
    assert_kept(
        before,
        after,
        lambda points: is_outside(points, 3.01, 8.99) & is_outside(points.mean(0)[None], 3.01, 8.99),
    )
    assert_smooth(result)
    assert np.array_equal(is_new(result, report), ~is_outside(patches.middles(result)))
    assert sorted({len(face.vertices) for face in mesh.polygons}) == [3, 4, 6]
    assert not mesh.validate() and len(mesh.vertices) - len(mesh.edges) + len(mesh.polygons) == 1


def test_uvs_meet_exactly_at_the_border_and_part_only_at_a_marked_seam(result):
    uvs = read(result, "UV")
    result.data.uv_layers["UV"].uv.foreach_set("vector", (uvs + 0.02 * np.sin(9 * uvs[:, ::-1])).ravel())
    refill(result, jitter=0.45)
    edited = bmesh.new()
    edited.from_mesh(result.data)
    layer = edited.loops.layers.uv["UV"]
    for edge in (one for one in edited.edges if not one.is_boundary):
        one, other = edge.link_loops
        is_joined = all(
            a[layer].uv[:] == b.link_loop_next[layer].uv[:] for a, b in ((one, other), (other, one))
        )
        assert is_joined == (one.face.material_index == other.face.material_index) == (not edge.seam)


def test_loose_vertices_and_wire_edges_stay(result):
    edited = bmesh.new()
    edited.from_mesh(result.data)
    inner = edited.verts[:][MIDDLE]
    place = tuple(inner.co)
    edited.verts.new((0.5, 0.5, 2))
    edited.edges.new((inner, edited.verts.new((0.5, 0.5, 1))))
    edited.to_mesh(result.data)
    refill(result)
    at = [tuple(one.co) for one in result.data.vertices]
    wires = [{at[end] for end in one.vertices} for one in result.data.edges if one.is_loose]
    assert (0.5, 0.5, 2) in at and wires == [{place, (0.5, 0.5, 1)}]


def test_custom_normals_stay_and_carry_on(result):
    def tilted(points):
        normals = np.c_[points[:, :2] - 0.4, np.ones(len(points))]
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def normals():
        return np.array([one.vector for one in result.data.corner_normals])

    result.data.shade_smooth()
    result.data.normals_split_custom_set(tilted(patches.corner_points(result)).tolist())
    blocks, before = studio.data_blocks(), normals()[is_outside(patches.corner_points(result), 2, 10)]
    refill(result)
    assert np.allclose(normals(), tilted(patches.corner_points(result)), atol=0.01)
    after = normals()[is_outside(patches.corner_points(result), 2, 10)]
    assert np.array_equal(after, before)
    assert not any(edge.use_edge_sharp for edge in result.data.edges)
    assert studio.data_blocks() == blocks
    assert_smooth(result)


def test_shape_keys_keep_their_drivers_and_animation_when_another_than_the_basis_is_edited(result):
    keys = result.data.shape_keys
    lift = keys.key_blocks["Lift"]
    lift.keyframe_insert("value", frame=1)
    lift.driver_add("slider_max").driver.expression = "2"
    action, result.active_shape_key_index = keys.animation_data.action, 1
    bpy.ops.object.mode_set(mode="EDIT")
    refill(result)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert_smooth(result)
    assert result.data.shape_keys == keys and result.active_shape_key_index == 1
    assert keys.animation_data.action == action and len(keys.animation_data.drivers) == 1


def add_followers(result):
    """A hook on the right half, and children on a kept vertex, on a remade one and on three of them."""
    hook = result.modifiers.new("Hook", "HOOK")
    hook.vertex_indices_set(np.flatnonzero(studio.positions(result)[:, 0] > 0.55).tolist())
    for kind, held in (("VERTEX", (160, 0, 0)), ("VERTEX", (MIDDLE, 0, 0)), ("VERTEX_3", (MIDDLE, 84, 96))):
        child = bpy.data.objects.new("Child", None)
        bpy.context.scene.collection.objects.link(child)
        child.parent, child.parent_type, child.parent_vertices, child.location = result, kind, held, (0, 1, 2)


def places_of_children(result):
    bpy.context.view_layer.update()
    return np.array([child.matrix_world for child in result.children])


def test_hooks_and_children_follow_their_vertices(result):
    add_followers(result)
    before = places_of_children(result)
    refill(result)
    assert np.allclose(places_of_children(result), before, atol=1e-5)
    assert np.array_equal(places_of_children(result)[0], before[0])
    held = sorted(result.modifiers["Hook"].vertex_indices)
    assert held == np.flatnonzero(studio.positions(result)[:, 0] > 6.5 / CELLS).tolist()


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "WEIGHT_PAINT"])
def test_one_undo_restores_everything(result, mode):
    def state():
        obj = bpy.data.objects["Quads"]
        bpy.ops.object.mode_set(mode="OBJECT")
        return (
            list(picture(obj).items()),
            list(obj.modifiers[0].vertex_indices),
            places_of_children(obj).tolist(),
        )

    patches.add_noisy_data(result)
    add_followers(result)
    bpy.ops.object.mode_set(mode="EDIT")
    before = state()
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.ed.undo_push()
    refill(result)
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    assert bpy.context.object.mode == mode and state() == before


def test_another_user_of_the_mesh_keeps_it(result):
    twin = result.copy()
    bpy.context.scene.collection.objects.link(twin)
    before = picture(twin)
    report = refill(result)
    assert picture(twin) == before != picture(result) and "mesh of its own" in report.notices[0].message
    assert_smooth(result)


def test_a_bound_modifier_is_named(result):
    shirt = studio.add(*studio.zoo.grid(2, 2), name="Shirt")
    shirt.modifiers.new("Follow", "SURFACE_DEFORM").target = result
    bpy.ops.object.surfacedeform_bind(modifier="Follow")
    studio.activate(result)
    assert '"Follow" on "Shirt"' in refill(result).warnings[0]


def test_multires_is_refused_before_any_harm(result):
    result.modifiers.new("Multires", "MULTIRES")
    before = picture(result)
    with pytest.raises(FieldliftError, match="Multires"):
        refill(result)
    with pytest.raises(RuntimeError, match="Multires"):
        studio.ops.retouch()
    assert picture(result) == before


@pytest.mark.parametrize("holder", ["both", "the result", "both, but they differ"])
def test_a_hole_takes_its_data_from_the_source_or_else_from_its_border(result, holder):
    source = bpy.data.objects["Source"]
    if holder != "the result":
        patches.add_smooth_data(source)
    if holder == "both, but they differ":
        source.data.uv_layers["UV"].uv.foreach_set("vector", (7 - read(source, "UV")).ravel())
        source.data.attributes["heat"].data.foreach_set("value", read(source, "heat") + 3)
        source.data.polygons.foreach_set("material_index", [1] * 800)
    low, high = (3, 9) if holder == "both" else (1, 5)
    delete_faces(result, ~is_outside(patches.middles(result), low, high))
    before = picture(result)
    refill(result, low=low, high=high, jitter=0.3 * (holder == "both"))
    assert_kept(before, picture(result), lambda points: np.ones(1, bool))
    assert_smooth(result)


def test_a_hole_across_a_seam_of_the_result_smears_no_face(result):
    delete_faces(result, ~is_outside(patches.middles(result)))
    refill(result)
    assert studio.uv_stretch(result, "UV").max() < 3


def test_a_region_that_holds_a_hole_takes_from_the_old_quads_and_from_the_source(result):
    source = bpy.data.objects["Source"]
    patches.add_smooth_data(source)
    studio.set_values(source, "label", "INT", "POINT", [2] * len(source.data.vertices))
    delete_faces(result, ~is_outside(patches.middles(result), 4, 8))
    studio.set_values(result, "label", "INT", "POINT", [1] * len(result.data.vertices))
    refill(result, low=2, high=10, jitter=0)
    assert np.array_equal(read(result, "label") == 1, is_outside(studio.positions(result), 4.1, 7.9))
    assert_smooth(result)


def edit_vertex(obj):
    obj.data.vertices[0].co.z += 0.1


MISHAPS = {
    "edited": lambda source, result: result.data.shape_keys.reference_key.points[0].co.__setitem__(2, 0.1),
    "locked": lambda source, result: studio.ops.lock(),
    "detached": lambda source, result: studio.ops.detach(),
    "deleted": lambda source, result: bpy.data.objects.remove(result),
    "source deleted": lambda source, result: bpy.data.objects.remove(source),
    "source sculpted": lambda source, result: edit_vertex(source),
    "source masked": lambda source, result: studio.paint(source, [5]),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_stale_patch_is_not_written(result, mishap):
    mesh, steps = result.data, patches.task(result)
    before = [tuple(one.co) for one in mesh.vertices]
    next(steps).wait()
    MISHAPS[mishap](bpy.data.objects["Source"], result)
    with pytest.raises(FieldliftError, match="changed while|was deleted"):
        patches.finish(steps)
    assert [tuple(one.co) for one in mesh.vertices] == before


def test_renaming_and_painting_meanwhile_do_no_harm(result):
    steps = patches.task(result)
    next(steps).wait()
    result.name, bpy.data.objects["Source"].name = "Other", "Another"
    result.vertex_groups.new(name="Late").add(range(len(result.data.vertices)), 0.25, "REPLACE")
    assert len(patches.finish(steps).changed_faces) == 36
    assert np.allclose(studio.weights(result, "Late"), 0.25)


def test_remesh_can_write_faces_that_are_not_quads(result):
    source = bpy.data.objects["Source"]
    patches.add_smooth_data(source)
    pair = Pair.read(session_of(result))
    patch, request = patches.refilled(pair, shapes="mixed"), pair.request
    faces = [one.tolist() for one in np.split(patch.polygons.corners, patch.polygons.starts[1:])]
    made = Retouched(
        patch.positions.astype(float),
        faces,
        patch.source_faces,
        (),
        patch.source_corners,
        patch.source_weights,
        np.zeros(len(faces), bool),
        patch.polygons,
        patch.kept_vertices,
        patch.kept_faces,
        True,
    )
    layers = Layers.read(source.data, request.shape).carried(request, made, SILENT)
    written = write_quads(source, request.shape, made, layers, hide_source=False)
    assert [list(face.vertices) for face in written.data.polygons] == faces
    assert_smooth(written)
