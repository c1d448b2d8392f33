"""The graph along which singularities travel. Moving one adds a whole turn to each edge of its path."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support.arrays import Floats, Ints, ordered_keys, unsorted_matrix


class Network:
    """Links from `tails` to `heads` among `count` nodes. `edges` gives each link's interior edge."""

    def __init__(self, tails: Ints, heads: Ints, edges: Ints, lengths: Floats, count: int) -> None:
        self.count = count
        ends = [np.concatenate(pair, dtype=np.int32) for pair in ((heads, tails), (tails, heads))]
        # A transposition sorts by counting, which is far faster than comparing.
        links = unsorted_matrix(np.arange(len(ends[0]), dtype=np.int32), ends[0], ends[1], count).tocsc()
        order, onward, starts = links.data, links.indices, links.indptr
        self.keys = ordered_keys(ends[1][order], onward, count)
        # Of two links between the same nodes, the first stays.
        if len(repeats := 1 + np.flatnonzero(self.keys[1:] == self.keys[:-1])):
            order, onward, self.keys = (np.delete(column, repeats) for column in (order, onward, self.keys))
            starts = starts - np.searchsorted(repeats, starts)
        self.edges = edges.take(order, mode="wrap")
        self.signs = np.where(order < len(edges), np.int8(1), np.int8(-1))
        self.graph = sparse.csr_matrix((lengths.take(order, mode="wrap"), onward, starts), (count, count))
        self.spacing = float(np.median(lengths)) if len(lengths) else 1.0

    def stretched(self, factors: Floats) -> Network:
        """A copy in which each interior edge is longer by its factor, so that paths avoid it."""
        other = copy.copy(self)
        other.graph = self.graph.copy()
        other.graph.data *= factors[self.edges]
        return other

    def nearest(self, sources: Ints, reach: float) -> tuple[Floats, Ints, Ints]:
        """Each node's distance from the nearest source, its predecessor, and that source."""
        return csgraph.dijkstra(
            self.graph, indices=sources, min_only=True, return_predecessors=True, limit=reach
        )

    def trees(self, sources: Ints, reach: float) -> tuple[Floats, Ints]:
        """Distances and predecessors, with one row for each source."""
        return csgraph.dijkstra(self.graph, indices=sources, return_predecessors=True, limit=reach)

    def links(self, tails: Ints, heads: Ints) -> tuple[Ints, Ints]:
        """The edge of each step, and the sign of the turn that carries a positive charge along it."""
        links = np.searchsorted(self.keys, ordered_keys(tails, heads, self.count))
        return self.edges[links], self.signs[links]

    def paths(self, predecessors: Ints, rows: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
        """The steps from the root to each end, in that row of `predecessors`: path, edge and sign."""
        numbers, steps = np.arange(len(ends)), []
        for _ in range(self.count):
            previous = predecessors[rows[numbers], ends]
            going = previous >= 0
            numbers, ends, heads = numbers[going], previous[going], ends[going]
            steps.append((numbers, ends, heads))
            if len(numbers) == 0:
                break
        numbers, tails, heads = (np.concatenate(column) for column in zip(*steps, strict=True))
        return numbers, *self.links(tails, heads)
