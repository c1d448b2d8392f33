"""Merge the vertices that stand for one point, and leave out the triangles that then say nothing."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, connected_labels, norm, ordered_keys
from .report import Report


def weld_coincident(points: Floats, triangles: Ints, is_open: Bools, distance: float, report: Report) -> Ints:
    """Merge the ends of edges without length, and coincident vertices of open edges.

    Closed shells have no open edges, so those that merely touch stay apart.
    """
    tail, head = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    short = (norm(points.take(head, 0) - points.take(tail, 0)) < distance) & (tail != head)
    rim = np.unique(np.concatenate([tail[is_open], head[is_open]]))
    first, second = [tail[short]], [head[short]]
    if len(rim):
        # Exact copies are grouped by sorting, as a search tree is slow on them.
        order = rim[np.lexsort(points[rim].T)]
        same = (points[order[1:]] == points[order[:-1]]).all(1)
        distinct = order[np.r_[True, ~same]]
        near = distinct[cKDTree(points[distinct]).query_pairs(distance, output_type="ndarray")]
        first += [order[1:][same], near[:, 0]]
        second += [order[:-1][same], near[:, 1]]
    pairs = np.c_[np.concatenate(first), np.concatenate(second)]
    weld = merged(pairs, len(points))
    report.add("Coincident vertices, welded", int((weld != np.arange(len(weld))).sum()), pairs)
    return weld


def merged(pairs: Ints, count: int) -> Ints:
    """For each of `count` vertices, the lowest one that these pairs (n, 2) link it to."""
    if len(pairs) == 0:
        return np.arange(count)
    labels = connected_labels(pairs[:, 0], pairs[:, 1], count)
    return np.unique(labels, return_index=True)[1][labels]


def distinct_triangles(welded: Ints, triangles: Ints, report: Report) -> tuple[Ints, Ints]:
    """Leave out collapsed and doubled triangles. Returns those kept, and a kept one for each, or -1."""
    a, b, c = welded.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    middle = a + b + c - low - high
    collapsed = (middle == low) | (middle == high)
    order = np.lexsort((high, ordered_keys(low, middle, high.max() + 1)))
    is_new = np.r_[True, (np.diff(low[order]) | np.diff(middle[order]) | np.diff(high[order])) != 0]
    original = np.empty(len(welded), np.intp)
    original[order] = order[is_new][np.cumsum(is_new) - 1]
    doubled = (original != np.arange(len(welded))) & ~collapsed
    report.add("Collapsed triangles, left out", int(collapsed.sum()), triangles[collapsed])
    report.add("Doubled triangles, left out", int(doubled.sum()), triangles[doubled])
    kept = np.flatnonzero(~(collapsed | doubled))
    stand_in = (np.cumsum(~(collapsed | doubled)) - 1)[original]
    at_vertex = np.full(high.max() + 1, -1)
    at_vertex[welded[kept]] = np.arange(len(kept))[:, None]
    stand_in[collapsed] = at_vertex[welded[collapsed]].max(1)
    return kept, stand_in
