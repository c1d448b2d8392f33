"""The sizes and shapes of quad that leave the surface equally far from the quads everywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, dot, sum_by
from ...support.linear.eigen import eigenvalues, eigenvectors, outer_products
from ...support.linear.factors import Solve, factorize_alike
from ...support.progress import Monitor
from ...support.workers import Workers
from ..artefacts import sliver_edges
from ..coarse.coarsening import Coarsening
from ..coarse.curvature import fold_tensors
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
# Sizes are graded again until they are within this share of those that give the count.
CLOSE_ENOUGH = 0.01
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

    def blurs() -> list[Solve]:
        reaches = (NOISE_REACH, SIZE_REACH)
        matrices = [sparse.diags(areas) + (reach * unit) ** 2 * stiffness for reach in reaches]
        return factorize_alike(matrices, monitor)

    def bump_curvature() -> Floats:
        return _bump_curvature(fine, stiffness if coarsening.is_identity else stiffness_matrix(fine), unit)

    steps: list[Callable[[], Any]] = [
        blurs,
        lambda: sum_by(coarsening.cell, bump_curvature(), len(areas)),
        lambda: fold_tensors(coarsening, creases | sliver_edges(fine)),
    ]
    with Workers(len(areas) >= THREADS_FROM) as workers:
        (blur, spread), bumps, folds = workers.map(lambda step: step(), steps)
    # Noise bends both ways, so it cancels while the curvature still has its sign.
    tensors = blur(areas[:, None] * blur(folds))
    values = eigenvalues(tensors)
    monitor.check()
    values = np.take_along_axis(values, np.argsort(np.abs(values), 1), 1)
    noise = np.log(np.abs(blur(areas * blur(bumps))) + 0.1)
    # The squares of reaches add up, so this averages over one quad without a factor of its own.
    for _ in range(round(SIZE_REACH**-2)):
        noise = spread(areas * noise)
    noise = np.exp(noise)
    bends = np.maximum(np.abs(values[:, 1:]) - NOISE_MARGIN * noise[:, None], 0) + FLAT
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
        growth = np.sqrt(quad_count(mesh, sizes) / count)
        if abs(growth - 1) < CLOSE_ENOUGH:
            break
        wanted *= growth
    # The edges that fold run along the way that curves least.
    ways = eigenvectors(tensors, values[:, 2])
    weights = areas / sizes**2
    long = spread(np.c_[(weights * np.log(aspects))[:, None] * outer_products(ways), weights])
    long = long[:, :6] / long[:, 6:]
    values = eigenvalues(long)
    stretches = eigenvectors(long, values[:, 2]) * np.sqrt(np.abs(values[:, 2:] - values[:, 1:2]))
    return Detail((sizes / unit)[coarsening.cell], stretches.astype(np.float32)[coarsening.cell])


def _bump_curvature(mesh: TriangleMesh, stiffness: sparse.csr_matrix, unit: float) -> Floats:
    """The curvature round each vertex that comes of its standing out from its neighbours."""
    weights = stiffness.diagonal() + 1e-9
    bumps = stiffness @ (dot(stiffness @ mesh.vertices, mesh.vertex_normals) / weights) / weights
    edges = mesh.face_to_vertex @ mesh.lengths.mean(1) / mesh.valences
    return stiffness @ (bumps * np.interp(edges / unit, NOISY_EDGES, [1, 0]))
