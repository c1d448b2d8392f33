"""The operators behind the toolbar's tools. A stroke is one undo step, and Esc takes it back.

On a result the stroke is stored on the source, and its operator goes on until the quads are retouched. The
artist can draw the next meanwhile, which waits its turn. Erasing has operators of its own, so that the
status bar can name it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bpy
import numpy as np

from ..core.support.arrays import Floats
from ..core.support.errors import FieldliftError
from ..scene.data.outputs.links import find_source
from ..scene.data.retouch.placement import to_source
from ..scene.viewport.face import FaceGesture
from ..scene.viewport.gestures import DensityGesture, Gesture, GuideGesture, MaskGesture, RingGesture
from ..scene.viewport.picking import Picker
from ..scene.viewport.poles import pole_gesture
from ..scene.work import reviews, tasks, watcher
from ..scene.work.session import Session, session_of
from .base import MeshOperator, Run, begin_on, obstacle

TIMER_INTERVAL = 0.01
TASK = "A stroke"

# The strokes that have not ended, the oldest first.
_strokes: list[Stroke] = []


class Stroke:
    """One use of a tool, from the press until it is stored and the result has followed it."""

    def __init__(self, gesture: Gesture, context: Any) -> None:
        request = gesture.session.request
        self.gesture, self.is_held, self.undo_count = gesture, True, watcher.undo_count()
        self.is_stored, self.shape_signature = False, request.shape.signature if request else ""
        self.run: Run | None = None
        self.timer = context.window_manager.event_timer_add(TIMER_INTERVAL, window=context.window)
        _strokes.append(self)

    @property
    def is_lost(self) -> bool:
        """Whether what it began on is gone: through undo, a deletion, or the add-on's being disabled."""
        sessions = filter(None, (self.gesture.session, self.gesture.result))
        is_gone = any(session.find_object() is None for session in sessions)
        return is_gone or self not in _strokes or self.undo_count != watcher.undo_count()

    @property
    def has_its_turn(self) -> bool:
        return self.gesture.result is None or (_strokes[0] is self and not watcher.is_rendering())

    def store(self, obj: Any) -> bool:
        """Store the stroke, and begin the retouch if one is due. Returns whether anything changed."""
        gesture, result = self.gesture, self.gesture.result
        if result is None:
            return gesture.release(obj)
        _refuse_while_busy(gesture.session, result)
        before = gesture.session.controls()
        if obj.data.is_editmode or before.request.shape.signature != self.shape_signature:
            raise FieldliftError("The source was edited before the stroke had its turn. Make it again.")
        if not gesture.release(obj):
            return False
        self.is_stored = gesture.session.dirty = True
        after = gesture.session.controls()
        if gesture.needs_retouch:
            redo = after.redo_since(before, gesture.picker.facets.size)
            self.run = Run([result], TASK, tasks.retouch(result, redo=redo, dragged=gesture.dragged))
        return True

    def end(self) -> None:
        if self in _strokes:
            _strokes.remove(self)
            bpy.context.window_manager.event_timer_remove(self.timer)  # type: ignore[union-attr]
            self.gesture.close()
            if self.run is not None:
                self.run.end()
            watcher.redraw()


def end_strokes() -> None:
    """Blender drops a running operator without a word when the add-on is disabled."""
    for stroke in list(_strokes):
        stroke.end()


def _refuse_while_busy(*sessions: Session) -> None:
    """A stroke cannot wait for a button's task, as that waits for the stroke to end."""
    for session in sessions:
        if session.task_name not in ("", TASK):
            raise FieldliftError(
                f"{session.task_name} is still running. Make the stroke again when it is done."
            )


def _mouse(event: Any) -> Floats:
    return np.array([event.mouse_region_x, event.mouse_region_y], float)


def _takes_back(event: Any, is_held: bool) -> bool:
    is_undo = event.type == "Z" and (event.ctrl or event.oskey) and not event.shift
    return event.value == "PRESS" and (
        event.type == "ESC" or is_undo or (is_held and event.type == "RIGHTMOUSE")
    )


class ToolOperator(MeshOperator):
    bl_options = {"UNDO", "INTERNAL"}
    kind: Callable[..., Gesture]
    erase = False

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        source = find_source(obj)
        return obstacle(source) if source else ""

    def act(self, obj: Any) -> None:
        raise FieldliftError(
            "This needs the mouse. Scripts use brush_mask, add_guide, add_ring, add_face, pin and move_pole."
        )

    def invoke(self, context: Any, event: Any) -> Any:
        obj, source = context.object, find_source(context.object)
        if context.region_data is None or not obj.data.polygons:
            return {"CANCELLED"}
        self.session = self.begin(context)
        try:
            gesture = self._gesture(context, source, _mouse(event))
            if not gesture.press(source or obj):
                return {"CANCELLED"}
        except FieldliftError as error:
            return self.fail(self.session, error)
        self.button, self.stroke = event.type, Stroke(gesture, context)
        context.window_manager.modal_handler_add(self)
        watcher.redraw(("WINDOW",))
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        stroke = self.stroke
        if stroke.is_lost:
            stroke.end()
            return {"CANCELLED", "PASS_THROUGH"}
        try:
            outcome = self._handle(stroke.gesture.session.find_object(), event)
        except Exception as error:
            self.fail(self.session, error)
            # A stroke that was stored stays, though the quads could not follow it.
            outcome = {"FINISHED" if stroke.is_stored else "CANCELLED"}
        if outcome & {"FINISHED", "CANCELLED"}:
            stroke.end()
        return outcome

    def cancel(self, context: Any) -> None:
        self.stroke.end()

    def _gesture(self, context: Any, source: Any, mouse: Floats) -> Gesture:
        obj, tool = context.object, (context.scene.fieldlift, mouse, self.erase)
        if source is None:
            return type(self).kind(self.session, Picker(context.region, context.region_data, obj), *tool)
        owner = session_of(source)
        _refuse_while_busy(owner, self.session)
        if owner.request is None:
            begin_on(source)
        shape = owner.controls().request.shape
        picker = Picker(context.region, context.region_data, obj, to_source(obj, source, shape))
        return type(self).kind(owner, picker, *tool, result=self.session)

    def _handle(self, obj: Any, event: Any) -> set[str]:
        stroke, gesture = self.stroke, self.stroke.gesture
        if _takes_back(event, stroke.is_held):
            gesture.take_back(obj)
            gesture.session.dirty = True
            return {"CANCELLED"}
        if event.type == "TIMER":
            if gesture.advance():
                watcher.redraw(("WINDOW",))
            # The timer may be another stroke's, or another add-on's.
            return (set() if stroke.is_held else self._go_on(obj)) | {"PASS_THROUGH"}
        if not stroke.is_held:
            return {"PASS_THROUGH"}
        if event.type == "INBETWEEN_MOUSEMOVE":
            # While the viewport lags, Blender reports only the last move of each frame as a move.
            gesture.passed.append(_mouse(event))
        elif event.type == "MOUSEMOVE":
            gesture.drag(obj, _mouse(event))
            watcher.redraw(("WINDOW",))
        elif event.type == self.button and event.value == "RELEASE":
            gesture.drag(obj, _mouse(event))
            stroke.is_held = False
            return self._go_on(obj) or {"RUNNING_MODAL"}
        return {"RUNNING_MODAL"}

    def _go_on(self, obj: Any) -> set[str]:
        """Returns the operator's outcome, once there is one."""
        stroke = self.stroke
        if stroke.run is None:
            if not stroke.has_its_turn:
                return set()
            is_changed = stroke.store(obj)
            if stroke.run is None:
                return {"FINISHED" if is_changed else "CANCELLED"}
        if watcher.is_rendering() or watcher.is_mid_gesture(watcher.BLENDERS_GESTURES):
            return set()
        if not stroke.run.is_running:
            return {"FINISHED"}
        try:
            stroke.run.advance()
        except StopIteration as finished:
            self.tell(finished.value)
            reviews.advance()
            return {"FINISHED"}
        return set()


class FIELDLIFT_OT_use_mask_brush(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_mask_brush", "Paint Mask"
    kind = MaskGesture


class FIELDLIFT_OT_use_mask_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_mask_eraser", "Erase Mask"
    kind, erase = MaskGesture, True


class FIELDLIFT_OT_use_finer_brush(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_finer_brush", "Paint Finer"
    kind = DensityGesture


class FIELDLIFT_OT_use_coarser_brush(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_coarser_brush", "Paint Coarser"
    kind, erase = DensityGesture, True


class FIELDLIFT_OT_use_guide_pen(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_guide_pen", "Draw Guide"
    kind = GuideGesture


class FIELDLIFT_OT_use_guide_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_guide_eraser", "Delete Guide"
    kind, erase = GuideGesture, True


class FIELDLIFT_OT_use_ring(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_ring", "Cut Ring"
    kind = RingGesture


class FIELDLIFT_OT_use_pin(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_pin", "Pin or Move Pole"
    kind = pole_gesture


class FIELDLIFT_OT_use_pin_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_pin_eraser", "Remove Pin"
    kind, erase = pole_gesture, True


class FIELDLIFT_OT_use_face(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_face", "Place Face Point"
    kind = FaceGesture


class FIELDLIFT_OT_use_face_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_face_eraser", "Take Back Point"
    kind, erase = FaceGesture, True
