"""The charges that each node may hold, given the mask, the pins and the shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Bools, Ints, argmin_by, sum_by
from ..domain import Domain

UNBOUNDED = 10**6
# Shares of half a turn that an edge carries with ease, and at most. Past 1 a recount sees another index.
EASY_TURN, MOST_TURN = 0.8, 0.998
# A corner this near to half way between two roundings may take either.
EITHER_ROUNDING = 0.62
# A fillet counts as a corner once it makes this share of a corner's turn.
FILLET_TURN = 0.7


@dataclass(frozen=True, eq=False)
class Bounds:
    low: Ints
    high: Ints

    def excess(self, charges: Ints) -> Ints:
        return charges - np.clip(charges, self.low, self.high)

    def room(self, charges: Ints, sign: int) -> Bools:
        """The nodes that can take one more charge of this sign."""
        return charges < self.high if sign > 0 else charges > self.low


def shape_bounds(domain: Domain, strained: bool = False) -> Bounds:
    """Simple singularities off the features, and more only on spikes. `strained` allows all that fits."""
    least, most = domain.capacity(MOST_TURN if strained else EASY_TURN)
    offsets, limit = domain.offsets, 0.8 if strained else EITHER_ROUNDING
    simple = UNBOUNDED if strained else 1
    low = np.where(domain.is_plain, np.minimum(np.floor(-offsets), -simple), np.ceil(-limit - offsets))
    high = np.where(domain.is_plain, np.maximum(np.ceil(-offsets), simple), np.floor(limit - offsets))
    # A tight convex fillet may serve as a corner. A concave one may not, so that holes keep their loops.
    high = np.maximum(high, domain.fillet_offsets < -FILLET_TURN)
    low, high = np.clip(low, least, most).astype(np.int64), np.clip(high, least, most).astype(np.int64)
    return Bounds(np.where(domain.is_open, -UNBOUNDED, low), np.where(domain.is_open, UNBOUNDED, high))


def hold(domain: Domain, bounds: Bounds, held: Bools, indices: Ints) -> Bounds:
    """Narrow `bounds`, so that `held` inner vertices have these indices, or the nearest they can show."""
    least, most = domain.capacity(MOST_TURN)
    nodes = np.flatnonzero((held & ~domain.mesh.on_boundary)[domain.vertex])
    vertices, count = domain.vertex[nodes], len(held)
    wanted = indices - domain.natural_indices
    charges = np.clip(np.where(domain.is_plain[nodes], wanted[vertices], 0), least[nodes], most[nodes])
    # On a crease, hand the index out to the sectors that it bends least.
    shared = np.flatnonzero(~domain.is_plain[nodes])
    for _ in range(2 * domain.degree if len(shared) else 0):
        sectors, owners = nodes[shared], vertices[shared]
        steps = np.sign(wanted - sum_by(owners, charges[shared], count)).astype(np.int64)[owners]
        trial = charges[shared] + steps
        able = np.flatnonzero((steps != 0) & (least[sectors] <= trial) & (trial <= most[sectors]))
        if len(able) == 0:
            break
        best = argmin_by(owners[able], np.abs(trial + domain.offsets[sectors])[able], count)
        charges[shared[able[best[best >= 0]]]] = trial[able[best[best >= 0]]]
    low, high = bounds.low.copy(), bounds.high.copy()
    low[nodes] = high[nodes] = charges
    return Bounds(low, high)
