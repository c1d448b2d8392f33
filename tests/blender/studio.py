"""Set scenes up and read them back through Blender's plain API, sharing no code with the add-on."""

import time

import bpy
import numpy as np
import zoo
from fieldlift.scene.work import live, watcher
from fieldlift.scene.work.session import session_of
from mathutils.bvhtree import BVHTree

ops = bpy.ops.fieldlift
FINISHED = {"FINISHED"}


def add(vertices, faces, name="Model", edges=(), preset="retopology", **settings):
    """With even quads and no found symmetry, unless `preset` is None, which leaves a new object's own."""
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(np.asarray(vertices).tolist(), edges, [list(map(int, face)) for face in faces])
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.scene.collection.objects.link(obj)
    activate(obj)
    if preset is not None:
        obj.fieldlift.preset = preset
    for key, value in settings.items():
        setattr(obj.fieldlift, key, value)
    return obj


def ball(**settings):
    return add(*zoo.sphere(400), **settings)


def activate(obj):
    bpy.context.view_layer.update()
    for other in bpy.context.view_layer.objects:
        other.select_set(other == obj)
    bpy.context.view_layer.objects.active = obj


def positions(obj):
    return np.array([vertex.co for vertex in obj.data.vertices])


def faces(obj):
    return np.array([face.vertices for face in obj.data.polygons])


def directions(obj, name="fieldlift_direction"):
    return np.array([item.vector for item in obj.data.attributes[name].data])


def values(obj, name="fieldlift_singularity"):
    return np.array([item.value for item in obj.data.attributes[name].data])


def poles(obj):
    """The indices that the stored directions of a triangle mesh really have."""
    return zoo.recount(positions(obj), faces(obj), directions(obj), obj.data.fieldlift.degree)


def weights(obj, name="Fieldlift Mask"):
    index = obj.vertex_groups[name].index
    return np.array([sum(g.weight for g in one.groups if g.group == index) for one in obj.data.vertices])


def paint(obj, vertices, weight=1.0):
    group = obj.vertex_groups.get("Fieldlift Mask") or obj.vertex_groups.new(name="Fieldlift Mask")
    group.add([int(vertex) for vertex in vertices], weight, "REPLACE")
    obj.fieldlift.mask_group = group.name


def near(obj, vertex, radius):
    points = positions(obj)
    return np.flatnonzero(np.linalg.norm(points - points[vertex], axis=1) < radius)


def points(rows):
    return [{"name": "", "co": tuple(row)} for row in rows]


def step():
    """What Blender's main loop does between two events."""
    bpy.context.view_layer.update()
    watcher.tick()


def settle(obj):
    """Run the add-on's timer, which bpy never does, until the object's session is at rest."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        step()
        session = session_of(obj)
        if not session.dirty and live.is_settled(session):
            return session
        time.sleep(0.002)
    raise AssertionError("The session never came to rest.")


def previewed(obj, name="made"):
    """Run the timer until Preview Quads has this to show."""
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        step()
        session = session_of(obj)
        if not session.dirty and (found := getattr(session.preview, name)) is not None:
            return found
        time.sleep(0.002)
    raise AssertionError(f"The preview never had its {name}.")


def undoable(operator, **properties):
    """Call an operator as a button would, with an undo step of its own."""
    return operator("EXEC_DEFAULT", True, **properties)


def smart_project(angle):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.uv.smart_project(angle_limit=angle, island_margin=0.01)
    bpy.ops.object.mode_set(mode="OBJECT")


def uv_stretch(obj, name):
    """For each face, the most that any of its sides is stretched in a UV map."""
    corners = positions(obj)[faces(obj)]
    uvs = np.array([item.vector for item in obj.data.uv_layers[name].uv]).reshape(len(corners), -1, 2)
    flat, round_ = (np.linalg.norm(one - np.roll(one, 1, axis=1), axis=2) for one in (uvs, corners))
    return (flat / round_).max(axis=1)


def distances(points, vertices, polygons):
    """From each point to a mesh."""
    tree = BVHTree.FromPolygons(np.asarray(vertices).tolist(), [list(map(int, face)) for face in polygons])
    return np.array([tree.find_nearest(point)[3] for point in np.asarray(points).tolist()])


def remeshed():
    assert ops.remesh() == FINISHED
    return bpy.context.object


def set_values(obj, name, kind, domain, values, key="value"):
    obj.data.attributes.new(name, kind, domain).data.foreach_set(key, np.ravel(values))


def shown(obj):
    return obj.evaluated_get(bpy.context.evaluated_depsgraph_get())


def evaluated(obj):
    """Where the vertices are in the world, with modifiers and shape keys."""
    obj = shown(obj)
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def data_blocks():
    kinds = ("objects", "meshes", "scenes", "materials", "images", "node_groups", "shape_keys")
    return {(kind, block.name) for kind in kinds for block in getattr(bpy.data, kind)}
