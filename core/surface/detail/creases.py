"""Tell real creases from the facets of a coarse model and from the noise of a scan, place by place."""

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, Ints, connected_labels, dot, norm, normalized, sum_by
from ...support.linear.factors import factorize
from ..features import sharp_edges
from ..mesh import TriangleMesh, following, preceding

# In degrees: the least fold that may be a crease.
CREASE_ANGLE = 35.0
# As shares of the root of the area: how far along the folds an edge's merit counts, the shortest crease
# with a loose end, and the length from which a kink at an edge's end is no noise.
REACH, SHORTEST_LOOSE, LONG_EDGE = 0.06, 0.25, 0.03
# The bending beside a fold, as a share of its own, at which it has full merit and none.
BENDING = (0.15, 0.4)
# In radians: the turn from one edge to the next that counts as a zigzag.
KINK = 0.6
# A blunt fold is a facet unless a face beside it runs on flat: the least fold there, for full merit and none.
BLUNT, FLAT_SIDE = np.radians(50), np.radians([4, 12])


def found_creases(mesh: TriangleMesh) -> Bools:
    """The half-edges of sharp folds that run on smoothly, between surfaces that bend far less."""
    sharp = sharp_edges(mesh, CREASE_ANGLE)
    edges = mesh.inner[sharp[mesh.inner]]
    if len(edges) == 0:
        return sharp
    ends, lengths = np.c_[mesh.tail[edges], mesh.head[edges]], mesh.lengths.ravel()[edges]
    merits = np.minimum(_contrasts(mesh, sharp, edges), _smoothness(mesh, ends, lengths))
    # Each edge is judged with its neighbours along the folds, so that a crease is kept or dropped whole.
    vertices, nodes = np.unique(ends.ravel(), return_inverse=True)
    steps = sparse.csr_matrix((np.tile([1.0, -1.0], len(edges)), nodes, np.arange(0, len(nodes) + 1, 2)))
    shares = abs(steps).T @ sparse.diags(lengths)
    stiffness = steps.T @ sparse.diags(REACH**2 / np.minimum(lengths, 0.02).clip(1e-5)) @ steps
    votes = factorize(sparse.diags(shares @ np.ones(len(edges))) + stiffness)(shares @ merits)
    kept = abs(steps) @ votes > 1
    lines = connected_labels(nodes[::2][kept], nodes[1::2][kept], len(vertices))[nodes[::2]]
    spans = np.bincount(lines, lengths * kept)[lines] / np.sqrt(mesh.part_areas[ends[:, 0]])
    # A crease that ends in the open brings poles, and must be long to be worth them.
    is_loose = ((abs(steps).T @ kept)[nodes] == 1) & ~mesh.on_boundary[ends.ravel()]
    is_loose = np.bincount(lines, is_loose.reshape(-1, 2).any(1) & kept)[lines] > 0
    kept &= spans > np.where(is_loose, SHORTEST_LOOSE, 0)
    sharp[edges[~kept]] = sharp[mesh.twin[edges[~kept]]] = False
    return sharp


def _contrasts(mesh: TriangleMesh, sharp: Bools, edges: Ints) -> Floats:
    """1 where the faces beside a fold are flat across it, down to 0 where they bend a good part as much."""
    folds = np.zeros(len(sharp))
    cosines = dot(mesh.normals[mesh.left], mesh.normals[mesh.right])
    folds[mesh.inner] = folds[mesh.twin[mesh.inner]] = np.arccos(cosines.clip(-1, 1))
    soft = np.flatnonzero(~sharp & np.isin(mesh.tail, np.r_[mesh.tail[edges], mesh.head[edges]]))
    ways = normalized(mesh.vertices[mesh.head[soft]] - mesh.vertices[mesh.tail[soft]])
    # The facets of a cylinder meet its rim squarely, and count for nothing.
    bending = sum_by(
        mesh.tail[soft],
        folds[soft, None] * (ways[:, :, None] * ways[:, None]).reshape(-1, 9),
        len(mesh.vertices),
    )
    along = normalized(mesh.vertices[mesh.head[edges]] - mesh.vertices[mesh.tail[edges]])
    beside = dot(
        bending[mesh.tail[edges]] + bending[mesh.head[edges]],
        (along[:, :, None] * along[:, None]).reshape(-1, 9),
    )
    # So do the folds that run beside it, across a face or the two halves of a quad.
    sides = np.c_[edges, mesh.twin[edges]]
    others = np.c_[following(sides), preceding(sides)]
    beyond = np.where(mesh.twin[others] < 0, others, mesh.twin[others])
    others = np.c_[others, following(beyond), preceding(beyond)]
    ways = normalized(mesh.vertices[mesh.head[others]] - mesh.vertices[mesh.tail[others]])
    parallel = (folds[others] * ~sharp[others] * dot(ways, along[:, None]) ** 4).max(1)
    is_facet = np.interp(folds[others[:, :4]].min(1), FLAT_SIDE, [0, 1]) * (folds[edges] < BLUNT)
    return np.interp(np.maximum(beside / 2, parallel) / folds[edges], BENDING, [1, 0]) * (1 - is_facet)


def _smoothness(mesh: TriangleMesh, ends: Ints, lengths: Floats) -> Floats:
    """1 where a fold runs on at both ends, and less where a short edge stops or zigzags."""
    along = normalized(mesh.vertices[ends[:, 1]] - mesh.vertices[ends[:, 0]])
    degrees = np.bincount(ends.ravel(), minlength=len(mesh.vertices))[ends]
    turns = norm(sum_by(ends.T.ravel(), np.r_[along, -along], len(mesh.vertices)))[ends]
    rough = ((degrees == 1) | ((degrees == 2) & (turns > KINK))).mean(1)
    return 1 - rough * np.clip(2 - 2 * lengths / LONG_EDGE, 0, 1)
