"""The graph along which singularities travel. Moving one adds a whole turn to each edge of its path."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..support.arrays import Floats, Ints, ordered_keys


class Network:
    """Links from `tails` to `heads` among `count` nodes. `edges` gives each link's interior edge."""

    def __init__(self, tails: Ints, heads: Ints, edges: Ints, lengths: Floats, count: int) -> None:
        self.count = count
        keys = ordered_keys(np.r_[tails, heads], np.r_[heads, tails], count)
        order = np.argsort(keys, kind="stable")
        order = order[np.diff(keys[order], prepend=-1) > 0]
        self.keys, self.edges = keys[order], np.tile(edges, 2)[order]
        self.signs = np.where(order < len(edges), 1, -1).astype(np.int8)
        starts = np.searchsorted(self.keys, ordered_keys(np.arange(count + 1), 0, count))
        self.graph = sparse.csr_matrix(
            (np.tile(lengths, 2)[order], self.keys % count, starts), (count, count)
        )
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
