"""The two sides of a closed stroke on a surface."""

import numpy as np
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import cKDTree

from ...support.arrays import Floats, cross, dot, norm, normalized
from ...surface.detail.nearest import Target
from ...surface.mesh import TriangleMesh


def distances_outside(mesh: TriangleMesh, target: Target, loop: Floats) -> Floats:
    """How far along the surface each vertex is from a loop of close points. Its smaller side is negative.

    `target` holds the mesh's triangles, all as one part. Other parts than the loop's are infinitely far.
    """
    none, count = np.zeros(len(loop)), len(mesh.vertices)
    under = target.nearest(loop, loop, none, none)[1]
    left = normalized(cross(mesh.normals[under], np.roll(loop, -1, 0) - np.roll(loop, 1, 0)))
    seeds = np.unique(mesh.faces[under])
    gaps, samples = cKDTree(loop).query(mesh.vertices[seeds])
    is_left = dot(mesh.vertices[seeds] - loop[samples], left[samples]) > 0
    # One more vertex stands for each side of the loop, joined to the corners of the triangles under it.
    lengths = np.r_[norm(mesh.vertices[mesh.head] - mesh.vertices[mesh.tail]), gaps] + 1e-12
    graph = csr_matrix(
        (lengths, (np.r_[mesh.tail, count + is_left], np.r_[mesh.head, seeds])), (count + 2,) * 2
    )
    distances, _, sides = csgraph.dijkstra(
        graph, directed=False, indices=[count, count + 1], return_predecessors=True, min_only=True
    )
    sides[seeds], distances[seeds] = count + is_left, gaps
    areas = [mesh.vertex_areas[sides[:count] == side].sum() for side in (count, count + 1)]
    return np.where(sides == count + np.argmin(areas), -distances, distances)[:count]
