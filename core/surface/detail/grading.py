"""Tools for sizes that vary over a mesh."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Bools, Floats, across_rows
from ..mesh import TriangleMesh


def graded(mesh: TriangleMesh, limits: Floats, slope: float) -> Floats:
    """The largest values below `limits` that change by at most `slope` per unit of length."""
    count = len(limits)
    graph = mesh.graph
    arrays = np.r_[slope * graph.data, limits], np.r_[graph.indices, np.arange(count)]
    joined = sparse.csr_matrix((*arrays, np.r_[graph.indptr, graph.nnz + count]), (count + 1, count + 1))
    return csgraph.dijkstra(joined, indices=count)[:count]


def stiffness_matrix(mesh: TriangleMesh) -> sparse.csr_matrix:
    """The cotangent Laplacian, with its weights kept positive and bounded."""
    weights = np.clip(0.5 / np.tan(mesh.corner_angles[:, [2, 0, 1]].ravel()), 0, 50)
    links = sparse.csr_matrix((weights, (mesh.tail, mesh.head)), (len(mesh.vertices),) * 2)
    links += links.T
    return (sparse.diags(links @ np.ones(links.shape[0])) - links).tocsr()


def quad_count(mesh: TriangleMesh, sizes: Floats, faces: Bools | slice = slice(None)) -> float:
    return float((mesh.areas / (across_rows(np.add, sizes[mesh.faces]) / 3) ** 2)[faces].sum())
