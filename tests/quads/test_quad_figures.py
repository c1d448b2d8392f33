"""The figures of a quad mesh, against closed forms and libigl."""

import igl
import numpy as np
import pytest
import zoo
from fieldlift.core import quadrangulate, solve
from fieldlift.core.quads.measures import edges_of, measure_quads, poles_of
from fieldlift.core.quads.mesh.loops import FaceLoops
from fieldlift.core.surface.repair.polygons import Polygons


def poles(faces):
    return poles_of(*edges_of(Polygons(np.concatenate(faces), np.array([len(face) for face in faces]))))


def spiral(around, along):
    """A tube that is one strip of quads, wound up."""
    return np.arange(around * along)[:, None] + [0, 1, around + 1, around]


@pytest.mark.parametrize(
    ("faces", "length"),
    [
        (zoo.grid(10, 10, quads=True)[1], 1),
        (zoo.torus(32, 8, quads=True)[1], (32 + 8) / 2 / 16),
        (zoo.cube(5, quads=True)[1], 20 / 150**0.5),
        (spiral(10, 10), (100 + 10) / 2 / 10),
    ],
)
def test_loop_length_is_the_mean_over_the_root_of_the_count(faces, length):
    assert FaceLoops.of(faces).mean_length == pytest.approx(length)


def test_a_spiral_wanders_and_the_loops_across_it_do_not():
    assert (FaceLoops.of(spiral(10, 10)).wanders == [False, True]).all()


def test_poles_are_counted_off_the_boundary_and_among_any_faces():
    vertices, faces = zoo.cube(3, quads=True)
    corners, valences = poles(faces)
    assert valences.tolist() == [3] * 8 and (np.abs(vertices[corners]) == vertices.max()).all()
    assert len(poles(zoo.grid(4, 4, quads=True)[1])[0]) == 0
    assert [one.tolist() for one in poles([[0, 1, 2], [0, 2, 3, 4], [0, 4, 1]])] == [[0], [3]]


def test_distances_agree_with_libigl_in_any_unit():
    vertices, faces = zoo.blob()
    vertices = 40 * vertices + 7
    field = solve(vertices, faces)
    quads = quadrangulate(field, 200)
    meshes = (vertices, faces), (quads.vertices, np.r_[quads.faces[:, :3], quads.faces[:, [0, 2, 3]]])
    gaps = []
    for (points, triangles), other in (meshes, meshes[::-1]):
        random, areas = np.random.default_rng(1), igl.doublearea(points, triangles)
        corners = points[triangles[random.choice(len(areas), 20_000, p=areas / areas.sum())]]
        samples = (random.dirichlet([1, 1, 1], len(corners))[..., None] * corners).sum(1)
        gaps.append(igl.point_mesh_squared_distance(samples, *other)[0] ** 0.5)
    gaps = np.array(gaps) / (igl.doublearea(vertices, faces).sum() / 2 / 200) ** 0.5
    figures = measure_quads(field, quads, 200)
    assert figures.mean_distance == pytest.approx(gaps.mean(), rel=0.05)
    assert figures.worst_distance == pytest.approx(gaps.max(), rel=0.15)
    assert (figures.faces, figures.poles) == (len(quads.faces), (np.bincount(quads.faces.ravel()) != 4).sum())
