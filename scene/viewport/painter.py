"""Lines and markers just above an object's surface, and with them the marks on quads."""

from collections.abc import Callable
from typing import Any

import gpu
import numpy as np
from mathutils import Matrix, Vector

from ...core.support.arrays import Floats, norm, normalized
from ...core.support.cache import Memo
from ..data import palette
from ..work.facets import Facets, Flash
from ..work.reviews import Review
from . import pens

# Lines are drawn this much nearer the eye than the surface, as a share of the object's size.
LIFT = 0.003
POLE_PIXELS = 8.0
MOST_MARKERS = 3000
# Shading is kept for so many viewports and mirror images.
MOST_VIEWS = 4
# Poles on quads are marked this much smaller, so that the edges round them show.
QUAD_POLE = 0.7
# Shaded faces are lit from over the viewer's left shoulder, and keep this share of their colour in shadow.
LAMP, AMBIENT = normalized(np.array([-0.2, 0.35, 0.9])), 0.45


class Painter:
    """Draws on one object in the present viewport. `graphics` keeps batches.

    `placement` leads from the space of what is drawn to the object's, or to one mirror image of that.
    """

    def __init__(self, display: Any, eye: Any, graphics: dict[str, Any], obj: Any, placement: Matrix) -> None:
        self.graphics, self.obj, self.display = graphics, obj, display
        self.eye = eye
        self.to_view = self.eye.view_matrix @ obj.matrix_world @ placement
        # A coarse mesh bends away from lines that cross its faces, so they need more room.
        coarseness = 0.1 / max(len(obj.data.polygons), 100) ** 0.5
        self.lift = max(LIFT, coarseness) * obj.dimensions.length
        # All is drawn this much nearer still, once previewed quads cover the object.
        self.floor = 0.0

    def draw_review(self, review: Review, has_poles: bool = True) -> None:
        self._lift(1)
        self._draw_wandering(review)
        if has_poles:
            self._draw_quad_poles(review)

    def draw_tinted(self, name: str, facets: Facets, color: palette.Color, opacity: float) -> None:
        self._lift(0.5)
        pens.draw_fill(self._cached(name, facets, lambda: pens.fill_batch(facets.triangles, color, opacity)))
        self._lift(1)
        outline = self._cached(f"{name} outline", facets, lambda: pens.line_batch(facets.outline))
        pens.draw_lines(outline, color, 2 * self.display.size)

    def draw_flash(self, flash: Flash) -> None:
        self.draw_tinted("flash", flash.facets, palette.CHANGED, 0.3)

    def draw_surface(self, name: str, facets: Facets, color: palette.Color, lift: float) -> None:
        """Opaque faces with their edges. Each is shaded flat, which shows just the shape that they have."""
        to_normals = np.linalg.pinv(np.array(self.to_view)[:3, :3]).astype(np.float32)

        def shaded() -> Any:
            normals = normalized(facets.normals @ to_normals)
            light = AMBIENT + (1 - AMBIENT) * np.abs(normals @ LAMP)
            return pens.fill_batch(facets.triangles, light[:, None, None] * color)

        fills = self._cached(name, facets, lambda: Memo(MOST_VIEWS))
        self._lift(lift)
        gpu.state.depth_mask_set(True)
        pens.draw_fill(fills.get(to_normals.tobytes(), shaded))
        gpu.state.depth_mask_set(False)
        self._lift(lift + 0.5)
        edges = self._cached(f"{name} edges", facets, lambda: pens.line_batch(facets.edges))
        pens.draw_lines(edges, palette.DARK, 0.8 * self.display.size)

    def _draw_wandering(self, review: Review) -> None:
        colors = palette.WANDERING

        def batches() -> list[Any]:
            shades = review.wandering_ranks % len(colors)
            return [pens.line_batch(review.wandering[shades == shade]) for shade in range(len(colors))]

        for batch, color in zip(self._cached("wandering", review, batches), colors, strict=True):
            pens.draw_lines(batch, color, 1.6 * self.display.size, 0.7)

    def _draw_quad_poles(self, review: Review) -> None:
        for valence in np.unique(review.valences).tolist():
            places, outline = (
                review.pole_places[review.valences == valence],
                palette.pole_outline(4 - valence, 4),
            )
            self._draw_shapes(places, QUAD_POLE * outline, palette.pole_color(4 - valence))

    def _lift(self, times: float, image: Floats | None = None) -> None:
        """Draw from here on nearer the eye, at the same place on screen, so that nothing flickers."""
        lift = self.floor + times * self.lift
        if self.eye.is_perspective:
            middle = (
                self.eye.view_matrix @ self.obj.matrix_world @ Vector(np.mean(self.obj.bound_box, axis=0))
            )
            nearer = Matrix.Scale(1 - lift / max(middle.length, 4 * lift, 1e-30), 4)
        else:
            nearer = Matrix.Translation((0, 0, lift))
        to_view = self.to_view if image is None else self.to_view @ Matrix(image.tolist())
        gpu.matrix.load_matrix(nearer @ to_view)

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
        self, places: Floats, outline: Floats, color: palette.Color, filled: bool = True
    ) -> None:
        """A shape that faces the eye at each place, of one size on screen."""
        if len(places) == 0:
            return
        gpu.matrix.load_identity()
        to_view, size = np.array(self.to_view), self.display.size
        middles = places[:: 1 + len(places) // MOST_MARKERS] @ to_view[:3, :3].T + to_view[:3, 3]
        pixel = 2 * pens.pixel_size() / (self.eye.window_matrix[1][1] * pens.viewport_size()[1])
        depths = -middles[:, 2] if self.eye.is_perspective else np.ones(len(middles))
        radii = POLE_PIXELS * size * pixel * depths
        lifts = np.minimum(1.3 * radii * np.abs(outline).max(), 12 * self.lift) + self.lift + self.floor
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
