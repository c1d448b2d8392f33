"""What a change of the controls asks of quads that exist already."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.support.arrays import Bools, Floats
from ..data.controls.mask import NEUTRAL_DENSITY
from ..data.controls.request import Request
from ..data.controls.strokes import arc_lengths
from ..data.mesh.canvas import canvas_of
from ..data.mesh.shape import fingerprint

# A soft guide remakes the quads within so many of their sides.
GUIDE_REACH = 2.0
# A weight that changed by less lies in the brush's fading rim.
LEAST_CHANGE = 0.1


@dataclass(frozen=True, eq=False)
class Controls:
    """All that steers an object's quads, but for their count."""

    request: Request
    density: Floats | None

    def is_stroke_from(self, earlier: Controls) -> bool:
        """Whether they differ only in what the tools paint, draw and pin."""
        return self._rest == earlier._rest

    def redo_since(self, earlier: Controls, quad_size: float) -> Bools | None:
        """The vertices to remake. What breaks a hard mask, a pin or an exact guide, the core finds."""
        settings, before = self.request.settings, earlier.request.settings
        redo = np.abs(self._weights(self.density, NEUTRAL_DENSITY) - earlier._density) > LEAST_CHANGE
        if settings.mask_mode == "soft":
            redo |= self._weights(settings.mask, 0) - self._weights(before.mask, 0) > LEAST_CHANGE
        for guide in settings.guides:
            is_known = any(
                (one.exact, one.strength) == (False, guide.strength)
                and np.array_equal(one.points, guide.points)
                for one in before.guides
            )
            if not (guide.exact or is_known):
                redo[self._along(np.asarray(guide.points), GUIDE_REACH * quad_size)] = True
        return redo if redo.any() else None

    @property
    def _density(self) -> Floats:
        return self._weights(self.density, NEUTRAL_DENSITY)

    @property
    def _rest(self) -> tuple[object, ...]:
        request, settings = self.request, self.request.settings
        marks = request.border_signature, fingerprint(settings.creases)
        return (
            request.shape.signature,
            request.solver_signature,
            marks,
            settings.mask_mode,
            settings.mask_strength,
        )

    def _weights(self, weights: Floats | None, blank: float) -> Floats:
        return np.full(len(self.request.shape.positions), blank, np.float32) if weights is None else weights

    def _along(self, stroke: Floats, reach: float) -> Floats:
        arcs = arc_lengths(stroke)
        stations = np.linspace(0, arcs[-1], int(2 * arcs[-1] / reach) + 2)
        centres = np.column_stack([np.interp(stations, arcs, column) for column in stroke.T])
        return canvas_of(self.request.shape).reach(centres, np.full(len(centres), reach), 1)[0]
