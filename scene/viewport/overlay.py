"""Draw fields, masks, guides and poles in the viewport."""

from collections.abc import Callable
from typing import Any

import bpy
import gpu
import numpy as np
from mathutils import Matrix, Vector

from ...core.support.arrays import Floats, Ints, norm
from ..data import palette
from ..data.controls.request import Request
from ..data.mesh.shape import mirror_images
from ..data.outputs.links import is_result
from ..work.session import Session, all_sessions
from . import charts, marks, pens

# Lines are drawn this much nearer the eye than the surface, as a share of the object's size.
LIFT = 0.003
POLE_PIXELS = 8.0
MOST_MARKERS = 3000
TROUBLE_KINDS = ("mask", "pins")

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
                    _Painter(scene.fieldlift, eye, session, obj, Matrix.Diagonal((*signs, 1))).draw()
    finally:
        gpu.state.depth_test_set("NONE")
        gpu.state.blend_set("NONE")


class _Painter:
    """Draws one object, or one mirror image of it, in the present viewport."""

    def __init__(self, display: Any, eye: Any, session: Session, obj: Any, mirror: Matrix) -> None:
        self.session, self.obj, self.display = session, obj, display
        self.eye = eye
        self.to_view = self.eye.view_matrix @ obj.matrix_world @ mirror
        # A coarse mesh bends away from lines that cross its faces, so they need more room.
        coarseness = 0.1 / max(len(obj.data.polygons), 100) ** 0.5
        self.lift = max(LIFT, coarseness) * obj.dimensions.length
        self.is_painting = obj.mode == "WEIGHT_PAINT"

    def draw(self) -> None:
        session, display, size = self.session, self.display, self.display.size
        request, view = session.request, session.view
        picture = bpy.data.objects.get(session.picture_name)
        if picture is not None and picture.visible_get():
            return
        self._lift(1)
        if request is not None and display.show_mask:
            self._draw_mask(request)
        if view is not None and view.drawing is not None:
            drawing = view.drawing
            lines = self._cached("lines", drawing, lambda: pens.line_batch(drawing.lines))
            if self.is_painting:
                pens.draw_lines(lines, palette.DARK, 2.0 * size, 0.35)
                pens.draw_lines(lines, palette.LIGHT, 0.4 * size, 0.85)
            else:
                pens.draw_lines(lines, palette.DARK, 0.8 * size, 0.85)
            self._draw_cased("borders", drawing, lambda: drawing.separatrices, palette.SEPARATRIX, 2)
        self._lift(2.5)
        if request is not None and display.show_guides:
            self._draw_cased("guides", request, lambda: marks.guide_segments(request), palette.GUIDE, 3.5)
        if (sketch := session.sketch) is not None:
            self._draw_cased("sketch", sketch, lambda: marks.segments_of(sketch), palette.GUIDE, 3.5)
        gpu.matrix.load_identity()
        self._draw_markers()

    def _lift(self, times: float) -> None:
        """Draw from here on nearer the eye, at the same place on screen, so that nothing flickers."""
        lift = times * self.lift
        if self.eye.is_perspective:
            middle = self.to_view @ Vector(np.mean(self.obj.bound_box, axis=0))
            nearer = Matrix.Scale(1 - lift / max(middle.length, 20 * lift, 1e-30), 4)
        else:
            nearer = Matrix.Translation((0, 0, lift))
        gpu.matrix.load_matrix(nearer @ self.to_view)

    def _cached(self, name: str, source: Any, make: Callable[[], Any]) -> Any:
        graphics = self.session.graphics
        if name not in graphics or graphics[name][0] is not source:
            graphics[name] = source, make()
        return graphics[name][1]

    def _draw_cased(
        self, name: str, source: Any, segments: Callable[[], Floats], color: palette.Color, width: float
    ) -> None:
        """A dark casing makes a line stand out on any colour."""
        batch = self._cached(name, source, lambda: pens.line_batch(segments()))
        pens.draw_lines(batch, palette.DARK, (width + 2) * self.display.size, 0.8)
        pens.draw_lines(batch, color, width * self.display.size)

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
        if view is not None and self.display.show_poles:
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

    def _draw_shapes(
        self, positions: Floats, vertices: Ints, outline: Floats, color: palette.Color, filled: bool = True
    ) -> None:
        """A shape that faces the eye at each vertex, of one size on screen."""
        vertices = vertices[vertices < len(positions)][:: 1 + len(vertices) // MOST_MARKERS]
        if len(vertices) == 0:
            return
        to_view, size = np.array(self.to_view), self.display.size
        middles = positions[vertices] @ to_view[:3, :3].T + to_view[:3, 3]
        pixel = 2 * pens.pixel_size() / (self.eye.window_matrix[1][1] * pens.viewport_size()[1])
        depths = -middles[:, 2] if self.eye.is_perspective else np.ones(len(middles))
        radii = POLE_PIXELS * size * pixel * depths
        lifts = np.minimum(1.3 * radii * np.abs(outline).max(), 12 * self.lift) + self.lift
        if self.eye.is_perspective:
            shares = 1 - lifts / np.maximum(norm(middles), 2 * lifts)
            middles, radii = middles * shares[:, None], radii * shares
        else:
            middles[:, 2] += lifts
        rims = middles[:, None] + radii[:, None, None] * np.pad(outline, ((0, 0), (0, 1)))
        sides = np.stack([rims, np.roll(rims, -1, axis=1)], axis=2)
        lines = pens.line_batch(sides.reshape(-1, 2, 3))
        if filled:
            tips = np.broadcast_to(middles[:, None, None], (*rims.shape[:2], 1, 3))
            pens.draw_lines(lines, palette.LIGHT, 4.5 * size, 0.9)
            pens.draw_fill(pens.fill_batch(np.concatenate([sides, tips], axis=2).reshape(-1, 3, 3), color))
            pens.draw_lines(lines, palette.DARK, 1.6 * size)
        else:
            pens.draw_lines(lines, palette.DARK, 4.5 * size)
            pens.draw_lines(lines, color, 2.2 * size)
