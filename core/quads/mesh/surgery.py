"""Take the traces of folds out of glued quads. `partner` and `curve` are a Grid's, and change in place."""

import numpy as np

from ...support.arrays import Bools, Ints
from .grid import turned


def _splice(partner: Ints, curve: Ints, first: int, second: int) -> None:
    """Glue together what these two sides were glued to."""
    if partner[first] != second:
        for own, other in ((partner[first], partner[second]), (partner[second], partner[first])):
            if own >= 0:
                partner[own], curve[own] = other, max(curve[first], curve[second])


def cancel_folds(partner: Ints, curve: Ints, upright: Bools) -> Bools:
    """Take out each inverted quad with the upright neighbour that covers the same cell. Returns the rest."""
    alive = np.ones(len(upright), bool)
    waiting = np.flatnonzero(~upright).tolist()
    # A pair that shares more sides is surer to belong together.
    needed = 4
    while waiting and needed:
        left = []
        for quad in waiting:
            others = partner[4 * quad : 4 * quad + 4].tolist()
            mates = [
                (other // 4, (other - k) % 4) if other >= 0 and upright[other // 4] else None
                for k, other in enumerate(others)
            ]
            mate = max(mates, key=lambda mate: mates.count(mate) if mate else 0)
            if mate is None or mates.count(mate) < needed:
                left.append(quad)
                continue
            for k in range(4):
                _splice(partner, curve, 4 * quad + k, 4 * mate[0] + (k + mate[1]) % 4)
            alive[quad] = alive[mate[0]] = False
            if needed == 1:
                left += waiting[waiting.index(quad) + 1 :]
                break
        needed = 2 if len(left) < len(waiting) else needed - 1
        waiting = left
    return alive & upright


def dissolve_spikes(partner: Ints, curve: Ints, alive: Bools) -> Bools:
    """Remove interior vertices with one quad or two. Returns the quads that are left."""
    sides = np.arange(len(partner))
    before = turned(sides, -1)
    for _ in range(20):
        sharp = (partner == before) | (partner[before] == turned(partner, 1))
        count = alive.sum()
        for side in np.flatnonzero(sharp & (partner >= 0) & np.repeat(alive, 4)):
            other, back = partner[side], before[side]
            if not alive[side // 4] or other < 0:
                continue
            if other == back:
                alive[side // 4] = False
                _splice(partner, curve, int(turned(side, 1)), int(turned(side, 2)))
            elif partner[back] == turned(other, 1) and other // 4 != side // 4:
                alive[other // 4] = False
                for own, outer in ((side, turned(other, -1)), (back, turned(other, 2))):
                    partner[own], curve[own] = partner[outer], curve[outer]
                    if partner[own] >= 0:
                        partner[partner[own]] = own
        if alive.sum() == count:
            break
    return alive
