"""Find the faces that only give another face a back, for engines that do not draw a face from behind."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints, connected_labels
from .polygons import Polygons


@dataclass(frozen=True, eq=False)
class Sides:
    """Each of the `backs` has the corners of one of the `fronts`, in the opposite order.

    `opposite` gives, for each corner of either, the corner in the same place on the other side. For the
    corners of other faces it gives themselves.
    """

    fronts: Ints
    backs: Ints
    opposite: Ints


def find_sides(vertices: Floats, polygons: Polygons) -> Sides | None:
    """Only a piece whose faces are all doubled is a back. So two solids that share a wall have none."""
    places = _place_codes(vertices)[polygons.corners]
    unordered = np.sort(np.add.reduceat(places, polygons.starts))
    if (unordered[1:] != unordered[:-1]).all():
        return None
    count, following = len(polygons), polygons.following
    forward = np.add.reduceat(_scrambled(places + _scrambled(places[following])), polygons.starts)
    backward = np.add.reduceat(_scrambled(places[following] + _scrambled(places)), polygons.starts)
    order, faces = np.argsort(forward, kind="stable"), np.arange(count, dtype=np.int64)
    partner = order[np.searchsorted(forward[order], backward).clip(max=count - 1)]
    is_paired = (forward[partner] == backward) & (partner[partner] == faces) & (partner != faces)
    pieces = connected_labels(polygons.corners, polygons.corners[following], len(vertices))
    pieces = pieces[polygons.corners[polygons.starts]]
    is_all_paired = (np.bincount(pieces, ~is_paired) == 0)[pieces]
    # Of two whole pieces the later is the back, however their faces are mixed.
    is_later = (pieces > pieces[partner]) | ((pieces == pieces[partner]) & (faces > partner))
    backs = np.flatnonzero(is_all_paired & (is_later | ~is_all_paired[partner]))
    if len(backs) == 0:
        return None
    pairs = np.full((2, count), -1, np.int64)
    pairs[0, backs] = pairs[1, partner[backs]] = np.arange(len(backs))
    matched = []
    for numbers in pairs[:, polygons.corner_faces]:
        corners = np.flatnonzero(numbers >= 0)
        matched.append(corners[np.lexsort((places[corners], numbers[corners]))])
    opposite = np.arange(len(places), dtype=np.int64)
    opposite[matched[0]], opposite[matched[1]] = matched[1], matched[0]
    return Sides(partner[backs], backs, opposite)


def _place_codes(vertices: Floats) -> NDArray[np.uint64]:
    """A number for each vertex that is the same only for those in the same place."""
    # Adding zero turns -0.0 into 0.0, which has other bits.
    x, y, z = np.ascontiguousarray(vertices.T + 0.0, np.float64).view(np.uint64)
    return _scrambled(x + _scrambled(y + _scrambled(z)))


def _scrambled(codes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Spread every bit over the whole number, so that sums of different codes differ."""
    for _ in range(3):
        codes = (codes ^ (codes >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return codes
