"""Let go of creases that quads of the wanted size cannot follow, and find the corners that they must keep."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, argmin_by, connected_labels, dot, norm, normalized, sum_by
from ...support.progress import Monitor
from ...surface.mesh import preceding
from ..sheet.sheet import Sheet

# In quads: the shortest crease with a loose end, and the shortest ring.
SHORTEST_SPUR, SHORTEST_RING = 2.0, 2.5
# In quads: the shortest loose end of what the artist has marked or drawn.
SHORTEST_TIP = 0.7
# A crease is weak if it ends loose, or is both blunter and shorter than this, and the artist did not mark it.
BLUNT, SHORT = np.radians(65), 6.0
# In quads: the mean width from which a face between creases is a large form.
WIDE_FACE = 0.8
EXCESS_LENGTHS = (0.5, 1.0, 2.0, 4.0)
NARROW_FORK = np.radians(35)
CORNER = np.radians(25)


class Chains:
    """The runs of feature edges between junctions and loose ends. `edges` has one half-edge of each edge."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, mesh = sheet, sheet.mesh
        self.edges = edges = np.flatnonzero(sheet.features & (mesh.twin < np.arange(len(mesh.twin))))
        self.ends = np.c_[mesh.tail[edges], mesh.head[edges]]
        degrees = sheet.feature_degree[self.ends]
        passing = np.nonzero(degrees == 2)
        labels = connected_labels(passing[0], len(edges) + self.ends[passing], len(edges) + len(sheet.data))
        self.chain = chain = np.unique(labels[: len(edges)], return_inverse=True)[1]
        lengths = (mesh.lengths.ravel() / sheet.on_edges(sheet.data.size))[edges]
        folds = np.arccos(dot(mesh.normals[edges // 3], mesh.normals[mesh.twin[edges] // 3]).clip(-1, 1))
        self.lengths = np.bincount(chain, lengths)
        self.loose = np.bincount(chain, (degrees == 1).any(1)) > 0
        self.ring = np.bincount(chain, (degrees != 2).any(1)) == 0
        self.open = np.bincount(chain, mesh.twin[edges] < 0) > 0
        self.guided = sheet.guided[edges]
        self.marked = marked = np.bincount(chain, ~(sheet.data.marked[self.ends].all(1) | self.guided)) == 0
        self.worth = np.where(self.open, np.inf, np.bincount(chain, lengths * folds) + 1e3 * marked)
        slight = (self.worth < BLUNT * self.lengths) & (self.lengths < SHORT)
        self.weak = (self.loose | slight) & ~self.open & ~marked

    def of(self, halfedges: Ints) -> Ints:
        twins = self.sheet.mesh.twin[halfedges]
        return self.chain[np.searchsorted(self.edges, np.maximum(halfedges, twins))]

    def without(self, dropped: Bools) -> Sheet:
        """The sheet without these of `edges`, or the very same sheet if none of them is a crease.

        An exact guide stays, but for a tip that overshoots another feature.
        """
        is_tip = self.loose & (self.lengths < SHORTEST_TIP)
        dropped = dropped & ~self.open[self.chain] & (~self.guided | is_tip[self.chain])
        sheet, edges = self.sheet, self.edges[dropped]
        features = sheet.features.copy()
        features[edges] = features[sheet.mesh.twin[edges]] = False
        return sheet.with_features(features) if len(edges) else sheet


def has_creases(sheet: Sheet) -> bool:
    return bool((sheet.features & (sheet.mesh.twin >= 0)).any())


def without_minor_creases(sheet: Sheet) -> Sheet:
    """Drop short spurs and rings, and part a weak crease from one that it leaves at a narrow angle."""
    for _ in range(12):
        if not has_creases(sheet):
            break
        chains = Chains(sheet)
        for rule in (_specks, _forks):
            if (simpler := chains.without(rule(chains))) is not sheet:
                break
        else:
            break
        sheet = simpler
    return sheet


def without_excess_creases(sheet: Sheet, most_nodes: float, monitor: Monitor) -> Sheet:
    """Drop ever longer creases, but for the artist's, while there are more nodes than the count can hold."""
    for shortest in EXCESS_LENGTHS:
        monitor.check()
        if sheet.nodes.sum() <= most_nodes or not has_creases(sheet):
            break
        chains = Chains(sheet)
        sheet = without_minor_creases(
            chains.without(((chains.lengths < shortest) & ~chains.marked)[chains.chain])
        )
    return sheet


def _specks(chains: Chains) -> Bools:
    shortest = np.where(
        chains.loose, np.where(chains.weak, SHORTEST_SPUR, SHORTEST_TIP), chains.ring * SHORTEST_RING
    )
    return (chains.lengths < shortest)[chains.chain]


def _forks(chains: Chains) -> Bools:
    """Where two creases part at a narrow angle, the edges of the weak one at the fork."""
    sheet = chains.sheet
    angles = np.bincount(sheet.sectors, sheet.mesh.corner_angles.ravel())[sheet.sectors]
    narrow = (angles < NARROW_FORK) & (sheet.quarters < 1)
    first = np.flatnonzero(narrow & sheet.features)
    last = np.flatnonzero(narrow & sheet.features[preceding(np.arange(len(narrow)))])
    sides = np.c_[first[np.argsort(sheet.sectors[first])], preceding(last[np.argsort(sheet.sectors[last])])]
    own = chains.of(sides)
    lesser = np.arange(len(own)), chains.worth[own].argmin(1)
    sides = sides[lesser][chains.weak[own[lesser]]]
    return np.isin(chains.edges, np.r_[sides, sheet.mesh.twin[sides]])


def without_crushing_creases(sheet: Sheet, crushed: Bools, only_weak: bool) -> Sheet:
    """Beside each cluster of crushed faces, drop the least of the weak creases, or else all short ones."""
    if not (has_creases(sheet) and crushed.any()):
        return sheet
    chains, corners = Chains(sheet), sheet.mesh.faces[crushed]
    touched, short = np.isin(chains.ends, corners), (chains.lengths < SHORT)[chains.chain]
    if only_weak:
        clusters = connected_labels(corners[:, :2].ravel(), corners[:, 1:].ravel(), len(sheet.data))
        edges, sides = np.nonzero(touched & chains.weak[chains.chain, None])
        least = argmin_by(
            clusters[chains.ends[edges, sides]], chains.worth[chains.chain[edges]], len(clusters)
        )
        chosen = edges[least[least >= 0]]
    else:
        is_minor = short & ~_parts_large_faces(chains)
        chosen = np.flatnonzero(touched.any(1) & (is_minor | chains.weak[chains.chain]))
    # A long crease loses only the stretch at the cluster.
    return chains.without(np.isin(chains.chain, chains.chain[chosen]) & (touched.any(1) | short))


def _parts_large_faces(chains: Chains) -> Bools:
    """The edges with a wide face of the model on either side. Without them a large form would cave in."""
    sheet, mesh = chains.sheet, chains.sheet.mesh
    is_smooth = ~sheet.features[mesh.inner]
    faces = connected_labels(mesh.left[is_smooth], mesh.right[is_smooth], len(mesh.faces))
    areas = np.bincount(faces, mesh.areas / sheet.data.size[mesh.faces].mean(1) ** 2)
    lengths = mesh.lengths.ravel() / sheet.on_edges(sheet.data.size)
    is_wide = 2 * areas > WIDE_FACE * np.bincount(np.repeat(faces, 3), lengths * sheet.features)
    left, right = faces[chains.edges // 3], faces[mesh.twin[chains.edges] // 3]
    return is_wide[left] & is_wide[right] & (left != right) & sheet.options.joined


def lone_corners(sheet: Sheet) -> Bools:
    """The kinks in features that stand clear of other kinks along theirs, and so are not noise."""
    mesh, corners = sheet.mesh, np.zeros(len(sheet.data), bool)
    if not sheet.features.any():
        return corners
    chains, turns = Chains(sheet), _turns(sheet)
    owner = np.zeros(len(corners))
    owner[chains.ends] = chains.chain[:, None]
    kinks = np.flatnonzero((turns > CORNER / 2) & ~sheet.on_guide)
    if len(kinks):
        places = np.c_[mesh.vertices[kinks], 100 * owner[kinks]]
        gaps = cKDTree(places).query(places, 2)[0][:, 1]
        corners[kinks] = (turns[kinks] > CORNER) & (gaps > 2 * sheet.data.size[kinks])
    return corners


def sharp_kinks(sheet: Sheet) -> Bools:
    """The vertices at which a feature turns by more than a corner's angle, noise or not. A guide has none."""
    return (_turns(sheet) > CORNER) & ~sheet.on_guide


def _turns(sheet: Sheet) -> Floats:
    """The angle by which a feature turns at each vertex that it passes through."""
    mesh = sheet.mesh
    edges = np.flatnonzero(sheet.features & (mesh.twin < np.arange(len(mesh.twin))))
    along = normalized(mesh.vertices[mesh.head[edges]] - mesh.vertices[mesh.tail[edges]])
    pulls = norm(sum_by(np.r_[mesh.tail[edges], mesh.head[edges]], np.r_[along, -along], len(sheet.data)))
    return 2 * np.arcsin(np.minimum(pulls / 2, 1)) * (sheet.feature_degree == 2)
