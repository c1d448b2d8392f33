"""Another count with the same layout."""

import numpy as np
import pytest
import zoo
from fieldlift.core import Guide, retouch
from fieldlift.core.quads.mesh.polygon_mesh import PolygonMesh
from scipy.spatial import cKDTree

BALL = zoo.sphere(2000)
# A cube's layout on the ball: 864 quads and 8 poles.
START = zoo.unit(zoo.cube(12, quads=True)[0]), zoo.cube(12, quads=True)[1]


def recounted(count, start=START, source=BALL, **keywords):
    result = retouch(*source, start, target_faces=count, **keywords)
    mesh = PolygonMesh(result.vertices, result.polygons)
    assert not len(mesh.clashes) and not mesh.folded.any()
    return result, mesh


def is_on_count(mesh, count):
    return len(mesh.polygons) == pytest.approx(count, rel=0.1)


@pytest.mark.parametrize("count", [110, 430, 1700, 5000])
def test_the_poles_stay(count):
    result, mesh = recounted(count)
    assert is_on_count(mesh, count) and not result.notices and not mesh.on_boundary.any()
    assert mesh.valences[mesh.poles].tolist() == [3] * 8
    assert np.abs(np.abs(mesh.points[mesh.poles]) - 3**-0.5).max() < 0.25
    assert np.abs(np.linalg.norm(mesh.points, axis=1) - 1).max() < 0.005


def test_the_loops_are_spaced_evenly_again():
    start = zoo.cylinder(40, 16, quads=True)
    mesh = recounted(320, start, zoo.cylinder(120, 16))[1]
    assert is_on_count(mesh, 320) and len(mesh.poles) == 0 and mesh.areas.max() < 1.6 * mesh.areas.min()
    assert np.allclose(np.abs(mesh.points[mesh.on_boundary, 2] - 1.25), 1.25)


@pytest.mark.parametrize("count", [150, 1500])
def test_creases_and_corners_stay(count):
    mesh = recounted(count, zoo.cube(10, quads=True), zoo.cube(4), crease_angle=30)[1]
    assert is_on_count(mesh, count) and mesh.areas.sum() == pytest.approx(24)


@pytest.mark.parametrize("count", [400, 1700])
def test_mirrored_quads_stay_mirrored(count):
    points = recounted(count, symmetry="X")[1].points
    assert cKDTree(points).query(points * [-1, 1, 1])[0].max() < 1e-6


@pytest.mark.parametrize("count", [450, 1500])
def test_locked_faces_and_triangles_stay_to_the_bit(count):
    points, faces = START[0], START[1].tolist()
    faces = [faces[0][:3], [faces[0][0], *faces[0][2:]], *faces[1:]]
    locked = np.array([points[face, 2].min() > 0.9 for face in faces])
    result, mesh = recounted(count, (points, faces), locked=locked)
    assert is_on_count(mesh, count) and not mesh.on_boundary.any()
    assert set(result.kept_faces) == {-1, 0, 1, *np.flatnonzero(locked)}
    for new, old in zip(result.faces, result.kept_faces, strict=True):
        assert old < 0 or np.array_equal(result.vertices[new], points[faces[old]])


@pytest.mark.parametrize(("count", "edges"), [(300, None), (500, 48), (1600, None)])
def test_an_exact_guide_stays_a_loop(count, edges):
    turns = np.linspace(0, 2 * np.pi, 97)
    guide = Guide(np.c_[np.cos(turns), np.sin(turns), 0 * turns], exact=True, edges=edges)
    result, mesh = recounted(count, guides=[guide])
    on_guide = (np.abs(mesh.points[:, 2]) < 0.01).sum()
    assert is_on_count(mesh, count) and not result.notices and len(mesh.poles) == 8
    assert on_guide == edges if edges else on_guide > np.sqrt(count)


def test_poles_go_with_a_notice_where_the_layout_allows_no_fewer_quads():
    # Each quad of a coarse ball with a smaller one inside it: every vertex is a pole, or beside one.
    points, faces = zoo.unit(zoo.cube(6, quads=True)[0]), zoo.cube(6, quads=True)[1]
    inner = len(points) + np.arange(faces.size).reshape(-1, 4)
    rings = np.stack([faces, np.roll(faces, -1, 1), np.roll(inner, -1, 1), inner], 2).reshape(-1, 4)
    points = np.r_[points, zoo.unit(points[faces] + points[faces].mean(1, keepdims=True)).reshape(-1, 3)]
    result, mesh = recounted(220, (points, np.r_[inner, rings]))
    assert is_on_count(mesh, 220) and len(mesh.poles) < 100
    assert any("layout" in one.message for one in result.notices)


@pytest.mark.parametrize(
    "keywords", [{"count": 864}, {"count": 780}, {"count": 1000}, {"count": 200, "mask": np.zeros(2000)}]
)
def test_a_near_count_or_a_mask_keeps_the_start(keywords):
    result = recounted(**keywords)[0]
    assert not result.is_changed and np.array_equal(result.vertices, START[0])
    assert len(result.notices) == ("mask" in keywords)
