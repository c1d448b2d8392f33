"""Cages for subdivision, against shapes whose surface is known."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, Guide, quadrangulate, retouch, solve
from fieldlift.core.quads.mesh.polygon_mesh import PolygonMesh
from fieldlift.core.retouching import relaxed
from fieldlift.core.subdivision.catmull_clark import Cage
from scipy.spatial import cKDTree

AUTOMATIC = PRESETS["automatic"]
BALL = zoo.sphere(3000)


def cage_for(mesh, count, **keywords):
    return quadrangulate(solve(*mesh, **AUTOMATIC, target_faces=count, **keywords), count, subdivision=True)


def smooth(quads, vertices=None):
    """Points of the smooth surface. tests/blender/test_subdivision.py holds this against Blender's."""
    mesh = PolygonMesh.of(quads.vertices if vertices is None else vertices, quads.faces)
    creased, (tails, heads) = np.zeros(len(mesh.tail), bool), quads.creased_edges.T
    sides = mesh.side_between(np.r_[tails, heads], np.r_[heads, tails])
    assert (sides >= 0).all() and not mesh.folded.any()
    creased[sides] = True
    cage = Cage(mesh, creased, np.isin(np.arange(len(mesh.points)), quads.creased_vertices))
    return cage.surface(2)[1] @ mesh.points


def off_ball(points):
    return np.abs(np.linalg.norm(points, axis=1) - 1).max()


@pytest.fixture(scope="module")
def ball():
    return cage_for(BALL, 100)


def test_the_smooth_surface_lies_on_a_ball(ball):
    plain = quadrangulate(solve(*BALL, **AUTOMATIC, target_faces=100), 100)
    assert np.array_equal(plain.faces, ball.faces) and len(ball.creased_edges) == 0
    assert off_ball(smooth(ball)) < 0.004 < 0.03 < off_ball(smooth(plain))


def test_each_wall_of_a_thin_shell_keeps_to_its_own_side():
    # A tube whose wall is far thinner than subdivision would shrink it.
    angles, faces = np.arange(24) * np.pi / 12, zoo.torus(96, 24)[1]
    rings = (1 + 0.01 * np.cos(angles)) * np.exp(2j * np.pi * np.arange(96) / 96)[:, None]
    vertices = np.c_[rings.real.ravel(), rings.imag.ravel(), np.tile(np.sin(angles), 96)]
    points = smooth(cage_for((vertices, faces), 300))
    wall = np.hypot(*points[np.abs(points[:, 2]) < 0.5, :2].T) - 1
    assert np.abs(np.abs(wall) - 0.009).max() < 0.004 and 0.35 < (wall > 0).mean() < 0.65


def test_a_cube_keeps_its_edges_and_its_flat_faces():
    quads = cage_for(zoo.cube(8), 100)
    ends = quads.vertices[quads.creased_edges]
    assert np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1).sum() == pytest.approx(24, abs=1e-3)
    assert np.abs(np.abs(smooth(quads)).max(1) - 1).max() < 1e-4


def test_an_open_sheet_keeps_its_corners_and_a_disk_gets_none():
    square, disk = cage_for(zoo.grid(), 36), cage_for(zoo.disk(16), 30)
    assert len(square.creased_vertices) == 4 and len(disk.creased_vertices) == 0
    assert cKDTree(smooth(square)).query([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]])[0].max() < 1e-3
    assert np.linalg.norm(smooth(disk), axis=1).max() == pytest.approx(1, abs=0.005)


def test_a_line_that_is_followed_but_not_sharp_gets_no_crease():
    ring = np.arange(40) * 17 + 8
    assert len(cage_for(zoo.cylinder(), 150, creases=np.c_[ring, np.roll(ring, 1)]).creased_edges) == 0


def test_mirrored_quads_stay_mirrored():
    points = cage_for(zoo.blob(), 200, symmetry="X").vertices
    middle = (points[:, 0].min() + points[:, 0].max()) / 2
    assert cKDTree(points).query(points * [-1, 1, 1] + [2 * middle, 0, 0])[0].max() < 1e-9


def test_a_retouch_keeps_the_fit(ball):
    marked = ball.vertices[ball.faces].mean(1)[:, 2] > 0.6
    after = retouch(*BALL, (ball.vertices, ball.faces), redo_faces=marked, subdivision=True)
    is_kept = after.kept_vertices >= 0
    assert 0.4 < is_kept.mean() < 1 and off_ball(smooth(after)) < 0.008
    assert np.array_equal(after.vertices[is_kept], ball.vertices[after.kept_vertices[is_kept]])


def test_a_retouch_gives_the_creases_in_its_own_numbers():
    cube = zoo.cube(8)
    quads = cage_for(cube, 150)
    marked = quads.vertices[quads.faces].mean(1).sum(1) > 1.2
    after = retouch(*cube, (quads.vertices, quads.faces), redo_faces=marked, subdivision=True, **AUTOMATIC)
    assert after.is_changed and np.abs(np.abs(smooth(after)).max(1) - 1).max() < 1e-3


def test_relaxing_keeps_the_fit(ball):
    chosen = ball.vertices[:, 2] > 0.2
    points = relaxed(*BALL, (ball.vertices, ball.faces), chosen, subdivision=True, **AUTOMATIC)
    assert (points != ball.vertices).any() and np.array_equal(points[~chosen], ball.vertices[~chosen])
    assert off_ball(smooth(ball, points)) < 0.008


def test_a_cage_breaks_no_pin_or_guide():
    angles = np.linspace(0, 2 * np.pi, 60)
    ring = Guide(np.c_[0.8 * np.cos(angles), 0.8 * np.sin(angles), np.full(60, -0.6)], exact=True)
    controls = {"pins": {zoo.nearest(BALL[0], [0.6, 0, 0.8]): 1}, "guides": [ring], "find_symmetry": False}
    keywords = AUTOMATIC | controls
    quads = quadrangulate(solve(*BALL, **keywords, target_faces=60), 60, subdivision=True)
    after = retouch(*BALL, (quads.vertices, quads.faces), subdivision=True, **keywords)
    assert not after.is_changed and not [one for one in after.notices if one.is_warning]
    assert np.array_equal(after.vertices, quads.vertices)
