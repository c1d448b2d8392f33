"""Questions that the window test asks inside Blender."""

import ctypes
import gc
import importlib
import os
import threading
from typing import Any

import bmesh
import bpy
import numpy as np
from bpy_extras.view3d_utils import location_3d_to_region_2d
from mathutils import Vector

ADDON = "bl_ext.user_default.fieldlift"
context: Any = bpy.context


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
    return module("scene.work.session").session_of(context.object)


def tool() -> str:
    return context.workspace.tools.from_space_view3d_mode(context.mode).idname


def is_idle() -> bool:
    if ADDON not in context.preferences.addons:
        return True
    for one in module("scene.work.session").all_sessions():
        obj = one.find_object()
        if one.task_name or (
            obj
            and obj.visible_get()
            and (one.job or one.preview.job or (one.dirty and obj == context.object))
        ):
            return False
    return not module("scene.work.watcher").is_mid_gesture()


def vertex_at(x: float, y: float) -> int:
    return min(context.object.data.vertices, key=lambda one: (one.co.xy - Vector((x, y))).length).index


def on_screen(point: Any) -> list[int]:
    place = location_3d_to_region_2d(region(), region().data, context.object.matrix_world @ Vector(point))
    left, _, _, bottom = box()
    return [round(left + place.x), round(bottom - 1 - place.y)]


def vertex_on_screen(vertex: int) -> list[int]:
    return on_screen(context.object.data.vertices[vertex].co)


def facing(vertex: int) -> float:
    """How squarely a vertex looks at the eye, or zero if it is hidden."""
    obj = context.object
    view = region().data
    back = view.view_rotation @ Vector((0, 0, view.view_distance if view.is_perspective else 100))
    eye = obj.matrix_world.inverted() @ (view.view_location + back)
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


def clear_vertex_near(pole: int) -> int:
    """A vertex in plain view, a few edges away on the same part, and far from the other poles."""
    mesh, near, ring = context.object.data, {pole}, set[int]()
    for _ in range(5):
        ring = {end for edge in mesh.edges if near & set(edge.vertices) for end in edge.vertices} - near
        near |= ring
    others = [mesh.vertices[other].co for other, _ in shown_poles() if other != pole]
    return max(ring, key=lambda one: facing(one) * min((mesh.vertices[one].co - co).length for co in others))


def guide_error() -> float:
    """The median angle, in degrees, between the last guide and the shown field under it."""
    obj, arms = context.object, session().view.field.face_directions
    points = [point.co for point in obj.fieldlift.guides[-1].points]
    faces = [obj.closest_point_on_mesh(point)[3] for point in points[:-1]]
    angles = np.degrees(
        [Vector(arms[face]).angle(points[at + 1] - points[at]) for at, face in enumerate(faces)]
    )
    return float(np.median(np.abs((angles + 45) % 90 - 45)))


def _gaps_to_guide(places: Any, guide: int) -> Any:
    owner = module("scene.data.outputs.links").find_source(context.object) or context.object
    stroke = np.array([point.co for point in owner.fieldlift.guides[guide].points])
    feet = module("scene.data.controls.strokes").feet
    return np.array([np.linalg.norm(feet(stroke, place) - place, axis=1).min() for place in np.array(places)])


def edge_on_guide(guide: int) -> list[int]:
    """In Edit mode, the middle of an edge that runs along a guide and faces the front."""
    mesh = bmesh.from_edit_mesh(context.object.data)
    mesh.verts.index_update()
    gaps = _gaps_to_guide([vertex.co for vertex in mesh.verts], guide)
    edges = [edge for edge in mesh.edges if all(vertex.normal.y < -0.6 for vertex in edge.verts)]
    edge = min(edges, key=lambda one: max(gaps[vertex.index] for vertex in one.verts) / one.calc_length())
    return on_screen((edge.verts[0].co + edge.verts[1].co) / 2)


def selected_loop(guide: int) -> tuple[int, bool, float]:
    """The count of selected edges, whether they close with no pole, and how many quads off a guide."""
    mesh = bmesh.from_edit_mesh(context.object.data)
    ends = [vertex for edge in mesh.edges if edge.select for vertex in edge.verts]
    is_closed = all(ends.count(vertex) == 2 and len(vertex.link_edges) == 4 for vertex in ends)
    size = (sum(face.calc_area() for face in mesh.faces) / len(mesh.faces)) ** 0.5
    return (
        len(ends) // 2,
        is_closed,
        float(_gaps_to_guide([vertex.co for vertex in ends], guide).max() / size),
    )


def preview_stage() -> str:
    preview = session().preview
    return "quads" if preview.made else "field" if preview.grid is None else "grid"


def clearest_previewed_pole() -> list[float]:
    places = session().preview.made.review.pole_places
    return places[
        np.linalg.norm(places - context.object.data.vertices[clearest_pole()].co, axis=1).argmin()
    ].tolist()


def previewed_signature() -> str:
    shape = session().request.shape
    return module("scene.data.mesh.shape").fingerprint(
        np.float32(shape.local(session().preview.made.quads.vertices))
    )


def mesh_signature() -> str:
    return module("scene.data.mesh.shape").fingerprint(
        module("scene.data.mesh.meshes").read_positions(context.object.data)
    )


def stale_parts() -> list[str]:
    """What is shown for the active object, once all is at rest, and does not answer it as it is now."""
    obj, one, stale = context.object, session(), []
    sessions = module("scene.work.session").all_sessions()
    if (review := module("scene.work.reviews").review_of(obj)) is not None and obj.mode == "OBJECT":
        places = {tuple(vertex.co) for vertex in obj.data.vertices}
        stale += ["marks"] * any(tuple(place) not in places for place in review.pole_places.tolist())
    stale += ["stroke"] * any(bool(each.wet or each.sketches or each.drag) for each in sessions)
    source = module("scene.data.outputs.links").find_source(obj)
    owner = source and module("scene.work.session").find_session(source)
    if owner and owner.request and not owner.dirty:
        now = module("scene.data.controls.request").read_request(source)
        now = owner.stored.holding_count(now) if owner.stored else now
        stale += ["controls"] * (now.signature != owner.request.signature)
    if not one.live or one.trouble or one.view is None:
        return stale
    request = module("scene.data.controls.request").read_request(obj)
    request = one.stored.holding_count(request) if one.stored else request
    stale += ["field"] * (one.view.request.signature != request.signature and one.is_previewing)
    stale += ["stored field"] * (not one.is_previewing and not one.stored.answers(request))
    if (made := one.preview.made) is not None and request.settings.mask_mode == "hard":
        mask, is_told = request.settings.mask, any(notice.kind == "mask" for notice in made.quads.notices)
        corners = request.shape.polygons.corners[made.quads.source_corners[made.review.pole_vertices]]
        stale += ["quads"] * bool(
            mask is not None and not is_told and (mask[corners] >= 0.5).all(axis=1).any()
        )
    return stale


def attribute(name: str) -> list[Any] | None:
    found = context.object.data.attributes.get(name)
    key = "vector" if found and found.data_type == "FLOAT_VECTOR" else "value"
    return found and np.array([getattr(item, key) for item in found.data]).tolist()


def masked() -> list[int]:
    group = context.object.vertex_groups.get(context.object.fieldlift.mask_group)
    weights = ((vertex.index, one) for vertex in context.object.data.vertices for one in vertex.groups)
    return [vertex for vertex, one in weights if group and one.group == group.index and one.weight >= 0.5]


def artists_work() -> dict[str, Any]:
    """The mask, pins, guides and poles of the active object, or of its source."""
    obj = module("scene.data.outputs.links").find_source(context.object) or context.object
    with context.temp_override(object=obj):
        guides = [len(guide.points) for guide in obj.fieldlift.guides]
        stored = {name: attribute(f"fieldlift_{name}") for name in ("pin", "singularity")}
        return {"mask": masked(), "guides": guides, **stored}


def rendered() -> list[str]:
    return [one.name for one in context.scene.objects if one.type != "CAMERA" and not one.hide_render]


def threads() -> list[str]:
    return [thread.name for thread in threading.enumerate() if thread is not threading.main_thread()]


def field_count() -> int:
    kind = module("core.solver.result").Field
    return sum(type(one) is kind for one in gc.get_objects())


def megabytes() -> float:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    with open("/proc/self/statm") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20
