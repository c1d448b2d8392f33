"""Painted weights as a tint on the surface. A stroke redraws only the tiles that it touches."""

from typing import Any

import numpy as np

from ...core.solver.constraints import HARD_FROM
from ...core.support.arrays import Floats
from ..data import palette
from ..data.mesh.canvas import Canvas
from . import marks, pens

OPACITY = 0.55


class Tint:
    """`fills` holds a batch for each tile that has paint, and `rims` one for its outline at half strength."""

    def __init__(self, canvas: Canvas, color: palette.Color) -> None:
        self.canvas, self.color = canvas, color
        self.fills: dict[int, Any] = {}
        self.rims: dict[int, Any] = {}
        self._strengths = np.zeros(len(canvas.points), np.float32)

    def update(self, strengths: Floats) -> None:
        changed, self._strengths = np.flatnonzero(strengths != self._strengths), strengths
        for number in self.canvas.tiles_at(changed).tolist():
            corners, weights = marks.painted_triangles(self.canvas, number, strengths)
            self.fills.pop(number, None)
            self.rims.pop(number, None)
            if len(corners):
                self.fills[number] = pens.fill_batch(corners, self.color, OPACITY * weights)
            if len(corners) and weights.min() < HARD_FROM <= weights.max():
                self.rims[number] = pens.line_batch(marks.mask_outline(corners, weights))
