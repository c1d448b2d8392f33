"""Runs inside the Blender window, and answers gui_window.py over a pair of pipes."""

import contextlib
import ctypes
import gc
import importlib
import json
import os
import select
import sys
import threading
import traceback
from typing import Any

import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Euler, Vector

ADDON = "bl_ext.user_default.fieldlift"
context: Any = bpy.context
ops: Any = bpy.ops


def module(name: str) -> Any:
    return importlib.import_module(f"{ADDON}.{name}")


def area(kind: str = "VIEW_3D") -> Any:
    return next(one for one in context.window_manager.windows[0].screen.areas if one.type == kind)


def region(kind: str = "WINDOW") -> Any:
    return next(one for one in area().regions if one.type == kind)


def box(kind: str = "WINDOW") -> list[int]:
    """A region's left, top, right and bottom on the screen."""
    one, height = region(kind), context.window_manager.windows[0].height
    return [one.x, height - one.y - one.height, one.x + one.width, height - one.y]


def session() -> Any:
    return module("scene.session").session_of(context.object)


def tool() -> str:
    return context.workspace.tools.from_space_view3d_mode(context.mode).idname


def later(code: str) -> None:
    """Run code outside our context override, which would not survive the loading of a file."""
    bpy.app.timers.register(lambda: exec(code, globals()))


def attempt(operator: Any, **properties: Any) -> None:
    """Press a button if it is enabled. A refusal is no failure: only a traceback in the log is."""
    if operator.poll():
        with contextlib.suppress(RuntimeError):
            operator("INVOKE_DEFAULT", True, **properties)


def ensure_model() -> None:
    """Have one to three meshes, with a visible one active."""
    layer = context.view_layer
    meshes = [obj for obj in layer.objects if obj.type == "MESH"]
    if context.object in meshes and context.object.visible_get() and len(meshes) <= 3:
        return
    attempt(ops.object.mode_set, mode="OBJECT")
    bpy.data.batch_remove([one for obj in meshes[1:] for one in (obj, *obj.children)])
    bpy.data.orphans_purge(do_recursive=True)
    if meshes:
        meshes[0].hide_set(False)
        meshes[0].select_set(True)
        layer.objects.active = meshes[0]
    else:
        add_model(None)
    ops.ed.undo_push()


def is_idle() -> bool:
    if ADDON not in context.preferences.addons:
        return True
    for one in module("scene.session").all_sessions():
        obj = one.find_object()
        if one.task_name or (
            obj and obj.visible_get() and (one.job or (one.dirty and obj == context.object))
        ):
            return False
    return not module("scene.watcher").is_mid_gesture()


def add_model(path: str | None) -> None:
    """A mesh from a JSON file of vertices and faces, or else a smooth Suzanne."""
    bpy.data.batch_remove(list(bpy.data.objects))
    bpy.data.orphans_purge()
    if path is None:
        ops.mesh.primitive_monkey_add()
        ops.object.subdivision_set(level=2)
        ops.object.convert()
    else:
        with open(path) as file:
            vertices, faces = json.load(file)
        mesh = bpy.data.meshes.new("Model")
        mesh.from_pydata(vertices, [], faces)
        context.scene.collection.objects.link(obj := bpy.data.objects.new("Model", mesh))
        context.view_layer.objects.active = obj
        obj.select_set(True)
    ops.object.shade_smooth()


def add_plate() -> None:
    """A flat oval."""
    bpy.data.batch_remove(list(bpy.data.objects))
    ops.mesh.primitive_grid_add(x_subdivisions=48, y_subdivisions=40)
    for vertex in context.object.data.vertices:
        x, y, _ = vertex.co
        vertex.co.xy = 1.3 * x * (1 - y * y / 2) ** 0.5, 1.05 * y * (1 - x * x / 2) ** 0.5


def add_bolt() -> None:
    """A prism with five sides."""
    bpy.data.batch_remove(list(bpy.data.objects))
    ops.mesh.primitive_cylinder_add(vertices=5, radius=1.1, depth=1.1, end_fill_type="TRIFAN")
    context.object.modifiers.new("Triangles", "TRIANGULATE")
    splitting = context.object.modifiers.new("Split", "SUBSURF")
    splitting.subdivision_type, splitting.levels = "SIMPLE", 4
    ops.object.convert()


def points(*rows: Any) -> list[dict[str, Any]]:
    return [{"name": "", "co": row} for row in rows]


def vertex_at(x: float, y: float) -> int:
    return min(context.object.data.vertices, key=lambda one: (one.co.xy - Vector((x, y))).length).index


def solve_unless_quads() -> None:
    if not context.object.fieldlift.source:
        ops.fieldlift.solve()


def tidy_view() -> None:
    space = area().spaces.active
    for name in (
        "floor",
        "axis_x",
        "axis_y",
        "cursor",
        "object_origins",
        "outline_selected",
        "extras",
        "text",
    ):
        setattr(space.overlay, f"show_{name}", False)
    space.overlay.show_relationship_lines = space.show_gizmo = False
    space.shading.studio_light, space.shading.color_type = "paint.sl", "MATERIAL"


def add_camera() -> None:
    """Set up a quick render."""
    scene = context.scene
    if scene.camera is None:
        scene.camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
        scene.camera.location.z = 6
        scene.collection.objects.link(scene.camera)
    scene.render.engine, scene.render.resolution_percentage = "CYCLES", 15
    scene.cycles.samples, scene.cycles.use_denoising = 2, False


def frame(turn: float = 20, tilt: float = 76, distance: float = 3.6, shift: float = 0.3) -> None:
    eye = area().spaces.active.region_3d
    eye.view_rotation = Euler(np.radians([tilt, 0, turn]).tolist()).to_quaternion()
    eye.view_location, eye.view_distance = eye.view_rotation @ Vector((shift, 0, 0)), distance
    eye.update()


def on_screen(point: Any) -> list[int]:
    place = location_3d_to_region_2d(region(), region().data, context.object.matrix_world @ Vector(point))
    left, _, _, bottom = box()
    return [round(left + place.x), round(bottom - 1 - place.y)]  # type: ignore[union-attr]


def vertex_on_screen(vertex: int) -> list[int]:
    return on_screen(context.object.data.vertices[vertex].co)


def facing(vertex: int) -> float:
    """How squarely a vertex looks at the eye, or zero if it is hidden."""
    obj = context.object
    eye = obj.matrix_world.inverted() @ region().data.view_matrix.inverted().translation
    place, normal = obj.data.vertices[vertex].co, obj.data.vertices[vertex].normal
    to_eye = (eye - place).normalized()
    return 0.0 if obj.ray_cast(place + 0.02 * to_eye, to_eye)[0] else max(to_eye.dot(normal), 0.0)


def shown_poles() -> list[list[int]]:
    field = session().view.field
    return np.column_stack([field.singular_vertices, field.singular_indices]).tolist()


def pole_near(point: Any) -> int:
    vertices = context.object.data.vertices
    return min(
        (pole for pole, _ in shown_poles() if facing(pole)),
        key=lambda one: (vertices[one].co - Vector(point)).length,
    )


def room_round_poles() -> dict[int, float]:
    poles = [vertex for vertex, _ in shown_poles()]
    places = np.array([context.object.data.vertices[vertex].co for vertex in poles])
    gaps = np.sort(np.linalg.norm(places[:, None] - places, axis=2), axis=1)[:, 1]
    return dict(zip(poles, gaps.tolist(), strict=True))


def clearest_pole() -> int:
    """The pole that faces the eye best, and stands clear of the others."""
    room = room_round_poles()
    return max(room, key=lambda pole: facing(pole) ** 2 * min(room[pole], 0.3))


def face_the_loneliest_pole() -> int:
    room, vertices = room_round_poles(), context.object.data.vertices
    pole = max(room, key=lambda one: room[one] * (-0.1 < vertices[one].normal.z < 0.85))
    x, y, z = vertices[pole].normal
    frame(np.degrees(np.arctan2(x, -y)), np.degrees(np.arccos(z)), 2.35, 0.21)
    region().data.view_location += 0.2 * vertices[pole].co
    return pole


def guide_error() -> float:
    """The median angle, in degrees, between the last guide and the shown field under it."""
    obj, arms = context.object, session().view.field.face_directions
    points = [point.co for point in obj.fieldlift.guides[-1].points]
    faces = [obj.closest_point_on_mesh(point)[3] for point in points[:-1]]
    angles = np.degrees(
        [Vector(arms[face]).angle(points[at + 1] - points[at]) for at, face in enumerate(faces)]
    )
    return float(np.median(np.abs((angles + 45) % 90 - 45)))


def attribute(name: str) -> list[Any] | None:
    found = context.object.data.attributes.get(name)
    key = "vector" if found and found.data_type == "FLOAT_VECTOR" else "value"
    return found and np.array([getattr(item, key) for item in found.data]).tolist()


def masked() -> list[int]:
    group = context.object.vertex_groups.get(context.object.fieldlift.mask_group)
    weights = ((vertex.index, one) for vertex in context.object.data.vertices for one in vertex.groups)
    return [vertex for vertex, one in weights if group and one.group == group.index and one.weight >= 0.5]


def threads() -> list[str]:
    return [thread.name for thread in threading.enumerate() if thread is not threading.main_thread()]


def field_count() -> int:
    kind = module("core.result").Field
    return sum(type(one) is kind for one in gc.get_objects())


def megabytes() -> float:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def answer() -> float:
    if select.select([QUESTIONS], [], [], 0)[0]:
        line = QUESTIONS.readline()
        if not line:
            os._exit(1)
        mode, code = json.loads(line)
        try:
            window = context.window_manager.windows[0]
            with context.temp_override(window=window, area=area(), region=region()):
                reply = json.dumps({"value": eval(compile(code, "<test>", mode), globals())})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        print(reply, file=ANSWERS, flush=True)
    return 0.02


if __name__ == "__main__":
    QUESTIONS, ANSWERS = os.fdopen(int(sys.argv[-2])), os.fdopen(int(sys.argv[-1]), "w")
    bpy.app.timers.register(answer, first_interval=0.5, persistent=True)
