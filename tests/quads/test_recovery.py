"""Each way of recovering from a fault, with the fault forced, and shown to be needed where it can be off."""

from dataclasses import replace
from functools import cache

import faults
import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.quads import finishing, passes, pipeline
from fieldlift.core.quads.gridmap import fitting, mapping
from fieldlift.core.quads.gridmap.integers import quantizing
from fieldlift.core.quads.mesh import polishing
from fieldlift.core.quads.mesh.ground import Ground
from fieldlift.core.quads.mesh.placement import Placement
from fieldlift.core.quads.mesh.quads import Quads
from fieldlift.core.quads.sheet.sheet import Sheet
from fieldlift.core.support.linear.factors import factorize
from fieldlift.core.support.progress import SILENT
from fieldlift.core.surface.mesh import TriangleMesh
from scipy import sparse
from test_quadrangulate import field_of, measured


@cache
def rough():
    """Noise that is taken for creases."""
    vertices, faces = zoo.blob(1200)
    noise = np.random.default_rng(1).normal(size=(len(vertices), 1))
    return solve(vertices * (1 + 0.025 * noise), faces, **PRESETS["hard_surface"])


def run_away(*_):
    raise ArithmeticError


FAULTS = {
    "too many poles": (mapping, "MAX_NODES", 0),
    "too much work": (mapping, "MAX_PRODUCTS", 0),
    "the rounding runs away": (mapping, "integer_map", run_away),
    "a singular matrix": (fitting, "factorize", lambda matrix: factorize(sparse.csc_matrix(matrix.shape))),
    "a map out of proportion": (mapping, "integer_map", lambda fit, relaxed, _: np.rint(1000 * relaxed)),
    "a map of NaN": (mapping, "integer_map", lambda fit, relaxed, _: np.nan * relaxed),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["blob", "gear"])
def test_with_no_map_the_last_resort_makes_the_whole_mesh_and_says_so(name, fault, monkeypatch):
    monkeypatch.setattr(*FAULTS[fault])
    field = field_of(name)
    quads = quadrangulate(field, 1000)
    result = measured(field, quads)
    assert result.valid and 600 < result.count < 1700 and result.distance < 0.005 and quads.patched.all()
    (notice,) = [notice for notice in quads.notices if "patched in" in notice.message]
    assert notice.is_warning and len(notice.vertices)


def torn(*arguments):
    sheet = mapping.mapped(*arguments)
    place = sheet.mesh.vertices[sheet.poles[0]]
    gaps = np.linalg.norm(sheet.mesh.vertices[sheet.mesh.tail] - place, axis=1)
    sheet.uv[:] = np.where(np.repeat((gaps < 0.05).reshape(-1, 3).any(1), 3), 0.5 + 0.5j, sheet.uv)
    return sheet


def test_a_torn_map_is_mended_where_it_is_torn(monkeypatch):
    field = field_of("blob")
    assert not quadrangulate(field, 2000).patched.any()
    monkeypatch.setattr(passes, "mapped", torn)
    quads = quadrangulate(field, 2000)
    result = measured(field, quads)
    assert result.valid and result.folded < 0.005 and 0 < quads.patched.mean() < 0.1
    (notice,) = [notice for notice in quads.notices if "patched in" in notice.message]
    assert 0 < len(notice.vertices) < 0.1 * len(field.surface.vertices)


@pytest.mark.parametrize("too_many", [False, True])
def test_integers_that_cannot_be_rounded_one_by_one_are_rounded_in_blocks(too_many, monkeypatch):
    if too_many:
        monkeypatch.setattr(quantizing, "MAX_DENSE", 0)
        monkeypatch.delattr(quantizing, "Rounding")
    else:
        monkeypatch.setattr(quantizing.Rounding, "integers", run_away)
    field = field_of("blob")
    quads = quadrangulate(field, 2000)
    result = measured(field, quads)
    assert result.valid and 1600 < result.count < 2400 and quads.patched.mean() < 0.02


def test_a_needle_gets_quads_in_proportion_to_its_faces():
    vertices, faces = zoo.blob(400)
    field = solve(vertices * [1, 1, 1e4], faces)
    quads = quadrangulate(field, 400)
    assert measures.is_manifold(quads.faces) and len(quads.faces) <= 3 * len(faces)


def test_the_untangler_undoes_folds(monkeypatch):
    def shaken(triangles, monitor):
        quads = pair(triangles, monitor)
        quads.points[::7] += np.random.default_rng(0).normal(0, 0.03, quads.points[::7].shape)
        return quads

    field, pair = field_of("blob"), passes.paired
    monkeypatch.setattr(passes, "paired", shaken)
    monkeypatch.setattr(polishing, "_relax", lambda *_: None)
    assert measured(field, quadrangulate(field, 1000)).folded <= 0.002
    monkeypatch.setattr(polishing, "_untangle", lambda *_: None)
    assert measured(field, quadrangulate(field, 1000)).folded > 0.05


def test_pairs_of_poles_let_the_quads_change_size(monkeypatch):
    def ratio():
        quads = quadrangulate(field, 1000, density=1.0 * (field.surface.vertices[:, 2] > middle))
        return (quads.vertices[quads.faces][:, :, 2].mean(1) > middle).mean()

    field = field_of("tube")
    middle = field.surface.vertices[:, 2].mean()
    eased = measured(field, quadrangulate(field, 1000, density=1.0 * (field.surface.vertices[:, 2] > middle)))
    assert eased.irregular > 0 and ratio() > 0.85
    monkeypatch.setattr(mapping, "_dislocations", lambda *_: [])
    assert ratio() < 0.85


@pytest.mark.parametrize("fault", ["patch", "fold", "dent"])
def test_local_repair_mends_what_the_first_quads_got_wrong(fault, monkeypatch):
    def spoilt(*arguments):
        quads = passes.quads_of(*arguments)
        points, corners = quads.points.copy(), quads.faces[len(quads.faces) // 2]
        if fault == "fold":
            points[corners[0]] += 0.8 * (points[corners[2]] - points[corners[0]])
        if fault == "dent":
            points[np.linalg.norm(points - points[corners[0]], axis=1) < 0.09] *= 0.75
        quads = replace(quads, points=points)
        return quads.inset(np.array([len(quads.faces) // 2])) if fault == "patch" else quads

    def is_spoilt():
        quads = quadrangulate(field, 600)
        worst = measures.distances_in_quads(quads.vertices, quads.faces, *ball, 600)[1]
        return quads.patched.any() or measures.reflex_quads(quads.vertices, quads.faces).any() or worst > 0.5

    field = solve(*(ball := zoo.sphere(2000)), **PRESETS["retopology"])
    monkeypatch.setattr(pipeline, "quads_of", spoilt)
    assert not is_spoilt()
    monkeypatch.setattr(finishing, "FAULTS", 0)
    assert is_spoilt()


def studded(count, width):
    """A slab with tiny square studs on it."""
    steps = np.sort(np.r_[np.arange(count + 2), np.arange(1, count + 1) + width]) / (count + 1)
    solid = np.ones((len(steps) - 1, len(steps) - 1, 2), bool)
    solid[::2, :, 1] = solid[:, ::2, 1] = False
    vertices, faces = faults.voxels(solid)
    x, y, z = (vertices - vertices.min(0)).astype(np.int64).T
    return np.c_[steps[x], steps[y], np.array([0, 0.3, 0.3 + width / (count + 1)])[z]], faces


def test_creases_too_many_for_the_count_are_let_go(monkeypatch):
    field = solve(*studded(6, 0.3), **PRESETS["hard_surface"])
    count = len(quadrangulate(field, 300).faces)
    monkeypatch.setattr(passes, "without_excess_creases", lambda sheet, *_: sheet)
    assert count < 0.8 * len(quadrangulate(field, 300).faces)


def test_creases_that_crush_the_map_are_let_go(monkeypatch):
    def relaxed_map(*arguments):
        fit, relaxed = relax(*arguments)
        crushed.append(fit.areas[mapping._crushed(fit, relaxed)].sum())
        raise ArithmeticError

    field, relax, crushed = rough(), mapping._relaxed_map, []
    monkeypatch.setattr(mapping, "_relaxed_map", relaxed_map)
    quadrangulate(field, 1500)
    monkeypatch.setattr(mapping, "without_crushing_creases", lambda sheet, *_, **__: sheet)
    quadrangulate(field, 1500)
    assert crushed[0] < 0.5 * crushed[1]


def test_vertices_leave_a_rim_where_no_convex_quad_can_follow_it(monkeypatch):
    """One quad on a dart, with each vertex fixed at a corner."""
    dart, faces = np.array([[0, 0, 0], [1, 0, 0], [0.46, 0.46, 0], [0, 1, 0]]), np.array([[0, 1, 2, 3]])
    mesh = TriangleMesh.from_faces(dart, np.array([[0, 1, 2], [0, 2, 3]]))
    sheet = Sheet.from_field(TriangleField(mesh, 4, np.zeros(2)), mesh.twin < 0).with_data(
        size=1, corner=True
    )
    quads = Quads(dart, faces, sheet.data, np.c_[faces[0], np.roll(faces[0], -1)], np.zeros(1, bool))

    def points():
        return polishing.polished(Placement(Ground.of(sheet, 1), quads), SILENT).points

    assert not measures.reflex_quads(points(), faces).any() and np.abs(points() - dart).max() < 0.21
    monkeypatch.setattr(Placement, "loosen", lambda _: None)
    assert measures.reflex_quads(points(), faces).all()


def test_a_layout_that_cannot_be_rounded_costs_only_its_short_loops(monkeypatch):
    monkeypatch.setattr(quantizing, "_layouts", run_away)
    quads = quadrangulate(solve(*zoo.blob(), **PRESETS["automatic"]), 500)
    assert not quads.patched.any()
