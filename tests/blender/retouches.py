"""What an artist does round a retouch, and what they would look at afterwards."""

from collections import Counter

import bmesh
import bpy
import numpy as np
import studio
import zoo
from patches import middles
from studio import ops


def remeshed_ball(count=400, **settings):
    source = studio.add(*zoo.sphere(1500), target_faces=count, **settings)
    ops.remesh_selected()
    return source, bpy.context.object


def places(obj):
    return {tuple(vertex.co) for vertex in obj.data.vertices}


def rings(obj, chosen=None):
    at = [tuple(vertex.co) for vertex in obj.data.vertices]
    return {
        tuple(at[one] for one in f.vertices) for f in obj.data.polygons if chosen is None or chosen[f.index]
    }


def poles(obj):
    valences = np.bincount([end for edge in obj.data.edges for end in edge.vertices])
    return studio.positions(obj)[valences != 4]


def assert_closed(mesh):
    sides = Counter(
        side for f in mesh.polygons for side in zip(f.vertices, np.roll(f.vertices, -1), strict=True)
    )
    assert all(count == 1 and sides[head, tail] == 1 for (tail, head), count in sides.items())
    assert len(mesh.vertices) - len(mesh.edges) + len(mesh.polygons) == 2


def mask_round(source, point, radius=0.25):
    studio.paint(source, np.flatnonzero(np.linalg.norm(studio.positions(source) - point, axis=1) < radius))


def select(obj, chosen):
    """Leaves the object in Edit Mode."""
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="DESELECT")
    for face, is_chosen in zip(bmesh.from_edit_mesh(obj.data).faces, chosen, strict=True):
        if is_chosen:
            face.select_set(True)


def leave_edit_mode():
    bpy.ops.object.mode_set(mode="OBJECT")


def on_top(obj, height=0.6):
    return middles(obj)[:, 2] > height
