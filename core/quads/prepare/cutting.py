"""Cut exact guides into a sheet as features, which the map then holds to grid lines as it does creases."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...field.rules.strokes import Stroke
from ...support.arrays import Floats, Ints, dot, norm, normalized
from ...support.progress import Monitor
from ..sheet.batches import apart
from ..sheet.edits import split
from ..sheet.sheet import QUARTER, Sheet

# In quads: the longest edge at a stroke, and how near a crease may run beside it.
FINENESS, CREASE_GAP = 0.4, 0.5
# A crease runs beside a stroke from this cosine between them.
BESIDE = 0.75
# An edge is not cut nearer to its end than this share of its length.
SNAP = 0.02
# The samples of a stroke between the places that its edges must pass.
LEG = 24
MAX_PASSES = 40
# Bit 0 of a vertex's `guides` is for strokes with any number of edges, and each other bit is for one stroke.
BITS = 63


def with_strokes(sheet: Sheet, strokes: Sequence[Stroke], unit: float, monitor: Monitor) -> Sheet:
    """`unit` is the side of an average quad. A stretch of a stroke that jumps over a gap is left out."""
    steps = [FINENESS * min(stroke.sizes.min(), unit) for stroke in strokes]
    sheet = _cut(_refined(sheet, strokes, steps, monitor), strokes, steps, monitor)
    counted = 0
    for stroke, step in zip(strokes, steps, strict=True):
        monitor.check()
        counted += bool(stroke.edges)
        bit = 1 << (counted if stroke.edges and counted < BITS else 0)
        sheet = _with_chain(sheet, stroke, _chain(sheet, stroke, step), bit, step / FINENESS)
    return sheet


def _refined(sheet: Sheet, strokes: Sequence[Stroke], steps: list[float], monitor: Monitor) -> Sheet:
    """Split the edges near each stroke until they are short enough for it to be straight across them."""
    for _ in range(MAX_PASSES):
        monitor.check()
        mesh, lengths = sheet.mesh, sheet.mesh.lengths.ravel()
        edges = np.flatnonzero((lengths > min(steps)) & (mesh.twin < np.arange(len(lengths))))
        middles, lengths = (
            (mesh.vertices[mesh.tail[edges]] + mesh.vertices[mesh.head[edges]]) / 2,
            lengths[edges],
        )
        wanted = np.zeros(len(edges), bool)
        for stroke, step in zip(strokes, steps, strict=True):
            own, distances, _ = stroke.near(middles, lengths.max(initial=0))
            wanted[own] |= (lengths[own] > step) & (distances < 0.75 * lengths[own])
        if not wanted.any():
            break
        sheet = split(sheet, edges[wanted][apart(mesh, edges[wanted], lengths[wanted])])
    return sheet


def _cut(sheet: Sheet, strokes: Sequence[Stroke], steps: list[float], monitor: Monitor) -> Sheet:
    """Split the edges that cross a stroke, where they cross it."""
    random = np.random.default_rng(0)
    for _ in range(MAX_PASSES // 2):
        monitor.check()
        mesh, shares = sheet.mesh, np.zeros(len(sheet.mesh.twin))
        for stroke, step in zip(strokes, steps, strict=True):
            own, _, samples = stroke.near(mesh.vertices, 1.5 * step)
            sides = np.zeros(len(mesh.vertices))
            across = normalized(np.cross(stroke.normals, stroke.tangents))
            sides[own] = dot(mesh.vertices[own] - stroke.points[samples], across[samples])
            sides[np.abs(sides) < SNAP * step] = 0
            edges = np.flatnonzero((sides[mesh.tail] > 0) & (sides[mesh.head] < 0))
            edges = np.r_[
                edges, mesh.boundary[((sides[mesh.tail] < 0) & (sides[mesh.head] > 0))[mesh.boundary]]
            ]
            shares[edges] = sides[mesh.tail[edges]] / (sides[mesh.tail[edges]] - sides[mesh.head[edges]])
        edges = np.flatnonzero(
            (shares > SNAP) & (shares < 1 - SNAP) & (mesh.lengths.ravel() > 0.1 * min(steps))
        )
        if len(edges) == 0:
            break
        edges = edges[apart(mesh, edges, random.random(len(edges)))]
        sheet = split(sheet, edges, shares[edges])
    return sheet


def _chain(sheet: Sheet, stroke: Stroke, step: float) -> Ints:
    """The half-edges that hug a stroke, found leg by leg so that it may close, or cross itself."""
    mesh = sheet.mesh
    vertices = stroke.near(mesh.vertices, 4 * step)[0]
    if len(vertices) == 0:
        return vertices
    local = np.full(len(mesh.vertices), -1)
    local[vertices] = np.arange(len(vertices))
    edges = np.flatnonzero((local[mesh.tail] >= 0) & (local[mesh.head] >= 0))
    tails, heads, points = local[mesh.tail[edges]], local[mesh.head[edges]], mesh.vertices[vertices]
    # Two strokes may cross at a vertex, but must not run on together.
    tolls = 20 * step * (sheet.data.guides[vertices] != 0)
    aside = _distances(points, stroke.points, stroke.tangents, step)
    stations = np.linspace(0, len(stroke.polyline) - 1, max(len(stroke.points) // LEG, 4) + 1).astype(
        np.int64
    )
    stops = [int((norm(points - point) + 3 * aside + tolls).argmin()) for point in stroke.polyline[stations]]
    walks = [[stops[0]]]
    for first, last, start, end in zip(stations, stations[1:], stops, stops[1:], strict=False):
        leg = np.arange(first, last + 1) % len(stroke.points)
        prices = 1 + (_distances(points, stroke.points[leg], stroke.tangents[leg], step) / (0.1 * step)) ** 2
        costs = mesh.lengths.ravel()[edges] * (prices[tails] + prices[heads]) + tolls[tails] + tolls[heads]
        graph = sparse.csr_matrix((costs + 1e-12, (tails, heads)), (len(points),) * 2)
        previous = csgraph.dijkstra(graph, directed=False, indices=end, return_predecessors=True)[1]
        if previous[start] < 0 and start != end:
            walks.append([end])
        while (start := previous[start]) >= 0:
            walk = walks[-1]
            # A leg may set out the way that the last one came.
            recent = walk[-min(len(walk), LEG // 4) :]
            if start in recent and (start != stops[0] or len(walk) < 3):
                del walk[len(walk) - len(recent) + recent.index(start) :]
            walk.append(start)
    walk = walks[0]
    while len(walk) > 4 and walk[0] == walk[-1] and walk[1] == walk[-2]:
        del walk[0], walk[-1]
    number = dict(zip(zip(heads.tolist(), tails.tolist(), strict=True), edges.tolist(), strict=True))
    number |= zip(zip(tails.tolist(), heads.tolist(), strict=True), edges.tolist(), strict=True)
    return np.array([number[pair] for walk in walks for pair in zip(walk, walk[1:], strict=False)], np.int64)


def _distances(points: Floats, samples: Floats, tangents: Floats, step: float) -> Floats:
    """From each point to the curve through the samples."""
    nearest = cKDTree(samples).query(points)[1]
    offsets, tangents = points - samples[nearest], tangents[nearest]
    return norm(offsets - np.clip(dot(offsets, tangents), -step / 2, step / 2)[:, None] * tangents)


def _with_chain(sheet: Sheet, stroke: Stroke, chain: Ints, bit: int, size: float) -> Sheet:
    """Make the chain a feature, and let go of the creases that run hard by it."""
    mesh, label, data = sheet.mesh, sheet.label.copy(), sheet.data.changed()
    creases = np.flatnonzero(sheet.features & (mesh.twin >= 0) & ~sheet.guided)
    tails, heads = mesh.vertices[mesh.tail[creases]], mesh.vertices[mesh.head[creases]]
    own, _, samples = stroke.near((tails + heads) / 2, CREASE_GAP * size)
    label[creases[own[np.abs(dot(normalized(heads - tails)[own], stroke.tangents[samples])) > BESIDE]]] = -1

    # A short edge may point anywhere, so the stroke's own direction picks the arm to follow.
    ends, chain = np.r_[mesh.tail[chain], mesh.head[chain]], chain[label[chain] < 0]
    tails, heads = mesh.vertices[mesh.tail[chain]], mesh.vertices[mesh.head[chain]]
    tangents = mesh.to_tangent(stroke.tangents[stroke.tree.query((tails + heads) / 2)[1]], chain // 3)
    turns = np.angle(tangents * mesh.to_tangent(heads - tails, chain // 3).conj())
    label[chain] = np.rint((sheet.heading[chain] + np.clip(turns, -QUARTER, QUARTER)) / QUARTER) % 4
    data.guides[ends] |= bit
    data.aligned[ends], data.edges[ends] = True, stroke.edges or 0
    return replace(sheet, label=label, data=data).with_features(label >= 0)
