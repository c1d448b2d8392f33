"""Check on the finished quads that each exact guide has become a chain of edges."""

import numpy as np
from scipy.spatial import cKDTree

from ...field.rules.strokes import TOLERANCE, Stroke
from ...support.arrays import Ints, connected_labels
from .quads import Quads


def edge_loops(quads: Quads) -> tuple[Ints, Ints]:
    """Per side, the edge loop that Alt-click would select, and per loop the number of its loose ends."""
    sides = np.arange(len(quads.tail))
    after, partner = np.roll(sides.reshape(-1, 4), -1, 1).ravel(), quads.partner
    is_regular = quads.valences == np.where(quads.on_boundary, 2, 4)
    passes = is_regular[quads.head] & (partner[after] >= 0)
    glued = sides[partner >= 0]
    loops = connected_labels(
        np.r_[sides[passes], glued], np.r_[after[partner[after[passes]]], partner[glued]], len(sides)
    )
    return loops, np.bincount(loops, ~passes).astype(np.int64)


def shortfall(quads: Quads, loops: tuple[Ints, Ints], stroke: Stroke, unit: float) -> str | None:
    """What the edge loop nearest to the stroke lacks, in words, or None."""
    labels, loose_ends = loops
    sides = np.flatnonzero(quads.partner < np.arange(len(labels)))
    tails, heads = quads.points[quads.tail[sides]], quads.points[quads.head[sides]]
    near = np.intersect1d(*(stroke.near(ends, TOLERANCE * unit)[0] for ends in (tails, heads)))
    shares, fits = np.linspace(0, 1, 9)[:, None, None], []
    for label in np.unique(labels[sides[near]]):
        own = near[labels[sides[near]] == label]
        points = (tails[own] + shares * (heads[own] - tails[own])).reshape(-1, 3)
        distances = cKDTree(points).query(stroke.points)[0]
        fits.append((distances.mean(), distances.max(), label, own))
    if not fits:
        return "has no edges along it"
    _, farthest, label, own = min(fits, key=lambda fit: fit[0])
    if farthest > TOLERANCE * unit:
        return "is not one edge loop from end to end"
    if stroke.is_closed and (loose_ends[label] or len(own) < (labels[sides] == label).sum()):
        return "does not close"
    # The loop runs on past the ends of an open stroke.
    is_guided = quads.data["guides"] != 0
    count = (
        len(own) if stroke.is_closed else (is_guided[quads.tail] & is_guided[quads.head])[sides[own]].sum()
    )
    return f"has {count} edges in place of {stroke.edges}" if stroke.edges not in (None, count) else None
