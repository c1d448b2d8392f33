"""Hear of changes from Blender, and move every session on from a timer."""

import atexit
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...core.support import cache
from ..data.controls.guides import follow_mesh
from ..data.controls.settings import FORMAT_VERSION, is_adopted
from ..data.curves import reveal_orphans
from ..data.mesh.canvas import CANVASES, canvas_of
from ..data.migration import upgrade_all
from ..data.outputs.links import find_source, is_newcomer, pair_newcomers, refresh_names
from . import live, reviews
from .dimming import undim_weights
from .jobs import Job
from .session import Session, all_sessions, close, close_all, find_session, session_of

BUSY_INTERVAL = 0.008
IDLE_INTERVAL = 0.1
PROGRESS_INTERVAL = 0.2
# Reading a changing object takes at most this share of Blender's time.
READING_SHARE = 0.2
# While one of these runs, the artist's hand is on the mesh.
RESHAPING = ("TRANSFORM_OT", "SCULPT_OT", "MESH_OT")
BLENDERS_GESTURES = (*RESHAPING, "PAINT_OT")
GESTURES = (*BLENDERS_GESTURES, "FIELDLIFT_OT_use")

_scan_due = True
_objects_changed = False
_next_progress = 0.0
_undo_count = 0
_printed_errors: set[str] = set()


def is_mid_gesture(prefixes: tuple[str, ...] = GESTURES) -> bool:
    manager: Any = bpy.context.window_manager
    running = (operator for window in manager.windows for operator in window.modal_operators)
    # An operator whose add-on was disabled while it ran is listed as None.
    return any(operator is not None and operator.bl_idname.startswith(prefixes) for operator in running)


def undo_count() -> int:
    """It changes with each undo and redo."""
    return _undo_count


def is_rendering() -> bool:
    """A render reads Blender's data from another thread, so nothing may be written meanwhile."""
    app: Any = bpy.app
    return app.is_job_running("RENDER") or app.is_job_running("OBJECT_BAKE")


def redraw(regions: tuple[str, ...] = ("WINDOW", "UI")) -> None:
    manager: Any = bpy.context.window_manager
    for area in (area for window in manager.windows for area in window.screen.areas):
        for region in area.regions if area.type == "VIEW_3D" else ():
            if region.type in regions:
                region.tag_redraw()


def tick() -> float:
    """Returns the seconds until it should be called again. It never raises, as Blender would then drop it."""
    with _surviving_errors():
        _scan()
    for session in all_sessions():
        with _surviving_errors():
            before = _appearance(session)
            _step(session)
            if _appearance(session) != before:
                redraw()
    with _surviving_errors():
        if not is_rendering() and reviews.advance(is_mid_gesture(RESHAPING)):
            redraw()
    with _surviving_errors():
        _show_progress()
        undim_weights()
    return BUSY_INTERVAL if any(one.live or one.job for one in all_sessions()) else IDLE_INTERVAL


@contextmanager
def _surviving_errors() -> Iterator[None]:
    """Print an error and go on. One that comes back at every tick is printed once."""
    try:
        yield
    except Exception as error:
        place = "".join(traceback.format_tb(error.__traceback__))
        if place not in _printed_errors:
            _printed_errors.add(place)
            traceback.print_exc()


def _scan() -> None:
    """Catch up with the file's objects after loading, undo or appending."""
    global _scan_due, _objects_changed
    if _objects_changed and not is_rendering():
        _objects_changed = False
        upgrade_all()
    if _scan_due:
        _scan_due = False
        upgrade_all()
        for obj in filter(is_adopted, bpy.data.objects):
            session_of(obj).dirty = True
        for obj in bpy.data.objects:
            reviews.note_change(obj)


def _show_progress() -> None:
    global _next_progress
    is_busy = any(one.job or one.task_job or one.preview.job for one in all_sessions())
    if is_busy and time.monotonic() > _next_progress:
        _next_progress = time.monotonic() + PROGRESS_INTERVAL
        redraw(("UI",))


def _appearance(session: Session) -> tuple[Any, ...]:
    field = session.view, session.request, session.stored, session.trouble, session.job is None
    return *field, id(session.density), session.preview.appearance


def _step(session: Session) -> None:
    obj = session.find_object()
    if obj is None:
        close(session)
        reveal_orphans()
        return
    context: Any = bpy.context
    if not obj.visible_get() and _is_steered_through_result(obj):
        _keep_ready(session, obj)
        return
    if not (session.live or obj.visible_get()):
        return
    is_seen = session.live and obj.fieldlift.show_overlay and obj.visible_get()
    # On a result, Remesh works on the source, so it could never hand over quads that were previewed here.
    shows_quads = is_seen and context.scene.fieldlift.preview_quads and find_source(obj) is None
    session.dirty |= session.preview.switch(shows_quads)
    if session.dirty and _may_read(session, obj):
        session.read(obj)
    # Laying the lines afresh shifts them everywhere, which would shimmer all through a stroke.
    live.advance(session, live.look_of(obj, context.scene, session.live and is_mid_gesture()))


def _is_steered_through_result(source: Any) -> bool:
    active = bpy.context.view_layer.objects.active  # type: ignore[union-attr]
    return active is not None and active.visible_get() and find_source(active) == source


def _keep_ready(session: Session, source: Any) -> None:
    """A hidden source's controls are drawn on its result, and a stroke there needs no field."""
    session.preview.drop()
    if session.task_name:
        return
    session.stop_job()
    if session.dirty and _may_read(session, source):
        session.read(source)
    shape = session.request and session.request.shape
    if shape and session.graphics.get("canvas", (None,))[0] is not shape:
        session.graphics["canvas"] = shape, Job(lambda _: canvas_of(shape))


def _may_read(session: Session, obj: Any) -> bool:
    # While the mesh is being modelled, a slow reading waits for a pause in the work.
    is_modelling = obj.mode in ("EDIT", "SCULPT") and not session.live
    since = session.changed_at if is_modelling else session.read_at
    if time.monotonic() < since + session.read_seconds / READING_SHARE or is_rendering():
        return False
    layer: Any = bpy.context.view_layer
    if not (session.live or obj.fieldlift.show_overlay or obj == layer.objects.active):
        return False
    # A mesh that is being reshaped would be solved again and again for nothing.
    return not is_mid_gesture(RESHAPING)


@persistent
def _on_update(_scene: Any, depsgraph: Any) -> None:
    global _objects_changed
    if threading.current_thread() is not threading.main_thread():
        return
    for update in depsgraph.updates:
        obj = update.id.original
        _objects_changed |= isinstance(obj, (bpy.types.Scene, bpy.types.Collection))
        if not isinstance(obj, bpy.types.Object):
            continue
        # At once, so that only what was copied in one step counts as having come together.
        if is_newcomer(obj) and not is_rendering():
            pair_newcomers()
        if obj.type in ("CURVE", "CURVES"):
            _mark_followers(obj)
        elif update.is_updated_geometry or update.is_updated_transform or _is_sculpted(obj, update):
            if update.is_updated_geometry and obj.mode == "OBJECT" and obj.is_property_set("fieldlift"):
                _keep_guides_on(obj)
            if update.is_updated_geometry:
                reviews.note_change(obj)
            session = session_of(obj) if is_adopted(obj) else find_session(obj)
            if session is not None:
                session.dirty, session.changed_at = True, time.monotonic()
        elif is_adopted(obj):
            session_of(obj)


def _keep_guides_on(obj: Any) -> None:
    """At once, since a change of topology right after Apply Transform would cut their anchors."""
    if obj.type == "MESH" and obj.fieldlift.format_version <= FORMAT_VERSION and not is_rendering():
        follow_mesh(obj)


def _is_sculpted(obj: Any, update: Any) -> bool:
    """Sculpting moves vertices in place, and reports only a change of shading."""
    return obj.mode == "SCULPT" and update.is_updated_shading


def _mark_followers(curve: Any) -> None:
    for session in all_sessions():
        obj = session.find_object()
        if obj is not None and obj.fieldlift.guide_object == curve:
            session.dirty = True


@persistent
def _on_undo(*_: Any) -> None:
    global _scan_due, _objects_changed, _undo_count
    _scan_due = _objects_changed = True
    _undo_count += 1
    for session in all_sessions():
        session.dirty = True


@persistent
def _on_load(*_: Any) -> None:
    global _scan_due
    _scan_due = True
    _printed_errors.clear()
    reviews.clear()
    close_all()
    cache.clear()
    CANVASES.clear()


@persistent
def _on_loaded(*_: Any) -> None:
    upgrade_all()


@persistent
def _on_save(*_: Any) -> None:
    pair_newcomers()
    refresh_names()


def _handlers() -> list[tuple[Any, Any]]:
    handlers = bpy.app.handlers
    return [
        (handlers.depsgraph_update_post, _on_update),
        (handlers.undo_post, _on_undo),
        (handlers.redo_post, _on_undo),
        (handlers.load_pre, _on_load),
        (handlers.load_post, _on_loaded),
        (handlers.save_pre, _on_save),
    ]


def register() -> None:
    _on_load()
    for handlers, handler in _handlers():
        handlers.append(handler)
    bpy.app.timers.register(tick, persistent=True)
    atexit.register(close_all)


def unregister() -> None:
    atexit.unregister(close_all)
    undim_weights(at_once=True)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    for handlers, handler in _handlers():
        handlers.remove(handler)
    _on_load()
