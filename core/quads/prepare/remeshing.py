"""Bring a sheet's edges near their `spacing`, whatever triangles the input has."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Floats, Ints, argmin_by, dot, norm, normalized, pair_keys
from ...support.progress import Monitor
from ...surface.mesh import TriangleMesh, following, preceding
from .edits import collapse, flip, split
from .rims import trimmed
from .sheet import Sheet

SHORT, LONG = 0.62, 1.5
# Opposite poles, and opposite corners of a feature, cancel when they are closer than these shares of a quad.
MERGE_DISTANCES = (0.4, 0.6)
MAX_PASSES = 60


def coarsened(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Collapse short edges until few are left."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        monitor.check()
        before = len(sheet.data)
        sheet = _collapse_short(sheet, random)
        if len(sheet.data) > 0.97 * before:
            break
        sheet = _calmed(_flip_obtuse(sheet, random))
    return sheet


def refined(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Split long edges until none is left."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        monitor.check()
        mesh = sheet.mesh
        ratios = mesh.lengths.ravel() / sheet.edge_values("spacing")
        edges = np.flatnonzero((ratios > LONG) & (mesh.twin < np.arange(len(ratios))))
        if len(edges) == 0:
            break
        urgency = np.log(mesh.lengths.ravel()[edges]) + 0.3 * random.random(len(edges))
        sheet = _flip_obtuse(split(sheet, edges[apart(mesh, edges, urgency)]), random)
    return sheet


def remeshed(sheet: Sheet, monitor: Monitor) -> Sheet:
    sheet = coarsened(refined(sheet, monitor), monitor)
    random = np.random.default_rng(1)
    for _ in range(8 if sheet.data["ragged"].any() else 3):
        sheet = _flip_obtuse(_collapse_short(sheet, random), random)
    return loosened(_calmed(trimmed(sheet)))


def loosened(sheet: Sheet) -> Sheet:
    """Split the edges whose two ends are both tied to the grid, so that the map has room to move."""
    for _ in range(MAX_PASSES):
        mesh, tied = sheet.mesh, sheet.nodes | (sheet.feature_degree > 0)
        tight = np.where(sheet.features, sheet.nodes[mesh.tail] & sheet.nodes[mesh.head], True)
        tight &= tied[mesh.tail] & tied[mesh.head] & (mesh.twin < np.arange(len(tight)))
        edges = np.flatnonzero(tight)
        if len(edges) == 0:
            break
        sheet = split(sheet, edges[apart(mesh, edges, np.random.default_rng(0).random(len(edges)))])
    return sheet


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


def _calmed(sheet: Sheet) -> Sheet:
    """Turn each cross a little towards its neighbours, so that the errors of many edits do not pile up."""
    return replace(
        sheet, heading=sheet.heading + np.repeat(sheet.mismatch.reshape(-1, 3) @ np.full(3, 0.2), 3)
    )


def _is_new(mesh: TriangleMesh, first: Ints, second: Ints) -> Bools:
    """Whether each pair of vertices is neither an edge already, nor an earlier pair."""
    count = len(mesh.vertices)
    involved = np.zeros(count, bool)
    involved[first] = involved[second] = True
    near = np.flatnonzero(involved[mesh.tail] & involved[mesh.head] & (mesh.twin < np.arange(len(mesh.twin))))
    keys = np.r_[pair_keys(mesh.tail[near], mesh.head[near], count), pair_keys(first, second, count)]
    new = np.zeros(len(keys), bool)
    new[np.unique(keys, return_index=True)[1]] = True
    return new[len(near) :] & (first != second)


def _flip_obtuse(sheet: Sheet, random: np.random.Generator) -> Sheet:
    mesh = sheet.mesh
    facing = mesh.corner_angles[:, [2, 0, 1]].ravel()
    edges = mesh.inner[
        (facing[mesh.inner] + facing[mesh.twin[mesh.inner]] > 3.3) & ~sheet.features[mesh.inner]
    ]
    ends = (
        mesh.tail[edges],
        mesh.head[edges],
        mesh.tail[preceding(edges)],
        mesh.tail[preceding(mesh.twin[edges])],
    )
    a, b, c, d = (mesh.vertices.take(end, 0) for end in ends)
    gap = np.abs(dot(normalized(np.cross(b - a, d - c)), c - a))
    bend = dot(normalized(np.cross(c - d, a - d)), normalized(np.cross(d - c, b - c)))
    allowed = np.flatnonzero((gap < 0.15 * sheet.data["spacing"][ends[0]]) & (bend > 0.2))
    allowed = allowed[_is_new(mesh, ends[2][allowed], ends[3][allowed])]
    edges = edges[allowed]
    return flip(sheet, edges[apart(mesh, edges, random.random(len(edges)))]) if len(edges) else sheet


def _collapse_short(sheet: Sheet, random: np.random.Generator) -> Sheet:
    sheet = trimmed(sheet)
    mesh, count = sheet.mesh, len(sheet.data)
    ratios = mesh.lengths.ravel() / sheet.edge_values("spacing")
    ratios[mesh.boundary] *= np.where(sheet.data["ragged"][mesh.tail[mesh.boundary]], 0.55, 1)
    edges = _removable(sheet, np.flatnonzero(ratios < SHORT))
    costs = (ratios[edges] + 0.05) * (1 + random.random(len(edges)))
    best = argmin_by(mesh.tail[edges], costs, count)
    best = best[best >= 0]
    edges, costs = edges[best], costs[best]
    edges = edges[_independent(mesh, mesh.tail[edges], costs)]
    edges = edges[_harmless(sheet, edges)]
    return collapse(sheet, edges) if len(edges) else sheet


def _removable(sheet: Sheet, edges: Ints) -> Ints:
    """The half-edges whose tail may go: features shorten only along themselves, and nodes only cancel."""
    mesh, degree = sheet.mesh, sheet.feature_degree
    tails = mesh.tail[edges]
    edges = edges[((degree[tails] == 0) | ((degree[tails] == 2) & sheet.features[edges]))]
    tails, heads, twins = mesh.tail[edges], mesh.head[edges], mesh.twin[edges]
    ear = sheet.features[preceding(edges)] | ((twins >= 0) & sheet.features[following(twins)])
    allowed = ~sheet.nodes[tails] & ~ear
    pairs = np.flatnonzero(sheet.nodes[tails] & sheet.nodes[heads] & (degree[tails] == degree[heads]) & ~ear)
    own, twins, tails, heads = edges[pairs], twins[pairs], tails[pairs], heads[pairs]
    left = sheet.excess[own] * sheet.excess[following(own)]
    right = np.where(twins < 0, 0, sheet.excess[twins] * sheet.excess[following(twins)])
    close = (
        mesh.lengths.ravel()[own] < np.where(degree[tails] == 0, *MERGE_DISTANCES) * sheet.data["size"][tails]
    )
    free = ~(sheet.data["pinned"][tails] | sheet.data["pinned"][heads] | sheet.data["corner"][tails])
    allowed[pairs] = close & free & (np.maximum(left, right) <= 0) & (left + right < 0)
    return edges[allowed | (sheet.data["ragged"][mesh.tail[edges]] & ~ear)]


def _independent(mesh: TriangleMesh, vertices: Ints, costs: Floats) -> Bools:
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


def _harmless(sheet: Sheet, edges: Ints) -> Bools:
    """Whether each collapse keeps the topology and the shape, and makes no long edge or sliver."""
    mesh = sheet.mesh
    owner = np.full(len(mesh.vertices), -1)
    owner[mesh.tail[edges]] = np.arange(len(edges))
    corners = np.flatnonzero(owner[mesh.tail] >= 0)
    owners = owner[mesh.tail[corners]]
    target, second, third = mesh.head[edges][owners], mesh.head[corners], mesh.tail[preceding(corners)]
    vanishing = (second == target) | (third == target)
    good = np.bincount(owners[vanishing], minlength=len(edges)) == 1 + (mesh.twin[edges] >= 0)
    good &= np.bincount(owners[~vanishing], minlength=len(edges)) > 0
    # Two vanishing faces must not lie side by side.
    doomed = np.full(len(mesh.faces) + 1, -1)
    doomed[corners[vanishing] // 3] = owners[vanishing]
    beyond = doomed[mesh.twin[following(corners[vanishing])] // 3]
    good[owners[vanishing][beyond >= owners[vanishing]]] = False

    corners, owners, target, second, third = (a[~vanishing] for a in (corners, owners, target, second, third))
    old, new, b, c = (mesh.vertices.take(v, 0) for v in (mesh.tail[corners], target, second, third))
    before, after = np.cross(b - old, c - old), np.cross(b - new, c - new)
    spacing = sheet.data["spacing"][mesh.tail[corners]]
    ragged = sheet.data["ragged"][mesh.tail[corners]]
    base, reach = norm(c - b), np.maximum(norm(b - new), norm(c - new))
    old_reach = np.maximum(norm(b - old), norm(c - old))
    old_shape = norm(before) / np.maximum(base, old_reach) ** 2
    unit = normalized(after)
    height = np.abs(dot(unit, old - new)) / spacing
    bad = (dot(normalized(before), unit) < np.where(height < 0.03, 0.1, 0.6)) & (old_shape > 1e-4)
    bad |= (height > 0.25) | (reach > np.maximum((LONG + 0.7 * ragged) * spacing, 1.02 * old_reach))
    bad |= norm(after) / np.maximum(base, reach) ** 2 < np.minimum(0.08, 0.7 * old_shape)
    # A feature must not cut a corner.
    along = np.flatnonzero(sheet.features[preceding(corners)])
    offset = norm(np.cross(normalized(c[along] - new[along]), old[along] - new[along]))
    bad[along] |= offset > np.where(ragged[along], 1.0, 0.3) * spacing[along]
    good[owners[bad]] = False

    # Each neighbour but those of the vanishing faces gets a new edge to the target.
    joined = good[owners] & (
        third != np.where(mesh.twin[edges] < 0, -1, mesh.head[following(mesh.twin[edges])])[owners]
    )
    good[owners[joined][~_is_new(mesh, target[joined], third[joined])]] = False
    return good
