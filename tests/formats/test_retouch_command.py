"""--start, --lock and --redo: what is kept comes out of the file as it went in."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import zoo
from fieldlift.cli.main import main
from fieldlift.core import PRESETS, retouch
from fieldlift.core.formats.meshes import Model, read_mesh, read_model, write_mesh, write_model
from fieldlift.core.formats.meshes.model import Material
from fieldlift.core.quads.measures import edges_of

SOURCE, SOURCE_FACES = zoo.sphere(800)
CUBE, QUADS = zoo.cube(6, quads=True)
# Turned a little, so that no coordinate is short.
BALL = zoo.unit(CUBE - CUBE.mean(0)) @ np.linalg.qr(np.eye(3) + 0.01 * np.arange(9).reshape(3, 3))[0]
CAP = QUADS[BALL[QUADS].mean(1)[:, 2] > 0.3]


def shadows(model):
    return model.vertices[model.polygons.corners, :2]


def painted(vertices, faces, name, shift=0.0):
    """Its UVs are its shadow on the floor, and its colours its places."""
    model = Model.plain(vertices, faces)
    return replace(
        model,
        uvs=shadows(model) + shift,
        colours=np.c_[(vertices / 4 + 0.5) * (1 - shift), np.ones(len(vertices))],
        materials=(Material(name, (f"Kd {shift} 1 1",)),),
        face_materials=np.zeros(len(faces), np.int64),
    )


def hand_made():
    """The cap, with one quad cut into triangles, and two joined into a hexagon."""
    faces = [list(face) for face in CAP[np.argsort(-BALL[CAP].mean(1)[:, 2])].tolist()]
    (a, b, c, d), last = faces.pop(0), faces.pop(8)
    other = next(face for face in faces if len(set(face) & set(last)) == 2)
    faces.remove(other)
    while not {last[0], last[3]} <= set(other):
        last = last[1:] + last[:1]
    other = np.roll(other, -other.index(last[3])).tolist()
    used, every = np.unique(CAP), [[a, b, c], [a, c, d], last + other[1:3], *faces]
    return BALL[used], [np.searchsorted(used, face).tolist() for face in every]


def faces_by_place(model):
    corners = np.split(np.arange(len(model.polygons.corners)), model.polygons.starts[1:])
    return {model.vertices[model.polygons.corners[own]].tobytes(): own for own in corners}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_model("in.obj", painted(SOURCE, SOURCE_FACES, "skin"))
    write_mesh("ball.obj", BALL, QUADS)
    np.savetxt("top.txt", SOURCE[:, 2] > 0.9)


@pytest.fixture
def run(capsys):
    def run_command(options, code=0, source="in.obj"):
        assert main(["quads", source, *options.split(), "--no-find-symmetry", "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return run_command


def warnings(report):
    return " ".join(one["message"] for one in report["notices"] if one["is_warning"])


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".off"])
def test_a_locked_part_stays_to_the_bit(run, suffix):
    write_mesh(f"cap{suffix}", *(cap := hand_made()))
    report = run(f"-o out{suffix} --start cap{suffix} --lock")
    model = read_model(f"out{suffix}")
    assert model.vertices[: len(cap[0])].tobytes() == cap[0].tobytes()
    assert faces_by_place(Model.plain(*cap)).keys() <= faces_by_place(model).keys()
    assert report["kept"]["faces"] == len(cap[1])
    assert (edges_of(model.polygons)[1] == 2).all()
    # The source's looks reach triangles and n-gons too.
    assert np.allclose(model.colours[:, :3], model.vertices / 4 + 0.5, atol=0.01)
    assert suffix == ".off" or np.allclose(model.uvs, shadows(model), atol=0.03)


def test_faces_is_the_total(run):
    write_mesh("cap.obj", *(cap := hand_made()))
    made = run("-o out.obj --start cap.obj --lock --faces 500")["quads"]["faces"]
    keywords = PRESETS["automatic"] | {"find_symmetry": False, "target_faces": 500}
    assert made == len(retouch(SOURCE, SOURCE_FACES, cap, locked=True, **keywords).faces)
    assert made > run("-o out.obj --start cap.obj --lock")["quads"]["faces"]


def test_redo_remakes_only_its_place_and_kept_faces_keep_their_own_looks(run):
    write_model("ball.obj", painted(BALL, QUADS, "cloth", shift=0.5))
    report = run("-o out.obj --start ball.obj --redo top.txt")
    start, model = read_model("ball.obj"), read_model("out.obj")
    old, new = faces_by_place(start), faces_by_place(model)
    is_cloth = [model.materials[number].name == "cloth" for number in model.face_materials]
    assert len(QUADS) / 2 < sum(is_cloth) == report["kept"]["faces"] < len(QUADS)
    for place, corners in new.items():
        name = model.materials[model.face_materials[model.polygons.corner_faces[corners[0]]]].name
        if name == "cloth":
            assert np.array_equal(model.uvs[corners], start.uvs[old[place]])
            colours = start.colours[start.polygons.corners[old[place]]]
            assert np.array_equal(model.colours[model.polygons.corners[corners]], colours)
        else:
            assert name == "skin" and np.allclose(model.uvs[corners], shadows(model)[corners], atol=0.03)
            assert model.vertices[model.polygons.corners[corners], 2].min() > 0
    assert "unlike the start's" in warnings(report)


def test_looks_that_only_the_start_has_are_kept(run):
    write_mesh("in.obj", SOURCE, SOURCE_FACES)
    write_model("ball.obj", painted(BALL, QUADS, "cloth"))
    assert "no UVs" in warnings(run("-o out.obj --start ball.obj --redo top.txt"))
    model = read_model("out.obj")
    is_kept = model.face_materials[model.polygons.corner_faces] == 0
    assert is_kept.mean() > 0.5 and np.allclose(model.uvs[is_kept], shadows(model)[is_kept])
    assert np.allclose(model.colours[:, :3], model.vertices / 4 + 0.5, atol=0.07)


def test_a_material_that_was_edited_in_the_start_stays_edited(run):
    write_model("ball.obj", painted(BALL, QUADS, "skin", shift=0.5))
    run("-o out.obj --start ball.obj")
    assert [one.statements for one in read_model("out.obj").materials] == [("Kd 0.5 1 1",)]


def test_with_nothing_to_do_the_start_comes_back(capsys):
    assert main(["quads", "in.obj", "-o", "out.obj", "--start", "ball.obj"]) == 0
    vertices, faces = read_mesh("out.obj")
    assert np.array_equal(vertices, BALL) and np.array_equal(faces, QUADS)
    assert capsys.readouterr().out.startswith("Kept 216 of the start's 216 faces and made 0 ")


def test_a_lock_that_keeps_a_pole_in_the_mask_has_exit_code_3(run):
    np.savetxt("mask.txt", SOURCE @ zoo.unit(np.ones(3)) > 0.97)
    report = run("-o out.obj --start ball.obj --mask mask.txt --lock", 3)
    assert not report["mask_holds"] and report["kept"] == report["start"]
    assert run("-o out.obj --start ball.obj --mask mask.txt")["mask_holds"]


def test_a_turned_glb_of_ours_starts_as_the_quads_that_it_was(run):
    write_mesh("in.ply", SOURCE * [1, 1, 2], SOURCE_FACES)
    write_model("ball.obj", painted(BALL * [1, 1, 2], QUADS, "skin"))
    run("-o first.glb --start ball.obj", source="in.ply")
    run("-o out.obj --start first.glb", source="in.ply")
    model = read_model("out.obj")
    assert model.faces.shape == QUADS.shape and len(model.vertices) == len(BALL)
    assert np.allclose(model.vertices[model.faces].mean(1), BALL[QUADS].mean(1) * [1, 1, 2], atol=1e-6)
    assert np.allclose(model.uvs, shadows(model), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-o ball.obj --start ball.obj", "replace the input"),
        ("-o out.obj --start missing.obj", "Cannot read missing.obj"),
        ("-o out.obj --start far.obj", "far from the source"),
        ("-o out.obj --start ball.obj --redo short.txt", "2 weights for 800 vertices"),
    ],
)
def test_a_bad_start_is_refused_with_its_cause(run, options, cause):
    write_mesh("far.obj", BALL + 5, QUADS)
    Path("short.txt").write_text("0 1")
    assert cause in run(options, 1)["error"] and not Path("out.obj").exists()


@pytest.mark.parametrize("options", ["--lock", "--redo top.txt", "--start ball.obj --field a.rosy"])
def test_options_that_do_not_go_together_exit_with_2(run, options):
    with pytest.raises(SystemExit) as caught:
        run(f"-o out.obj {options}")
    assert caught.value.code == 2


def test_a_whole_start_takes_another_count(tmp_path):
    source, start, output = (tmp_path / f"{name}.obj" for name in ("source", "start", "output"))
    write_mesh(source, SOURCE, SOURCE_FACES)
    write_mesh(start, BALL, QUADS)
    assert main(["quads", str(source), "-o", str(output), "--start", str(start), "--faces", "450", "-q"]) == 0
    faces = np.array(read_mesh(output)[1])
    assert len(faces) == pytest.approx(450, rel=0.1) and (np.bincount(faces.ravel()) != 4).sum() == 8


def test_a_cage_is_reported_with_its_creases_and_kept_by_a_retouch(tmp_path, capsys):
    source, cage, again = (str(tmp_path / f"{name}.obj") for name in ("source", "cage", "again"))
    write_mesh(source, *zoo.cube(6))
    for options in (["-o", cage, "--faces", "96"], ["-o", again, "--start", cage]):
        assert main(["quads", source, "--subdivision", "--json", *options]) == 0
        report = json.loads(capsys.readouterr().out)
        ends = read_mesh(options[1])[0][report["creases"]["edges"]]
        assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(24, abs=1e-3)
        assert any("crease weight" in one["message"] for one in report["notices"])
    assert np.array_equal(read_mesh(cage)[0], read_mesh(again)[0])
