"""For Subdivision, judged by Blender's own Subdivision Surface."""

import bpy
import numpy as np
import pytest
import retouches
import studio
import zoo
from fieldlift.core.quads.mesh.polygon_mesh import PolygonMesh
from fieldlift.core.subdivision.catmull_clark import Cage
from fieldlift.scene.data.mesh.meshes import read_edges, read_polygons
from scipy.spatial import cKDTree
from studio import ops


def off_ball(obj):
    return np.abs(np.linalg.norm(studio.evaluated(obj), axis=1) - 1).max()


def kinds(obj):
    return [one.type for one in obj.modifiers]


@pytest.mark.parametrize("is_creased", [False, True])
def test_our_surface_is_blenders(is_creased):
    # An open box with poles and two triangles. The creases are a ring, and a line from it to the rim.
    points, faces = zoo.cube(3, quads=True)
    faces = faces[points[faces, 2].max(1) > -1].tolist()
    faces = [faces[0][:3], [faces[0][0], *faces[0][2:]], *faces[1:]]
    used = np.unique(np.concatenate(faces))
    points, faces = points[used], [np.searchsorted(used, face) for face in faces]
    obj = studio.add(points + np.random.default_rng(0).normal(0, 0.08, points.shape), faces)
    mesh = PolygonMesh(studio.positions(obj).astype(float), read_polygons(obj.data))
    lines = [points[:, 2] == 1, (points[:, 0] == 1) & (points[:, 1] == 1)]
    lines[0] &= np.abs(points[:, :2]).max(1) == 1

    def is_sharp(tails, heads):
        return np.any([line[tails] & line[heads] for line in lines], axis=0) & is_creased

    pointed = (points == [-1, -1, 1]).all(1) & is_creased
    studio.set_values(obj, "crease_edge", "FLOAT", "EDGE", 1.0 * is_sharp(*read_edges(obj.data).T))
    studio.set_values(obj, "crease_vert", "FLOAT", "POINT", 1.0 * pointed)
    modifier = obj.modifiers.new("Subdivision", "SUBSURF")
    modifier.levels, modifier.quality = 2, 6
    cage, theirs = Cage(mesh, is_sharp(mesh.tail, mesh.head), pointed), studio.evaluated(obj)
    ours = cage.surface(2)[1] @ mesh.points
    assert len(ours) == len(theirs) and cKDTree(theirs).query(ours)[0].max() < 1e-4
    assert np.allclose(cage.limit_points(), theirs[: len(points)], atol=1e-4)


def test_the_modifier_comes_and_goes_with_the_switch():
    source, quads = retouches.remeshed_ball(100, subdivision=True)
    assert kinds(quads) == ["SUBSURF"] and not kinds(source) and off_ball(quads) < 0.008
    ops.remesh_selected()
    assert bpy.context.object == quads and kinds(quads) == ["SUBSURF"]
    source.fieldlift.subdivision = False
    ops.remesh_selected()
    assert bpy.context.object == quads and not kinds(quads) and off_ball(quads) < 0.008


def test_a_subdivided_cube_is_a_cube_and_shades_flat():
    studio.add(*zoo.cube(8), preset=None, target_faces=100, subdivision=True)
    quads = studio.remeshed()
    assert np.abs(np.abs(studio.evaluated(quads)).max(1) - 1).max() < 1e-3
    normals = np.array([one.vector for one in studio.shown(quads).data.corner_normals])
    assert np.abs(normals).max(1).min() > np.cos(np.radians(0.5))


def test_a_redo_keeps_the_fit_whatever_the_sources_switch_says_by_then():
    source, quads = retouches.remeshed_ball(150, subdivision=True)
    source.fieldlift.subdivision, before = False, retouches.places(quads)
    retouches.select(quads, retouches.on_top(quads))
    assert ops.redo_selected() == studio.FINISHED
    retouches.leave_edit_mode()
    assert len(before) / 2 < len(before & retouches.places(quads)) < len(before) and off_ball(quads) < 0.01


def test_keep_detail_takes_the_place_of_the_modifier():
    quads = retouches.remeshed_ball(100, subdivision=True)[1]
    cage = studio.positions(quads)
    assert ops.keep_detail(levels=2) == studio.FINISHED
    assert kinds(quads) == ["MULTIRES"] and off_ball(quads) < 0.008
    assert np.array_equal(studio.positions(quads), cage)
