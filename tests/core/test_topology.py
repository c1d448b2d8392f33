"""What mathematics says of any field's singularities, and what a smoothest field must look like."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, solve
from fieldlift.core.support import cache
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

SHAPES = {
    "disk": (zoo.disk(7), 1),
    "cap": (zoo.cap(7), 1),
    "annulus": (zoo.annulus(4), 0),
    "sphere": (zoo.sphere(300), 2),
    "torus": (zoo.torus(24, 12), 0),
    "two parts": (zoo.join(zoo.blob(300), (zoo.disk(6)[0] + 5, zoo.disk(6)[1])), 3),
}


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("shape", SHAPES)
def test_indices_obey_poincare_hopf(shape, degree, refine):
    mesh, euler = SHAPES[shape]
    field = solve(*mesh, degree=degree, refine=refine, max_iterations=60)
    assert zoo.indices(mesh, field).sum() == degree * euler
    assert np.linalg.norm(field.face_directions, axis=1) == pytest.approx(1)
    assert np.abs((field.face_directions * zoo.normals(*mesh)).sum(1)).max() < 1e-9


@pytest.mark.parametrize("refine", [False, True])
def test_a_flat_annulus_gets_a_radial_field(refine):
    vertices, faces = zoo.annulus()
    field = solve(vertices, faces, refine=refine)
    assert len(field.singular_vertices) == 0
    assert zoo.degrees_between(vertices, faces, field.face_directions, vertices[faces].mean(1)).max() < 5
    turns = np.exp(4j * np.arctan2(*field.vertex_directions.T[1::-1]) - 4j * np.arctan2(*vertices.T[1::-1]))
    assert np.degrees(np.abs(np.angle(turns))).max() / 4 < 3


@pytest.mark.parametrize("rings", [3, 8, 40])
def test_a_disk_gets_four_simple_singularities(rings):
    assert solve(*zoo.disk(rings)).singular_indices.tolist() == [1] * 4


@pytest.mark.parametrize("count", [400, 2562, 12_000])
def test_a_sphere_gets_eight_well_spread_singularities(count):
    vertices, faces = zoo.sphere(count)
    field = solve(vertices, faces)
    assert field.singular_indices.tolist() == [1] * 8
    # The best that eight points can do is 1.22.
    assert pdist(vertices[field.singular_vertices]).min() > 0.9


@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_a_torus_gets_none(preset):
    assert len(solve(*zoo.torus(), **PRESETS.get(preset, {})).singular_vertices) == 0


@pytest.mark.parametrize("cells", [1, 2, 6, 35])
@pytest.mark.parametrize("preset", [None, "hard_surface", "retopology"])
def test_a_cube_gets_its_corners(cells, preset):
    vertices, faces = zoo.cube(cells)
    field = solve(vertices, faces, **PRESETS.get(preset, {}))
    assert field.singular_indices.tolist() == [1] * 8
    assert (np.abs(vertices[field.singular_vertices]) == 1).all()
    assert np.abs(field.face_directions).max(1).min() > np.cos(np.radians(1))


@pytest.mark.parametrize(
    "keywords", [{}, {"refine": False, "max_iterations": 80}, {"resolution": 300}, PRESETS["retopology"]]
)
@pytest.mark.parametrize("mesh", [zoo.cap(14), zoo.blob(900)])
@pytest.mark.parametrize(("scale", "shift"), [(1e-3, 0), (1e3, 1e5)])
def test_position_rotation_and_scale_do_not_matter(mesh, keywords, scale, shift):
    (vertices, faces), rotation = mesh, Rotation.from_rotvec([0.3, -1.1, 2.0])
    field, moved = (
        solve(*mesh, **keywords),
        solve(scale * rotation.apply(vertices) + shift, faces, **keywords),
    )
    assert np.array_equal(field.singular_vertices, moved.singular_vertices)
    assert moved.relaxation.objective == pytest.approx(field.relaxation.objective, rel=1e-4)
    back = rotation.inv().apply(moved.face_directions)
    assert zoo.degrees_between(vertices, faces, field.face_directions, back).max() < 0.5


def test_the_same_input_gives_the_same_field_whatever_was_kept():
    mesh = zoo.blob(5000)
    first = solve(*mesh)
    solve(*mesh, mask=mesh[0][:, 2] > 0, singularity_cost=0.01)
    kept = solve(*mesh)
    cache.clear()
    for again in (kept, solve(*mesh)):
        assert np.array_equal(first.face_directions, again.face_directions)


def test_a_higher_cost_gives_fewer_singularities():
    costs = [0, 0.003, 0.03, 0.3, 3]
    vertices, faces = zoo.blob(2500)
    lumpy = vertices * np.linalg.norm(vertices, axis=1, keepdims=True) ** 2, faces
    counts = [np.abs(solve(*lumpy, singularity_cost=cost).singular_indices).sum() for cost in costs]
    assert counts == sorted(counts, reverse=True) and counts[0] > counts[-1] == 8


def test_the_score_is_the_area_of_the_graph():
    """On an annulus the field is radial, so |∇σ| = 4 / ρ, and the score is an integral over ρ."""
    radii = np.linspace(0.45, 1, 2001) / np.sqrt(np.pi * (1 - 0.45**2))
    exact = np.average(np.sqrt(1 + (0.1 * 4 / radii) ** 2), weights=radii)
    assert solve(*zoo.annulus(12)).score == pytest.approx(exact, rel=0.02)
