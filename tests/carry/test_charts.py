"""Seams for unwrapping quads."""

import numpy as np
import pytest
import zoo
from fieldlift.core.carry.charts import chart_seams, overlapping_share
from fieldlift.core.surface.repair.polygons import read_input
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def _rounded_cube():
    vertices, faces = zoo.cube(6, quads=True)
    return zoo.unit(vertices), faces


def _pieces(links, count):
    return connected_components(sparse.coo_matrix((np.ones(len(links)), np.transpose(links)), (count, count)))


@pytest.mark.parametrize("curvature", [0.0, 4.0])
@pytest.mark.parametrize(
    "mesh", [_rounded_cube(), zoo.torus(quads=True), zoo.cylinder(quads=True), zoo.sphere(200)]
)
def test_seams_cut_a_mesh_into_discs(mesh, curvature):
    vertices, faces = mesh
    size = faces.shape[1]
    is_seam = chart_seams(*read_input(vertices, faces), np.zeros(faces.size, bool), curvature)
    sides = dict(
        zip(zip(faces.ravel(), np.roll(faces, -1, 1).ravel(), strict=True), range(faces.size), strict=True)
    )
    joins = [(side, sides[head, tail]) for (tail, head), side in sides.items() if not is_seam[side]]
    joins = np.array(joins, np.int64).reshape(-1, 2)
    assert not is_seam[joins].any()
    after = joins[:, 1] - joins[:, 1] % size + (joins[:, 1] + 1) % size
    cut_vertices, charts = (
        _pieces(np.c_[joins[:, 0], after], faces.size)[0],
        _pieces(joins // size, len(faces))[0],
    )
    assert cut_vertices - (faces.size - len(joins) / 2) + len(faces) == charts
    assert charts <= (16 if size == 4 else 80 if curvature else len(faces))


def test_a_wall_is_always_a_seam():
    vertices, faces = zoo.grid(6, 6, quads=True)
    walls = np.isclose(vertices[faces, 0], 0.5) & np.isclose(vertices[np.roll(faces, -1, 1), 0], 0.5)
    is_seam = chart_seams(*read_input(vertices, faces), walls.ravel())
    assert is_seam[walls.ravel()].all() and is_seam.sum() == 24 + 12


def test_the_share_of_a_map_that_overlaps():
    vertices, faces = zoo.grid(10, 10)
    square = vertices[faces, :2]
    assert overlapping_share(square) == 0
    assert overlapping_share(np.r_[square, square + [0.503, 0.001]]) == pytest.approx(0.5, abs=0.02)
