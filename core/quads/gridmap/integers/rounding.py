"""Choose the integers of a seamless map."""

from __future__ import annotations

import math

import numpy as np
from scipy import linalg, sparse

from ....support.arrays import Bools, Floats
from ....support.linear.factors import factorize
from ....support.progress import Monitor
from ..fitting import Fit
from ..lattice import Lattice, rows_of
from .gaps import Gaps

ACTIVE_SET_STEPS, GIVE = 12, 1e-3
LARGEST = 1e9
BLOCKS = 8


class Energy:
    """The energy of a map as a function of its integers alone: `matrix` on their distance from `best`."""

    def __init__(self, fit: Fit, monitor: Monitor) -> None:
        matrix, load = fit.system()
        reals = fit.space.reals
        count = matrix.shape[0] - reals
        self.solve, self.load = factorize(matrix[:reals, :reals]), load[:reals] / fit.scale
        self.coupling = matrix[:reals, reals:].tocsc()
        self.matrix = matrix[reals:, reals:].toarray()
        for start in range(0, count, 64):
            monitor.check()
            block = slice(start, start + 64)
            self.matrix[:, block] -= self.coupling.T @ self.solve(self.coupling[:, block].toarray())
        self.matrix = (self.matrix + self.matrix.T) / 2 + 1e-7 * np.eye(count)
        self.best = np.linalg.solve(
            self.matrix, load[reals:] / fit.scale - self.coupling.T @ self.solve(self.load)
        )

    def unknowns(self, integers: Floats, scale: float) -> Floats:
        return np.r_[self.solve(scale * self.load - self.coupling @ integers), integers]


class Rounding:
    """An energy of integers, read as a Gaussian over the gaps.

    Gaps are fixed one at a time: exact ones, squeezed ones and then the stiffest. The rest follow by
    conditioning.
    """

    def __init__(self, energy: Floats, best: Floats, gaps: Gaps) -> None:
        self.energy, self.best, self.gaps, self.count = energy, best, gaps, len(best)
        # The unknowns themselves come last, to settle whatever the gaps leave open.
        self.matrix = sparse.vstack([gaps.matrix, sparse.identity(self.count)]).tocsr()
        self.least = np.r_[gaps.least, np.full(self.count, -np.inf)]
        self.rows = rows_of(self.matrix)
        self.spread = self.matrix @ (linalg.inv(energy) if self.count else energy)
        self.variances = np.asarray(self.matrix.multiply(self.spread).sum(1)).ravel()

    def of_widths(self, strands: Floats) -> Rounding:
        """The same, for how many times each row of `strands` is taken. Each is taken at least once."""
        count, gaps = len(strands), self.gaps
        energy = strands @ self.energy @ strands.T
        energy += 1e-6 * np.diag(energy.diagonal())
        rows = np.r_[gaps.matrix @ strands.T, np.eye(count)]
        least = np.r_[gaps.least, np.ones(count)]
        kept = (np.arange(len(rows)) < gaps.exact) | (np.arange(len(rows)) >= len(gaps.least))
        # Most gaps are open at any widths, and one that was fixed first could take a width below one.
        kept |= (rows.sum(1) < least) & (rows.min(1) >= 0)
        own = Gaps(sparse.csr_matrix(rows[kept]), least[kept], gaps.exact)
        return Rounding(energy, np.linalg.solve(energy, strands @ (self.energy @ self.best)), own)

    def cost(self, integers: Floats, scale: float) -> float:
        error = integers - scale * self.best
        return float(error @ self.energy @ error)

    def integers(self, scale: float, monitor: Monitor, is_exact: bool = True) -> Floats:
        """Without `is_exact`, the exact gaps are left free, as they must be in a map of another scale."""
        lattice = Lattice(self.count)
        means, variances = self.matrix @ (scale * self.best), self.variances.copy()
        factors = np.zeros((self.count, self.count))
        waiting, fixed = np.ones(len(means), bool), 0
        waiting[: self.gaps.exact] = False
        tight = list(range(self.gaps.exact * is_exact))[::-1]
        while fixed < self.count:
            monitor.check()
            open_ = waiting & (variances > 1e-6)
            if not tight and (open_ & (means < self.least - 0.1)).any():
                tight = self._tight(means, factors[:fixed], open_)
            is_tight = bool(tight)
            stiffest = np.where(open_, variances, np.inf).argmin() if open_.any() else waiting.argmax()
            index = tight.pop() if tight else int(stiffest)
            waiting[index] = False
            row = lattice.express(self.rows[index])
            constant = row.pop(Lattice.CONSTANT, 0)
            if not row:
                continue
            if not abs(means[index]) < LARGEST:
                raise ArithmeticError("The rounding ran away.")
            step = math.gcd(*row.values())
            steps = round((means[index] - constant) / step)
            if is_tight or constant + steps * step < self.least[index]:
                steps = math.ceil((self.least[index] - constant) / step)
            lattice.require({**row, Lattice.CONSTANT: -steps * step} if steps else row)
            keys, values = list(self.rows[index]), np.array(list(self.rows[index].values()))
            column = self.spread[index] - (factors[:fixed, keys] @ values) @ factors[:fixed]
            deviation = math.sqrt(max(column[keys] @ values, 1e-12))
            factors[fixed] = column / deviation
            change = self.matrix @ factors[fixed]
            means += change * (constant + steps * step - means[index]) / deviation
            variances -= change**2
            fixed += 1
        return np.array([row.get(Lattice.CONSTANT, 0) for row in lattice.rows], float)

    def _tight(self, means: Floats, factors: Floats, open_: Bools) -> list[int]:
        """The gaps that end at their least when all are pushed open together, the hardest pushed last."""
        lacking = np.where(open_, self.least - means, -np.inf)
        active = np.flatnonzero(lacking > 0.1)
        for _ in range(ACTIVE_SET_STEPS):
            rows = self.matrix[active]
            columns = self.spread[active] - (rows @ factors.T) @ factors
            # A little give keeps this solvable when the gaps depend on each other, or contradict.
            forces = np.linalg.solve(rows @ columns.T + GIVE * np.eye(len(active)), lacking[active])
            tight = active[np.argsort(forces)][np.sort(forces) > 0]
            short = lacking - self.matrix @ (forces @ columns) > 0.05
            short[active] = forces > 0
            if np.array_equal(np.flatnonzero(short), active) or not short.any():
                break
            active = np.flatnonzero(short)
        return tight.tolist() or [int(lacking.argmax())]


def rounded_in_blocks(fit: Fit, monitor: Monitor) -> Floats:
    """Round the integers that are nearest to whole, fit the rest again, and so on. Gaps may close."""
    matrix, load = fit.system()
    unknowns, free, reals = np.zeros(len(load)), np.ones(len(load), bool), fit.space.reals
    for left in range(BLOCKS, 0, -1):
        monitor.report(1 - left / BLOCKS)
        unknowns[free] = factorize(matrix[free][:, free])((load - matrix @ (unknowns * ~free))[free])
        waiting = reals + np.flatnonzero(free[reals:])
        chosen = waiting[
            np.argsort(np.abs(unknowns - np.rint(unknowns))[waiting])[: -(-len(waiting) // left)]
        ]
        unknowns[chosen], free[chosen] = np.rint(unknowns[chosen]), False
    return unknowns[reals:]
