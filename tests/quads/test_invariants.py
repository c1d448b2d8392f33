"""Every stage of the remesher hands on a valid mesh, and every edit refuses a lock."""

from dataclasses import replace

import numpy as np
import pytest
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.quads.mesh.quads import Quads
from fieldlift.core.quads.sheet import edits
from fieldlift.core.quads.sheet.remeshing import remeshed
from fieldlift.core.quads.sheet.sheet import Sheet
from fieldlift.core.support.progress import SILENT
from test_quad_steps import sheet_of


@pytest.mark.parametrize("make", [zoo.blob, zoo.annulus, zoo.cube])
def test_every_sheet_and_every_mesh_of_quads_on_the_way_is_valid(make, monkeypatch):
    made = []
    for kind in (Sheet, Quads):
        start = kind.__init__
        monkeypatch.setattr(
            kind, "__init__", lambda own, *a, start=start, **k: (start(own, *a, **k), made.append(own))[0]
        )
    quadrangulate(solve(*make(), target_faces=300, **PRESETS["automatic"]), 300)
    # A sheet is built before its boundary is labelled.
    sheets = [own for own in made if isinstance(own, Sheet) and own.features[own.mesh.boundary].all()]
    quads = [own for own in made if isinstance(own, Quads) and len(own.faces)]
    assert len(sheets) > 20 and quads
    for own in sheets + quads:
        own.validate()


def test_the_validator_sees_a_broken_sheet():
    sheet = sheet_of(zoo.cube(), **PRESETS["hard_surface"])
    crease = np.flatnonzero(sheet.features)[0]
    for name in ("jump", "label"):
        values = getattr(sheet, name).copy()
        values[crease] = (values[crease] + 1) % 4
        with pytest.raises(AssertionError):
            replace(sheet, **{name: values}).validate()


@pytest.mark.parametrize("spacing", [0.02, 0.3])
def test_remeshing_leaves_a_locked_rim_as_it_is(spacing):
    sheet = sheet_of(zoo.disk())
    rim = sheet.mesh.on_boundary
    sheet = sheet.with_data(size=0.1, spacing=np.where(rim, 0.1, spacing), locked=rim, locks_edge=rim)
    after = remeshed(sheet, SILENT)
    after.validate()
    assert len(after.data) != len(sheet.data)
    assert np.array_equal(after.mesh.vertices[after.mesh.on_boundary], sheet.mesh.vertices[rim])
    for edit in (edits.split, edits.collapse):
        with pytest.raises(AssertionError, match="locked"):
            edit(sheet, sheet.mesh.boundary[:1])
