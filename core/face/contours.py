"""Curves on a surface that keep their distance from a few points, whatever the head's shape."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Floats, Ints, connected_labels, norm
from ..surface.mesh import TriangleMesh

POINTS = 96


def beyond_balls(points: Floats, balls: Floats) -> Floats:
    """How far each point lies outside all the balls (n, 4), each a centre and a radius. Far is only far."""
    gaps = cKDTree(balls[:, :3]).query(points)[0] - balls[:, 3].max()
    near = np.flatnonzero(gaps < balls[:, 3].max())
    own, gaps[near] = points[near], np.inf
    for ball in balls:
        gaps[near] = np.minimum(gaps[near], norm(own - ball[:3]) - ball[3])
    return gaps


def outline(mesh: TriangleMesh, levels: Floats, on_part: Bools) -> tuple[Floats, bool]:
    """Where `levels` passes zero, and whether that line closes. A pocket such as a mouth is inside."""
    is_out = (levels > 0) & on_part
    links = is_out[mesh.tail] & is_out[mesh.head]
    pieces = connected_labels(mesh.tail[links], mesh.head[links], len(levels))
    is_out &= pieces == np.bincount(pieces, mesh.vertex_areas * is_out).argmax()
    # A triangle on the line has one side that leaves the inside, and one that comes back.
    leaving, entering = (
        np.flatnonzero(is_out[a] & ~is_out[b]) for a, b in ((mesh.head, mesh.tail), (mesh.tail, mesh.head))
    )
    onward = dict(zip(leaving.tolist(), mesh.twin[entering].tolist(), strict=True))
    lines = [(np.zeros((0, 3)), False)]
    for first in leaving[np.argsort(mesh.twin[leaving] >= 0, kind="stable")].tolist():
        sides, side = [], first
        while side in onward:
            sides.append(side)
            side = onward.pop(side)
        if sides:
            tails, heads = mesh.tail[sides], mesh.head[sides]
            shares = (levels[tails] / (levels[tails] - levels[heads]))[:, None]
            lines.append(((1 - shares) * mesh.vertices[tails] + shares * mesh.vertices[heads], side == first))
    return max(lines, key=lambda line: norm(np.diff(line[0], axis=0)).sum())


def evened(points: Floats, closes: bool, blur: float, count: int = POINTS) -> Floats:
    """Evenly spaced along the same line, and blurred by so many of them."""
    points = np.r_[points, points[: int(closes)]]
    arcs = np.r_[0, np.cumsum(norm(np.diff(points, axis=0)))]
    stations = np.linspace(0, arcs[-1], count, endpoint=not closes)
    points = np.column_stack([np.interp(stations, arcs, column) for column in points.T])
    return gaussian_filter1d(points, blur, axis=0, mode="wrap" if closes else "nearest")


def shortest_path(mesh: TriangleMesh, start: int, end: int) -> Ints:
    graph = csr_matrix((mesh.lengths.ravel(), (mesh.tail, mesh.head)), (len(mesh.vertices),) * 2)
    previous = csgraph.dijkstra(graph, directed=False, indices=end, return_predecessors=True)[1]
    path = [start]
    while previous[path[-1]] >= 0:
        path.append(previous[path[-1]])
    return np.array(path, np.int64)
