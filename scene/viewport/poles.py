"""The gestures of the Pin Pole tool: on a field it moves the field's poles, and on quads their own."""

from typing import Any

import numpy as np

from ...core.quads.measures import edges_of, poles_of
from ...core.support.arrays import Floats, Ints, norm
from ...core.support.errors import FieldliftError
from ...core.support.progress import Monitor
from ..data.controls import pins
from ..data.mesh.canvas import canvas_of
from ..data.mesh.meshes import read_polygons, read_positions, readable
from ..data.retouch.cage import Cage
from ..work.changes import Controls
from ..work.dragging import Drag
from ..work.facets import Facets
from ..work.previews import retouch_quads
from ..work.session import Session
from .gestures import DRAG_THRESHOLD, Gesture

# A pin within so many quads of a pole is what holds it.
HOLDING = 1.0


def pole_gesture(session: Session, *tool: Any, **options: Any) -> Gesture:
    is_on_quads = options.get("result") is not None or session.preview.shown is not None
    return (QuadPoleGesture if is_on_quads else PoleGesture)(session, *tool, **options)


class PinGesture(Gesture):
    is_dragging = False

    def _begin(self, obj: Any) -> Floats | None:
        point = self.picker.hit(self.last)
        if point is not None:
            self.controls = self.session.controls()
            self.canvas, self.before = canvas_of(self.controls.request.shape), pins.read_pins(obj)
        return point

    def _target(self, mouse: Floats) -> int | None:
        """The vertex that the pole is being dragged to."""
        self.is_dragging |= bool(norm(mouse - self.last) > DRAG_THRESHOLD)
        point = self.picker.hit(mouse) if self.is_dragging and not self.erase else None
        return None if point is None else self._vertex_at(point)

    def _vertex_at(self, point: Floats) -> int:
        reach = self.picker.length(point, self.picker.reach)
        return self.canvas.nearest_vertex(self.canvas.shape.stretched(point), reach)

    def _pin_at(self, obj: Any, point: Floats) -> int | None:
        pinned = list(self.before)
        nearest = self.picker.nearest_of(self._images(obj, self.canvas.shape.positions[pinned]), point)
        return None if nearest is None else pinned[nearest % len(pinned)]


class PoleGesture(PinGesture):
    def press(self, obj: Any) -> bool:
        self.session.dirty = True
        if (point := self._begin(obj)) is None:
            return False
        poles, pin = list(self.session.poles), self._pin_at(obj, point)
        grabbed = self.picker.nearest_of(self.canvas.shape.positions[poles], point)
        if self.erase:
            if pin is None:
                return False
            self.vertex, self.index = pin, 0
        elif grabbed is not None:
            self.vertex, self.index = poles[grabbed], self.session.grab(poles[grabbed])
        else:
            self.vertex, self.index = self._vertex_at(point), self.pin_index
        pins.set_pins(obj, {self.vertex: self.index})
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        vertex = self._target(mouse)
        if vertex is not None and vertex not in pins.read_pins(obj):
            pins.set_pins(obj, {self.vertex: 0, vertex: self.index})
            self.vertex = vertex

    def take_back(self, obj: Any) -> None:
        pins.set_pins(obj, {self.vertex: 0} | self.before)


class QuadPoleGesture(PinGesture):
    """`pole` is the vertex of the quads that is held, and `pin` the vertex of the source that it is over."""

    held: Drag | None = None
    pole: int | None = None
    stored: dict[int, int] | None = None

    def press(self, obj: Any) -> bool:
        if (point := self._begin(obj)) is None:
            return False
        self.lifted: list[int] = []
        if self.erase:
            pin = self._pin_at(obj, point)
            self.pin, self.index = pin or 0, 0
            return pin is not None
        self.made, self.index, self.home = self.session.preview.shown, self.pin_index, point
        if self.result is not None:
            self.cage = Cage.read(self.result.require_object(), obj, self.canvas.shape)
        self.facets = self._facets()
        poles, indices = _poles_of(self.facets)
        if (grabbed := self.picker.nearest_of(self.facets.positions[poles], point)) is not None:
            self.pole, self.index = int(poles[grabbed]), int(indices[grabbed])
            self.home = self.facets.positions[self.pole]
            self.lifted = self._pins_holding(obj)
        self.pin = self._vertex_at(self.home)
        self.session.drag = self.held = Drag(self.home, self.index, self._trial)
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        pin = self._target(mouse)
        if self.held and pin is not None and pin != self.pin:
            self.pin = pin
            self.held.move(pin, self.canvas.shape.positions[pin])

    def advance(self) -> bool:
        return self.held is not None and self.held.advance()

    def release(self, obj: Any) -> bool:
        if self.held is not None:
            self.held.stop()
        if self.pole is not None:
            pole, place = self._pole_now(), self.canvas.shape.positions[self.pin]
            self.dragged = {pole: place}
            if self.result is None and (made := self.session.preview.shown) is not None:
                self.session.preview.note_drag(made, pole, self.canvas.shape.stretched(place))
        self.before, self.stored = pins.read_pins(obj), self._changes(self.pin)
        pins.set_pins(obj, self.stored)
        return True

    def take_back(self, obj: Any) -> None:
        if self.stored is not None:
            pins.set_pins(obj, dict.fromkeys(self.stored, 0) | self.before)

    def close(self) -> None:
        if self.held is not None:
            self.held.stop()
        if self.session.drag is self.held:
            self.session.drag = None

    def _facets(self) -> Facets:
        """The quads as they are now."""
        if self.result is not None:
            with readable(self.result.require_object()) as mesh:
                return Facets(read_positions(mesh), read_polygons(mesh)).moved(self.picker.to_owner)
        made = self.session.preview.shown
        return made.review.facets if made else self.facets

    def _pole_now(self) -> int:
        """An earlier stroke may have ended since the press, and numbered the vertices anew."""
        facets = self._facets()
        poles, indices = _poles_of(facets)
        gaps = np.where(indices == self.index, norm(facets.positions[poles] - self.home), np.inf)
        if gaps.min(initial=np.inf) > HOLDING * facets.size:
            raise FieldliftError("The stroke before this one has moved that pole. Drag it again.")
        return int(poles[gaps.argmin()])

    def _pins_holding(self, obj: Any) -> list[int]:
        alike = np.array([vertex for vertex, index in self.before.items() if index == self.index], np.int64)
        gaps = norm(self._images(obj, self.canvas.shape.positions[alike]) - self.home)
        return alike[np.flatnonzero(gaps < HOLDING * self.facets.size) % max(len(alike), 1)].tolist()

    def _changes(self, pin: int) -> dict[int, int]:
        return dict.fromkeys(self.lifted, 0) | {pin: self.index}

    def _trial(self, pin: int, monitor: Monitor) -> Facets:
        """It runs in another thread."""
        shape, wanted = self.canvas.shape, self.before | self._changes(pin)
        request = self.controls.request.with_settings(pins={key: one for key, one in wanted.items() if one})
        dragged = {} if self.pole is None else {self.pole: shape.positions[pin]}
        if self.result is not None:
            patch = self.cage.retouched(request, monitor, dragged=dragged)
            facets = Facets(patch.positions, patch.polygons).moved(self.picker.to_owner)
        else:
            assert self.made is not None
            dragged = {pole: shape.stretched(place) for pole, place in dragged.items()}
            controls = Controls(request, self.controls.density)
            facets = retouch_quads(self.made, controls, monitor, dragged=dragged).review.facets
        return facets.new_since(self.facets)


def _poles_of(facets: Facets) -> tuple[Ints, Ints]:
    """The vertices, and their indices."""
    poles, valences = poles_of(*edges_of(facets.polygons))
    return poles, 4 - valences
