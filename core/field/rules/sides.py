"""The two sides of a closed stroke on a surface."""

import numpy as np
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, cross, dot, norm, normalized
from ...surface.detail.nearest import Target
from ...surface.mesh import TriangleMesh
from .guides import MAX_SAMPLES

# Between the loop's points, as a share of the size of the smaller triangles under it.
STEP = 0.2


def distances_outside(mesh: TriangleMesh, target: Target, loop: Floats) -> Floats:
    """How far along the surface each vertex is from a loop of points. Its smaller side is negative.

    `target` holds the mesh's triangles, all as one part. Other parts than the loop's are infinitely far.
    """
    arcs, count = np.r_[0, np.cumsum(norm(np.roll(loop, -1, 0) - loop))], len(mesh.vertices)
    step = STEP * np.sqrt(np.percentile(mesh.areas[_laid(target, loop)[1]], 20))
    stations = np.linspace(0, arcs[-1], int(np.clip(arcs[-1] / step, len(loop), MAX_SAMPLES)), endpoint=False)
    loop = np.column_stack([np.interp(stations, arcs[:-1], column, period=arcs[-1]) for column in loop.T])
    loop, under = _laid(target, loop)
    left = normalized(cross(mesh.normals[under], np.roll(loop, -1, 0) - np.roll(loop, 1, 0)))
    # Each point votes on the corners of its own triangle, as only there are left and right beyond doubt.
    seeds, corners = np.unique(mesh.faces[under].ravel(), return_inverse=True)
    offsets = mesh.vertices[mesh.faces[under]] - loop[:, None]
    is_left = np.bincount(corners, dot(normalized(offsets), left[:, None]).ravel()) > 0
    gaps = cKDTree(loop).query(mesh.vertices[seeds])[0]
    # The loop may clip a triangle between two of its points, so no way leads on from a vertex that near.
    is_passable = np.ones(count, bool)
    is_passable[seeds] = gaps > stations[1]
    edges = np.flatnonzero(is_passable[mesh.tail] & is_passable[mesh.head])
    # One more vertex stands for each side of the loop, joined to the corners of the triangles under it.
    ends = np.r_[mesh.tail[edges], count + is_left], np.r_[mesh.head[edges], seeds]
    graph = csr_matrix((np.r_[mesh.lengths.ravel()[edges], gaps] + 1e-12, ends), (count + 2,) * 2)
    distances, _, sides = csgraph.dijkstra(
        graph, directed=False, indices=[count, count + 1], return_predecessors=True, min_only=True
    )
    sides[seeds], distances[seeds] = count + is_left, gaps
    areas = [mesh.vertex_areas[sides[:count] == side].sum() for side in (count, count + 1)]
    return np.where(sides == count + np.argmin(areas), -distances, distances)[:count]


def _laid(target: Target, points: Floats) -> tuple[Floats, Ints]:
    return target.nearest(points, points, np.zeros(len(points), np.int64), np.zeros(len(points)))
