"""The sizes and shapes of quad that leave the surface equally far from the quads everywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, dot, sum_by
from ...support.linear.factors import Solve, factorize
from ...support.progress import Monitor
from ...support.workers import Workers
from ..coarse.coarsening import Coarsening
from ..coarse.curvature import as_matrices, fold_tensors
from ..mesh import TriangleMesh
from .grading import graded, quad_count, stiffness_matrix

# In quads: the reach of each of two blurs of the curvature, and that of the blur of the sizes.
NOISE_REACH, SIZE_REACH = 0.2, 0.4
# Curvature counts from this multiple of what the bumps round about would give alone.
NOISE_MARGIN = 2.5
# In quads: bumps are noise on edges up to the first length, and form on edges from the second.
NOISY_EDGES = (0.25, 0.45)
# In the inverse root of the area: less curvature counts as none. A sphere has 3.5.
FLAT = 3.0
# The most that a quad's size changes from one quad to the next.
GRADING = 0.3
# At adaptivity one half: the power of the curvature that sizes follow, which is 0.5 for an even sag, the
# range of the sizes, and the greatest aspect.
POWER, SMALLEST, LARGEST, LONGEST = 0.575, 0.25, 1.6, 2.0
# The curvature is read on a copy with this many vertices for each quad, within these limits.
VERTICES_PER_QUAD, VERTICES = 4, (8000, 40_000)
# Vertices below which a second thread costs more than it saves.
THREADS_FROM = 2000


@dataclass(frozen=True, eq=False)
class Detail:
    """Per vertex: `sizes` is the root of a quad's area, as a share of that of an even quad.

    `stretches` (V, 3) points the way that a quad is long. Its length squared is the log of the aspect.
    """

    sizes: Floats
    stretches: Floats


def vertices_for(count: int) -> int:
    return int(np.clip(VERTICES_PER_QUAD * count, *VERTICES))


def detail_of(
    coarsening: Coarsening, creases: Bools, count: int, adaptivity: float, monitor: Monitor
) -> Detail:
    """A chord of length h sags by κh²/8. A crease gets an edge, so it does not count as curvature."""
    fine = coarsening.fine
    mesh, unit = coarsening.mesh, count**-0.5
    areas, stiffness = sum_by(coarsening.cell, fine.vertex_areas, len(mesh.vertices)), stiffness_matrix(mesh)

    def blur_over(reach: float) -> Solve:
        monitor.check()
        return factorize(sparse.diags(areas) + (reach * unit) ** 2 * stiffness)

    steps: list[Callable[[], Any]] = [
        lambda: sum_by(coarsening.cell, _bump_curvature(fine, unit), len(areas)),
        lambda: fold_tensors(coarsening, creases),
        *(partial(blur_over, reach) for reach in (NOISE_REACH, 1.0, SIZE_REACH)),
    ]
    with Workers(len(areas) >= THREADS_FROM) as workers:
        bumps, folds, blur, blur_widely, spread = workers.map(lambda step: step(), steps)
    # Noise bends both ways, so it cancels while the curvature still has its sign.
    values, vectors = np.linalg.eigh(as_matrices(blur(areas[:, None] * blur(folds))))
    monitor.check()
    order, rows = np.argsort(np.abs(values), 1), np.arange(len(values))
    noise = np.exp(blur_widely(areas * np.log(np.abs(blur(areas * blur(bumps))) + 0.1)))
    bends = np.abs(np.take_along_axis(values, order[:, 1:], 1))
    bends = np.maximum(bends - NOISE_MARGIN * noise[:, None], 0) + FLAT
    # Past the middle of the slider, sizes would follow the curvature further than helps.
    strength = np.interp(adaptivity, [0, 0.5, 1], [0, 1, 1.4])
    along, across = (bends ** -(POWER * strength)).T
    aspects = np.minimum(along / across, LONGEST**strength)
    wanted = across * np.sqrt(aspects)
    low, high = (unit * limit**strength for limit in (SMALLEST, LARGEST))
    wanted *= np.sqrt(quad_count(mesh, wanted) / count)
    for _ in range(5):
        monitor.check()
        sizes = np.exp(spread(areas * np.log(graded(mesh, wanted.clip(low, high), GRADING))))
        wanted *= np.sqrt(quad_count(mesh, sizes) / count)
    # The edges that fold run along the way that curves least.
    ways = vectors[rows, :, order[:, 2]]
    weights = areas / sizes**2
    long = spread(
        np.c_[
            (weights * np.log(aspects))[:, None] * (ways[:, :, None] * ways[:, None]).reshape(-1, 9), weights
        ]
    )
    values, vectors = np.linalg.eigh((long[:, :9] / long[:, 9:]).reshape(-1, 3, 3))
    stretches = vectors[:, :, 2] * np.sqrt(values[:, 2:] - values[:, 1:2])
    return Detail((sizes / unit)[coarsening.cell], stretches.astype(np.float32)[coarsening.cell])


def _bump_curvature(mesh: TriangleMesh, unit: float) -> Floats:
    """The curvature round each vertex that comes of its standing out from its neighbours."""
    stiffness = stiffness_matrix(mesh)
    from_mean = sparse.diags(1 / (stiffness.diagonal() + 1e-9)) @ stiffness
    bumps = from_mean @ dot(from_mean @ mesh.vertices, mesh.vertex_normals)
    edges = mesh.face_to_vertex @ mesh.lengths.mean(1) / mesh.valences
    return stiffness @ (bumps * np.interp(edges / unit, NOISY_EDGES, [1, 0]))
