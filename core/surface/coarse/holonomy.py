"""Give a coarse mesh the curvature of the fine one that it stands for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...support.arrays import Floats, sum_by
from ...support.linear.factors import factorize
from ..mesh import TriangleMesh
from .coarsening import Coarsening


@dataclass(frozen=True, eq=False)
class CorrectedMesh(TriangleMesh):
    """`twists` adds to the `plain` transport across each interior edge, and so to its ends' curvature."""

    plain: TriangleMesh
    twists: Floats

    @cached_property
    def transport(self) -> Floats:
        return self.plain.transport + self.twists

    @cached_property
    def angle_defects(self) -> Floats:
        count = len(self.vertices)
        gained = sum_by(self.head[self.inner], self.twists, count) - sum_by(
            self.tail[self.inner], self.twists, count
        )
        return self.plain.angle_defects + gained


def with_fine_curvature(coarsening: Coarsening) -> CorrectedMesh:
    """The coarse mesh, in which each vertex off the creases has the angle defect of its whole cell.

    A coarse mesh zigzags along thin edges, which gives it spikes and saddles that the surface lacks.
    """
    mesh, count = coarsening.mesh, len(coarsening.seeds)
    tails, heads = mesh.tail[mesh.inner], mesh.head[mesh.inner]
    on_crease = np.bincount(mesh.tail, (coarsening.features != 0) & (mesh.twin >= 0)) > 0
    rows = np.tile(np.arange(len(tails)), 2)
    signs = np.r_[-1.0 * ~on_crease[tails], 1.0 * ~on_crease[heads]]
    gradient = sparse.csr_matrix((signs, (rows, np.r_[tails, heads])), (len(tails), count))
    lacking = sum_by(coarsening.cell, coarsening.fine.angle_defects, count) - mesh.angle_defects
    potential = factorize(gradient.T @ gradient + sparse.diags(on_crease + 1e-9))(lacking * ~on_crease)
    return CorrectedMesh(mesh.vertices, mesh.faces, mesh.twin, mesh, gradient @ potential)
