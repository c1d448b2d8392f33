"""The command replaces no file but its own output, and the names in a file stay text."""

import json
import os
import stat
from pathlib import Path

import pytest
import zoo
from fieldlift.cli.main import main
from fieldlift.core.formats.meshes import read_model, write_mesh
from gltf_files import PNG, Gltf


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mesh("a.obj", *zoo.grid(4, 4))
    write_mesh("b.ply", *zoo.disk(3))


@pytest.fixture
def run(capsys):
    def run_command(command, code=0):
        words = command.split() if isinstance(command, str) else command
        assert main([*words, "--json", *["--faces=30"] * (words[0] == "quads")]) == code
        return json.loads(capsys.readouterr().out.splitlines()[-1])

    return run_command


def every_file():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def textured_glb(image=PNG):
    gltf, (vertices, faces) = Gltf(), zoo.grid(4, 4)
    material = gltf.textured({"bufferView": gltf.view(image), "mimeType": "image/png"})
    primitive = gltf.primitive(vertices, faces, TEXCOORD_0=vertices[:, :2])
    gltf.add("meshes", {"primitives": [primitive | {"material": material}]})
    gltf.save(Path("in.glb"))


def textured_obj(folder, image="skin.png", material="skin"):
    (folder / image).parent.mkdir(parents=True, exist_ok=True)
    (folder / image).write_bytes(PNG)
    (folder / "in.mtl").write_text(f"newmtl {material}\nKd 1 1 1\nmap_Kd {image}\n", encoding="utf-8")
    square = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n"
    (folder / "in.obj").write_text(
        f"mtllib in.mtl\n{square}usemtl {material}\nf 1/1 2/2 3/3 4/4\n", encoding="utf-8"
    )
    return str(folder / "in.obj")


@pytest.mark.parametrize("other", ["low.mtl", "low_texture1.png"])
def test_materials_and_images_go_beside_those_of_another_model(run, other):
    Path(other).write_text("another model's")
    for image in (PNG, PNG + b" repainted"):
        textured_glb(image)
        assert run("quads in.glb -o low.obj")["files"] == ["low.obj", "low_2.mtl", "low_2_texture1.png"]
        assert read_model("low.obj").textures[0].image.read_bytes() == image
    assert Path(other).read_text() == "another model's"


def test_our_own_material_is_kept_once_it_is_edited(run):
    textured_glb()
    run("quads in.glb -o low.obj")
    Path("low.mtl").write_text(edited := Path("low.mtl").read_text() + "Ks 1 0 0\n")
    assert "low_2.mtl" in run("quads in.glb -o low.obj")["files"] and Path("low.mtl").read_text() == edited


IN_THE_WAY = [
    *(
        (f"quads b.ply -o out/ --format {kind}", f"out/b.{kind}")
        for kind in ("obj", "ply", "off", "glb", "gltf")
    ),
    ("field b.ply -o out/", "out/b.rosy"),
    ("field b.ply -o out/x.rosy", "out/x_triangles.obj"),
    ("field b.ply -o out/x.rawfield", "out/x.sings"),
    ("quadwild b.ply -o out", "out/mesh.obj"),
    ("quadwild b.ply -o out", "out/prep.txt"),
]


@pytest.mark.parametrize(("command", "file"), IN_THE_WAY)
def test_a_file_that_was_not_named_is_replaced_only_while_it_is_ours(run, command, file):
    Path("out").mkdir()
    run(command)
    write_mesh("b.ply", *zoo.grid(3, 3))
    run(command)
    Path(file).write_bytes(edited := Path(file).read_bytes() + b" ")
    before = every_file()
    assert "--overwrite" in run(command, 1)["error"] and every_file() == before
    run(f"{command} --overwrite")
    assert Path(file).read_bytes() != edited


def test_two_kinds_of_field_share_their_mesh_file(run):
    for command in ("x.rawfield", "x.rosy", "x.rawfield --degree 2"):
        run(f"field b.ply -o {command}")
    assert Path("x.sings").read_text().startswith("2 ")


@pytest.mark.parametrize("command", ["quads a.obj -o out.obj --overwrite", "field a.obj -o out.rosy"])
def test_a_read_only_output_stays(run, command):
    path = Path(command.split()[3])
    path.write_text("approved")
    path.chmod(stat.S_IREAD)
    assert "read-only" in run(command, 1)["error"] and path.read_text() == "approved"
    path.chmod(stat.S_IREAD | stat.S_IWRITE)


def test_a_field_that_is_read_is_an_input_too(run):
    run("field a.obj -o x.rosy")
    os.link("x.rosy", "same.obj")
    assert "replace the input" in run("quads a.obj -o same.obj --field x.rosy", 1)["error"]


@pytest.mark.parametrize("suffix", [".obj", ".ply"])
@pytest.mark.parametrize(
    "name",
    [
        "Take # 2",
        "-s 2 2",
        pytest.param(
            "a\nKd 1 0 0\nelement b", marks=pytest.mark.skipif(os.name == "nt", reason="no such name")
        ),
    ],
)
def test_the_name_of_a_folder_stays_text(run, name, suffix):
    run(["quads", textured_obj(Path(name).absolute()), "-o", f"out{suffix}"])
    (material,) = read_model(f"out{suffix}").materials
    assert material.statements == ("Kd 1 1 1",)
    assert [(one.options, one.image.read_bytes()) for one in material.textures] == [("", PNG)]


def test_a_hash_in_the_name_of_an_image_or_a_material_is_no_comment():
    (material,) = read_model(textured_obj(Path("in"), "Take # 2/skin.png", "Skin # 2")).materials
    assert material.name == "Skin # 2" and material.textures[0].image.read_bytes() == PNG


@pytest.mark.parametrize("name", ["skin\\", "a\x0bKd 0 0 0", "a\u2028f 1 2 3"])
def test_the_name_of_a_material_stays_on_its_line(run, name):
    run(["quads", textured_obj(Path("in"), material=name), "-o", "out.obj"])
    for file in ("out.obj", "out.mtl"):
        text = Path(file).read_text(encoding="utf-8")
        assert "\\\n" not in text and len(text.splitlines()) == text.count("\n")


@pytest.mark.parametrize("name", ["-o 1", "a # b"])
def test_the_name_of_the_output_stays_text(run, name):
    textured_glb()
    run(["quads", "in.glb", f"--output={name}.obj"])
    assert [(one.options, one.image.read_bytes()) for one in read_model(f"{name}.obj").textures] == [
        ("", PNG)
    ]
