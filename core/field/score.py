"""How good a per-face field is: the area of its graph in the circle bundle, plus λ for each singularity."""

import numpy as np
from scipy import sparse

from ..support.arrays import Floats
from ..surface.mesh import TriangleMesh
from .triangle_field import TriangleField


def edge_weights(mesh: TriangleMesh) -> Floats:
    """The Dirichlet energy of σ is the sum of these times each interior edge's turn squared."""
    return 1.5 * mesh.lengths.ravel()[mesh.inner] ** 2 / (mesh.areas[mesh.left] + mesh.areas[mesh.right])


def slope_matrix(mesh: TriangleMesh) -> sparse.csc_matrix:
    """The (faces, edges) matrix from squared turns to |∇σ|²."""
    sides = np.c_[mesh.left, mesh.right]
    values = edge_weights(mesh)[:, None] / (2 * mesh.areas[sides])
    starts = np.arange(0, sides.size + 1, 2)
    return sparse.csc_matrix((values.ravel(), sides.ravel(), starts), (len(mesh.faces), len(sides)))


def score(field: TriangleField, singularity_cost: float, fiber_radius: float) -> float:
    """Σ A sqrt(1 + r² |∇σ|²) + λ Σ |index|, on a mesh of area 1. Lower is better."""
    slopes = slope_matrix(field.mesh) @ field.turns**2
    area = field.mesh.areas @ np.sqrt(1 + fiber_radius**2 * slopes)
    return float(area + singularity_cost * np.abs(field.indices).sum())
