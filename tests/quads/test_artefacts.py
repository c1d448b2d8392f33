"""Folded slivers are no creases, and neither are the marks that Smooth by Angle strews over a bevel."""

import numpy as np
import quads_measures as measures
import zoo
from fieldlift.core.surface.artefacts import sliver_edges, without_stray_marks
from fieldlift.core.surface.detail.bevels import bevel_ridges
from fieldlift.core.surface.features import sharp_edges
from test_adaptivity import automatic, lathe, mesh_of


def pleated(width):
    """A flat sheet, with a strip in its middle that is folded back over itself."""
    vertices, faces = zoo.grid(20, 20)
    x, y = (np.unique(vertices[:, axis].round(9), return_inverse=True)[1] for axis in (0, 1))
    vertices = np.c_[x, y, 0 * x] / 20
    vertices[(x == 11) & (abs(y - 10) <= 1), 0] = 0.5 - width
    return vertices, faces


def bevelled_cylinder(width=0.04, around=32):
    """Three facets to each rim, as the Bevel modifier makes them: the middle two folds have 30°."""
    arc = 1 - width + (1 - width) * 1j + width * np.exp(1j * np.linspace(0, np.pi / 2, 4))
    return lathe(np.r_[arc.conj()[::-1], arc], around)


def folds_of(mesh):
    cosines = (np.repeat(mesh.normals, 3, 0) * mesh.normals[mesh.twin // 3]).sum(1)
    return np.degrees(np.arccos(cosines.clip(-1, 1)))


def test_a_folded_sliver_is_not_sharp():
    mesh = mesh_of(*pleated(0.002))
    assert (folds_of(mesh)[mesh.inner] > 170).sum() >= 6
    assert not sharp_edges(mesh, 35).any()


def test_a_wide_pleat_and_a_blade_stay_sharp():
    assert sharp_edges(mesh_of(*pleated(0.04)), 35).any()
    radii = np.r_[0.2, 0.99, 0.995, 1, 0.995, 0.99, 0.2]
    lens = mesh_of(*lathe(radii + 0.1j * (1 - radii) * np.sign(np.arange(7) - 3), 48))
    assert not sliver_edges(lens).any() and sharp_edges(lens, 150).sum() == 2 * 48


def test_a_sheet_with_a_folded_sliver_gets_a_plain_grid():
    _, quads = automatic(pleated(0.002), 200)
    assert len(measures.irregular_vertices(quads.faces)) == 0 and abs(len(quads.faces) - 200) < 40


def test_marks_that_rounding_chose_go_and_the_artists_stay():
    mesh = mesh_of(*bevelled_cylinder())
    folds, edges = folds_of(mesh), np.minimum(np.arange(len(mesh.twin)), mesh.twin)
    strewn = (folds > 25) & (np.random.default_rng(0).random(len(edges))[edges] < 0.5)
    upright = np.abs(mesh.vertices[mesh.head, 2] - mesh.vertices[mesh.tail, 2]) > 0.2
    seam = edges == edges[upright & (folds > 5)][0]
    assert (without_stray_marks(mesh, strewn | seam) == seam).all()
    # No rounding is at work where all the equal folds are marked, or only gentler ones.
    for marked in (folds > 25, (folds > 13) & (folds < 25)):
        assert marked.any() and (without_stray_marks(mesh, marked) == marked).all()


def test_each_bevelled_rim_gets_one_closed_crease_and_a_ball_none():
    mesh = mesh_of(*bevelled_cylinder())
    none = np.zeros(len(mesh.twin), bool)
    ridges = bevel_ridges(mesh, none)
    heights = mesh.vertices[mesh.tail[ridges], 2]
    assert (
        ridges.sum() == 2 * 2 * 32
        and np.ptp(np.abs(heights)) < 1e-9
        and np.allclose(folds_of(mesh)[ridges], 30, atol=1)
    )
    assert not bevel_ridges(mesh, ridges).any()
    ball = mesh_of(*lathe(np.exp(1j * np.linspace(-1.5, 1.5, 30)), 200))
    assert not bevel_ridges(ball, np.zeros(len(ball.twin), bool)).any()
