"""The meshes, transforms, modes and mishaps that artists bring."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.core.support import limits
from fieldlift.scene.work.session import session_of
from studio import FINISHED, ops


def test_suzanne_gets_a_direction_in_every_polygon_and_eye():
    bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    ops.solve()
    arms, normals = studio.directions(obj), np.array([face.normal for face in obj.data.polygons])
    assert np.allclose(np.linalg.norm(arms, axis=1), 1, atol=1e-5)
    assert np.abs((arms * normals).sum(axis=1)).max() < 1e-3


def test_loose_vertices_and_wires_are_ignored():
    vertices, faces = zoo.sphere(400)
    obj = studio.add([*vertices, (3, 0, 0), (4, 0, 0), (5, 0, 0)], faces, edges=[(400, 401), (0, 400)])
    ops.solve()
    assert studio.values(obj)[:400].sum() == 8 and not studio.values(obj)[400:].any()


def test_a_repair_is_reported_and_its_button_selects_it():
    vertices, faces = zoo.sphere(400)
    ends = faces[0, :2]
    obj = studio.add([*vertices, 1.3 * vertices[ends[0]]], [*faces, (*ends, 400)])
    ops.solve()
    (number,) = [number for number, one in enumerate(obj.data.fieldlift.notices) if one.kind == "repair"]
    ops.select_notice(index=number)
    assert obj.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert {vertex.index for vertex in obj.data.vertices if vertex.select} == set(ends)


def _blob_field(**transform):
    obj = studio.add(*zoo.blob(500))
    for name, value in transform.items():
        setattr(obj, name, value)
    ops.solve()
    return obj


def test_position_rotation_size_and_reflection_leave_the_field_alone():
    plain = _blob_field()
    for transform in (
        {"location": (1e4, 0, 0), "rotation_euler": (1, 2, 3), "scale": (0.001,) * 3},
        {"scale": (-1000, 1000, 1000)},
    ):
        assert np.array_equal(studio.directions(_blob_field(**transform)), studio.directions(plain))


def test_an_uneven_scale_gives_the_field_of_the_shape_on_screen():
    # A sheared square: only in the shape on screen are its borders at right angles.
    vertices, faces = zoo.grid()
    turned = vertices @ [[0.8, 0.6, 0], [-0.6, 0.8, 0], [0, 0, 1]]
    obj = studio.add(turned / [1, 2, 3], faces)
    obj.scale = (1, 2, 3)
    ops.solve()
    side = np.tile([0.8, 0.6, 0], (len(faces), 1))
    assert zoo.degrees_between(turned, faces, studio.directions(obj) * [1, 2, 3], side).max() < 1


def test_a_mirror_modifier_gets_a_field_that_meets_the_plane():
    vertices, faces = zoo.cap(7, np.pi / 2)
    vertices = vertices[:, [2, 0, 1]].round(7)
    obj = studio.add(vertices, faces, align_boundary=False)
    obj.modifiers.new("Mirror", "MIRROR")
    ops.solve()
    on_plane = vertices[faces, 0] == 0
    beside = np.flatnonzero(on_plane.sum(axis=1) == 2)
    along = np.diff(vertices[faces[beside][on_plane[beside]]].reshape(-1, 2, 3), axis=1)[:, 0]
    assert zoo.degrees_between(vertices, faces[beside], studio.directions(obj)[beside], along).max() < 1
    assert [modifier.type for modifier in obj.children[0].modifiers] == ["MIRROR"]


def test_modifiers_and_shape_keys_count_only_on_an_evaluated_copy():
    obj = studio.add(*zoo.cube(3, quads=True), singularity_cost=0.3)
    obj.shape_key_add()
    key = obj.shape_key_add()
    key.points.foreach_set("co", (2 * studio.positions(obj)).ravel())
    key.value = 1
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 2
    studio.paint(obj, [5])
    ops.pin(vertex=0)
    ops.add_guide(points=studio.points([(0, 0, 1), (0.5, 0, 1)]), strength=0.5)
    ops.solve()
    assert len(studio.directions(obj)) == 54
    ops.copy_evaluated()
    copy = bpy.context.object
    assert copy != obj and not copy.modifiers and studio.positions(copy).max() > 1.5
    assert copy.fieldlift.singularity_cost == pytest.approx(0.3) and copy.fieldlift.guides[0].strength == 0.5
    assert studio.weights(copy).any() and np.flatnonzero(studio.values(copy, "fieldlift_pin")).tolist() == [0]
    ops.solve()
    assert len(studio.directions(copy)) == 54 * 16


@pytest.mark.parametrize("mode", ["EDIT", "SCULPT", "WEIGHT_PAINT"])
def test_solve_works_in_other_modes_and_stays_in_them(mode):
    obj = studio.ball()
    studio.paint(obj, range(120))
    bpy.ops.object.mode_set(mode=mode)
    assert ops.solve() == FINISHED and obj.mode == mode
    assert not studio.settle(obj).is_out_of_date
    bpy.ops.object.mode_set(mode="OBJECT")
    assert studio.poles(obj)[120:].sum() == 8 and not studio.poles(obj)[:120].any()


def test_edits_made_in_edit_mode_are_solved():
    obj = studio.add(*zoo.sphere(100))
    studio.paint(obj, range(30))
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    ops.solve()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(studio.directions(obj)) == 4 * 196 and studio.poles(obj).sum() == 8
    assert not studio.poles(obj)[studio.weights(obj) >= 0.5].any()


def test_a_mesh_with_two_users_is_solved_for_both():
    obj = studio.ball()
    twin = bpy.data.objects.new("Twin", obj.data)
    ops.solve()
    assert twin.data == obj.data and studio.poles(twin).sum() == 8


def test_a_linked_mesh_is_refused_with_a_way_out(tmp_path):
    library = str(tmp_path / "library.blend")
    bpy.data.libraries.write(library, {studio.ball()})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.objects = ["Model"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    studio.activate(linked.objects[0])
    with pytest.raises(RuntimeError, match="linked from another file"):
        ops.solve()
    ops.copy_evaluated()
    assert ops.solve() == FINISHED


def _nan(obj):
    obj.data.vertices[7].co.x = float("nan")


def _no_faces(obj):
    obj.data.clear_geometry()


def _flattened(obj):
    obj.scale.z = 0


def _renamed_mask(obj):
    studio.paint(obj, [1])
    obj.vertex_groups[0].name = "Other"


def _deleted_mask(obj):
    studio.paint(obj, [1])
    obj.vertex_groups.clear()


def _from_the_future(obj):
    obj.fieldlift.format_version = 1000


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (_nan, "NaN"),
        (_no_faces, "no faces"),
        (_flattened, "scale is zero"),
        (_renamed_mask, "renamed or deleted"),
        (_deleted_mask, "renamed or deleted"),
        (_from_the_future, "newer Fieldlift"),
    ],
)
def test_bad_input_is_named_in_the_panel_and_nothing_is_written(spoil, cause):
    obj = studio.ball()
    spoil(obj)
    with pytest.raises(RuntimeError, match=cause):
        ops.solve()
    assert cause in str(studio.settle(obj).trouble)
    assert not obj.children and not any(name.startswith("fieldlift") for name in obj.data.attributes.keys())  # noqa: SIM118


def test_a_mesh_past_the_limit_is_refused_before_it_is_read(monkeypatch):
    obj = studio.ball()
    monkeypatch.setattr(limits, "MAX_FACES", 500)
    with pytest.raises(RuntimeError, match="796 triangles.*Decimate"):
        ops.solve()
    assert session_of(obj).request is None


def test_an_empty_mask_is_no_mask_and_a_full_one_shows_where_it_fails():
    obj = studio.ball()
    ops.solve()
    free = studio.directions(obj)
    studio.paint(obj, [])
    ops.solve()
    assert np.array_equal(studio.directions(obj), free)
    ops.invert_mask()
    ops.solve()
    record = obj.data.fieldlift
    (notice,) = [one for one in record.notices if one.kind == "mask"]
    assert not record.mask_holds and set(notice["vertices"]) == set(np.flatnonzero(studio.poles(obj)))


def test_reading_a_mask_leaves_nothing_behind():
    studio.paint(studio.ball(), range(50))
    ops.solve()
    assert (len(bpy.data.scenes), len(bpy.data.node_groups), len(bpy.data.objects)) == (1, 0, 2)


@pytest.mark.parametrize("kind", ["SUBSURF", "MULTIRES", "ARMATURE"])
def test_a_modifier_leaves_the_field_of_the_mesh_itself(kind):
    obj = studio.add(*zoo.cube(3, quads=True))
    studio.paint(obj, [9])
    ops.solve()
    plain = studio.directions(obj)
    obj.modifiers.new(kind, kind)
    if kind == "MULTIRES":
        bpy.ops.object.multires_subdivide(modifier=kind)
    ops.solve()
    assert np.array_equal(studio.directions(obj), plain) and len(obj.modifiers) == 1
