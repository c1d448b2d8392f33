"""Where the triangles lie in the input's own, once Clean Up has cut some of those at T-junctions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats, Ints


class Pieces(NamedTuple):
    """For each corner of each triangle: its input vertex (F, 3), and its `weights` (F, 3, 3) in the whole."""

    vertices: Ints
    weights: Floats

    def reordered(self, rows: Ints, order: Ints) -> Pieces:
        """These triangles, with the corners of each and of its whole taken in `order` (n, 3)."""
        weights = self.weights[rows[:, None, None], order[:, :, None], order[:, None]]
        return Pieces(np.take_along_axis(self.vertices[rows], order, 1), weights)
