"""Scans and generated models: pinholes, cracks, specks, and walls that touch or nearly do."""

import faults
import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, quadrangulate, restore, solve
from scipy.ndimage import gaussian_filter

COUNT = 1000
five_seeds = pytest.mark.parametrize("seed", range(5))


def remeshed(mesh, count=COUNT, **settings):
    field = solve(*mesh, **PRESETS["retopology"], resolution=800, **settings)
    quads = quadrangulate(field, count)
    assert measures.is_manifold(quads.faces) and abs(len(quads.faces) / count - 1) <= 0.2
    return field, quads


def offers_clean_up(*results):
    return any(notice.kind == "cleanup" for result in results for notice in result.notices)


def is_closed(quads):
    return (measures.edges_of(quads.faces)[1] == 2).all()


@five_seeds
@pytest.mark.parametrize("make", [faults.pinholes, faults.tiles, faults.specks])
def test_clean_up_gives_one_closed_body_and_says_so(make, seed):
    field, quads = remeshed(make(seed), cleanup=True)
    assert is_closed(quads) and measures.topology(quads.faces) == measures.topology(zoo.sphere()[1])
    notices = field.notices + quads.notices
    assert any("Clean Up" in notice.message for notice in notices)
    assert not any(notice.is_warning for notice in notices)


@five_seeds
@pytest.mark.parametrize("make", [faults.pinholes, faults.tiles])
def test_holes_and_cracks_stay_without_clean_up(make, seed):
    field, quads = remeshed(make(seed))
    assert measures.topology(quads.faces) == measures.topology(field.surface.mesh.faces)
    assert not is_closed(quads) and offers_clean_up(field, quads)


@five_seeds
def test_each_speck_gets_six_quads(seed):
    field, quads = remeshed(faults.specks(seed, 60))
    is_speck = np.linalg.norm(quads.vertices[quads.faces[:, 0]], axis=1) > 1.9
    assert is_speck.sum() == 6 * 60 and is_closed(quads) and offers_clean_up(quads)


@five_seeds
def test_a_body_stays_inside_its_clothes(seed):
    vertices, faces = faults.clothed(seed)
    _, quads = remeshed((vertices, faces))
    assert measures.topology(quads.faces) == measures.topology(faces)
    skin = faces.ravel()[quads.source_corners[quads.faces, 0]] < len(vertices) // 2
    assert 0.4 < skin.mean() < 0.6 and (skin == skin[:, :1]).all()


@five_seeds
def test_a_rock_that_touches_itself_stays_closed(seed):
    noise = gaussian_filter(np.random.default_rng(seed).normal(size=(14, 14, 14)), 0.9)
    solid = np.linalg.norm(np.indices(noise.shape) - 6.5, axis=0) + 0.9 * noise / noise.std() < 4.5
    vertices, faces = faults.voxels(solid)
    assert measures.edges_of(faces)[1].max() == 4
    assert is_closed(remeshed((vertices, faces), 2000)[1])


def test_thousands_of_parts_are_remeshed():
    vertices = np.random.default_rng(0).random((2500, 1, 3)) + 0.01 * np.eye(3)
    vertices, faces = vertices.reshape(-1, 3), np.arange(7500).reshape(-1, 3)
    quads = quadrangulate(restore(vertices, faces, vertices[1::3] - vertices[::3]), 1000)
    assert measures.is_manifold(quads.faces) and measures.topology(quads.faces) == measures.topology(faces)


def test_thousands_of_holes_are_kept():
    vertices, faces = zoo.grid(140, 140, quads=True)
    rows, columns = np.divmod(np.arange(len(faces)), 140)
    faces = faces[(rows % 3 != 1) | (columns % 3 != 1) | (np.maximum(rows, columns) > 137)]
    quads = quadrangulate(restore(vertices, faces, np.tile([1.0, 0, 0], (len(faces), 1))), 3000)
    assert measures.is_manifold(quads.faces) and measures.topology(quads.faces) == measures.topology(faces)
