"""Quads for a symmetric model: one piece is remeshed, and the rest are its images."""

from ..retouching.source import Source
from ..support.progress import Monitor
from ..surface.symmetry.group import Symmetry
from .aside.images import laid_images, missed_points
from .aside.symmetry import halved, has_shape_of, unfolded, unfolds_to
from .gridmap.lines import GridCallback
from .mesh.quads import Quads
from .notices import COUNT_TOLERANCE
from .passes import quads_of
from .refilling import refilled
from .sheet.sheet import Sheet

# In quads: a fill that leaves a place further off than this has failed.
LOST = 1.0
# If a greater share of the quads must be filled again, too little would be left that is mirrored.
MOST_REFILLED = 0.3


def mirrored_quads(
    whole: Sheet,
    symmetry: Symmetry,
    count: float,
    source: Source,
    monitor: Monitor,
    show: GridCallback | None,
) -> Quads | None:
    """None if the sides differ in their parts, holes or handles, or too much in their shape."""
    piece = whole
    for wall in symmetry.walls:
        piece = halved(piece, wall)
    if symmetry.is_bent and not unfolds_to(piece, symmetry, whole):
        return None
    stage = monitor.stage(monitor.label, 0, 0.8 if symmetry.is_bent else 1)
    quads = unfolded(quads_of(piece, count / len(symmetry.matrices), stage, show), symmetry, whole)
    if not has_shape_of(whole.mesh, quads.faces):
        return None
    if symmetry.sectors > 1 and (miss := abs(len(quads.faces) - count)) > COUNT_TOLERANCE * count:
        # One row more in a sector is a row more in all, so a low count may be out of their reach.
        plain = Symmetry.of(symmetry.walls[::2])
        other = mirrored_quads(whole, plain, count, source, monitor.stage(monitor.label, 1, 1), None)
        if other is not None and abs(len(other.faces) - count) <= max(COUNT_TOLERANCE * count, miss / 2):
            return other
    if not symmetry.is_bent:
        return quads
    unit, stage = count**-0.5, monitor.stage("Relaxing the quads", 0.8, 0.9)
    quads, differing = laid_images(whole, quads, symmetry.walls[0], unit, stage)
    if not differing.any():
        return quads
    if differing.mean() > MOST_REFILLED:
        return None
    quads = refilled(source, quads, differing, monitor.stage("Filling where the sides differ", 0.9, 1))
    is_lost = len(missed_points(whole, quads, symmetry.walls[0], LOST * unit)[0]) > 0
    return None if is_lost or not has_shape_of(whole.mesh, quads.faces) else quads
