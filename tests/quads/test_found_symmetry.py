"""Automatic finds symmetry however a model is turned or bent, and the quads and the controls keep it."""

from functools import cache

import igl
import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, Guide, quadrangulate, restore, retouch, solve
from fieldlift.core.quads import mirrored
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.transform import Rotation
from test_quadrangulate import poles_of

COUNT = 700
AUTOMATIC = PRESETS["automatic"] | {"resolution": 1000}
TURN = Rotation.from_euler("xyz", [0.3, 0.2, 0.5]).as_matrix()


def automatic(mesh, count=COUNT, **settings):
    field = solve(*mesh, **AUTOMATIC | settings, target_faces=count)
    return field, quadrangulate(field, count)


def turned(mesh, turn=TURN):
    return mesh[0] @ turn.T + [1, 2, 3], mesh[1]


def head(*bumps):
    """An egg with a nose, ears and a chin, symmetric in X. A bump has a direction, width and height."""
    vertices, faces = zoo.sphere(4000)
    features = [((0, -1, 0), 0.22, 0.3), ((1, 0.1, 0.1), 0.25, 0.25), ((-1, 0.1, 0.1), 0.25, 0.25)]
    radii = 1 + sum(
        height * np.exp(-((np.linalg.norm(vertices - zoo.unit(np.array(way)), axis=1) / width) ** 2))
        for way, width, height in (*features, ((0, -0.6, -1), 0.5, 0.3), *bumps)
    )
    return vertices * radii[:, None] * [0.8, 1, 1.1], faces


def bent(points):
    """By up to a quad and a half."""
    x, y, z = points.T
    return points + np.c_[0.12 * z**2 + 0.05 * np.sin(2 * y), 0.06 * x * z, 0.05 * np.sin(2 * x)]


def wheel(holes):
    """A plate with a bore and a ring of holes. Its outlines are symmetric, and its triangles are not."""
    centers = np.r_[0, 0, 0.6 * np.exp(2j * np.pi * np.arange(holes) / holes)]
    radii, sides = np.r_[1, 0.14, np.full(holes, 0.9 / holes)], np.r_[16, 8, np.full(holes, 8)] * holes
    circles = [
        c + r * np.exp(2j * np.pi * np.arange(n) / n) for c, r, n in zip(centers, radii, sides, strict=True)
    ]
    points = np.concatenate(circles)
    top = Delaunay(np.c_[points.real, points.imag]).simplices.astype(np.int64)
    top = top[(np.abs(points[top].mean(1)[:, None] - centers[1:]) > radii[1:]).all(1)]
    edges = {(a, b) for face in top for a, b in zip(face, np.roll(face, -1), strict=True)}
    count = len(points)
    walls = np.array([(b, a, a + count, b + count) for a, b in edges if (b, a) not in edges])
    vertices = np.c_[np.tile(points.real, 2), np.tile(points.imag, 2), np.repeat([0.125, -0.125], count)]
    return vertices, np.r_[top, top[:, ::-1] + count, zoo.split(walls)]


def flower(petals):
    vertices, faces = zoo.sphere(5000)
    round_ = vertices[:, 0] + 1j * vertices[:, 1]
    round_ = round_ * (1 + 0.25 * (round_**petals).real)
    return np.c_[round_.real, round_.imag, 0.3 * vertices[:, 2] + 0.2 * np.abs(round_) ** 2], faces


def worst_gap(points, others):
    return cKDTree(others).query(points)[0].max()


def distances(points, vertices, faces):
    """In quads."""
    faces = np.asarray(faces, np.int64)
    faces = faces if faces.shape[1] == 3 else zoo.split(faces).astype(np.int64)
    size = np.sqrt(igl.doublearea(vertices, faces).sum() / 2 / COUNT)
    return np.sqrt(igl.point_mesh_squared_distance(points, vertices, faces)[0]) / size


def mates_by_edges(quads, start):
    """Each vertex's mate or -1, by the edges alone, from the edge at `start` that pairs the most of them."""
    faces = np.asarray(quads.faces).tolist()
    beside = {(f[k], f[k - 3]): (f[k - 2], f[k - 1]) for f in faces for k in range(4)}
    valences, best = np.bincount(np.ravel(faces)), np.full(len(quads.vertices), -1)
    near = cKDTree(quads.vertices).query(start, 4)[1]
    for first in (edge for edge in beside if edge[0] in near):
        mates, queue, seen = np.full(len(valences), -1), [first], set()
        mates[list(first)] = first
        for a, b in queue:
            if (a, b) not in seen and (mates[b], mates[a]) in beside:
                (c, d), (mate_d, mate_c) = beside[a, b], beside[mates[b], mates[a]]
                pairs = (c, mate_c), (d, mate_d)
                if all(mates[v] in (-1, w) and valences[v] == valences[w] for v, w in pairs):
                    seen.add((a, b))
                    mates[c], mates[d] = mate_c, mate_d
                    queue += [(b, a), (c, b), (d, c), (a, d)]
        best = mates if (mates >= 0).sum() > (best >= 0).sum() else best
    return best


CROWN = np.array([0, 0, 1.1])


@cache
def bent_head():
    vertices, faces = head()
    return (bent(vertices), faces), *automatic((bent(vertices), faces))


@cache
def turned_wheel(holes):
    return turned(wheel(holes)), *automatic(turned(wheel(holes)), 1200)


def round_the_wheel(points, holes):
    """The points, one sector on."""
    step = TURN @ Rotation.from_euler("z", 2 * np.pi / holes).as_matrix() @ TURN.T
    return (points - [1, 2, 3]) @ step.T + [1, 2, 3]


def test_a_turned_symmetric_body_gets_mirrored_quads():
    field, quads = automatic(turned(zoo.blob(6000)))
    (normal,), center = field.symmetries.normals, field.symmetries.center
    assert abs(normal @ TURN[:, 0]) > 1 - 1e-5 and abs((center - [1, 2, 3]) @ normal) < 2e-3
    assert field.symmetry == "" and field.symmetries.description == "a tilted plane"
    images = quads.vertices - 2 * ((quads.vertices - center) @ normal)[:, None] * normal
    assert worst_gap(images, quads.vertices) < 1e-9
    assert np.abs((field.symmetries.lines() - center) @ normal).max() < 1e-3


@pytest.mark.parametrize("holes", [3, 5, 7])
def test_a_wheel_gets_equal_sectors(holes):
    mesh, field, quads = turned_wheel(holes)
    assert field.symmetries.sectors == holes and len(field.symmetries.normals) == holes + 1
    assert worst_gap(round_the_wheel(quads.vertices, holes), quads.vertices) < 1e-3
    assert len(quads.vertices) - len(quads.faces) == -2 * holes and abs(len(quads.faces) - 1200) < 240
    assert distances(mesh[0], quads.vertices, quads.faces).max() < 0.2


def test_sectors_give_way_to_a_low_count(monkeypatch):
    field, quads = automatic(wheel(7), 300)
    monkeypatch.setattr(mirrored, "COUNT_TOLERANCE", np.inf)
    assert len(quads.faces) < len(quadrangulate(field, 300).faces)


def test_a_flower_gets_equal_petals():
    field, quads = automatic(turned(flower(5)))
    assert field.symmetries.description == "5 sectors"
    assert worst_gap(round_the_wheel(quads.vertices, 5), quads.vertices) < 0.01


def test_a_turned_vase_gets_level_rings():
    vertices, faces = zoo.cylinder(64, 40)
    vertices[:, :2] *= 0.6 + 0.25 * np.sin(2.5 * vertices[:, 2:])
    field, quads = automatic(turned((vertices, faces)))
    assert field.symmetries.description == "turned" and abs(field.symmetries.axis @ TURN[:, 2]) > 1 - 1e-6
    points = (quads.vertices - [1, 2, 3]) @ TURN
    sides = zoo.unit(points[np.roll(quads.faces, 1, 1)] - points[quads.faces])
    assert np.sort(np.abs(sides[..., 2]), 1)[:, :2].max() < np.sin(np.radians(2))


def test_a_flat_sheet_is_judged_by_its_rim():
    vertices, faces = zoo.annulus(8)
    round_ = vertices[:, 0] + 1j * vertices[:, 1]
    star = vertices * (1 + 0.1 * np.cos(3 * np.angle(round_)))[:, None]
    found = [solve(*mesh, **AUTOMATIC).symmetries for mesh in (zoo.grid(), zoo.disk(), (star, faces))]
    assert [one.description for one in found] == ["X, Y", "turned", "3 sectors"]


def test_a_box_is_not_mirrored_from_corner_to_corner():
    vertices, faces = zoo.cube(4)
    turn = Rotation.from_euler("z", np.pi / 4).as_matrix()
    field, quads = automatic(((vertices * [1, 1, 1.5]) @ turn.T, faces))
    assert np.allclose(np.abs(field.symmetries.normals @ turn).max(1), 1) and len(poles_of(quads)[0]) == 8


def test_a_bent_head_gets_mirrored_edges_on_its_own_shape():
    mesh, field, quads = bent_head()
    assert field.symmetry == "" and field.symmetries.description == "nearly X"
    mates = mates_by_edges(quads, bent(CROWN[None])[0])
    assert (mates >= 0).all() and (mates[mates] == np.arange(len(mates))).all()
    assert distances(quads.vertices, *mesh).max() < 1e-6
    assert distances(mesh[0], quads.vertices, quads.faces).max() < 0.3
    # The centre line runs down the crooked nose.
    seam = quads.vertices[mates == np.arange(len(mates))]
    assert worst_gap(bent(np.array([[0, -1.3, 0]])), seam) < 0.1


@pytest.mark.parametrize("side", [1, -1])
def test_one_horn_is_filled_on_its_own_and_the_rest_stays_mirrored(side):
    mesh = head(((0.7 * side, 0, 1), 0.2, 0.9))
    field, quads = automatic(mesh)
    assert not field.symmetries.is_exact and np.asarray(quads.faces).shape[1] == 4
    assert distances(quads.vertices, *mesh).max() < 0.25
    assert distances(mesh[0], quads.vertices, quads.faces).max() < 0.6
    # A quad is about 0.14 wide.
    assert worst_gap(quads.vertices[quads.vertices[:, 2] < 0] * [-1, 1, 1], quads.vertices) < 0.05
    # No knot of small quads stands for the horn on the side that has none.
    corners = quads.vertices[quads.faces]
    areas = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=1)
    opposite = np.linalg.norm(corners.mean(1) - [-0.46 * side, 0, 0.9], axis=1) < 0.3
    assert areas[opposite].min() > 0.1 * np.median(areas)


def test_a_shape_without_symmetry_is_left_alone_and_finding_can_be_turned_off():
    random = np.random.default_rng(1)
    lumpy = head(*((random.normal(size=3), 0.45, 0.6) for _ in range(9)))
    assert solve(*lumpy, **AUTOMATIC).symmetries is None
    assert solve(*bent_head()[0], **AUTOMATIC | {"find_symmetry": False}).symmetries is None


def test_parts_far_apart_are_bent_on_a_grid_of_bounded_size():
    vertices, faces = head()
    vertices[:, 0] *= 1 + 0.1 * (vertices[:, 0] > 0)
    mesh = zoo.join((vertices, faces), (1.3 * vertices + [0, 3000, 3000], faces))
    (plane,) = solve(*mesh, **AUTOMATIC).constraints.mirrors
    assert plane.bend.shifts.nbytes < 2e7


def test_a_pin_counts_in_every_sector_and_on_both_sides_of_a_bend():
    for mesh, place in ((bent_head()[0], [-0.5, 0.7, 0.6]), (flower(5), [-0.5, -0.12, 0.3])):
        pin = zoo.nearest(mesh[0], place)
        field, quads = automatic(mesh, 1200, pins={pin: 1})
        places, indices = poles_of(quads)
        images = np.concatenate(field.symmetries.images(mesh[0][[pin]]))
        assert len(images) in (2, 10) and worst_gap(images, places[indices == 1]) < 0.04


def test_a_restored_field_has_the_same_symmetry():
    for mesh, field, _ in (bent_head(), turned_wheel(5)):
        indices = np.bincount(field.singular_vertices, field.singular_indices, len(mesh[0])).astype(np.int64)
        # A moved copy is not the mesh in the cache.
        again = restore(mesh[0] + 0.5, mesh[1], field.face_directions, indices, **AUTOMATIC).symmetries
        assert again.description == field.symmetries.description
        assert (
            np.abs(again.images(mesh[0] + 0.5)[-1] - 0.5 - field.symmetries.images(mesh[0])[-1]).max() < 1e-3
        )


def test_edges_run_along_the_axes_of_a_turned_model_where_the_form_gives_no_direction():
    vertices, faces = zoo.sphere(3000)
    # A pillow: its two large faces are domes, which curve alike in all directions.
    vertices = np.sign(vertices) * np.abs(vertices) ** [0.6, 0.6, 1] * [1, 1, 0.35]
    mesh = turned((vertices, faces))
    field = solve(*mesh, **AUTOMATIC | {"find_symmetry": False})
    on_dome = np.linalg.norm(vertices[faces].mean(1)[:, :2], axis=1) < 0.4
    along = np.abs(field.face_directions[on_dome] @ TURN).max(1)
    assert np.degrees(np.arccos(along.clip(0, 1))).mean() < 8


def masked_round(mesh, point, radius):
    return (np.linalg.norm(mesh[0] - point, axis=1) < radius) * 1.0


def test_a_mask_and_a_guide_count_on_both_sides_of_a_bent_head():
    mesh, _, before = bent_head()
    mates, poles = mates_by_edges(before, bent(CROWN[None])[0]), measures.irregular_vertices(before.faces)
    pole = poles[before.vertices[poles, 0].argmin()]
    angles = np.linspace(0, 2 * np.pi, 41)
    ring = zoo.unit(np.c_[-0.5 + 0.3 * np.cos(angles), 0.8 + 0 * angles, 0.3 + 0.3 * np.sin(angles)]) * [
        0.8,
        1,
        1.1,
    ]
    ring[-1] = ring[0]
    mask = masked_round(mesh, before.vertices[pole], 0.3)
    _, quads = automatic(mesh, mask=mask, guides=[Guide(bent(ring), exact=True)])
    places = poles_of(quads)[0]
    assert cKDTree(places).query(before.vertices[[pole, mates[pole]]])[0].min() > 0.2
    assert not [notice for notice in quads.notices if notice.kind in ("mask", "guides")]
    assert (mates_by_edges(quads, bent(CROWN[None])[0]) >= 0).all()


@pytest.mark.parametrize("place", [(-0.55, 0.6, 0.4), (0.1, 1, 0)])
def test_a_retouch_counts_on_both_sides_of_a_bent_head(place):
    mesh, _, quads = bent_head()
    redo = masked_round(mesh, bent(np.array([place]))[0], 0.4)
    result = retouch(*mesh, (quads.vertices, quads.faces), redo=redo, variation=1, **AUTOMATIC)
    new = result.vertices[result.kept_vertices < 0]
    mates, is_new = mates_by_edges(result, bent(CROWN[None])[0]), result.kept_vertices < 0
    assert 0 < len(new) < 0.4 * COUNT and (mates >= 0).all() and (is_new[mates] == is_new).all()
    assert distances(new, *mesh).max() < 0.05


@pytest.mark.parametrize("holes", [3, 5])
def test_a_retouch_counts_in_every_sector_of_a_wheel(holes):
    mesh, _, quads = turned_wheel(holes)
    middles = (quads.vertices[quads.faces].mean(1) - [1, 2, 3]) @ TURN
    marked = np.linalg.norm(middles - [-0.75, -0.1, 0.125], axis=1) < 0.2
    result = retouch(*mesh, (quads.vertices, quads.faces), redo_faces=marked, variation=1, **AUTOMATIC)
    new = result.vertices[result.kept_vertices < 0]
    assert len(new) and worst_gap(round_the_wheel(new, holes), new) < 1e-3
    assert len(result.vertices) - len(result.faces) == -2 * holes
