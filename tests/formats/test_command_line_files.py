"""The command line on what scanners and mesh generators write, one file or many at a time."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import zoo
from fieldlift.cli import commands
from fieldlift.cli.main import main
from fieldlift.core.formats.meshes import Model, read_model, write_mesh, write_model
from gltf_files import PNG, Gltf

VERTICES, FACES = zoo.sphere(800)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.obj", "b.ply"):
        write_mesh(name, *zoo.grid(4, 4))


@pytest.fixture
def run(capsys):
    def run_command(command, code=0):
        assert main(command.split()) == code
        return capsys.readouterr()

    return run_command


def generated_model(shifts):
    """A ball of two materials, whose UVs are its shadow on the floor, with each face's moved by a shift."""
    gltf, is_upper = Gltf(), VERTICES[FACES].mean(1)[:, 2] > 0
    primitives = []
    for name, own in (("upper", is_upper), ("lower", ~is_upper)):
        points = VERTICES[FACES[own]].reshape(-1, 3)
        uvs = points[:, :2] + shifts[own].repeat(3)[:, None]
        primitive = gltf.primitive(points, np.arange(len(points)), TEXCOORD_0=uvs, NORMAL=points)
        primitives.append(primitive | {"material": gltf.textured(name=name)})
    gltf.add("meshes", {"primitives": primitives})
    gltf.tree["nodes"][0]["translation"] = [0, 0, 5]
    gltf.save(Path("ball.glb"))


def test_a_glb_keeps_its_uvs_materials_and_textures(run):
    generated_model(10 * (VERTICES[FACES].mean(1)[:, 2] > 0))
    printed = run("quads ball.glb -o out.obj --faces 400")
    assert "note: Not carried over: normals." in printed.err and "warning" not in printed.err
    model = read_model("out.obj")
    corners = model.vertices[model.faces] - [0, 0, 5]
    is_upper = np.array([one.name == "upper" for one in model.materials])[model.face_materials]
    heights = corners.mean(1)[:, 2]
    assert (is_upper == (heights > 0))[np.abs(heights) > 0.1].all()
    shadows = corners[..., :2] + 10 * is_upper[:, None, None]
    assert np.abs(model.uvs.reshape(-1, 4, 2) - (shadows * [1, -1] + [0, 1])).max() < 0.1
    assert {texture.image.read_bytes() for texture in model.textures} == {PNG}


def test_warnings_name_what_is_dropped_and_an_atlas_of_scraps(run):
    generated_model(np.arange(len(FACES)))
    warnings = run("quads ball.glb -o out.off --faces 200 -q").err
    assert ".off has no place for them: UVs; materials" in warnings and f"{len(FACES):,} islands" in warnings


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".off"])
def test_a_scan_keeps_its_vertex_colours(run, suffix):
    colours = np.c_[(VERTICES + 1) / 2, np.ones(len(VERTICES))]
    write_model("scan.ply", replace(Model.plain(VERTICES, FACES), colours=colours))
    assert "warning" not in run(f"quads scan.ply -o out{suffix} --faces 200").err
    model = read_model(f"out{suffix}")
    assert np.allclose(model.colours[:, :3], (model.vertices + 1) / 2, atol=0.01)


def test_each_input_has_its_line_and_a_failure_stops_no_other(run):
    Path("bad.off").write_text("OFF")
    printed = run("quads a.obj bad.off b.ply -o new/folder --faces 50 --format ply", code=1)
    starts = [" ".join(line.split()[:2]) for line in printed.out.splitlines()]
    assert (
        starts == ["a.obj: Made", "bad.off: Nothing", "b.ply: Made"]
        and "error: bad.off: Line 1" in printed.err
    )
    assert sorted(os.listdir("new/folder")) == ["a.ply", "b.ply"]


@pytest.mark.parametrize(
    ("fault", "code", "statuses"),
    [(ZeroDivisionError, 1, ["error", "ok"]), (KeyboardInterrupt, 130, ["interrupted"])],
)
def test_a_fault_of_ours_stops_one_input_and_an_interrupt_all(run, monkeypatch, fault, code, statuses):
    def read_or_fail(path):
        if path.name == "a.obj":
            raise fault
        return read_model(path)

    monkeypatch.setattr(commands, "read_model", read_or_fail)
    lines = run("field a.obj b.ply -o out --json", code).out.splitlines()
    assert [json.loads(line)["status"] for line in lines] == statuses


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("quads a.obj -o out/ --faces 50", "out/a.obj"),
        ("quads b.ply -o . --faces 50", "b.obj"),
        ("field a.obj b.ply -o out", "out/b.rosy"),
        ("field a.obj b.ply -o out --degree 2", "out/b.rawfield"),
        ("quadwild a.obj b.ply -o out", "out/b/mesh.rosy"),
        ("quadwild a.obj -o out/", "out/mesh.rosy"),
    ],
)
def test_results_in_a_folder_are_named_for_their_inputs(run, command, file):
    report = json.loads(run(f"{command} --json").out.splitlines()[-1])
    assert Path(file) in map(Path, report["files"]) and Path(file).exists()


@pytest.mark.skipif(os.name != "nt", reason="elsewhere the shell does it")
def test_wildcards_are_expanded_on_windows(run):
    assert [line[:6] for line in run("field ?.* -o out").out.splitlines()] == ["a.obj:", "b.ply:"]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("quads a.obj A.ply -o out", "would share a name"),
        ("quads a.obj b.ply -o out.obj", "must name a folder"),
        ("quads a.obj b.ply -o skin.mtl", "not a folder"),
        ("quads a.obj -o .", "replace the input"),
        ("quads a.obj -o skin.obj", "skin.mtl would replace the input"),
        ("quads a.obj -o out.obj --format ply", "--format"),
    ],
)
def test_nothing_is_written_over_an_input_or_another_result(run, command, cause):
    Path("a.obj").write_text("mtllib skin.mtl\nusemtl skin\n" + Path("a.obj").read_text())
    Path("skin.mtl").write_text("newmtl skin")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in run(command, code=1).err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
