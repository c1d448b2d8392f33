"""The ring that a plane cuts round one limb of a mesh."""

import numpy as np

from ....core.support.arrays import Floats, connected_labels, norm, normalized
from ....core.support.errors import FieldliftError
from ....core.surface.repair.polygons import Polygons
from ..mesh.anchors import fan_triangles
from .strokes import arc_lengths, chains_of, feet, moved_like

MOST_POINTS = 200
# As a share of the ring's length: points that are closer than this are one.
LEAST_STEP = 1e-4


def cut_ring(positions: Floats, polygons: Polygons, point: Floats, normal: Floats) -> Floats:
    """The connected cross-section nearest to `point`. It is closed, unless it runs into an open border."""
    if not (np.isfinite([point, normal]).all() and normal.any()):
        raise FieldliftError("A ring needs a finite point, and a normal that is not zero.")
    segments = _cuts(positions, polygons, point, normalized(normal))
    # Joining by place carries the ring over seams at which the mesh is split.
    places, links = np.unique(segments.reshape(-1, 3), axis=0, return_inverse=True)
    links = np.unique(np.sort(links.reshape(-1, 2), axis=1), axis=0)
    links = links[links[:, 0] != links[:, 1]]
    if len(links) == 0:
        raise FieldliftError("The ring's plane does not cut the mesh. Draw it across a limb.")
    pieces = connected_labels(links[:, 0], links[:, 1], len(places))[links[:, 0]]
    nearest = norm(feet(places[links.ravel()], point)[::2] - point).argmin()
    strokes = [places[chain] for chain in chains_of(links[pieces == pieces[nearest]], places)]
    return _thinned(min(strokes, key=lambda stroke: norm(feet(stroke, point) - point).min()))


def _cuts(positions: Floats, polygons: Polygons, point: Floats, normal: Floats) -> Floats:
    """The segments (n, 2, 3) in which the plane meets the faces."""
    if len(polygons) == 0:
        return np.zeros((0, 2, 3))
    heights = ((positions - point) * normal).sum(axis=1)
    is_above = heights > 0
    above = np.add.reduceat(is_above[polygons.corners], polygons.starts, dtype=np.int64)
    is_cut = (above > 0) & (above < polygons.sizes)
    tails = fan_triangles(Polygons(polygons.corners[is_cut[polygons.corner_faces]], polygons.sizes[is_cut]))
    heads = np.roll(tails, -1, axis=1)
    crosses = is_above[tails] != is_above[heads]
    # Always from below, so that both faces of an edge get the very same point.
    low, high = (np.where(is_above[tails], *ends)[crosses] for ends in ((heads, tails), (tails, heads)))
    shares = heights[low] / (heights[low] - heights[high])
    segments = (positions[low] + shares[:, None] * (positions[high] - positions[low])).reshape(-1, 2, 3)
    return segments[np.isfinite(segments).all(axis=(1, 2))]


def _thinned(stroke: Floats) -> Floats:
    arcs = arc_lengths(stroke)
    stations = np.r_[arcs[:-1][np.diff(arcs) > LEAST_STEP * arcs[-1]], arcs[-1]]
    if len(stations) > MOST_POINTS:
        stations = np.linspace(0, arcs[-1], MOST_POINTS)
    return moved_like(stroke, np.column_stack([np.interp(stations, arcs, column) for column in stroke.T]))
