"""Bake, read back from its images at places whose colour and normal are known."""

import bpy
import numpy as np
import pytest
import studio
import zoo
from studio import ops

SIZE = 256


@pytest.fixture(autouse=True)
def small_images(empty_file):
    bpy.context.scene.fieldlift.bake_size = SIZE


def _paint(obj, colors):
    studio.set_values(obj, "Paint", "FLOAT_COLOR", "POINT", np.c_[colors, np.ones(len(colors))], "color")
    obj.data.attributes.default_color_name = "Paint"


def _first_corners(quads):
    """Weights for a point well inside each quad, on the diagonal along which Blender splits it."""
    return np.tile([0.7, 0, 0.3, 0], (len(quads.data.polygons), 1))


def _places(quads):
    return np.einsum("qk,qkx->qx", _first_corners(quads), studio.positions(quads)[studio.faces(quads)])


def _read(quads, socket):
    """At those points, the image that the material plugs into this socket of its shader."""
    (material,) = quads.data.materials
    node = material.node_tree.nodes["Principled BSDF"].inputs[socket].links[0].from_node
    node = node if node.type == "TEX_IMAGE" else node.inputs["Color"].links[0].from_node
    uvs = studio.directions(quads, node.inputs["Vector"].links[0].from_node.uv_map).reshape(-1, 4, 2)
    x, y = (np.einsum("qk,qkx->xq", _first_corners(quads), uvs) * SIZE).astype(np.int64)
    values = np.reshape(node.image.pixels[:], (SIZE, SIZE, 4))[y, x, :3]
    is_srgb = node.image.colorspace_settings.name == "sRGB"
    return (
        np.where(values < 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4) if is_srgb else values
    )


def _settings():
    scene = bpy.context.scene
    owners = (scene.render, scene.render.bake, scene.cycles, scene.tool_settings)
    plain = ("BOOLEAN", "INT", "FLOAT", "ENUM", "STRING")
    return [
        repr(getattr(owner, one.identifier))
        for owner in owners
        for one in owner.bl_rna.properties
        if one.type in plain
    ]


def test_paint_is_baked_and_saved_with_the_file_and_the_scene_is_left_alone(tmp_path):
    source = studio.ball(target_faces=150)
    _paint(source, (studio.positions(source) + 1) / 2)
    studio.remeshed()
    settings, blocks = _settings(), studio.data_blocks()
    bpy.ops.ed.undo_push()
    for _ in range(2):
        assert studio.undoable(ops.bake) == studio.FINISHED
    made = {name for _, name in studio.data_blocks() - blocks}
    assert (
        made == {"Model Quads Baked", "Model Quads Color", "Model Quads Normal"} and _settings() == settings
    )
    for _ in range(2):
        bpy.ops.ed.undo()
    assert studio.data_blocks() == blocks and not bpy.context.object.data.uv_layers
    bpy.ops.ed.redo()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    quads = bpy.context.object
    assert np.allclose(_read(quads, "Base Color"), (_places(quads) + 1) / 2, atol=0.04)
    ops.remesh_selected()
    assert bpy.context.object != quads


@pytest.mark.parametrize("scale", [1, -2])
def test_the_normal_map_gives_back_the_sources_normals(scale):
    vertices, faces = zoo.sphere(8000)
    vertices = vertices * (1 + 0.025 * np.sin(20 * vertices[:, 2:]))
    source = studio.add(vertices, faces, target_faces=200, preset="fewest_poles")
    source.data.shade_smooth()
    source.scale.x = scale
    quads = studio.remeshed()
    ops.bake()
    quads.data.calc_tangents()
    frames = np.reshape([(one.tangent, one.bitangent, one.normal) for one in quads.data.loops], (-1, 4, 3, 3))
    frames = np.einsum("qk,qkax->qax", _first_corners(quads), frames)
    baked = zoo.unit(np.einsum("qa,qax->qx", 2 * _read(quads, "Normal") - 1, frames))
    x, y, z = (ways := zoo.unit(_places(quads))).T
    true = zoo.unit(ways - (0.5 * np.cos(20 * z))[:, None] * np.c_[-x * z, -y * z, 1 - z * z])
    errors = [
        np.degrees(np.arccos((zoo.unit(one) * true).sum(axis=1))).mean() for one in (baked, frames[:, 2])
    ]
    assert errors[0] < 5 and errors[1] > 10


def test_a_face_that_is_met_from_behind_leaves_no_black_spot():
    source = studio.add(*zoo.grid(12, 12), target_faces=50)
    studio.remeshed()
    source.data.polygons[150].flip()
    ops.bake()
    assert min(bpy.data.images["Model Quads Normal"].pixels[:][2::4]) > 0.55


def _material(obj, kind, color):
    material = bpy.data.materials.new(kind)
    material.use_nodes = True
    tree = material.node_tree
    node = tree.nodes.new(kind)
    node.inputs[0].default_value = (*color, 1)
    tree.links.new(node.outputs[0], tree.nodes["Material Output"].inputs[0])
    obj.data.materials.append(material)
    return node


def test_each_material_gives_its_colour_and_none_reaches_across_a_narrow_gap():
    vertices, faces = zoo.cube(3, quads=True)
    cubes = [(vertices + [2.004 * number, 0, 0], faces) for number in range(3)]
    source = studio.add(*zoo.join(*cubes), target_faces=160, preset="hard_surface")
    kinds = ("ShaderNodeBsdfPrincipled", "ShaderNodeEmission", "ShaderNodeBsdfGlass")
    nodes = [_material(source, kind, color) for kind, color in zip(kinds, np.eye(3), strict=True)]
    nodes[0].inputs["Metallic"].default_value = 1
    studio.set_values(source, "material_index", "INT", "FACE", np.arange(3).repeat(len(faces)))
    quads = studio.remeshed()
    colors = np.eye(3)[studio.values(quads, "material_index")]
    ops.bake()
    assert np.allclose(_read(quads, "Base Color"), colors, atol=0.02)
    assert [len(one.node_tree.nodes) for one in source.data.materials] == [3, 3, 3]


@pytest.mark.parametrize("layout", ["usable", "folded", "scraps"])
def test_uvs_are_made_only_where_the_quads_have_no_usable_ones(layout):
    source = studio.add(*zoo.grid(16, 16), target_faces=100)
    uvs = studio.positions(source)[studio.faces(source), :2]
    if layout == "scraps":
        uvs = 0.9 * uvs + 0.1 * np.random.default_rng(0).random((len(uvs), 1, 2))
    studio.set_values(
        source, "Own", "FLOAT2", "CORNER", np.abs(2 * uvs - 1) if layout == "folded" else uvs, "vector"
    )
    _paint(source, studio.positions(source))
    quads = studio.remeshed()
    own = studio.directions(quads, "Own")
    ops.bake()
    assert quads.data.uv_layers.keys() == ["Own"] + ["Fieldlift Bake"] * (layout != "usable")
    assert np.array_equal(studio.directions(quads, "Own"), own) and not quads.data.fieldlift.notices
    assert np.allclose(_read(quads, "Base Color"), _places(quads), atol=0.02)
