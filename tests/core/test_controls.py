"""Pins, creases, boundaries, curvature and guides, alone and together."""

import numpy as np
import pytest
import zoo
from fieldlift.core import FieldliftError, Guide, solve

BOTH_ROUTES = pytest.mark.parametrize("resolution", [None, 200])


def crease_errors(vertices, faces, field, pairs):
    """In degrees, for every face on every crease."""
    sides = [np.flatnonzero(np.isin(faces, pair).sum(1) == 2) for pair in pairs]
    along = np.repeat(np.diff(vertices[pairs], axis=1)[:, 0], [len(side) for side in sides], 0)
    sides = np.concatenate(sides)
    # An edge has no sense, so an odd degree may run either way along it.
    degree = np.lcm(field.degree, 2)
    return zoo.degrees_between(vertices, faces[sides], field.face_directions[sides], along, degree)


def guide_errors(vertices, faces, field, points):
    middles = (points[1:] + points[:-1]) / 2
    under = [zoo.nearest(vertices[faces].mean(1), middle) for middle in middles]
    along = np.diff(points, axis=0)
    return zoo.degrees_between(vertices, faces[under], field.face_directions[under], along, field.degree)


def grid_diagonal(cells, first, last):
    path = np.arange(first, last + 1) * (cells + 2)
    return np.c_[path[:-1], path[1:]]


@BOTH_ROUTES
def test_pins_are_exact(resolution):
    mesh = zoo.blob(1500)
    pins = {10: 1, 400: -1, 401: 1, 777: 2, 1200: -1, int(solve(*mesh).singular_vertices[0]): 0}
    field = solve(*mesh, pins=pins, resolution=resolution)
    indices = zoo.indices(mesh, field)
    assert {vertex: indices[vertex] for vertex in pins} == pins and not field.notices


@BOTH_ROUTES
@pytest.mark.parametrize(
    ("mesh", "pins"),
    [
        (zoo.sphere(900), dict.fromkeys(range(50, 850, 100), 1)),
        (zoo.sphere(900), {5: 2, 400: 2, 500: 2, 890: 2}),
        (zoo.disk(15), {0: 1, 100: 1, 200: 1, 300: 1, 400: 1, 600: -1}),
        (zoo.torus(), {5: 1, 500: -1}),
        (zoo.torus(), {}),
    ],
)
def test_only_pins_leaves_no_other_singularity(mesh, pins, resolution):
    field = solve(*mesh, pins=pins, only_pins=True, resolution=resolution)
    indices = zoo.indices(mesh, field)
    assert {vertex: indices[vertex] for vertex in np.flatnonzero(indices)} == pins


@pytest.mark.parametrize(("mesh", "needed"), [(zoo.sphere(), 8), (zoo.disk(), 4), (zoo.torus(), 0)])
def test_pins_that_break_poincare_hopf_are_explained(mesh, needed):
    with pytest.raises(FieldliftError, match=f"add up to 3.*Poincaré-Hopf.*needs {needed}") as error:
        solve(*mesh, pins={0: 1, 30: 1, 60: 1}, only_pins=True)
    assert error.value.vertices.tolist() == [0, 30, 60]


def test_a_pin_is_not_undone_by_an_opposite_singularity_beside_it():
    vertices, faces = zoo.disk(30)
    field = solve(vertices, faces, pins={0: -1})
    assert sorted(field.singular_indices) == [-1] + [1] * 5
    assert np.linalg.norm(vertices[field.singular_vertices[1:]], axis=1).min() > 0.1


def test_pins_that_cannot_be_met_are_shown():
    vertices, faces = zoo.disk()
    field = solve(vertices, faces, pins={len(vertices) - 1: 1, 0: 9})
    assert sorted(notice.vertices.tolist() for notice in field.notices) == [[0], [len(vertices) - 1]]


def test_a_pin_wins_over_the_mask_and_says_so():
    vertices, faces = zoo.disk()
    field = solve(vertices, faces, pins={0: 1}, mask=np.linalg.norm(vertices, axis=1) < 0.5)
    assert 0 in field.singular_vertices and "pinned" in zoo.said(field, "mask")


@BOTH_ROUTES
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 6])
def test_a_marked_crease_is_followed_on_both_sides(degree, resolution):
    vertices, faces = zoo.grid(30, 30)
    pairs = grid_diagonal(30, 8, 22)
    field = solve(vertices, faces, degree=degree, creases=pairs, resolution=resolution)
    errors = crease_errors(vertices, faces, field, pairs)
    assert len(errors) == 2 * len(pairs) and errors.max() < 1
    zoo.indices((vertices, faces), field)


@BOTH_ROUTES
def test_the_rims_of_a_can_are_found_by_angle(resolution):
    lid, tube = zoo.disk(10), zoo.cylinder(63, 12, 1.0)
    turn = np.exp(-2j * np.pi * 3.7 / 63) * (lid[0][:, 0] + 1j * lid[0][:, 1])
    top = np.c_[turn.real, turn.imag, np.ones(len(turn))]
    vertices, faces = zoo.merge(*zoo.join(tube, (top, lid[1])))
    field = solve(vertices, faces, crease_angle=40, resolution=resolution)
    rim = np.flatnonzero((vertices[:, 2] == 1) & (np.hypot(*vertices.T[:2]) > 0.999))
    rim = rim[np.argsort(np.arctan2(*vertices[rim].T[:2]))]
    errors = crease_errors(vertices, faces, field, np.c_[rim, np.roll(rim, 1)])
    assert len(errors) == 126 and errors.max() < 1
    assert field.singular_indices.tolist() == [1] * 4 and not np.isin(field.singular_vertices, rim).any()


def test_the_corners_of_an_l_shaped_block_get_the_right_turn():
    """A convex corner has three quads round it, and a concave one five."""
    sides = [zoo.cube(4)[0] + [x, y, 0] for x, y in ((0, 0), (2, 0), (0, 2))]
    vertices, faces = zoo.merge(*zoo.join(*[(side, zoo.cube(4)[1]) for side in sides]))
    x, y, z = vertices[faces].mean(1).T
    faces = faces[~(((x == 1) & (y < 1)) | ((y == 1) & (x < 1)))]
    indices = zoo.indices((vertices, faces), solve(vertices, faces, crease_angle=30))
    assert sorted(indices[indices != 0]) == [-1] * 2 + [1] * 10
    assert (vertices[indices < 0, :2] == 1).all()


def test_a_crease_that_is_no_edge_is_reported():
    assert "no edge" in zoo.said(solve(*zoo.grid(), creases=[[0, 50]]), "creases")


@BOTH_ROUTES
def test_boundary_alignment_can_be_turned_off(resolution):
    vertices, faces = zoo.disk(14)
    rim = np.flatnonzero(np.linalg.norm(vertices, axis=1) > 0.999)
    aligned = solve(vertices, faces, resolution=resolution)
    assert crease_errors(vertices, faces, aligned, np.c_[rim, np.roll(rim, 1)]).max() < 1
    free = solve(vertices, faces, align_boundary=False, resolution=resolution)
    assert zoo.degrees_between(vertices, faces, free.face_directions, free.face_directions[0]).max() < 0.1


@pytest.mark.parametrize("resolution", [None, 1000])
@pytest.mark.parametrize("degree", [2, 4])
def test_a_cylinder_gets_its_principal_directions(degree, resolution):
    vertices, faces = zoo.cylinder(64, 32)
    field = solve(
        vertices, faces, degree, align_boundary=False, curvature_alignment=0.5, resolution=resolution
    )
    assert zoo.degrees_between(vertices, faces, field.face_directions, [0, 0, 1], degree).max() < 2


@pytest.mark.parametrize("size", [(48, 20), (160, 64)])
def test_a_torus_gets_its_principal_directions(size):
    vertices, faces = zoo.torus(*size)
    field = solve(vertices, faces, curvature_alignment=0.5)
    around = np.cross([0, 0, 1], vertices[faces].mean(1))
    assert zoo.degrees_between(vertices, faces, field.face_directions, around).max() < 2


@pytest.mark.parametrize("shape", ["noisy plane", "sphere", "noisy sphere"])
def test_curvature_alignment_ignores_noise_planes_and_spheres(shape):
    vertices, faces = zoo.grid(70, 70) if "plane" in shape else zoo.sphere(5000)
    noise = (
        1e-3
        * np.ptp(vertices)
        * ("noisy" in shape)
        * np.random.default_rng(0).normal(size=(len(vertices), 1))
    )
    vertices = vertices + noise * ([0, 0, 1] if "plane" in shape else vertices)
    plain, aligned = (solve(vertices, faces, singularity_cost=0.01, curvature_alignment=w) for w in (0, 1))
    assert len(aligned.singular_vertices) == len(plain.singular_vertices) == (0 if "plane" in shape else 8)
    assert aligned.score < 1.01 * plain.score


@BOTH_ROUTES
@pytest.mark.parametrize("degree", [1, 2, 4])
def test_a_full_strength_guide_is_followed(degree, resolution):
    vertices, faces = zoo.sphere(3000)
    t = np.linspace(-1, 1, 60)
    points = zoo.unit(np.c_[np.sin(t), np.cos(t), 0.25 * np.sin(2.5 * t)])
    field = solve(vertices, faces, degree, guides=[Guide(points)], resolution=resolution)
    assert guide_errors(vertices, faces, field, points).max() < 5


def test_a_guide_bends_the_field_more_as_its_strength_rises():
    vertices, faces = zoo.grid(24, 24)
    points = [0.5, 0.5, 0] + np.linspace(-0.2, 0.2, 20)[:, None] * [np.cos(0.5), np.sin(0.5), 0]
    fields = [solve(vertices, faces, guides=[Guide(points, strength)]) for strength in (0, 0.25, 0.6, 1)]
    errors = [guide_errors(vertices, faces, field, points).mean() for field in fields]
    assert errors[0] == pytest.approx(np.degrees(0.5), abs=0.1) and errors[-1] < 1
    assert (np.diff(errors) < -1).all()


def test_a_guide_far_from_the_surface_is_reported():
    field = solve(*zoo.grid(), guides=[Guide([[0, 0, 5], [1, 1, 5]]), Guide([[0.5, 0.5, 0]])])
    assert "ignored: 2" in zoo.said(field, "guides")


@pytest.mark.parametrize("resolution", [None, 500])
def test_all_controls_work_together(resolution):
    vertices, faces = zoo.grid(50, 50)
    x, y, _ = (vertices - 0.5).T
    vertices = np.c_[x, y, 0.25 * np.exp(-12 * (x**2 + y**2))]
    pairs, pin = grid_diagonal(50, 5, 14), zoo.nearest(vertices, [0.35, 0.3, 0])
    points = np.c_[np.linspace(0.1, 0.25, 15), np.linspace(0.38, 0.42, 15), np.full(15, 0.025)]
    mask = np.hypot(x, y) < 0.2
    field = solve(
        vertices, faces, mask=mask, pins={pin: -1}, creases=pairs, guides=[Guide(points)],
        curvature_alignment=0.5, symmetry="X", resolution=resolution,
    )  # fmt: skip
    indices = zoo.indices((vertices, faces), field)
    assert not indices[mask].any() and indices[pin] == indices[zoo.nearest(vertices, [-0.35, 0.3, 0])] == -1
    assert crease_errors(vertices, faces, field, pairs).max() < 1
    for stroke in (points, points * [-1, 1, 1]):
        assert guide_errors(vertices, faces, field, stroke).max() < 5
