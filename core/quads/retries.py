"""Share the quads among groups of parts, and try each group until it succeeds."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Ints
from ..support.progress import Monitor
from .attempt import MAX_FOLDED, Outcome, attempt
from .mesh.projection import Ground
from .prepare.creases import has_creases, near, released
from .prepare.remeshing import coarsened, refined
from .prepare.sheet import Sheet
from .prepare.sizing import WORKING_QUADS, bending_radii, finest_spacing, quad_count, with_sizes

ATTEMPTS = 7
# The integers of a group share a dense matrix, so many small groups are quicker than one large one.
GROUP_NODES = 250
# Per pole and per corner of a hole, once the count has to rise.
QUADS_PER_FEATURE = 5
DENSE_INPUT = 30_000


def outcomes(fine: Sheet, parts: Ints, target: float, monitor: Monitor) -> list[Outcome]:
    """One outcome for each group, up to the first that has no quads."""
    preparing = monitor.stage("Preparing the surface", 0, 0.1)
    unit = np.sqrt(fine.mesh.areas.sum() / target)
    # The working mesh's edge length, in quads.
    fineness = np.sqrt(target / np.clip(target, *(count * fine.mesh.areas.sum() for count in WORKING_QUADS)))
    base = fine
    if len(fine.mesh.faces) > DENSE_INPUT:
        spacing = np.minimum(0.4 * fineness * unit, fine.data["size"] / 2)
        base = coarsened(fine.with_data(spacing=np.minimum(spacing, finest_spacing(fine.mesh))), preparing)
    base = refined(base.with_data(spacing=fineness * unit), preparing)
    base = base.with_data(radius=bending_radii(base, 0.7 * unit))
    ground = Ground.of(fine, parts, min(unit, 0.03))
    sizes = with_sizes(base, fineness, target, []).data["size"]

    results, done, total = [], 0.0, quad_count(base.mesh, sizes)
    for group in _groups(base):
        share = quad_count(base.mesh, sizes, group)
        stage = monitor.stage(
            "Preparing the surface", 0.1 + 0.9 * done / total, 0.1 + 0.9 * (done + share) / total
        )
        results.append(_persist(ground, base.part(group), fineness, share, stage))
        done += share
        if results[-1].quads is None:
            break
    return results


def _groups(sheet: Sheet) -> list[Bools]:
    """The faces of each group. The largest part is a group of its own."""
    mesh = sheet.mesh
    order = np.argsort(-np.bincount(mesh.parts, mesh.vertex_areas))
    loads = np.bincount(mesh.parts, sheet.nodes)[order] + 2
    groups = np.empty(len(order), np.int64)
    groups[order] = np.r_[-1, np.cumsum(loads[1:]) // GROUP_NODES]
    return [groups[mesh.parts[mesh.faces[:, 0]]] == group for group in np.unique(groups)]


def _persist(ground: Ground, base: Sheet, fineness: float, target: float, monitor: Monitor) -> Outcome:
    """Each failure makes the quads smaller at its place, and frees the field and the creases there."""
    trouble: list[Ints] = []
    tried, failures = [], 0
    for number in range(ATTEMPTS):
        stage = monitor.stage("Preparing the surface", 1 - 0.35**number, 1 - 0.35 ** (number + 1))
        tried.append(attempt(ground, with_sizes(base, fineness, target, trouble), stage))
        last = tried[-1]
        # A few doubtful quads are worth two more tries. Many mean a thin shell, which no retry would mend.
        if last.is_final or not (last.fault or (number < 2 and MAX_FOLDED < last.doubtful_share < 0.01)):
            break
        places = np.unique(cKDTree(base.mesh.vertices).query(tried[-1].trouble, 3)[1])
        creased = has_creases(base)
        if last.fault:
            base, failures = released(base, near(base, places, 1.5), failures), failures + 1
        base = base.with_data(troubled=base.data["troubled"] | near(base, places, 3.0))
        if number >= 4 or (number >= 3 and last.quads is None and not creased):
            target = 1.6 * max(
                target,
                QUADS_PER_FEATURE * (len(base.poles) + 4 * (base.mesh.boundary_loops.max(initial=-1) + 1)),
            )
        # Trouble all over is a matter for the count, and must not multiply it.
        trouble = [*trouble[-2:], places] if len(places) < 0.3 * len(base.data) else trouble
    return min(
        reversed(tried), key=lambda outcome: (max(outcome.folded_share, MAX_FOLDED), outcome.doubtful_share)
    )
