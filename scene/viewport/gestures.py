"""What a press, a drag and a release of each tool do to an object. Mouse places are in a region's pixels."""

from typing import Any

import numpy as np

from ...core.support.arrays import Floats, norm
from ..data.controls import guides, pins
from ..data.controls.mask import MaskBrush
from ..work.session import Session
from .picking import Picker

# Distances on screen, in pixels.
GUIDE_STEP = 6
DRAG_THRESHOLD = 4


class Gesture:
    def __init__(self, session: Session, picker: Picker, display: Any, mouse: Floats, erase: bool) -> None:
        self.session, self.picker, self.last, self.erase = session, picker, mouse, erase
        self.radius, self.pin_index = display.brush_radius, display.pin_index

    def press(self, obj: Any) -> bool:
        """Returns whether the gesture begins."""
        raise NotImplementedError

    def drag(self, obj: Any, mouse: Floats) -> None:
        raise NotImplementedError

    def release(self, obj: Any) -> bool:
        """Returns whether anything changed."""
        return True

    def take_back(self, obj: Any) -> None:
        raise NotImplementedError

    def _hits(self, places: Any) -> list[Floats]:
        return [point for point in map(self.picker.hit, places) if point is not None]

    def _hits_along(self, mouse: Floats, step: float) -> list[Floats]:
        """The surface under the way to `mouse`, every `step` pixels, so that a fast hand leaves no gaps."""
        start, count = self.last, int(norm(mouse - self.last) / step)
        if count:
            self.last = mouse
        return self._hits(np.linspace(start, mouse, count + 1)[1:])


class MaskGesture(Gesture):
    def press(self, obj: Any) -> bool:
        self.brush = MaskBrush(obj, self.erase)
        self._dab(obj, self._hits([self.last]))
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self._dab(obj, self._hits_along(mouse, max(self.radius / 4, 2)))

    def take_back(self, obj: Any) -> None:
        self.brush.take_back(obj)

    def _dab(self, obj: Any, points: list[Floats]) -> None:
        for point in points:
            self.brush.dab(obj, point, self.picker.length(point, self.radius))


class GuideGesture(Gesture):
    def press(self, obj: Any) -> bool:
        self.points = self._hits([self.last])
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.points += self._hits_along(mouse, GUIDE_STEP)
        if not self.erase and len(self.points) > 1:
            self.session.sketch = np.array(self.points)

    def release(self, obj: Any) -> bool:
        self.session.sketch = None
        if self.erase:
            return self._delete_touched(obj)
        strokes = guides.tidy_strokes(np.array(self.points).reshape(-1, 3))
        for stroke in strokes:
            guides.add_guide(obj, stroke)
        return bool(strokes)

    def take_back(self, obj: Any) -> None:
        self.session.sketch = None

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
    def press(self, obj: Any) -> bool:
        point = self.picker.hit(self.last)
        if point is None:
            return False
        self.session.fresh_request()
        self.before = pins.read_pins(obj)
        poles = list(self.before if self.erase else self.session.poles)
        grabbed = self.picker.nearest_of(self.picker.positions[poles], point)
        if grabbed is not None:
            self.vertex = poles[grabbed]
            self.index = 0 if self.erase else self.session.grab(self.vertex)
        elif self.erase:
            return False
        else:
            self.vertex, self.index = self.picker.nearest_vertex(point), self.pin_index
        self.is_dragging = False
        pins.set_pins(obj, {self.vertex: self.index})
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.is_dragging |= bool(norm(mouse - self.last) > DRAG_THRESHOLD)
        point = self.picker.hit(mouse) if self.is_dragging and not self.erase else None
        if point is None:
            return
        vertex = self.picker.nearest_vertex(point)
        if vertex not in pins.read_pins(obj):
            pins.set_pins(obj, {self.vertex: 0, vertex: self.index})
            self.vertex = vertex

    def take_back(self, obj: Any) -> None:
        pins.set_pins(obj, {self.vertex: 0} | self.before)
