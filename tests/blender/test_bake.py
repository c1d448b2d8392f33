"""Bake, read back from its images at places whose colour and normal are known."""

import baked
import bpy
import numpy as np
import pytest
import studio
import zoo
from scipy.spatial.transform import Rotation
from studio import ops


@pytest.fixture(autouse=True)
def small_images(empty_file):
    bpy.context.scene.fieldlift.bake_size = 256


def _paint(obj, colors):
    studio.set_values(obj, "Paint", "FLOAT_COLOR", "POINT", np.c_[colors, np.ones(len(colors))], "color")
    obj.data.attributes.default_color_name = "Paint"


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
    assert np.allclose(baked.read(quads, "Base Color"), (baked.places(quads) + 1) / 2, atol=0.04)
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
    frames = np.einsum("qk,qkax->qax", baked.first_corners(quads), frames)
    mapped = zoo.unit(np.einsum("qa,qax->qx", 2 * baked.read(quads, "Normal") - 1, frames))
    x, y, z = (ways := zoo.unit(baked.places(quads))).T
    true = zoo.unit(ways - (0.5 * np.cos(20 * z))[:, None] * np.c_[-x * z, -y * z, 1 - z * z])
    errors = [
        np.degrees(np.arccos((zoo.unit(one) * true).sum(axis=1))).mean() for one in (mapped, frames[:, 2])
    ]
    assert errors[0] < 5 and errors[1] > 10


def test_a_face_that_is_met_from_behind_leaves_no_black_spot():
    source = studio.add(*zoo.grid(12, 12), target_faces=50)
    quads = studio.remeshed()
    _paint(source, studio.positions(source))
    for face in source.data.polygons[100:200]:
        face.flip()
    ops.bake()
    assert list(baked.images(quads)) == ["Color"], "A flat sheet needs no normal map."
    assert np.allclose(baked.read(quads, "Base Color"), baked.places(quads), atol=0.02)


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
    assert np.allclose(baked.read(quads, "Base Color"), colors * [1, 0, 1], atol=0.02)
    assert np.allclose(baked.read(quads, "Emission Color"), colors * [0, 1, 0], atol=0.02)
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
    assert quads.data.uv_layers.keys() == ["Fieldlift Bake"] * (layout != "usable") + ["Own"]
    assert np.array_equal(studio.directions(quads, "Own"), own) and not quads.data.fieldlift.notices
    assert np.allclose(baked.read(quads, "Base Color"), baked.places(quads), atol=0.02)


def _strip():
    vertices, faces = zoo.grid(40, 2, quads=True)
    return vertices * [20, 1, 1], faces


@pytest.mark.parametrize("shape", [baked.ball, _strip, lambda: zoo.torus(24, 8, quads=True)])
def test_a_new_uv_map_comes_first_and_covers_most_of_the_image(shape):
    _, quads = baked.pair(shape(), shape())
    torn = np.random.default_rng(0).random((len(quads.data.loops), 2))
    studio.set_values(quads, "Torn", "FLOAT2", "CORNER", torn, "vector")
    quads.data.uv_layers[0].data[3].pin_uv = True
    quads.data.edges.foreach_set("use_seam", seams := np.arange(len(quads.data.edges)) % 3 == 0)
    bpy.context.scene.fieldlift.bake_size = 512
    ops.bake()
    first, second = quads.data.uv_layers
    assert first.name == "Fieldlift Bake" and first.active_render
    corners = (studio.directions(quads, first.name) @ [1, 1j]).reshape(-1, 4)
    assert ((corners[:, 2] - corners[:, 0]).conj() * (corners[:, 3] - corners[:, 1])).imag.sum() / 2 > 0.6
    assert np.allclose(studio.directions(quads, "Torn"), torn) and second.data[3].pin_uv
    assert np.array([one.use_seam for one in quads.data.edges])[seams].all()


@pytest.mark.parametrize("is_soup", [False, True])
def test_the_skin_under_a_shirt_keeps_its_colour(is_soup):
    def dressed(count):
        vertices, faces = baked.ball(count)
        band = faces[np.abs(vertices[faces, 2]).max(axis=1) < 0.6]
        used, band = np.unique(band, return_inverse=True)
        return zoo.join((vertices, faces), (1.01 * vertices[used], band.reshape(-1, 4)))

    vertices, faces = dressed(12)
    soup = vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 4)
    source, quads = baked.pair(soup if is_soup else (vertices, faces), dressed(4))
    baked.material(source, Base_Color=(1, 0, 0, 1)), baked.material(source, Base_Color=(0, 0, 1, 1))
    studio.set_values(source, "material_index", "INT", "FACE", 1 * (np.arange(len(faces)) >= 6 * 12**2))
    ops.bake()
    is_shirt = np.arange(len(quads.data.polygons)) >= 6 * 4**2
    assert np.allclose(baked.read(quads, "Base Color"), np.eye(3)[2 * is_shirt], atol=0.02)


def test_each_side_of_a_card_keeps_its_colour():
    def card(count):
        vertices, faces = zoo.grid(count, count, quads=True)
        return zoo.join((vertices, faces), (vertices, faces[:, ::-1]))

    source, quads = baked.pair(card(6), card(3))
    baked.material(source, Base_Color=(1, 0, 0, 1)), baked.material(source, Base_Color=(0, 1, 0, 1))
    studio.set_values(source, "material_index", "INT", "FACE", np.arange(2).repeat(36))
    ops.bake()
    assert np.allclose(baked.read(quads, "Base Color"), np.eye(3)[:2].repeat(9, axis=0), atol=0.02)


def test_cards_that_cross_keep_their_colours():
    vertices, faces = zoo.grid(3, 1, quads=True)
    turns = Rotation.random(12, random_state=0).as_matrix()
    cards = zoo.join(*(((vertices - [0.5, 0.4, 0.02]) @ turn, faces) for turn in turns))
    source, quads = baked.pair(cards, cards)
    colors = np.random.default_rng(0).integers(2, size=(len(turns), 3))
    _paint(source, colors.repeat(len(vertices), axis=0))
    ops.bake()
    for image in baked.images(quads).values():
        assert image.name == "Quads Color", "Flat cards need no normal map."
    assert np.allclose(baked.read(quads, "Base Color"), colors.repeat(len(faces), axis=0), atol=0.02)


@pytest.mark.parametrize("output", ["Generated", "Object", "Position"])
def test_procedural_textures_stay_where_the_source_shows_them(output):
    vertices, faces = zoo.cube(2, quads=True)
    cubes = zoo.join((vertices / 8 + 0.25, faces), (vertices / 8 + 0.75, faces))
    source, quads = baked.pair(cubes, cubes)
    source.scale, source.location, quads.location = (0.5, 0.8, 1), (0.2, 0.1, 0), (9, 9, 9)
    tree, shader = baked.material(source)
    node = tree.nodes.new("ShaderNodeNewGeometry" if output == "Position" else "ShaderNodeTexCoord")
    tree.links.new(node.outputs[output], shader.inputs["Base Color"])
    bpy.context.view_layer.update()
    ops.bake()
    own = baked.places(quads)
    shown = {
        "Generated": (own - 0.125) / 0.75,
        "Object": own,
        "Position": own * source.scale + source.location,
    }
    assert np.allclose(baked.read(quads, "Base Color"), shown[output], atol=0.02)


def test_occlusion_is_a_switch_and_one_part_shades_another():
    vertices, faces = zoo.grid(8, 8, quads=True)
    shelf = zoo.join((vertices, faces), (vertices * [0.5, 1, 1] + [0, 0, 0.01], faces))
    _, quads = baked.pair(shelf, shelf)
    blocks = studio.data_blocks()
    ops.bake(occlusion=True)
    shade, (x, y, z) = baked.sample(quads, baked.images(quads)["Occlusion"])[:, 0], baked.places(quads).T
    assert shade[(z == 0) & (np.hypot(x - 0.25, y - 0.5) < 0.15)].max() < 0.1
    assert shade[(z > 0) | (x > 0.7)].min() > 0.95
    ops.bake()
    assert studio.data_blocks() - blocks == {("materials", "Quads Baked")}
