"""Search for a coarse layout whose loops are short, and whose strands can be widened to fit the field.

After Bommes and others, "Integer-Grid Maps for Reliable Quad Meshing", for the skeleton, and Coudert-Osmont
and others, "Quad Mesh Quantization Without a T-Mesh", for moving from one valid set of integers to the next.
"""

from typing import Any

import numpy as np
from scipy import linalg

from ....support.arrays import Floats, Ints
from ....support.progress import Monitor
from .rounding import Rounding
from .skeleton import Skeleton
from .strands import Strands

# In roots of the count: loops that need not be shorter.
SHORT_LOOP = 1.5
# The energy for each quad that is worth paying for loops that are shorter by a factor of e.
LOOP_PRICE = 0.2
# What a folded triangle or a closed gap costs, in energy for each quad.
FAULT = 0.05
BATCH, MOVES_PER_INTEGER, REDUCTIONS = 32, 3, 200


def loop_cost(lengths: Any) -> Any:
    return LOOP_PRICE * np.log(np.maximum(lengths, SHORT_LOOP))


class Search:
    """Layouts are rows of integers. The map that they should fit is `rounding`'s at `scale`."""

    def __init__(self, skeleton: Skeleton, rounding: Rounding, scale: float, count: float) -> None:
        self.skeleton, self.gaps, self.count = skeleton, rounding.gaps, count
        steps = skeleton.steps.toarray()
        rows = np.r_[steps, skeleton.anchors]
        metric = rows.T @ rows
        # From steps back to integers, with each part's anchor at the origin.
        self.lift = linalg.cho_solve(linalg.cho_factor(metric), steps.T).T
        self.strain = (self.lift @ np.linalg.cholesky(rounding.energy)).astype(np.float32)
        self.wanted = (scale * (steps @ rounding.best) @ self.strain).astype(np.float32)
        self.moves = _short_vectors(metric, skeleton.anchors)
        self.move_steps = np.rint(self.moves @ skeleton.steps.T).astype(np.int64)
        self.move_gaps = self.moves @ self.gaps.matrix.T

    def steps_of(self, integers: Floats) -> Ints:
        return np.rint(self.skeleton.steps @ integers).astype(np.int64)

    def loop_length(self, integers: Floats) -> float:
        strands = Strands.of(self.skeleton, self.steps_of(integers)[None])
        return float(strands.loop_lengths(np.ones(len(strands.owners)))[0])

    def strands_of(self, layout: Floats) -> Floats:
        """What each different strand adds to the integers (n, integers)."""
        steps = np.unique(Strands.of(self.skeleton, self.steps_of(layout)[None]).steps.toarray(), axis=0)
        return np.rint(steps @ self.lift)

    def faults(self, steps: Ints, gaps: Floats) -> Ints:
        is_closed = (steps[:, ::2] == 0) & (steps[:, 1::2] == 0)
        is_short = gaps < np.minimum(self.gaps.least, 1) - 0.5
        return (self.skeleton.twice_areas(steps) < 0).sum(1) + is_closed.sum(1) + is_short.sum(1)

    def costs(self, steps: Ints) -> Floats:
        strands = Strands.of(self.skeleton, steps)
        widths, energies = strands.best_widths(self.strain, self.wanted)
        return energies / self.count + loop_cost(strands.loop_lengths(widths))

    def improved(self, layout: Floats, batches: int, monitor: Monitor) -> tuple[float, Floats]:
        """The best layout that is met on a walk from this one, and its cost."""
        random = np.random.default_rng(0)
        steps, gaps = self.steps_of(layout), self.gaps.matrix @ layout
        cost = self.costs(steps[None])[0] + FAULT * self.faults(steps[None], gaps[None])[0]
        best = cost, layout
        # What each move changed when it was last tried. Most moves are far apart, so that still holds.
        changes, is_fresh = np.full(len(self.moves), -1e-3), np.zeros(len(self.moves), bool)
        faults = None
        for number in range(batches):
            monitor.check()
            if faults is None:
                now = self.faults(steps[None], gaps[None])[0]
                faults = self.faults(steps + self.move_steps, gaps + self.move_gaps)
            usable = np.flatnonzero((faults <= now) & ~is_fresh)
            if len(usable) == 0:
                break
            hopes = (
                changes[usable]
                + FAULT * (faults[usable] - now) * 10
                + P["noise"] * random.normal(size=len(usable))
            )
            tried = usable[np.argsort(hopes)[:BATCH]]
            changes[tried] = self.costs(steps + self.move_steps[tried]) + FAULT * faults[tried] - cost
            is_fresh[tried] = True
            heat = P["heat"] * (1 - number / batches)
            move = tried[(changes[tried] - heat * random.gumbel(size=len(tried))).argmin()]
            if changes[move] < heat - 1e-5:
                layout, cost = layout + self.moves[move], cost + changes[move]
                steps, gaps, faults = steps + self.move_steps[move], gaps + self.move_gaps[move], None
                is_fresh[:] = False
                is_fresh[(move + len(changes) // 2) % len(changes)] = True
                best = min(best, (cost, layout), key=lambda one: one[0])
        return best


P = {"noise": 0.03, "heat": 0.012}


def _short_vectors(metric: Floats, anchors: Floats) -> Floats:
    """Changes of the integers that touch few edges: a reduced basis, and its shortest sums. Then their opposites."""
    basis = np.eye(len(metric))
    for _ in range(REDUCTIONS):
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
    squares = products.diagonal()
    first, second = np.nonzero(np.tril(products, -1))
    lengths = squares[first] + squares[second] - 2 * np.abs(products[first, second])
    chosen = np.argsort(lengths)[: (MOVES_PER_INTEGER - 1) * len(basis)]
    first, second = first[chosen], second[chosen]
    moves = np.r_[basis, basis[first] - np.sign(products[first, second])[:, None] * basis[second]]
    return np.r_[moves, -moves]
