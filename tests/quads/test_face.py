"""The loops of a face, on heads whose lids and lips are known."""

import json

import numpy as np
import pytest
import trimesh
from fieldlift.cli.main import main
from fieldlift.core import PRESETS, FieldliftError, face_controls, quadrangulate, solve
from heads import EYE, MOUTH, head, openness
from loop_walks import loops_round, rims
from scipy.spatial.transform import Rotation
from test_exact_guides import warnings_of
from test_quadrangulate import gaps, poles_of


def winds_round(guide, point):
    """Seen from the front."""
    turns = np.unwrap(np.arctan2(*(guide.points - point)[:, :2].T))
    return round(abs(turns[-1] - turns[0]) / (2 * np.pi)) == 1


def test_the_innermost_loops_lie_on_the_lids_and_lips_and_the_mask_outside_them():
    vertices, faces, points = head(count=12000)
    face = face_controls(vertices, faces, points)
    for guide, opening, side in zip(face.guides, (EYE, EYE, MOUTH), (1, -1, 0), strict=False):
        assert np.abs(openness(guide.points, opening)).max() < 0.035
        assert guide.points[:, 0].mean() == pytest.approx(side * EYE[0], abs=0.02)
        away = np.where(vertices[:, 2] > 0, openness(vertices, opening), -1)
        is_lid = (away < -0.035) & (np.abs(gaps(vertices, guide.points).min(1) - 0.04) < 0.02)
        is_lid[is_lid] = [not winds_round(guide, point) for point in vertices[is_lid]]
        assert face.mask[is_lid].all() and not face.mask[away > 0.035].any()
    assert (face.density[face.mask > 0] == 1).all() and (face.density[vertices[:, 2] < 0] == 0.5).all()


@pytest.mark.parametrize("snout", [0, 0.7])
def test_the_large_loops_enclose_their_own_parts_and_do_not_meet(snout):
    vertices, faces, points = head(snout=snout)
    *eyes, mouth, both, muzzle = face_controls(vertices, faces, points).guides
    assert all(winds_round(both, point) for eye in eyes for point in eye.points)
    assert all(winds_round(muzzle, point) for point in (*mouth.points, points["nose"]))
    assert not any(winds_round(both, point) for point in muzzle.points)
    assert gaps(points["chin"][None], muzzle.points).min() < 0.08


def test_the_loops_turn_with_the_head_whichever_way_its_faces_look():
    vertices, faces, points = head()
    matrix = 40 * Rotation.from_rotvec([0.7, -1.9, 0.4]).as_matrix()
    moved = face_controls(
        vertices @ matrix + 7, faces[:, ::-1], {k: p @ matrix + 7 for k, p in points.items()}
    )
    for one, other in zip(face_controls(vertices, faces, points).guides, moved.guides, strict=True):
        assert gaps(one.points @ matrix + 7, other.points).min(1).max() < 0.03 * 40


def test_a_lopsided_head_needs_the_points_of_both_sides():
    vertices, faces, points = head()
    points |= {f"other_{name}": point * [-1, 1, 1] for name, point in points.items() if point[0]}

    def skewed(places):
        return places * np.where(places[..., :1] > 0, [1.9, 1, 1], [0.7, 1, 1])

    points = {name: skewed(point) for name, point in points.items()}
    eye = face_controls(skewed(vertices), faces, points).guides[1]
    assert eye.points[:, 0].mean() == pytest.approx(-0.7 * EYE[0], abs=0.02)
    with pytest.raises(FieldliftError, match="two sides of this face differ"):
        face_controls(skewed(vertices), faces, {k: p for k, p in points.items() if "other" not in k})


def test_the_quads_have_all_the_loops_and_no_pole_on_the_lids_or_lips():
    vertices, faces, points = head()
    face = face_controls(vertices, faces, points)
    controls = {"guides": face.guides, "mask": face.mask, "density": face.density, "target_faces": 1500}
    quads = quadrangulate(solve(vertices, faces, **PRESETS["automatic"], **controls), 1500)
    for guide, least in zip(face.guides, (3, 3, 3, 1, 1), strict=True):
        assert max(map(len, loops_round(quads.vertices, quads.faces, guide.points))) >= least
    assert not face.mask[gaps(poles_of(quads)[0], vertices).argmin(1)].any() and not warnings_of(quads)


def test_the_command_opens_the_eyes_and_a_loops_file_another_hole(tmp_path, capsys):
    vertices, faces, points = head()
    trimesh.Trimesh(vertices, faces, process=False).export(tmp_path / "head.ply")
    lines = [f"{name} {x} {y} {z}" for name, (x, y, z) in points.items()]
    (tmp_path / "face.txt").write_text("\n".join([*lines, "open_eyes", "rings 3"]))
    turns = 2 * np.pi * (np.arange(25) % 24) / 24
    neck = np.c_[0.5 * np.cos(turns), 0.5 * np.sin(turns), np.full(25, -(0.75**0.5))]
    (tmp_path / "loops.txt").write_text("rings 2\nhole\n" + "\n".join(f"{x} {y} {z}" for x, y, z in neck))
    files = {"-o": "out.off", "--face-points": "face.txt", "--loops": "loops.txt"}
    arguments = [word for flag, name in files.items() for word in (flag, str(tmp_path / name))]
    arguments = ["quads", str(tmp_path / "head.ply"), "--faces", "1500", "--json", *arguments]
    assert main(arguments) == 0, json.loads(capsys.readouterr().out)
    rows = [line.split() for line in (tmp_path / "out.off").read_text().splitlines()[2:]]
    quads = np.array([row[1:] for row in rows if len(row) == 5], np.int64)
    places = np.array([row for row in rows if len(row) == 3], float)
    assert len(rims(quads)) == 3 and max(map(len, loops_round(places, quads, neck))) >= 3

    (tmp_path / "face.txt").write_text("\n".join([*lines[:2], "ear 1 0 0"]))
    assert main([*arguments, "--overwrite"]) == 1 and "ine 3" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"chin": None}, "needs these points too: chin"),
        ({"ear": (1, 0, 0)}, "no point 'ear'"),
        ({"nose": (0, np.nan, 1)}, "nose must have three finite"),
        ({"nose": "tip"}, "nose must have three finite"),
        ({"chin": (0, -3, 3)}, "chin is not on the face"),
        ({"mouth_corner": (0, -0.42, 0.86)}, "mouth_corner and other_mouth_corner are in one place"),
    ],
)
def test_bad_points_are_named(change, words):
    vertices, faces, points = head()
    with pytest.raises(FieldliftError, match=words):
        face_controls(vertices, faces, {k: p for k, p in (points | change).items() if p is not None})
