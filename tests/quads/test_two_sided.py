"""Faces that are doubled to be seen from behind come back as quads on both sides."""

import numpy as np
import pytest
import trimesh
import zoo
from fieldlift import core
from fieldlift.core.carry import Carrier


def _card():
    vertices, faces = zoo.grid(9, 5, quads=True)
    return vertices + np.outer(np.sin(2 * vertices[:, 0] + vertices[:, 1]), [0, 0, 0.3]), faces


def _doubled(vertices, faces, shares_vertices=False, is_mixed=False):
    """Also which faces are the backs."""
    backs = faces[:, ::-1] + (0 if shares_vertices else len(vertices))
    order = np.random.default_rng(0).permutation(2 * len(faces)) if is_mixed else np.arange(2 * len(faces))
    vertices = vertices if shares_vertices else np.r_[vertices, vertices]
    return vertices, np.r_[faces, backs][order], order >= len(faces)


def _remeshed(vertices, faces, count=200):
    return core.quadrangulate(core.solve(vertices, faces), count)


def _parts(quads):
    return trimesh.Trimesh(quads.vertices, zoo.split(quads.faces), process=False).split(
        only_watertight=False, repair=False
    )


def _normals(vertices, faces):
    return np.cross(
        vertices[faces[:, 2]] - vertices[faces[:, 0]], vertices[faces[:, -1]] - vertices[faces[:, 1]]
    )


@pytest.mark.parametrize("shares_vertices", [False, True])
@pytest.mark.parametrize("is_mixed", [False, True])
def test_each_side_of_a_card_has_quads_with_its_own_data(shares_vertices, is_mixed):
    vertices, faces, is_back = _doubled(*_card(), shares_vertices, is_mixed)
    quads = _remeshed(vertices, faces)
    looks_down, carrier = _normals(quads.vertices, quads.faces)[:, 2] < 0, Carrier(vertices, faces, quads)
    assert looks_down.mean() == 0.5 and len(quads.faces) == pytest.approx(200, rel=0.2)
    assert [part.euler_number for part in _parts(quads)] == [1, 1]
    assert np.array_equal(carrier.face_values(is_back), looks_down)
    assert np.allclose(carrier.vertex_values(vertices), quads.vertices, atol=1e-3)
    uvs = vertices[faces, :2] + 5 * is_back[:, None, None]
    wanted = quads.vertices[quads.faces, :2] + 5 * looks_down[:, None, None]
    assert np.allclose(carrier.corner_values(uvs.reshape(-1, 2)), wanted, atol=0.01)


@pytest.mark.parametrize("shares_vertices", [False, True])
@pytest.mark.parametrize("model", [zoo.sphere(300), zoo.torus(20, 10, quads=True)], ids=["ball", "torus"])
def test_a_closed_model_that_is_all_doubled_gives_a_closed_outside_and_inside(model, shares_vertices):
    quads = _remeshed(*_doubled(*model, shares_vertices)[:2], 400)
    inside, outside = sorted(_parts(quads), key=lambda part: part.volume)
    volume = abs(trimesh.Trimesh(model[0], model[1]).volume)
    assert inside.is_watertight and outside.is_watertight and len(quads.faces) == pytest.approx(400, rel=0.2)
    assert [-inside.volume, outside.volume] == pytest.approx([volume, volume], rel=0.15)


def test_only_the_doubled_half_of_a_sheet_gets_a_back():
    vertices, faces = zoo.grid(10, 10, quads=True)
    half = faces[vertices[faces, 0].mean(axis=1) > 0.5]
    quads = _remeshed(np.r_[vertices, vertices], np.r_[faces, half[:, ::-1] + len(vertices)], 150)
    assert sorted(part.area for part in _parts(quads)) == pytest.approx([0.5, 1], abs=0.06)


def test_stray_reversed_faces_and_a_wall_between_two_solids_get_no_back():
    vertices, faces = zoo.sphere(150)
    soup = vertices[np.r_[faces, faces[::40, ::-1]]].reshape(-1, 3)
    assert len(_parts(_remeshed(soup, np.arange(len(soup)).reshape(-1, 3), 100))) == 1
    vertices, faces = zoo.cube(4, quads=True)
    parts = _parts(_remeshed(*zoo.join((vertices, faces), (vertices + [2, 0, 0], faces))))
    assert [part.is_watertight for part in parts] == [True, True]


def test_a_pin_on_the_back_holds_and_the_field_can_be_restored():
    vertices, faces, _ = _doubled(*zoo.sphere(300))
    field = core.solve(vertices, faces, pins={450: -1})
    indices = np.zeros(len(vertices), np.int64)
    indices[field.singular_vertices] = field.singular_indices
    assert indices[150] == -1
    restored = core.restore(vertices, faces, field.face_directions, indices)
    assert np.array_equal(restored.singular_vertices, field.singular_vertices)
