"""Each small repair, on a sheet that is built to need it. test_recovery.py has those of whole remeshes."""

from dataclasses import replace

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import quadrangulate, solve
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.quads import passes
from fieldlift.core.quads.gridmap import mapping
from fieldlift.core.quads.gridmap.fitting import Fit
from fieldlift.core.quads.gridmap.integers import quantizing
from fieldlift.core.quads.gridmap.integers.gaps import Gaps
from fieldlift.core.quads.gridmap.integers.layouts import Search
from fieldlift.core.quads.gridmap.integers.rounding import Rounding
from fieldlift.core.quads.gridmap.seamless import seamless_maps
from fieldlift.core.quads.mesh import polishing
from fieldlift.core.quads.mesh.extraction import grid_triangles
from fieldlift.core.quads.mesh.ground import Ground
from fieldlift.core.quads.mesh.pairing import paired
from fieldlift.core.quads.mesh.placement import Placement
from fieldlift.core.quads.mesh.quads import Quads
from fieldlift.core.quads.prepare.poles import with_pairs
from fieldlift.core.quads.sheet import remeshing
from fieldlift.core.quads.sheet.remeshing import coarsened, remeshed
from fieldlift.core.quads.sheet.sheet import Sheet
from fieldlift.core.support.progress import SILENT
from fieldlift.core.surface.mesh import TriangleMesh
from scipy import sparse
from test_large_poles import star
from test_layouts import COUNT, rounded
from test_quad_steps import sheet_of
from test_quadrangulate import gaps

CELLS = 24


def flat(vertices, faces, creases=(), size=1 / 6):
    """A sheet in the plane whose field runs along X. Each crease is a list of vertices."""
    mesh = TriangleMesh.from_faces(vertices, faces)
    angles = 4 * np.angle(mesh.to_tangent(np.tile([1.0, 0, 0], (len(faces), 1))))
    features = mesh.twin < 0
    for crease in creases:
        features |= np.isin(mesh.tail, crease) & np.isin(mesh.head, crease)
    sheet = Sheet.from_field(TriangleField(mesh, 4, angles), features)
    return sheet.with_data(size=size, spacing=1 / CELLS)


def square(*creases, height=1.0):
    """Each crease is a straight line between two (column, row) of the square's vertices."""
    vertices, faces = zoo.grid(CELLS, CELLS)
    lines = [np.linspace(start, end, np.abs(np.subtract(end, start)).max() + 1) for start, end in creases]
    creases = [gaps(line / CELLS, vertices[:, :2]).argmin(1) for line in lines]
    return flat(vertices * [1, height, 1], faces, creases)


def prepared(sheet, monkeypatch):
    """The sheet as the map gets it."""
    seen = []
    monkeypatch.setattr(passes, "mapped", lambda sheet, *_: seen.append(sheet))
    passes.gridded(sheet, 1 / 6, SILENT)
    return seen[0]


def crease_points(sheet):
    return sheet.mesh.vertices[sheet.mesh.tail[sheet.features & (sheet.mesh.twin >= 0)]]


def test_a_crease_of_about_one_quad_goes_and_a_long_one_stays(monkeypatch):
    points = crease_points(prepared(square([(4, 6), (9, 6)], [(4, 18), (20, 18)]), monkeypatch))
    assert np.allclose(points[:, 1], 18 / CELLS) and np.ptp(points[:, 0]) == pytest.approx(16 / CELLS)


def test_a_loose_crease_is_parted_from_one_that_it_leaves_at_a_narrow_angle(monkeypatch):
    sheet = square([(0, 4), (24, 4)], [(3, 4), (21, 22)], height=0.5)
    assert (sheet.quarters < 1).any() and (prepared(sheet, monkeypatch).quarters >= 1).all()


def with_pair(sheet, gap):
    middle = np.linalg.norm(sheet.mesh.centroids - [0.5, 0.5, 0], axis=1).argmin()
    return with_pairs(sheet, [(middle, gap)])


def test_opposite_poles_cancel_if_no_edge_fits_between_them():
    sheet = with_pair(square(), 0.4).with_data(spacing=1 / 6)
    assert sorted(sheet.valences[sheet.poles]) == [3, 5] and len(remeshed(sheet, SILENT).poles) == 0


def test_where_the_map_stays_crushed_a_short_crease_goes_and_a_close_pair_cancels(monkeypatch):
    """The crease is marked, so it is not weak."""
    sheet = with_pair(square([(0, 6), (24, 6)]).with_data(size=0.25, marked=True), 1.5)
    assert len(sheet.poles) == 2
    monkeypatch.setattr(mapping, "_crushed", lambda fit, _: np.ones(len(fit.areas), bool))
    monkeypatch.setattr(mapping, "_dislocations", lambda *_: [])
    relieved = mapping.mapped(sheet, SILENT)
    assert len(crease_points(relieved)) == 0 and len(relieved.poles) == 0


def test_a_sharp_corner_that_the_field_gives_no_quad_takes_one_from_the_interior():
    vertices, faces = zoo.subdivide(np.array([[0, 0, 0], [1, 0, 0], [1, 0.5, 0]]), np.array([[0, 1, 2]]), 4)
    sheet = flat(vertices, faces, size=0.1)
    assert sheet.quarters.min() == 0 and mapping.mapped(sheet, SILENT).quarters.min() == 1


@pytest.mark.parametrize(("grain", "wanted"), [(0.05, 1), (1.0, 2)])
def test_a_blunt_corner_gets_two_quads_if_large_triangles_left_the_field_no_choice(grain, wanted):
    vertices, faces = zoo.grid(12, 12)
    places = vertices[:, :2] @ np.exp(1j * np.radians([-27, 118]))
    sheet = flat(np.c_[places.real, places.imag, 0 * places.real], faces, size=0.1).with_data(grain=grain)
    assert sheet.valences[0] == 1 and mapping.mapped(sheet, SILENT).valences[0] == wanted


def test_no_edge_of_the_mapped_sheet_has_both_ends_tied_to_the_grid():
    sheet = mapping.mapped(flat(*zoo.grid(1, 4)), SILENT)
    mesh = sheet.mesh
    assert not (mesh.on_boundary[mesh.tail] & mesh.on_boundary[mesh.head])[mesh.inner].any()


def test_a_noisy_field_is_smoothed_before_it_is_mapped(monkeypatch):
    sheet = square()
    noise = np.repeat(np.random.default_rng(0).normal(0, 0.15, len(sheet.mesh.faces)), 3)
    sheet = replace(sheet, heading=sheet.heading + noise)
    before, after = (np.abs(own.mismatch).mean() for own in (sheet, prepared(sheet, monkeypatch)))
    assert after < 0.2 * before


def test_the_errors_of_many_collapses_do_not_pile_up_in_the_field(monkeypatch):
    sheet = sheet_of(zoo.sphere(4000)).with_data(size=1e-6, spacing=0.06)
    calm = np.abs(coarsened(sheet, SILENT).mismatch).mean()
    monkeypatch.setattr(remeshing, "_calmed", lambda sheet: sheet)
    assert calm < 0.9 * np.abs(coarsened(sheet, SILENT).mismatch).mean()


def test_a_rim_that_the_field_ignores_gets_a_few_long_sides(monkeypatch):
    """The rim wobbles about the diagonal of the field, so each of its edges is nearest to another arm."""
    vertices, faces = zoo.grid(CELLS, CELLS)
    places = vertices[:, :2] @ [1, 1j] + 0.004j * np.cos(np.pi * CELLS * vertices[:, 0])
    places *= np.exp(1j * np.radians(43))
    sheet = flat(np.c_[places.real, places.imag, 0 * places.real], faces, size=0.05).with_data(aligned=False)
    assert sheet.nodes.sum() > 40 and prepared(sheet, monkeypatch).nodes.sum() < 25


def test_teeth_that_are_smaller_than_the_quads_are_not_followed():
    vertices, faces = zoo.grid(50, 50, quads=True)
    faces = faces[np.linalg.norm(vertices[faces].mean(1) - [0.5, 0.5, 0], axis=1) < 0.48]
    quads = quadrangulate(solve(vertices, faces), 400)
    edges, uses = measures.edges_of(quads.faces)
    corners = np.bincount(quads.faces.ravel())[np.unique(edges[uses == 1])] != 2
    assert corners.sum() < 40


def test_each_blunt_corner_of_a_rim_becomes_a_vertex():
    ring = np.exp(2j * np.pi * np.arange(11) / 11)
    vertices = np.c_[ring.real, ring.imag, 0 * ring.real]
    quads = quadrangulate(solve(vertices, [list(range(11))]), 500)
    assert gaps(vertices, quads.vertices).min(1).max() < 1e-6


def test_a_pole_stays_on_a_sharp_tip_that_has_no_creases():
    vertices, faces = zoo.disk(12)
    vertices[:, 2] = -np.linalg.norm(vertices, axis=1)
    assert np.linalg.norm(quadrangulate(solve(vertices, faces), 200).vertices, axis=1).min() < 1e-6


def test_a_pole_of_eight_edges_that_the_last_resort_leaves_is_split(monkeypatch):
    monkeypatch.setattr(passes, "paired", lambda *_: star(8))
    assert passes.gridded(square(), 1 / 6, SILENT).valences.max() <= 6


def test_no_inner_vertex_has_only_two_quads():
    space = seamless_maps(sheet_of(zoo.blob()).with_data(size=0.05))
    unknowns = np.random.default_rng(0).normal(size=space.corners.shape[1])
    unknowns[space.reals :] = np.rint(unknowns[space.reals :])
    sheet = replace(space.sheet, uv=space.corners @ unknowns)
    assert paired(grid_triangles(sheet, 0.1, SILENT), SILENT).valences.min() == 3


def test_no_inner_edge_joins_two_vertices_of_a_mirror_plane():
    """Its image would be a second edge between them. Here the map is one row of quads between two seams."""
    sheet = flat(*zoo.grid(4, 4), size=1.0)
    points = sheet.mesh.vertices[sheet.mesh.tail]
    sheet = replace(sheet, uv=3 * points[:, 0] + 1j * points[:, 1]).with_data(seams=sheet.mesh.on_boundary)
    triangles = grid_triangles(sheet, 1.0, SILENT)
    mesh, seams = triangles.mesh, triangles.data.seams
    assert not (seams[mesh.tail] & seams[mesh.head])[mesh.inner].any()


def test_a_hole_on_one_side_only_is_not_mirrored():
    vertices, faces = zoo.sphere(1500)
    faces = faces[np.linalg.norm(vertices[faces].mean(1) - [0.8, 0, 0.6], axis=1) > 0.25]
    quads = quadrangulate(solve(vertices, faces, symmetry="X"), 500)
    assert measures.topology(quads.faces) == measures.topology(faces)


def test_two_poles_that_lie_aslant_may_not_swap_sides():
    rounding = rounded("blob")[1]
    signs = np.sign(rounding.gaps.matrix @ rounding.best)[rounding.gaps.least == 0]
    assert len(signs) > 3 and (signs > 0).all()


def test_squeezed_gaps_are_opened_before_the_stiff_ones_are_rounded():
    """Three gaps add up to a stiff one. Rounded first, that would be 2, and leave one of them closed."""
    energy = np.eye(3) + 100 * np.ones((3, 3))
    gaps = Gaps(sparse.csr_matrix(np.r_[np.eye(3), np.ones((1, 3))]), np.ones(4))
    assert Rounding(energy, np.full(3, 0.7), gaps).integers(1.0, SILENT).tolist() == [1, 1, 1]


def test_the_search_sets_out_from_a_layout_without_faults():
    _, rounding, integers, skeleton = rounded("blob")
    search = Search(skeleton, rounding, 1.0, COUNT)
    shaken = integers + np.random.default_rng(0).integers(-2, 3, len(integers))
    assert search.faults(search.layouts_of(shaken[None]))[0] > 2
    assert search.faults(search.start_at(shaken, SILENT)[None])[0] == 0


@pytest.mark.parametrize("can_untangle", [True, False])
def test_a_rounding_that_folds_is_untangled_or_else_made_again(can_untangle, monkeypatch):
    def folded_once(fit, *arguments):
        best, *rest = best_integers(fit, *arguments)
        if not calls:
            mesh = fit.space.sheet.mesh
            middle = np.linalg.norm(mesh.vertices - [0.5, 0.5, 0], axis=1) < 0.12
            columns = np.intersect1d(fit.space.corners[middle[mesh.tail]].indices, fit.border.free)
            best.unknowns[columns] += np.random.default_rng(0).normal(0, 1.5, len(columns))
        calls.append(best.unknowns)
        return best, *rest

    fit, calls = Fit(seamless_maps(square().with_data(size=0.05))), []
    best_integers = quantizing._best_integers
    monkeypatch.setattr(quantizing, "_best_integers", folded_once)
    monkeypatch.setattr(Fit, "settled", lambda *_: calls[-1])
    if not can_untangle:
        monkeypatch.setattr(quantizing, "untangled", lambda fit, unknowns, _: unknowns)
    unknowns = quantizing.integer_map(fit, fit.relaxed(1, SILENT), SILENT)
    assert (fit.determinants(unknowns) > 0).all() and len(calls) == (1 if can_untangle else 2)


def polished_grid(place, monkeypatch):
    """A grid of four quads whose middle vertex starts at this place, with no relaxing."""
    monkeypatch.setattr(polishing, "_relax", lambda *_: None)
    monkeypatch.setattr(Placement, "loosen", lambda placement: placement.fixed.fill(True))
    sheet, (points, faces) = flat(*zoo.grid(2, 2), size=0.5), zoo.grid(2, 2, quads=True)
    points[4, :2] = place
    data = sheet.data.changed(locked=sheet.mesh.on_boundary)
    quads = Quads(points, faces, data, np.zeros((0, 2), np.int64), np.zeros(4, bool))
    placement = Placement(Ground.of(sheet, 0.5), quads)
    before = placement.soundness().min()
    polishing.polished(placement, SILENT)
    return before, placement.soundness().min()


def test_a_quad_with_an_almost_flat_corner_is_lifted(monkeypatch):
    before, after = polished_grid((0.265, 0.265), monkeypatch)
    assert 0.02 < before < polishing.SOUND < after


def test_a_quad_that_stays_folded_gets_a_longer_search(monkeypatch):
    untangle = polishing._untangle
    monkeypatch.setattr(
        polishing, "_untangle", lambda *given: given[2] < polishing.SOUND and untangle(*given)
    )
    before, after = polished_grid((0.15, 0.15), monkeypatch)
    assert before < 0 < after


def test_folded_faces_are_stiffened_so_that_the_next_fit_folds_less(monkeypatch):
    def folded_area():
        fit = Fit(first.space)
        return -np.minimum(fit.determinants(fit.settled(shaken, 3, SILENT)), 0) @ fit.areas

    first, _, integers, _ = rounded("blob")
    shaken, reweigh = integers + np.random.default_rng(0).integers(-1, 2, len(integers)), Fit.reweigh
    stiffened = folded_area()
    monkeypatch.setattr(Fit, "reweigh", lambda fit, unknowns, stiffen: reweigh(fit, unknowns, False))
    assert stiffened < 0.9 * folded_area()
