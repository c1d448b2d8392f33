"""The mouse gestures behind the toolbar's tools. Each is one undo step, and Esc takes it back."""

from typing import Any

import numpy as np

from ..core.arrays import Floats, norm
from ..core.errors import FieldliftError
from ..scene import guides, pins, watcher
from ..scene.mask import MaskBrush
from ..scene.picking import Picker
from .base import MeshOperator

# Distances on screen, in pixels.
GUIDE_STEP = 6
DRAG_THRESHOLD = 4


def _mouse(event: Any) -> Floats:
    return np.array([event.mouse_region_x, event.mouse_region_y], float)


class Gesture(MeshOperator):
    """Subclasses write `press`, `drag`, `release` and `take_back`."""

    bl_options = {"UNDO", "INTERNAL", "BLOCKING"}

    # Erasing has operators of its own, so that the status bar can name it.
    erase = False

    def press(self, obj: Any, point: Floats | None) -> bool:
        """Returns whether the gesture begins."""
        raise NotImplementedError

    def drag(self, obj: Any, mouse: Floats) -> None:
        raise NotImplementedError

    def release(self, obj: Any) -> bool:
        """Returns whether anything changed."""
        return True

    def take_back(self, obj: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> Any:
        return {"CANCELLED"}

    def invoke(self, context: Any, event: Any) -> Any:
        obj = context.object
        if context.region_data is None or not obj.data.polygons:
            return {"CANCELLED"}
        self.session, self.display = self.begin(context), context.scene.fieldlift
        self.picker, self.button, self.last = Picker(context, obj), event.type, _mouse(event)
        try:
            if not self.press(obj, self.picker.hit(self.last)):
                return {"CANCELLED"}
        except FieldliftError as error:
            return self.fail(self.session, error)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        obj = self.session.find_object()
        outcome = {"RUNNING_MODAL"}
        if obj is None:
            outcome = {"CANCELLED"}
        elif event.type == "MOUSEMOVE":
            self.drag(obj, _mouse(event))
        elif event.type == self.button and event.value == "RELEASE":
            outcome = {"FINISHED" if self.release(obj) else "CANCELLED"}
        elif event.type in ("ESC", "RIGHTMOUSE") and event.value == "PRESS":
            self.take_back(obj)
            outcome = {"CANCELLED"}
        else:
            return outcome
        if outcome != {"RUNNING_MODAL"}:
            self.session.sketch = None
        watcher.redraw(("WINDOW",))
        return outcome

    def hits_along(self, mouse: Floats, step: float) -> list[Floats]:
        """The surface under the way to `mouse`, every `step` pixels, so that a fast hand leaves no gaps."""
        offset = mouse - self.last
        count = int(norm(offset) / step)
        places = self.last + np.arange(1, count + 1)[:, None] * offset / max(count, 1)
        if count:
            self.last = mouse
        return [point for point in map(self.picker.hit, places) if point is not None]


class MaskGesture(Gesture):
    def press(self, obj: Any, point: Floats | None) -> bool:
        self.brush, self.radius = MaskBrush(obj, self.erase), self.display.brush_radius
        if point is not None:
            self._dab(obj, point)
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        for point in self.hits_along(mouse, max(self.radius / 4, 2)):
            self._dab(obj, point)

    def take_back(self, obj: Any) -> None:
        self.brush.take_back(obj)

    def _dab(self, obj: Any, point: Floats) -> None:
        self.brush.dab(obj, point, self.picker.length(point, self.radius))


class GuideGesture(Gesture):
    def press(self, obj: Any, point: Floats | None) -> bool:
        self.points = [] if point is None else [point]
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.points += self.hits_along(mouse, GUIDE_STEP)
        if not self.erase and len(self.points) > 1:
            self.session.sketch = np.array(self.points)

    def release(self, obj: Any) -> bool:
        if self.erase:
            return self._delete_touched(obj)
        strokes = guides.tidy_strokes(np.array(self.points).reshape(-1, 3))
        for stroke in strokes:
            guides.add_guide(obj, stroke)
        return bool(strokes)

    def take_back(self, obj: Any) -> None:
        self.points = []

    def _delete_touched(self, obj: Any) -> bool:
        touched = [
            number
            for number, stroke in enumerate(guides.stored_strokes(obj))
            if any(self.picker.nearest_of(guides.feet(stroke, one), one) is not None for one in self.points)
        ]
        for number in reversed(touched):
            guides.remove_guide(obj, number)
        return bool(touched)


class PoleGesture(Gesture):
    def press(self, obj: Any, point: Floats | None) -> bool:
        if point is None:
            return False
        self.session.fresh_request()
        self.before = pins.read_pins(obj.data)
        poles = self.before if self.erase else self.session.poles
        grabbed = self.picker.nearest_of(self.picker.positions[list(poles)], point)
        if grabbed is None and self.erase:
            return False
        self.vertex = self.picker.nearest_vertex(point) if grabbed is None else list(poles)[grabbed]
        self.index = 0 if self.erase else self.display.pin_index
        if grabbed is not None and not self.erase:
            self.index = self.session.grab(self.vertex)
        self.is_dragging = False
        pins.set_pins(obj, {self.vertex: self.index})
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.is_dragging |= bool(norm(mouse - self.last) > DRAG_THRESHOLD)
        point = self.picker.hit(mouse) if self.is_dragging and not self.erase else None
        if point is None:
            return
        vertex = self.picker.nearest_vertex(point)
        if vertex not in pins.read_pins(obj.data):
            pins.set_pins(obj, {self.vertex: 0, vertex: self.index})
            self.vertex = vertex

    def take_back(self, obj: Any) -> None:
        pins.set_pins(obj, {self.vertex: 0} | self.before)


class FIELDLIFT_OT_use_mask_brush(MaskGesture):
    bl_idname, bl_label = "fieldlift.use_mask_brush", "Paint Mask"


class FIELDLIFT_OT_use_mask_eraser(MaskGesture):
    bl_idname, bl_label = "fieldlift.use_mask_eraser", "Erase Mask"
    erase = True


class FIELDLIFT_OT_use_guide_pen(GuideGesture):
    bl_idname, bl_label = "fieldlift.use_guide_pen", "Draw Guide"


class FIELDLIFT_OT_use_guide_eraser(GuideGesture):
    bl_idname, bl_label = "fieldlift.use_guide_eraser", "Delete Guide"
    erase = True


class FIELDLIFT_OT_use_pin(PoleGesture):
    bl_idname, bl_label = "fieldlift.use_pin", "Pin or Move Pole"


class FIELDLIFT_OT_use_pin_eraser(PoleGesture):
    bl_idname, bl_label = "fieldlift.use_pin_eraser", "Remove Pin"
    erase = True
