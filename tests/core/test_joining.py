"""Repair keeps a closed mesh closed, and Clean Up joins cracks and nothing else."""

import faults
import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core.surface.repair.pipeline import repair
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


@pytest.mark.parametrize("seed", range(5))
def test_cracks_are_reported_and_clean_up_joins_them(seed):
    plain, joined = (repaired(*faults.tiles(seed), cleanup=cleanup) for cleanup in (False, True))
    assert plain.mesh.parts.max() >= 7 and [n.kind for n in plain.notices if n.is_warning] == ["cleanup"]
    assert measures.topology(joined.mesh.faces) == (1, 0, 2)
    assert not any(notice.is_warning for notice in joined.notices)


def test_clean_up_joins_tiles_whose_vertices_do_not_match():
    (left, faces), right = zoo.grid(9, 9), zoo.grid(14, 14)
    surface = repaired(*zoo.join((left, faces), (right[0] + [1.0005, 0, 0], right[1])), cleanup=True)
    assert measures.topology(surface.mesh.faces) == (1, 1, 1)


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
