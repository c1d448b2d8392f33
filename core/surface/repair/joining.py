"""Decide which faces meet across each edge, and which way each sheet of them faces."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    connected_labels,
    cross,
    dot,
    frames_across,
    norm,
    normalized,
    ordered_keys,
    pair_keys,
    ragged,
    sum_by,
    wrap,
)
from ..mesh import corner_fans, following, pair_equal_keys, preceding
from .report import Report

# Each round parts about half of the edges that are still doubled.
PARTING_ROUNDS = 40
# In radians: more than the rounding of an STL file tilts a face.
LEAN = 1e-3


def area_vectors(points: Floats, triangles: Ints) -> Floats:
    a, b, c = (points.take(corner, 0) for corner in triangles.T)
    return cross(b - a, c - a) / 2


def pair_edges(triangles: Ints, vertex_count: int) -> tuple[Ints, Ints]:
    return pair_equal_keys(pair_keys(triangles.ravel(), triangles[:, [1, 2, 0]].ravel(), vertex_count))


def _sheets(twin: Ints) -> Ints:
    joined = np.flatnonzero(twin > np.arange(len(twin)))
    return connected_labels(joined // 3, twin[joined] // 3, len(twin) // 3)


def join_crowded_edges(points: Floats, triangles: Ints, twin: Ints, counts: Ints) -> None:
    """Pair the faces on edges that have more than two, in `twin`. At most one on each edge is left open."""
    crowded, corners = np.flatnonzero(counts > 2), triangles.ravel()
    if len(crowded) == 0:
        return
    keys = pair_keys(corners[crowded], corners[following(crowded)], len(points))
    edges, sheets = np.unique(keys, return_inverse=True)[1], _sheets(twin)
    # Two faces of one sheet belong together, so that a fin leaves no slit.
    partner = pair_equal_keys(ordered_keys(edges, sheets[crowded // 3], len(triangles)))[0]
    twin[crowded[partner >= 0]] = crowded[partner[partner >= 0]]
    # A fin stays apart from the closed body that it stands on.
    is_fin = np.bincount(sheets, (counts == 1).reshape(-1, 3).any(1))[sheets[crowded // 3]] > 0
    for chosen in (~is_fin, np.bincount(edges, is_fin)[edges] % 2 == 0):
        waiting = chosen & (twin[crowded] < 0)
        _pair_round_edges(points, corners, twin, crowded[waiting], edges[waiting])
    _swap_clashes(corners, twin, crowded, edges)
    _part_double_edges(corners, twin, crowded)


def _swap_clashes(corners: Ints, twin: Ints, crowded: Ints, edges: Ints) -> None:
    """Two faces that run the same way take a pair or a lone face that runs the other, so that none turns."""
    clashing = (twin[crowded] > crowded) & (corners[crowded] == corners[twin[crowded]])
    is_rising = corners[crowded] < corners[following(crowded)]
    unsettled = (clashing | (twin[crowded] < 0)) & np.isin(edges, edges[clashing])
    rising, falling = unsettled & is_rising, unsettled & ~is_rising
    _, ups, downs = np.intersect1d(edges[rising], edges[falling], return_indices=True)
    first, second = crowded[rising][ups], crowded[falling][downs]
    third, fourth = twin[first], twin[second]
    twin[first], twin[second] = second, first
    twin[third[third >= 0]], twin[fourth[fourth >= 0]] = fourth[third >= 0], third[fourth >= 0]


def _pair_round_edges(points: Floats, corners: Ints, twin: Ints, sides: Ints, edges: Ints) -> None:
    """Pair each face with the next one round its edge, across the solid that lies behind it."""
    if len(sides) == 0:
        return
    tails, heads = corners[sides], corners[following(sides)]
    low, high = points[np.minimum(tails, heads)], points[np.maximum(tails, heads)]
    angles = np.angle(dot(frames_across(normalized(high - low)), points[corners[preceding(sides)]] - low))
    # Where two solids share a wall, each of its two faces leans into its own.
    angles = wrap(angles + 1 + np.where(tails < heads, -LEAN, LEAN))
    order = np.lexsort((angles, edges))
    sizes = np.unique(edges, return_counts=True)[1]
    starts = np.cumsum(sizes) - sizes
    owners, rank = ragged(sizes // 2)
    # A face that runs from low to high has its solid at lesser angles.
    rank = 2 * rank + (tails < heads)[order[starts]][owners]
    first, second = (sides[order[starts[owners] + (rank + step) % sizes[owners]]] for step in (0, 1))
    twin[first], twin[second] = second, first


def _part_double_edges(corners: Ints, twin: Ints, crowded: Ints) -> None:
    """Where two edges still share both ends, their faces swap partners, which splits those ends."""
    random = np.random.default_rng(0)
    sides = crowded[(twin[crowded] >= 0) & (corners[crowded] < corners[following(crowded)])]
    sides = sides[corners[twin[sides]] != corners[sides]]
    for _ in range(PARTING_ROUNDS):
        fans = corner_fans(twin)
        sides = random.permutation(sides)
        keys = ordered_keys(fans[sides], fans[following(sides)], len(twin))
        order = np.argsort(keys, kind="stable")
        same = np.flatnonzero(np.diff(keys[order]) == 0)
        same = random.permutation(same)
        first, second = sides[order[same]], sides[order[same + 1]]
        # Faces that are still flipped run the fans of two vertices together.
        is_one_edge = (corners[first] == corners[second]) & (
            corners[following(first)] == corners[following(second)]
        )
        if not is_one_edge.any():
            return
        first, second = first[is_one_edge], second[is_one_edge]
        # Two swaps at one vertex could undo each other.
        ends, owner = np.c_[fans[first], fans[following(first)]], np.empty(len(twin), np.int64)
        owner[ends] = np.arange(len(ends))[:, None]
        alone = (owner[ends] == np.arange(len(ends))[:, None]).all(1)
        first, second = first[alone], second[alone]
        twin[first], twin[second] = twin[second], twin[first]
        twin[twin[first]], twin[twin[second]] = first, second


def orient_sheets(points: Floats, triangles: Ints, weld: Ints, twin: Ints, report: Report) -> Bools:
    """Choose the faces to flip, so that each sheet faces outwards. Cuts one-sided sheets in `twin`."""
    count, sheets = len(triangles), _sheets(twin)
    first_face = np.unique(sheets, return_index=True)[1]
    tail = weld[triangles.ravel()]
    joined = np.flatnonzero(twin > np.arange(len(twin)))
    left, right, clash = joined // 3, twin[joined] // 3, tail[joined] == tail[twin[joined]]
    flipped = np.zeros(count, bool)
    if clash.any():
        # Each face has two sides. Take the one that is nearer to the first face's front.
        links = np.r_[left, left + count], ordered_keys(np.r_[clash, ~clash], np.r_[right, right], count)
        sides = sparse.csr_matrix((np.ones(len(links[0])), links), shape=(2 * count, 2 * count))
        steps = csgraph.dijkstra(sides, directed=False, indices=first_face, min_only=True)
        flipped = steps[count:] < steps[:count]
        seam = joined[clash != (flipped[left] != flipped[right])]
        report.add("Edges cut to open a one-sided (Möbius) surface", len(seam), triangles.ravel()[seam])
        twin[twin[seam]] = -1
        twin[seam] = -1
        most = (sum_by(sheets, flipped - 0.5, len(first_face)) > 0)[sheets]
        report.add("Flipped triangles, turned", int((flipped != most).sum()), triangles[flipped != most])

    vectors = area_vectors(points, triangles) * np.where(flipped, -1, 1)[:, None]
    areas, anchors = norm(vectors), points[triangles].sum(1) / 3
    sheet_areas = np.maximum(sum_by(sheets, areas, len(first_face)), 1e-100)
    centers = sum_by(sheets, anchors * areas[:, None], len(first_face)) / sheet_areas[:, None]
    volumes = sum_by(sheets, dot(anchors - centers[sheets], vectors), len(first_face)) / sheet_areas**1.5
    # A flat sheet has no outside, and keeps the side that most of its faces show.
    minority = sum_by(sheets, flipped - 0.5, len(first_face)) > 0
    return flipped != np.where(np.abs(volumes) > 1e-4, volumes < 0, minority)[sheets]
