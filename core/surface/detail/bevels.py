"""One crease down the middle of each narrow bevel that runs round a rim or a hole.

Poles crowd at such a rim, and the loops between them cut across it unless one is held on it.
"""

import numpy as np

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    argmin_by,
    connected_labels,
    cross,
    dot,
    norm,
    normalized,
    sum_by,
)
from ..artefacts import FACET_WIDTH
from ..mesh import TriangleMesh, following, preceding

# The least fold between facets, and the range of a whole bevel's turn.
LEAST_FOLD, TURNS = np.radians(5), np.radians([50, 135])
# The widest bevel, as a share of the root of the area, and the least cosine between its folds.
WIDEST, PARALLEL = 0.03, 0.95
# Of two lines that are equally near the middle the shorter is taken, so that equal bevels get equal creases.
LENGTH_PRICE = 0.02


def bevel_ridges(mesh: TriangleMesh, creases: Bools) -> Bools:
    """The half-edges of the middle line of each closed bevel of two or more facets that has no crease yet."""
    ridges, (near, far, folds) = np.zeros(len(mesh.twin), bool), _facets(mesh)
    if len(near) == 0:
        return ridges
    # A profile is a run of parallel edges across a bevel, and a line a run of them along it.
    edges, links = np.unique(np.minimum(np.r_[near, far], mesh.twin[np.r_[near, far]]), return_inverse=True)
    profile = connected_labels(links[: len(near)], links[len(near) :], len(edges))
    middles = (mesh.vertices[mesh.tail[edges]] + mesh.vertices[mesh.head[edges]]) / 2
    sizes, turns = np.bincount(profile), np.abs(np.bincount(profile, folds[edges]))[profile]
    offsets = norm(middles - (sum_by(profile, middles, len(sizes)) / sizes[:, None])[profile])
    kept = (sizes[profile] > 2) & (turns > TURNS[0]) & (turns < TURNS[1])
    kept &= np.bincount(profile, offsets > WIDEST / 2)[profile] == 0
    if not kept.any():
        return ridges
    edges, profile, offsets = edges[kept], profile[kept], offsets[kept]

    ends = np.c_[mesh.tail[edges], mesh.head[edges]]
    lines = connected_labels(ends[:, 0], ends[:, 1], len(mesh.vertices))[ends[:, 0]]
    _, firsts, line = np.unique(lines, return_index=True, return_inverse=True)
    is_closed = np.bincount(line, (np.bincount(ends.ravel())[ends] != 2).any(1)) == 0
    bevel = connected_labels(line, len(firsts) + profile, len(firsts) + len(sizes))[: len(firsts)]
    # Bevels that meet, as at the corners of a box, have more closed lines than a profile has edges.
    is_lone = np.bincount(bevel, is_closed)[bevel] <= sizes[profile[firsts]]
    is_bare = np.bincount(bevel[line], creases[edges])[bevel] == 0
    scores = np.bincount(line, offsets) / np.bincount(line)
    scores += LENGTH_PRICE * np.bincount(line, mesh.lengths.ravel()[edges])
    fit = np.flatnonzero(is_closed & is_lone & is_bare)
    best = argmin_by(bevel[fit], scores[fit], bevel.max() + 1)
    chosen = edges[np.isin(line, fit[best[best >= 0]])]
    ridges[chosen] = ridges[mesh.twin[chosen]] = True
    return ridges


def _facets(mesh: TriangleMesh) -> tuple[Ints, Ints, Floats]:
    """Both long sides of each narrow flat strip that folds the same way at both, and all signed folds."""
    ways = normalized(mesh.vertices[mesh.head] - mesh.vertices[mesh.tail])
    left, right, lengths = mesh.normals[mesh.left], mesh.normals[mesh.right], mesh.lengths.ravel()
    folds = np.zeros(len(mesh.twin))
    folds[mesh.inner] = np.arctan2(dot(cross(left, right), ways[mesh.inner]), dot(left, right))
    folds[mesh.twin[mesh.inner]] = folds[mesh.inner]
    is_fold = np.abs(folds) > LEAST_FOLD
    near = np.flatnonzero(is_fold & (2 * np.repeat(mesh.areas, 3) < FACET_WIDTH * lengths))
    is_onward = lengths[following(near)] > lengths[preceding(near)]
    diagonals = mesh.twin[np.where(is_onward, following(near), preceding(near))]
    is_flat = (diagonals >= 0) & ~is_fold[diagonals]
    near, diagonals = near[is_flat], diagonals[is_flat]
    far = np.where(is_onward[is_flat], preceding(diagonals), following(diagonals))
    is_facet = is_fold[far] & (folds[near] * folds[far] > 0) & (dot(ways[near], ways[far]) < -PARALLEL)
    return near[is_facet], far[is_facet], folds
