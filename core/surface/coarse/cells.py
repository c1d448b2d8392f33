"""Geodesic Voronoi cells of a mesh's vertices, and the tests of whether their dual is a faithful mesh."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    across_rows,
    argmin_by,
    connected_labels,
    cross,
    dot,
    norm,
    normalized,
    ordered_keys,
    pair_keys,
    sum_by,
)
from ..mesh import TriangleMesh, pair_equal_keys

# A line may bend this far, in radians, within one cell. More would change how its corners round.
LINE_BEND, CORNER_BEND = 0.3, 0.6
# A vertex with this angle defect, in a cell with as much, is a corner of the shape and no noise.
PEAK_DEFECT = 0.7


class Cells:
    """`cell` (V,) numbers the seed that each vertex is nearest to.

    Creases and boundaries are the lines. A vertex on one can be reached only along it, so each line
    becomes a chain of cells whose seeds lie on it.
    """

    def __init__(self, mesh: TriangleMesh, features: Bools) -> None:
        self.mesh, count = mesh, len(mesh.vertices)
        self._corners = mesh.faces.T.copy()
        is_line = features | (mesh.twin < 0)
        self.lines = np.flatnonzero(is_line & ((mesh.twin < 0) | (mesh.twin > np.arange(len(is_line)))))
        tails, heads = mesh.tail[self.lines], mesh.head[self.lines]
        ends = np.r_[tails, heads]
        line_valences = np.bincount(ends, minlength=count)
        self.on_line = line_valences > 0
        self.junctions = np.flatnonzero(self.on_line & (line_valences != 2))
        tangents = normalized(mesh.vertices[heads] - mesh.vertices[tails])
        self.bends = sum_by(ends, np.r_[tangents, -tangents], count)
        # A boundary that the field ignores need not keep its shape.
        self.bends[np.bincount(ends, np.tile(features[self.lines], 2), count) == 0] = 0
        self.line_lengths = sum_by(ends, np.tile(mesh.lengths.ravel()[self.lines] / 2, 2), count)
        self.pieces = np.where(self.on_line, count + connected_labels(tails, heads, count), mesh.parts)

        steps = np.flatnonzero(is_line | ~self.on_line[mesh.head])
        rows, columns = np.r_[mesh.tail[steps], mesh.head[mesh.boundary]], mesh.head[steps]
        columns, steps = np.r_[columns, mesh.tail[mesh.boundary]], np.r_[steps, mesh.boundary]
        self.graph = sparse.csr_matrix((mesh.lengths.ravel()[steps], (rows, columns)), (count, count))

    def grow(self, seeds: Ints) -> None:
        """Start afresh from these seeds, and one more in each part or line that has none."""
        bare = np.flatnonzero(~np.isin(self.pieces, self.pieces[seeds]))
        self.seeds = np.union1d(seeds, bare[np.unique(self.pieces[bare], return_index=True)[1]])
        self.distances, nearest = self._spread(self.seeds, np.inf)
        self.cell = np.searchsorted(self.seeds, nearest)

    def add(self, seeds: Ints) -> Bools:
        """Returns the cells that changed."""
        distances, nearest = self._spread(seeds, self.distances.max())
        won = np.flatnonzero(distances < self.distances)
        changed = np.r_[np.bincount(self.cell[won], minlength=len(self.seeds)) > 0, np.ones(len(seeds), bool)]
        self.distances[won] = distances[won]
        self.cell[won] = len(self.seeds) + np.searchsorted(seeds, nearest[won])
        self.seeds = np.r_[self.seeds, seeds]
        return changed

    def _spread(self, seeds: Ints, reach: float) -> tuple[Floats, Ints]:
        found = csgraph.dijkstra(
            self.graph, indices=seeds, min_only=True, return_predecessors=True, limit=reach
        )
        return found[0], found[2]

    def total(self, values: Floats) -> Floats:
        return sum_by(self.cell, values, len(self.seeds))

    def centers(self) -> Ints:
        """A better seed for each cell: its corner if it has one, or else the vertex nearest its middle."""
        mesh, cell = self.mesh, self.cell
        is_line_cell = self.on_line[self.seeds][cell]
        weights = np.where(is_line_cell, self.line_lengths, mesh.vertex_areas)
        middles = self.total(mesh.vertices * weights[:, None]) / self.total(weights)[:, None]
        costs = norm(mesh.vertices - middles[cell]).astype(np.float32).astype(float)
        defects = np.where(self.on_line, 0, mesh.angle_defects)
        peaks = np.minimum(np.abs(defects), np.abs(self.total(defects))[cell])
        sharpness = np.where(self.on_line, norm(self.bends).round(6) / CORNER_BEND, peaks / PEAK_DEFECT)
        costs = np.where(sharpness > 1, -sharpness, costs)
        return argmin_by(cell, np.where(is_line_cell & ~self.on_line, np.inf, costs), len(self.seeds))

    def meeting_faces(self) -> Ints:
        """The faces in which three cells meet."""
        a, b, c = self.cell[self._corners]
        return np.flatnonzero((a != b) & (b != c) & (c != a))

    def dual(self) -> Ints:
        """A triangle of cells for each of `meeting_faces`."""
        return self.cell[self.mesh.faces.take(self.meeting_faces(), 0)]

    def broken(self, suspects: Bools) -> Bools:
        """The cells, of these, that keep the dual from having the mesh's topology and lines."""
        mesh, count = self.mesh, len(self.seeds)
        faces = np.flatnonzero(suspects[self.cell][self._corners].any(0))
        a, b, c = labels = self.cell[self._corners.take(faces, 1)]
        halfedges = 3 * faces + np.arange(3)[:, None]
        once = mesh.twin[halfedges] < halfedges
        tails, heads = labels[once], labels[[1, 2, 0]][once]
        whole, crossing = (a == b) & (b == c), tails != heads
        euler = np.bincount(np.r_[self.cell, a[whole]]) - np.bincount(tails[~crossing], minlength=count)
        triangles = labels[:, (a != b) & (b != c) & (c != a)].T
        broken = suspects & ((euler != 1) | (np.bincount(triangles.ravel(), minlength=count) == 0))

        # Two cells must meet along one strip, which ends in a triangle and holds at most one line.
        crossing &= suspects[tails] | suspects[heads]
        pairs, edge_counts = np.unique(pair_keys(tails[crossing], heads[crossing], count), return_counts=True)

        def tally(first: Ints, second: Ints) -> Ints:
            keys = pair_keys(first, second, count)[(first != second) & (suspects[first] | suspects[second])]
            return np.bincount(np.searchsorted(pairs, np.sort(keys)), minlength=len(pairs))

        two = ((a == b) | (b == c) | (c == a)) & ~whole
        strips = edge_counts - tally(a[two], np.where(a == b, c, b)[two])
        sides = tally(triangles.ravel(), triangles[:, [1, 2, 0]].ravel())
        lines = tally(self.cell[mesh.tail[self.lines]], self.cell[mesh.head[self.lines]])
        bad = pairs[(strips != 1) | (sides == 0) | (lines > 1)]
        broken[bad // count] = broken[bad % count] = True
        ordered = np.sort(triangles, 1)
        first_sides = np.unique(pair_keys(ordered[:, 0], ordered[:, 1], count), return_inverse=True)[1]
        keys = ordered_keys(first_sides, ordered[:, 2], count)
        broken[triangles[pair_equal_keys(keys)[1] > 1]] = True
        return broken

    def bent(self) -> Bools:
        """The cells in which a line bends too far away from the seed."""
        on_line = np.flatnonzero(self.on_line)
        totals = sum_by(self.cell[on_line], self.bends[on_line], len(self.seeds))
        return norm(totals - self.bends[self.seeds]) > LINE_BEND + 1e-6

    def corner_rings(self) -> Ints:
        """The vertices round boundary corners that have too few triangles to round either way."""
        is_corner = self.mesh.on_boundary[self.seeds] & (norm(self.bends[self.seeds]) > LINE_BEND)
        if not is_corner.any():
            return np.zeros(0, np.int64)
        valences = np.bincount(self.dual().ravel(), minlength=len(self.seeds))
        cramped = self.seeds[is_corner & (valences < np.minimum(self.mesh.valences[self.seeds], 3))]
        ring = self.graph[cramped].indices
        return ring[self.distances[ring] > 0]

    def misfit(self) -> Floats:
        """How badly the dual fits the shape at each cell: 0 where it is flat, 1 where it folds."""
        mesh = self.mesh
        normals = self.total(mesh.vertex_normals * mesh.vertex_areas[:, None])
        misfit = np.where(self.on_line[self.seeds], 0, 1 - norm(normals) / self.total(mesh.vertex_areas))
        triangles = self.dual()
        corners = mesh.vertices.take(self.seeds[triangles], 0)
        sides = corners[:, [1, 2, 0]] - corners
        facing = dot(cross(sides[:, 0], sides[:, 1]), normalized(normals.take(triangles.T, 0).sum(0)))
        misfit[triangles[facing < 0.1 * across_rows(np.maximum, dot(sides, sides))]] = 1
        return misfit.round(6)

    def splitters(self, chosen: Bools, bent: Bools) -> Ints:
        """A new seed in each chosen or bent cell that has a vertex to spare."""
        members = np.flatnonzero((chosen | bent)[self.cell] & (self.distances > 0))
        merit = self.distances[members].copy()
        # Split a bent line at a corner if it has one, and else far from the seed.
        bends = norm(self.bends[members]).round(6)
        merit += bent[self.cell[members]] * self.on_line[members] * (1e3 + 1e3 * bends * (bends > LINE_BEND))
        best = argmin_by(self.cell[members], -merit, len(self.seeds))
        return np.sort(members[best[best >= 0]])
