"""What a press, a drag and a release of each tool do to an object. Mouse places are in a region's pixels."""

from contextlib import suppress
from typing import Any

import numpy as np

from ...core import FieldliftError, Guide
from ...core.support.arrays import Floats, norm
from ..data.controls import guides, pins, strokes
from ..data.controls.mask import MaskBrush
from ..data.controls.rings import cut_ring
from ..data.mesh.meshes import read_polygons
from ..work.session import Session
from .picking import Picker

# Distances on screen, in pixels.
GUIDE_STEP = 6
DRAG_THRESHOLD = 4


class Gesture:
    def __init__(self, session: Session, picker: Picker, display: Any, mouse: Floats, erase: bool) -> None:
        self.session, self.picker, self.last, self.erase = session, picker, mouse, erase
        self.radius, self.pin_index = display.brush_radius, display.pin_index
        self.guide_kind = display.guide_kind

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


class StrokeGesture(Gesture):
    """What the tools that make guides share: a sketch while they drag, and a click that selects."""

    def take_back(self, obj: Any) -> None:
        self.session.sketch = None

    def _touched(self, obj: Any, points: list[Floats]) -> list[int]:
        """The guides within reach of these points, the nearest first."""
        gaps = {}
        for number, stroke in enumerate(guides.stored_strokes(obj)):
            for point in points:
                feet = strokes.feet(stroke, point)
                if (nearest := self.picker.nearest_of(feet, point)) is not None:
                    gaps[number] = norm(feet[nearest] - point)
                    break
        return sorted(gaps, key=gaps.__getitem__)

    def _select(self, obj: Any, mouse: Floats) -> bool:
        touched = self._touched(obj, self._hits([mouse]))
        if touched:
            obj.fieldlift.active_guide = touched[0]
        return bool(touched)


class GuideGesture(StrokeGesture):
    def press(self, obj: Any) -> bool:
        self.points = self._hits([self.last])
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.points += self._hits_along(mouse, GUIDE_STEP)
        if not self.erase and len(self.points) > 1:
            # The sketch snaps shut, to show that letting go now makes a loop.
            closed = [stroke for stroke in self._strokes() if strokes.is_closed(stroke)]
            points = closed[0] if closed else np.array(self.points)
            self.session.sketch = Guide(points, exact=self._is_exact(points))

    def release(self, obj: Any) -> bool:
        self.session.sketch = None
        if self.erase:
            touched = self._touched(obj, self.points)
            for number in sorted(touched, reverse=True):
                guides.remove_guide(obj, number)
            return bool(touched)
        drawn = self._strokes()
        for stroke in drawn:
            guides.add_guides(obj, [stroke], exact=self._is_exact(stroke))
        return bool(drawn) or self._select(obj, self.last)

    def _strokes(self) -> list[Floats]:
        if not self.points:
            return []
        reach = self.picker.length(self.points[0], self.picker.reach)
        return strokes.tidy_strokes(np.array(self.points), reach)

    def _is_exact(self, stroke: Floats) -> bool:
        return self.guide_kind == "EXACT" or (self.guide_kind == "AUTO" and strokes.is_closed(stroke))


class RingGesture(StrokeGesture):
    def press(self, obj: Any) -> bool:
        self.polygons, self.is_dragging = read_polygons(obj.data), False
        self.ring: Floats | None = None
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        is_long = bool(norm(mouse - self.last) > DRAG_THRESHOLD)
        self.is_dragging |= is_long
        plane, self.ring = self.picker.cut(self.last, mouse) if is_long else None, None
        if plane is not None:
            # A modifier may show a surface where the mesh itself has none.
            with suppress(FieldliftError):
                self.ring = cut_ring(self.picker.positions, self.polygons, *plane)
        self.session.sketch = None if self.ring is None else Guide(self.ring, exact=True)

    def release(self, obj: Any) -> bool:
        self.session.sketch = None
        if self.ring is None:
            return not self.is_dragging and self._select(obj, self.last)
        guides.add_guides(obj, [self.ring], exact=True, noun="Ring")
        return True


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
