"""Draw fields, previewed quads, the artist's controls and the marks on results in the viewport."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix

from ...core.support.arrays import Floats, Ints
from ...core.support.errors import FieldliftError
from ..data import palette
from ..data.mesh.shape import Shape, mirror_images
from ..data.outputs.links import find_source, is_result
from ..data.retouch.placement import to_source
from ..work import reviews
from ..work.session import all_sessions, find_session
from . import charts, pens
from .controls import ControlPainter
from .painter import Painter

TROUBLE_KINDS = ("mask", "pins")
# Previewed quads are drawn nearer the eye by so many times their worst distance, and at most so many quads.
COVER, MOST_COVER = 2.0, 3.0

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
            # Quads inherit a mask and guides, but those that count are their source's.
            if is_result(obj) and session.view is None and not session.wet:
                continue
            for mirror in _mirrors(obj) if obj.fieldlift.show_overlay else ():
                _FieldPainter(scene.fieldlift, eye, session, obj, mirror).draw()
        for obj, marks in reviews.current():
            if obj.visible_get(viewport=viewport):
                _draw_result(scene.fieldlift, eye, obj, marks)
    finally:
        gpu.state.depth_mask_set(False)
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


def _mirrors(obj: Any) -> Iterator[Matrix]:
    """One for each copy that Mirror modifiers show."""
    for signs in mirror_images(obj):
        with gpu.matrix.push_pop():  # type: ignore
            yield Matrix.Diagonal((*signs, 1))


def _draw_result(display: Any, eye: Any, obj: Any, marks: reviews.Marks) -> None:
    """In other modes it is being modelled, and only its locks are shown."""
    is_steered = obj.mode in ("OBJECT", "WEIGHT_PAINT")
    source = find_source(obj) if is_steered and obj == bpy.context.object else None
    session = find_session(source) if source and source.fieldlift.show_overlay else None
    for mirror in _mirrors(obj):
        painter, controls = Painter(display, eye, marks.graphics, obj, mirror), None
        if marks.locked is not None and display.show_locks and obj.mode != "SCULPT":
            painter.draw_tinted("locked", marks.locked, palette.LOCKED, 0.4)
        if marks.flash is not None and is_steered:
            painter.draw_flash(marks.flash)
        if session is not None and session.request is not None:
            placement = _placement(obj, source, session.request.shape, marks)
            controls = ControlPainter(display, eye, session, obj, mirror @ placement)
            controls.draw_lines(source, is_on_quads=True)
        if marks.review is not None and display.show_review and obj.mode == "OBJECT":
            painter.draw_review(marks.review, has_poles=session is None or not session.drag)
        if controls is not None:
            controls.draw_markers(source)


def _placement(obj: Any, source: Any, shape: Shape, marks: reviews.Marks) -> Matrix:
    """From the source's space to its result's. Finding it is too slow for every frame."""
    key = obj.matrix_world.copy(), source.matrix_world.copy(), shape.signature
    if marks.graphics.get("placement", (None,))[0] != key:
        marks.graphics["placement"] = key, Matrix.Identity(4)
        # An object with no size shows nothing anyway.
        with suppress(FieldliftError):
            marks.graphics["placement"] = key, Matrix(to_source(obj, source, shape).tolist()).inverted_safe()
    return marks.graphics["placement"][1]


class _FieldPainter(ControlPainter):
    """Draws what a session holds on its own object."""

    def draw(self) -> None:
        session, display = self.session, self.display
        view, made, grid = session.view, session.preview.shown, session.preview.grid
        picture = bpy.data.objects.get(session.picture_name)
        if picture is not None and picture.visible_get():
            return
        if made is not None:
            # They must hide the source even where they have lost a part of its shape.
            facets, scale = made.review.facets, max(map(abs, self.obj.matrix_world.to_scale()))
            self.floor = min(COVER * made.figures.worst_distance, MOST_COVER) * facets.size * scale
            self.draw_surface("quads", facets, palette.QUADS, 0)
            if session.preview.flash is not None:
                self.draw_flash(session.preview.flash)
        elif grid is not None:
            self._draw_flow(grid, 0.6)
        elif view is not None and view.drawing is not None:
            drawing = view.drawing
            self._draw_flow(drawing.lines, 0.85)
            self._draw_cased("borders", drawing, lambda: drawing.separatrices, palette.SEPARATRIX, 2)
        self.draw_lines(self.obj, is_on_quads=made is not None)
        if made is None:
            self._draw_field_poles()
        elif display.show_review:
            self.draw_review(made.review, has_poles=display.show_poles and not session.drag)
        self.draw_markers(self.obj)
        if session.request is not None:
            cross = np.array([(-1, -1), (1, 1), (0, 0), (1, -1), (-1, 1), (0, 0)])
            places = _at(session.request.shape.positions, self._troubled())
            self._draw_shapes(places, 0.9 * cross, palette.TROUBLE, filled=False)

    def _draw_flow(self, segments: Floats, opacity: float) -> None:
        lines, size = self._cached("lines", segments, lambda: pens.line_batch(segments)), self.display.size
        self._lift(1)
        if self.obj.mode == "WEIGHT_PAINT":
            pens.draw_lines(lines, palette.DARK, 2.0 * size, 0.35)
            pens.draw_lines(lines, palette.LIGHT, 0.4 * size, opacity)
        else:
            pens.draw_lines(lines, palette.DARK, 0.8 * size, opacity)

    def _draw_field_poles(self) -> None:
        if (view := self.session.view) is not None and self.display.show_poles:
            field, positions = view.field, view.request.shape.positions
            for index in np.unique(field.singular_indices):
                poles = field.singular_vertices[field.singular_indices == index]
                outline = palette.pole_outline(index, field.degree)
                self._draw_shapes(_at(positions, poles), outline, palette.pole_color(index))

    def _troubled(self) -> Ints:
        session = self.session
        made, summary, error = session.preview.shown, session.summary, session.error
        notices = made.quads.notices if made else summary.notices if summary else ()
        places = [one.vertices for one in notices if one.kind in TROUBLE_KINDS]
        if not session.is_previewing and session.is_out_of_date and made is None:
            places = []
        places += [error.vertices] if error else []
        return np.concatenate([np.zeros(0, np.int64), *places]).astype(np.int64)


def _at(positions: Floats, vertices: Ints) -> Floats:
    return positions[vertices[vertices < len(positions)]]
