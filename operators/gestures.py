"""The operators behind the toolbar's tools. A gesture is one undo step, and Esc takes it back.

Erasing has operators of its own, so that the status bar can name it.
"""

from typing import Any

import numpy as np

from ..core.support.arrays import Floats
from ..core.support.errors import FieldliftError
from ..scene.viewport.gestures import Gesture, GuideGesture, MaskGesture, PoleGesture, RingGesture
from ..scene.viewport.picking import Picker
from ..scene.work import watcher
from .base import MeshOperator


def _mouse(event: Any) -> Floats:
    return np.array([event.mouse_region_x, event.mouse_region_y], float)


class ToolOperator(MeshOperator):
    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}
    kind: type[Gesture]
    erase = False

    def act(self, obj: Any) -> None:
        raise FieldliftError(
            "This needs the mouse. Scripts use brush_mask, add_guide, add_ring, pin and move_pole."
        )

    def invoke(self, context: Any, event: Any) -> Any:
        obj = context.object
        if context.region_data is None or not obj.data.polygons:
            return {"CANCELLED"}
        session, picker = self.begin(context), Picker(context.region, context.region_data, obj)
        self.gesture = self.kind(session, picker, context.scene.fieldlift, _mouse(event), self.erase)
        self.button = event.type
        try:
            if not self.gesture.press(obj):
                return {"CANCELLED"}
        except FieldliftError as error:
            return self.fail(session, error)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        obj = self.gesture.session.find_object()
        if obj is None:
            return {"CANCELLED"}
        if event.type == "MOUSEMOVE":
            self.gesture.drag(obj, _mouse(event))
            watcher.redraw(("WINDOW",))
        elif event.type == self.button and event.value == "RELEASE":
            watcher.redraw()
            return {"FINISHED" if self.gesture.release(obj) else "CANCELLED"}
        elif event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self.gesture.take_back(obj)
            watcher.redraw()
            return {"CANCELLED"}
        return {"RUNNING_MODAL"}


class FIELDLIFT_OT_use_mask_brush(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_mask_brush", "Paint Mask"
    kind = MaskGesture


class FIELDLIFT_OT_use_mask_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_mask_eraser", "Erase Mask"
    kind, erase = MaskGesture, True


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
    kind = PoleGesture


class FIELDLIFT_OT_use_pin_eraser(ToolOperator):
    bl_idname, bl_label = "fieldlift.use_pin_eraser", "Remove Pin"
    kind, erase = PoleGesture, True
