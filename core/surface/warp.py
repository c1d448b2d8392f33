"""A smooth bending of space, held on a regular grid."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage, sparse

from ..support.arrays import Floats, norm

CORNERS = np.array(list(product((0, 1), repeat=3)), np.int64)
UNDOING_STEPS = 12


@dataclass(frozen=True, eq=False)
class Warp:
    """Node (i, j, k) lies at `origin + step * (i, j, k)` along the rows of `axes`, and moves by `shifts`."""

    axes: Floats
    origin: Floats
    step: float
    shifts: Floats

    @classmethod
    def round(cls, points: Floats, axes: Floats, step: float) -> Warp:
        """One that covers these points and moves nothing."""
        local = points @ axes.T
        counts = np.ceil(np.ptp(local, axis=0) / step + 0.25).astype(np.int64) + 1
        origin = (local.min(0) + local.max(0) - step * (counts - 1)) / 2
        return cls(axes, origin, step, np.zeros((*counts, 3)))

    def refined(self) -> Warp:
        """The same bending, on a grid of half the step."""
        shifts = self.shifts
        for axis in range(3):
            halves = np.arange(2 * shifts.shape[axis] - 1)
            shifts = (shifts.take(halves // 2, axis) + shifts.take((halves + 1) // 2, axis)) / 2
        return Warp(self.axes, self.origin, self.step / 2, shifts)

    def weights(self, points: Floats) -> sparse.csr_matrix:
        """The (points, nodes) matrix that blends the corners of each point's cell."""
        counts = np.array(self.shifts.shape[:3], np.int64)
        places = np.clip(self._places(points).T, 0, counts - 1.000001)
        cells, strides = places.astype(np.int64), np.array([counts[1] * counts[2], counts[2], 1], np.int64)
        x, y, z = (np.c_[1 - shares, shares] for shares in (places - cells).T)
        values = x[:, :, None, None] * y[:, None, :, None] * z[:, None, None]
        nodes = (cells @ strides)[:, None] + CORNERS @ strides
        starts = np.arange(0, nodes.size + 1, 8)
        return sparse.csr_matrix((values.ravel(), nodes.ravel(), starts), (len(points), counts.prod()))

    def applied(self, points: Floats) -> Floats:
        places = self._places(points.reshape(-1, 3))
        shifts = [
            ndimage.map_coordinates(self.shifts[..., axis], places, order=1, mode="nearest")
            for axis in range(3)
        ]
        return points + np.stack(shifts, 1).reshape(points.shape)

    def undone(self, points: Floats) -> Floats:
        """The points that are bent to these, or as nearly as can be found where space is crushed."""
        wanted = points.reshape(-1, 3)
        found, going = wanted.copy(), np.arange(len(wanted))
        for number in range(UNDOING_STEPS):
            misses = wanted[going] - self.applied(found[going])
            # Whole steps are quickest, and shorter ones settle where the bend is tight.
            found[going] += misses if number < 3 else 0.6 * misses
            going = going[norm(misses) > 0.01 * self.step]
        return found.reshape(points.shape)

    def _places(self, points: Floats) -> Floats:
        return (self.axes @ points.T - self.origin[:, None]) / self.step
