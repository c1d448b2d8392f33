"""The integer stage: cancel and shift singularities for as long as the score falls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Floats, Ints, argmin_by, norm
from ...support.progress import Monitor
from ...support.workers import Workers
from ..domain import Winding
from ..rules.rules import Rules
from ..smoothing.smoother import Smoother
from .hotspots import Hotspots
from .loops import loop_moves
from .moves import Judge, Moves

ROUNDS = 24
# Moves priced in one search. It bounds the time on meshes with thousands of singularities.
BUDGET = 3000
# Singularities whose moves are priced together.
BATCH, QUICK_BATCH = 6, 32
PARTNERS = 2
LEAPS, LEAPERS, PEAKS = 5, 10, 5
# As shares of the square root of the area.
FIRST_STEP, LAST_STEP, LONGEST_STEP = 0.05, 0.012, 0.2
NEIGHBOURHOOD = 0.15
# A quick search prices only each singularity's most promising move, and only from this promise up. Of all
# moves that is about a seventh, with over nine tenths of the gain.
LEAST_PROMISE, LEAST_SHIFT_PROMISE = 0.3, 0.7
# In fiber radii, and in units of the price over the radius: how far it looks for a way to cancel.
QUICK_REACH, PRICE_REACH = 4, 2


class Search:
    """A pattern search. Only singularities on `active` nodes set out, and those that they then become.

    Those on `idle` nodes never do. `is_quick` passes over the moves that are unlikely to pay.
    """

    def __init__(
        self,
        winding: Winding,
        rules: Rules,
        smoother: Smoother,
        radius: float,
        workers: Workers,
        active: Bools | None = None,
        idle: Bools | None = None,
        is_quick: bool = False,
    ) -> None:
        self.winding, self.rules, self.domain, self.smoother = winding, rules, winding.domain, smoother
        self.judge = Judge(winding, rules, smoother, radius, workers)
        self.is_local = active is not None
        self.active = np.ones(len(winding.charges), bool) if active is None else active.copy()
        self.awake = np.ones(len(winding.charges), bool) if idle is None else ~idle
        self.active &= self.awake
        self.is_quick, self.radius = is_quick, radius
        self.steps = np.full(len(winding.charges), FIRST_STEP)
        self.restless = np.ones(len(winding.charges), bool)
        self.points = self.domain.cut_mesh.vertices
        self.random = np.random.default_rng(0)

    def run(self, monitor: Monitor) -> None:
        self._descend(monitor.stage(monitor.label, 0, 0.6))
        if self.is_local:
            return
        loops, hotspots = loop_moves(self.domain), Hotspots(self.domain)
        for done in range(LEAPS):
            monitor.report(0.6 + 0.4 * done / LEAPS)
            looped = (
                done < 2
                and self.judge.priced < BUDGET
                and self._attempt(loops, LEAST_PROMISE, alone=False).any()
            )
            if looped:
                self.steps[:], self.restless[:] = FIRST_STEP, True
            if not (self._leap(hotspots, monitor) or looped):
                break
            self._descend(replace(monitor, progress=None))

    def _descend(self, monitor: Monitor) -> None:
        """Cancel and shift until nothing nearby is better."""
        for done in range(ROUNDS):
            monitor.report(1 - 0.75**done)
            leavers, self.restless = self._leavers(), np.zeros_like(self.restless)
            self._sweep(self._cancel, self._cancelling_reach, leavers, monitor)
            self._sweep(self._shift, self._shifting_reach, self._shifters(), monitor)
            if self.smoother.is_pulled:
                self.smoother.relax(self.winding, 2)
                self.judge.refresh()
            if self.judge.priced > BUDGET or not (self._leavers() or self._shifters()):
                break

    def _leap(self, hotspots: Hotspots, monitor: Monitor) -> bool:
        """Send singularities, old or new, to where the curvature wants them most."""
        charges, bounds, plain = self.winding.charges, self.rules.bounds, self.domain.is_plain
        potential = hotspots.potential(charges) * self.awake
        peaks = {
            sign: hotspots.peaks(sign * potential, plain & bounds.room(charges, sign) & (charges == 0), PEAKS)
            for sign in (1, -1)
        }

        def propose(node: int, sign: int, distances: Floats, room: Bools) -> list[int]:
            ends = [end for end in peaks[sign] if room[end] and np.isfinite(distances[end])]
            rim = np.flatnonzero(room & ~plain & np.isfinite(distances) & (charges[node] == 0))
            return (
                ends[:1]
                + sorted(ends, key=distances.__getitem__)[:2]
                + rim[np.argsort(distances[rim])[:1]].tolist()
            )

        # The singularities that least curvature holds in place have most to gain.
        singular = np.flatnonzero(self._singular())
        singular = singular[np.argsort(np.sign(charges[singular]) * potential[singular], kind="stable")][
            :LEAPERS
        ]
        sources = [(node, int(np.sign(charges[node]))) for node in singular.tolist()]
        sources += [(node, -sign) for sign in (1, -1) for node in peaks[sign]]
        return self._sweep(propose, lambda _: np.inf, sources, monitor)

    def _singular(self) -> Bools:
        return self.active & self.domain.is_plain & (self.winding.charges != 0)

    def _leavers(self) -> list[tuple[int, int]]:
        """Singularities, and corners that may round the other way, each with the sign that it can give up."""
        charges, corners = self.winding.charges, self.active & ~self.domain.is_plain & ~self.domain.is_open
        return [
            (node, sign)
            for kind in (self._singular(), corners)
            for sign in (1, -1)
            for node in np.flatnonzero(kind & self.restless & self.rules.bounds.room(charges, -sign)).tolist()
            if sign * charges[node] > 0 or corners[node]
        ]

    def _shifters(self) -> list[tuple[int, int]]:
        nodes = np.flatnonzero(self._singular() & (self.steps > 0)).tolist()
        return [(node, int(np.sign(self.winding.charges[node]))) for node in nodes]

    def _shifting_reach(self, nodes: Ints) -> float:
        return max(self.steps[nodes].max(), 3 * self.rules.network.spacing)

    def _cancelling_reach(self, nodes: Ints) -> float:
        if not self.is_quick:
            return np.inf
        reach = QUICK_REACH * self.radius + PRICE_REACH * self.judge.prices[nodes].max() / self.radius
        return max(reach, 3 * self.rules.network.spacing)

    def _attempt(self, moves: Moves, least_promise: float, alone: bool = True) -> Bools:
        """Make the moves that pay, and say which. With `alone`, a quick search tries one from each node."""
        if not self.is_quick or len(moves.ends) == 0:
            return self.judge.attempt(moves)
        promises, made = self.judge.promises(moves), np.zeros(len(moves.ends), bool)
        chosen = np.arange(len(made))
        if alone:
            origins, groups = np.unique(moves.origins, return_inverse=True)
            chosen = argmin_by(groups, -promises, len(origins))
        if len(chosen := chosen[promises[chosen] > least_promise]):
            made[chosen] = self.judge.attempt(moves.only(chosen))
        return made

    def _sweep(
        self,
        propose: Callable[[int, int, Floats, Bools], list[int]],
        reach: Callable[[Ints], float],
        sources: list[tuple[int, int]],
        monitor: Monitor,
    ) -> bool:
        """Try each source's proposed moves. True if any was made."""
        network, bounds, charges, changed = self.rules.network, self.rules.bounds, self.winding.charges, False
        before, size = charges.copy(), QUICK_BATCH if self.is_quick else BATCH
        is_shift = propose == self._shift
        for start in range(0, len(sources), size):
            monitor.check()
            batch = [
                source for source in sources[start : start + size] if charges[source[0]] == before[source[0]]
            ]
            if self.judge.priced > BUDGET or not batch:
                continue
            nodes, signs = np.array(batch).T
            room = {sign: bounds.room(charges, sign) for sign in (1, -1)}
            distances, predecessors = network.trees(nodes, reach(nodes))
            proposals = [
                (row, end)
                for row, (node, sign) in enumerate(batch)
                if room[-sign][node]
                for end in dict.fromkeys(
                    propose(node, sign, distances[row], room[sign] & (distances[row] > 0))
                )
            ]
            rows, ends = np.array(proposals, np.int64).reshape(-1, 2).T
            steps = network.paths(predecessors, rows, ends)
            moves = Moves.along(steps, nodes[rows], ends, signs[rows], len(self.winding.turns))
            made = self._attempt(moves, LEAST_SHIFT_PROMISE if is_shift else LEAST_PROMISE)
            self._adapt(nodes, nodes[rows][made], ends[made], not is_shift)
            changed |= bool(made.any())
        return changed

    def _adapt(self, tried: Ints, origins: Ints, ends: Ints, cancelling: bool) -> None:
        """Go on further after a shift that paid, and look nearer after one that did not."""
        self.active[ends] = self.restless[ends] = True
        self.active[origins] = True
        self.steps[ends] = np.clip(1.2 * self.steps[origins], LAST_STEP, LONGEST_STEP)
        if not cancelling:
            failed = np.setdiff1d(tried, origins)
            least = max(LAST_STEP, 0.9 * self.rules.network.spacing)
            self.steps[failed] = np.where(self.steps[failed] / 2 < least, 0, self.steps[failed] / 2)
        elif len(ends):
            # The neighbours of a pair that vanished now have room to move.
            singular = np.flatnonzero(self._singular())
            gaps = norm(self.points[singular, None] - self.points[np.r_[origins, ends]]).min(1)
            self.steps[singular[gaps < NEIGHBOURHOOD]] = FIRST_STEP
            self.restless[singular[gaps < 2 * NEIGHBOURHOOD]] = True

    def _cancel(self, node: int, sign: int, distances: Floats, room: Bools) -> list[int]:
        """The nearest opposite singularities, free boundary, corner, and cheaper ground."""
        domain, charges, prices = self.domain, self.winding.charges, self.judge.prices
        room = room & np.isfinite(distances)

        def nearest(allowed: Bools, count: int = 1) -> list[int]:
            nodes = np.flatnonzero(allowed & room)
            return nodes[np.argsort(distances[nodes], kind="stable")[:count]].tolist()

        ends = nearest(domain.is_plain & (sign * charges < 0), PARTNERS)
        ends += nearest(domain.is_open) + nearest(~domain.is_plain & ~domain.is_open)
        if not domain.is_plain[node]:
            return ends + nearest(domain.is_plain & (distances > FIRST_STEP))
        cheapest = self.rules.prices.min()
        if prices[node] > cheapest:
            for share in (0.5, 0.01):
                ends += nearest(domain.is_plain & (prices <= cheapest + share * (prices[node] - cheapest)))
        return ends

    def _shift(self, node: int, sign: int, distances: Floats, room: Bools) -> list[int]:
        """Nodes spread round a ring, and the most curved node inside it."""
        room = room & np.isfinite(distances) & self.domain.is_plain
        if not room.any():
            return []
        step = max(self.steps[node], np.sort(distances[room])[:5][-1])
        inside = np.flatnonzero(room & (distances <= step))
        ring = inside[distances[inside] >= min(0.6 * step, distances[inside].max())]
        ends = [int(ring[self.random.integers(len(ring))])]
        gaps = np.full(len(ring), np.inf, np.float32)
        for _ in range(3):
            gaps = np.minimum(gaps, norm(self.points[ring] - self.points[ends[-1]]).astype(np.float32))
            ends.append(int(ring[gaps.argmax()]))
        curvatures = -sign * self.domain.offsets[inside]
        return ends + [int(inside[curvatures.argmax()])] * bool(curvatures.max() > 0.1)
