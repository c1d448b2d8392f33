"""Sharp edges that a tool made and no artist meant: folded slivers, and stray marks on bevels."""

import numpy as np

from ..support.arrays import Bools, Floats, connected_labels, dot
from .mesh import TriangleMesh

# Faces hang together across folds below the first angle, and lie back on each other from the second.
JOINED, DOUBLED_BACK = np.radians([60, 140])
# As shares of the root of the area: the widest sliver and facet of a bevel, and the longest scrap of marks.
SLIVER_WIDTH, FACET_WIDTH, LONGEST_SCRAP = 0.004, 0.015, 0.03
# The least share of a sliver's outline that is doubled back, and the longest outline.
DOUBLED_SHARE, LONGEST_OUTLINE = 0.4, 0.5
# The folds of a bevel's facets lie in this range.
FACET_FOLDS = np.radians([15, 50])
# Folds are equal within the first angle. Facets of one bevel, where it turns, are alike within the second.
EQUAL, ALIKE = np.radians([1, 10])


def _folds(mesh: TriangleMesh) -> Floats:
    return np.arccos(dot(mesh.normals[mesh.left], mesh.normals[mesh.right]).clip(-1, 1))


def sliver_edges(mesh: TriangleMesh) -> Bools:
    """The half-edges at which a narrow scrap folds over, to lie upside down on the surface round it.

    A blade's edge is doubled back too, but the faces on both its sides run on.
    """
    folds, count, found = _folds(mesh), len(mesh.faces), np.zeros(len(mesh.twin), bool)
    if not (folds > DOUBLED_BACK).any():
        return found
    scraps = connected_labels(mesh.left[folds < JOINED], mesh.right[folds < JOINED], count)
    sides = scraps[np.r_[mesh.left, mesh.right]]
    lengths = np.tile(mesh.lengths.ravel()[mesh.inner] * (scraps[mesh.left] != scraps[mesh.right]), 2)
    outlines, doubled = (
        np.bincount(sides, own, count)[scraps]
        for own in (lengths, lengths * np.tile(folds > DOUBLED_BACK, 2))
    )
    scale = np.sqrt(mesh.part_areas[mesh.faces[:, 0]])
    is_narrow = 2 * np.bincount(scraps, mesh.areas)[scraps] < SLIVER_WIDTH * scale * outlines
    slivers = is_narrow & (doubled > DOUBLED_SHARE * outlines) & (outlines < LONGEST_OUTLINE * scale)
    edges = mesh.inner[(slivers[mesh.left] | slivers[mesh.right]) & (folds > DOUBLED_BACK)]
    found[edges] = found[mesh.twin[edges]] = True
    return found


def without_stray_marks(mesh: TriangleMesh, marked: Bools) -> Bools:
    """The marked half-edges, but for those that Smooth by Angle strewed over narrow bevels and slivers.

    Where a bevel's facets fold by just its angle, rounding decides which get marked. The sign of that is
    that the steepest unmarked folds have equals that are marked.
    """
    if not marked.any():
        return marked
    folds, lengths, is_marked = _folds(mesh), mesh.lengths.ravel()[mesh.inner], marked[mesh.inner]
    is_stray = sliver_edges(mesh)[mesh.inner] & is_marked
    unmarked = np.flatnonzero(~is_marked & (folds > FACET_FOLDS[0]))
    if len(unmarked):
        unmarked = unmarked[np.argsort(folds[unmarked])]
        totals = np.cumsum(lengths[unmarked])
        # The diagonals of warped polygons cannot be marked, so a few steeper folds are let pass.
        angle = folds[unmarked[np.searchsorted(totals, 0.9 * totals[-1])]]
        is_facet = 2 * np.minimum(mesh.areas[mesh.left], mesh.areas[mesh.right]) < FACET_WIDTH * lengths
        is_facet &= is_marked & (np.abs(folds - angle) < ALIKE)
        if angle < FACET_FOLDS[1] and (is_facet & (np.abs(folds - angle) < EQUAL)).any():
            is_stray |= is_facet
    # Scraps of marks that hung on those go with them.
    tails, heads, is_left = mesh.tail[mesh.inner], mesh.head[mesh.inner], is_marked & ~is_stray
    lines = connected_labels(tails[is_left], heads[is_left], len(mesh.vertices))
    is_short = np.bincount(lines[tails], lengths * is_left)[lines[tails]] < LONGEST_SCRAP
    is_stray |= is_short & np.isin(lines[tails], lines[np.r_[tails[is_stray], heads[is_stray]]])
    kept, strays = marked.copy(), mesh.inner[is_stray]
    kept[strays] = kept[mesh.twin[strays]] = False
    return kept
