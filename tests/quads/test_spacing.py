"""On a prop, Automatic moves rows of quads from straight stretches to where the surface bends."""

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core.quads.mesh.bands import Bands
from fieldlift.core.quads.mesh.quads import Quads
from fieldlift.core.quads.sheet.columns import VertexData
from test_adaptivity import automatic, distances, lathe
from test_artefacts import bevelled_cylinder


def as_quads(vertices, faces, features=()):
    features = np.array(features, np.int64).reshape(-1, 2)
    return Quads(
        vertices, np.array(faces), VertexData.zeros(len(vertices)), features, np.zeros(len(faces), bool)
    )


def rod():
    return lathe(0.1 + 1j * np.linspace(-1, 1, 30), 96)


def longest_sides(quads):
    corners = quads.vertices[quads.faces]
    sides = np.linalg.norm(corners - np.roll(corners, 1, 1), axis=2)
    return sides.max(1), sides.max(1) / sides.min(1)


@pytest.mark.parametrize("shape", [zoo.cube, zoo.torus, zoo.cylinder, zoo.grid])
def test_any_rows_give_the_same_topology_and_the_count_that_was_foretold(shape):
    quads, random = as_quads(*shape(quads=True)), np.random.default_rng(0)
    bands = Bands.of(quads)
    rows = random.integers(3, 9, len(bands.rows))
    lines = [
        np.r_[0, np.sort(random.uniform(0, old, new - 1)), old]
        for old, new in zip(bands.rows, rows, strict=True)
    ]
    redrawn = bands.redrawn(lines)
    redrawn.validate()
    assert len(redrawn.faces) == rows @ bands.crossings @ rows / 2
    assert measures.topology(redrawn.faces) == measures.topology(quads.faces)
    assert sorted(redrawn.points[redrawn.poles].tolist()) == sorted(quads.points[quads.poles].tolist())


def test_a_crease_keeps_its_place_and_its_ends():
    vertices, faces = zoo.grid(10, 10, quads=True)
    line = np.flatnonzero(vertices[:, 0] == np.unique(vertices[:, 0])[3])[2:8]
    bands = Bands.of(as_quads(vertices, faces, np.c_[line[:-1], line[1:]]))
    redrawn = bands.redrawn([np.linspace(0, rows, 3) for rows in bands.rows])
    ends = vertices[line[[0, -1]]]
    assert np.allclose(np.unique(redrawn.points[redrawn.features.ravel()], axis=0), np.linspace(*ends, 3))
    assert len(redrawn.features) == 2


def test_a_rod_gets_many_even_sides_and_few_rings():
    _, quads = automatic(rod(), 400)
    assert abs(len(quads.faces) - 400) < 40 and np.median(longest_sides(quads)[1]) > 3
    heights = quads.vertices[:, 2]
    ring = quads.vertices[np.abs(heights - heights[np.abs(heights - 0.3).argmin()]) < 0.02]
    turns = np.sort(np.arctan2(ring[:, 1], ring[:, 0]))
    steps = np.diff(turns, append=turns[0] + 2 * np.pi)
    assert len(ring) >= 20 and steps.max() < 1.35 * steps.min()


@pytest.mark.parametrize("settings", [{"adaptivity": 0}, {"density": np.linspace(0.4, 0.6, 30 * 96)}])
def test_even_or_painted_sizes_are_left_alone(settings):
    assert np.median(longest_sides(automatic(rod(), 400, **settings)[1])[1]) < 2.5


def test_a_narrow_bevel_is_not_nicked():
    source = bevelled_cylinder()
    _, quads = automatic(source, 400)
    assert abs(len(quads.faces) - 400) < 40 and distances(source[0], quads).max() < 0.02
