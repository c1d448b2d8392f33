"""Which edits may be made together, and which keep the mesh a manifold without double edges."""

import numpy as np

from ...support.arrays import Bools, Floats, Ints, pair_keys
from ...surface.mesh import TriangleMesh, following, preceding


def apart(mesh: TriangleMesh, edges: Ints, urgency: Floats) -> Bools:
    """Choose edges that share no face, the more urgent first."""
    sides = np.c_[edges, np.where(mesh.twin[edges] < 0, edges, mesh.twin[edges])] // 3
    chosen, taken = np.zeros(len(edges), bool), np.zeros(len(mesh.faces), bool)
    waiting = np.argsort(urgency)
    for _ in range(4):
        best = np.full(len(mesh.faces), -1)
        best[sides[waiting].ravel()] = np.repeat(waiting, 2)
        winners = waiting[(best[sides[waiting]] == waiting[:, None]).all(1)]
        chosen[winners] = taken[sides[winners]] = True
        waiting = waiting[~taken[sides[waiting]].any(1)]
    return chosen


def is_new_edge(mesh: TriangleMesh, first: Ints, second: Ints) -> Bools:
    """Whether each pair of vertices is neither an edge already, nor an earlier pair."""
    count = len(mesh.vertices)
    involved = np.zeros(count, bool)
    involved[first] = involved[second] = True
    near = np.flatnonzero(involved[mesh.tail] & involved[mesh.head] & (mesh.twin < np.arange(len(mesh.twin))))
    keys = np.r_[pair_keys(mesh.tail[near], mesh.head[near], count), pair_keys(first, second, count)]
    new = np.zeros(len(keys), bool)
    new[np.unique(keys, return_index=True)[1]] = True
    return new[len(near) :] & (first != second)


def independent(mesh: TriangleMesh, vertices: Ints, costs: Floats) -> Bools:
    """Choose vertices that are not neighbours, the cheaper first."""
    rank = np.full(len(mesh.vertices), np.inf)
    rank[vertices] = costs
    waiting, chosen = np.isfinite(rank), np.zeros(len(rank), bool)
    once = mesh.twin < np.arange(len(mesh.twin))
    first, second = mesh.tail[once], mesh.head[once]
    for _ in range(3):
        rivals = waiting[first] & waiting[second]
        first, second = first[rivals], second[rivals]
        winners = waiting.copy()
        winners[np.where(rank[first] < rank[second], second, first)] = False
        chosen |= winners
        waiting &= ~winners
        waiting[first[winners[second]]] = waiting[second[winners[first]]] = False
    return chosen[vertices]


def corners_at_tails(mesh: TriangleMesh, edges: Ints) -> tuple[Ints, Ints, Bools]:
    """The corners at the tails of these half-edges, the edge of each, and whether its face would vanish."""
    owner = np.full(len(mesh.vertices), -1)
    owner[mesh.tail[edges]] = np.arange(len(edges))
    corners = np.flatnonzero(owner[mesh.tail] >= 0)
    owners = owner[mesh.tail[corners]]
    target = mesh.head[edges][owners]
    return corners, owners, (mesh.head[corners] == target) | (mesh.tail[preceding(corners)] == target)


def keeps_topology(mesh: TriangleMesh, edges: Ints) -> Bools:
    """Which of these collapses, whose tails are not neighbours, pass the link condition all together."""
    corners, owners, vanishing = corners_at_tails(mesh, edges)
    good = np.bincount(owners[vanishing], minlength=len(edges)) == 1 + (mesh.twin[edges] >= 0)
    good &= np.bincount(owners[~vanishing], minlength=len(edges)) > 0
    # Two vanishing faces must not lie side by side.
    doomed = np.full(len(mesh.faces) + 1, -1)
    doomed[corners[vanishing] // 3] = owners[vanishing]
    beyond = doomed[mesh.twin[following(corners[vanishing])] // 3]
    good[owners[vanishing][beyond >= owners[vanishing]]] = False
    # Each neighbour but those of the vanishing faces gets a new edge to the target.
    owners, third = owners[~vanishing], mesh.tail[preceding(corners[~vanishing])]
    shared = np.where(mesh.twin[edges] < 0, -1, mesh.head[following(mesh.twin[edges])])
    joined = good[owners] & (third != shared[owners])
    good[owners[joined][~is_new_edge(mesh, mesh.head[edges][owners[joined]], third[joined])]] = False
    return good
