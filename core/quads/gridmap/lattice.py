"""Integer solutions of linear equations with small integer coefficients."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from ...support.arrays import Floats

Row = dict[int, int]


class Lattice:
    """Integer unknowns, each written in terms of those that the equations so far leave free.

    The key `CONSTANT` in a row stands for the number one.
    """

    CONSTANT = -1

    def __init__(self, count: int, keep: Floats | None = None) -> None:
        """Of two unknowns that could be eliminated, the one with the greater `keep` stays."""
        self.rows: list[Row] = [{unknown: 1} for unknown in range(count)]
        self.users: dict[int, set[int]] = defaultdict(set, {unknown: {unknown} for unknown in range(count)})
        self.keep = [0.0] * count if keep is None else keep.tolist()

    def express(self, combination: Row) -> Row:
        """A combination of the unknowns in terms of the free ones."""
        total: Row = defaultdict(int)
        for unknown, factor in combination.items():
            for free, coefficient in self.rows[unknown].items():
                total[free] += factor * coefficient
        return {free: coefficient for free, coefficient in total.items() if coefficient}

    def require(self, row: Row) -> None:
        """Make a row in the free unknowns vanish. Its constant must be a multiple of their common factor."""
        while unknowns := [key for key in row if key != self.CONSTANT]:
            pivot = min(unknowns, key=lambda key: (abs(row[key]), self.keep[key], len(self.users[key])))
            lead = row[pivot]
            # Euclid's step: a change of unknowns that leaves only remainders beside the pivot.
            change = {key: -(value // lead) for key, value in row.items() if key != pivot and value // lead}
            row = {key: value % lead for key, value in row.items() if value % lead}
            self._substitute(pivot, {**change, pivot: 1} if row else change)
            if row:
                if list(row) == [self.CONSTANT]:
                    raise ArithmeticError("The equation has no integer solution.")
                row[pivot] = lead

    def _substitute(self, pivot: int, replacement: Row) -> None:
        for user in self.users.pop(pivot):
            row = self.rows[user]
            factor = row.pop(pivot)
            for key, value in replacement.items():
                if total := row.get(key, 0) + factor * value:
                    row[key] = total
                    self.users[key].add(user)
                else:
                    del row[key]
                    self.users[key].discard(user)

    def basis(self) -> sparse.csr_matrix:
        """Every solution is this matrix times a vector of integers, if no equation had a constant."""
        entries = [(user, key, value) for user, row in enumerate(self.rows) for key, value in row.items()]
        users, keys, values = np.array(entries, np.int64).reshape(-1, 3).T
        free, columns = np.unique(keys, return_inverse=True)
        return sparse.csr_matrix((values.astype(float), (users, columns)), (len(self.rows), len(free)))


def rows_of(matrix: sparse.csr_matrix) -> list[Row]:
    keys, values = matrix.indices.tolist(), np.rint(matrix.data).astype(np.int64).tolist()
    spans = zip(matrix.indptr[:-1].tolist(), matrix.indptr[1:].tolist(), strict=True)
    return [dict(zip(keys[start:end], values[start:end], strict=True)) for start, end in spans]
