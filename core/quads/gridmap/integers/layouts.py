"""Search for a coarse layout whose loops are short, and whose strands can be widened to fit the field.

The skeleton is after Bommes and others, "Integer-Grid Maps for Reliable Quad Meshing". Walking from one valid
set of integers to the next is after Coudert-Osmont and others, "Quad Mesh Quantization Without a T-Mesh".
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ....support.arrays import Floats
from ....support.progress import Monitor
from .rounding import Rounding
from .skeleton import Skeleton
from .strands import Strands

# In roots of the count: loops that need not be shorter.
SHORT_LOOP = 1.5
# In energy for each quad: what a factor of e in the loops' mean and geometric mean length is worth, and what
# a folded triangle or a closed gap costs.
LOOP_PRICE, RING_PRICE, FAULT = 0.1, 0.2, 0.2
# The moves that are judged at once, and the most of those that are then made together.
BATCH, COMBINED = 24, 6
# The sums of two basis vectors that count as moves: for each integer, and at most.
SUMS_PER_INTEGER, MOST_SUMS = 7, 1200
# In energy for each quad: the doubt in what a move did when it was last tried.
DOUBT = 0.04
MAX_REDUCTIONS, MAX_MENDS = 200, 40


def loop_cost(mean: Any, geometric_mean: Any) -> Any:
    """The mean sees the longest loops. The geometric mean sees a spiral on a limb, where rings could be."""
    return LOOP_PRICE * np.log(np.maximum(mean, SHORT_LOOP)) + RING_PRICE * np.log(geometric_mean)


class Loops(NamedTuple):
    """Of one layout: its loops' mean length in roots of the count, what they cost, and its faults."""

    mean: float
    cost: float
    faults: float


class Search:
    """Looks for layouts that fit the map of `rounding` at `scale`, which has `count` quads.

    A layout is held as one row: the skeleton's steps, then the gaps. A move is a row to add to it.
    """

    def __init__(self, skeleton: Skeleton, rounding: Rounding, scale: float, count: float) -> None:
        self.skeleton, self.gaps, self.count = skeleton, rounding.gaps, count
        steps = skeleton.steps.toarray()
        self.width, self.least = len(steps), np.minimum(self.gaps.least, 1)
        self.metric = metric = steps.T @ steps + skeleton.anchors.T @ skeleton.anchors
        # From steps back to integers, with each part's anchor at the origin.
        self.lift = linalg.cho_solve(linalg.cho_factor(metric), steps.T).T
        self.strain = (self.lift @ np.linalg.cholesky(rounding.energy)).astype(np.float32)
        self.wanted = (scale * (steps @ rounding.best) @ self.strain).astype(np.float32)

    @cached_property
    def moves(self) -> Floats:
        moves = self.layouts_of(short_vectors(self.metric))
        return np.r_[moves, -moves]

    def layouts_of(self, integers: Floats) -> Floats:
        """Steps are a few hundred quads at most, so single precision holds their products exactly."""
        return np.rint(np.r_[self.skeleton.steps @ integers.T, self.gaps.matrix @ integers.T].T).astype(
            np.float32
        )

    def strands(self, layouts: Floats) -> Strands:
        return Strands.of(self.skeleton, layouts[:, : self.width].astype(np.int64))

    def judged(self, integers: Floats) -> Loops:
        """The loops of a finished map."""
        layouts = self.layouts_of(integers[None])
        strands = self.strands(layouts)
        means = strands.loop_lengths(np.ones(len(strands.owners)))
        return Loops(means[0][0], loop_cost(*means)[0], self.faults(layouts)[0])

    def widened_loops(self, layout: Floats) -> Loops:
        """The loops that a layout will have once its strands are widened to fit the field."""
        means = self._widened(layout[None])[1]
        return Loops(means[0][0], loop_cost(*means)[0], self.faults(layout[None])[0])

    def faults(self, layouts: Floats) -> Floats:
        steps, gaps = layouts[:, : self.width], layouts[:, self.width :]
        folds = np.sqrt(np.maximum(-self.skeleton.twice_areas(steps), 0)).sum(1)
        return folds + ((steps[:, ::2] == 0) & (steps[:, 1::2] == 0)).sum(1) + (gaps < self.least).sum(1)

    def costs(self, layouts: Floats) -> Floats:
        energies, means = self._widened(layouts)
        return energies / self.count + loop_cost(*means) + FAULT * self.faults(layouts)

    def _widened(self, layouts: Floats) -> tuple[Floats, tuple[Floats, Floats]]:
        """Each layout's energy at its best widths, and the two means of its loops' lengths there."""
        strands, repeats = self.strands(layouts).distinct()
        widths, energies = strands.best_widths(self.strain, self.wanted, repeats)
        return energies, strands.loop_lengths(widths)

    def strands_of(self, layout: Floats) -> Floats:
        """What each different strand adds to the integers."""
        strands = np.rint(self.strands(layout[None]).distinct()[0].steps.toarray() @ self.lift)
        # A fold may leave a strand that goes round nothing.
        return strands[strands.any(1)]

    def improved(self, layout: Floats, batches: int, monitor: Monitor) -> tuple[float, Floats]:
        """The cost of a good layout near this one, and that layout."""
        cost, faults = self.costs(layout[None])[0], self.faults(layout[None])[0]
        # What each move did when it was last tried. Most moves lie far apart, so that mostly still holds.
        changes, is_tried = np.zeros(len(self.moves)), np.zeros(len(self.moves), bool)
        random = np.random.default_rng(batches)
        for _ in range(batches):
            monitor.check()
            waiting = np.flatnonzero(~is_tried)
            waiting = waiting[
                np.argsort(changes[waiting] + DOUBT * random.normal(size=len(waiting)))[: 5 * BATCH]
            ]
            is_valid = self.faults(layout + self.moves[waiting]) <= faults
            tried = waiting[is_valid][:BATCH]
            changes[waiting[~is_valid]], is_tried[waiting[~is_valid]], is_tried[tried] = DOUBT, True, True
            if len(tried):
                changes[tried] = self.costs(layout + self.moves[tried]) - cost
            tried = tried[np.argsort(changes[tried])][: min((changes[tried] < -1e-4).sum(), COMBINED)]
            if len(tried):
                layouts = layout + np.cumsum(self.moves[tried], 0)
                layouts = layouts[self.faults(layouts) <= faults]
                costs = self.costs(layouts) if len(layouts) > 1 else cost + changes[tried[:1]]
                layout, cost = layouts[costs.argmin()], costs.min()
                faults, is_tried[:] = self.faults(layout[None])[0], False
            elif is_tried.all():
                break
        return cost, layout

    def start_at(self, integers: Floats, monitor: Monitor) -> Floats:
        """The layout of these integers, after the moves that take away its faults.

        Strands cannot be traced through a folded triangle, so the cost of a layout with one is unreliable.
        """
        layout = self.layouts_of(integers[None])[0]
        for _ in range(MAX_MENDS):
            monitor.check()
            if (before := self.faults(layout[None])[0]) == 0:
                break
            after = self.faults(layout + self.moves)
            if after.min() >= before:
                break
            for move in self.moves[np.argsort(after)[: min((after < before).sum(), 4 * BATCH)]]:
                if (now := self.faults((layout + move)[None])[0]) < before:
                    layout, before = layout + move, now
        return layout


def short_vectors(metric: Floats) -> Floats:
    """Changes of the integers that touch few edges: a reduced basis, and its shortest sums."""
    basis = np.eye(len(metric))
    for _ in range(MAX_REDUCTIONS):
        products = basis @ metric @ basis.T
        order = np.argsort(products.diagonal(), kind="stable")
        basis, products = basis[order], products[order][:, order]
        # Taking only shorter vectors from longer ones, all at once, keeps it a basis.
        factors = np.tril(np.rint(products / products.diagonal()), -1)
        gains = factors * (2 * products - factors * products.diagonal())
        rows = np.flatnonzero(gains.max(1) > 0.5)
        if len(rows) == 0:
            break
        others = gains[rows].argmax(1)
        basis[rows] -= factors[rows, others, None] * basis[others]
    first, second = np.nonzero(np.tril(products, -1))
    lengths = products[first, first] + products[second, second] - 2 * np.abs(products[first, second])
    chosen = np.argsort(lengths, kind="stable")[: min(SUMS_PER_INTEGER * len(basis), MOST_SUMS)]
    first, second = first[chosen], second[chosen]
    return np.r_[basis, basis[first] - np.sign(products[first, second])[:, None] * basis[second]]
