"""Move rows of quads from flat and straight stretches to where the surface bends, as a prop modeller does.

The poles and the features stay. Each band gets the number and the places of edge loops that keep the quads
nearest to the surface, for the count that is wanted.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...support.arrays import Floats, Ints, dot, norm, normalized, ordered_keys
from ...support.progress import Monitor
from .bands import Bands, turned
from .placement import Placement
from .quads import Quads

# A run of two edges is straight below this angle, and this curvature in the inverse root of the area.
STRAIGHT, FLAT = np.radians(1.0), 1.0
# A shape is a prop from this share of such runs.
PROP_SHARE = 0.2
# In quads: if 99% of the edges lie this near the surface, there is nothing to gain that would show.
CLOSE = 0.04
# The places in each old row at which an edge loop may lie, and the most old rows that a new one may span.
STEPS, WIDEST = 6, 8
# The tracks on which a band is measured, and the shares of a new edge at which its distance is.
TRACKS, PROBES = 12, np.array([0.2, 0.5, 0.8])
# In quads: an edge one quad long counts as this far from the surface at least, so flat faces are even.
LEAST_SAG = 0.002
# The share that counts of a track's bending within the surface. Cutting across too much of it folds quads.
SIDEWAYS = 0.15
# An edge that is longer than an old one may sag by this share of its length. So no tube or hole collapses.
DEEPEST = 0.2
# New rows are taken if the distance for each quad falls to the first share. If they come nearer to the count
# by `OFF_COUNT` of it, the second will do.
WORTHWHILE, BEARABLE, OFF_COUNT = 0.8, 1.15, 0.1
# Nothing is tried above this count, or if one row in each band would keep this share of the quads.
MOST_QUADS, TIED_SHARE = 12_000, 0.7
# The share of the quads that new rows may fold, beyond twice as many as before. Polishing undoes a few.
FOLDED_SHARE = 0.02


def respaced(placement: Placement, count: float, repeats: Ints, monitor: Monitor) -> Placement:
    """About `count` quads with the same layout. Each part counts as often as `repeats` says, for its copies.

    Gives the very same placement on an organic shape, and where the artist has set sizes or drawn loops.
    """
    quads, ground = placement.quads, placement.ground
    options, data = ground.sheet.options, quads.data
    is_free = options.joined and not (options.painted or data.guides.any() or data.locks_edge.any())
    if not is_free or len(quads.faces) > MOST_QUADS or _prop_share(placement) < PROP_SHARE:
        return placement
    bands = Bands.of(replace(quads, points=placement.points))
    if bands.crossings.sum() / 2 > TIED_SHARE * len(quads.faces):
        return placement
    sags = _sags(placement, bands)
    is_on_count = abs(repeats[data.part[quads.faces[:, 0]]].sum() - count) < OFF_COUNT * count
    if is_on_count and np.quantile(sags, 0.99) < CLOSE * ground.unit:
        return placement
    repeats = repeats[[data.part[quads.tail[track[0, 0]]] for track in bands.tracks]]
    crossings, plans = sparse.diags(repeats / 2) @ bands.crossings, []
    for (points, normals, widths), times in zip(_profiles(placement, bands, sags), repeats, strict=True):
        monitor.check()
        plans.append(Plan(points, normals, times * widths, ground.unit))
    rows = _rows_for(crossings, plans, count)
    old_count, new_count = (own @ (crossings @ own) for own in (bands.rows, rows))
    cost = sum(plan.costs[own] for plan, own in zip(plans, rows, strict=True))
    # Distances fall in proportion to the count, so more quads alone are no gain.
    change = np.sqrt(cost / sum(plan.present for plan in plans)) * new_count / old_count
    is_nearer = abs(new_count - count) < abs(old_count - count) - OFF_COUNT * count
    if not change < (BEARABLE if is_nearer else WORTHWHILE):
        return placement
    redrawn = bands.redrawn([plan.lines(own) for plan, own in zip(plans, rows, strict=True)])
    if not _is_simple(redrawn):
        return placement
    result = Placement(ground, redrawn)
    is_sound = len(result.folded()) <= 2 * len(placement.folded()) + FOLDED_SHARE * len(redrawn.faces)
    return result if is_sound else placement


def _prop_share(placement: Placement) -> float:
    """The share of the edges that end at a crease, or run on without bending with the surface."""
    quads, points = placement.quads, placement.points
    sides = np.flatnonzero(~quads.on_boundary[quads.head] & (quads.valences[quads.head] == 4))
    onward = turned(quads.partner[turned(sides, 1)], 1)
    ways = normalized(points[quads.head] - points[quads.tail])
    bends = dot(ways[onward] - ways[sides], placement.normals[quads.head[sides]])
    return float(
        (
            (np.abs(bends) < min(STRAIGHT, FLAT * placement.ground.unit))
            | placement.on_feature[quads.head[sides]]
        ).sum()
        / max(len(sides), 1)
    )


def _laid(placement: Placement, bands: Bands, sides: Ints, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """At these shares along these sides: the point, the nearest one of the input, and its normal.

    On a feature the normal is zero.
    """
    quads, ground = placement.quads, placement.ground
    tails, heads = quads.tail[sides], quads.head[sides]
    points, aims = (
        values[tails] + shares[:, None] * (values[heads] - values[tails])
        for values in (placement.points, placement.aims)
    )
    found, normals, on_feature = points.copy(), np.zeros_like(points), bands.on_feature[sides]
    for target, own in ((ground.faces, ~on_feature), (ground.features, on_feature)):
        if target is not None and own.any():
            parts, reach = placement.parts[tails[own]], placement.lengths[tails[own]]
            found[own], under = target.nearest(points[own], normalized(aims[own]), parts, reach)
            normals[own] = target.facing[under] * (target is ground.faces)
    return points, found, normals


def _sags(placement: Placement, bands: Bands) -> Floats:
    """How far the middle of each side lies from the input."""
    partner = placement.quads.partner
    sides, sags = np.arange(len(partner)), np.empty(len(partner))
    edges = sides[partner < sides]
    middles, found, _ = _laid(placement, bands, edges, np.full(len(edges), 0.5))
    sags[edges] = norm(found - middles)
    return sags[np.maximum(sides, partner)]


def _profiles(placement: Placement, bands: Bands, sags: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """For a few tracks of each band: points of the input, their normals, and the width that each stands for.

    A track is the likelier to be taken the further it lies from the input.
    """
    quads, unit = placement.quads, placement.ground.unit
    sides = np.arange(len(quads.tail))
    lengths = norm(placement.points[quads.head] - placement.points[quads.tail])
    widths = (lengths[turned(sides, 1)] + lengths[turned(sides, 3)]) / 4
    sags = sags + LEAST_SAG * lengths**2 / unit + 1e-9

    chosen, shares, weights = [], [], []
    for track in bands.tracks:
        # The sides opposite run backwards. They have the last edges before a rim.
        both = np.r_[track, turned(track, 2)]
        odds = (widths[both] * sags[both] ** 2).sum(1) + 1e-100
        draws = np.searchsorted(np.cumsum(odds), (np.arange(TRACKS) + 0.5) * odds.sum() / TRACKS)
        picks, repeats = np.unique(draws, return_counts=True)
        weights.append(widths[both[picks]].mean(1) * repeats * odds.sum() / (TRACKS * odds[picks]))
        places = np.arange(STEPS * track.shape[1] + 1) / STEPS
        row = np.minimum(places.astype(np.int64), track.shape[1] - 1)
        chosen.append(both[picks][:, row].ravel())
        shares.append(np.where(picks[:, None] < len(track), places - row, 1 - places + row).ravel())
    _, found, normals = _laid(placement, bands, np.concatenate(chosen), np.concatenate(shares))
    cuts = np.cumsum([len(own) for own in chosen])[:-1]
    return [
        (points.reshape(len(own), -1, 3), facing.reshape(len(own), -1, 3), own)
        for points, facing, own in zip(np.split(found, cuts), np.split(normals, cuts), weights, strict=True)
    ]


class Plan:
    """The least `costs` of a band for each number of rows, by dynamic programming, and its `present` cost.

    A cost is the integral of the squared distance.
    """

    def __init__(self, points: Floats, normals: Floats, widths: Floats, unit: float) -> None:
        self.last = last = points.shape[1] - 1
        ends, spans = np.arange(last + 1)[:, None], np.arange(1, min(last, STEPS * WIDEST) + 1)
        starts = np.maximum(ends - spans, 0)
        table, is_valid = np.full(starts.shape, np.inf), ends >= spans
        table[is_valid] = _row_costs(
            points, normals, widths, starts[is_valid], (starts + spans)[is_valid], unit
        )
        self.present = float(table[STEPS::STEPS, STEPS - 1].sum())
        best, costs, self.previous = np.r_[0, np.full(last, np.inf)], [np.inf], []
        for _ in range(last // 2):
            totals = best[starts] + table
            picks = ends[:, 0], totals.argmin(1)
            best = totals[picks]
            costs.append(best[-1])
            self.previous.append(starts[picks])
        self.costs = np.array(costs)

    def lines(self, rows: int) -> Floats:
        """The places of the edge loops, in old rows."""
        places = [self.last]
        for previous in self.previous[rows - 1 :: -1]:
            places.append(previous[places[-1]])
        return np.array(places[::-1]) / STEPS


def _row_costs(
    points: Floats, normals: Floats, widths: Floats, starts: Ints, ends: Ints, unit: float
) -> Floats:
    """The cost of one row from each start to its end, which are places on the tracks (n, places, 3)."""
    points, normals = (np.ascontiguousarray(values.T, np.float32) for values in (points, normals))
    first = points.take(starts, 1)
    chords = points.take(ends, 1) - first
    lengths = (chords**2).sum(0) + 1e-30
    sideways, squares = np.where(normals.any(0), SIDEWAYS**2, 1).astype(np.float32), []
    for share in PROBES:
        probes = np.rint(starts + share * (ends - starts)).astype(np.int64)
        gaps = points.take(probes, 1) - first
        gaps -= chords * ((gaps * chords).sum(0) / lengths).clip(0, 1)
        whole, outwards = (gaps**2).sum(0), (gaps * normals.take(probes, 1)).sum(0) ** 2
        squares.append((whole, outwards + sideways[probes] * (whole - outwards)))
    whole, counted = np.array(squares).swapaxes(0, 1)
    costs = ((np.sqrt(counted) + LEAST_SAG * lengths / unit) ** 2).mean(0) * np.sqrt(lengths) @ widths
    is_deep = (whole.max(0) > DEEPEST**2 * lengths).any(1) & (ends - starts > STEPS)
    # A row of one step has no probe inside it.
    return np.where(is_deep | (ends - starts < 2), np.inf, costs)


def _rows_for(crossings: sparse.csr_matrix, plans: list[Plan], count: float) -> Ints:
    """From the fewest rows, add those that save the most for their quads, until the count is met."""

    def saving(band: int) -> float:
        """For each row, over the best number of further rows."""
        costs = plans[band].costs[rows[band] :]
        return float(((costs[0] - costs[1:]) / np.arange(1, len(costs))).max(initial=0))

    rows = np.array([np.isfinite(plan.costs).argmax() for plan in plans], np.int64)
    savings = np.array([saving(band) for band in range(len(plans))])
    while True:
        prices = crossings @ rows
        worth = savings / prices * (rows @ prices + prices < count)
        if worth[band := int(worth.argmax())] <= 0:
            return rows
        rows[band] += 1
        savings[band] = saving(band)


def _is_simple(quads: Quads) -> bool:
    """Whether no edge has become a loop or a double of another."""
    sides = ordered_keys(quads.tail, quads.head, len(quads.points))
    return len(np.unique(sides)) == len(sides) and bool((np.diff(np.sort(quads.faces, 1)) > 0).all())
