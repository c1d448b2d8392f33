"""Remesh, the exports and imports, separatrices and UVs."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from studio import FINISHED, ops


def _valences(obj):
    return np.bincount(studio.faces(obj).ravel())


def test_remesh_solves_first_and_makes_a_new_object_in_one_undo_step():
    obj = studio.ball(target_faces=400)
    obj.location, obj.scale = (1, 2, 3), (1, 1, 1.5)
    studio.paint(obj, np.flatnonzero(studio.positions(obj)[:, 2] > 0.2))
    bpy.ops.ed.undo_push()
    assert studio.undoable(ops.remesh) == FINISHED
    quads = bpy.context.object
    assert quads != obj and quads.matrix_world == obj.matrix_world and len(obj.data.polygons) == 796
    assert studio.faces(quads).shape[1] == 4 and 320 <= len(quads.data.polygons) <= 480
    assert np.allclose(np.linalg.norm(studio.positions(quads), axis=1), 1, atol=0.05)
    assert (_valences(quads)[studio.positions(quads)[:, 2] > 0.3] == 4).all()
    assert not obj.visible_get()
    ops.back_to_source()
    assert bpy.context.object == obj and obj.visible_get()
    bpy.ops.ed.undo_push()
    bpy.ops.ed.undo()
    bpy.ops.ed.undo()
    assert bpy.data.objects.keys() == ["Model"]


def test_remesh_uses_the_stored_field_after_a_reload(tmp_path):
    obj = studio.ball(target_faces=400)
    ops.solve()
    ops.live()
    ops.brush_mask(points=studio.points(studio.positions(obj)[studio.poles(obj) != 0][:1]), radius=0.4)
    ops.apply()
    poles = studio.positions(obj)[studio.poles(obj) != 0]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    ops.remesh()
    quads = bpy.context.object
    made = studio.positions(quads)[_valences(quads) != 4]
    assert len(made) == len(poles) and np.linalg.norm(made[:, None] - poles, axis=2).min(axis=1).max() < 0.25


def test_materials_groups_colours_and_uvs_are_carried_over():
    obj = studio.add(*zoo.disk(10), target_faces=300)
    mesh, places = obj.data, studio.positions(obj)
    for name in ("Left", "Right"):
        mesh.materials.append(bpy.data.materials.new(name))
    for face in mesh.polygons:
        face.material_index = face.center.x > 0
    group = obj.vertex_groups.new(name="Ramp")
    for vertex, place in enumerate(places):
        group.add([vertex], (place[0] + 1) / 2, "REPLACE")
    colors = np.c_[(places + 1) / 2, np.ones(len(places))]
    mesh.color_attributes.new("Paint", "FLOAT_COLOR", "POINT").data.foreach_set("color", colors.ravel())
    mesh.uv_layers.new(name="Map").uv.foreach_set("vector", places[studio.faces(obj).ravel(), :2].ravel())
    mesh.shade_smooth()
    obj.modifiers.new("Displace", "DISPLACE").direction = "X"
    ops.remesh()
    quads = bpy.context.object
    mesh, places = quads.data, studio.positions(quads)
    assert mesh.materials.keys() == ["Left", "Right"] and all(face.use_smooth for face in mesh.polygons)
    assert all(
        face.material_index == (face.center.x > 0) for face in mesh.polygons if abs(face.center.x) > 0.15
    )
    assert np.allclose(studio.weights(quads, "Ramp"), (places[:, 0] + 1) / 2, atol=0.02)
    painted = np.array([item.color[:3] for item in mesh.color_attributes["Paint"].data])
    assert np.allclose(painted, (places + 1) / 2, atol=0.02)
    uvs = np.array([item.vector for item in mesh.uv_layers["Map"].uv])
    assert np.allclose(uvs, places[studio.faces(quads).ravel(), :2], atol=0.03)


def test_painted_density_makes_smaller_quads():
    obj = studio.ball(target_faces=600)
    ops.paint_density()
    assert (studio.weights(obj, "Fieldlift Density") == 0.5).all()
    obj.vertex_groups.active.add(np.flatnonzero(studio.positions(obj)[:, 2] > 0).tolist(), 1.0, "REPLACE")
    ops.remesh()
    heights, areas = np.array([(face.center.z, face.area) for face in bpy.context.object.data.polygons]).T
    assert areas[heights > 0.5].mean() < 0.7 * areas[heights < -0.5].mean()


def test_remesh_needs_crosses():
    studio.ball(degree=6)
    with pytest.raises(RuntimeError, match="4 directions"):
        ops.remesh()
    assert bpy.data.objects.keys() == ["Model"]


@pytest.mark.parametrize("name, suffix", [("a.ply", ".rosy"), ("a/b", ".rawfield"), ("头", ".ROSY")])
def test_a_field_survives_export_and_import_whatever_the_names(tmp_path, name, suffix):
    obj = studio.add(*zoo.blob(400), name=name)
    obj.scale = (1, 2, 1)
    folder = tmp_path / "a.ply"
    folder.mkdir()
    ops.export_field(filepath=str(folder / f"头{suffix}"))
    ops.export_quadwild(directory=str(folder / "wild"))
    assert {path.suffix for path in (folder / "wild").iterdir()} == {".obj", ".rosy", ".sharp", ".txt"}
    before = studio.directions(obj), studio.values(obj)
    ops.clear()
    assert not obj.children and "fieldlift_direction" not in obj.data.attributes
    ops.import_field(filepath=str(folder / f"头{suffix}"))
    shape = studio.positions(obj) * obj.scale, studio.faces(obj)
    assert zoo.degrees_between(*shape, before[0] * obj.scale, studio.directions(obj) * obj.scale).max() < 0.1
    assert np.array_equal(studio.values(obj), before[1])


def test_an_objects_name_picks_no_folder_and_no_format():
    from fieldlift.operators.files import file_name

    assert file_name("../a/b.ply") == "___a_b_ply" and file_name("头") == "头"


def test_bad_files_are_named_and_the_field_stays(tmp_path):
    obj = studio.ball()
    ops.solve()
    before = studio.directions(obj)
    (tmp_path / "other.rosy").write_text("1\n4\n1 0 0\n")
    for name, cause in (("other.rosy", "796"), ("missing.rosy", "missing.rosy")):
        with pytest.raises(RuntimeError, match=cause):
            ops.import_field(filepath=str(tmp_path / name))
    with pytest.raises(RuntimeError, match="nowhere"):
        ops.export_field(filepath=str(tmp_path / "nowhere" / "field.rosy"))
    assert np.array_equal(studio.directions(obj), before)


def test_a_cubes_separatrices_are_its_edges():
    obj = studio.add(*zoo.cube(5, quads=True), preset="hard_surface")
    ops.separatrices(as_seams=True)
    on_rim = np.abs(studio.positions(obj)) > 0.99
    for edge in obj.data.edges:
        assert edge.use_seam == (on_rim[list(edge.vertices)].all(axis=0).sum() == 2)
    ops.separatrices()
    splines = bpy.data.objects["Model Separatrices"].data.splines
    places = np.array([point.co.xyz for spline in splines for point in spline.points])
    assert len(splines) >= 12 and (np.sort(np.abs(places), axis=1)[:, 1] > 0.95).all()


def test_the_uv_map_follows_the_field():
    obj = studio.add(*zoo.cylinder(quads=True))
    obj.data.uv_layers.new(name="Own")
    ops.make_uvs()
    assert obj.data.uv_layers.keys() == ["Own", "Fieldlift UV"]
    uvs = np.array([item.vector for item in obj.data.uv_layers["Fieldlift UV"].uv]).reshape(-1, 4, 2)
    sides = np.sort(np.abs(uvs - np.roll(uvs, 1, axis=1)), axis=2)
    assert (sides[..., 0] < 0.05 * sides[..., 1]).all()


def test_the_quads_do_not_keep_a_deleted_source_in_the_file():
    obj = studio.ball(target_faces=200)
    ops.remesh(hide_source=False)
    quads = bpy.context.object
    studio.activate(obj)
    bpy.ops.object.delete()
    studio.activate(quads)
    assert "Model" not in bpy.data.objects
    with pytest.raises(RuntimeError, match="was deleted"):
        ops.back_to_source()
