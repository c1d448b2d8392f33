"""Bake and Keep Detail replace only what they made, spare other users of a mesh, and can be cancelled."""

import baked
import bpy
import numpy as np
import pytest
import studio
from studio import ops


@pytest.fixture
def quads(empty_file):
    bpy.context.scene.fieldlift.bake_size = 64
    return baked.pair(baked.ball(6), baked.ball(2))[1]


def _reopen(tmp_path):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "file.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)


def _paint(material, image, is_packed):
    image.pixels[0] = 0
    if is_packed:
        image.pack()


EDITS = {
    "paint": lambda material, image: _paint(material, image, False),
    "paint and pack": lambda material, image: _paint(material, image, True),
    "rename the image": lambda material, image: setattr(image, "name", "Mine"),
    "rename the material": lambda material, image: setattr(material, "name", "Mine"),
    "add a node": lambda material, image: material.node_tree.nodes.new("ShaderNodeRGB"),
    "set an input": lambda material, image: setattr(
        baked.shader(bpy.context.object).inputs["IOR"], "default_value", 2
    ),
    "cut a link": lambda material, image: material.node_tree.links.remove(material.node_tree.links[0]),
    "add a key": lambda material, image: material.keyframe_insert("diffuse_color"),
    "add a property": lambda material, image: material.__setitem__("note", 1),
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_bake_is_kept(quads, edit, tmp_path):
    ops.bake()
    material, image = quads.active_material, baked.images(quads)["Normal"]
    EDITS[edit](material, image)
    names, pixels = {("materials", material.name), ("images", image.name)}, image.pixels[:]
    ops.bake()
    assert quads.active_material != material and image.pixels[:] == pixels
    _reopen(tmp_path)
    assert names < studio.data_blocks()


def test_an_untouched_bake_is_replaced_even_after_saving_and_looking(quads, tmp_path):
    ops.bake()
    blocks = studio.data_blocks()
    _reopen(tmp_path)
    quads = bpy.context.object
    baked.shader(quads).select = baked.images(quads)["Normal"].pixels[0] < 0
    bpy.ops.object.mode_set(mode="TEXTURE_PAINT")
    ops.bake()
    assert studio.data_blocks() == blocks and quads.data.uv_layers.keys() == ["Fieldlift Bake"]


@pytest.mark.parametrize("link", ["DATA", "OBJECT"])
def test_the_artists_own_material_outlasts_a_bake(quads, link, tmp_path):
    quads.data.materials.append(None)
    quads.material_slots[0].link = link
    quads.material_slots[0].material = bpy.data.materials.new("Mine")
    ops.bake()
    _reopen(tmp_path)
    assert "Mine" in bpy.data.materials and bpy.context.object.active_material.name == "Quads Baked"


def test_an_edited_uv_map_of_an_earlier_bake_is_kept(quads):
    ops.bake()
    edited = 3 * studio.directions(quads, "Fieldlift Bake")
    quads.data.uv_layers[0].uv.foreach_set("vector", edited.ravel())
    for _ in range(2):
        ops.bake()
    assert np.allclose(studio.directions(quads, "Fieldlift Bake"), edited) and len(quads.data.uv_layers) == 2


def _twin(quads):
    twin = quads.copy()
    bpy.context.scene.collection.objects.link(twin)
    return twin


def test_keep_detail_leaves_a_twins_sculpt(quads):
    twin = _twin(quads)
    twin.modifiers.new("Multires", "MULTIRES")
    studio.activate(twin)
    for _ in range(3):
        bpy.ops.object.multires_subdivide(modifier="Multires")
    shape = studio.add(1.5 * studio.evaluated(twin), studio.faces(studio.shown(twin)), "Shape")
    studio.activate(twin)
    shape.select_set(True)
    bpy.ops.object.multires_reshape(modifier="Multires")
    sculpt = studio.evaluated(twin)
    studio.activate(quads)
    ops.keep_detail(levels=2)
    twin.data.update_tag()
    assert np.array_equal(studio.evaluated(twin), sculpt) and quads.modifiers[0].total_levels == 2
    assert np.allclose(np.linalg.norm(studio.evaluated(quads), axis=1), 1, atol=0.05)


def test_bake_leaves_a_twins_materials_and_uvs(quads):
    baked.material(twin := _twin(quads))
    ops.bake()
    assert twin.data.materials.keys() == ["Paint"] and not twin.data.uv_layers and quads.data.uv_layers


def test_keep_detail_then_bake_with_a_keyed_shape_key_twenty_times(quads):
    quads.shape_key_add(name="Basis")
    quads.shape_key_add(name="Smile").keyframe_insert("value")
    for _ in range(20):
        assert ops.keep_detail(levels=2) == ops.bake() == studio.FINISHED
        assert len(bpy.data.shape_keys) == len(bpy.data.materials) == len(bpy.data.images) == 1
        quads.modifiers.remove(quads.modifiers[0])


def _task(name, quads):
    from fieldlift.scene.work.session import session_of
    from fieldlift.scene.work.tasks import detail

    session = session_of(quads)
    return detail.bake(session, 64) if name == "bake" else detail.keep_detail(session, 2)


@pytest.mark.parametrize("name", ["bake", "keep_detail"])
def test_between_steps_there_is_progress_and_the_file_is_as_it_was(quads, name):
    _twin(quads)
    blocks, stages = studio.data_blocks(), set()
    for job in _task(name, quads):
        job.wait()
        stages.add(job.stage)
        assert studio.data_blocks() == blocks
        assert not (quads.modifiers or quads.data.uv_layers or quads.data.materials)
    assert len(stages) >= 4 and (quads.modifiers or quads.data.materials)


@pytest.mark.parametrize("name", ["bake", "keep_detail"])
def test_a_mesh_that_is_edited_meanwhile_gets_nothing(quads, name):
    task = _task(name, quads)
    for _ in range(3):
        next(task).wait()
    quads.data.vertices[0].co.x += 0.01
    with pytest.raises(Exception, match="changed while"):
        for job in task:
            job.wait()
    assert not (quads.modifiers or quads.data.materials)
