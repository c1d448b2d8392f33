"""Closed paths round handles and holes. Carrying a singularity round one changes how the field winds."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import TAU, pair_keys
from ..domain import Domain
from .moves import Moves

MAX_LOOPS = 48


def loop_moves(domain: Domain) -> Moves:
    """Both ways round each loop that a spanning tree and a dual spanning tree leave over."""
    mesh, network, cut = domain.mesh, domain.network, domain.cut_mesh
    roots = np.unique(csgraph.connected_components(network.graph, directed=False)[1], return_index=True)[1]
    distances, predecessors, _ = network.nearest(roots, np.inf)
    spare = domain.is_movable.copy()
    children = np.flatnonzero(predecessors >= 0)
    spare[network.links(predecessors[children], children)[0]] = False
    edges = np.flatnonzero(spare)
    tails, heads = cut.tail[mesh.inner[edges]], cut.head[mesh.inner[edges]]

    # All fixed faces count as one, and the longest loops go into the dual tree, which leaves the shortest.
    order = np.argsort(-(distances[tails] + distances[heads]), kind="stable")
    count = len(mesh.faces) + 1
    merged = np.where(domain.is_fixed, count - 1, np.arange(count - 1))
    keys, first = np.unique(
        pair_keys(merged[mesh.left], merged[mesh.right], count)[edges[order]], return_index=True
    )
    dual = sparse.csr_matrix((first + 1.0, np.divmod(keys, count)), (count, count))
    closing = np.delete(order, csgraph.minimum_spanning_tree(dual).data.astype(np.int64) - 1)[-MAX_LOOPS:]

    ends, numbers = np.r_[tails[closing], heads[closing]], np.arange(len(closing))
    paths, crossed, senses = network.paths(predecessors[None], np.zeros(len(ends), np.int64), ends)
    values = TAU * np.r_[np.where(paths < len(closing), senses, -senses), np.ones(len(closing))]
    places = np.r_[crossed, edges[closing]], np.r_[np.tile(numbers, 2)[paths], numbers]
    turns = sparse.csc_matrix((values, places), (len(mesh.inner), len(closing)))
    nodes = np.tile(tails[closing], 2)
    return Moves(nodes, nodes, np.ones(len(nodes), np.int64), sparse.hstack([turns, -turns], "csc"))
