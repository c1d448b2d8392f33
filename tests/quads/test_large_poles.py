"""No pole has more than six edges, unless it is pinned."""

from dataclasses import replace

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import quadrangulate, solve
from fieldlift.core.quads.mesh.quads import Quads
from fieldlift.core.quads.mesh.splitting import with_small_poles
from fieldlift.core.quads.sheet.columns import VertexData
from fieldlift.core.support.progress import SILENT


def star(count, **columns):
    """Kites round vertex 0, in a ring of quads that keeps their corners off the rim."""
    k = np.arange(2 * count)
    rim = np.exp(1j * np.pi * k / count) * np.where(k % 2, 1.4, 1)
    points, onward = np.r_[0, rim, 2 * rim / np.abs(rim)], np.roll(k, -1)
    kites = np.c_[0 * k, 1 + k, 1 + onward, 1 + np.roll(k, -2)][::2]
    faces = np.r_[kites, 1 + np.c_[onward, k, k + 2 * count, onward + 2 * count]]
    data = VertexData.zeros(len(points)).changed(**columns)
    points = np.c_[points.real, points.imag, 0 * points.real]
    return Quads(points, faces, data, np.zeros((0, 2), np.int64), np.zeros(len(faces), bool))


@pytest.mark.parametrize("count", [7, 8, 12])
def test_a_large_pole_is_split_and_the_surface_is_the_same(count):
    before = star(count)
    after = with_small_poles(before, SILENT)
    assert after.valences.max() <= 6 and after.valences[after.poles].min() >= 3
    assert measures.is_manifold(after.faces) and measures.topology(after.faces) == measures.topology(
        before.faces
    )


@pytest.mark.parametrize("name", ["locked", "mask", "guides"])
def test_pins_the_mask_and_guides_come_first(name):
    assert with_small_poles(star(8, **{name: 1}), SILENT).valences[0] == 8


def test_a_singularity_of_seven_edges_stays_whole_only_if_it_is_pinned():
    """A ruff of four waves has about two whole turns round its apex, as a crotch has."""
    vertices, faces = zoo.disk(14)
    places = vertices[:, 0] + 1j * vertices[:, 1]
    vertices[:, 2] = 0.6 * np.abs(places) * np.cos(4 * np.angle(places))
    field = solve(vertices, faces, pins={0: -3})
    loose = replace(field, constraints=replace(field.constraints, pinned=np.zeros(len(vertices), bool)))
    pinned, free = (np.bincount(quadrangulate(own, 500).faces.ravel()).max() for own in (field, loose))
    assert pinned == 7 and free <= 6
