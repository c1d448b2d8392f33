"""What a press, a drag and a release of each tool do. Mouse places are in a region's pixels.

`obj` and `session` are those of the object that stores the controls: on a result, its source.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from ...core import FieldliftError, Guide
from ...core.support.arrays import Floats, norm
from ..data.controls import guides, strokes
from ..data.controls.brushes import Brush, DensityBrush, MaskBrush
from ..data.controls.rings import cut_ring
from ..data.mesh.canvas import canvas_of
from ..data.mesh.meshes import read_polygons, read_positions
from ..data.mesh.shape import Shape
from ..work.session import Session
from .picking import Picker

# Distances on screen, in pixels.
GUIDE_STEP = 6
DRAG_THRESHOLD = 4


class Gesture:
    """On quads it stores nothing before `release`, which may come a while after the button went up."""

    def __init__(
        self,
        session: Session,
        picker: Picker,
        display: Any,
        mouse: Floats,
        erase: bool,
        result: Session | None = None,
    ) -> None:
        self.session, self.result, self.picker, self.last, self.erase = session, result, picker, mouse, erase
        self.radius, self.pin_index = display.brush_radius, display.pin_index
        self.guide_kind = display.guide_kind
        # The places that the mouse has passed since the last drag.
        self.passed: list[Floats] = []
        # What the release asks of a result: a retouch at all, and that these of its poles slide.
        self.needs_retouch = not erase
        self.dragged: dict[int, Floats] | None = None

    def press(self, obj: Any) -> bool:
        """Returns whether the gesture begins."""
        raise NotImplementedError

    def drag(self, obj: Any, mouse: Floats) -> None:
        raise NotImplementedError

    def advance(self) -> bool:
        """Called from a timer. Returns whether there is something new to draw."""
        return False

    def release(self, obj: Any) -> bool:
        """Returns whether anything changed."""
        return True

    def take_back(self, obj: Any) -> None:
        """Remove what it has stored, before the release or after it."""
        raise NotImplementedError

    def close(self) -> None:
        """Remove what it shows."""

    def _hits(self, places: Any) -> list[Floats]:
        return [point for point in map(self.picker.hit, places) if point is not None]

    def _hits_along(self, mouse: Floats, step: float) -> list[Floats]:
        """The surface under the way to `mouse`, every `step` pixels, so that a fast hand leaves no gaps."""
        places: list[Floats] = []
        for place in (*self.passed, mouse):
            if count := int(norm(place - self.last) / step):
                places.extend(np.linspace(self.last, place, count + 1)[1:])
                self.last = place
        self.passed = []
        return self._hits(places)

    def _images(self, obj: Any, points: Floats) -> Floats:
        """These points on every symmetric side, one side after another."""
        return np.concatenate([guides.transformed(image, points) for image in self.session.images(obj)])


class BrushGesture(Gesture):
    kind: type[Brush]

    def press(self, obj: Any) -> bool:
        # On the source, painting must work even while its controls cannot be read, as it mends a lost group.
        shape = self.session.controls().request.shape if self.result else Shape.read(obj, obj.data)
        self.brush = self.kind(canvas_of(shape), self.erase)
        # A live field follows the brush. Otherwise writing waits, as Blender would redraw the whole mesh.
        self.is_live = self.result is None and self.session.live and self.session.preview.shown is None
        if not self.is_live:
            self.session.wet.append(self.brush)
        self._dab(obj, self._hits([self.last]))
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self._dab(obj, self._hits_along(mouse, max(self.radius / 4, 2)))

    def release(self, obj: Any) -> bool:
        if self.brush.cover.any():
            self.brush.write(obj)
        self.close()
        if self.result is None:
            # The paint must not blink out until the next reading.
            self.session.read(obj)
        return self.brush.before is not None

    def take_back(self, obj: Any) -> None:
        self.brush.take_back(obj)

    def close(self) -> None:
        self.session.wet = [brush for brush in self.session.wet if brush is not self.brush]

    def _dab(self, obj: Any, points: list[Floats]) -> None:
        if not points:
            return
        radii = np.array([self.picker.length(point, self.radius) for point in points])
        self.brush.dab(np.array(points), radii)
        # The mask counts on every side, so erasing must reach the side that it was painted on.
        for image in self.session.images(obj)[1:] if self.erase or self.kind is DensityBrush else ():
            self.brush.dab(guides.transformed(image, np.array(points)), radii)
        if self.is_live:
            self.brush.write(obj)


class MaskGesture(BrushGesture):
    kind = MaskBrush


class DensityGesture(BrushGesture):
    kind = DensityBrush

    def press(self, obj: Any) -> bool:
        self.needs_retouch = True
        return super().press(obj)


class StrokeGesture(Gesture):
    """What the tools that make guides share: a sketch while they drag, and a click that selects."""

    added = 0

    def take_back(self, obj: Any) -> None:
        for _ in range(self.added):
            guides.remove_guide(obj, len(obj.fieldlift.guides) - 1)

    def close(self) -> None:
        self.session.sketches.pop(self, None)

    def _add(self, obj: Any, stroke: Floats, **options: Any) -> None:
        guides.add_guides(obj, [stroke], **options)
        self.added += 1

    def _touched(self, obj: Any, points: list[Floats]) -> list[int]:
        """The guides within reach of these points, on any side, the nearest first."""
        gaps, images = {}, self.session.images(obj)
        for number, stroke in enumerate(guides.stored_strokes(obj)):
            sides = [guides.transformed(image, stroke) for image in images]
            for point in points:
                feet = np.concatenate([strokes.feet(side, point) for side in sides])
                if (nearest := self.picker.nearest_of(feet, point)) is not None:
                    gaps[number] = norm(feet[nearest] - point)
                    break
        return sorted(gaps, key=gaps.__getitem__)

    def _select(self, obj: Any, mouse: Floats) -> bool:
        touched, self.needs_retouch = self._touched(obj, self._hits([mouse])), False
        if touched:
            obj.fieldlift.active_guide = touched[0]
        return bool(touched)


class GuideGesture(StrokeGesture):
    def press(self, obj: Any) -> bool:
        self.points = self._hits([self.last])
        self.drawn: list[Floats] = []
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.points += self._hits_along(mouse, GUIDE_STEP)
        if not self.erase and len(self.points) > 1:
            reach = self.picker.length(self.points[0], self.picker.reach)
            self.drawn = strokes.tidy_strokes(np.array(self.points), reach)
            # The sketch snaps shut, to show that letting go now makes a loop.
            points = next(filter(strokes.is_closed, self.drawn), np.array(self.points))
            self.session.sketches[self] = Guide(points, exact=self._is_exact(points))

    def release(self, obj: Any) -> bool:
        self.close()
        if self.erase:
            touched = self._touched(obj, self.points)
            for number in sorted(touched, reverse=True):
                guides.remove_guide(obj, number)
            return bool(touched)
        for stroke in self.drawn:
            self._add(obj, stroke, exact=self._is_exact(stroke))
        return bool(self.drawn) or self._select(obj, self.last)

    def _is_exact(self, stroke: Floats) -> bool:
        return self.guide_kind == "EXACT" or (self.guide_kind == "AUTO" and strokes.is_closed(stroke))


class RingGesture(StrokeGesture):
    def press(self, obj: Any) -> bool:
        self.is_dragging = False
        self.plane: tuple[Floats, Floats] | None = None
        return True

    def drag(self, obj: Any, mouse: Floats) -> None:
        self.close()
        is_long = bool(norm(mouse - self.last) > DRAG_THRESHOLD)
        self.is_dragging |= is_long
        plane, self.plane = self.picker.cut(self.last, mouse) if is_long else None, None
        if plane is not None:
            # A modifier may show a surface where the mesh itself has none.
            with suppress(FieldliftError):
                shown = self.picker.facets
                ring = cut_ring(shown.positions, shown.polygons, *plane)
                self.plane, self.session.sketches[self] = plane, Guide(ring, exact=True)

    def release(self, obj: Any) -> bool:
        self.close()
        if self.plane is None:
            return not self.is_dragging and self._select(obj, self.last)
        ring = cut_ring(read_positions(obj.data), read_polygons(obj.data), *self.plane)
        self._add(obj, ring, exact=True, noun="Ring")
        return True
