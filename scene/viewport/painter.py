"""Lines and markers just above an object's surface, and with them the marks on quads."""

from collections.abc import Callable
from typing import Any

import gpu
import numpy as np
from mathutils import Matrix, Vector

from ...core.support.arrays import Floats, Ints, norm
from ..data import palette
from ..work.reviews import Review
from . import pens

# Lines are drawn this much nearer the eye than the surface, as a share of the object's size.
LIFT = 0.003
POLE_PIXELS = 8.0
MOST_MARKERS = 3000
# Poles on quads are marked this much smaller, so that the edges round them show.
QUAD_POLE = 0.7


class Painter:
    """Draws on one object, or one mirror image of it, in the present viewport. `graphics` keeps batches."""

    def __init__(self, display: Any, eye: Any, graphics: dict[str, Any], obj: Any, mirror: Matrix) -> None:
        self.graphics, self.obj, self.display = graphics, obj, display
        self.eye = eye
        self.to_view = self.eye.view_matrix @ obj.matrix_world @ mirror
        # A coarse mesh bends away from lines that cross its faces, so they need more room.
        coarseness = 0.1 / max(len(obj.data.polygons), 100) ** 0.5
        self.lift = max(LIFT, coarseness) * obj.dimensions.length

    def draw_review(self, review: Review) -> None:
        self._lift(1)
        self._draw_wandering(review)
        gpu.matrix.load_identity()
        self._draw_quad_poles(review)

    def _draw_wandering(self, review: Review) -> None:
        colors = palette.WANDERING

        def batches() -> list[Any]:
            shades = review.wandering_ranks % len(colors)
            return [pens.line_batch(review.wandering[shades == shade]) for shade in range(len(colors))]

        for batch, color in zip(self._cached("wandering", review, batches), colors, strict=True):
            pens.draw_lines(batch, color, 1.6 * self.display.size, 0.7)

    def _draw_quad_poles(self, review: Review) -> None:
        for valence in np.unique(review.valences).tolist():
            poles, outline = np.flatnonzero(review.valences == valence), palette.pole_outline(4 - valence, 4)
            self._draw_shapes(review.pole_places, poles, QUAD_POLE * outline, palette.pole_color(4 - valence))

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
        graphics = self.graphics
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
