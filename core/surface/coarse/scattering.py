"""Evenly spread vertices, found by one sort and without a search over the mesh."""

import numpy as np

from ...support.arrays import Floats, Ints, argmin_by, norm, sum_by
from .cells import Cells

# The bits of each coordinate that order the points.
BITS = 18
# A run that straddles a leap of the curve is cut where a step is longer than this many spacings.
LEAP = 2.0


def scattered(cells: Cells, spacings: Floats) -> Ints:
    """About one vertex for each square of the spacing, and for each spacing along the lines.

    The vertices are put in the order of a curve that fills space, and each run of them gives its middle.
    """
    mesh = cells.mesh
    shares = np.where(cells.on_line, cells.line_lengths / spacings, mesh.vertex_areas / spacings**2)
    order = np.argsort(
        curve_positions(mesh.vertices) + (cells.on_line.astype(np.int64) << 3 * BITS), kind="stable"
    )
    points, shares = mesh.vertices.take(order, 0), np.minimum(shares[order], 1)
    is_first = np.diff(np.floor(np.cumsum(shares)), prepend=-1) > 0
    is_first[1:] |= norm(np.diff(points, axis=0)) > LEAP * spacings[order[1:]]
    runs, count = np.cumsum(is_first) - 1, int(is_first.sum())
    middles = sum_by(runs, points, count) / np.bincount(runs)[:, None]
    return order[argmin_by(runs, norm(points - middles.take(runs, 0)).astype(np.float32), count)]


def curve_positions(points: Floats) -> Ints:
    """Each point's place along Morton's curve, which interleaves the bits of its coordinates."""
    low = points.min()
    whole = ((points.T - low) * ((2**BITS - 1) / (points.max() - low))).astype(np.int64)
    half = BITS // 2
    numbers = np.arange(2**half, dtype=np.int64)
    spread = np.sum([(numbers >> bit & 1) << 3 * bit for bit in range(half)], 0)
    x, y, z = spread[whole & 2**half - 1] | spread[whole >> half] << 3 * half
    return x | y << 1 | z << 2
