"""Bring a sheet's edges near their `spacing`, whatever triangles the input has."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Ints, argmin_by, cross, dot, norm, normalized, pair_keys
from ...support.progress import Monitor
from ...surface.mesh import following, preceding
from .batches import apart, corners_at_tails, independent, is_new_edge, keeps_topology
from .edits import collapse, flip, split
from .sheet import Sheet
from .thinning import thinned

SHORT, LONG = 0.62, 1.5
# Opposite poles, and opposite corners of a feature, cancel when they are closer than these shares of a quad.
MERGE_DISTANCES = (0.4, 0.6)
MAX_PASSES = 60
# A sheet is first thinned to this share of its spacing, if it has so many vertices and that leaves so many
# times fewer.
THINNED, THIN_FROM, THINNING = 0.6, 3000, 2.0
# A sheet may have this many faces for each square of its spacing, and slivers may add these for a while.
FACES_PER_SQUARE, SLIVER_FACES = 12, 40_000


def most_faces(sheet: Sheet) -> float:
    """More faces than this mean that the surface is all slivers, whose lengths no spacing can follow."""
    return FACES_PER_SQUARE * float(sheet.mesh.vertex_areas @ sheet.data.spacing**-2.0)


def coarsened(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Collapse short edges until few are left."""
    spacings = THINNED * sheet.data.spacing
    left = np.minimum(sheet.mesh.vertex_areas / spacings**2, 1).sum()
    if len(spacings) > max(THIN_FROM, THINNING * left):
        sheet = _calmed(thinned(sheet, spacings, replace(monitor, progress=None)))
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        monitor.check()
        before = len(sheet.data)
        sheet = _collapse_short(sheet, random)
        if len(sheet.data) > 0.97 * before:
            break
        sheet = _calmed(_flip_obtuse(sheet, random))
    return sheet


def coarsened_to(sheet: Sheet, count: float, monitor: Monitor) -> Sheet:
    """Coarsen, with ever more spacing, until there are about `count` faces or no more can go."""
    sheet = coarsened(sheet, monitor)
    while (before := len(sheet.mesh.faces)) > 1.5 * count:
        sheet = coarsened(sheet.with_data(spacing=1.6 * sheet.data.spacing), monitor)
        if len(sheet.mesh.faces) > 0.9 * before:
            break
    return sheet


def refined(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Split long edges, the longest first, until none is left or the faces are out of all proportion."""
    random, most = np.random.default_rng(0), 2 * len(sheet.mesh.faces) + most_faces(sheet) + SLIVER_FACES
    for _ in range(MAX_PASSES):
        monitor.check()
        mesh = sheet.mesh
        ratios = mesh.lengths.ravel() / sheet.on_edges(sheet.data.spacing)
        edges = np.flatnonzero((ratios > LONG) & ~sheet.locked_edges & (mesh.twin < np.arange(len(ratios))))
        if len(edges) == 0 or len(mesh.faces) > most:
            break
        urgency = np.log(mesh.lengths.ravel()[edges]) + 0.3 * random.random(len(edges))
        sheet = _flip_obtuse(split(sheet, edges[apart(mesh, edges, urgency)]), random)
    return sheet


def without_double_edges(sheet: Sheet) -> Sheet:
    """Split each edge that has one end twice or the ends of another, as where a mesh touches itself."""
    while True:
        mesh = sheet.mesh
        edges = np.flatnonzero(mesh.twin < np.arange(len(mesh.twin)))
        doubled = np.ones(len(edges), bool)
        doubled[np.unique(pair_keys(mesh.tail, mesh.head, len(sheet.data))[edges], True)[1]] = False
        # Splitting an edge that has one vertex on both sides makes a new double edge, so it comes last.
        is_fold = (mesh.tail[preceding(edges)] == mesh.tail[preceding(mesh.twin[edges])]) & (
            mesh.twin[edges] >= 0
        )
        kinds = mesh.tail[edges] == mesh.head[edges], doubled & ~is_fold, doubled | is_fold
        edges = edges[next((kind for kind in kinds if kind.any()), kinds[-1])]
        if len(edges) == 0:
            return sheet
        sheet = split(sheet, edges[apart(mesh, edges, edges)])


def remeshed(sheet: Sheet, monitor: Monitor) -> Sheet:
    sheet = coarsened(refined(sheet, monitor), monitor)
    random = np.random.default_rng(1)
    for _ in range(8 if sheet.data.ragged.any() else 3):
        sheet = _flip_obtuse(_collapse_short(sheet, random), random)
    return with_tied_edges_split(_calmed(sheet))


def with_tied_edges_split(sheet: Sheet) -> Sheet:
    """Split the edges whose two ends are both tied to the grid, so that the map has room to move."""
    nodes = sheet.nodes
    for _ in range(MAX_PASSES):
        # On a face of no area a new vertex may pass for a node, and splitting for it would never end.
        nodes = np.pad(nodes, (0, len(sheet.data) - len(nodes)))
        mesh, tied = sheet.mesh, nodes | (sheet.feature_degree > 0)
        tight = np.where(sheet.features, nodes[mesh.tail] & nodes[mesh.head], True)
        tight &= tied[mesh.tail] & tied[mesh.head] & (mesh.twin < np.arange(len(tight)))
        edges = np.flatnonzero(tight & ~sheet.locked_edges)
        if len(edges) == 0:
            break
        sheet = split(sheet, edges[apart(mesh, edges, np.random.default_rng(0).random(len(edges)))])
    return sheet


def _calmed(sheet: Sheet) -> Sheet:
    """Turn each cross a little towards its neighbours, so that the errors of many edits do not pile up."""
    return replace(
        sheet, heading=sheet.heading + np.repeat(sheet.mismatch.reshape(-1, 3) @ np.full(3, 0.2), 3)
    )


def _flip_obtuse(sheet: Sheet, random: np.random.Generator) -> Sheet:
    mesh = sheet.mesh
    # Two angles pass half a turn where their cotangents add up to less than nothing.
    squares = mesh.lengths**2
    runs = (squares[:, [1, 2, 0]] + squares[:, [2, 0, 1]] - squares).ravel()
    cotangents = runs / np.repeat(4 * mesh.areas, 3)
    edges = mesh.inner[
        (cotangents[mesh.inner] + cotangents[mesh.twin[mesh.inner]] < 0) & ~sheet.features[mesh.inner]
    ]
    edges = edges[np.arctan2(1, cotangents[edges]) + np.arctan2(1, cotangents[mesh.twin[edges]]) > 3.3]
    ends = (
        mesh.tail[edges],
        mesh.head[edges],
        mesh.tail[preceding(edges)],
        mesh.tail[preceding(mesh.twin[edges])],
    )
    a, b, c, d = (mesh.vertices.take(end, 0) for end in ends)
    gap = np.abs(dot(normalized(cross(b - a, d - c)), c - a))
    bend = dot(normalized(cross(c - d, a - d)), normalized(cross(d - c, b - c)))
    allowed = np.flatnonzero((gap < 0.15 * sheet.data.spacing[ends[0]]) & (bend > 0.2))
    allowed = allowed[is_new_edge(mesh, ends[2][allowed], ends[3][allowed])]
    edges = edges[allowed]
    return flip(sheet, edges[apart(mesh, edges, random.random(len(edges)))]) if len(edges) else sheet


def _collapse_short(sheet: Sheet, random: np.random.Generator) -> Sheet:
    mesh, count = sheet.mesh, len(sheet.data)
    ratios = mesh.lengths.ravel() / sheet.on_edges(sheet.data.spacing)
    ratios[mesh.boundary] *= np.where(sheet.data.ragged[mesh.tail[mesh.boundary]], 0.55, 1)
    edges = _removable(sheet, np.flatnonzero(ratios < SHORT))
    costs = (ratios[edges] + 0.05) * (1 + random.random(len(edges)))
    best = argmin_by(mesh.tail[edges], costs, count)
    best = best[best >= 0]
    edges, costs = edges[best], costs[best]
    edges = edges[independent(mesh, mesh.tail[edges], costs)]
    edges = edges[_keeps_shape(sheet, edges)]
    edges = edges[keeps_topology(mesh, edges)]
    return collapse(sheet, edges) if len(edges) else sheet


def _removable(sheet: Sheet, edges: Ints) -> Ints:
    """The half-edges whose tail may go: features shorten only along themselves, and nodes only cancel."""
    mesh, degree = sheet.mesh, sheet.feature_degree
    edges = edges[~sheet.data.locked[mesh.tail[edges]]]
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
        mesh.lengths.ravel()[own] < np.where(degree[tails] == 0, *MERGE_DISTANCES) * sheet.data.size[tails]
    )
    free = ~(sheet.data.pinned[tails] | sheet.data.pinned[heads] | sheet.data.corner[tails])
    allowed[pairs] = close & free & (np.maximum(left, right) <= 0) & (left + right < 0)
    return edges[allowed | (sheet.data.ragged[mesh.tail[edges]] & ~ear)]


def _keeps_shape(sheet: Sheet, edges: Ints) -> Bools:
    """Whether each collapse keeps the shape, and makes no long edge or sliver."""
    mesh = sheet.mesh
    corners, owners, vanishing = corners_at_tails(mesh, edges)
    corners, owners = corners[~vanishing], owners[~vanishing]
    target, second, third = mesh.head[edges][owners], mesh.head[corners], mesh.tail[preceding(corners)]
    old, new, b, c = (mesh.vertices.take(v, 0) for v in (mesh.tail[corners], target, second, third))
    before, after = cross(b - old, c - old), cross(b - new, c - new)
    spacing = sheet.data.spacing[mesh.tail[corners]]
    ragged = sheet.data.ragged[mesh.tail[corners]]
    base, reach = norm(c - b) + 1e-100, np.maximum(norm(b - new), norm(c - new))
    old_reach = np.maximum(norm(b - old), norm(c - old))
    old_shape = norm(before) / np.maximum(base, old_reach) ** 2
    unit = normalized(after)
    height = np.abs(dot(unit, old - new)) / spacing
    bad = (dot(normalized(before), unit) < np.where(height < 0.03, 0.1, 0.6)) & (old_shape > 1e-4)
    bad |= (height > 0.25) | (reach > np.maximum((LONG + 0.7 * ragged) * spacing, 1.02 * old_reach))
    bad |= norm(after) / np.maximum(base, reach) ** 2 < np.minimum(0.08, 0.7 * old_shape)
    # A feature must not cut a corner.
    along = np.flatnonzero(sheet.features[preceding(corners)])
    offset = norm(cross(normalized(c[along] - new[along]), old[along] - new[along]))
    bad[along] |= offset > np.where(ragged[along], 1.0, 0.3) * spacing[along]
    return np.bincount(owners, bad, len(edges)) == 0
