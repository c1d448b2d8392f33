"""Repair keeps a closed mesh closed, and Clean Up joins cracks and nothing else."""

import faults
import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import quadrangulate, solve
from fieldlift.core.carry import Carrier
from fieldlift.core.surface.features import marked_edges
from fieldlift.core.surface.repair import cracks
from fieldlift.core.surface.repair.pipeline import CRACK_WIDTH, repair
from fieldlift.core.surface.repair.polygons import read_input


def repaired(vertices, faces, **keywords):
    return repair(*read_input(vertices, faces), **keywords)


@pytest.mark.parametrize("seed", range(10))
def test_cubes_that_share_edges_become_a_closed_manifold_of_the_same_volume(seed):
    solid = np.random.default_rng(seed).random((5, 5, 5)) < 0.55
    surface = repaired(*faults.voxels(solid))
    mesh = surface.mesh
    assert surface.closed.all() and len(mesh.boundary) == 0 and measures.is_manifold(mesh.faces)
    signs = np.where(surface.flipped, -1, 1)
    assert signs @ np.linalg.det(surface.to_world(mesh.vertices)[mesh.faces]) / 6 == pytest.approx(
        solid.sum()
    )


@pytest.mark.parametrize("seed", range(15, 25))
def test_cracks_are_reported_and_clean_up_joins_them(seed):
    plain, joined = (repaired(*faults.tiles(seed), cleanup=cleanup) for cleanup in (False, True))
    assert plain.mesh.parts.max() >= 7 and [n.kind for n in plain.notices if n.is_warning] == ["cleanup"]
    assert measures.topology(joined.mesh.faces) == (1, 0, 2)
    assert not any(notice.is_warning for notice in joined.notices)


def test_clean_up_joins_tiles_whose_vertices_do_not_match():
    (left, faces), right = zoo.grid(9, 9), zoo.grid(14, 14)
    surface = repaired(*zoo.join((left, faces), (right[0] + [1.0005, 0, 0], right[1])), cleanup=True)
    assert measures.topology(surface.mesh.faces) == (1, 1, 1)


def washer(cuts, height=0.5, sides=16):
    """A ring whose top is cut finer than its walls, so that they meet in T-junctions."""
    profile = np.array([[1, 0], [1, height], [0.5, height], [0.5, 0]])
    turns = np.exp(2j * np.pi * np.arange(sides + 1) / sides)
    parts = []
    for side in range(sides):
        for strip in range(4):
            (r0, z0), (r1, z1) = profile[strip], profile[(strip + 1) % 4]
            vertices, faces = zoo.grid(*[cuts if strip == 1 else 1] * 2)
            u, v = ((vertices[:, :2] - vertices[:, :2].min(0)) / np.ptp(vertices[:, :2], axis=0)).T
            flat = ((1 - u) * turns[side] + u * turns[side + 1]) * ((1 - v) * r0 + v * r1)
            parts.append((np.c_[flat.real, flat.imag, (1 - v) * z0 + v * z1], faces))
    return zoo.join(*parts)


def cube_of_sheets(seed, gap=0.0):
    """A unit cube with each side cut in its own way, and moved out by `gap`."""
    random, parts = np.random.default_rng(seed), []
    for side in range(6):
        vertices, faces = zoo.grid(*random.choice([1, 2, 3, 7, 30], 2))
        flat = (vertices[:, :2] - vertices[:, :2].min(0)) / np.ptp(vertices[:, :2], axis=0)
        level = np.full(len(flat), 1 + gap if side < 3 else -gap)
        parts.append((np.roll(np.c_[flat, level], side, axis=1), faces))
    return zoo.join(*parts)


def volume(surface):
    return np.linalg.det(surface.to_world(surface.mesh.vertices)[surface.mesh.faces]).sum() / 6


@pytest.mark.parametrize("cuts", [2, 3, 16])
def test_clean_up_joins_the_t_junctions_of_a_washer_and_keeps_its_shape(cuts):
    plain, joined = (repaired(*washer(cuts), cleanup=cleanup) for cleanup in (False, True))
    assert [notice.kind for notice in plain.notices if notice.is_warning] == ["cleanup"]
    assert measures.topology(joined.mesh.faces) == (1, 0, 0) and joined.closed.all()
    assert volume(joined) == pytest.approx(8 * np.sin(np.pi / 8) * 0.75 * 0.5)
    assert joined.scale == pytest.approx(plain.scale)


@pytest.mark.parametrize("gap", [0, 1e-3])
@pytest.mark.parametrize("seed", range(10))
def test_clean_up_closes_a_cube_of_unlike_sides_and_knows_where_each_piece_came_from(seed, gap):
    vertices, faces = cube_of_sheets(seed, gap)
    surface = repaired(vertices, faces, cleanup=True)
    mesh = surface.mesh
    assert measures.topology(mesh.faces) == (1, 0, 2) and measures.is_manifold(mesh.faces)
    assert volume(surface) == pytest.approx(1, abs=1e-9 + 10 * gap)
    weights = np.random.default_rng(seed).dirichlet(np.ones(3), len(mesh.faces))
    in_whole = surface.source_weights(np.arange(len(weights)), weights)
    there = np.einsum("nk,nkx->nx", in_whole, vertices[faces.ravel()[surface.source_corner]])
    here = np.einsum("nk,nkx->nx", weights, surface.to_world(mesh.vertices)[mesh.faces])
    # A vertex may slide along a crack by the width of the widest.
    assert np.allclose(here, there, atol=CRACK_WIDTH * surface.scale + 2 * gap)


def test_t_junctions_are_joined_along_a_knife_edge():
    (fine, fine_faces), (coarse, faces) = zoo.grid(3, 3), zoo.grid(1, 1)
    coarse = coarse + np.outer(coarse[:, 0] - coarse[:, 0].min(), [0, 0, 0.1])
    assert measures.topology(
        repaired(*zoo.join((fine, fine_faces), (coarse, faces)), cleanup=True).mesh.faces
    ) == (1, 1, 1)


def test_a_crease_that_is_cut_at_t_junctions_stays_marked():
    (coarse, faces), (fine, fine_faces) = zoo.grid(1, 1), zoo.grid(5, 5)
    surface = repaired(*zoo.join((coarse, faces), (fine + [1, 0, 0], fine_faces)), cleanup=True)
    marked, strays = marked_edges(surface, np.flatnonzero(coarse[:, 0] == coarse[:, 0].max())[None])
    assert len(strays) == 0 and marked.sum() == 10
    assert surface.scale * surface.mesh.lengths.ravel()[marked].sum() == pytest.approx(2)


def test_a_washer_with_t_junctions_becomes_one_ring_of_quads_with_its_data():
    vertices, faces = washer(2)
    quads = quadrangulate(solve(vertices, faces, cleanup=True, crease_angle=40), 300)
    assert measures.topology(quads.faces) == (1, 0, 0)
    assert np.allclose(Carrier(vertices, faces, quads).vertex_values(vertices), quads.vertices, atol=0.01)


def test_cracks_that_clean_up_leaves_get_a_warning(monkeypatch):
    monkeypatch.setattr(cracks, "ROUNDS", 1)
    (warning,) = [one for one in repaired(*cube_of_sheets(0), cleanup=True).notices if one.is_warning]
    assert "could not close" in warning.message and len(warning.vertices)


def test_clean_up_leaves_thin_walls_and_narrow_strips_alone():
    vertices, faces = zoo.grid(9, 9)
    walls = zoo.join((vertices, faces), (vertices + [0, 0, 1e-4], faces[:, ::-1]))
    strip = zoo.grid(40, 1)[0] * [1, 1e-5, 1] + [0, 0, 1], zoo.grid(40, 1)[1]
    mesh = zoo.join(walls, strip)
    assert len(repaired(*mesh, cleanup=True).mesh.vertices) == len(mesh[0])


@pytest.mark.parametrize("seed", range(5))
def test_solids_that_share_a_wall_each_keep_their_face_of_it(seed):
    vertices, faces = zoo.cube(1)
    # A quarter turn gives the wall the other diagonal, so its triangles are not doubled.
    options = [
        zoo.merge(*zoo.join((vertices, faces), (own + [2, 0, 0], faces)))
        for own in (vertices, vertices[:, [0, 2, 1]] * [1, -1, 1])
    ]
    vertices, faces = max(options, key=lambda mesh: len(np.unique(np.sort(mesh[1], 1), axis=0)))
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    surface = repaired((vertices @ turn * np.linalg.det(turn)).astype(np.float32), faces)
    assert len(surface.mesh.faces) == 24 and not surface.flipped.any() and len(surface.mesh.boundary) == 0


@pytest.mark.parametrize("seed", range(5))
def test_a_single_wall_inside_a_box_turns_neither_half_over(seed):
    vertices, faces = faults.voxels(np.ones((2, 1, 1), bool))
    wall = np.flatnonzero(vertices[:, 0] == np.median(vertices[:, 0]))[[0, 1, 3, 2]]
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    surface = repaired(vertices @ turn * np.linalg.det(turn), np.r_[faces, [wall]])
    assert not surface.flipped[surface.source_face < len(faces)].any()


@pytest.mark.parametrize("seed", range(10))
def test_repair_moves_no_corner_among_flipped_and_crowded_faces(seed):
    (vertices, faces), random = zoo.blob(400), np.random.default_rng(seed)
    extra = faces[random.random(len(faces)) < 0.6]
    extra[:, 0] = random.integers(len(vertices), size=len(extra))
    faces = np.r_[faces, extra]
    faces = np.where(random.random((len(faces), 1)) < 0.5, faces[:, ::-1], faces)
    surface = repaired(vertices, faces)
    corners = surface.to_world(surface.mesh.vertices)[surface.mesh.faces]
    assert np.allclose(corners, vertices[faces.ravel()[surface.source_corner]])
