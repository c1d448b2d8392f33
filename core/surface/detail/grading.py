"""Tools for sizes that vary over a mesh."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Bools, Floats, across_rows, sum_by, unsorted_matrix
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
    weights += np.where(mesh.twin < 0, 0, weights[mesh.twin])
    rim, count = mesh.boundary, len(mesh.vertices)
    diagonal = sum_by(mesh.tail, weights, count) + sum_by(mesh.head[rim], weights[rim], count)
    rows, columns = (
        np.concatenate([first, second[rim], np.arange(count)], dtype=np.int32)
        for first, second in ((mesh.tail, mesh.head), (mesh.head, mesh.tail))
    )
    return unsorted_matrix(np.concatenate([-weights, -weights[rim], diagonal]), rows, columns, count)


def quad_count(mesh: TriangleMesh, sizes: Floats, faces: Bools | slice = slice(None)) -> float:
    return float((mesh.areas / (across_rows(np.add, sizes[mesh.faces]) / 3) ** 2)[faces].sum())
