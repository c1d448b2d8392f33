"""Principal curvature directions, with a confidence that is zero on noise, planes and spheres."""

import numpy as np
from scipy import sparse

from ...support.arrays import PIECE, Bools, Complexes, Floats, cross, dot, norm, normalized, sum_by
from ...support.linear.eigen import COLUMNS, ROWS, outer_products
from ...support.linear.factors import factorize
from .coarsening import Coarsening

# As a share of the square root of the area: detail below this scale is averaged away.
SMOOTHING = 0.02
# In the inverse unit: surfaces that curve less count as flat. A sphere of area 1 has curvature 3.5.
FLAT = 1.0
# Curvature must also stand out from this share of how much it varies from cell to cell.
NOISE = 0.35
LEAST_ANISOTROPY, FULL_ANISOTROPY = 0.12, 0.6

_REPEATS = np.where(ROWS == COLUMNS, 1, 2)


def principal_directions(coarsening: Coarsening, crosses: bool, reach: Floats | None = None) -> Complexes:
    """For each coarse face, confidence times exp(2iθ), where θ is the direction that curves least.

    A saddle has a clear cross but no clear line, so the confidence depends on which is wanted. `reach` is
    the scale below which detail is averaged away at each coarse vertex.
    """
    mesh = coarsening.mesh
    areas = sum_by(coarsening.cell, coarsening.fine.vertex_areas, len(mesh.vertices))
    raw = fold_tensors(coarsening)
    links = mesh.graph.astype(bool).astype(float) * (SMOOTHING**2 / np.sqrt(3))
    if reach is not None:
        links = sparse.diags(reach / SMOOTHING) @ links @ sparse.diags(reach / SMOOTHING)
    smooth = factorize(sparse.diags(areas + np.asarray(links.sum(1)).ravel()) - links)
    # Two half passes suppress noise far better than one whole pass.
    tensors = smooth(areas[:, None] * smooth(raw))
    roughness = smooth(np.sqrt((raw - areas[:, None] * tensors) ** 2 @ _REPEATS))

    tensors, roughness = tensors[mesh.faces].mean(1) * _REPEATS, roughness[mesh.faces].mean(1)
    first, second = mesh.frames[:, ROWS], mesh.frames[:, COLUMNS]
    difference, mean = dot(tensors, first * second), dot(tensors, (first * np.conj(second)).real)
    gap = np.abs(difference) if crosses else np.minimum(np.abs(difference), np.abs(mean))
    anisotropy = gap / (np.maximum(np.abs(difference), np.abs(mean)) + FLAT + NOISE * roughness)
    confidence = np.clip((anisotropy - LEAST_ANISOTROPY) / (FULL_ANISOTROPY - LEAST_ANISOTROPY), 0, 1)
    return confidence * np.exp(1j * np.angle(np.where(mean < 0, -difference, difference)))


def fold_tensors(coarsening: Coarsening, ignored: Bools | None = None) -> Floats:
    """Each cell's sum of fold angle times length times e eᵀ over its edges e, as six entries."""
    fine, count = coarsening.fine, len(coarsening.seeds)
    sums = np.zeros((count, len(ROWS)))
    for start in range(0, len(fine.inner), PIECE):
        inner = fine.inner[start : start + PIECE]
        tails, heads = fine.tail[inner], fine.head[inner]
        edges = fine.vertices.take(heads, 0) - fine.vertices.take(tails, 0)
        left, right = (fine.normals.take(side // 3, 0) for side in (inner, fine.twin[inner]))
        units = normalized(edges)
        weights = np.arctan2(dot(cross(left, right), units), dot(left, right)) * norm(edges) / 2
        if ignored is not None:
            weights[ignored[inner]] = 0
        cells, starts = coarsening.cell[np.stack([tails, heads], 1).ravel()], 2 * np.arange(len(inner) + 1)
        shares = sparse.csc_matrix((np.repeat(weights, 2), cells, starts), (count, len(inner)))
        sums += shares @ outer_products(units)
    return sums


def as_matrices(tensors: Floats) -> Floats:
    """Symmetric matrices (n, 3, 3) from their six entries."""
    matrices = np.empty((len(tensors), 3, 3))
    matrices[:, ROWS, COLUMNS] = matrices[:, COLUMNS, ROWS] = tensors
    return matrices
