"""Integral curves and separatrices, against fields whose curves are known and against libigl's distances."""

import tracemalloc

import igl
import numpy as np
import pytest
import zoo
from fieldlift.core import Cancelled, FieldliftError, restore, solve
from fieldlift.core.curves.integral import integral_curves
from fieldlift.core.curves.separatrices import separatrices, separatrix_edges
from fieldlift.core.support.progress import Monitor
from scipy import sparse
from scipy.spatial import cKDTree


def flat_field(mesh, angle_at, degree=4):
    """The field with an arm at `angle_at(z)` on a flat mesh."""
    vertices, faces = mesh
    angles = angle_at(vertices[faces].mean(axis=1) @ [1, 1j, 0])
    arms = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    return restore(vertices, faces, arms, degree=degree, align_boundary=False)


def each(curves):
    return np.split(curves.points, np.cumsum(curves.sizes)[:-1])


def segments(curves):
    """The start and the vector of every segment, and the face under its start."""
    first = np.delete(np.arange(len(curves.points)), np.cumsum(curves.sizes) - 1)
    return curves.points[first], curves.points[first + 1] - curves.points[first], curves.faces[first]


def distances_to(mesh, points):
    return np.sqrt(igl.point_mesh_squared_distance(points, *mesh)[0])


def root_area(mesh):
    return np.sqrt(igl.doublearea(*mesh).sum() / 2)


@pytest.fixture(scope="module", params=[1, 2, 3, 4, 6])
def blob(request):
    vertices, faces = zoo.blob(1500)
    mesh = 7 * vertices + [100, 0, -30], faces
    field = solve(*mesh, degree=request.param, fiber_samples=8)
    return mesh, field, integral_curves(field, 0.03)


def test_curves_stay_on_the_surface(blob):
    mesh, field, curves = blob
    for lines in (curves, separatrices(field)):
        starts, vectors, _ = segments(lines)
        assert distances_to(mesh, lines.points).max(initial=0) < 1e-6 * root_area(mesh)
        assert distances_to(mesh, starts + vectors / 2).max(initial=0) < 2e-3 * root_area(mesh)
        assert ((lines.normals * zoo.normals(*mesh)[lines.faces]).sum(axis=1) > 0.8).all()


def test_curves_follow_the_arms(blob):
    (vertices, faces), field, curves = blob
    _, vectors, under = segments(curves)
    errors = zoo.degrees_between(vertices, faces[under], field.face_directions[under], vectors, field.degree)
    assert np.average(errors, weights=np.linalg.norm(vectors, axis=1)) < 1.5


def test_every_arm_has_a_curve_nearby_and_curves_do_not_crowd(blob):
    mesh, field, curves = blob
    spacing, (starts, vectors, _) = 0.03 * root_area(mesh), segments(curves)
    near = cKDTree(starts + vectors / 2).query_ball_point(mesh[0][mesh[1]].mean(axis=1), 1.2 * spacing)
    tangents, across = zoo.unit(vectors), np.cross(zoo.normals(*mesh), field.face_directions)
    lines = field.degree if field.degree % 2 else field.degree // 2
    for angle in 2 * np.pi * np.arange(lines) / field.degree:
        arms = np.cos(angle) * field.face_directions + np.sin(angle) * across
        found = [np.abs(tangents[rows] @ arm).max(initial=0) for rows, arm in zip(near, arms, strict=True)]
        assert np.mean(np.array(found) > np.cos(np.radians(20))) > 0.97
    length = np.linalg.norm(vectors, axis=1).sum()
    assert 0.8 < length * spacing / (lines * root_area(mesh) ** 2) < 1.25


def test_a_constant_field_gives_an_even_grid():
    curves = each(integral_curves(flat_field(zoo.grid(17, 17), lambda z: 0 * z.real), 0.05))
    for along in (0, 1):
        lines = [curve for curve in curves if np.ptp(curve[:, along]) > 0.999]
        assert all(np.ptp(line[:, 1 - along]) < 1e-4 for line in lines)
        gaps = np.diff(sorted(line[0, 1 - along] for line in lines))
        assert len(lines) in (20, 21) and np.allclose(gaps[1:-1], 0.05, atol=1e-3) and gaps.min() > 0.039
    assert all(np.ptp(curve, axis=0).max() > 0.999 for curve in curves)


def test_a_vortex_gives_circles_that_go_round_once():
    field = flat_field(zoo.annulus(12), lambda z: np.angle(1j * z), degree=1)
    curves = [curve @ [1, 1j, 0] for curve in each(integral_curves(field, 0.08))]
    assert max(np.ptp(np.abs(curve)) for curve in curves) < 0.02
    turns = [np.angle(curve[1:] / curve[:-1]).sum() / (2 * np.pi) for curve in curves]
    assert np.median(turns) > 0.9 and min(turns) > 0 and max(turns) < 1.02


def test_layers_that_nearly_touch_each_get_their_own_curves():
    vertices, faces = zoo.grid(12, 12)
    field = flat_field(
        zoo.join((vertices, faces), (vertices + [0, 0, 1e-3], faces)), lambda z: 0 * z.real + 0.3
    )
    starts, vectors, _ = segments(integral_curves(field, 0.04))
    lower, upper = np.bincount(starts[:, 2] > 5e-4, np.linalg.norm(vectors, axis=1))
    assert np.allclose([lower, upper], 2 / (0.04 * np.sqrt(2)), rtol=0.15)


def test_many_small_parts_get_curves_in_little_memory():
    """Walkers that lap a small part would each meet all the others."""
    beads = [(0.02 * zoo.sphere(40)[0] + [2 + 0.1 * step, 0, 0], zoo.sphere(40)[1]) for step in range(60)]
    field = solve(*zoo.join(zoo.sphere(300), *beads), fiber_samples=8)
    tracemalloc.start()
    try:
        x = integral_curves(field).points[:, 0]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(np.unique(np.rint(10 * x[x > 1.5]))) == 60 and peak < 50e6


def test_a_wire_thinner_than_the_spacing_gets_rings_all_along():
    field = solve(*zoo.cylinder(6, 100, height=600), fiber_samples=8)
    heights = [curve[0, 2] for curve in each(integral_curves(field, 0.1)) if np.ptp(curve[:, 2]) < 1]
    assert np.diff([0, *sorted(heights), 600]).max() < 2.5 * 0.1 * np.sqrt(6 * 600)


def test_a_lone_triangle_and_a_moebius_strip_get_curves():
    for mesh in ((np.eye(3), np.array([[0, 1, 2]])), zoo.moebius()):
        curves = integral_curves(solve(*mesh))
        assert len(curves.sizes) > 10 and distances_to(mesh, curves.points).max() < 1e-5


def test_curves_refuse_a_bad_spacing_and_can_be_cancelled():
    field = flat_field(zoo.grid(), lambda z: z.real)
    for spacing in (0, 1e-6, 2, float("nan")):
        with pytest.raises(FieldliftError, match="spacing"):
            integral_curves(field, spacing)
    with pytest.raises(Cancelled):
        integral_curves(field, monitor=Monitor(cancel=lambda: True))


@pytest.mark.parametrize(("degree", "index"), [(4, 1), (4, -1), (4, -2), (2, 1), (2, -1), (6, 1), (1, -1)])
def test_separatrices_are_the_rays_that_an_arm_points_along(degree, index):
    field = flat_field(zoo.disk(14), lambda z: index * np.angle(z) / degree + 0.2, degree)
    assert field.singular_vertices.tolist() == [0]
    rays = [curve @ [1, 1j, 0] for curve in each(separatrices(field))]
    count = (degree - index) * (1 + degree % 2)
    assert len(rays) == count and all(np.abs(ray).min() < 1e-3 for ray in rays)
    ends = np.array([ray[np.abs(ray).argmax()] for ray in rays])
    assert np.abs(ends).min() > 0.99
    expected = np.exp(1j * (0.2 * degree / (degree - index) + 2 * np.pi * np.arange(count) / count))
    # The field is constant on each face, so a ray is known to about an edge's length.
    assert np.abs(ends[:, None] - expected).min(axis=0).max() < 1.5 / 14


def test_a_field_without_singularities_has_no_separatrices():
    field = flat_field(zoo.grid(), lambda z: 0 * z.real)
    assert len(separatrices(field).sizes) == 0 and separatrix_edges(field).shape == (0, 2)


@pytest.mark.parametrize("quads", [False, True])
def test_seams_cut_a_cube_along_its_edges(quads):
    vertices, faces = zoo.cube(6, quads)
    edges = separatrix_edges(solve(vertices, faces, crease_angle=35))
    assert len(edges) == 12 * 6
    assert ((np.abs(vertices[edges].mean(axis=1)) == 1).sum(axis=1) == 2).all()


def test_seams_are_edges_that_part_the_surface_and_reach_every_singularity():
    vertices, faces = zoo.blob(1500)
    field = solve(vertices, faces, fiber_samples=8)
    seams = {tuple(edge) for edge in separatrix_edges(field)}
    sides = np.sort(faces[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    assert seams <= set(map(tuple, sides)) and set(field.singular_vertices) <= set(np.ravel(list(seams)))
    left, right = np.lexsort(sides.T).reshape(-1, 2).T
    joined = np.array([tuple(side) not in seams for side in sides[left]])
    links = sparse.coo_matrix((joined[joined], (left[joined] // 3, right[joined] // 3)), (len(faces),) * 2)
    assert sparse.csgraph.connected_components(links, directed=False)[0] >= 4
