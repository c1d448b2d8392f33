"""glTF from the command, read back: whole materials, images, precision, and which way is up."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import zoo
from fieldlift.cli.main import main
from fieldlift.core.formats.meshes import read_mesh, read_model, write_mesh, write_model
from gltf_files import Gltf, picture, whole_material

VERTICES, FACES = zoo.grid(4, 4)
SQUARE = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nusemtl m\nf 1/1 2/1 3/1 4/1\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run_command(command):
        assert main([*command.split(), "--faces=30"]) == 0
        return capsys.readouterr().err

    return run_command


@pytest.fixture
def whole():
    gltf = Gltf()
    primitive = gltf.primitive(VERTICES, FACES, TEXCOORD_0=VERTICES[:, :2], TEXCOORD_1=2 * VERTICES[:, :2])
    gltf.add("meshes", {"primitives": [primitive | {"material": whole_material(gltf)}]})
    gltf.save(Path("in.glb"))
    return gltf


def with_contents(value, tree, view):
    """Part of a material, with the image and the sampler of each texture in place of its number."""
    if not isinstance(value, dict):
        return value
    copy = {key: with_contents(item, tree, view) for key, item in value.items()}
    if "index" in value:
        texture = tree["textures"][value["index"]]
        place = tree["bufferViews"][tree["images"][texture["source"]]["bufferView"]]
        copy["index"] = (
            view[place["byteOffset"] :][: place["byteLength"]],
            tree["samplers"][texture["sampler"]],
        )
    return copy


def test_a_glb_comes_back_with_its_whole_material_and_every_layer_of_uvs(run, whole):
    assert "warning" not in run("quads in.glb -o out.glb")
    content = Path("out.glb").read_bytes()
    length = int.from_bytes(content[12:16], "little")
    tree = json.loads(content[20 : 20 + length])
    expected = with_contents(whole.tree["materials"][0], whole.tree, whole.binary)
    assert [with_contents(one, tree, content[28 + length :]) for one in tree["materials"]] == [expected]
    model = read_model("out.glb")
    assert np.allclose(
        model.further_uvs[0], model.vertices[model.polygons.corners, :2] * [2, -2] + [0, 1], atol=1e-5
    )


def test_obj_keeps_the_cut_out_and_names_what_only_gltf_holds(run, whole):
    printed = run("quads in.glb -o out.obj")
    assert all(words in printed for words in ("further UV", "occlusion", "extensions", ".glb keeps"))
    assert {one.role for one in read_model("out.obj").textures} == {"map_Kd", "map_d", "map_Bump"}


def test_the_numbers_of_an_mtl_are_read_as_blender_reads_them():
    Path("a.obj").write_text(SQUARE)
    Path("a.mtl").write_text("newmtl m\nKd 0.5 2 nan\nTr 0.25\nNs 640\nKe 4 2 0\nPm x")
    write_model("a.gltf", read_model("a.obj"))
    (material,) = json.loads(Path("a.gltf").read_text())["materials"]
    pbr = material["pbrMetallicRoughness"]
    assert pbr["baseColorFactor"][:2] == [0.5, 1] and pbr["baseColorFactor"][3] == 0.75
    assert (pbr["roughnessFactor"], pbr["metallicFactor"]) == (pytest.approx(0.2), 0)
    assert material["emissiveFactor"] == [1, 0.5, 0] and material["alphaMode"] == "BLEND"


@pytest.mark.parametrize(
    ("image", "complaint"),
    [
        ("../outside.png", "not packed"),
        ("notes.txt", "is not an image"),
        ("missing.png", "is not an image"),
        ("damaged.tga", "cannot be converted"),
    ],
)
def test_only_images_in_the_models_folder_are_packed(run, image, complaint):
    Path("in").mkdir()
    for name in ("outside.png", "in/notes.txt", "in/damaged.tga"):
        Path(name).write_text("private")
    Path("in/a.obj").write_text(SQUARE)
    Path("in/a.mtl").write_text(f"newmtl m\nmap_Kd {image}")
    assert complaint in run("quads in/a.obj -o out.glb") and b"private" not in Path("out.glb").read_bytes()


def test_an_image_that_moved_with_its_model_is_found():
    Path("a.obj").write_text(SQUARE)
    Path("a.mtl").write_text("newmtl m\nmap_Kd Q:\\old place\\skin.png")
    Path("skin.png").write_bytes(picture(5))
    write_model("a.glb", read_model("a.obj"))
    assert read_model("a.glb").textures[0].image == picture(5)


def test_writing_needs_the_extra_only_to_convert_an_image(run, monkeypatch):
    Path("a.obj").write_text(SQUARE)
    Path("a.mtl").write_text("newmtl m\nmap_Kd skin.png\nmap_Pr skin.png")
    Path("skin.png").write_bytes(skin := picture(5))
    for module in ("trimesh", "PIL.Image"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "[gltf]" in run("quads a.obj -o out.glb") and skin in Path("out.glb").read_bytes()


def test_a_model_far_from_the_origin_keeps_its_shape():
    write_mesh("far.glb", VERTICES + [5e6, 0, 0], FACES)
    vertices, faces = read_mesh("far.glb")
    assert np.allclose(vertices[faces] - [5e6, 0, 0], VERTICES[FACES], atol=1e-6)


@pytest.mark.parametrize(
    ("source", "options", "expected", "note"),
    [
        ("a.ply", "-o b.obj", [1, 2, 3], "Pass --up z to turn"),
        ("a.ply", "-o b.obj --up z", [1, 3, -2], None),
        ("a.obj", "-o b.ply", [1, 2, 3], "Pass --up y to turn"),
        ("a.glb", "-o b.ply --up Y", [1, -3, 2], None),
        ("a.ply", "-o b.glb", [1, 3, -2], "was turned"),
        ("a.ply", "-o b.glb --up y", [1, 2, 3], None),
        ("a.obj", "-o b.gltf", [1, 2, 3], None),
        ("a.ply", "-o b.off --up y", [1, 2, 3], None),
    ],
)
def test_a_note_says_which_way_is_up_and_a_flag_turns_the_model(run, source, options, expected, note):
    write_mesh(source, VERTICES - VERTICES.mean(0) + [1, 2, 3], FACES)
    printed = run(f"quads {source} {options}")
    assert note in printed if note else "Y up" not in printed
    vertices = read_mesh(options.split()[1])[0]
    assert np.allclose(vertices.min(0) + vertices.max(0), 2 * np.array(expected), atol=1e-3)
