"""Data carried to quads that are laid over the source by hand, so that the right values are known."""

from types import SimpleNamespace

import igl
import numpy as np
import pytest
import zoo
from fieldlift.core import FieldliftError, quadrangulate, solve
from fieldlift.core.carry import Carrier, SourceMesh


def laid_over(vertices, triangles, points, quads):
    """What the remesher says of its quads, found here by libigl."""
    _, under, places = igl.point_mesh_squared_distance(points, vertices, triangles)
    weights = igl.barycentric_coordinates(places, *(vertices[corner] for corner in triangles[under].T))
    return SimpleNamespace(
        vertices=places,
        faces=quads,
        source_faces=igl.point_mesh_squared_distance(points[quads].mean(1), vertices, triangles)[1],
        source_corners=3 * under[:, None] + np.arange(3),
        source_weights=weights,
    )


def as_soup(vertices, triangles):
    """Every triangle with vertices of its own, and every third one turned over."""
    triangles = np.where(np.arange(len(triangles))[:, None] % 3, triangles, triangles[:, ::-1])
    return vertices[triangles.ravel()], np.arange(triangles.size).reshape(-1, 3)


@pytest.fixture(params=[lambda *mesh: mesh, as_soup], ids=["welded", "soup"])
def stored(request):
    return request.param


def test_values_on_vertices_and_faces():
    vertices, faces = zoo.grid(9, 9)
    quads = laid_over(vertices, faces, *zoo.grid(4, 4, quads=True))
    carrier = Carrier(vertices, faces, quads)
    assert np.allclose(carrier.vertex_values(vertices), quads.vertices)
    assert np.allclose(carrier.vertex_values(3 * vertices[:, 0]), 3 * quads.vertices[:, 0])
    closest = vertices[carrier.vertex_labels(np.arange(len(vertices)))]
    assert np.abs(closest - quads.vertices).max() < 0.51 / 9
    middles = carrier.face_values(vertices[faces].mean(1))
    assert np.abs(middles - quads.vertices[quads.faces].mean(1)).max() < 1 / 9


def test_values_come_from_the_wall_that_a_vertex_came_from():
    front, faces = zoo.grid(5, 5)
    quads = laid_over(front, faces, *zoo.grid(3, 3, quads=True))
    vertices, both = zoo.join((front, faces), (front + [0, 0, 1e-3], faces))
    quads.vertices = quads.vertices + [0, 0, 1e-3]
    is_back = vertices[:, 2] > 0
    assert not Carrier(vertices, both, quads).vertex_values(is_back).any()
    assert not Carrier(vertices, both, quads).corner_values(is_back[both.ravel()]).any()


@pytest.mark.parametrize("angle", [0, 0.3, 0.8, 2])
@pytest.mark.parametrize("cells", [3, 7, 60])
def test_a_quad_lies_in_one_island_and_runs_on_past_its_border(stored, cells, angle):
    vertices, faces = stored(*zoo.grid(cells, cells))
    stripes = np.floor(3 * vertices[faces].mean(1)[:, :2] @ [np.cos(angle), np.sin(angle)] + 1e-3)

    def atlas(points, stripes):
        return (points @ [1, 1j, 0]) * np.exp(1j * stripes[:, None]) + 10 * stripes[:, None]

    quads = laid_over(vertices, faces, *zoo.grid(10, 10, quads=True))
    uvs = atlas(vertices[faces], stripes).reshape(-1, 1).view(float)
    carried = Carrier(vertices, faces, quads).corner_values(uvs) @ [1, 1j]
    assert np.abs(carried - atlas(quads.vertices[quads.faces], stripes[quads.source_faces])).max() < 1e-5


@pytest.mark.parametrize("turn", [0, 0.1, 0.3])
def test_no_quad_spans_the_slit_in_an_island(stored, turn):
    vertices, faces = stored(*zoo.cylinder(96, 30))
    round_it = vertices[faces] @ [1, 1j, 0]
    middles = round_it.mean(1, keepdims=True)
    uvs = np.stack([np.angle(middles) + np.angle(round_it / middles), vertices[faces, 2]], 2).reshape(-1, 2)
    assert SourceMesh(vertices, faces).islands(uvs).max() == 0
    points, rings = zoo.cylinder(8, 4, quads=True)
    turned = (points @ [1, 1j, 0]) * np.exp(1j * turn)
    quads = laid_over(vertices, faces, np.c_[turned.real, turned.imag, points[:, 2]], rings)
    carried = Carrier(vertices, faces, quads).corner_values(uvs)
    assert np.allclose(np.ptp(carried[..., 0], axis=1), np.pi / 4, atol=0.02)
    assert np.allclose(carried[..., 1], points[rings, 2], atol=0.02)
    # One value at each vertex, and two along the slit: no crack anywhere else.
    assert len(np.unique(np.c_[rings.ravel(), carried.reshape(-1, 2)], axis=0)) == len(points) + 5


def test_uvs_unfold_round_a_sharp_edge():
    flat, faces = zoo.grid(8, 8)
    points, cells = zoo.grid(5, 1, quads=True)

    def folded(points):
        x, y, _ = points.T
        return np.c_[np.minimum(x, 0.5), y, np.maximum(x - 0.5, 0)]

    is_upright = flat[faces].mean(1)[:, 0] > 0.5
    quads = laid_over(folded(flat), faces, folded(points / [5, 1, 1]), cells)
    uvs = flat[faces, 0] + 10 * is_upright[:, None]
    carried = Carrier(folded(flat), faces, quads).corner_values(uvs.ravel())
    assert np.ptp(carried, axis=1).min() > 0.1 and np.ptp(carried, axis=1).max() < 0.25


def test_uvs_without_a_seam_are_exact_on_a_noisy_scan():
    vertices, faces = zoo.grid(80, 80)
    vertices += np.random.default_rng(0).normal(0, [0.002, 0.002, 0.01], vertices.shape)
    quads = laid_over(vertices, faces, *zoo.grid(6, 6, quads=True))
    carrier, uvs = Carrier(vertices, faces, quads), np.sin(2 * vertices[:, :2])
    assert np.allclose(carrier.corner_values(uvs[faces.ravel()]), carrier.vertex_values(uvs)[quads.faces])


def test_colours_stop_at_their_border():
    vertices, faces = zoo.grid(9, 9)
    quads = laid_over(vertices, faces, *zoo.grid(4, 4, quads=True))
    is_left = vertices[faces].mean(1)[:, 0] < 4 / 9
    reds = np.where(is_left[:, None], vertices[faces, 0] * 9 / 4, 0)
    carried = Carrier(vertices, faces, quads).corner_values(reds.ravel(), extrapolate=False)
    expected = np.minimum(quads.vertices[quads.faces, 0] * 9 / 4, 1) * is_left[quads.source_faces, None]
    assert np.allclose(carried, expected)


def test_a_source_of_one_concave_polygon():
    vertices = np.array([[0, 0, 0], [3, 0, 0], [3, 1, 0], [1, 1, 0], [1, 3, 0], [0, 3, 0.0]])
    polygon = [list(range(6))]
    triangles = SourceMesh(vertices, polygon).triangles
    quads = laid_over(vertices, triangles, *zoo.grid(6, 2, quads=True))
    quads.source_corners, quads.source_faces = triangles.ravel()[quads.source_corners], np.zeros(12, np.int64)
    assert np.allclose(Carrier(vertices, polygon, quads).corner_values(vertices), quads.vertices[quads.faces])


def test_uvs_that_are_collapsed_or_not_numbers_come_out_finite():
    vertices, faces = zoo.grid(4, 4)
    quads = laid_over(vertices, faces, *zoo.grid(3, 3, quads=True))
    vertices[faces[quads.source_faces[4]]] = 0.5
    uvs = np.zeros((faces.size, 2))
    uvs[::5] = np.nan
    assert not Carrier(vertices, faces, quads).corner_values(uvs).any()


@pytest.mark.parametrize("method", ["vertex_values", "vertex_labels", "face_values", "corner_values"])
def test_a_wrong_count_of_values_is_refused(method):
    vertices, faces = zoo.grid(4, 4)
    carrier = Carrier(vertices, faces, laid_over(vertices, faces, *zoo.grid(3, 3, quads=True)))
    with pytest.raises(FieldliftError, match="There are 999 values"):
        getattr(carrier, method)(np.zeros(999))


@pytest.mark.parametrize("islands", [6, 40])
def test_the_remeshers_own_quads_take_one_island_each(islands):
    vertices, faces = zoo.blob(3000)
    labels = (vertices[faces].mean(1) @ zoo.sphere(islands)[0].T).argmax(1)
    quads = quadrangulate(solve(vertices, faces), 600)
    values = (vertices[faces] + 10 * labels[:, None, None]).reshape(-1, 3)
    carried = Carrier(vertices, faces, quads).corner_values(values)
    corners = quads.vertices[quads.faces]
    errors = np.linalg.norm(carried - 10 * labels[quads.source_faces, None, None] - corners, axis=2)
    assert errors.max() < 0.3 * np.median(np.linalg.norm(corners[:, 0] - corners[:, 1], axis=1))
