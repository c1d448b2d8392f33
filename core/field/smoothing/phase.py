"""Turn each part that nothing holds, so that its field runs along the shape's folds.

Turning a whole part leaves its smoothness and singularities as they were, so the choice is free.
"""

import numpy as np

from ...support.arrays import Bools, dot, sum_by
from ..domain import Winding


def turn_loose_parts(winding: Winding, is_pulled: Bools) -> None:
    domain, mesh = winding.domain, winding.domain.mesh
    parts = mesh.parts[mesh.faces[:, 0]]
    loose = np.bincount(parts, domain.is_fixed | is_pulled) == 0
    if not loose.any():
        return
    folds = (
        1 - dot(mesh.normals.take(mesh.left, 0), mesh.normals.take(mesh.right, 0))
    ) * mesh.lengths.ravel()[mesh.inner]
    # An edge has no sense, so an odd degree is matched up to half a turn.
    power = 1 + domain.degree % 2
    gaps = power * (
        domain.degree * mesh.halfedge_angles[mesh.inner] - winding.angles[mesh.left] - winding.turns / 2
    )
    sums = sum_by(parts[mesh.left], folds * np.exp(1j * gaps.astype(np.float32)), len(loose))
    is_clear = np.abs(sums) > 1e-3 * sum_by(parts[mesh.left], folds, len(loose)) + 1e-9
    winding.angles = winding.angles + (np.angle(sums) / power * (loose & is_clear))[parts]
