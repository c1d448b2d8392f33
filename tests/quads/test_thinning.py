"""A dense sheet is reduced in one step, and keeps its poles and features."""

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, solve
from fieldlift.core.quads.sheet.sheet import Sheet
from fieldlift.core.quads.sheet.thinning import thinned
from fieldlift.core.support.progress import SILENT


def poles_of(sheet):
    return sorted(map(tuple, np.c_[sheet.mesh.vertices, sheet.valences][sheet.nodes].tolist()))


@pytest.mark.parametrize("name", ["blob", "torus", "cube", "disk"])
def test_thinning_keeps_the_topology_the_poles_and_the_features(name):
    vertices, faces = getattr(zoo, name)()
    while len(faces) < 8000:
        vertices, faces = zoo.subdivide(vertices, faces)
    field = solve(vertices, faces, **PRESETS["hard_surface"], resolution=500)
    sheet = Sheet.from_field(field.triangles, field.constraints.features)
    thin = thinned(sheet, np.full(len(sheet.data), 0.05), SILENT)
    assert len(thin.data) < len(sheet.data) / 4
    assert thin.mesh.euler_characteristic == sheet.mesh.euler_characteristic
    assert poles_of(thin) == poles_of(sheet)
    lengths = [own.mesh.lengths.ravel() @ own.features for own in (thin, sheet)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.01)
    assert np.abs(thin.mismatch).mean() < 0.15
