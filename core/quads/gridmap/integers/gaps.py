"""The distances on the grid between neighbouring nodes and features, which rounding must not close."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ....support.arrays import Complexes, Floats, Ints
from ....surface.mesh import following
from ...sheet.sheet import ROTATIONS
from ..border import locked_sides
from ..seamless import Seamless, accumulate

# A path that slants more than this from its axis must not slant the other way in the map.
SLANT = 0.4
# In quads: a pole this near to an exact guide is kept off it.
NEAR_GUIDE = 6.0


@dataclass(frozen=True, eq=False)
class Gaps:
    """Each row of `matrix` takes the integers to a number of quads, which should be at least `least`.

    The first `exact` rows should be just `least`.
    """

    matrix: sparse.csr_matrix
    least: Floats
    exact: int = 0

    def closed(self, integers: Floats) -> int:
        return int((self.matrix @ integers < self.least).sum())

    def miscounted(self, integers: Floats) -> int:
        return int(((self.matrix @ integers)[: self.exact] != self.least[: self.exact]).sum())


def gaps_of(space: Seamless, unknowns: Floats) -> Gaps:
    """Directions are read from `unknowns`, a map that is not rounded."""
    halfedges = np.arange(space.corners.shape[0])
    vectors = space.corners[following(halfedges)] - space.corners
    counted = [_along_border(space, vectors), _along_guides(space, vectors)]
    found = [
        *counted,
        *_between_sites(space, vectors, unknowns),
        _along_curves(space, vectors),
        *_off_guides(space),
    ]
    matrix = sparse.vstack([gaps.matrix for gaps in found]).tocsr()
    matrix.eliminate_zeros()
    whole = (np.diff(matrix[:, : space.reals].indptr) == 0) & (np.diff(matrix.indptr) > 0)
    least = np.concatenate([gaps.least for gaps in found])
    exact = int(whole[: sum(len(gaps.least) for gaps in counted)].sum())
    return Gaps(matrix[whole][:, space.reals :], least[whole], exact)


def ways_home(space: Seamless, sites: Ints) -> tuple[sparse.csr_matrix, Complexes, Floats, Ints]:
    """For each vertex: the step to its nearest site in the chart of its first corner, the turn from the
    site's chart, the distance and the site. The way from a vertex of a feature stays on it.
    """
    mesh, count = space.sheet.mesh, len(space.sheet.data)
    edges = np.flatnonzero(space.sheet.features | (space.sheet.feature_degree[mesh.tail] == 0))
    # The two corners of each step.
    own, onward = np.r_[edges, following(mesh.boundary)], np.r_[following(edges), mesh.boundary]
    lengths = mesh.lengths.ravel()[np.r_[edges, mesh.boundary]] + 1e-12
    graph = sparse.csr_matrix((lengths, (mesh.tail[onward], mesh.tail[own])), (count, count))
    distances, parents, roots = csgraph.dijkstra(
        graph, indices=sites, min_only=True, return_predecessors=True
    )
    homeward = np.flatnonzero(parents[mesh.tail[own]] == mesh.tail[onward])
    homeward = homeward[np.unique(mesh.tail[own[homeward]], return_index=True)[1]]
    own, onward = own[homeward], onward[homeward]
    pick = sparse.csr_matrix(
        (space.turn[own].conj(), (mesh.tail[own], np.arange(len(own)))), (count, len(own))
    )
    factors = np.ones(count, complex)
    factors[mesh.tail[own]] = space.turn[onward] / space.turn[own]
    return (
        *accumulate(parents, factors, pick @ (space.corners[onward] - space.corners[own])),
        distances,
        roots,
    )


def _along_border(space: Seamless, vectors: sparse.csr_matrix) -> Gaps:
    """One row for each side of a locked border."""
    sides, counts = locked_sides(space.sheet)
    return Gaps((sides @ vectors).real, counts)


def _along_guides(space: Seamless, vectors: sparse.csr_matrix) -> Gaps:
    """One row for each exact guide whose number of edges is given."""
    sheet, mesh, guides = space.sheet, space.sheet.mesh, space.sheet.data.guides
    edges = np.flatnonzero(sheet.guided & (mesh.twin < np.arange(len(mesh.twin))))
    shared = guides[mesh.tail[edges]] & guides[mesh.head[edges]]
    own, bits = np.nonzero(shared[:, None] >> np.arange(1, 63, dtype=np.int64) & 1)
    rows, edges = np.unique(bits, return_inverse=True)[1], edges[own]
    shape = rows.max(initial=-1) + 1, len(mesh.twin)
    total = sparse.csr_matrix((ROTATIONS[-sheet.label[edges] % 4], (rows, edges)), shape)
    # A vertex where two guides cross has the count of only one.
    counts = [np.median(sheet.data.edges[mesh.tail[edges[rows == row]]]) for row in range(shape[0])]
    return Gaps((total @ vectors).real, np.ceil(counts))


def _off_guides(space: Seamless) -> list[Gaps]:
    """One row for each pole near an exact guide: at least one quad lies between them."""
    sheet, mesh = space.sheet, space.sheet.mesh
    if not sheet.on_guide.any():
        return []
    sites = np.flatnonzero(sheet.on_guide)
    home, _, distances, _ = ways_home(space, sites)
    poles = sheet.poles[sheet.feature_degree[sheet.poles] == 0]
    poles = poles[distances[poles] < NEAR_GUIDE * sheet.data.size[poles]]
    # The map may lay a pole on the guide, or beyond it. The field still says which way the guide lies.
    sides = (mesh.lengths.ravel() * np.exp(1j * sheet.heading)).reshape(-1, 3)
    by_field = replace(space, corners=sparse.csr_matrix((np.cumsum(sides, 1) - sides).reshape(-1, 1)))
    ways = ways_home(by_field, sites)[0][poles].toarray()[:, 0]
    # Only the axis across the guide gives a row of whole numbers. The caller drops the other.
    axes = (home[poles].real, np.sign(ways.real)), (home[poles].imag, np.sign(ways.imag))
    return [
        Gaps((sparse.diags(signs) @ rows).tocsr(), np.ones(len(poles))) for rows, signs in axes if len(poles)
    ]


def _along_curves(space: Seamless, vectors: sparse.csr_matrix) -> Gaps:
    """One row for each stretch of feature: at least one edge, or four if it closes on itself."""
    sheet, mesh = space.sheet, space.sheet.mesh
    edges = np.flatnonzero(sheet.features & (mesh.twin < np.arange(len(mesh.twin))))
    curves, count = sheet.curves[edges], sheet.curves.max() + 1
    total = sparse.csr_matrix((ROTATIONS[-sheet.label[edges] % 4], (curves, edges)), (count, len(mesh.twin)))
    ends = np.c_[mesh.tail[edges], mesh.head[edges]].ravel()
    touching = np.unique(np.c_[np.repeat(curves, 2), ends][sheet.nodes[ends]], axis=0)[:, 0]
    return Gaps((total @ vectors).real, np.where(np.bincount(touching, minlength=count) < 2, 4.0, 1.0))


def _between_sites(space: Seamless, vectors: sparse.csr_matrix, unknowns: Floats) -> list[Gaps]:
    """One path for each way in which the regions nearest to two nodes or features touch.

    A path gives two rows: its steps along the axis that it mostly follows, and its steps across that.
    """
    sheet, mesh, count = space.sheet, space.sheet.mesh, len(space.sheet.data)
    sites = np.flatnonzero(sheet.nodes | (sheet.feature_degree > 0))
    if len(sites) == 0:
        return []
    home, turns, distances, roots = ways_home(space, sites)
    edges = mesh.inner[~sheet.features[mesh.inner] & (roots[mesh.tail[mesh.inner]] >= 0)]
    edges = edges[np.argsort((distances[mesh.tail] + distances[mesh.head] + mesh.lengths.ravel())[edges])]
    tails, heads = mesh.tail[edges], mesh.head[edges]
    leaving, arriving = space.turn[edges], space.turn[following(edges)]
    paths = vectors[edges] - sparse.diags(leaving) @ home[tails] + sparse.diags(arriving) @ home[heads]
    wanted = paths @ unknowns
    # Turn each path so that it mostly runs along the first axis.
    upright = ROTATIONS[-np.rint(np.angle(wanted) / (np.pi / 2)).astype(np.int64) % 4]
    paths, wanted = sparse.diags(upright) @ paths, wanted * upright
    along, across = paths.real.tocsr(), (sparse.diags(np.sign(wanted.imag)) @ paths.imag).tocsr()

    names = np.arange(count)
    on_curve = np.flatnonzero(sheet.features & ~sheet.nodes[mesh.tail])
    names[mesh.tail[on_curve]] = count + sheet.curves[on_curve]
    places = np.c_[roots[tails], roots[heads]]
    closed = (places[:, 0] == places[:, 1]) & (leaving * turns[tails] == arriving * turns[heads])
    gaps = []
    for part, bounds in (
        (along, np.where(closed, 3.0, 1.0)),
        (across, np.where(np.abs(wanted.imag) > SLANT * wanted.real, 0.0, -np.inf)),
    ):
        part.eliminate_zeros()
        # Paths that give one row give one value for any unknowns, and the shortest speaks for them.
        values = np.abs(part @ np.random.default_rng(0).normal(size=part.shape[1]))
        usable = np.flatnonzero((np.diff(part[:, : space.reals].indptr) == 0) & (values > 1e-7))
        keys = np.c_[np.sort(names[places[usable]], 1), np.rint(1e6 * values[usable])]
        chosen = usable[np.unique(keys, axis=0, return_index=True)[1]]
        gaps.append(Gaps(part[chosen], bounds[chosen]))
    return gaps
