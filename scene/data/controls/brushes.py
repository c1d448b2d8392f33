"""A stroke of the mask brush or the density brush."""

from typing import Any

import numpy as np

from ....core.support.arrays import Floats
from ..mesh.canvas import Canvas
from ..mesh.weights import read_weights, write_weights
from .mask import NEUTRAL_DENSITY, density_group, mask_group

# The brush fades out over this share of its radius, and has half its strength at the radius itself.
FEATHER = 0.4
# One stroke of density doubles the number of quads, or halves it.
DENSITY_STEP = 0.25


class Brush:
    """Dabs add to `cover`, which holds the stroke's strength at each vertex. Only `write` touches Blender."""

    # The weight of a vertex that was never painted.
    blank: float

    def __init__(self, canvas: Canvas, erase: bool) -> None:
        self.canvas, self.erase = canvas, erase
        self.cover = np.zeros(len(canvas.points), np.float32)
        # The group's weights before the stroke and now, once it has been written.
        self.before: Floats | None = None
        self.written = self.cover

    def group(self, obj: Any) -> Any:
        raise NotImplementedError

    def painted(self, weights: Floats) -> Floats:
        """These weights, after the stroke."""
        raise NotImplementedError

    def dab(self, points: Floats, radii: Floats) -> None:
        """Paint round points in the object's space."""
        if len(points) and len(self.cover):
            reached, distances = self.canvas.reach(
                self.canvas.shape.stretched(points), radii, 1 + FEATHER / 2
            )
            # Few distinct weights make few calls to Blender.
            cover = np.round(16 * np.clip(0.5 + (1 - distances) / FEATHER, 0, 1)) / 16
            self.cover[reached] = np.maximum(self.cover[reached], cover)

    def write(self, obj: Any) -> None:
        if self.before is None:
            self.before = self.written = read_weights(obj, self.group(obj))
        self._set(obj, self.painted(self.before))

    def take_back(self, obj: Any) -> None:
        if self.before is not None:
            self._set(obj, self.before)

    def _set(self, obj: Any, weights: Floats) -> None:
        changed, self.written = np.flatnonzero(weights != self.written), weights
        if len(changed):
            write_weights(obj, self.group(obj), changed, weights[changed])


class MaskBrush(Brush):
    blank = 0.0

    def group(self, obj: Any) -> Any:
        return mask_group(obj)

    def painted(self, weights: Floats) -> Floats:
        return np.minimum(weights, 1 - self.cover) if self.erase else np.maximum(weights, self.cover)


class DensityBrush(Brush):
    blank = NEUTRAL_DENSITY

    def group(self, obj: Any) -> Any:
        return density_group(obj)

    def painted(self, weights: Floats) -> Floats:
        return np.clip(weights + (-DENSITY_STEP if self.erase else DENSITY_STEP) * self.cover, 0, 1)
