"""Closed chains of edges: the one along a stroke, those beside it, and new ones between them.

A cycle lists its vertices in turn. Its left is the side of the faces that run along it in the same order.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...field.rules.strokes import TOLERANCE, Stroke
from ...support.arrays import Bools, Floats, Ints, connected_labels, norm
from ...surface.repair.polygons import Polygons
from .loops import edge_loops, nearest_loop
from .polygon_mesh import PolygonMesh

# A chain that is no edge loop stands for a stroke if its vertices keep within this share of its edges'
# length of it, and if it turns or has a pole at no more than so many of them.
HUGGING, MOST_KINKS = 0.15, 6


def cycle_along(mesh: PolygonMesh, stroke: Stroke, unit: float) -> Ints | None:
    """The edge loop along a closed stroke, or else a chain that lies on it, in the stroke's direction."""
    sides, lack = nearest_loop(mesh, edge_loops(mesh), stroke, unit)
    if not lack and (cycle := _best_cycle(mesh, stroke, sides)) is not None:
        return cycle
    near = np.zeros(len(mesh.points), bool)
    near[stroke.near(mesh.points, TOLERANCE * unit)[0]] = True
    is_edge = mesh.partner < np.arange(len(mesh.tail))
    cycle = _best_cycle(mesh, stroke, np.flatnonzero(is_edge & near[mesh.tail] & near[mesh.head]))
    if cycle is None:
        return None
    gaps = stroke.tree.query(mesh.points[cycle])[0]
    kinks = ~np.isin([fan_sizes(mesh, cycle), fan_sizes(mesh, cycle[::-1])[::-1]], (0, 2)).all(0)
    return cycle if gaps.max() < HUGGING * stroke.length / len(cycle) and kinks.sum() <= MOST_KINKS else None


def _best_cycle(mesh: PolygonMesh, stroke: Stroke, sides: Ints) -> Ints | None:
    """The way once round the stroke along these sides that strays from it least."""
    if len(sides) < 3:
        return None
    vertices, ends = np.unique(np.r_[mesh.tail[sides], mesh.head[sides]], return_inverse=True)
    tails, heads = ends, np.roll(ends, len(sides))
    points, count = mesh.points[vertices], len(stroke.points)
    gaps, stations = stroke.tree.query(points)
    first = gaps.argmin()
    steps = (stations[heads] - stations[tails]) % count
    middles = stroke.points[(stations[tails] + steps // 2) % count]
    strays = gaps[tails] + gaps[heads] + norm((points[tails] + points[heads]) / 2 - middles)
    # The way ends at a copy of its first vertex, and may not pass that.
    onward = (
        (steps > 0) & (steps < count / 2) & ((stations[tails] - stations[first]) % count + steps <= count)
    )
    heads = np.where(heads == first, len(points), heads)
    onward &= (heads == len(points)) | (np.append(stations, 0)[heads] != stations[first])
    costs = (steps * (strays + 1e-9))[onward]
    graph = sparse.csr_matrix((costs, (tails[onward], heads[onward])), (len(points) + 1,) * 2)
    previous, way = csgraph.dijkstra(graph, indices=first, return_predecessors=True)[1], [len(points)]
    while previous[way[-1]] >= 0:
        way.append(previous[way[-1]])
    return vertices[way[:0:-1]] if len(way) > 3 else None


def left_sides(mesh: PolygonMesh, cycle: Ints) -> Ints:
    """The side from each vertex to the next, or -1 where there is no face on the left."""
    return mesh.side_between(cycle, np.roll(cycle, -1))


def _fans(mesh: PolygonMesh, cycle: Ints) -> tuple[Ints, Ints]:
    """The corners on the left at each vertex, and which vertex of the cycle each is at."""
    corners, places, before = left_sides(mesh, cycle), np.arange(len(cycle)), np.roll(cycle, 1)
    found = [(corners[:0], places[:0])]
    while len(places := places[corners >= 0]):
        corners = corners[corners >= 0]
        found.append((corners, places))
        arriving = mesh.before[corners]
        corners = np.where(mesh.tail[arriving] == before[places], -1, mesh.partner[arriving])
    return np.concatenate([one for one, _ in found]), np.concatenate([one for _, one in found])


def fan_sizes(mesh: PolygonMesh, cycle: Ints) -> Ints:
    """The number of faces on the left at each vertex. An edge loop has two."""
    return np.bincount(_fans(mesh, cycle)[1], minlength=len(cycle))


def parallel_cycles(mesh: PolygonMesh, cycle: Ints, most: int) -> list[Ints]:
    """The cycle and up to so many more on its left, with a closed row of quads between each two."""
    cycles = [cycle]
    while len(cycles) <= most:
        sides = left_sides(mesh, cycles[-1])
        is_row = (sides >= 0).all() and (mesh.polygons.sizes[mesh.face[sides]] == 4).all()
        if not (is_row and (mesh.partner[mesh.after[np.roll(sides, 1)]] == mesh.before[sides]).all()):
            break
        beyond = mesh.tail[mesh.before[sides]]
        if len(np.unique([*cycles, beyond])) < len(cycle) * (len(cycles) + 1):
            break
        cycles.append(beyond)
    return cycles


def with_rows(mesh: PolygonMesh, cycle: Ints, count: int) -> tuple[Bools, Floats, Polygons]:
    """So many closed rows of quads on the left, for which the faces there draw back.

    Whatever the cycle was, its left is then that of an edge loop, and its poles and kinks lie on the last new
    cycle. Gives the faces that go, the new points, and the faces that come.
    """
    corners, places = _fans(mesh, cycle)
    points, length = mesh.points, len(cycle)
    spokes = points[mesh.head[corners]] - points[cycle[places]]
    spokes[:length] = 0
    inner = np.bincount(places)[:, None] - 1
    # A corner with one face has no edge that leads away, so it moves towards that face's far corner.
    diagonals = points[mesh.head[mesh.after[corners[:length]]]] - points[cycle]
    sums = np.column_stack([np.bincount(places, column) for column in spokes.T])
    ways = np.where(inner > 0, sums / np.maximum(inner, 1), diagonals)
    shares = np.arange(1, count + 1)[:, None, None] / (count + 1)
    grid = np.r_[cycle, len(points) + np.arange(count * length)].reshape(-1, length)
    ahead = np.roll(grid, -1, 1)
    rows = np.stack([grid[:-1], ahead[:-1], ahead[1:], grid[1:]], 2).ravel()
    tails, removed = mesh.tail.copy(), np.isin(np.arange(len(mesh.polygons)), mesh.face[corners])
    tails[corners] = grid[-1, places]
    sizes = np.r_[mesh.polygons.sizes[removed], np.full(count * length, 4)]
    return (
        removed,
        (points[cycle] + shares * ways).reshape(-1, 3),
        Polygons(np.r_[tails[removed[mesh.face]], rows], sizes),
    )


def faces_inside(mesh: PolygonMesh, cycle: Ints) -> Bools | None:
    """The smaller of the two pieces into which the cycle cuts the faces, or None if it parts none."""
    left, right = (sides[sides >= 0] for sides in (left_sides(mesh, cycle), left_sides(mesh, cycle[::-1])))
    glued = np.setdiff1d(np.flatnonzero(mesh.partner >= 0), np.r_[left, right])
    pieces = connected_labels(mesh.face[glued], mesh.face[mesh.partner[glued]], len(mesh.polygons))
    first, second = (np.isin(pieces, pieces[mesh.face[sides]]) for sides in (left, right))
    return None if (first & second).any() else min(first, second, key=lambda faces: mesh.areas[faces].sum())
