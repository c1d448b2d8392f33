"""Choose the integers of a seamless map."""

import math

import numpy as np
from scipy import linalg, sparse

from ..arrays import Floats
from ..linear import factorize
from ..progress import Monitor
from .fitting import Fit
from .gaps import Gaps
from .lattice import Lattice, rows_of


class Rounding:
    """The energy as a function of the integers alone, read as a Gaussian over the gaps.

    Gaps are fixed one at a time, the stiffest first, and the rest follow by conditioning.
    """

    def __init__(self, fit: Fit, gaps: Gaps, monitor: Monitor) -> None:
        matrix, load = fit.system()
        reals = fit.space.reals
        self.count = matrix.shape[0] - reals
        self.solve, self.load = factorize(matrix[:reals, :reals]), load[:reals] / fit.scale
        self.coupling = matrix[:reals, reals:].tocsc()
        self.energy = matrix[reals:, reals:].toarray()
        for start in range(0, self.count, 64):
            monitor.check()
            block = slice(start, start + 64)
            self.energy[:, block] -= self.coupling.T @ self.solve(self.coupling[:, block].toarray())
        self.energy += 1e-7 * np.eye(self.count)
        self.covariance = linalg.inv(self.energy) if self.count else self.energy
        self.best = self.covariance @ (load[reals:] / fit.scale - self.coupling.T @ self.solve(self.load))
        # The unknowns themselves come last, to settle whatever the gaps leave open.
        self.matrix = sparse.vstack([gaps.matrix, sparse.identity(self.count)]).tocsr()
        self.least = np.r_[gaps.least, np.full(self.count, -np.inf)]
        self.rows = rows_of(self.matrix)
        self.spread = self.matrix @ self.covariance
        self.variances = np.asarray(self.matrix.multiply(self.spread).sum(1)).ravel()

    def unknowns(self, integers: Floats, scale: float) -> Floats:
        return np.r_[self.solve(scale * self.load - self.coupling @ integers), integers]

    def cost(self, integers: Floats, scale: float) -> float:
        error = integers - scale * self.best
        return float(error @ self.energy @ error)

    def integers(self, scale: float, monitor: Monitor) -> Floats:
        lattice = Lattice(self.count)
        means, variances = self.matrix @ (scale * self.best), self.variances.copy()
        factors = np.zeros((self.count, self.count))
        waiting, fixed = np.ones(len(means), bool), 0
        while fixed < self.count:
            monitor.check()
            index = self._next(means, variances, waiting)
            waiting[index] = False
            row = lattice.express(self.rows[index])
            constant = row.pop(Lattice.CONSTANT, 0)
            if not row:
                continue
            step = math.gcd(*row.values())
            steps = round((means[index] - constant) / step)
            if constant + steps * step < self.least[index]:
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

    def _next(self, means: Floats, variances: Floats, waiting: np.ndarray) -> int:
        """The gap that is squeezed hardest, or else the stiffest."""
        open_ = waiting & (variances > 1e-6)
        if not open_.any():
            return int(waiting.argmax())
        squeeze = np.where(open_, self.least - means, -1)
        if squeeze.max() > 0.1:
            return int(squeeze.argmax())
        return int(np.where(open_, variances, np.inf).argmin())
