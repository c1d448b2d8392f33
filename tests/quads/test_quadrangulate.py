"""Quads are checked by the benchmarks' measures, which share no code with the product."""

import threading
from functools import cache

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, Cancelled, FieldliftError, quadrangulate, solve


def without(mesh, dropped):
    vertices, faces = mesh
    return vertices, faces[~dropped(vertices[faces].mean(1))]


def prism(outline, height=0.4):
    count = len(outline)
    ring = np.c_[outline.real, outline.imag, np.zeros(count)]
    sides = [[k, (k + 1) % count, count + (k + 1) % count, count + k] for k in range(count)]
    return np.r_[ring, ring + [0, 0, height]], [
        list(range(count))[::-1],
        list(range(count, 2 * count)),
        *sides,
    ]


def pyramid(sides, height):
    ring = np.exp(2j * np.pi * np.arange(sides) / sides)
    faces = [[k, (k + 1) % sides, sides] for k in range(sides)]
    return np.r_[np.c_[ring.real, ring.imag, 0 * ring.real], [[0, 0, height]]], [
        *faces,
        list(range(sides))[::-1],
    ]


def soup(vertices, faces):
    return vertices[faces].reshape(-1, 3), np.arange(faces.size).reshape(-1, 3)


def scaled(mesh, factor, shift=0.0):
    return mesh[0] * factor + shift, mesh[1]


SHAPES = {
    "disk": (zoo.disk, "retopology"),
    "annulus": (zoo.annulus, "retopology"),
    "tube": (zoo.cylinder, "retopology"),
    "torus": (zoo.torus, "retopology"),
    "thin ring": (lambda: zoo.torus(64, 8, 0.04), "retopology"),
    "blob": (zoo.blob, "retopology"),
    "dense blob": (lambda: zoo.blob(17_000), "retopology"),
    "soup": (lambda: soup(*zoo.sphere(300)), "retopology"),
    "far and tiny": (lambda: scaled(zoo.blob(), 1e-3, 50.0), "retopology"),
    "lone triangle": (lambda: (np.eye(3), np.array([[0, 1, 2]])), "retopology"),
    "ragged rim": (lambda: without(zoo.blob(5000), lambda centers: centers[:, 2] < -0.3), "retopology"),
    "pinholes": (
        lambda: without(zoo.sphere(3000), lambda centers: np.arange(len(centers)) % 997 == 5),
        "retopology",
    ),
    "nested shells": (lambda: zoo.join(zoo.sphere(), scaled(zoo.sphere(500), 0.9)), "retopology"),
    "crumb": (lambda: zoo.join(zoo.blob(), scaled(zoo.sphere(40), 0.01, 2.0)), "retopology"),
    "thin plate": (lambda: scaled(zoo.cube(1), [1, 0.6, 0.01]), "hard_surface"),
    "sharp pyramid": (lambda: pyramid(3, 5.0), "hard_surface"),
    "cone": (lambda: pyramid(32, 2.0), "hard_surface"),
    "gear": (
        lambda: prism(np.tile([1, 1, 0.75, 0.75], 7) * np.exp(2j * np.pi * np.arange(28) / 28)),
        "hard_surface",
    ),
}


@cache
def field_of(name):
    make, preset = SHAPES[name]
    return solve(*make(), **PRESETS[preset], resolution=800)


def repaired(field):
    return field.surface.to_world(field.surface.mesh.vertices), field.surface.mesh.faces


def measured(field, quads):
    return measures.measure(quads.vertices, quads.faces, *repaired(field))


def poles_of(quads):
    poles = measures.irregular_vertices(quads.faces)
    return quads.vertices[poles], 4 - np.bincount(quads.faces.ravel())[poles]


def gaps(first, second):
    return np.linalg.norm(first[:, None] - second, axis=2)


def mean_edge(quads, chosen=slice(None)):
    corners = quads.vertices[quads.faces[chosen]]
    return np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2).mean()


@pytest.mark.parametrize("is_automatic", [False, True], ids=["own preset", "automatic"])
@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_a_sound_mesh_of_the_right_count(name, is_automatic):
    settings = PRESETS["automatic"] | {"target_faces": 1000, "resolution": 800}
    field = solve(*SHAPES[name][0](), **settings) if is_automatic else field_of(name)
    quads = quadrangulate(field, 1000)
    result = measured(field, quads)
    assert quads.faces.shape == (result.count, 4) and len(np.unique(quads.faces)) == len(quads.vertices)
    assert result.valid and result.folded <= 0.002
    assert 800 <= result.count <= 1200
    assert result.angle_error < 10 and result.distance < 0.005


def test_a_cube_becomes_six_grids_of_squares():
    quads = quadrangulate(solve(*zoo.cube(1), **PRESETS["hard_surface"]), 600)
    assert len(quads.faces) == 600 and quads.notices == ()
    assert np.abs(quads.vertices * 5 - np.rint(quads.vertices * 5)).max() < 0.02
    assert np.allclose(np.abs(poles_of(quads)[0]), 1)


def test_poles_are_the_fields_singularities():
    field = field_of("blob")
    quads = quadrangulate(field, 2000)
    places, indices = poles_of(quads)
    distances = gaps(field.surface.vertices[field.singular_vertices], places)
    assert len(places) == len(field.singular_vertices)
    assert (indices[distances.argmin(1)] == field.singular_indices).all()
    assert distances.min(1).max() < 1.2 * mean_edge(quads)


def test_edges_follow_the_field_and_name_their_source_faces():
    vertices, faces = zoo.blob()
    field = field_of("blob")
    quads = quadrangulate(field, 2000)
    corners = quads.vertices[quads.faces]
    under = faces[quads.source_faces]
    assert np.linalg.norm(vertices[under].mean(1) - corners.mean(1), axis=1).max() < 0.2
    errors = zoo.degrees_between(
        vertices, under, corners[:, 1] - corners[:, 0], field.face_directions[quads.source_faces]
    )
    assert errors.mean() < 7


def test_boundary_vertices_lie_on_the_boundary():
    quads = quadrangulate(field_of("annulus"), 500)
    edges, uses = measures.edges_of(quads.faces)
    radii = np.linalg.norm(quads.vertices[np.unique(edges[uses == 1])], axis=1)
    assert np.minimum(np.abs(radii - 1), np.abs(radii - 0.45)).max() < 0.005


def test_a_marked_crease_on_a_smooth_surface_becomes_an_edge_loop():
    vertices, faces = zoo.cylinder(40, 16)
    ring = np.flatnonzero(np.isclose(vertices[:, 2], 2.5 * 5 / 16))
    quads = quadrangulate(solve(vertices, faces, creases=np.c_[ring, np.roll(ring, 1)]), 300)
    edges = measures.edges_of(quads.faces)[0]
    along = edges[np.isclose(quads.vertices[edges, 2], 2.5 * 5 / 16).all(1)]
    assert np.linalg.norm(np.diff(quads.vertices[along], axis=1), axis=2).sum() == pytest.approx(
        2 * np.pi, rel=0.02
    )


@pytest.mark.parametrize("target", [200, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_no_pole_lies_in_a_hard_mask(seed, target):
    vertices, faces = zoo.blob()
    mask = vertices @ zoo.unit(np.random.default_rng(seed).normal(size=3)) > 0.1
    density = np.where(vertices[:, 0] > 0, 0.9, 0.5) if seed == 0 else None
    field = solve(vertices, faces, **PRESETS["retopology"], mask=mask)
    quads = quadrangulate(field, target, density=density)
    assert measured(field, quads).valid
    assert not mask[gaps(poles_of(quads)[0], vertices).argmin(1)].any()


@pytest.mark.parametrize("length", [1.5, 2.5])
@pytest.mark.parametrize("target", [500, 2000])
def test_a_masked_finger_gets_no_pole_and_what_is_lost_of_it_is_named(length, target):
    vertices, faces = zoo.sphere(6000)
    vertices[:, 2] += length * np.exp(-(((1 - vertices[:, 2]) / 0.04) ** 1.5))
    mask = vertices[:, 2] > 0.8
    field = solve(vertices, faces, **PRESETS["retopology"], mask=mask)
    quads = quadrangulate(field, target)
    assert field.mask_holds and measured(field, quads).valid
    assert not mask[gaps(poles_of(quads)[0], vertices).argmin(1)].any()
    halves = np.r_[quads.faces[:, :3], quads.faces[:, [0, 2, 3]]]
    apart = measures.nearest(vertices, quads.vertices, halves)[0] * target**0.5 / field.surface.scale
    named = np.zeros(len(vertices), bool)
    for notice in quads.notices:
        named[notice.vertices] |= "miss part of the shape" in notice.message
    # The finger may be kept or lost, but the warning must be true either way.
    assert named[mask & (apart > 1.05)].all() and not named[apart < 0.95].any()


def test_a_pinned_pole_stays_on_its_vertex():
    vertices, faces = zoo.sphere()
    quads = quadrangulate(solve(vertices, faces, pins={300: 1}), 800)
    assert gaps(vertices[[300]], poles_of(quads)[0]).min() < 1e-6


@pytest.mark.parametrize(
    ("make", "axes"), [(zoo.blob, "X"), (zoo.torus, "XYZ"), (zoo.cap, "XY"), (zoo.cube, "Z")]
)
def test_symmetry_gives_an_exact_mirror_image(make, axes):
    field = solve(*make(), **PRESETS["hard_surface"], symmetry=axes)
    quads = quadrangulate(field, 800)
    result = measured(field, quads)
    assert result.valid and result.folded == 0 and 640 <= result.count <= 960
    centers = quads.vertices[quads.faces].mean(1)
    for plane in field.constraints.mirrors:
        axis, offset = plane.axis, plane.offset
        images = centers.copy()
        images[:, axis] = 2 * field.surface.to_world(np.full(3, offset))[axis] - centers[:, axis]
        assert gaps(images, centers).min(1).max() < 1e-9
    assert len(field.constraints.mirrors) == len(axes)


def test_an_asymmetric_mesh_keeps_its_shape_and_says_so():
    field = solve(*zoo.blob(), symmetry="Y")
    quads = quadrangulate(field, 800)
    assert measured(field, quads).distance < 0.003
    assert any(notice.kind == "symmetry" for notice in quads.notices + field.notices)


@pytest.mark.parametrize("target", [600, 3000])
def test_full_density_about_halves_the_edges(target):
    vertices, faces = zoo.sphere()
    field = solve(vertices, faces)
    quads = quadrangulate(field, target, density=np.where(vertices[:, 2] > 0, 1.0, 0.5))
    heights = quads.vertices[quads.faces, 2].mean(1)
    assert 0.4 < mean_edge(quads, heights > 0.4) / mean_edge(quads, heights < -0.4) < 0.67
    assert measured(field, quads).valid and abs(len(quads.faces) / target - 1) <= 0.2
    assert any("Poles added" in notice.message for notice in quads.notices)


def test_a_changed_field_is_reported_with_its_place():
    field = field_of("sharp pyramid")
    (notice,) = [notice for notice in quadrangulate(field, 1000).notices if "Poles added" in notice.message]
    assert notice.kind == "quads" and len(notice.vertices)


def test_a_count_too_low_for_the_shape_is_raised_and_reported():
    field = field_of("thin ring")
    quads = quadrangulate(field, 4)
    assert measured(field, quads).valid and len(quads.faces) >= 9
    assert f"Made {len(quads.faces)} quads in place of 4" in quads.notices[0].message


def test_poles_that_a_mask_leaves_no_room_for_are_made_and_named():
    """The tips of a star need poles nearby, and the mask covers everything."""
    outline = np.tile([1, 0.2], 5) * np.exp(2j * np.pi * np.arange(10) / 10)
    vertices = np.c_[outline.real, outline.imag, np.zeros(10)]
    field = solve(vertices, [list(range(10))], mask=np.ones(10))
    quads = quadrangulate(field, 300)
    (notice,) = [notice for notice in quads.notices if notice.kind == "mask"]
    assert measured(field, quads).valid and len(notice.vertices)
    assert f"Poles inside the mask: {len(poles_of(quads)[0])}." in notice.message


@pytest.mark.parametrize("count", [300, 1500])
def test_a_breach_of_the_mask_leaves_the_rest_of_it_whole(count):
    """A pin in the mask is a breach, and the density beside it calls for new poles."""
    vertices, faces = zoo.blob(2500)
    mask, pin = vertices[:, 2] > -0.1, int(vertices[:, 2].argmax())
    field = solve(vertices, faces, mask=mask, pins={pin: 1}, **PRESETS["retopology"])
    quads = quadrangulate(field, count, density=np.where(vertices[:, 0] > 0.3, 1.0, 0.3))
    nearest = gaps(poles_of(quads)[0], vertices).argmin(1)
    assert not field.mask_holds and len(nearest) > len(field.singular_vertices)
    assert list(nearest[mask[nearest]]) == [pin]
    (notice,) = [notice for notice in quads.notices if notice.kind == "mask"]
    assert notice.message.startswith("Poles inside the mask: 1.") and list(notice.vertices) == [pin]


def test_the_same_call_gives_the_same_mesh():
    first, second = (quadrangulate(field_of("blob"), 500) for _ in range(2))
    assert np.array_equal(first.faces, second.faces) and np.array_equal(first.vertices, second.vertices)


def test_progress_rises_to_one_and_cancel_stops():
    seen, stop = [], threading.Event()
    quadrangulate(field_of("crumb"), 500, progress=lambda fraction, stage: seen.append((fraction, stage)))
    fractions = np.array([fraction for fraction, _ in seen])
    assert (np.diff(fractions) > -1e-9).all() and fractions[-1] == 1 and all(stage for _, stage in seen)
    with pytest.raises(Cancelled):
        quadrangulate(
            field_of("blob"), 500, progress=lambda fraction, _: fraction > 0.2 and stop.set(), cancel=stop
        )


@pytest.mark.parametrize("target", [0, -5, 2.5, True, None, "many", 10**7])
def test_a_bad_count_is_refused(target):
    with pytest.raises(FieldliftError, match="target_faces"):
        quadrangulate(field_of("disk"), target)


@pytest.mark.parametrize("density", [[0.5], "dense", [[0.5], [0.5, 1]], np.nan, 1.5, -0.5])
def test_a_bad_density_is_refused(density):
    field = field_of("disk")
    with pytest.raises(FieldliftError, match="density"):
        quadrangulate(
            field,
            density=np.full(len(field.surface.vertices), density) if isinstance(density, float) else density,
        )


def test_other_degrees_are_refused():
    with pytest.raises(FieldliftError, match="degree 4"):
        quadrangulate(solve(*zoo.disk(), degree=6))


def test_a_mask_that_the_field_cannot_obey_is_reported():
    vertices, faces = zoo.sphere()
    field = solve(vertices, faces, mask=np.ones(len(vertices)))
    quads = quadrangulate(field, 500)
    assert measured(field, quads).valid and "mask" in [notice.kind for notice in quads.notices]


def test_each_wall_of_a_thin_shell_keeps_to_its_own_side():
    vertices, faces = zoo.cap(14, 1.4)
    edges = np.c_[faces.ravel(), np.roll(faces, -1, 1).ravel()]
    rim = np.array([edge for edge in edges.tolist() if not (edges == edge[::-1]).all(1).any()])
    wall = zoo.split(np.c_[rim[:, ::-1], rim + len(vertices)])
    shell = np.r_[vertices, 0.996 * vertices], np.r_[faces, faces[:, ::-1] + len(vertices), wall]
    quads = quadrangulate(solve(*shell, **PRESETS["hard_surface"]), 400)
    corners = quads.vertices[quads.faces]
    normals = zoo.unit(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
    outwards, radii = (normals * corners.mean(1)).sum(1), np.linalg.norm(corners, axis=2)
    assert measures.topology(quads.faces) == (1, 0, 2)
    assert radii[outwards > 0.7].min() > 0.997 and radii[outwards < -0.7].max() < 0.997
    assert any("walls" in notice.message for notice in quads.notices)


def volume(vertices, faces):
    faces = np.asarray(faces)
    fans = [faces[:, [0, k, k + 1]] for k in range(1, faces.shape[1] - 1)]
    return np.linalg.det(vertices[np.concatenate(fans)]).sum() / 6


@pytest.mark.parametrize("bend", [-0.2, 0.2])
@pytest.mark.parametrize("way", [-1, 1])
def test_an_open_sheet_faces_as_its_input_does(bend, way):
    vertices, faces = zoo.grid(11, 11)
    vertices[:, 2] = bend * ((vertices[:, :2] - 0.5) ** 2).sum(1)
    quads = quadrangulate(solve(vertices, faces[:, ::way]), 100)
    a, b, c, d = quads.vertices[quads.faces.T]
    assert (way * np.cross(c - a, d - b)[:, 2] > 0).all()


def test_a_hollow_model_keeps_its_volume():
    vertices, faces = zoo.sphere(800)
    hollow = zoo.join((vertices, faces), (0.9 * vertices, faces[:, ::-1]))
    quads = quadrangulate(solve(*hollow), 1200)
    assert volume(quads.vertices, quads.faces) == pytest.approx(volume(*hollow), rel=0.03)


def test_where_faces_disagree_the_greater_area_wins():
    vertices, faces = zoo.grid(12, 12)
    vertices[:, 0] **= 4
    # Two thirds of the faces, with a fifth of the area, face down.
    down = vertices[faces, 0].mean(1) < 0.2
    quads = quadrangulate(solve(vertices, np.where(down[:, None], faces[:, ::-1], faces)), 100)
    a, b, c, d = quads.vertices[quads.faces.T]
    assert down.mean() > 0.6 and (np.cross(c - a, d - b)[:, 2] > 0).all()


def test_each_vertex_names_its_place_on_the_input():
    vertices, faces = zoo.torus(24, 12, quads=True)
    quads = quadrangulate(solve(vertices, faces), 400)
    corners = vertices[faces.ravel()[quads.source_corners]]
    assert np.abs((quads.source_weights[..., None] * corners).sum(1) - quads.vertices).max() < 1e-3
    assert quads.source_weights.min() > -1e-9 and (np.ptp(quads.source_corners // 4, axis=1) == 0).all()
