"""Good meshes, damaged at random, give a finite unit field and valid quads, or one of our own errors."""

import numpy as np
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, FieldliftError, quadrangulate, solve
from hypothesis import given, settings
from hypothesis import strategies as st

MESHES = [zoo.blob(400), zoo.disk(9), zoo.torus(20, 12), zoo.cube(6), zoo.cube(1), zoo.grid(2, 1)]


def some(random, count):
    return random.random(count) < random.choice([0.01, 0.1, 0.6])


def delete(vertices, faces, random):
    return vertices, faces[~some(random, len(faces))]


def flip(vertices, faces, random):
    return vertices, np.where(some(random, len(faces))[:, None], faces[:, ::-1], faces)


def double(vertices, faces, random):
    return vertices, np.r_[faces, faces[some(random, len(faces))]]


def bridge(vertices, faces, random):
    extra = faces[some(random, len(faces))]
    extra[:, 0] = random.integers(len(vertices), size=len(extra))
    return vertices, np.r_[faces, extra]


def collapse(vertices, faces, random):
    vertices, chosen = vertices.copy(), faces[some(random, len(faces))]
    vertices[chosen[:, 0]] = vertices[chosen[:, 1 : random.integers(2, 4)]].mean(1)
    return vertices, faces


def shake(vertices, faces, random):
    steps = random.normal(size=vertices.shape) * 10 ** random.uniform(-7, 2)
    return vertices + steps * some(random, len(vertices))[:, None], faces


def flatten(vertices, faces, random):
    return vertices * random.choice([0, 1e-6, 1, 1, 1e4], 3), faces


def unweld(vertices, faces, random):
    faces, chosen = faces.copy(), some(random, len(faces))
    copies = vertices[faces[chosen].ravel()]
    faces[chosen] = len(vertices) + np.arange(len(copies)).reshape(-1, 3)
    return np.r_[vertices, copies], faces


DAMAGES = [delete, flip, double, bridge, collapse, shake, flatten, unweld]
OPTIONS = [
    {},
    *PRESETS.values(),
    {"refine": False},
    {"symmetry": "XZ"},
    {"degree": 1, "crease_angle": 30, "curvature_alignment": 1},
    {"degree": 6, "align_boundary": False},
    {"guides": [np.array([[-1, -1, 0.2], [1, 0.5, 0]])], "pins": {0: 1}},
]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(
    mesh=st.integers(0, len(MESHES) - 1),
    damages=st.lists(st.sampled_from(DAMAGES), max_size=4),
    options=st.sampled_from(OPTIONS),
    resolution=st.sampled_from([None, 100]),
    seed=st.integers(0, 10**6),
)
def test_damage_gives_a_unit_field_or_our_own_error(mesh, damages, options, resolution, seed):
    (vertices, faces), random = MESHES[mesh], np.random.default_rng(seed)
    for damage in damages:
        vertices, faces = damage(vertices, faces, random)
    mask = some(random, len(vertices))
    try:
        field = solve(
            vertices,
            faces,
            fiber_samples=4,
            max_iterations=8,
            mask=mask,
            **options | {"resolution": resolution},
        )
    except FieldliftError as error:
        assert "no area" in str(error) or "no faces" in str(error)
        return
    for directions, count in ((field.face_directions, len(faces)), (field.vertex_directions, len(vertices))):
        assert directions.shape == (count, 3)
        assert np.abs(np.linalg.norm(directions, axis=1) - 1).max() < 1e-6
    assert np.isfinite(field.score)
    assert field.mask_holds != bool(zoo.said(field, "mask"))


@settings(max_examples=16, deadline=None, derandomize=True, database=None)
@given(
    mesh=st.integers(0, len(MESHES) - 1),
    damages=st.lists(st.sampled_from(DAMAGES), max_size=3),
    options=st.sampled_from([*PRESETS.values(), {"symmetry": "XZ"}, {"cleanup": True, "crease_angle": 30}]),
    count=st.sampled_from([1, 40, 400]),
    seed=st.integers(0, 10**6),
)
def test_damage_gives_valid_quads(mesh, damages, options, count, seed):
    (vertices, faces), random = MESHES[mesh], np.random.default_rng(seed)
    for damage in damages:
        vertices, faces = damage(vertices, faces, random)
    try:
        field = solve(vertices, faces, fiber_samples=4, mask=some(random, len(vertices)), **options)
    except FieldliftError as error:
        assert "no area" in str(error) or "no faces" in str(error)
        return
    quads = quadrangulate(field, count)
    assert measures.is_manifold(quads.faces) and np.isfinite(quads.vertices).all()
    assert len(np.unique(quads.faces)) == len(quads.vertices)
    if not (field.settings.cleanup or field.surface.closed.any()):
        mesh = field.surface.mesh
        holes = len(np.unique(mesh.boundary_loops))
        assert measures.topology(quads.faces) == (mesh.parts.max() + 1, holes, mesh.euler_characteristic)
