"""The geometry of what the artist asked for: the mask's tint and outline, and the guides."""

import numpy as np

from ..core.arrays import Floats
from .request import Request

HARD_LEVEL = 0.5


def mask_triangles(request: Request) -> tuple[Floats, Floats]:
    """The corners (n, 3, 3) and weights (n, 3) of the triangles that the mask touches."""
    weights, polygons = request.keywords["mask"], request.shape.polygons
    if weights is None or len(polygons) == 0:
        return np.zeros((0, 3, 3), np.float32), np.zeros((0, 3), np.float32)
    touched = np.flatnonzero(np.logical_or.reduceat((weights > 0)[polygons.corners], polygons.starts))
    counts = polygons.sizes[touched] - 2
    firsts = np.repeat(polygons.starts[touched], counts)
    seconds = firsts + 1 + np.arange(len(firsts)) - np.repeat(np.cumsum(counts) - counts, counts)
    vertices = polygons.corners[np.column_stack([firsts, seconds, seconds + 1])]
    return request.shape.positions[vertices], weights[vertices]


def mask_outline(corners: Floats, weights: Floats) -> Floats:
    """The segments (n, 2, 3) along which the weight crosses the level of a hard mask."""
    inside = weights >= HARD_LEVEL
    rows, first = np.nonzero(inside != np.roll(inside, -1, axis=1))
    second = (first + 1) % 3
    shares = (HARD_LEVEL - weights[rows, first]) / (weights[rows, second] - weights[rows, first])
    points = corners[rows, first] + shares[:, None] * (corners[rows, second] - corners[rows, first])
    return points.reshape(-1, 2, 3)


def guide_segments(request: Request) -> Floats:
    strokes = [request.shape.local(guide.points) for guide in request.keywords["guides"]]
    return np.concatenate([np.zeros((0, 2, 3)), *map(segments_of, strokes)])


def segments_of(points: Floats) -> Floats:
    return np.stack([points[:-1], points[1:]], axis=1)
