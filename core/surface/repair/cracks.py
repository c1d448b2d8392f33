"""Find hairline cracks and T-junctions, and close them for Clean Up."""

from __future__ import annotations

from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, argmin_by, dot, norm, normalized, ragged
from ...support.progress import Monitor
from ..mesh import following, preceding
from ..pieces import Pieces
from .joining import pair_edges
from .welding import merged

# A crack is narrower than this share of the longer of the edges beside it.
CRACK_TO_EDGE = 0.3
# Cosines between the ways in which two banks look. Across a flat crack they look at each other, and the two
# walls of a thin shell look the same way. Between those, banks meet at a corner if they run side by side.
FACING_BANKS, CORNER_BANKS, SIDE_BY_SIDE = -0.3, 0.8, 0.9
# Banks that are closer than this share of the widest crack touch, and meet at any angle.
TOUCHING = 0.005
NEIGHBOURS = 8
# Each join can bring others into view, as where four tiles meet.
ROUNDS = 20


class Cracks(NamedTuple):
    """Each of `vertices` has an open half-edge across a crack from it, and lies `shares` of the way along it.

    `partners` has the end of that side which stands for the same point, or -1 at a T-junction.
    """

    vertices: Ints
    sides: Ints
    shares: Floats
    partners: Ints


class Closed(NamedTuple):
    """`rows` gives the old triangle of each new one, and `joined` the vertices that were beside cracks."""

    weld: Ints
    triangles: Ints
    rows: Ints
    pieces: Pieces | None
    joined: Ints


def find_cracks(points: Floats, triangles: Ints, is_open: Bools, width: float, thorough: bool) -> Cracks:
    """Unless it is `thorough`, it finds only enough of them to tell that a mesh has cracks."""
    rim, corners = np.flatnonzero(is_open), triangles.ravel()
    if len(rim) == 0:
        return Cracks(rim, rim, np.zeros(0), rim)
    ends, tips = np.c_[corners[rim], corners[following(rim)]], corners[preceding(rim)]
    starts, along = points[ends[:, 0]], points[ends[:, 1]] - points[ends[:, 0]]
    lengths, inwards = np.maximum(norm(along), 1e-100), points[tips] - starts
    inwards -= (dot(inwards, along) / lengths**2)[:, None] * along
    heights, outwards = norm(inwards), -normalized(inwards)

    places, count = points[ends.ravel()], min(NEIGHBOURS, len(rim))
    near = np.arange(len(places)).repeat(count)
    others = cKDTree(starts + along / 2).query(places, count)[1].ravel()
    if thorough:
        near, others = np.hstack([(near, others), _places_along(places, starts, along, width)])
    vertices, own = ends.ravel()[near], near // 2
    offsets = points[vertices] - starts[others]
    shares = np.clip(dot(offsets, along[others]) / lengths[others] ** 2, 0, 1)
    gaps = shares[:, None] * along[others] - offsets
    widths = norm(gaps)
    fits = widths < np.minimum(width, CRACK_TO_EDGE * np.maximum(lengths[own], lengths[others]))
    fits &= (ends[others, 0] != vertices) & (ends[others, 1] != vertices) & (tips[others] != vertices)
    vertices, own, others, shares, gaps, widths = (
        column[fits] for column in (vertices, own, others, shares, gaps, widths)
    )
    facing = dot(outwards[own], outwards[others])
    is_beside = np.abs(dot(along[own], along[others])) > SIDE_BY_SIDE * lengths[own] * lengths[others]
    fits = (facing < FACING_BANKS) | (is_beside & ((facing < CORNER_BANKS) | (widths < TOUCHING * width)))
    # The far side of a narrow strip lies behind an edge, not before it.
    fits &= dot(gaps, outwards[own]) > -CRACK_TO_EDGE * heights[own]
    fits &= dot(gaps, outwards[others]) < CRACK_TO_EDGE * heights[others]
    rows = np.flatnonzero(fits)
    best = argmin_by(vertices[rows], widths[rows], len(points))
    best = rows[best[best >= 0]]

    own, others, shares = own[best], others[best], shares[best]
    reach = np.maximum(CRACK_TO_EDGE * np.minimum(lengths[own], lengths[others]), widths[best])
    is_at_end = np.minimum(shares, 1 - shares) * lengths[others] <= np.minimum(reach, width)
    partners = np.where(is_at_end, ends[others, (shares > 0.5).astype(np.int64)], -1)
    return Cracks(vertices[best], rim[others], shares, partners)


def _places_along(places: Floats, starts: Floats, along: Floats, width: float) -> tuple[Ints, Ints]:
    """Pairs of a place and a side that it may lie beside, however far it is from that side's middle."""
    lengths = norm(along)
    counts = np.ceil(lengths / max(lengths.mean(), 1e-100)).astype(np.int64)
    sides, ranks = ragged(counts)
    middles = starts[sides] + ((ranks + 0.5) / counts[sides])[:, None] * along[sides]
    radii = lengths[sides] / counts[sides] / 2 + np.minimum(width, CRACK_TO_EDGE * lengths[sides])
    found = cKDTree(places).query_ball_point(middles, radii, return_sorted=False)
    near = np.fromiter(chain.from_iterable(found), np.int64)
    return near, sides.repeat(np.fromiter(map(len, found), np.int64))


def close_cracks(points: Floats, triangles: Ints, weld: Ints, width: float, monitor: Monitor) -> Closed:
    """Weld the vertices that face each other, and cut a triangle where a vertex faces its side."""
    rows, weights, joined = np.arange(len(triangles)), None, [np.zeros(0, np.int64)]
    for _ in range(ROUNDS):
        monitor.check()
        cracks = find_cracks(
            points, weld[triangles], open_sides(weld[triangles], len(points)), width, thorough=True
        )
        if len(cracks.vertices) == 0:
            break
        if len(pairs := np.c_[cracks.vertices, cracks.partners][cracks.partners >= 0]):
            weld = merged(pairs, len(points))[weld]
            joined.append(pairs.ravel())
            continue
        if weights is None:
            weights = np.broadcast_to(np.eye(3), (len(rows), 3, 3))
        triangles, weights, parents = _cut(triangles, weights, cracks)
        rows = rows[parents]
        joined.append(cracks.vertices)
    pieces = None if weights is None else Pieces(triangles, weights)
    return Closed(weld, triangles, rows, pieces, np.unique(np.concatenate(joined)))


def open_sides(welded: Ints, vertex_count: int) -> Bools:
    """The half-edges that have no other face. Collapsed triangles do not count."""
    is_whole = (welded != welded[:, [1, 2, 0]]).all(1)
    is_open = np.zeros(3 * len(welded), bool)
    is_open[is_whole.repeat(3)] = pair_edges(welded[is_whole], vertex_count)[1] == 1
    return is_open


def _cut(triangles: Ints, weights: Floats, cracks: Cracks) -> tuple[Ints, Floats, Ints]:
    """Cut each triangle into a fan, along one of its sides. Also gives the triangle that each piece was."""
    chosen = np.full(len(triangles), -1, np.int64)
    np.maximum.at(chosen, cracks.sides // 3, cracks.sides)
    order = np.lexsort((cracks.shares, cracks.sides))
    order = order[chosen[cracks.sides[order] // 3] == cracks.sides[order]]
    vertices, sides, shares = cracks.vertices[order], cracks.sides[order], cracks.shares[order, None]
    faces, tails, heads = sides // 3, sides % 3, (sides + 1) % 3
    parents = np.arange(len(triangles)).repeat(1 + np.bincount(faces, minlength=len(triangles)))
    between = (1 - shares) * weights[faces, tails] + shares * weights[faces, heads]
    triangles, weights = triangles[parents], weights[parents]
    # Each cut ends one piece, and begins the next.
    before = faces + np.arange(len(faces))
    triangles[before, heads] = triangles[before + 1, tails] = vertices
    weights[before, heads] = weights[before + 1, tails] = between
    return triangles, weights, parents
