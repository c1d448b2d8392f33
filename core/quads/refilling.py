"""Fill regions of fresh quads again, each on its own inside a locked border."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..retouching.draft import Draft
from ..retouching.filling import Hole, Region
from ..retouching.judging import UNSOUND, Judge, Verdict
from ..retouching.local_sizes import natural_sizes
from ..retouching.mending import Mender
from ..retouching.regions import around, clusters, tidied
from ..retouching.source import Source
from ..support.arrays import Bools
from ..support.progress import Monitor
from ..surface.detail.grading import quad_count
from .mesh.polygon_mesh import PolygonMesh
from .mesh.quads import Quads

# The fills that are tried until one will do: how many quads further each reaches, and how much finer it is.
TRIES = ((0.0, 1.0), (1.5, 1.15))
# The faults of a fill that are mended, and the factor by which it may lengthen the loops.
FAULTS, LONGER_LOOPS = 2, 2.0
# Up to so many quads, a fill is chosen by the loops of the whole mesh. That takes longer.
MOST_JOINED = 1500


def draft_of(source: Source, quads: Quads) -> Draft:
    mesh, locked = PolygonMesh.of(quads.points, quads.faces), np.zeros(len(quads.faces), bool)
    return Draft.laid_on(source.surface.target, mesh, quads.data.part.copy(), locked, quads.patched)


def refilled(source: Source, quads: Quads, faces: Bools, monitor: Monitor) -> Quads:
    """With new quads in place of these faces. A region that quads alone cannot fill stays as it is."""
    mender = Mender(source, draft_of(source, quads), monitor)
    mesh = mender.draft.mesh
    for vertices in clusters(mesh, np.flatnonzero(mesh.corners_of(faces)), 1.0):
        own = np.flatnonzero(faces & np.isin(quads.faces[:, 0], vertices))
        removed = np.isin(mender.draft.old_faces, own)
        if removed.any():
            _fill(mender, removed)
    return as_quads(mender.draft, quads)


def as_quads(draft: Draft, quads: Quads) -> Quads:
    """A draft, with the data and the features of the `quads` that it was made from."""
    is_new, numbers = draft.old_vertices < 0, np.full(len(quads.points), -1)
    numbers[draft.old_vertices[~is_new]] = np.flatnonzero(~is_new)
    nearest = cKDTree(quads.points).query(draft.mesh.points[is_new])[1]
    data = quads.data.joined([quads.data[draft.old_vertices[~is_new]], quads.data.beside(nearest)])
    features = numbers[quads.features]
    return Quads(
        draft.mesh.points,
        draft.mesh.tail.reshape(-1, 4),
        data.changed(part=draft.parts),
        features[(features >= 0).all(1)],
        draft.patched,
    )


def _fill(mender: Mender, faces: Bools) -> None:
    """Take the first fill that is sound and keeps the loops short, or else the best one, and mend it."""
    source, half, monitor, mesh = mender.source, mender.half(()), mender.monitor, mender.draft.mesh
    judge, vertices = Judge(source, mender.draft), np.flatnonzero(mesh.corners_of(faces))
    # The region is not the shape that its old quads were, so its count comes from the source's own sizes.
    fineness = source.settings.target_faces / quad_count(source.surface.mesh, source.detail.sizes)

    def filled(margin: float, growth: float) -> Verdict:
        region = Region(source, half, Hole(tidied(half, faces | around(half, vertices, margin))), monitor)
        count = fineness * quad_count(region.sheet.mesh, natural_sizes(source, region.sheet))
        return judge(region.filled(growth * count, 0, monitor, joins_loops=count < MOST_JOINED))

    def is_sound(verdict: Verdict) -> bool:
        return verdict.after.folds == 0 and verdict.after.distance < UNSOUND

    def suffices(verdict: Verdict) -> bool:
        return is_sound(verdict) and verdict.draft.mesh.loop_length < LONGER_LOOPS * mesh.loop_length

    def admits(verdict: Verdict) -> bool:
        return bool((verdict.draft.mesh.polygons.sizes == 4).all())

    best = mender.choose((partial(filled, *one) for one in TRIES), admits, suffices, good=np.inf)
    if best is not None and not is_sound(best):
        mender.probes = best.probes
        mender.mend_faults(FAULTS)
