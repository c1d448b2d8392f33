"""The linear space of maps to the plane whose grids match across every edge."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Bools, Complexes, Ints, connected_labels, pair_keys
from ...surface.mesh import following
from ..sheet.sheet import ROTATIONS, Sheet
from .lattice import Lattice, rows_of


@dataclass(frozen=True, eq=False)
class Seamless:
    """`corners` takes real unknowns to the complex position of each corner in its face's chart.

    When the unknowns from `reals` on are integers, nodes lie on grid points and features on grid lines.
    `turn` takes a vector from the chart of each vertex's first corner to that of each of its corners.
    `sites` lie on grid points too: the nodes and, if loops are to be short, a vertex of each part or
    feature that has none.

    `corners` is the product of `loose`, which takes each vertex's position and each seam's shift, and of
    `basis`, which takes the unknowns to those. A shift depends on many poles, so the factors are sparser.
    """

    sheet: Sheet
    corners: sparse.csr_matrix
    reals: int
    turn: Complexes
    sites: Bools
    loose: sparse.csr_matrix
    basis: sparse.csr_matrix


def accumulate(
    parents: Ints, factors: Complexes, steps: sparse.csr_matrix
) -> tuple[sparse.csr_matrix, Complexes]:
    """Solve row = step + factor × parent's row over a forest. Also gives the products of the factors."""
    count, parents, factors = len(parents), parents.copy(), np.where(parents < 0, 1, factors)
    while len(active := np.flatnonzero(parents >= 0)):
        steps = (
            steps + sparse.csr_matrix((factors[active], (active, parents[active])), (count, count)) @ steps
        )
        factors[active] *= factors[parents[active]]
        parents[active] = parents[parents[active]]
    return steps, factors


def seamless_maps(sheet: Sheet, straight_features: bool = True, uncut: Bools | None = None) -> Seamless:
    """`uncut` marks interior edges that the charts' seams should avoid."""
    sheet, cut = _combed(sheet, uncut)
    mesh, count = sheet.mesh, len(sheet.data)
    halfedges = np.arange(len(mesh.twin))
    # The unknowns come in pairs: each vertex's position, then the shift across each edge of the cut.
    width = 2 * (count + len(cut))

    def pairs(rows: Ints, numbers: Ints, factors: Complexes) -> sparse.csr_matrix:
        places = np.r_[rows, rows], np.r_[2 * numbers, 2 * numbers + 1]
        return sparse.csr_matrix((np.r_[factors, 1j * factors], places), (len(halfedges), width))

    # Crossing an edge into a half-edge's face turns a position, and then shifts it.
    entering = ROTATIONS[-sheet.jump % 4]
    numbers = count + np.arange(len(cut))
    shifts = pairs(
        np.r_[mesh.twin[cut], cut], np.r_[numbers, numbers], np.r_[np.ones(len(cut)), -entering[cut]]
    )
    first = np.empty(count, np.int64)
    first[mesh.tail] = halfedges
    first[mesh.tail[mesh.boundary]] = mesh.boundary
    previous = following(mesh.twin)
    parents = previous.copy()
    parents[first] = -1
    steps = sparse.diags((parents >= 0).astype(float)) @ shifts + pairs(
        first, np.arange(count), np.ones(count)
    )
    corners, turn = accumulate(parents, entering, steps.tocsr())

    closing = first[~mesh.on_boundary]
    gaps = sparse.diags(entering[closing]) @ corners[previous[closing]] + shifts[closing] - corners[closing]
    edges = np.flatnonzero(sheet.features & (mesh.twin < halfedges) & straight_features)
    drift = sparse.diags(ROTATIONS[-sheet.label[edges] % 4]) @ (corners[following(edges)] - corners[edges])
    equations = sparse.vstack([gaps.real, gaps.imag, drift.imag]).tocsr()
    equations.eliminate_zeros()

    sites = _sites(sheet)
    whole = np.r_[np.repeat(sites, 2), np.ones(2 * len(cut), bool)]
    whole[equations.indices] = True
    tied, free = np.flatnonzero(whole), np.flatnonzero(~whole)
    keep = np.r_[np.repeat(sites, 2), np.zeros(2 * len(cut))][tied]
    lattice = Lattice(len(tied), keep)
    equations = equations[np.diff(equations.indptr) > 0][:, tied]
    for row in sorted(rows_of(equations), key=lambda row: (sum(keep[key] for key in row), len(row))):
        lattice.require(lattice.express(row))
    loose = corners[:, np.r_[free, tied]]
    basis = sparse.block_diag([sparse.identity(len(free)), lattice.basis()], "csr")
    return Seamless(sheet, loose @ basis, len(free), turn, sites, loose, basis)


def _sites(sheet: Sheet) -> Bools:
    mesh, sites = sheet.mesh, sheet.nodes.copy()
    if sheet.options.joined or sheet.locked_edges.any():
        tails, heads = mesh.tail[sheet.features], mesh.head[sheet.features]
        for groups, vertices in (
            (connected_labels(tails, heads, len(sites)), tails),
            (mesh.parts, mesh.tail),
        ):
            bare = vertices[np.bincount(groups, sites)[groups[vertices]] == 0]
            sites[bare[np.unique(groups[bare], return_index=True)[1]]] = True
    return sites


def _combed(sheet: Sheet, uncut: Bools | None) -> tuple[Sheet, Ints]:
    """Turn the charts to agree across all edges but a cut through the nodes. Returns that cut too."""
    mesh, count = sheet.mesh, len(sheet.mesh.faces)
    # The faces join up far from the nodes first, which keeps the cut short.
    sources = np.flatnonzero(sheet.nodes | mesh.on_boundary)
    sources = np.union1d(sources, np.unique(mesh.parts, return_index=True)[1])
    distances, previous, _ = csgraph.dijkstra(
        mesh.graph, indices=sources, min_only=True, return_predecessors=True
    )
    tails, heads = mesh.tail[mesh.inner], mesh.head[mesh.inner]
    costs = 1 / (distances[tails] + distances[heads] + mesh.lengths.ravel()[mesh.inner])
    costs[(previous[tails] == heads) | (previous[heads] == tails)] = 2 * costs.max(initial=1)
    if uncut is not None:
        costs[uncut] = 1e-9
    single = np.unique(pair_keys(mesh.left, mesh.right, count), True)[1]
    dual = sparse.csr_matrix((costs[single], (mesh.left[single], mesh.right[single])), (count, count))
    roots = np.unique(mesh.parts[mesh.faces[:, 0]], return_index=True)[1]
    parents = csgraph.dijkstra(csgraph.minimum_spanning_tree(dual), False, roots, True, min_only=True)[1]
    children = np.flatnonzero(parents >= 0)
    links = 3 * children + (mesh.twin.reshape(-1, 3)[children] // 3 == parents[children, None]).argmax(1)
    quarters = np.zeros(count, np.int64)
    quarters[children] = sheet.jump[links]
    while len(active := np.flatnonzero(parents >= 0)):
        quarters[active] += quarters[parents[active]]
        parents[active] = parents[parents[active]]
    sheet = sheet.regauged(quarters % 4)

    in_tree = np.zeros(len(mesh.twin), bool)
    in_tree[links] = in_tree[mesh.twin[links]] = True
    cut = mesh.inner[~in_tree[mesh.inner]]
    anchored: Bools = sheet.nodes | mesh.on_boundary
    while True:
        loose = (np.bincount(np.r_[mesh.tail[cut], mesh.head[cut]], minlength=len(anchored)) == 1) & ~anchored
        dangling = loose[mesh.tail[cut]] | loose[mesh.head[cut]]
        if not dangling.any():
            return sheet, cut
        cut = cut[~dangling]
