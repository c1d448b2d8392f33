"""Bake gives what the source's materials show, however they are built, and exporters find it."""

import json
from pathlib import Path

import baked
import bpy
import numpy as np
import pytest
import studio
from studio import ops

RED, BLUE = (1, 0, 0, 1), (0, 0, 1, 1)
LEFT = {
    "Base_Color": (0.9, 0.6, 0.1, 1),
    "Metallic": 1,
    "Roughness": 0.2,
    "Alpha": 1,
    "Emission_Color": (0, 0, 0, 1),
}
RIGHT = {"Base_Color": BLUE, "Metallic": 0, "Roughness": 0.9, "Alpha": 0.25, "Emission_Color": (1, 0.5, 0, 1)}


@pytest.fixture(autouse=True)
def small_images(empty_file):
    bpy.context.scene.fieldlift.bake_size = 64


def _halves(varied):
    source, quads = baked.sheets()
    for inputs in (LEFT, LEFT | {name: RIGHT[name] for name in varied}):
        baked.material(source, Emission_Strength=3, **inputs)
    return source, quads


def _assert_halves(quads, varied):
    is_right = baked.places(quads)[:, 0] > 0.5
    for name in LEFT:
        left, right = (np.ravel(one[name])[:3] for one in (LEFT, RIGHT if name in varied else LEFT))
        found = baked.read(quads, name.replace("_", " ")).reshape(len(is_right), -1)
        if name == "Emission_Color":
            found = found * baked.read(quads, "Emission Strength")[:, None] / 3
        assert np.allclose(found, np.where(is_right[:, None], right, left), atol=0.02), name


@pytest.mark.parametrize("varied", LEFT)
def test_what_varies_gets_a_map_and_the_rest_keeps_its_value(varied):
    _, quads = _halves([varied])
    ops.bake()
    _assert_halves(quads, [varied])
    linked = [one.name for one in baked.shader(quads).inputs if one.is_linked]
    assert linked == [varied.replace("_", " ")] and len(baked.images(quads)) == 1


@pytest.mark.parametrize("kind", ["fbx", "glb"])
def test_every_map_comes_back_from_an_exported_file(kind, tmp_path):
    source, quads = _halves(LEFT)
    quads.name = "../头:a"
    source.data.vertices[40].co.z = 0.05
    ops.bake()
    normals, path = np.sort(baked.images(quads)["Normal"].pixels[:]), str(tmp_path / f"asset.{kind}")
    assert all(one.filepath.count("/") == 3 and ":" not in one.filepath for one in bpy.data.images)
    if kind == "fbx":
        bpy.ops.export_scene.fbx(filepath=path, use_selection=True, path_mode="COPY", embed_textures=True)
    else:
        bpy.ops.export_scene.gltf(filepath=path, use_selection=True)
    bpy.ops.wm.read_homefile(use_empty=True)
    (bpy.ops.import_scene.fbx if kind == "fbx" else bpy.ops.import_scene.gltf)(filepath=path)
    (back,) = bpy.data.objects
    _assert_halves(back, LEFT)
    image = baked.shader(back).inputs["Normal"].links[0].from_node.inputs["Color"].links[0].from_node.image
    assert np.array_equal(np.sort(image.pixels[:]), normals)


def test_the_images_unpack_to_a_file_each_and_gltf_gets_the_occlusion(tmp_path):
    source, _ = _halves(["Base_Color"])
    source.data.vertices[40].co.z = 0.3
    ops.bake(occlusion=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "asset.blend"))
    bpy.ops.file.unpack_all(method="USE_LOCAL")
    files = {Path(bpy.path.abspath(one.filepath)) for one in bpy.data.images}
    assert len(files) == 3 and files == set((tmp_path / "textures").glob("*.png"))
    path = tmp_path / "asset.gltf"
    bpy.ops.export_scene.gltf(filepath=str(path), use_selection=True, export_format="GLTF_SEPARATE")
    assert "occlusionTexture" in json.loads(path.read_text(encoding="utf-8"))["materials"][0]


def _node(tree, kind, to, output=0, **inputs):
    node = tree.nodes.new(f"ShaderNode{kind}")
    tree.links.new(node.outputs[output], to)
    for name, value in inputs.items():
        node.inputs[name].default_value = value
    return node


def _surface(tree):
    return tree.nodes["Material Output"].inputs["Surface"]


def _linked_to_the_object(source, tree, shader):
    red = source.active_material.copy()
    red.node_tree.nodes[shader.name].inputs["Base Color"].default_value = RED
    source.material_slots[0].link = "OBJECT"
    source.material_slots[0].material = red


def _object_colour(source, tree, shader):
    source.color = RED
    _node(tree, "ObjectInfo", shader.inputs["Base Color"], "Color")


def _object_property(source, tree, shader):
    source["tint"] = [1.0, 0.0, 0.0]
    node = _node(tree, "Attribute", shader.inputs["Base Color"], "Color")
    node.attribute_type, node.attribute_name = "OBJECT", "tint"


def _output_for_eevee(source, tree, shader):
    shader.inputs["Base Color"].default_value, tree.nodes["Material Output"].target = RED, "EEVEE"


def _output_for_each_engine(source, tree, shader):
    _output_for_eevee(source, tree, shader)
    output = tree.nodes.new("ShaderNodeOutputMaterial")
    output.target = "CYCLES"
    _node(tree, "BsdfDiffuse", output.inputs["Surface"], Color=BLUE)


def _in_a_group(source, tree, shader):
    group = bpy.data.node_groups.new("Group", "ShaderNodeTree")
    group.interface.new_socket("Tint", socket_type="NodeSocketColor")
    group.interface.new_socket("Shader", in_out="OUTPUT", socket_type="NodeSocketShader")
    inner = _node(group, "BsdfDiffuse", group.nodes.new("NodeGroupOutput").inputs[0])
    group.links.new(group.nodes.new("NodeGroupInput").outputs[0], inner.inputs["Color"])
    node, reroute = tree.nodes.new("ShaderNodeGroup"), tree.nodes.new("NodeReroute")
    node.node_tree = group
    node.inputs[0].default_value = RED
    tree.links.new(node.outputs[0], reroute.inputs[0])
    tree.links.new(reroute.outputs[0], _surface(tree))


def _toon(source, tree, shader):
    shader.inputs["Base Color"].default_value = RED
    toon = _node(tree, "ShaderToRGB", _node(tree, "BsdfDiffuse", _surface(tree)).inputs["Color"])
    tree.links.new(shader.outputs[0], toon.inputs[0])


BUILDS = (_linked_to_the_object, _object_colour, _object_property, _output_for_eevee, _output_for_each_engine)


@pytest.mark.parametrize("build", [*BUILDS, _in_a_group, _toon])
def test_it_bakes_the_colour_that_the_source_shows(build):
    source, quads = baked.sheets()
    build(source, *baked.material(source, Base_Color=BLUE))
    blocks = studio.data_blocks()
    ops.bake()
    assert np.allclose(baked.read(quads, "Base Color"), RED[:3], atol=0.01)
    assert studio.data_blocks() - blocks == {("materials", "Quads Baked")}


def test_an_objects_random_colour_is_the_one_that_cycles_renders(tmp_path):
    source, quads = baked.sheets()
    tree, _ = baked.material(source)
    _node(tree, "ObjectInfo", _surface(tree), "Random")
    ops.bake()
    scene, quads.hide_render = bpy.context.scene, True
    bpy.ops.object.camera_add(location=(0.5, 0.5, 0.5))
    scene.camera, scene.render.engine, scene.cycles.samples = bpy.context.object, "CYCLES", 1
    scene.render.resolution_x = scene.render.resolution_y = 4
    scene.cycles.use_denoising, scene.render.image_settings.file_format = False, "OPEN_EXR"
    scene.render.filepath = str(tmp_path / "source.exr")
    bpy.ops.render.render(write_still=True)
    shown = bpy.data.images.load(scene.render.filepath).pixels[20]
    assert source.name == "Model" and np.allclose(baked.read(quads, "Emission Color"), shown, atol=0.005)


def test_a_transparent_shader_gives_alpha_and_does_not_darken_the_rest():
    source, quads = baked.sheets()
    tree, shader = baked.material(source, Base_Color=(0.5, 0.25, 0.1, 1), Roughness=0.7, Coat_Weight=0.5)
    mix = _node(tree, "MixShader", _surface(tree))
    _node(tree, "BsdfTransparent", mix.inputs[1])
    tree.links.new(shader.outputs[0], mix.inputs[2])
    _node(tree, "NewGeometry", _node(tree, "SeparateXYZ", mix.inputs[0]).inputs[0], "Position")
    ops.bake()
    assert np.allclose(baked.read(quads, "Alpha"), baked.places(quads)[:, 0], atol=0.02)
    for name, value in (("Base Color", (0.5, 0.25, 0.1)), ("Roughness", 0.7), ("Coat Weight", 0.5)):
        assert np.allclose(baked.read(quads, name), value, atol=0.005)
    assert list(baked.images(quads)) == ["Alpha"]


def test_a_cut_out_image_leaves_no_dark_fringe():
    source, quads = baked.sheets()
    tree, shader = baked.material(source)
    node = _node(tree, "TexImage", shader.inputs["Base Color"])
    _node(tree, "NewGeometry", node.inputs["Vector"], "Position")
    tree.links.new(node.outputs["Alpha"], shader.inputs["Alpha"])
    node.image, node.interpolation = bpy.data.images.new("Strands", 2, 1, alpha=True), "Closest"
    node.image.pixels = [1, 0, 0, 0, 1, 0, 0, 1]
    ops.bake()
    assert np.allclose(baked.read(quads, "Alpha"), baked.places(quads)[:, 0] > 0.5)
    assert np.allclose(baked.read(quads, "Base Color"), RED[:3], atol=0.01)


def test_an_unlit_scan_as_gltf_imports_it_stays_opaque():
    source, quads = baked.sheets()
    tree, _ = baked.material(source)
    mix = _node(tree, "MixShader", _surface(tree))
    _node(tree, "LightPath", mix.inputs[0], "Is Camera Ray")
    _node(tree, "BsdfTransparent", mix.inputs[1])
    _node(tree, "Emission", mix.inputs[2], Color=RED)
    ops.bake()
    assert np.allclose(baked.read(quads, "Alpha"), 1) and np.allclose(
        baked.read(quads, "Emission Color"), RED[:3]
    )


def test_what_it_cannot_take_is_named(capfd):
    source, _ = baked.sheets()
    tree, shader = baked.material(source, Transmission_Weight=1)
    _node(tree, "Fresnel", shader.inputs["Roughness"])
    _node(tree, "VolumeAbsorption", tree.nodes["Material Output"].inputs["Volume"])
    tree, shader = baked.material(source)
    image = bpy.data.images.new("Lost", 1, 1)
    image.source, image.filepath = "FILE", "//lost.png"
    _node(tree, "TexImage", shader.inputs["Base Color"]).image = image
    tree.nodes.new("ShaderNodeBsdfGlass")
    ops.bake()
    (warning,) = [line for line in capfd.readouterr().out.splitlines() if "could not take" in line]
    assert all(word in warning for word in ("Transmission Weight", "Fresnel", "volume", '"Lost"'))
    assert warning.count(";") == 3, "An unused node is no loss."
