"""Fieldlift replaces or deletes only what it made and nobody has touched since."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from fieldlift.scene.data.outputs.untouched import is_untouched, own_edit
from studio import ops


def _dressed():
    """A source with some of everything that comes over, and its result."""
    source = studio.add(*zoo.sphere(150), target_faces=60)
    source.data.materials.append(bpy.data.materials.new("Skin"))
    source.data.uv_layers.new(name="Map", do_init=False)
    source.vertex_groups.new(name="Top").add(range(60), 1, "REPLACE")
    for name in ("Basis", "Blink"):
        source.shape_key_add(name=name).points[0].co.x += 0.1 * (name == "Blink")
    source.modifiers.new("Smooth", "SMOOTH")
    source.modifiers.new("Shell", "SOLIDIFY")
    ops.remesh_selected()
    return source, bpy.context.object


def _again(source):
    source.fieldlift.target_faces += 40
    ops.remesh_selected()
    return bpy.context.object


def _empty(name="Empty"):
    bpy.context.scene.collection.objects.link(obj := bpy.data.objects.new(name, None))
    return obj


def _key(quads):
    return quads.data.shape_keys.key_blocks[1]


def _object_material(quads):
    quads.material_slots[0].link = "OBJECT"
    quads.material_slots[0].material = bpy.data.materials.new("Own")


def _vertex_child(quads):
    child = _empty()
    child.parent, child.parent_type, child.parent_vertices = quads, "VERTEX", (5, 0, 0)


def _bound_cloth(quads):
    cloth = studio.add(*zoo.grid(3, 3), name="Cloth")
    cloth.modifiers.new("Follow", "SURFACE_DEFORM").target = quads
    bpy.ops.object.surfacedeform_bind(modifier="Follow")
    studio.activate(quads)


def _driving(quads):
    target = _empty().driver_add("location", 0).driver.variables.new().targets[0]
    target.id_type = "KEY"
    target.id, target.data_path = quads.data.shape_keys, 'key_blocks["Blink"].value'


EDITS = {
    "material": lambda quads: quads.data.materials.__setitem__(0, bpy.data.materials.new("Own")),
    "object's material": _object_material,
    "keyed key": lambda quads: _key(quads).keyframe_insert("value"),
    "driven key": lambda quads: _key(quads).driver_add("value"),
    "renamed key": lambda quads: setattr(_key(quads), "name", "Wink"),
    "key's range": lambda quads: setattr(_key(quads), "slider_max", 2),
    "renamed UV map": lambda quads: setattr(quads.data.uv_layers[0], "name", "Lightmap"),
    "empty attribute": lambda quads: quads.data.attributes.new("Wet", "FLOAT", "POINT"),
    "text attribute": lambda quads: quads.data.attributes.new("Note", "STRING", "FACE"),
    "sculpt mask": lambda quads: studio.set_values(
        quads, ".sculpt_mask", "FLOAT", "POINT", np.ones(len(quads.data.vertices))
    ),
    "normals": lambda quads: quads.data.normals_split_custom_set_from_vertices(
        [(0, 0, 1)] * len(quads.data.vertices)
    ),
    "locked group": lambda quads: setattr(quads.vertex_groups[0], "lock_weight", True),
    "mesh's property": lambda quads: quads.data.__setitem__("note", {"by": [1, 2]}),
    "mesh's setting": lambda quads: setattr(quads.data, "remesh_voxel_size", 0.5),
    "hook": lambda quads: quads.modifiers.new("Hook", "HOOK").vertex_indices_set([3]),
    "child of a vertex": _vertex_child,
    "bound cloth": _bound_cloth,
    "key that drives": _driving,
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_that_a_new_mesh_would_undo_keeps_the_old_object(edit):
    source, quads = _dressed()
    EDITS[edit](quads)
    mesh = quads.data.session_uid
    assert _again(source) != quads and quads.data.session_uid == mesh


def test_looking_posing_renaming_and_saving_are_no_edits(tmp_path):
    source, quads = _dressed()
    for mode in ("EDIT", "WEIGHT_PAINT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
    quads.data.vertices[0].select = False
    quads.data.name, source.data.materials[0].name, _key(quads).value = "Low", "Flesh", 0.5
    _empty().parent = quads
    quads.modifiers.new("For Export", "TRIANGULATE")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    source, quads = bpy.data.objects["Model"], bpy.context.object
    for _ in range(2):
        assert _again(source) == quads and _key(quads).value == 0.5 and quads.data.name == "Low"
    assert len(bpy.data.meshes) == len(bpy.data.shape_keys) == 2


def test_an_untouched_result_follows_its_source():
    source, quads = _dressed()
    _object_material(source)
    _key(source).value, source.modifiers["Shell"].thickness = 0.25, 0.5
    source.modifiers.move(1, 0)
    source.modifiers.new("Cast", "CAST").driver_add("factor")
    quads.modifiers.new("Own", "WELD")
    assert _again(source) == quads and quads.material_slots[0].material.name == "Own"
    assert quads.modifiers.keys() == ["Shell", "Smooth", "Cast", "Own"] and _key(quads).value == 0.25
    assert quads.modifiers["Shell"].thickness == 0.5 and len(quads.animation_data.drivers) == 1
    source.modifiers.remove(source.modifiers["Shell"])
    assert _again(source).modifiers.keys() == ["Smooth", "Cast", "Own"]


def test_inherited_modifiers_that_were_changed_deleted_or_moved_stay_so():
    source, quads = _dressed()
    source.modifiers.new("Cast", "CAST")
    _again(source)
    quads.modifiers["Smooth"].iterations, source.modifiers["Smooth"].iterations = 7, 3
    quads.modifiers.remove(quads.modifiers["Shell"])
    quads.modifiers.move(1, 0)
    for radius in (1, 2):
        source.modifiers["Cast"].radius = radius
        assert _again(source) == quads and quads.modifiers.keys() == ["Cast", "Smooth"]
        assert (quads.modifiers["Smooth"].iterations, quads.modifiers["Cast"].radius) == (7, radius)


def test_a_result_stays_with_the_parent_that_the_artist_gave_it():
    source = studio.add(*zoo.sphere(150), target_faces=60)
    source.parent = _empty()
    ops.remesh_selected()
    quads, body = bpy.context.object, studio.ball()
    quads.parent, quads.parent_type, quads.parent_vertices = body, "VERTEX", (9, 0, 0)
    studio.activate(quads)
    assert _again(source) == quads and (quads.parent, quads.parent_vertices[0]) == (body, 9)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT"])
@pytest.mark.parametrize("was_touched", [False, True])
def test_an_edit_of_our_own_leaves_a_result_as_touched_as_it_was(was_touched, mode):
    _, quads = _dressed()
    _key(quads).mute = was_touched
    bpy.ops.object.mode_set(mode=mode)
    with own_edit(quads):
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="SELECT")
        bpy.ops.mesh.subdivide()
        bpy.ops.object.mode_set(mode=mode)
    assert is_untouched(quads) != was_touched and quads.mode == mode


def _shown(scene):
    """What each view layer shows, and what renders."""
    meshes = [obj for obj in scene.objects if obj.type == "MESH"]
    seen = [[obj.name for obj in meshes if obj.visible_get(view_layer=layer)] for layer in scene.view_layers]
    return seen, [obj.name for obj in meshes if not obj.hide_render]


def test_every_scene_and_view_layer_that_showed_the_source_shows_the_model_once():
    source, shot, late = (
        studio.add(*zoo.sphere(150), target_faces=60),
        *map(bpy.data.scenes.new, ("Shot", "Late")),
    )
    shot.collection.objects.link(source)
    source.hide_set(True, view_layer=shot.view_layers.new("Without"))
    ops.remesh_selected()
    assert _shown(shot) == ([["Model Quads"], []], ["Model Quads"])
    ops.back_to_source()
    assert _shown(shot) == ([["Model"], []], ["Model"])
    late.collection.objects.link(source)
    for name in ("Model Quads", "Model Quads.001"):
        _again(source).fieldlift.keep = True
        assert _shown(shot) == ([[name], []], [name]) and _shown(late) == ([[name]], [name])


def test_an_instanced_collection_shows_the_quads():
    source, group = studio.add(*zoo.sphere(150), target_faces=60), bpy.data.collections.new("Prop")
    group.objects.link(source)
    ops.remesh_selected()
    assert [obj.name for obj in group.objects if not obj.hide_render] == ["Model Quads"]


def test_curves_that_were_edited_are_kept_and_the_others_replaced():
    source = studio.add(*zoo.sphere(150))
    ops.solve()
    (flow,) = source.children
    flow.modifiers.new("Own", "WELD")
    source.location.x, source.name = 2, "Renamed"
    ops.solve()
    assert source.children == (flow,)
    flow.data.splines[0].points[0].radius = 9
    ops.solve()
    assert len(source.children) == 2 and flow.data.splines[0].points[0].radius == 9
    ops.separatrices()
    bpy.data.objects["Renamed Separatrices"].color = (1, 0, 0, 1)
    source.location.x = 4
    ops.clear()
    assert {one.name for one in source.children} == {flow.name, "Renamed Separatrices"}


def test_clearing_the_field_removes_its_materials_but_for_an_edited_one():
    studio.add(*zoo.sphere(150))
    ops.solve()
    bpy.data.materials["Fieldlift Flow"].roughness = 0.1
    ops.clear()
    assert [(one.name, one.users) for one in bpy.data.materials] == [("Fieldlift Flow", 1)]


def test_a_field_aligned_uv_map_that_was_edited_is_kept():
    mesh = studio.add(*zoo.sphere(150)).data
    for vertex in (20, 90):
        ops.pin(vertex=vertex)
        ops.solve()
        ops.make_uvs()
    assert mesh.uv_layers.keys() == ["Fieldlift UV"]
    mesh.uv_layers[0].uv[0].vector = (7, 7)
    ops.make_uvs()
    assert [one.uv[0].vector.x == 7 for one in mesh.uv_layers] == [False, True]
