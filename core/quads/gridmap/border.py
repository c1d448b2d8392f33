"""What a locked border asks of the map: each of its edges is one step of the grid."""

import numpy as np
from scipy import sparse

from ...support.arrays import Floats
from ...support.linear.factors import factorize
from ...surface.mesh import preceding
from ..sheet.sheet import ROTATIONS, Sheet
from .seamless import Seamless

# What a wrong length costs, for an edge and for a whole side. A quad of the wrong size costs one.
EDGE_WEIGHT, SIDE_WEIGHT = 3.0, 1000.0


def locked_sides(sheet: Sheet) -> tuple[sparse.csr_matrix, Floats]:
    """For each stretch of the border between two corners: its length, and its number of edges.

    A length is the real part of the row times the half-edges' vectors in the map.
    """
    edges = np.flatnonzero(sheet.locked_edges)
    sides = np.unique(sheet.curves[edges], return_inverse=True)[1] if len(edges) else edges
    shape = sides.max(initial=-1) + 1, len(sheet.label)
    rows = sparse.csr_matrix((ROTATIONS[-sheet.label[edges] % 4], (sides, edges)), shape)
    return rows, np.bincount(sides).astype(float)


class Border:
    """Springs that hold the locked edges, and then the sides, to their `lengths`. False if there are none.

    They are springs and not equations, so that a map exists even where the field lacks the poles that the
    border needs. Its strain then shows where they should go. `matrix` takes the unknowns to the lengths.
    """

    def __init__(self, space: Seamless) -> None:
        sheet, self.reals = space.sheet, space.reals
        edges = np.flatnonzero(sheet.locked_edges)
        self.count, halfedges = len(edges), np.arange(len(sheet.label))
        places = np.arange(len(edges)), edges
        steps = sparse.csr_matrix((ROTATIONS[-sheet.label[edges] % 4], places), (len(edges), len(halfedges)))
        sides, counts = locked_sides(sheet)
        self.of_halfedges = sparse.vstack([steps, sides]).tocsr()
        self.matrix = ((self.of_halfedges[:, preceding(halfedges)] - self.of_halfedges) @ space.corners).real
        self.matrix.eliminate_zeros()
        self.lengths = np.r_[np.ones(len(edges)), counts]
        self.weights = np.r_[np.full(len(edges), EDGE_WEIGHT), np.full(len(counts), SIDE_WEIGHT)]
        self.stiffness = (self.matrix.T @ sparse.diags(self.weights) @ self.matrix).tocsr()
        self.load = self.matrix.T @ (self.weights * self.lengths)
        # The real unknowns that place the border's vertices along their sides, and all the others.
        self.along = np.unique(self.matrix.indices[self.matrix.indices < space.reals])
        self.free = np.setdiff1d(np.arange(space.reals), self.along)

    def __bool__(self) -> bool:
        return self.count > 0

    def can_be_met(self) -> bool:
        """Whether any map gives each side its length. With no poles, opposite sides are equal."""
        sides = self.matrix[self.count :]
        rows, lengths = sides[:, np.unique(sides.indices)].toarray(), self.lengths[self.count :]
        return bool(np.allclose(rows @ np.linalg.lstsq(rows, lengths, rcond=None)[0], lengths, atol=1e-6))

    def spaced(self, integers: Floats) -> Floats:
        """The unknowns with these integers, the border's vertices on grid points, and the free ones zero."""
        unknowns = np.r_[np.zeros(self.reals), integers]
        rows = self.stiffness[self.along]
        # The nudge breaks ties alike all along a side that is one step too long or too short.
        places = factorize(rows[:, self.along])(self.load[self.along] - rows @ unknowns)
        unknowns[self.along] = np.rint(places + 1e-4)
        return unknowns
