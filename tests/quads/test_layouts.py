"""The skeleton's counts against the quads that are then made, and folds that must come undone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.quads.gridmap.fitting import Fit
from fieldlift.core.quads.gridmap.integers.gaps import gaps_of
from fieldlift.core.quads.gridmap.integers.layouts import Search
from fieldlift.core.quads.gridmap.integers.rounding import Energy, Rounding
from fieldlift.core.quads.gridmap.integers.skeleton import skeleton_of
from fieldlift.core.quads.gridmap.integers.strands import Strands
from fieldlift.core.quads.gridmap.seamless import seamless_maps
from fieldlift.core.quads.gridmap.untangling import untangled
from fieldlift.core.quads.mesh.extraction import grid_triangles
from fieldlift.core.quads.mesh.loops import FaceLoops
from fieldlift.core.quads.mesh.pairing import paired
from fieldlift.core.quads.sheet.remeshing import with_tied_edges_split
from fieldlift.core.quads.sheet.sheet import Options
from fieldlift.core.support.progress import SILENT
from test_quad_steps import sheet_of

COUNT = 600
SHAPES = {"blob": zoo.blob, "torus": zoo.torus, "cap": zoo.cap, "annulus": zoo.annulus}


@cache
def rounded(name):
    sheet = sheet_of(SHAPES[name](), **PRESETS["retopology"]).with_data(size=COUNT**-0.5)
    sheet = replace(sheet, options=Options(joined=True))
    fit = Fit(seamless_maps(with_tied_edges_split(sheet)))
    gaps, energy = gaps_of(fit.space, fit.relaxed(2, SILENT)), Energy(fit, SILENT)
    rounding = Rounding(energy.matrix, energy.best, gaps)
    integers = rounding.integers(1.0, SILENT)
    return fit, rounding, integers, skeleton_of(fit.space, integers, SILENT)


def quads_of(fit, integers):
    unknowns, reals = untangled(fit, fit.settled(integers, 2, SILENT), SILENT), fit.space.reals
    unknowns[:reals] += 1e-3 * np.random.default_rng(0).normal(size=reals)
    return paired(grid_triangles(replace(fit.space.sheet, uv=fit.positions(unknowns)), 1, SILENT), SILENT)


@pytest.mark.parametrize("name", SHAPES)
def test_the_skeleton_foretells_the_count_and_the_loop_length(name):
    fit, _, integers, skeleton = rounded(name)
    steps, quads = np.rint(skeleton.steps @ integers).astype(np.int64), quads_of(fit, integers)
    strands = Strands.of(skeleton, steps[None])
    assert not quads.patched.any() and skeleton.twice_areas(steps).sum() == 2 * len(quads.faces)
    assert strands.loop_lengths(np.ones(len(strands.owners)))[0][0] == pytest.approx(
        measures.loop_length(quads.faces)
    )


def test_any_widths_of_a_layouts_strands_give_quads_with_its_loops():
    fit, rounding, _, skeleton = rounded("blob")
    search = Search(skeleton, rounding, 1.0, COUNT)
    start = search.start_at(rounding.integers(0.4, SILENT), SILENT)
    strands = search.strands_of(search.improved(start, 5, SILENT)[1])
    widths = np.rint(rounding.of_widths(strands).best) + np.random.default_rng(0).integers(0, 3, len(strands))
    steps = search.layouts_of((widths @ strands)[None])
    quads = quads_of(fit, widths @ strands)
    assert not quads.patched.any() and len(search.strands(steps).owners) == widths.sum()
    lengths = FaceLoops.of(quads.faces).lengths
    foretold = search.strands(steps).loop_lengths(np.ones(int(widths.sum())))
    assert np.ravel(foretold) == pytest.approx([lengths.mean(), np.exp(np.log(lengths).mean())])


def test_a_twisted_tube_gets_rings_and_no_spiral():
    """Flutes that wind round a tube draw the field into a helix."""
    vertices, faces = zoo.cylinder(48, 40, 5.0)
    turns = np.arctan2(vertices[:, 1], vertices[:, 0]) + 0.15 * vertices[:, 2]
    vertices[:, :2] *= (1 + 0.08 * np.cos(3 * turns))[:, None]
    field = solve(vertices, faces, **PRESETS["automatic"] | {"resolution": 800, "target_faces": COUNT})
    assert measures.loop_length(quadrangulate(field, COUNT).faces) < 1.5


def test_folds_are_undone_and_nothing_far_from_them_moves():
    fit, _, integers, _ = rounded("cap")
    mesh, sound = fit.space.sheet.mesh, fit.settled(integers, 2, SILENT)
    middle = np.linalg.norm(mesh.vertices[:, :2], axis=1) < 0.12
    columns = np.unique(fit.space.corners[middle[mesh.tail]].indices)
    folded, columns = sound.copy(), columns[columns < fit.space.reals]
    folded[columns] += np.random.default_rng(0).normal(0, 1.5, len(columns))
    mended = untangled(fit, folded, SILENT)
    assert (fit.determinants(folded) < 0).sum() > 3 and (fit.determinants(mended) > 0).all()
    assert np.array_equal(mended[fit.space.reals :], integers) and (mended == sound).mean() > 0.2
