"""Spread out turns of half a turn or more, which a recount would take the other way round."""

import numpy as np

from ...support.arrays import Floats, Ints, connected_labels
from ..domain import Winding

# As shares of half a turn: what is eased, what it is eased to where there is room, and the most that stays.
STEEP, GENTLE, STEEPEST = 0.97, 0.92, 0.999
ROUNDS = 120


def ease(winding: Winding) -> None:
    """Singularities stay. So do steep turns, where a spike or thin limb has too few edges to share them."""
    domain, mesh = winding.domain, winding.domain.mesh
    if len(_steeper(winding, STEEP)) == 0:
        return
    movable = np.flatnonzero(domain.is_movable)
    edge_of = np.full(len(mesh.twin), -1)
    edge_of[mesh.inner[movable]] = edge_of[mesh.twin[mesh.inner[movable]]] = movable
    face_edges = edge_of.reshape(-1, 3)
    winding.rotate(_share_out(winding, face_edges))
    if len(_steeper(winding, STEEPEST)):
        # Both changes are sound, so their mean is too, and it leans neither way.
        winding.rotate((_push(winding, face_edges, 1) + _push(winding, face_edges, -1)) / 2)


def _steeper(winding: Winding, share: float) -> Ints:
    return np.flatnonzero((np.abs(winding.turns) > share * np.pi) & winding.domain.is_movable)


def _edges_of(faces: Ints, face_edges: Ints) -> Ints:
    edges = np.unique(face_edges[faces])
    return edges[edges >= 0]


def _share_out(winding: Winding, face_edges: Ints) -> Floats:
    """Turn the two faces of each steep edge towards each other. It is smooth, but slow in tight spots."""
    domain, mesh = winding.domain, winding.domain.mesh
    change, edges = np.zeros(len(mesh.faces)), _steeper(winding, STEEP)
    for _ in range(ROUNDS):
        sides = np.stack([mesh.left[edges], mesh.right[edges]], 1)
        turns = winding.turns[edges] + change[sides[:, 1]] - change[sides[:, 0]]
        if (np.abs(turns) <= STEEP * np.pi).all():
            break
        excess = turns - np.clip(turns, -GENTLE * np.pi, GENTLE * np.pi)
        sides, excess = sides[excess != 0], excess[excess != 0]
        # A face has three edges, so a step of a third or more can diverge where all are steep.
        np.add.at(change, sides, 0.3 * excess[:, None] * [1, -1] * ~domain.is_fixed[sides])
        edges = _edges_of(sides, face_edges)
    return change


def _push(winding: Winding, face_edges: Ints, sign: int) -> Floats:
    """The least turn of faces, all in one sense, that leaves no edge too steep: Bellman and Ford's method.

    It ends wherever a solution exists. A patch in which it does not is left as it was.
    """
    domain, mesh = winding.domain, winding.domain.mesh
    change, edges = np.zeros(len(mesh.faces)), _steeper(winding, STEEPEST)
    limit, pushed = (STEEPEST - 1e-4) * np.pi, np.zeros(0, np.int64)
    for _ in range(ROUNDS):
        left, right, turns = mesh.left[edges], mesh.right[edges], sign * winding.turns[edges]
        faces = np.concatenate([left, right])
        wanted = np.concatenate([change[right] + turns, change[left] - turns]) - limit
        short = wanted > change[faces] + 1e-9
        pushed = faces[short]
        if len(pushed) == 0:
            break
        np.maximum.at(change, pushed, wanted[short])
        edges = _edges_of(pushed, face_edges)
    failed = np.r_[pushed, np.flatnonzero(domain.is_fixed & (change > 0))]
    if len(failed):
        joined = (change[mesh.left] > 0) & (change[mesh.right] > 0)
        patches = connected_labels(mesh.left[joined], mesh.right[joined], len(change))
        change[np.isin(patches, patches[failed])] = 0
    return sign * change
