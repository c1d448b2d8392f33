"""Check the promises on the first quads, mend them where they fall short, and hand them to the caller."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..retouching.cages import fitted
from ..retouching.draft import gaps_to
from ..retouching.mending import Mender
from ..retouching.rings import add_rings, open_holes
from ..retouching.source import Source
from ..support.arrays import Floats, Ints
from ..support.progress import Monitor
from ..surface.detail.nearest import closest_weights
from .aside.debris import with_debris
from .mesh.distances import MAX_SAMPLES
from .mesh.quads import Quads
from .notices import notices_of
from .refilling import as_quads, draft_of
from .result import QuadMesh

if TYPE_CHECKING:
    from ..solver.result import Field

# The most places at which a broken control is mended, and at which folds, patches or lost detail are.
CONTROLS, FAULTS = 12, 6
# Where the last resort made this share of the quads, there is no good mesh to mend.
MOSTLY_PATCHED = 0.5
# Of the samples by which the source is searched, one in so many is measured.
SAMPLE_STRIDE = 5


def finished(field: Field, source: Source, quads: Quads, monitor: Monitor, subdivision: bool) -> QuadMesh:
    surface, debris = source.surface, source.stock.debris
    mender = Mender(source, draft_of(source, quads), monitor)
    vertices, samples = source.stock.sheet.mesh.vertices, surface.target.samples
    samples = samples[:: SAMPLE_STRIDE * (1 + len(samples) // MAX_SAMPLES)]
    samples = samples[np.isin(samples[:, 3], 100.0 * source.stock.parts), :3]
    # The vertices have the tips, and the samples the middles of large faces.
    mender.probes = np.r_[vertices[:: 1 + len(vertices) // MAX_SAMPLES], samples]
    if quads.patched.mean() < MOSTLY_PATCHED:
        # Rings mend a kink in a stroke with less change than a fill does, and a fill may lose them again.
        add_rings(mender)
        mender.follow_strokes()
        mender.keep_promises(CONTROLS)
        mender.mend_faults(FAULTS)
    add_rings(mender)
    if not source.settings.cleanup and len(debris.pinholes) + len(debris.specks):
        mender.take(draft_of(source, with_debris(as_quads(mender.draft, quads), debris)))
    whole = mender.draft
    open_holes(mender)

    draft, cage = mender.draft, None
    if subdivision:
        draft, cage = fitted(source, draft, draft.mesh.points, draft.mesh.valences > 0, monitor)
    points = draft.mesh.points
    faces, under = draft.mesh.tail.reshape(-1, 4), _nearest_from(source, draft.under_vertices, points)
    result = QuadMesh(
        vertices=surface.to_world(cage.mesh.points if cage else points),
        faces=np.where(surface.turned_over[draft.face_parts, None], faces[:, ::-1], faces),
        source_faces=surface.source_face[draft.under_faces],
        notices=tuple(notices_of(field, mender, whole)),
        source_corners=surface.source_corner[under],
        source_weights=surface.source_weights(
            under, closest_weights(points, surface.target.triangles[under])
        ),
        patched=draft.patched,
    )
    if cage is None:
        return result
    edges, corners = cage.creases
    return replace(result, creased_edges=edges, creased_vertices=corners)


def _nearest_from(source: Source, under: Ints, points: Floats) -> Ints:
    """The search may stop one triangle short of a point, which would shift what is carried to it."""
    target, beside = source.surface.target, (source.surface.mesh.twin // 3).reshape(-1, 3)
    walked = target.walked(points, target.facing[under], under, beside)[1]
    is_nearer = gaps_to(target, walked, points) < gaps_to(target, under, points) - 1e-12
    return np.where((walked >= 0) & is_nearer, walked, under)
