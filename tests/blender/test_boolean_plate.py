"""A plate with a bored boss and four bolt holes, as Booleans, Bevel and Smooth by Angle leave it."""

import bpy
import numpy as np
import quads_measures as measures
from fieldlift.core import PRESETS, quadrangulate, solve

HOLES = [(x, y) for x in (-1.5, 1.5) for y in (-0.7, 0.7)]


def remeshed_plate(bevel, count):
    bpy.ops.mesh.primitive_cube_add(scale=(2, 1.2, 0.25))
    plate = bpy.context.object
    tools = [("UNION", 0.7, 1, (0, 0, 0.5)), ("DIFFERENCE", 0.4, 4, (0, 0, 0))]
    for operation, radius, depth, place in tools + [("DIFFERENCE", 0.2, 4, (*hole, 0)) for hole in HOLES]:
        bpy.ops.mesh.primitive_cylinder_add(radius=radius, depth=depth, location=place)
        boolean = plate.modifiers.new("Boolean", "BOOLEAN")
        boolean.object, boolean.operation = bpy.context.object, operation
    if bevel:
        modifier = plate.modifiers.new("Bevel", "BEVEL")
        modifier.width, modifier.segments, modifier.use_clamp_overlap = bevel, 3, False
    mesh = bpy.data.meshes.new_from_object(plate.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    mesh.set_sharp_from_angle(angle=np.radians(30))
    creases = [edge.vertices[:] for edge in mesh.edges if edge.use_edge_sharp]
    source = np.array([vertex.co for vertex in mesh.vertices]), [face.vertices[:] for face in mesh.polygons]
    return quadrangulate(solve(*source, **PRESETS["automatic"], creases=creases, target_faces=count), count)


def test_a_partly_marked_bevel_leaves_short_loops_and_equal_holes():
    quads = remeshed_plate(0.04, 3000)
    assert measures.loop_length(quads.faces) <= 3 and abs(len(quads.faces) - 3000) < 300
    near = [(np.linalg.norm(quads.vertices[:, :2] - hole, axis=1) < 0.25).sum() for hole in HOLES]
    assert len(set(near)) == 1 and near[0] >= 16


def test_few_quads_leave_the_plate_straight():
    quads = remeshed_plate(0, 600)
    shares = np.linspace(-1, 1, 41)
    outline = np.r_[np.c_[2 * shares, np.full(41, 1.2)], np.c_[np.full(41, 2), 1.2 * shares]]
    points = np.array([(*place, z) for place in np.r_[outline, -outline] for z in (-0.25, 0.25)])
    halves = np.r_[quads.faces[:, :3], quads.faces[:, [0, 2, 3]]]
    assert measures.nearest(points, quads.vertices, halves)[0].max() < 0.01
    assert abs(len(quads.faces) - 600) < 60
