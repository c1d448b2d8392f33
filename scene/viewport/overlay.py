"""Draw fields, masks, guides, poles and quads in the viewport."""

from functools import partial
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...core.support.arrays import Floats, Ints
from ..data import palette
from ..data.controls.request import Request
from ..data.mesh.shape import mirror_images
from ..data.outputs.links import is_result
from ..work import reviews
from ..work.session import Session, all_sessions
from . import charts, marks, pens
from .painter import Painter

TROUBLE_KINDS = ("mask", "pins")
# The colour and the width of soft and of exact guides.
GUIDE_PENS = {False: (palette.GUIDE, 3.5), True: (palette.EXACT, 4.5)}

_handles: list[Any] = []


def register() -> None:
    add = bpy.types.SpaceView3D.draw_handler_add
    _handles[:] = add(_draw, (), "WINDOW", "POST_VIEW"), add(charts.draw, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")


def _draw() -> None:
    context: Any = bpy.context
    if context.space_data.overlay.show_overlays:
        draw_all(context.scene, context.region_data, context.space_data)


def draw_all(scene: Any, eye: Any, viewport: Any) -> None:
    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    gpu.state.depth_mask_set(False)
    try:
        for session in all_sessions():
            obj = session.find_object()
            if obj is None or not obj.visible_get(viewport=viewport):
                continue
            # Quads inherit the mask and guides, but their panel has no switch to hide those.
            if is_result(obj) and session.view is None:
                continue
            for signs in mirror_images(obj) if obj.fieldlift.show_overlay else ():
                with gpu.matrix.push_pop():  # type: ignore
                    _FieldPainter(scene.fieldlift, eye, session, obj, Matrix.Diagonal((*signs, 1))).draw()
        for obj, review, graphics in reviews.current() if scene.fieldlift.show_review else ():
            for signs in mirror_images(obj) if obj.visible_get(viewport=viewport) else ():
                with gpu.matrix.push_pop():  # type: ignore
                    Painter(scene.fieldlift, eye, graphics, obj, Matrix.Diagonal((*signs, 1))).draw_review(
                        review
                    )
    finally:
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


class _FieldPainter(Painter):
    """Draws what a session holds."""

    def __init__(self, display: Any, eye: Any, session: Session, obj: Any, mirror: Matrix) -> None:
        super().__init__(display, eye, session.graphics, obj, mirror)
        self.session, self.is_painting = session, obj.mode == "WEIGHT_PAINT"

    def draw(self) -> None:
        session, display = self.session, self.display
        request, view, made, grid = session.request, session.view, session.preview.made, session.preview.grid
        picture = bpy.data.objects.get(session.picture_name)
        if picture is not None and picture.visible_get():
            return
        self._lift(1)
        if request is not None and display.show_mask:
            self._draw_mask(request)
        if made is not None:
            # The quads' edges are chords, which run under the surface where it bulges.
            self.lift = max(self.lift, made.depth * max(map(abs, self.obj.matrix_world.to_scale())))
            self._lift(1)
            if display.show_review:
                self._draw_wandering(made.review)
            self._draw_flow(made.edges, 1.0)
        elif grid is not None:
            self._draw_flow(grid, 0.6)
        elif view is not None and view.drawing is not None:
            drawing = view.drawing
            self._draw_flow(drawing.lines, 0.85)
            self._draw_cased("borders", drawing, lambda: drawing.separatrices, palette.SEPARATRIX, 2)
        self._lift(2.5)
        if request is not None and display.show_guides:
            self._draw_guides(request)
        if (sketch := session.sketch) is not None:
            points = np.asarray(sketch.points)
            self._draw_cased("sketch", sketch, lambda: marks.segments_of(points), *GUIDE_PENS[sketch.exact])
        gpu.matrix.load_identity()
        self._draw_markers()

    def _draw_flow(self, segments: Floats, opacity: float) -> None:
        lines, size = self._cached("lines", segments, lambda: pens.line_batch(segments)), self.display.size
        if self.is_painting:
            pens.draw_lines(lines, palette.DARK, 2.0 * size, 0.35)
            pens.draw_lines(lines, palette.LIGHT, 0.4 * size, opacity)
        else:
            pens.draw_lines(lines, palette.DARK, 0.8 * size, opacity)

    def _draw_guides(self, request: Request) -> None:
        active = pens.line_batch(marks.active_segments(request, self.obj))
        pens.draw_lines(active, palette.LIGHT, 9 * self.display.size, 0.9)
        for exact, pen in GUIDE_PENS.items():
            self._draw_cased(f"guides {exact}", request, partial(marks.guide_segments, request, exact), *pen)

    def _draw_mask(self, request: Request) -> None:
        corners, weights = self._cached("mask", request, lambda: marks.mask_triangles(request))
        group = self.obj.vertex_groups.active
        if not (self.is_painting and group is not None and group.name == self.obj.fieldlift.mask_group):
            tint = self._cached(
                "tint", request, lambda: pens.fill_batch(corners, palette.MASK, 0.6 * weights)
            )
            pens.draw_fill(tint)
        if request.settings.mask_mode == "hard":
            self._draw_cased("rim", request, lambda: marks.mask_outline(corners, weights), palette.MASK, 2.5)

    def _draw_markers(self) -> None:
        request, view = self.session.request, self.session.view
        if (made := self.session.preview.made) is not None:
            if self.display.show_poles and self.display.show_review:
                self._draw_quad_poles(made.review)
        elif view is not None and self.display.show_poles:
            field, positions = view.field, view.request.shape.positions
            for index in np.unique(field.singular_indices):
                poles = field.singular_vertices[field.singular_indices == index]
                outline = palette.pole_outline(index, field.degree)
                self._draw_shapes(positions, poles, outline, palette.pole_color(index))
        if request is None:
            return
        positions = request.shape.positions
        pins = np.array(list(request.settings.pins or ()), np.int64)
        self._draw_shapes(positions, pins, 1.75 * palette.polygon(20), palette.LIGHT, filled=False)
        cross = np.array([(-1, -1), (1, 1), (0, 0), (1, -1), (-1, 1), (0, 0)])
        self._draw_shapes(positions, self._troubled(), 0.9 * cross, palette.TROUBLE, filled=False)

    def _troubled(self) -> Ints:
        summary, error = self.session.summary, self.session.error
        places = [one.vertices for one in (summary.notices if summary else ()) if one.kind in TROUBLE_KINDS]
        if not self.session.is_previewing and self.session.is_out_of_date:
            places = []
        return np.concatenate([np.zeros(0, np.int64), *places, *([error.vertices] if error else [])]).astype(
            np.int64
        )
