"""Price moves of singularities exactly, and make those that lower the score."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...support.arrays import TAU, Bools, Floats, Ints, sum_by
from ...support.workers import Workers
from ..domain import Winding
from ..rules.rules import Rules
from ..score import slope_matrix
from ..smoothing.smoother import Smoother

# A corner that rounds the other way is no singularity, but it strains the quads, so it costs a little.
CORNER_PRICE = 0.2
# Moves times faces that are priced in one piece, so that it stays in the cache.
PIECE = 60_000


@dataclass(frozen=True, eq=False)
class Moves:
    """Move i carries a charge of `signs[i]` from `origins[i]` to `ends[i]`, adding column i of `turns`."""

    origins: Ints
    ends: Ints
    signs: Ints
    turns: sparse.csc_matrix

    @classmethod
    def along(
        cls, steps: tuple[Ints, Ints, Ints], origins: Ints, ends: Ints, signs: Ints, edges: int
    ) -> Moves:
        paths, crossed, senses = steps
        turns = sparse.csc_matrix((TAU * senses * signs[paths], (crossed, paths)), (edges, len(ends)))
        return cls(origins, ends, signs, turns)

    def only(self, chosen: Ints) -> Moves:
        return Moves(self.origins[chosen], self.ends[chosen], self.signs[chosen], self.turns[:, chosen])


class Judge:
    """Holds a smooth field. A move's price is the change in score once the field is smooth again."""

    def __init__(
        self, winding: Winding, rules: Rules, smoother: Smoother, radius: float, workers: Workers
    ) -> None:
        domain = winding.domain
        self.winding, self.smoother, self.workers = winding, smoother, workers
        self.slopes = (radius**2 * slope_matrix(domain.mesh)).astype(np.float32).tocsr()
        self.difference = domain.difference.astype(np.float32)
        self.areas = domain.mesh.areas.astype(np.float32)
        self.springs = (radius**2 * smoother.stiffness).astype(np.float32)
        self.least_gain = 4e-3 * min(radius, 0.3) ** 2
        self.natural = domain.natural_indices[domain.vertex]
        shares = np.where(domain.mesh.on_boundary[domain.vertex], CORNER_PRICE, 1) * ~domain.is_open
        self.prices = rules.prices[domain.vertex] * shares
        self.resistances = radius * domain.mesh.lengths.ravel()[domain.mesh.inner]
        self.priced = 0
        self.refresh()

    def refresh(self) -> None:
        """Take note of a change in the field."""
        self.turns = self.winding.turns.astype(np.float32)[:, None]
        self.sheets = np.sqrt(1 + self.slopes @ self.turns**2)
        self.offsets = (self.winding.angles - self.smoother.targets).astype(np.float32)[:, None]
        self.cosines = np.cos(self.offsets)

    def promises(self, moves: Moves) -> Floats:
        """How hard the field drives each move, over the area that dragging a singularity that far adds.

        The drive is the first-order change in score. One solve gives it for all moves, where exact prices
        take one solve each. A move seldom pays unless its promise is a good share of 1.
        """
        by_turn = self.turns[:, 0] * (self.slopes.T @ (self.areas / self.sheets[:, 0]))
        by_angle = self.difference.T @ by_turn + self.springs * np.sin(self.offsets[:, 0])
        gradient = by_turn - self.smoother.divergence.T @ self.smoother.solve(by_angle)
        jumps, count = moves.turns, len(moves.ends)
        owners = np.repeat(np.arange(count), np.diff(jumps.indptr))
        drives = sum_by(owners, gradient[jumps.indices] * jumps.data, count)
        dragged = sum_by(owners, self.resistances[jumps.indices] * np.abs(jumps.data), count)
        return -(drives + self._fees(moves, np.arange(count))) / dragged

    def attempt(self, moves: Moves) -> Bools:
        """Make the moves that pay, best first, and say which."""
        count = len(moves.ends)
        self.priced += count
        width = max(PIECE // len(self.areas), 1)
        pieces = [moves.turns]
        if count > width:
            pieces = [moves.turns[:, start : start + width] for start in range(0, count, width)]
        made = np.zeros(count, bool)
        if count == 0:
            return made
        responses = self.workers.map(self._respond, pieces)
        costs = np.concatenate([cost for _, _, cost in responses]) + self._fees(moves, np.arange(count))
        spent: set[int] = set()
        for move in np.argsort(costs.round(7), kind="stable")[: (costs < -self.least_gain).sum()]:
            origin, end, sign = moves.origins[move], moves.ends[move], moves.signs[move]
            if origin in spent or end in spent:
                continue
            angles, turns = (part[:, move % width, None] for part in responses[move // width][:2])
            # The field has changed if an earlier move was made.
            if made.any() and self._cost(angles, turns) + self._fees(moves, move) > -self.least_gain:
                continue
            self.winding.rotate(angles[:, 0].astype(float))
            path = slice(*moves.turns.indptr[move : move + 2])
            self.winding.turns[moves.turns.indices[path]] += moves.turns.data[path]
            self.winding.charges[origin] -= sign
            self.winding.charges[end] += sign
            made[move] = True
            spent.update((origin, end))
            self.refresh()
        return made

    def _respond(self, jumps: sparse.csc_matrix) -> tuple[Floats, Floats, Floats]:
        loads = (self.smoother.divergence @ jumps).toarray(order="F")
        angles = np.negative(self.smoother.solve(loads), dtype=np.float32, order="C")
        turns = self.difference @ angles
        turns[jumps.indices, np.repeat(np.arange(jumps.shape[1]), np.diff(jumps.indptr))] += jumps.data
        return angles, turns, self._cost(angles, turns)

    def _cost(self, angles: Floats, turns: Floats) -> Floats:
        squares = self.turns + turns
        sheets = self.slopes @ np.square(squares, out=squares)
        sheets += 1
        cost = self.areas @ (np.sqrt(sheets, out=sheets) - self.sheets)
        if self.smoother.is_pulled:
            cost += self.springs @ (self.cosines - np.cos(self.offsets + angles))
        return cost.astype(float)

    def _fees(self, moves: Moves, chosen: Ints) -> Floats:
        def fee(nodes: Ints, change: Ints) -> Floats:
            index = self.natural[nodes] + self.winding.charges[nodes]
            return self.prices[nodes] * (np.abs(index + change) - np.abs(index))

        origins, ends, signs = moves.origins[chosen], moves.ends[chosen], moves.signs[chosen]
        return np.where(origins == ends, 0, fee(origins, -signs) + fee(ends, signs))
