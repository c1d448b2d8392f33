"""Meshes as artists really bring them."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, FieldliftError, solve

BLOB = zoo.blob(500)


def assert_unit(field):
    for directions in (field.face_directions, field.vertex_directions):
        assert np.linalg.norm(directions, axis=1) == pytest.approx(1)


def assert_blobs_field(field):
    expected = solve(*BLOB).face_directions
    assert zoo.degrees_between(*BLOB, field.face_directions[: len(expected)], expected).max() < 0.1


def test_each_polygon_gets_one_direction_in_its_plane():
    vertices = np.array([[0, 0], [3, 0], [3, 1], [1, 1], [1, 3], [0, 3], [3, 3], [4, 0], [4, 3], [2, 4.5]])
    vertices = np.c_[vertices, 0.5 * vertices[:, 0]]
    faces = [[0, 1, 2, 3, 4, 5], [3, 2, 6, 4], [1, 7, 8, 6, 2], [4, 6, 9]]
    field = solve(vertices, faces)
    assert field.face_directions.shape == (4, 3)
    assert np.abs(field.face_directions @ [0.5, 0, -1]).max() < 1e-9
    assert field.surface.scale**2 == pytest.approx(13.5 * np.hypot(1, 0.5))
    assert_unit(field)


def test_quads_keep_their_own_flow():
    vertices, quads = zoo.torus(quads=True)
    arms = solve(vertices, quads, curvature_alignment=1).face_directions
    assert (
        zoo.degrees_between(vertices, quads[:, :3], arms, vertices[quads[:, 1]] - vertices[quads[:, 0]]).max()
        < 2
    )


@pytest.mark.parametrize("keywords", [{}, {"refine": False, "max_iterations": 30}, *PRESETS.values()])
def test_every_loose_part_gets_a_field(keywords):
    triangle = np.eye(3) + 9, np.array([[0, 1, 2]])
    assert_unit(solve(*triangle, **keywords))
    eye = 0.05 * zoo.sphere(60)[0] + 3, zoo.sphere(60)[1]
    field = solve(*zoo.join(BLOB, eye, triangle), **keywords)
    assert_unit(field)
    assert np.bincount(field.singular_vertices >= 500, field.singular_indices).tolist() == [8, 8]


def test_loose_vertices_are_ignored():
    field = solve(np.r_[[[1e9, 0, 0]], BLOB[0], [[0, 0, 0]]], BLOB[1] + 1)
    assert_blobs_field(field)
    assert np.array_equal(field.singular_vertices, solve(*BLOB).singular_vertices + 1)
    assert_unit(field)


def test_a_triangle_soup_gets_the_welded_field():
    field = solve(BLOB[0][BLOB[1].ravel()], np.arange(BLOB[1].size).reshape(-1, 3))
    assert_blobs_field(field)
    assert len(field.singular_vertices) == 8 and "welded" in zoo.said(field, "repair")


def test_shells_that_touch_stay_apart():
    vertices, faces = zoo.cube(4)
    field = solve(*zoo.join((vertices, faces), (vertices + [2, 0, 0], faces)))
    assert field.singular_indices.tolist() == [1] * 16 and not field.notices


def test_the_two_sides_of_thick_cloth_stay_apart():
    vertices, faces = zoo.sphere(4000)
    mesh = zoo.join((vertices, faces), (0.999 * vertices, faces[:, ::-1]))
    mask = (mesh[0][:, 2] > -0.5) & (np.arange(8000) < 4000)
    indices = zoo.indices(mesh, solve(*mesh, mask=mask, resolution=800))
    assert np.abs(indices).reshape(2, -1).sum(1).tolist() == [8, 8]
    assert not indices[mask].any() and indices[4000:][mask[:4000]].sum() >= 4


def test_a_fin_is_cut_off_and_reported():
    a, b, _ = BLOB[1][0]
    field = solve(np.r_[BLOB[0], [1.2 * BLOB[0][a]]], np.r_[BLOB[1], [[a, b, 500]]])
    assert_unit(field)
    assert field.singular_indices.sum() == 8
    assert field.notices[0].kind == "repair" and field.notices[0].vertices.tolist() == sorted([a, b])


def test_cones_tip_to_tip_are_cut_apart_and_reported():
    vertices, faces = zoo.disk(5)
    cone = vertices + np.linalg.norm(vertices, axis=1)[:, None] * [0, 0, 1]
    vertices, faces = zoo.merge(*zoo.join((cone, faces), (-cone, faces)))
    field = solve(vertices, faces)
    assert_unit(field)
    assert field.singular_indices.sum() == 8
    assert field.notices[0].vertices.tolist() == [zoo.nearest(vertices, 0)]


@pytest.mark.parametrize("share", [0.3, 1])
def test_flipped_normals_give_the_same_field(share):
    flipped = np.random.default_rng(0).random((len(BLOB[1]), 1)) < share
    assert_blobs_field(solve(BLOB[0], np.where(flipped, BLOB[1][:, ::-1], BLOB[1])))


def test_a_moebius_strip_is_cut_and_reported():
    field = solve(*zoo.moebius())
    assert_unit(field)
    assert "Möbius" in zoo.said(field, "repair") and len(field.singular_vertices) <= 2


def test_doubled_and_collapsed_faces_change_nothing():
    faces = BLOB[1]
    field = solve(BLOB[0], np.r_[faces, faces[:40], faces[50:60, ::-1], faces[70:80, [0, 0, 1]]])
    assert_blobs_field(field)
    assert_unit(field)


@pytest.mark.parametrize("preset", [None, *PRESETS])
@pytest.mark.parametrize("gap", [0, 1e-9, 1e-5, 1e-3])
@pytest.mark.parametrize("target", [[1, 0], [0.5, 0.5]], ids=["needles", "caps"])
def test_slivers_draw_no_singularities(target, gap, preset):
    vertices, faces = zoo.grid(16, 16)
    for a, b, c in faces[[77, 139, 205, 301, 371]]:
        vertices[a] += (1 - gap) * (target @ vertices[[b, c]] - vertices[a])
    field = solve(vertices, faces, **PRESETS.get(preset, {}))
    assert_unit(field)
    assert len(field.singular_vertices) == 0 and field.score < 1.01


def test_ear_triangles_draw_no_singularities():
    vertices, faces = zoo.grid(12, 12)
    ears = np.array([[2, 3, 169], [8, 9, 170]])
    tips = vertices[ears[:, :2]].mean(1) - [0.01, 0, 0]
    field = solve(np.r_[vertices, tips], np.r_[faces, ears])
    assert_unit(field)
    assert len(field.singular_vertices) == 0


@pytest.mark.parametrize("preset", [None, "retopology"])
def test_tiny_holes_get_no_rings_of_singularities(preset):
    vertices, faces = zoo.sphere(8000)
    pierced = np.random.default_rng(0).choice(8000, 40)
    field = solve(vertices, faces[~np.isin(faces, pierced).any(1)], **PRESETS.get(preset, {}))
    assert np.abs(field.singular_indices).sum() <= 8


@pytest.mark.parametrize(
    ("vertices", "faces", "cause"),
    [
        ([[0, 0, 0], [1, 0, 0], [np.nan, 1, 0]], [[0, 1, 2]], "NaN"),
        (np.eye(3), [], "no faces"),
        (np.eye(3), np.zeros((0, 3), int), "no faces"),
        (np.eye(3), [[0, 1, 3]], "out of range"),
        (np.eye(3), [[0, 1, -1]], "out of range"),
        (np.eye(3), [[0, 1]], "fewer than three"),
        (np.eye(3), [[0, 1, 1.5]], "whole numbers"),
        (np.eye(3), None, "faces must be"),
        (np.eye(3)[:, :2], [[0, 1, 2]], r"shape \(V, 3\)"),
        (np.zeros((3, 3)), [[0, 1, 2]], "no area"),
    ],
)
def test_a_bad_mesh_gets_its_cause_named(vertices, faces, cause):
    with pytest.raises(FieldliftError, match=cause):
        solve(vertices, faces)


@pytest.mark.parametrize(
    "keywords",
    [
        {"degree": 0}, {"degree": 2.5}, {"singularity_cost": -1}, {"fiber_radius": np.nan},
        {"fiber_samples": 7},
        {"mask": [1, 0]}, {"mask": np.full(500, np.nan)}, {"mask": np.full(500, 2)}, {"mask_mode": "firm"},
        {"pins": {500: 1}}, {"pins": {-1: 1}}, {"pins": [3]}, {"creases": [1, 2, 3]}, {"creases": [[0, 500]]},
        {"symmetry": "W"}, {"resolution": 3}, {"max_iterations": 0},
        {"start": "earlier"}, {"guides": 3},
    ],
    ids=str,
)  # fmt: skip
def test_a_bad_setting_gets_its_name_in_the_error(keywords):
    with pytest.raises(FieldliftError, match=next(iter(keywords))):
        solve(*BLOB, **keywords)


def test_the_callers_arrays_are_left_alone():
    vertices, faces, mask = BLOB[0].copy(), BLOB[1][:, ::-1].copy(), np.linspace(0, 0.6, 500)
    for array in (vertices, faces, mask):
        array.flags.writeable = False
    assert solve(vertices, faces, mask=mask, symmetry="X").mask_holds
