"""Catmull-Clark subdivision with full creases, as sparse matrices on a cage's vertices."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Cage:
    """`creased` marks both sides of each sharp edge, and `pointed` the vertices that stay sharp corners.

    Open edges are sharp too, and so is a vertex at which three sharp edges meet.
    """

    mesh: PolygonMesh
    creased: Bools
    pointed: Bools

    @cached_property
    def edges(self) -> Ints:
        """One side of each edge."""
        return np.flatnonzero(self.mesh.partner < np.arange(len(self.creased)))

    @cached_property
    def is_sharp(self) -> Bools:
        """For each of `edges`."""
        return (self.creased | (self.mesh.partner < 0))[self.edges]

    @cached_property
    def ends(self) -> Ints:
        return np.c_[self.mesh.tail[self.edges], self.mesh.head[self.edges]]

    @property
    def creases(self) -> tuple[Ints, Ints]:
        """The edges (n, 2) and the vertices that have a crease weight of 1."""
        return self.ends[self.creased[self.edges]], np.flatnonzero(self.pointed)

    @cached_property
    def sharp_degrees(self) -> Ints:
        return np.bincount(self.ends[self.is_sharp].ravel(), minlength=len(self.pointed))

    @cached_property
    def is_corner(self) -> Bools:
        return self.pointed | (self.sharp_degrees > 2) | (self.mesh.valences == 0)

    @cached_property
    def step(self) -> sparse.csr_matrix:
        """To the vertices of `finer`: one for each vertex, then each edge, then each face."""
        mesh, count, sharp = self.mesh, len(self.pointed), self.is_sharp
        sizes, numbers = mesh.polygons.sizes, np.arange(len(self.edges))
        middles = _matrix(1 / sizes[mesh.face], mesh.face, mesh.tail, len(sizes), count)
        shares = np.where(sharp, 0.5, 0.25).repeat(2)
        ends = _matrix(shares, numbers.repeat(2), self.ends.ravel(), len(sharp), count)
        beside = _matrix(0.25 * ~sharp[self._edge_of], self._edge_of, mesh.face, len(sharp), len(sizes))
        n = np.maximum(mesh.valences, 1)
        around = _matrix(np.ones(len(mesh.tail)), mesh.tail, mesh.face, count, len(sizes)) @ middles
        smooth = sparse.diags(1 - 2 / n) + sparse.diags(1 / n**2) @ (around + self._links(slice(None)))
        return sparse.vstack([self._by_kind(smooth, 1 / 8), ends + beside @ middles, middles]).tocsr()

    @cached_property
    def finer(self) -> Cage:
        """Subdivided once. Each corner of a face becomes a quad."""
        mesh, count, edge = self.mesh, len(self.pointed), self._edge_of
        middle, none = count + len(self.edges) + mesh.face, np.zeros(len(edge), bool)
        quads = np.c_[mesh.tail, count + edge, middle, count + edge[mesh.before]]
        return Cage(
            PolygonMesh.of(self.step @ mesh.points, quads),
            np.c_[self.creased, none, none, self.creased[mesh.before]].ravel(),
            np.pad(self.pointed, (0, self.step.shape[0] - count)),
        )

    def surface(self, levels: int) -> tuple[Cage, sparse.csr_matrix]:
        """The cage after so many steps from 1, and the matrix to its vertices' places on the smooth surface.

        The first rows are for this cage's own vertices.
        """
        if levels == 1:
            return self.finer, self.finer._limit() @ self.step
        finest, matrix = self.finer.surface(levels - 1)
        return finest, matrix @ self.step

    def limit_points(self) -> Floats:
        """Where each vertex ends up on the smooth surface."""
        return self.finer._limit()[: len(self.pointed)] @ self.finer.mesh.points

    def _limit(self) -> sparse.csr_matrix:
        """To the smooth surface, for a cage of quads (Halstead, Kass and DeRose 1993)."""
        mesh, count = self.mesh, len(self.pointed)
        n = np.maximum(mesh.valences, 1)
        across = _matrix(np.ones(len(mesh.tail)), mesh.tail, mesh.head[mesh.after], count, count)
        others = sparse.diags(1 / (n * (n + 5))) @ (4 * self._links(slice(None)) + across)
        return self._by_kind(sparse.diags(n / (n + 5)) + others, 1 / 6)

    @cached_property
    def _edge_of(self) -> Ints:
        return np.searchsorted(self.edges, np.maximum(np.arange(len(self.creased)), self.mesh.partner))

    def _links(self, edges: Bools | slice) -> sparse.csr_matrix:
        ends, count = self.ends[edges], len(self.pointed)
        return _matrix(np.ones(ends.size), ends.ravel(), ends[:, ::-1].ravel(), count, count)

    def _by_kind(self, smooth: sparse.spmatrix, share: float) -> sparse.csr_matrix:
        """A corner stays, and a vertex on a sharp line takes this `share` of each neighbour along it."""
        on_line = (self.sharp_degrees == 2) & ~self.is_corner
        own = sparse.diags(self.is_corner + (1 - 2 * share) * on_line)
        along = sparse.diags(share * on_line) @ self._links(self.is_sharp)
        return (sparse.diags(1.0 * ~(on_line | self.is_corner)) @ smooth + along + own).tocsr()


def _matrix(values: Floats, rows: Ints, columns: Ints, height: int, width: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((values, (rows, columns)), (height, width))
