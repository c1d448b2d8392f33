"""Mirror symmetry, on meshes whose triangles are symmetric and on those whose triangles are not."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, solve
from scipy.spatial import cKDTree


def assert_mirrored(mesh, field, axis, middle=0.0):
    vertices, faces = mesh
    flip = np.where(np.arange(3) == axis, -1, 1)
    vertices = vertices - middle * (flip < 0)
    spacing = np.linalg.norm(vertices[faces[:, 0]] - vertices[faces[:, 1]], axis=1).mean()
    indices = zoo.indices(mesh, field)
    # Each mirroring moves a singularity to the nearest vertex.
    for index in np.unique(field.singular_indices):
        points = vertices[indices == index]
        assert cKDTree(points).query(points * flip)[0].max() < spacing * len(field.settings.axes)
    centers = vertices[faces].mean(1)
    images = field.face_directions[cKDTree(centers).query(centers * flip)[1]] * flip
    assert np.median(zoo.degrees_between(vertices, faces, field.face_directions, images, field.degree)) < 2.5


@pytest.mark.parametrize("keywords", [{}, PRESETS["retopology"], {"degree": 2}, {"degree": 1}])
@pytest.mark.parametrize("count", [1500, 6000])
def test_singularities_are_mirrored_though_the_triangles_are_not(count, keywords):
    mesh = zoo.blob(count)
    assert_mirrored(mesh, solve(*mesh, symmetry="X", **keywords), 0)


@pytest.mark.parametrize("axes", ["Y", "z", "XY", "XYZ"])
def test_any_axes_at_once(axes):
    vertices, faces = zoo.sphere(2000)
    mesh = vertices * [1, 1.3, 0.8], faces
    field = solve(*mesh, symmetry=axes)
    assert len(field.singular_vertices) == 8
    for axis in axes.upper():
        assert_mirrored(mesh, field, "XYZ".index(axis))


@pytest.mark.parametrize("resolution", [None, 200])
def test_symmetric_triangles_get_exact_images(resolution):
    vertices, faces = zoo.cube(12)
    half = zoo.unit(vertices) * [1, 1.4, 0.8], faces[vertices[faces, 0].min(1) >= 0]
    vertices, faces = zoo.merge(*zoo.join(half, (half[0] * [-1, 1, 1], half[1][:, ::-1])))
    points = vertices[solve(vertices, faces, symmetry="X", resolution=resolution).singular_vertices]
    assert len(points) == 8 and cKDTree(points).query(points * [-1, 1, 1])[0].max() < 1e-9


def test_a_mesh_away_from_the_origin_mirrors_about_its_middle():
    vertices, faces = zoo.blob(2000)
    mesh = vertices + [7, 0, 0], faces
    assert_mirrored(mesh, solve(*mesh, symmetry="X"), 0, middle=7)


def test_a_mask_and_a_pin_on_one_side_count_on_both():
    vertices, faces = mesh = zoo.blob(2000)
    mask, pin = (vertices[:, 0] < 0) & (vertices[:, 2] > 0.3), zoo.nearest(vertices, [-0.9, 0, -0.4])
    field = solve(*mesh, symmetry="X", mask=mask, pins={pin: -1})
    assert_mirrored(mesh, field, 0)
    assert vertices[field.singular_vertices, 2].max() < 0.4 and pin in field.singular_vertices


def test_a_half_mesh_meets_the_plane_even_with_free_boundaries():
    vertices, faces = zoo.cube(10)
    vertices, faces = zoo.unit(vertices), faces[vertices[faces, 0].min(1) >= 0]
    field = solve(vertices, faces, symmetry="X", align_boundary=False)
    seam = (vertices[faces, 0] == 0).sum(1) == 2
    along = np.cross(zoo.normals(vertices, faces[seam]), [1, 0, 0])
    assert zoo.degrees_between(vertices, faces[seam], field.face_directions[seam], along).max() < 1
    assert field.singular_indices.sum() == 4


def test_a_mesh_that_is_not_symmetric_is_reported():
    assert "no mirror image in Y" in zoo.said(solve(*zoo.blob(3000), symmetry="Y"), "symmetry")
