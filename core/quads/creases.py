"""Let go of creases that quads of the wanted size cannot follow."""

import numpy as np
from scipy.sparse import csgraph

from ..arrays import Bools, Ints, connected_labels
from .sheet import Sheet

# In quads: the shortest crease with a loose end, the shortest ring, and the least gap beside a loose crease.
SHORTEST_SPUR, SHORTEST_RING, NARROWEST_GAP = 2.0, 2.5, 0.5


def _chains(sheet: Sheet) -> tuple[Ints, Ints]:
    """One half-edge of each feature edge, and its chain: the run of edges between junctions and loose ends."""
    mesh = sheet.mesh
    edges = np.flatnonzero(sheet.features & (mesh.twin < np.arange(len(mesh.twin))))
    ends, owners = np.r_[mesh.tail[edges], mesh.head[edges]], np.tile(np.arange(len(edges)), 2)
    passing = sheet.feature_degree[ends] == 2
    labels = connected_labels(owners[passing], len(edges) + ends[passing], len(edges) + len(sheet.data))
    return edges, np.unique(labels[: len(edges)], return_inverse=True)[1]


def _without(sheet: Sheet, edges: Ints) -> Sheet:
    features = sheet.features.copy()
    edges = edges[sheet.mesh.twin[edges] >= 0]
    features[edges] = features[sheet.mesh.twin[edges]] = False
    return sheet.with_features(features)


def pruned(sheet: Sheet) -> Sheet:
    """Drop short spurs and rings, and a loose crease wherever it runs hard by a longer feature."""
    mesh = sheet.mesh
    lengths = mesh.lengths.ravel() / sheet.edge_values("size")
    for _ in range(6):
        if not (sheet.features & (mesh.twin >= 0)).any():
            break
        edges, chains = _chains(sheet)
        degrees = sheet.feature_degree[np.c_[mesh.tail[edges], mesh.head[edges]]]
        loose = np.bincount(chains, (degrees == 1).any(1)) > 0
        ring = np.bincount(chains, (degrees != 2).any(1)) == 0
        totals = np.bincount(chains, lengths[edges])
        drop = (totals < np.where(loose, SHORTEST_SPUR, ring * SHORTEST_RING))[chains]
        if not (drop & (mesh.twin[edges] >= 0)).any():
            rank = np.full(len(sheet.data), -1.0)
            for ends in (mesh.tail[edges], mesh.head[edges]):
                np.maximum.at(rank, ends, np.where(loose, totals, np.inf)[chains])
            rank[sheet.feature_degree > 2] = -1
            close = ~sheet.features & (lengths < NARROWEST_GAP) & (rank[mesh.tail] >= 0)
            crowded = np.zeros(len(rank), bool)
            crowded[mesh.tail[close & (rank[mesh.tail] < rank[mesh.head])]] = True
            drop = crowded[mesh.tail[edges]] | crowded[mesh.head[edges]]
        if not (drop & (mesh.twin[edges] >= 0)).any():
            break
        sheet = _without(sheet, edges[drop])
    return sheet


def near(sheet: Sheet, vertices: Ints, quads: float) -> Bools:
    """The vertices within so many quads of these."""
    if len(vertices) == 0:
        return np.zeros(len(sheet.data), bool)
    return csgraph.dijkstra(sheet.mesh.graph, indices=vertices, min_only=True) <= quads * sheet.data["size"]


def released(sheet: Sheet, zone: Bools, only_loose: bool) -> Sheet:
    """Drop the creases in a zone of vertices: all of them, or those of chains with a loose end."""
    mesh = sheet.mesh
    if not (sheet.features & (mesh.twin >= 0)).any():
        return sheet
    edges, chains = _chains(sheet)
    ends = np.c_[mesh.tail[edges], mesh.head[edges]]
    loose = np.bincount(chains, (sheet.feature_degree[ends] == 1).any(1))[chains] > 0
    return _without(sheet, edges[zone[ends].any(1) & (loose | (not only_loose))])
