"""Cut the source along the border of the quads that are kept, and make that border the piece's own rim."""

from __future__ import annotations

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..quads.mesh.ground import Ground
from ..quads.sheet.batches import apart, independent, keeps_topology
from ..quads.sheet.edits import collapse, split
from ..quads.sheet.remeshing import MAX_PASSES
from ..quads.sheet.sheet import Sheet
from ..support.arrays import Bools, Floats, Ints, connected_labels, dot, norm, normalized, ragged
from ..support.progress import Monitor
from ..surface.mesh import TriangleMesh, following, preceding
from .draft import NoCure
from .source import rims_of

# The longest edge of the source at the border, as a share of the distance between the border's vertices.
# Each is tried in turn, until the cut encloses a piece.
FINENESS = (0.45, 0.25, 0.15)
# That distance counts as at least this share of the longest edge there.
FINEST = 0.09
# In those edges: how much nearer a crease counts, to a vertex of the border. A corner counts twice that.
CREASE_APPEAL = 0.4
# What a step costs along a crease, and beside the end of another path, where any other costs one.
ALONG_CREASE, BRUSHING = 0.3, 6.0
CANDIDATES, BLUR_STEPS = 12, 12
LOST = "the border of the kept quads does not enclose a piece of the surface"


@dataclass(frozen=True, eq=False)
class Outline:
    """The border of a region, which lies to the left of each of its `edges` (n, 2).

    Per vertex: its number in the draft, its place, facing and part, the side of the quads there and the
    source's own size, whether it lies on a rim of the source, and how many new quads would leave it regular.
    """

    edges: Ints
    numbers: Ints
    points: Floats
    normals: Floats
    parts: Ints
    sizes: Floats
    natural_sizes: Floats
    on_rim: Bools
    wanted_quads: Ints

    @property
    def lengths(self) -> Floats:
        return norm(self.points[self.edges[:, 1]] - self.points[self.edges[:, 0]])

    @property
    def longest(self) -> Floats:
        """The longest edge at each vertex."""
        longest = np.zeros(len(self.points))
        np.maximum.at(longest, self.edges, self.lengths[:, None])
        return longest


def carved(
    patch: Sheet, ground: Ground, outline: Outline, bare: Ints, monitor: Monitor
) -> tuple[Sheet, Bools]:
    """The patch, refined so that the outline runs along its edges, and the faces inside that.

    The `bare` parts lie inside as a whole. The vertices on the outline are moved on to it, and their
    neighbours go along. Those that stand for its own vertices are locked.
    """
    if len(outline.edges) == 0:
        return patch, np.isin(patch.data.part[patch.mesh.faces[:, 0]], bare)
    for fineness in FINENESS[:-1]:
        with suppress(NoCure):
            return _carved(patch, ground, outline, bare, fineness, monitor)
    return _carved(patch, ground, outline, bare, FINENESS[-1], monitor)


def _carved(
    patch: Sheet, ground: Ground, outline: Outline, bare: Ints, fineness: float, monitor: Monitor
) -> tuple[Sheet, Bools]:
    gaps = cKDTree(outline.points).query(outline.points, 2)[0][:, 1]
    steps = np.maximum(fineness * gaps, FINEST * fineness * outline.longest) + 1e-7
    places = _places(patch, ground, outline)
    samples, sample_steps = _samples(ground, replace(outline, points=places), steps)
    tree = cKDTree(samples)
    patch = _refined_near(patch, tree, sample_steps, monitor)
    anchors = _anchors(patch, places, outline, steps)
    distances, nearest = tree.query(patch.mesh.vertices, distance_upper_bound=4 * sample_steps.max())
    paths = _paths(patch, outline, anchors, distances / sample_steps.take(nearest, mode="clip"))
    inside = _flooded(patch, np.concatenate(paths), bare)
    return _on_outline(patch, outline, anchors, paths), inside


def _places(patch: Sheet, ground: Ground, outline: Outline) -> Floats:
    """The point of the source under each vertex of the outline, or that of its rim."""
    places = ground.faces.nearest(outline.points, outline.normals, outline.parts, outline.sizes)[0]
    if outline.on_rim.any() and (rims := rims_of(patch)) is not None:
        own, none = outline.points[outline.on_rim], np.zeros(outline.on_rim.sum())
        places[outline.on_rim] = rims.nearest(own, own, outline.parts[outline.on_rim], none)[0]
    return places


def _samples(ground: Ground, outline: Outline, steps: Floats) -> tuple[Floats, Floats]:
    """Points of the source under the outline's edges, and the longest edge that each allows."""
    steps = steps[outline.edges].min(1)
    counts = np.ceil(2 * outline.lengths / steps).astype(np.int64).clip(2)
    edges, rank = ragged(counts)
    (tails, heads), shares = outline.edges[edges].T, (rank / (counts[edges] - 1))[:, None]
    points, normals = (
        (1 - shares) * rows[tails] + shares * rows[heads] for rows in (outline.points, outline.normals)
    )
    found = ground.faces.nearest(points, normalized(normals), outline.parts[tails], outline.sizes[tails])[0]
    return found, steps[edges]


def _refined_near(sheet: Sheet, tree: cKDTree, steps: Floats, monitor: Monitor) -> Sheet:
    for _ in range(MAX_PASSES):
        monitor.check()
        mesh, lengths = sheet.mesh, sheet.mesh.lengths.ravel()
        edges = np.flatnonzero((lengths > steps.min()) & (mesh.twin < np.arange(len(lengths))))
        distances, nearest = tree.query(
            (mesh.vertices[mesh.tail[edges]] + mesh.vertices[mesh.head[edges]]) / 2
        )
        edges = edges[lengths[edges] > np.maximum(1.3 * steps[nearest], 1.3 * distances)]
        if len(edges) == 0:
            break
        sheet = split(sheet, edges[apart(mesh, edges, lengths[edges])])
    return sheet


def _anchors(sheet: Sheet, places: Floats, outline: Outline, steps: Floats) -> Ints:
    """A vertex of its own for each of the outline's: on its side of a thin wall, and on its crease or rim."""
    mesh, data = sheet.mesh, sheet.data
    appeal = CREASE_APPEAL * ((sheet.feature_degree > 0) * 1.0 + (sheet.feature_degree > 2))
    anchors, taken = np.full(len(places), -1), set[int]()
    for is_rim in (True, False):
        own = np.flatnonzero(outline.on_rim == is_rim)
        usable = np.flatnonzero((mesh.on_boundary == is_rim) & ~data.cropped)
        if len(own) == 0 or len(usable) == 0:
            continue
        tree = cKDTree(np.c_[mesh.vertices[usable], 100.0 * data.part[usable]], balanced_tree=False)
        found = tree.query(np.c_[places[own], 100.0 * outline.parts[own]], min(CANDIDATES, len(usable)))
        distances, options = found[0].reshape(len(own), -1), usable[found[1].reshape(len(own), -1)]
        is_behind = dot(mesh.vertex_normals[options], outline.normals[own, None]) < -0.2
        costs = distances / steps[own, None] - appeal[options] + 3 * is_behind
        for vertex, ranked in zip(
            own, np.take_along_axis(options, costs.argsort(1), 1).tolist(), strict=True
        ):
            anchors[vertex] = next((option for option in ranked if option not in taken), -1)
            taken.add(int(anchors[vertex]))
    if (anchors < 0).any():
        raise NoCure(LOST)
    return anchors


def _paths(sheet: Sheet, outline: Outline, anchors: Ints, aside: Floats) -> list[Ints]:
    """For each edge of the outline, half-edges from one anchor to the next. No two paths touch.

    `aside` is each vertex's distance from the outline, in edges.
    """
    mesh = sheet.mesh
    edges = np.flatnonzero((aside[mesh.tail] < 4) & (aside[mesh.head] < 4))
    prices = 1 + (aside[mesh.tail[edges]] + aside[mesh.head[edges]]) ** 2
    costs = mesh.lengths.ravel()[edges] * np.where(
        sheet.features[edges] & (mesh.twin[edges] >= 0), ALONG_CREASE * prices, prices
    )
    leaving: dict[int, list[tuple[int, float, int]]] = {}
    for tail, *step in zip(
        *(a.tolist() for a in (mesh.tail[edges], mesh.head[edges], costs, edges)), strict=True
    ):
        leaving.setdefault(tail, []).append(tuple(step))
    blocked = {*anchors.tolist(), *np.flatnonzero(mesh.on_boundary).tolist()}
    # A path that brushes another's anchor could leave it no way out.
    beside = {head: anchor for anchor in anchors.tolist() for head, _, _ in leaving.get(anchor, ())}
    paths: list[Ints] = [edges[:0]] * len(outline.edges)
    # Short edges have the least room to give way.
    for number in np.argsort(outline.lengths):
        start, end = anchors[outline.edges[number]].tolist()
        paths[number] = _cheapest_path(leaving, blocked, beside, start, end)
        blocked.update(mesh.tail[paths[number]].tolist())
    return paths


def _cheapest_path(
    leaving: dict[int, list[tuple[int, float, int]]],
    blocked: set[int],
    beside: dict[int, int],
    start: int,
    end: int,
) -> Ints:
    arrivals, queue = dict[int, tuple[int, int]](), [(0.0, start, -1, -1)]
    while end not in arrivals:
        if not queue:
            raise NoCure(LOST)
        cost, vertex, previous, edge = heapq.heappop(queue)
        if vertex not in arrivals:
            arrivals[vertex] = previous, edge
            for head, price, edge in leaving.get(vertex, ()):
                if head == end or not (head in blocked or head in arrivals):
                    toll = 1 if beside.get(head, start) in (start, end) else BRUSHING
                    heapq.heappush(queue, (cost + toll * price, head, vertex, edge))
    path = []
    while end != start:
        end, edge = arrivals[end]
        path.append(edge)
    return np.array(path[::-1], np.int64)


def _flooded(sheet: Sheet, cut: Ints, bare: Ints) -> Bools:
    """The faces to the left of the cut."""
    mesh, is_cut = sheet.mesh, np.zeros(len(sheet.label) + 1, bool)
    is_cut[cut] = is_cut[mesh.twin[cut]] = True
    joined = ~is_cut[mesh.inner]
    pieces = connected_labels(mesh.left[joined], mesh.right[joined], len(mesh.faces))
    inside = np.isin(pieces, pieces[cut // 3]) | np.isin(sheet.data.part[mesh.faces[:, 0]], bare)
    rim, beyond = mesh.boundary[inside[mesh.boundary // 3]], mesh.twin[cut]
    is_open = sheet.data.cropped[mesh.tail[rim]] & sheet.data.cropped[mesh.head[rim]]
    if is_open.any() or inside[beyond[beyond >= 0] // 3].any():
        raise NoCure(LOST)
    return inside


def _on_outline(sheet: Sheet, outline: Outline, anchors: Ints, paths: list[Ints]) -> Sheet:
    mesh, data, cut = sheet.mesh, sheet.data.changed(), np.concatenate(paths)
    edges = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    lengths = mesh.lengths.ravel()[cut]
    totals = np.bincount(edges, lengths)
    shares = ((np.cumsum(lengths) - lengths - (np.cumsum(totals) - totals)[edges]) / totals[edges])[:, None]
    tails, heads = outline.points[outline.edges[edges].T]
    held = np.r_[mesh.tail[cut], anchors]
    places = np.r_[tails + shares * (heads - tails), outline.points]
    shifts, wanted = np.zeros_like(mesh.vertices), places - mesh.vertices[held]
    weights = sparse.csr_matrix((1 / (mesh.graph.data + 1e-12), mesh.graph.indices, mesh.graph.indptr))
    totals = (weights @ np.ones(len(shifts)))[:, None]
    for _ in range(BLUR_STEPS):
        shifts[held] = wanted
        shifts = weights @ shifts / totals
    # Rims, creases, guides and pins must stay where they are.
    points = mesh.vertices + shifts * ((sheet.feature_degree == 0) & ~data.pinned)[:, None]
    points[held] = places

    data.pinned[held] = data.corner[held] = data.locked[held] = False
    data.locks_edge[mesh.tail[cut]] = data.locked[anchors] = True
    data.weld[anchors], data.wanted_quads[anchors] = outline.numbers + 1, outline.wanted_quads
    # A crease can meet the border only at one of its vertices.
    is_between = data.locks_edge & ~data.locked
    features = sheet.features & ~is_between[mesh.tail] & ~is_between[mesh.head]
    return replace(sheet, mesh=TriangleMesh(points, mesh.faces, mesh.twin), data=data).with_features(features)


def with_whole_border_edges(sheet: Sheet) -> Sheet:
    """Remove the vertices between the outline's, so that each of its edges is one edge of the sheet."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES):
        mesh = sheet.mesh
        edges = mesh.boundary[(sheet.data.locks_edge & ~sheet.data.locked)[mesh.tail[mesh.boundary]]]
        if len(edges) == 0:
            return sheet
        edges = edges[independent(mesh, mesh.tail[edges], random.random(len(edges)))]
        is_ear = sheet.features[preceding(edges)]
        is_free = keeps_topology(mesh, edges) & ~is_ear
        if is_free.any():
            sheet = collapse(sheet, edges[is_free])
            continue
        # A vertex is stuck only if it shares a neighbour with the next, and a split gives it its own.
        spokes = np.flatnonzero(np.isin(mesh.tail, mesh.tail[edges]) & (mesh.twin >= 0))
        spokes = np.r_[spokes, following(edges[is_ear])]
        spokes = np.unique(np.maximum(spokes, mesh.twin[spokes])[mesh.twin[spokes] >= 0])
        sheet = split(sheet, spokes[apart(mesh, spokes, random.random(len(spokes)))])
    raise NoCure(LOST)
