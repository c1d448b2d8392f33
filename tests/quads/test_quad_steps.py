"""The steps of quadrangulation, each against what mathematics says of it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import quads_measures as measures
import zoo
from fieldlift.core import PRESETS, FieldliftError, solve
from fieldlift.core.quads import field_aligned_uvs
from fieldlift.core.quads.aside.symmetry import has_shape_of
from fieldlift.core.quads.gridmap.lattice import Lattice
from fieldlift.core.quads.gridmap.seamless import seamless_maps
from fieldlift.core.quads.mesh.extraction import grid_triangles, wedge
from fieldlift.core.quads.mesh.ground import Ground
from fieldlift.core.quads.mesh.pairing import paired
from fieldlift.core.quads.sheet.remeshing import remeshed
from fieldlift.core.quads.sheet.sheet import ROTATIONS, Sheet
from fieldlift.core.support.progress import SILENT
from fieldlift.core.surface.mesh import TriangleMesh, following


def sheet_of(mesh, **settings):
    field = solve(*mesh, **settings)
    return Sheet.from_field(field.triangles, field.constraints.features)


@pytest.mark.parametrize("seed", range(20))
def test_a_lattice_basis_spans_exactly_the_integer_solutions(seed):
    equations = np.random.default_rng(seed).integers(-3, 4, (2, 4))
    lattice = Lattice(4)
    for row in equations.tolist():
        lattice.require(lattice.express(dict(enumerate(row))))
    basis = lattice.basis().toarray()
    assert not (equations @ basis).any()
    box = np.array(list(itertools.product(range(-6, 7), repeat=4)))
    solutions = box[~(box @ equations.T).any(1)].T
    assert np.allclose(basis @ np.rint(np.linalg.pinv(basis) @ solutions), solutions)


@pytest.mark.parametrize("spacing", [0.01, 0.08])
@pytest.mark.parametrize("make", [zoo.blob, zoo.torus, zoo.cap, zoo.cube])
def test_remeshing_keeps_the_topology_and_every_pole(make, spacing):
    before = sheet_of(make(), **PRESETS["hard_surface"]).with_data(spacing=spacing, size=1e-6)
    after = remeshed(before, SILENT)
    mesh = after.mesh
    assert np.array_equal(mesh.twin, TriangleMesh.from_faces(mesh.vertices, mesh.faces).twin)
    assert measures.topology(mesh.faces) == measures.topology(before.mesh.faces)
    assert 0.6 < np.median(mesh.lengths) / spacing < 1.5
    assert np.array_equal(mesh.vertices[after.poles], before.mesh.vertices[before.poles])
    assert np.array_equal(after.valences[after.poles], before.valences[before.poles])


@pytest.mark.parametrize("make", [zoo.blob, zoo.torus, zoo.annulus, zoo.cube])
def test_any_integers_give_a_map_whose_grids_match(make):
    space = seamless_maps(sheet_of(make(), **PRESETS["hard_surface"]))
    sheet, mesh = space.sheet, space.sheet.mesh
    unknowns = 5 * np.random.default_rng(0).normal(size=space.corners.shape[1])
    unknowns[space.reals :] = np.rint(unknowns[space.reals :])
    positions, edges = space.corners @ unknowns, mesh.inner
    turns = ROTATIONS[sheet.jump[edges]]
    shifts = positions[following(mesh.twin[edges])] - turns * positions[edges]
    assert np.allclose(shifts, positions[mesh.twin[edges]] - turns * positions[following(edges)])
    levels = (positions * ROTATIONS[-sheet.label % 4]).imag[sheet.features]
    for values in (shifts, positions[sheet.nodes[mesh.tail]], levels):
        assert np.allclose(values, np.round(values))


@pytest.mark.parametrize("seed", range(5))
def test_a_folded_map_of_a_square_still_gives_its_grid(seed):
    vertices, faces = zoo.grid(20, 20)
    mesh = TriangleMesh.from_faces(vertices, faces)
    sheet = sheet_of((vertices, faces))
    labels = np.where(
        mesh.twin < 0,
        np.rint(np.angle(vertices[mesh.head] @ [1, 1j, 0] - vertices[mesh.tail] @ [1, 1j, 0]) / (np.pi / 2))
        % 4,
        -1,
    )
    headings = np.angle((vertices[mesh.head] - vertices[mesh.tail]) @ [1, 1j, 0])
    noise = np.random.default_rng(seed).normal(0, 0.25, (len(vertices), 2)) @ [1, 1j] * ~mesh.on_boundary
    uv = (9 * vertices[:, 0] + 7j * vertices[:, 1] + noise)[mesh.faces]
    assert (wedge(uv[:, 1] - uv[:, 0], uv[:, 2] - uv[:, 0]) < 0).sum() > 50
    data = sheet.with_data(size=0.125).data
    sheet = Sheet(mesh, headings, 0 * sheet.jump, labels.astype(np.int8), data, uv.ravel())
    quads = paired(grid_triangles(sheet, 1.0, SILENT), SILENT).faces
    assert len(quads) == 63 and measures.is_manifold(quads) and len(measures.irregular_vertices(quads)) == 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", [zoo.blob, zoo.torus, zoo.annulus, zoo.cube])
def test_a_map_of_pure_noise_still_gives_quads_of_the_same_surface(make, seed):
    space = seamless_maps(sheet_of(make(), **PRESETS["hard_surface"]).with_data(size=0.05))
    unknowns = np.random.default_rng(seed).normal(size=space.corners.shape[1]) * 0.5 * 2**seed
    unknowns[space.reals :] = np.rint(unknowns[space.reals :])
    sheet = replace(space.sheet, uv=space.corners @ unknowns)
    quads = paired(grid_triangles(sheet, 0.1, SILENT), SILENT).faces
    assert measures.is_manifold(quads) and measures.topology(quads) == measures.topology(sheet.mesh.faces)


def test_the_check_of_mirrored_quads_sees_a_lost_handle_a_new_hole_and_a_doubled_quad():
    torus, sphere = TriangleMesh.from_faces(*zoo.torus()), TriangleMesh.from_faces(*zoo.sphere())
    quads = zoo.torus(8, 6, quads=True)[1]
    assert has_shape_of(torus, quads)
    assert not has_shape_of(sphere, quads)
    assert not has_shape_of(torus, quads[1:])
    assert not has_shape_of(torus, np.r_[quads, quads[:1]])


def test_uvs_unroll_a_tube_into_equal_rectangles():
    vertices, faces = zoo.cylinder(24, 8, quads=True)
    uvs = field_aligned_uvs(solve(vertices, faces)).reshape(-1, 4, 2)
    assert uvs.min() >= 0 and uvs.max() <= 1
    sides = np.abs(np.roll(uvs, 1, 1) - uvs)
    ratios = sides.max(2) / np.linalg.norm(np.roll(vertices[faces], 1, 1) - vertices[faces], axis=2)
    assert (sides.min(2) < 1e-3 * sides.max(2)).all() and np.ptp(ratios) < 1e-3 * ratios.mean()


def test_uvs_follow_the_field_on_every_part():
    vertices, faces = zoo.join(zoo.blob(), (zoo.torus()[0] + 5, zoo.torus()[1]))
    field = solve(vertices, faces, **PRESETS["retopology"])
    uvs = field_aligned_uvs(field).reshape(-1, 3, 2)
    assert (np.linalg.det(uvs[:, 1:] - uvs[:, :1]) > 0).mean() > 0.99
    along = np.linalg.solve(uvs[:, 1:] - uvs[:, :1], vertices[faces[:, 1:]] - vertices[faces[:, :1]])[:, 0]
    assert zoo.degrees_between(vertices, faces, along, field.face_directions).mean() < 6
    with pytest.raises(FieldliftError, match="degree 4"):
        field_aligned_uvs(solve(*zoo.disk(), degree=2))


def test_a_walk_over_the_faces_ends_at_the_nearest_point():
    sheet, random = sheet_of(zoo.blob()), np.random.default_rng(0)
    mesh, ground = sheet.mesh, Ground.of(sheet, 0.03)
    points = mesh.centroids + random.normal(0, 0.4 * mesh.lengths.mean(), mesh.centroids.shape)
    points -= 0.8 * ((points - mesh.centroids) * mesh.normals).sum(1, keepdims=True) * mesh.normals
    found, under = ground.faces.walked(points, mesh.normals, np.arange(len(points)), ground.beside)
    wanted = measures.nearest(points, mesh.vertices, mesh.faces)[0]
    assert (under >= 0).mean() > 0.95
    assert np.linalg.norm(found - points, axis=1)[under >= 0] == pytest.approx(
        wanted[under >= 0], rel=0.05, abs=1e-6
    )
