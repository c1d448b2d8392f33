"""The geometry of what the artist asked for: the mask's tint and outline, and the guides."""

from typing import Any

import numpy as np

from ...core.solver.constraints import HARD_FROM
from ...core.support.arrays import Floats, across_rows
from ..data.controls.guides import active_guide, is_heeded
from ..data.controls.request import Request
from ..data.mesh.canvas import Canvas


def painted_triangles(canvas: Canvas, tile: int, weights: Floats) -> tuple[Floats, Floats]:
    """The corners (n, 3, 3) and weights (n, 3) of the triangles of a tile that have paint."""
    triangles = canvas.tiles[tile]
    triangles = triangles[across_rows(np.maximum, weights[triangles]) > 0]
    return canvas.shape.positions[triangles], weights[triangles]


def mask_outline(corners: Floats, weights: Floats) -> Floats:
    """The segments (n, 2, 3) along which the weight crosses the level of a hard mask."""
    inside = weights >= HARD_FROM
    rows, first = np.nonzero(inside != np.roll(inside, -1, axis=1))
    second = (first + 1) % 3
    shares = (HARD_FROM - weights[rows, first]) / (weights[rows, second] - weights[rows, first])
    points = corners[rows, first] + shares[:, None] * (corners[rows, second] - corners[rows, first])
    return points.reshape(-1, 2, 3)


def guide_segments(request: Request, exact: bool) -> Floats:
    guides = (guide for guide in request.settings.guides if guide.exact == exact)
    strokes = [request.shape.local(np.asarray(guide.points)) for guide in guides]
    return np.concatenate([np.zeros((0, 2, 3)), *map(segments_of, strokes)])


def active_segments(request: Request, obj: Any) -> Floats:
    """Of the selected guide, if the request has it."""
    settings, guide = obj.fieldlift, active_guide(obj)
    number = sum(map(is_heeded, settings.guides[: settings.active_guide]))
    if guide is None or not is_heeded(guide) or number >= request.own_guides:
        return np.zeros((0, 2, 3))
    return segments_of(request.shape.local(np.asarray(request.settings.guides[number].points)))


def segments_of(points: Floats) -> Floats:
    return np.stack([points[:-1], points[1:]], axis=1)
