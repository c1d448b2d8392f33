"""Quads for a symmetric model: one piece is remeshed, and the rest are its images."""

from dataclasses import replace

import numpy as np

from ..support.arrays import norm
from ..support.progress import Monitor
from ..surface.symmetry.group import Symmetry
from .aside.symmetry import halved, has_shape_of, unfolded, unfolds_to
from .gridmap.lines import GridCallback
from .mesh.ground import Ground
from .mesh.placement import Placement
from .mesh.polishing import polished
from .mesh.quads import Quads
from .mesh.review import MAX_SAMPLES, distances_to
from .passes import quads_of
from .sheet.sheet import Sheet

# In quads: the image of a crease's edge keeps to a crease that is this near to it.
SAME_CREASE = 0.4
# In quads: a place that is further from the mirrored quads is one that only its own side has.
LOST = 0.95


def mirrored_quads(
    whole: Sheet, symmetry: Symmetry, count: float, monitor: Monitor, show: GridCallback | None
) -> Quads | None:
    """None if the sides differ in their parts, holes or handles, or too much in their shape."""
    piece = whole
    for wall in symmetry.walls:
        piece = halved(piece, wall)
    if symmetry.is_bent and not unfolds_to(piece, symmetry, whole):
        return None
    stage = monitor.stage(monitor.label, 0, 0.85 if symmetry.is_bent else 1)
    quads = unfolded(quads_of(piece, count / len(symmetry.matrices), stage, show), symmetry, whole)
    if not has_shape_of(whole.mesh, quads.faces):
        return None
    if not symmetry.is_bent:
        return quads
    quads = _laid_on(whole, quads, count, monitor.stage("Relaxing the quads", 0.85, 1))
    points, unit = whole.mesh.vertices[:: 1 + len(whole.data) // MAX_SAMPLES], count**-0.5
    return quads if distances_to(quads, points, LOST * unit).max() <= LOST * unit else None


def _laid_on(whole: Sheet, quads: Quads, count: float, monitor: Monitor) -> Quads:
    """Relaxed on the true shape, which the images of a bent plane only come near to."""
    ground = Ground.of(whole, np.sqrt(whole.mesh.areas.sum() / count))
    ends, data = quads.features, quads.data
    is_kept = np.zeros(len(ends), bool)
    if ground.features is not None and len(ends):
        points, none = quads.points[ends.ravel()], np.zeros(ends.size)
        gaps = norm(ground.features.nearest(points, points, data.part[ends.ravel()], none)[0] - points)
        is_kept = (gaps < SAME_CREASE * data.size[ends.ravel()]).reshape(-1, 2).all(1)
        # The seam is a feature of the piece alone, even where it crosses a crease.
        is_kept &= ~(data.seams[ends] != 0).all(1)
        is_kept |= quads.on_boundary[ends].all(1) | (data.guides[ends[:, 0]] & data.guides[ends[:, 1]] != 0)
    quads = replace(quads, features=ends[is_kept], data=data.changed(seams=0))
    return polished(Placement(ground, quads), monitor)
