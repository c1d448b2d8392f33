"""Automatic: sizes that follow the detail, creases and mirror planes that are found, and loops that close."""

from functools import cache

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, FieldliftError, quadrangulate, solve
from fieldlift.core.quads.gridmap.integers import quantizing
from fieldlift.core.surface.detail.creases import found_creases
from fieldlift.core.surface.detail.metric import SizedMesh
from fieldlift.core.surface.features import sharp_edges
from fieldlift.core.surface.repair.pipeline import repair
from fieldlift.core.surface.repair.polygons import read_input
from test_quadrangulate import gaps, poles_of

COUNT = 800


def automatic(mesh, count=COUNT, **settings):
    field = solve(*mesh, **PRESETS["automatic"] | {"target_faces": count, "resolution": 1200} | settings)
    return field, quadrangulate(field, count)


def even(mesh, count=COUNT):
    return quadrangulate(solve(*mesh, **PRESETS["retopology"], resolution=1200), count)


def distances(points, quads):
    halves = np.r_[quads.faces[:, :3], quads.faces[:, [0, 2, 3]]]
    return measures.nearest(points, quads.vertices, halves)[0]


def to_edges(points, quads):
    edges = measures.edges_of(quads.faces)[0]
    return measures.nearest(points, quads.vertices, edges[:, [0, 1, 1]])[0]


def sizes_of(quads):
    a, b, c, d = quads.vertices[quads.faces.T]
    return np.sqrt(np.linalg.norm(np.cross(c - a, d - b), axis=1) / 2)


def mesh_of(vertices, faces):
    return repair(*read_input(vertices, faces)).mesh


def lathe(profile, around):
    """A closed body from radii and heights, as complex numbers from the bottom up."""
    turns = np.exp(2j * np.pi * np.arange(around) / around)
    rings = (profile.real[:, None] * turns).ravel()
    vertices = np.c_[rings.real, rings.imag, np.repeat(profile.imag, around)]
    k, onward = np.arange(around), np.roll(np.arange(around), -1)
    quads = [np.c_[k, onward, onward + around, k + around] + row * around for row in range(len(profile) - 1)]
    return vertices, [*np.concatenate(quads).tolist(), k[::-1].tolist(), (k + len(rings) - around).tolist()]


def tilted(vertices):
    return vertices @ np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]


@cache
def knobbly():
    """A ball with a patch of small knobs at its top, like a face on a head."""
    vertices, faces = zoo.sphere(12_000)
    x, y, z = vertices.T
    knobs = 0.09 * np.cos(11 * x + 0.4) * np.cos(11 * y + 1) * np.clip((z - 0.75) / 0.15, 0, 1)
    return vertices * (1 + knobs)[:, None], faces


def test_the_metrics_curvature_is_the_laplacian_of_the_sizes_logarithm():
    """Sizes 1 + |x|² on the plane are the stereographic picture of a sphere, whose curvature is even."""
    mesh = mesh_of(*zoo.disk(16))
    squares = (mesh.vertices**2).sum(1) / (mesh.vertices**2).sum(1).max()
    metric, inside = SizedMesh.of(mesh, 1 + squares), squares < 0.7
    assert metric.areas.sum() == pytest.approx(1)
    assert metric.angle_defects[inside].sum() / metric.vertex_areas[inside].sum() == pytest.approx(
        2 * np.pi, 0.03
    )


def test_small_forms_get_small_quads_and_come_nearer():
    vertices, faces = knobbly()
    field, quads = automatic((vertices, faces))
    heights, sizes = quads.vertices[quads.faces].mean(1)[:, 2], sizes_of(quads)
    assert abs(len(sizes) / COUNT - 1) < 0.2 and np.median(sizes[heights > 0.85]) < 0.6 * np.median(
        sizes[heights < 0]
    )
    assert distances(vertices, quads).max() < 0.55 * distances(vertices, even((vertices, faces))).max()
    assert len(poles_of(quads)[0]) <= 1.15 * len(field.singular_vertices)
    assert not [notice.message for notice in field.notices + quads.notices if notice.is_warning]


def test_the_slider_runs_from_even_quads_to_uneven_ones():
    spreads = [np.log(sizes_of(automatic(knobbly(), adaptivity=value)[1])).std() for value in (0, 0.25, 1)]
    assert spreads == sorted(spreads) and spreads[2] > 1.5 * spreads[0]


@pytest.mark.parametrize("name, value", [("adaptivity", 1.5), ("target_faces", 0), ("fiber_radius", "big")])
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(FieldliftError, match=name):
        solve(*zoo.disk(), **PRESETS["automatic"] | {name: value})


def test_the_costs_follow_the_count_unless_they_are_given():
    few, many, own = (
        solve(*zoo.disk(), **PRESETS["automatic"] | settings).settings
        for settings in ({}, {"target_faces": 12_000}, {"target_faces": 12_000, "singularity_cost": 0.3})
    )
    assert many.singularity_cost == few.singularity_cost / 4 and many.fiber_radius == few.fiber_radius / 2
    assert many.resolution > few.resolution and own.singularity_cost == 0.3


def test_quads_are_long_along_a_limb():
    quads = automatic(zoo.cylinder(48, 40, 8.0))[1]
    sides = quads.vertices[np.roll(quads.faces, 1, 1)] - quads.vertices[quads.faces]
    lengths = np.linalg.norm(sides, axis=2)
    along = np.abs(sides[..., 2]) > 0.9 * lengths
    assert along.mean() == 0.5 and lengths[along].mean() > 1.4 * lengths[~along].mean()


def test_noise_is_neither_detail_nor_creases():
    vertices, faces = zoo.sphere(20_000)
    noise = np.random.default_rng(0).normal(0, 0.006, len(vertices)) * (vertices[:, 2] > 0)
    field, quads = automatic((vertices * (1 + noise)[:, None], faces))
    assert sharp_edges(field.surface.mesh, 35).sum() > 2000 and not field.constraints.features.any()
    heights, sizes = quads.vertices[quads.faces].mean(1)[:, 2], sizes_of(quads)
    assert np.median(sizes[heights > 0.3]) > 0.8 * np.median(sizes[heights < -0.3])


def test_the_solver_places_the_poles_of_painted_density_outside_the_mask():
    vertices, faces = zoo.blob(4000)
    mask, density = vertices[:, 2] > 0.3, np.where(vertices[:, 2] < -0.6, 1.0, 0.4)
    field, quads = automatic((vertices, faces), 1500, mask=mask, density=density)
    poles, heights, sizes = poles_of(quads)[0], quads.vertices[quads.faces].mean(1)[:, 2], sizes_of(quads)
    assert field.mask_holds and not mask[gaps(poles, vertices).argmin(1)].any()
    assert len(poles) <= 1.15 * len(field.singular_vertices)
    assert np.median(sizes[heights < -0.7]) < 0.65 * np.median(sizes[heights > 0])


def test_a_plinth_keeps_its_creases_and_the_coarse_figure_on_it_gets_none():
    figure, cube = zoo.blob(60), zoo.cube(1)
    mesh = mesh_of(*zoo.join((figure[0] + [0, 0, 2.5], figure[1]), cube))
    on_cube = np.repeat(np.arange(len(mesh.faces)) >= len(figure[1]), 3)
    sharp, found = sharp_edges(mesh, 35), found_creases(mesh)
    assert sharp[~on_cube].sum() > 20 and not found[~on_cube].any() and found[on_cube].sum() == 24


def test_a_drilled_block_keeps_its_edges_straight():
    turns = np.exp(2j * np.pi * np.arange(32) / 32)
    square = turns / np.maximum(abs(turns.real), abs(turns.imag))
    rings = [(square, -1), (square, 1), (0.4 * turns + 0.2 + 0.1j, 1), (0.4 * turns + 0.2 + 0.1j, -1)]
    vertices = np.concatenate([np.c_[ring.real, ring.imag, np.full(32, z)] for ring, z in rings])
    k, onward = np.arange(32), np.roll(np.arange(32), -1)
    faces = np.concatenate(
        [np.c_[k + a, onward + a, onward + b, k + b] for a, b in ((0, 32), (32, 64), (64, 96), (96, 0))]
    )
    quads = automatic((vertices, faces))[1]
    assert to_edges(vertices, quads).max() < 0.1 * sizes_of(quads).mean()


def test_the_rounded_rim_of_a_brim_gets_an_edge_loop():
    rim = 1 + 0.02 * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 9))
    crown = 0.02j + 0.5 * np.exp(1j * np.linspace(0.15, 1.5, 12))
    profile = np.r_[np.linspace(0.03, 0.95, 12) - 0.02j, rim, np.linspace(0.95, 0.55, 6) + 0.02j, crown]
    vertices, faces = lathe(profile, 96)
    vertices[:, 2] += 0.15 * vertices[:, 0] ** 2
    crest = tilted(vertices[16 * 96 : 17 * 96])
    field, quads = automatic((tilted(vertices), faces))
    # An edge lies on the rounded part all the way round: it ends √2 of its radius from the crest.
    assert field.symmetry == "" and to_edges(crest, quads).max() < 0.02 * np.sqrt(2)
    assert to_edges(crest, quads).mean() < 0.6 * to_edges(crest, even((tilted(vertices), faces))).mean()


def test_symmetry_is_found_by_the_shape_and_not_by_the_triangles():
    vertices, faces = zoo.sphere(5000)
    x, y, z = vertices.T
    vertices = vertices * (1 + 0.2 * np.cos(3 * x) * np.sin(2 * y + 0.5) + 0.15 * np.sin(4 * z))[:, None] + 3
    field, quads = automatic((vertices, faces))
    images = quads.vertices * [-1, 1, 1] + [quads.vertices[:, 0].min() + quads.vertices[:, 0].max(), 0, 0]
    assert field.symmetry == "X" and gaps(images, quads.vertices).min(1).max() < 1e-9
    bump = 1 + 0.05 * (np.linalg.norm(vertices - vertices[np.argmax(x + y)], axis=1) < 0.15)
    for mesh, settings in (
        ((vertices, faces), {"find_symmetry": False}),
        ((vertices, faces), {"creases": faces[x[faces[:, 0]] > 0.5][:3, :2]}),
        (((vertices - 3) * bump[:, None], faces), {}),
    ):
        assert solve(*mesh, **PRESETS["automatic"] | {"resolution": 300} | settings).symmetry == ""


def test_joined_separatrices_give_shorter_loops(monkeypatch):
    vertices, faces = zoo.blob(3000)
    field, quads = automatic((tilted(vertices), faces), 3000, find_symmetry=False)
    monkeypatch.setattr(quantizing, "_layouts", lambda *_: ())
    joined, free = (measures.loop_length(own.faces) for own in (quads, quadrangulate(field, 3000)))
    assert joined < 5 and joined < 0.5 * free


def test_a_square_grid_has_a_loop_length_of_one():
    assert measures.loop_length(zoo.grid(9, 9, quads=True)[1]) == pytest.approx(1)
