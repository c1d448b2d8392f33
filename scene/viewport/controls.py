"""Draw what the artist has asked for, on every symmetric side: mask, density, guides, pins and the planes."""

from functools import partial
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from ...core.support.arrays import Floats
from ..data import palette
from ..data.controls.brushes import DENSITY_STEP, Brush, DensityBrush, MaskBrush
from ..data.controls.guides import transformed
from ..data.controls.request import Request
from ..data.mesh.canvas import canvas_of
from ..work.session import Session
from . import marks, pens
from .painter import QUAD_POLE, Painter
from .tints import Tint

# The colour and the width of soft and of exact guides.
GUIDE_PENS = {False: (palette.GUIDE, 3.5), True: (palette.EXACT, 4.5)}
# Quads cut through the source's surface, so on them its controls are lifted this much further.
OVER_QUADS = 1.5


class ControlPainter(Painter):
    """`session` is that of the `owner` of the controls, and `obj` is on screen: the owner, or its result."""

    def __init__(self, display: Any, eye: Any, session: Session, obj: Any, placement: Matrix) -> None:
        super().__init__(display, eye, session.graphics, obj, placement)
        self.session = session

    def draw_lines(self, owner: Any, is_on_quads: bool) -> None:
        session, display, request = self.session, self.display, self.session.request
        more = OVER_QUADS * is_on_quads
        if session.drag is not None and session.drag.shown is not None:
            self.draw_surface("trial", session.drag.shown, palette.CHANGED, OVER_QUADS)
            more += OVER_QUADS
        if (sides := session.sides) is not None and display.show_symmetry:
            self._lift(1 + more)
            self._draw_cased("planes", sides, lambda: sides.lines, palette.LIGHT, 1.2)
        for number, image in enumerate(session.images(owner)):
            self._lift(1 + more, image)
            if request is not None and number == 0 and _active_tool() == "fieldlift.density":
                self._draw_density(request)
            if request is not None and display.show_mask:
                self._draw_mask(request)
            self._lift(2.5 + more, image)
            if request is not None and display.show_guides:
                self._draw_guides(request, owner)
            for sketch in session.sketches.values():
                segments = partial(marks.segments_of, np.asarray(sketch.points))
                self._draw_cased("sketch", sketch, segments, *GUIDE_PENS[sketch.exact])

    def draw_markers(self, owner: Any) -> None:
        request, drag, images = self.session.request, self.session.drag, self.session.images(owner)
        places = request.shape.positions[list(request.settings.pins or ())] if request else np.zeros((0, 3))
        if drag is not None:
            places = drag.place[None]
        places = np.concatenate([transformed(image, places) for image in images])
        self._draw_shapes(places, 1.75 * palette.polygon(20), palette.LIGHT, filled=False)
        if drag is not None:
            outline = QUAD_POLE * palette.pole_outline(drag.index, 4)
            self._draw_shapes(places, outline, palette.pole_color(drag.index))
        if self.session.face_points and _active_tool() == "fieldlift.face":
            self._draw_shapes(np.array(self.session.face_points), palette.polygon(20), palette.EXACT)

    def _draw_guides(self, request: Request, owner: Any) -> None:
        active = pens.line_batch(marks.active_segments(request, owner))
        pens.draw_lines(active, palette.LIGHT, 9 * self.display.size, 0.9)
        for exact, pen in GUIDE_PENS.items():
            self._draw_cased(f"guides {exact}", request, partial(marks.guide_segments, request, exact), *pen)

    def _draw_mask(self, request: Request) -> None:
        if (weights := self._painted(MaskBrush, request.settings.mask)) is not None:
            rims = self._draw_tint("mask", request, palette.MASK, weights).rims.values()
            for color, width in ((palette.DARK, 3.5), (palette.MASK, 2)):
                for rim in rims if request.settings.mask_mode == "hard" else ():
                    pens.draw_lines(rim, color, width * self.display.size)

    def _draw_density(self, request: Request) -> None:
        if (weights := self._painted(DensityBrush, self.session.density)) is not None:
            steps = (weights - DensityBrush.blank) / (2 * DENSITY_STEP)
            self._draw_tint("finer", request, palette.FINER, steps.clip(0, 1))
            self._draw_tint("coarser", request, palette.COARSER, (-steps).clip(0, 1))

    def _painted(self, kind: type[Brush], weights: Floats | None) -> Floats | None:
        """The stored weights, with the strokes that are not stored yet."""
        request = self.session.request
        for brush in self.session.wet:
            if isinstance(brush, kind) and request and len(brush.cover) == len(request.shape.positions):
                weights = brush.painted(np.full_like(brush.cover, kind.blank) if weights is None else weights)
        return weights

    def _draw_tint(self, name: str, request: Request, color: palette.Color, strengths: Floats) -> Tint:
        tint = self._cached(name, request.shape, lambda: Tint(canvas_of(request.shape), color))
        tint.update(strengths)
        for fill in tint.fills.values():
            pens.draw_fill(fill)
        return tint


def _active_tool() -> str:
    context: Any = bpy.context
    tool = context.workspace and context.workspace.tools.from_space_view3d_mode(context.mode)
    return tool.idname if tool else ""
