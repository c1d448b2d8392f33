"""Turn a mapped sheet into triangles whose vertices are the grid's points.

Only splits, flips and collapses under the link condition are used, so the result is the same surface as the
sheet, whatever the map is. Where the map is sound, each triangle ends as half of a cell of the grid. Where it
folds or closes a gap, other triangles are left, and keep the shape. They bring poles, so under the mask the
shape gives way.
"""

import numpy as np

from ...support.arrays import Bools, Complexes, Floats, Ints, argmin_by, cross, dot, norm, normalized, ragged
from ...support.progress import Monitor
from ...surface.mesh import following, preceding
from ..sheet.batches import apart, independent, is_new_edge, keeps_topology
from ..sheet.edits import collapse, fans_of, flip, poke, split
from ..sheet.sheet import ROTATIONS, Sheet

# In cells: what counts as the same place, and the noise that keeps three new points off one line.
EXACT, JITTER = 1e-7, 1e-4
MAX_PASSES = 80
# A pole stays on a vertex with more curvature than this, in radians.
SHARP_TIP = 1.3
# Each pass tries a random choice of edits, so only this many in a row without progress mean the end.
PATIENCE = 7
# In quads: the longest new edge per cell that it spans, and the widest step that a flip may make.
LONGEST, WIDEST_FLIP = 4.0, 1.0


def grid_triangles(sheet: Sheet, tolerance: float, monitor: Monitor) -> Sheet:
    """Where the map crushes the surface, vertices merge only within `tolerance`, or under the mask."""
    random = np.random.default_rng(0)
    is_tip = sheet.nodes & (np.abs(sheet.mesh.angle_defects) > SHARP_TIP)
    locked = sheet.data.locked | (sheet.nodes & (sheet.data.pinned | is_tip))
    sheet = sheet.with_data(corner=sheet.nodes & (sheet.feature_degree > 0), locked=locked, error=0.0)
    sheet = _with_inner_points(_with_feature_points(sheet, monitor), random, monitor)
    idle = 0
    for number in range(MAX_PASSES):
        monitor.report(1 - 0.9**number)
        flipped = _flip_towards_grid(sheet, random)
        thinner = _remove_strays(flipped, tolerance, random)
        if thinner is sheet and (idle >= PATIENCE or on_grid(sheet).all()):
            break
        idle = idle + 1 if thinner is flipped or idle >= PATIENCE else 0
        sheet = thinner
    return _without_seam_chords(sheet)


def uv_of(sheet: Sheet) -> Complexes:
    assert sheet.uv is not None
    return sheet.uv


def on_grid(sheet: Sheet) -> Bools:
    """Whether each corner is at a grid point."""
    u, v = uv_of(sheet).real, uv_of(sheet).imag
    return (u - np.rint(u)) ** 2 + (v - np.rint(v)) ** 2 < EXACT**2


def wedge(first: Complexes, second: Complexes) -> Floats:
    """Twice the signed area between two vectors."""
    return first.real * second.imag - first.imag * second.real


def _with_feature_points(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Split the features at the grid points that they pass on their way forwards."""
    while True:
        monitor.check()
        mesh, uv = sheet.mesh, uv_of(sheet)
        edges = np.flatnonzero(sheet.features & ~sheet.locked_edges & (mesh.twin < np.arange(len(uv))))
        start, end = (
            (uv[ends] * ROTATIONS[-sheet.label[edges] % 4]).real for ends in (edges, following(edges))
        )
        level = np.rint((start + end) / 2)
        passing = np.flatnonzero((start + EXACT < level) & (level < end - EXACT))
        if len(passing) == 0:
            return sheet
        passing = passing[apart(mesh, edges[passing], (end - start)[passing])]
        sheet = split(sheet, edges[passing], (level - start)[passing] / (end - start)[passing])


def _with_inner_points(sheet: Sheet, random: np.random.Generator, monitor: Monitor) -> Sheet:
    """Add a vertex at each grid point inside an upright face, the most central of each face first."""
    faces, places, weights = _covered_points(uv_of(sheet).reshape(-1, 3))
    weights *= 1 + JITTER * random.random(weights.shape)
    while len(faces):
        monitor.check()
        weights /= weights.sum(1, keepdims=True)
        count = len(sheet.mesh.faces)
        best = argmin_by(faces, -weights.min(1), count)
        chosen, rank = best[best >= 0], np.cumsum(best >= 0) - 1
        sheet = poke(sheet, faces[chosen], weights[chosen], places[chosen])
        rest = best[faces] != np.arange(len(faces))
        faces, places, weights, pivots = faces[rest], places[rest], weights[rest], weights[best[faces[rest]]]
        # A point lies in the child across from the corner that it has least of, compared with the new vertex.
        side, shares = ((weights / pivots).argmin(1) + 1) % 3, (weights / pivots).min(1, keepdims=True)
        weights = np.take_along_axis(weights - shares * pivots, (side[:, None] + np.arange(2)) % 3, 1)
        weights = np.maximum(np.c_[weights, shares], 1e-12)
        faces = np.where(side == 0, faces, count + 2 * rank[faces] + side - 1)
    return sheet


def _covered_points(corners: Complexes) -> tuple[Ints, Complexes, Floats]:
    """The face, place and barycentric weights of each grid point strictly inside these triangles (F, 3)."""
    first, last = np.ceil(corners.real.min(1)), np.floor(corners.real.max(1))
    areas = wedge(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    faces, rank = ragged(((last - first + 1) * (areas > 0)).astype(np.int64))
    columns, starts = first[faces] + rank, corners[faces]
    steps = np.roll(starts, -1, 1) - starts
    heights = starts.imag + steps.imag * (columns[:, None] - starts.real) / np.where(
        steps.real, steps.real, 1
    )
    low = np.ceil(np.where(steps.real > EXACT, heights, starts.imag.min(1, keepdims=True)).max(1))
    high = np.floor(np.where(steps.real < -EXACT, heights, starts.imag.max(1, keepdims=True)).min(1))
    rows, rank = ragged(np.maximum(high - low + 1, 0).astype(np.int64))
    faces, places = faces[rows], columns[rows] + 1j * (low[rows] + rank)
    arms = corners[faces] - places[:, None]
    weights = wedge(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]])
    inside = weights.min(1) > 1e-3 * EXACT
    return faces[inside], places[inside], weights[inside]


def across(sheet: Sheet, edges: Ints) -> tuple[Complexes, Complexes, Complexes]:
    """From the tail of each inner half-edge, in its chart: its head, and the corners to left and right."""
    uv, twins = uv_of(sheet), sheet.mesh.twin[edges]
    right = (uv[preceding(twins)] - uv[following(twins)]) * ROTATIONS[sheet.jump[twins]]
    return uv[following(edges)] - uv[edges], uv[preceding(edges)] - uv[edges], right


def _flip_towards_grid(sheet: Sheet, random: np.random.Generator) -> Sheet:
    """Flip the edges that undo a fold, or that are not Delaunay in the map."""
    mesh = sheet.mesh
    a, b, c = uv_of(sheet).reshape(-1, 3).T
    first, second = b - a, c - a
    # An edge between two halves of cells, whose sides are 1, 1 and √2, is right already.
    squares = sum(side.real**2 + side.imag**2 for side in (first, second, c - b))
    is_done = (np.abs(wedge(first, second) - 1) < EXACT) & (np.abs(squares - 4) < EXACT)
    edges = mesh.inner[~(sheet.features[mesh.inner] | is_done[mesh.left] & is_done[mesh.right])]
    head, left, right = across(sheet, edges)
    covered = np.abs(wedge(head, left)) + np.abs(wedge(right, head))
    gain = covered - np.abs(wedge(right, left)) - np.abs(wedge(left - head, right - head))
    # The two angles across from the edge pass half a turn where the sine of their sum is negative.
    turns = [np.round(apex * np.conj(apex - head), 9) for apex in (left, right)]
    doubtful = np.flatnonzero(
        turns[0].real * np.abs(turns[1].imag) + turns[1].real * np.abs(turns[0].imag) <= 0
    )
    angles = np.zeros(len(edges))
    angles[doubtful] = sum(np.abs(np.angle(turn[doubtful] + 0.0)) for turn in turns)
    wanted = (gain > EXACT) | ((gain > -EXACT) & (angles > np.pi + 1e-3))
    edges, spans, gain = edges[wanted], np.abs(left - right)[wanted], gain[wanted]
    ends = mesh.tail[np.array([edges, following(edges), preceding(edges), preceding(mesh.twin[edges])])]
    (a, b, c, d), sizes = mesh.vertices.take(ends, 0), sheet.data.size[ends].max(0)
    allowed = norm(d - c) < np.maximum(LONGEST * sizes * np.maximum(spans, 1), norm(b - a))
    allowed &= np.abs(dot(normalized(cross(b - a, d - c)), c - a)) < WIDEST_FLIP * sizes
    allowed |= sheet.data.forbidden[ends].any(0)
    allowed[allowed] = is_new_edge(mesh, ends[2, allowed], ends[3, allowed])
    edges, urgency = edges[allowed], gain[allowed] + 0.1 * random.random(allowed.sum())
    return flip(sheet, edges[apart(mesh, edges, urgency)]) if len(edges) else sheet


def _remove_strays(sheet: Sheet, tolerance: float, random: np.random.Generator) -> Sheet:
    """Collapse vertices that are off the grid, and those that share their grid point with a neighbour."""
    mesh, uv, data = sheet.mesh, uv_of(sheet), sheet.data
    spans = np.abs(uv.reshape(-1, 3)[:, [1, 2, 0]].ravel() - uv)
    edges = np.flatnonzero(~on_grid(sheet) | (spans < EXACT))
    tails, twins = mesh.tail[edges], mesh.twin[edges]
    # A feature shortens only along itself, and keeps its corners.
    is_ear = sheet.features[preceding(edges)] | ((twins >= 0) & sheet.features[following(twins)])
    allowed = (sheet.feature_degree[tails] == 0) | sheet.features[edges]
    edges = edges[allowed & ~is_ear & ~data.corner[tails] & ~data.locked[tails]]
    starts = edges[np.unique(mesh.tail[edges], return_index=True)[1]]
    starts = starts[independent(mesh, mesh.tail[starts], random.random(len(starts)))]
    if len(starts) == 0:
        return sheet
    edges = edges[np.isin(mesh.tail[edges], mesh.tail[starts])]
    folds = _new_folds(sheet, starts, edges)
    costs = (spans[edges] + 0.1) * (1 + random.random(len(edges)))
    usable = np.flatnonzero(folds < EXACT)
    best = argmin_by(mesh.tail[edges[usable]], costs[usable], len(data))
    edges = edges[usable[best[best >= 0]]]
    tails, heads = mesh.tail[edges], mesh.head[edges]
    unexplained = norm(mesh.vertices.take(heads, 0) - mesh.vertices.take(tails, 0))
    unexplained -= LONGEST * spans[edges] * (data.size[tails] + data.size[heads]) / 2
    errors = data.error[tails] + np.maximum(unexplained, 0)
    allowed = (errors < tolerance) | data.forbidden[tails]
    allowed[allowed] = keeps_topology(mesh, edges[allowed])
    if not allowed.any():
        return sheet
    carried = data.error.copy()
    np.maximum.at(carried, mesh.head[edges[allowed]], errors[allowed])
    return collapse(sheet.with_data(error=carried), edges[allowed])


def _new_folds(sheet: Sheet, starts: Ints, edges: Ints) -> Floats:
    """How much more of the grid the faces would cover after each collapse. `starts` has one edge per tail."""
    uv = uv_of(sheet)
    corners, owners, turns = fans_of(sheet, starts)
    order = np.argsort(owners, kind="stable")
    corners, owners, turns = corners[order], owners[order], turns[order]
    first, second = ((uv[step(corners)] - uv[corners]) / turns for step in (following, preceding))
    position = np.empty(len(uv), np.int64)
    position[corners] = np.arange(len(corners))
    sizes, options = np.bincount(owners), position[edges]
    rows, rank = ragged(sizes[owners[options]])
    faces, targets = (np.cumsum(sizes) - sizes)[owners[options]][rows] + rank, first[options][rows]
    change = (
        np.abs(wedge(first[faces] - targets, second[faces] - targets)) - np.abs(wedge(first, second))[faces]
    )
    return np.bincount(rows, change)


def _without_seam_chords(sheet: Sheet) -> Sheet:
    """Split the inner edges between two vertices of a mirror plane, which their images would double."""
    while True:
        mesh, seams = sheet.mesh, sheet.data.seams
        edges = mesh.inner[(seams[mesh.tail] & seams[mesh.head])[mesh.inner] != 0]
        if len(edges) == 0:
            return sheet
        sheet = split(sheet, edges[apart(mesh, edges, edges)])
        sheet.data.seams[len(seams) :] = 0
