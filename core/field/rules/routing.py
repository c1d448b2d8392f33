"""Carry charges along shortest paths until every node is within its bounds."""

import numpy as np

from ...support.arrays import TAU, Ints, argmin_by
from ...support.progress import Monitor
from ..domain import Winding
from ..network import Network
from .bounds import Bounds, hold, shape_bounds

MAX_ROUNDS = 400


def settle(
    winding: Winding, bounds: Bounds, monitor: Monitor, reach: float = np.inf, network: Network | None = None
) -> bool:
    """Move each excess to the nearest node with room, within `reach`. True if none is left."""
    if not bounds.excess(winding.charges).any():
        return True
    network = network or winding.domain.network
    limit, longest = min(1.5 * network.spacing, reach), network.graph.data.sum()
    for _ in range(MAX_ROUNDS):
        monitor.check()
        moved = sum(_move(winding, bounds, network, sign, limit) for sign in (1, -1))
        left = np.abs(bounds.excess(winding.charges)).sum()
        if left == 0 or (moved == 0 and limit >= min(reach, longest)):
            break
        # Short moves go first, so that a charge does not take the place of one that is nearer.
        if moved <= left / 8:
            limit = min(2 * limit if limit < 2 else longest, reach)
    return not bounds.excess(winding.charges).any()


def _move(winding: Winding, bounds: Bounds, network: Network, sign: int, limit: float) -> int:
    sources = np.flatnonzero(sign * bounds.excess(winding.charges) > 0)
    if len(sources) == 0:
        return 0
    distances, predecessors, origins = network.nearest(sources, limit)
    ends = np.flatnonzero(bounds.room(winding.charges, sign) & (origins >= 0))
    # An opposite excess is the better partner, as the two vanish together.
    costs = distances[ends] - limit * (sign * bounds.excess(winding.charges)[ends] < 0)
    best = argmin_by(np.searchsorted(sources, origins[ends]), costs, len(sources))
    ends = ends[best[best >= 0]]
    _, edges, signs = network.paths(predecessors[None], np.zeros(len(ends), np.int64), ends)
    winding.turns = winding.turns + TAU * sign * np.bincount(edges, signs, len(winding.turns))
    winding.charges[origins[ends]] -= sign
    winding.charges[ends] += sign
    return len(ends)


def retarget(winding: Winding, indices: Ints, near: float, monitor: Monitor, reach: float = np.inf) -> None:
    """Give the vertices these indices, as far as the topology allows and moves within `reach` can.

    Differences within `near` of each other cancel first. Only then may corners round the other way.
    """
    domain = winding.domain
    on_crease = np.bincount(domain.vertex) > 1
    # Noise can give a crease indices of its own, which only a stated index overrides.
    held = ~on_crease | (indices != 0)
    easy = hold(domain, shape_bounds(domain), held, indices)
    current = np.clip(winding.charges, easy.low, easy.high)
    if settle(winding, Bounds(current, current), monitor, near) or settle(winding, easy, monitor, reach):
        return
    settle(winding, hold(domain, shape_bounds(domain, strained=True), held, indices), monitor, reach)
