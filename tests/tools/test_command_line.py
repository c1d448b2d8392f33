"""The `fieldlift` command: its files, reports and exit codes."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import igl
import numpy as np
import pytest
import zoo
from fieldlift.cli.main import main
from fieldlift.core import PRESETS, Guide, solve
from fieldlift.core.formats import read_mesh, write_mesh

VERTICES, FACES = zoo.blob(500)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mesh("in.obj", VERTICES, FACES)


@pytest.fixture
def report(capsys):
    def run(command, code=0):
        assert main([*command.split(), "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return run


def rosy(path="out.rosy"):
    return np.loadtxt(path, skiprows=2)


def test_the_report_describes_the_files(report):
    result = report("field in.obj -o out.rosy")
    assert result["status"] == "ok" and result["files"] == ["out.rosy", "out_triangles.obj"]
    indices = zoo.recount(VERTICES, FACES, rosy())
    assert result["singular_vertices"] == np.flatnonzero(indices).tolist()
    assert result["singular_indices"] == indices[indices != 0].tolist()


@pytest.mark.parametrize("suffix", ["PLY", "off", "stl"])
def test_every_format_gives_the_same_field(report, suffix):
    igl.write_triangle_mesh(f"made.{suffix.lower()}", VERTICES, FACES)
    os.rename(f"made.{suffix.lower()}", f"头.{suffix}")
    report(f"field 头.{suffix} -o out.rosy")
    expected = solve(VERTICES, FACES).face_directions
    assert np.median(zoo.degrees_between(VERTICES, FACES, rosy(), expected)) < 1


MASK = (VERTICES[:, 2] > 0.3) * 1.0
STROKE = VERTICES[FACES[0]]


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("--preset retopology --fiber-radius 0.2", PRESETS["retopology"] | {"fiber_radius": 0.2}),
        ("--mask mask.txt --symmetry X", {"mask": MASK, "symmetry": "X"}),
        (
            "--mask mask.txt --mask-mode soft --mask-strength 3",
            {"mask": MASK, "mask_mode": "soft", "mask_strength": 3},
        ),
        ("--pin 7:1 --pin 300:-1 --resolution full", {"pins": {7: 1, 300: -1}, "resolution": None}),
        ("--guides guides.txt --guide-strength 0.5", {"guides": [Guide(STROKE, 0.5)]}),
        ("--creases creases.txt", {"creases": [FACES[9, :2]]}),
        (
            "--no-refine --max-iterations 9 --tolerance 0",
            {"refine": False, "max_iterations": 9, "tolerance": 0},
        ),
    ],
)
def test_options_reach_the_solver(options, keywords):
    np.savetxt("mask.txt", MASK)
    np.savetxt("guides.txt", STROKE)
    np.savetxt("creases.txt", FACES[9:10, :2], "%d")
    assert main(f"field in.obj -o out.rosy {options}".split()) == 0
    expected = solve(VERTICES, FACES, **keywords).face_directions
    assert zoo.degrees_between(VERTICES, FACES, rosy(), expected).max() < 0.01


def test_the_report_gives_the_figures_of_the_quads(report, capsys):
    figures = report("quads in.obj -o out.obj --faces 200")["quads"]
    faces = np.array(read_mesh("out.obj")[1])
    assert (figures["faces"], figures["poles"]) == (len(faces), (np.bincount(faces.ravel()) != 4).sum())
    assert figures["loop_length"] > 1 and 0 < figures["mean_distance"] < figures["worst_distance"] < 1
    main(["quads", "in.obj", "-o", "out.obj", "--faces", "200"])
    assert (
        f"{figures['poles']} poles and a loop length of {figures['loop_length']:.1f}"
        in capsys.readouterr().out
    )


def test_a_loop_has_its_count_of_edges_and_one_that_is_lost_is_named(report):
    write_mesh("in.obj", *zoo.sphere(400))
    angles = 2 * np.pi * (np.arange(41) % 40) / 40
    ring = "\n".join(f"{0.95 * np.cos(angle)} {0.95 * np.sin(angle)} 0.3" for angle in angles)
    Path("loops.txt").write_text(f"edges 28  # the waist\n{ring}\n\n5 5 5\n6 5 5\n")
    notices = report("quads in.obj -o out.obj --faces 200 --loops loops.txt", 3)["notices"]
    (lost,) = [one["message"] for one in notices if one["kind"] == "guides"]
    assert lost.startswith("Guide 1 (--loops, line 44)")
    assert (np.abs(read_mesh("out.obj")[0][:, 2] - 0.3) < 0.03).sum() == 28


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# nothing\n", "no strokes"),
        ("0 0 1\n0 1 0\n\n1 0 0\n", "line 4"),
        ("edges 8\n\n0 0 1\n0 1 0\n", "line 1"),
        ("edges 0\n0 0 1\n0 1 0\n", "above zero"),
        ("edges 2.5\n0 0 1\n0 1 0\n", "whole number"),
        ("edges 4\n0 0 1\n0 1 0\nedges 5\n", "once in a stroke"),
    ],
)
def test_a_bad_file_of_loops_is_refused(report, text, complaint):
    Path("loops.txt").write_text(text)
    error = report("quads in.obj -o out.obj --loops loops.txt", 1)["error"]
    assert "loops.txt" in error and complaint in error


def test_creases_are_read_as_numpy_saves_them(report):
    np.savetxt("plain.txt", FACES[9:10, :2], "%d")
    np.savetxt("spelt.txt", FACES[9:10, :2])
    report("field in.obj -o plain.rosy --creases plain.txt")
    report("field in.obj -o out.rosy --creases spelt.txt")
    assert np.array_equal(rosy(), rosy("plain.rosy"))


def test_a_good_result_shows_no_warning(capsys):
    write_mesh("in.obj", *zoo.torus(24, 12, quads=True))
    assert main(["field", "in.obj", "-o", "out.rosy"]) == 0
    assert capsys.readouterr().err.startswith("fieldlift: note: The input was triangulated")
    assert main(["field", "in.obj", "-o", "out.rosy", "--quiet"]) == 0
    assert main(["quads", "in.obj", "-o", "out.obj", "--quiet"]) == 0
    assert capsys.readouterr() == ("", "")


def test_cleanup_joins_the_cracks_that_a_warning_names(capsys):
    is_upper = VERTICES[FACES].mean(1)[:, 2] > 0
    write_mesh("in.obj", *zoo.join((VERTICES, FACES[~is_upper]), (VERTICES + [0, 0, 2e-4], FACES[is_upper])))
    assert main(["field", "in.obj", "-o", "out.rosy", "-q"]) == 0
    assert "warning: The mesh has hairline cracks" in capsys.readouterr().err
    assert main(["field", "in.obj", "-o", "out.rosy", "-q", "--cleanup"]) == 0
    assert capsys.readouterr().err == ""
    assert main(["quads", "in.obj", "-o", "out.obj", "--faces=300", "--cleanup", "--field=out.rosy"]) == 0
    points, quads = read_mesh("out.obj")
    assert len(points) - len(quads) == 2


@pytest.mark.parametrize("module", ["scipy", "scipy.spatial._ckdtree", "numpy"])
def test_one_line_says_what_to_do_about_a_broken_library(module):
    script = (
        f"import runpy, sys; sys.modules[{module!r}] = None; runpy.run_module('fieldlift', {{}}, '__main__')"
    )
    command = [sys.executable, "-c", script, "field", "in.obj", "-o", "out.rosy"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and line.endswith(f"pip install --force-reinstall {module[:5]}")


def test_quads_are_closed_and_keep_their_poles_out_of_the_mask(report):
    np.savetxt("mask.txt", VERTICES[:, 2] > 0.8)
    result = report("quads in.obj -o out.ply --faces 600 --mask mask.txt")
    points, quads = read_mesh("out.ply")
    assert quads.shape == (result["quads"]["faces"], 4) and 480 <= len(quads) <= 720
    assert len(points) - len(quads) == 2
    assert points[np.bincount(quads.ravel()) != 4, 2].max() < 0.95


def test_quads_follow_a_field_from_a_file(report):
    write_mesh("in.obj", *zoo.torus(24, 12))
    solved = report("field in.obj -o a.rawfield --preset retopology")
    result = report("quads in.obj -o out.obj --faces 300 --field a.rawfield")
    assert result["objective"] is None and result["singular_vertices"] == solved["singular_vertices"]


def test_a_mask_that_cannot_hold_has_its_own_exit_code(report):
    np.savetxt("mask.txt", np.ones(len(VERTICES)))
    result = report("field in.obj -o out.rosy --mask mask.txt", code=3)
    assert result["status"] == "unmet" and not result["mask_holds"]
    assert "mask" in [notice["kind"] for notice in result["notices"] if notice["is_warning"]]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("field missing.obj -o out.rosy", "Cannot read missing.obj"),
        ("field in.obj -o out.txt", "must end in .rosy or .rawfield"),
        ("field in.obj -o nowhere/out.rosy", "not a folder"),
        ("field in.obj -o out.rosy --degree 2", "only crosses"),
        ("field in.obj -o out.rosy --fiber-radius nan", "fiber_radius"),
        ("field in.obj -o out.rosy --mask short.txt", "2 weights for 500 vertices"),
        ("field in.obj -o out.rosy --mask in.obj", "Line 1"),
        ("field in.obj -o out.rosy --pin 9999:1", "9999|9,999"),
        ("field in.obj -o out.rosy --pin 1:1 --pin 1:-1", "two different"),
        ("quads in.obj -o in.obj", "replace the input"),
        ("quads in.obj -o out.stl", "must end in"),
        ("quadwild in.obj -o short.txt", "not a folder"),
    ],
)
def test_an_error_names_its_cause_and_changes_no_file(command, cause, capsys):
    Path("short.txt").write_text("0 1")
    Path("out.rosy").write_text("an earlier result")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 1
    printed = capsys.readouterr()
    assert printed.out == "" and any(words in printed.err for words in cause.split("|"))
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("command", ["", "field in.obj", "quads in.obj -o out.obj --faces 0"])
def test_bad_arguments_exit_with_2(command):
    with pytest.raises(SystemExit) as caught:
        main(command.split())
    assert caught.value.code == 2


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_an_interrupt_writes_nothing(stop):
    screen, terminal = os.openpty()
    endless = "field in.obj -o out.rosy --no-refine --tolerance 0 --max-iterations 1000000"
    # A shell starts a background job with Ctrl+C ignored, and children would inherit that.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = subprocess.Popen([sys.executable, "-m", "fieldlift", *endless.split()], stderr=terminal)
    signal.signal(signal.SIGINT, usual)
    with process:
        os.close(terminal)
        try:
            shown = b""
            while b"[#" not in shown:
                shown += os.read(screen, 4096)
            process.send_signal(stop)
            assert process.wait(30) == 130
        finally:
            process.kill()
            os.close(screen)
    assert os.listdir() == ["in.obj"]


def test_the_report_names_the_symmetry_that_was_found(report):
    assert report("field in.obj -o out.rosy")["symmetries"] is None
    write_mesh("in.obj", *zoo.cube(4))
    found = report("field in.obj -o out.rosy --symmetry X")["symmetries"]
    assert found["description"] == "X" and np.allclose(np.abs(found["normals"]), [[1, 0, 0]])
