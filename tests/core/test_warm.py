"""Solves that carry on from an earlier field, and fields that are restored from stored directions."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, FieldliftError, Guide, restore, solve
from fieldlift.core.field.transfer.stored import conform

MESH = VERTICES, FACES = zoo.blob(6000)
pytestmark = pytest.mark.filterwarnings("error")


def far_singularities(field, point, distance=1.2):
    return {v for v in field.singular_vertices if np.linalg.norm(VERTICES[v] - point) > distance}


@pytest.mark.parametrize("keywords", [{}, PRESETS["retopology"], {"resolution": None, "fiber_samples": 8}])
def test_a_stroke_moves_its_pole_and_leaves_distant_ones(keywords):
    start, previews = solve(*MESH, **keywords), []
    center = VERTICES[start.singular_vertices[0]]
    mask = np.linalg.norm(VERTICES - center, axis=1) < 0.25
    field = solve(*MESH, mask=mask, start=start, preview=previews.append, **keywords)
    assert len(previews) == 1 and field.relaxation is None
    for result in (previews[0], field):
        assert not zoo.indices(MESH, result)[mask].any()
        assert far_singularities(result, center) == far_singularities(start, center) != set()


def test_no_change_changes_nothing():
    start = solve(*MESH, **PRESETS["retopology"])
    field = solve(*MESH, start=start, **PRESETS["retopology"])
    assert np.array_equal(field.singular_vertices, start.singular_vertices)
    assert zoo.degrees_between(*MESH, field.face_directions, start.face_directions).mean() < 0.5


def test_dragging_a_pin_moves_its_pole_and_makes_no_other():
    field = solve(*MESH)
    vertex = int(field.singular_vertices[0])
    for _ in range(3):
        field = solve(*MESH, pins={vertex: 1}, start=field)
        assert vertex in field.singular_vertices and field.singular_indices.tolist() == [1] * 8
        vertex = zoo.nearest(VERTICES, VERTICES[vertex] + np.cross(zoo.unit(VERTICES[vertex]), [0.3, 0.1, 0]))


def test_a_new_guide_turns_the_field_nearby():
    start = solve(*MESH)
    center = VERTICES[zoo.nearest(VERTICES, [1, 0, 0])]
    face = zoo.nearest(VERTICES[FACES].mean(1), center)
    arm = start.face_directions[face]
    across = zoo.unit(arm + 0.8 * np.cross(zoo.normals(*MESH)[face], arm))
    field = solve(*MESH, guides=[Guide(center + np.outer([-0.15, 0.15], across))], start=start)
    assert zoo.degrees_between(VERTICES, FACES[[face]], field.face_directions[[face]], across) < 5
    assert far_singularities(field, center, 1.6) == far_singularities(start, center, 1.6) != set()


@pytest.mark.parametrize("change", [{"singularity_cost": 0.002}, {"degree": 2}, {"symmetry": "X"}])
def test_a_changed_slider_gives_a_preview_and_then_a_fresh_solve(change):
    previews = []
    field = solve(*MESH, start=solve(*MESH), preview=previews.append, **change)
    assert len(previews) == 1 and previews[0].degree == field.degree
    assert np.array_equal(field.face_directions, solve(*MESH, **change).face_directions)


def test_a_changed_shape_gives_a_fresh_solve():
    stretched = VERTICES * [1, 2, 1], FACES
    assert np.array_equal(
        solve(*stretched, start=solve(*MESH)).face_directions, solve(*stretched).face_directions
    )


def stored_indices(field):
    indices = np.zeros(len(field.vertex_directions), int)
    indices[field.singular_vertices] = field.singular_indices
    return indices


@pytest.mark.parametrize("quads", [False, True])
def test_a_restored_field_has_its_singularities_and_directions(quads):
    vertices, faces = zoo.cube(9, quads)
    vertices = zoo.unit(vertices) * [1, 1.5, 0.7]
    field = solve(vertices, faces)
    again = restore(vertices, faces, field.face_directions.astype(np.float32), stored_indices(field))
    assert np.array_equal(stored_indices(again), stored_indices(field))
    errors = zoo.degrees_between(vertices, faces[:, :3], again.face_directions, field.face_directions)
    assert errors.mean() < (0.5 if quads else 1e-3)


def test_a_field_from_elsewhere_is_kept_as_it_is():
    vertices, faces = zoo.disk()
    field = restore(vertices, faces, np.tile([2.0, 0, 0], (len(faces), 1)))
    assert len(field.singular_vertices) == 0
    assert zoo.degrees_between(vertices, faces, field.face_directions, [1, 0, 0]).max() < 1e-6


@pytest.mark.parametrize(
    ("directions", "cause"), [(np.ones((3, 3)), "each of 200"), (np.zeros((200, 3)), "no direction")]
)
def test_directions_that_do_not_fit_are_refused(directions, cause):
    with pytest.raises(FieldliftError, match=cause):
        restore(*zoo.grid(), directions)


def test_singularities_can_be_edited():
    field = solve(*zoo.disk(10))
    indices = field.triangles.indices.copy()
    spare = np.flatnonzero((indices == 0) & ~field.surface.mesh.on_boundary)
    indices[spare[[5, 150]]] = 1, -1
    edited = conform(field.constraints.rules.domain, field.triangles, indices, follow=True)
    assert np.array_equal(zoo.recount(edited.mesh.vertices, edited.mesh.faces, edited.directions), indices)
