"""Fill a part of the surface with new quads, inside a locked border."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..quads.aside.debris import with_debris
from ..quads.mesh.ground import Ground
from ..quads.mesh.placement import Placement
from ..quads.mesh.polishing import polished
from ..quads.mesh.quads import Quads
from ..quads.passes import gridded, groups
from ..quads.prepare.creases import lone_corners, sharp_kinks
from ..quads.prepare.poles import with_sound_poles
from ..quads.prepare.rims import ragged_vertices
from ..quads.sheet.edits import split
from ..quads.sheet.remeshing import coarsened, refined, remeshed
from ..quads.sheet.sheet import Sheet, Surroundings
from ..quads.sheet.thinning import thinned
from ..support.arrays import Bools, Ints, argmin_by
from ..support.progress import Monitor
from ..surface.detail.grading import quad_count
from ..surface.repair.polygons import Polygons
from .carving import Outline, carved, with_whole_border_edges
from .draft import Edit, NoCure
from .local_field import with_field
from .local_poles import with_poles_for_sizes
from .local_sizes import natural_sizes, with_local_sizes, with_neighbours_sizes
from .mirroring import Half
from .settling import settle
from .source import Source, covering

# In quads: how far to each side of the border the source is looked at.
BAND = 1.5
# A source is thinned to edges of this many quads, if that leaves so many times fewer vertices.
THIN_SPACING, THINNING = 0.3, 2.5
SETTLING_ROUNDS = 4
# A region whose count changes by this factor is meant to be finer or coarser.
RESIZED = 1.3
# Up to so many quads, and so many for each edge of the border, most of a region's loops cross that border.
SMALL_REGION, ENCLOSED = 600, 7


@dataclass(frozen=True, eq=False)
class Hole:
    """What is to be filled: the `removed` faces and, if it `covers`, all the source that has no faces.

    `pinholes` numbers the source's pinholes that have no opening yet.
    """

    removed: Bools
    covers: bool = False
    pinholes: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


class Region:
    """A hole, cut from the source once, so that it can be filled in several ways."""

    def __init__(self, source: Source, half: Half, hole: Hole, monitor: Monitor) -> None:
        self.source, self.half, self.hole = source, half, hole
        self.outline = outline = _outline(source, half, hole)
        draft, mesh = half.draft, half.draft.mesh
        self.scale = _scale(source, half, outline)
        # Parts that lose all their faces have no border to be found by.
        parts = np.union1d(draft.face_parts[hole.removed], outline.parts)
        parts = np.union1d(parts, source.bare_parts(draft)) if hole.covers else parts
        bare = np.setdiff1d(parts, outline.parts)
        points, reaches = outline.points, BAND * np.maximum(outline.sizes, outline.longest)
        for plane in half.planes:
            points, reaches = np.r_[points, plane.reflect(points)], np.tile(reaches, 2)
        band = source.stock.near(points, reaches, parts)
        kept = ~half.with_images(hole.removed)
        if not hole.covers:
            # The back of a two-sided card lies on the same surface, and does not cover it for the front.
            kept &= np.isin(mesh.islands, mesh.islands[outline.numbers])[mesh.tail[mesh.polygons.starts]]
        feet = source.surface.mesh.faces[draft.under_faces[kept], 0]
        faces = source.stock.with_bare_stretches(band, parts, feet, mesh.areas[kept])
        if not faces.any():
            raise NoCure("the surface there is too small for quads")
        patch = source.patch(faces, half.planes, monitor)
        patch = patch.with_data(
            size=self.scale * natural_sizes(source, patch), stretch=source.detail.stretches[patch.data.origin]
        )
        unit = float(np.median(outline.sizes if len(outline.sizes) else patch.data.size))
        ground = Ground.of(patch, unit)
        spacings = THIN_SPACING * patch.data.size
        if THINNING * np.minimum(patch.mesh.vertex_areas / spacings**2, 1).sum() < len(spacings):
            patch = thinned(patch.with_data(locked=patch.data.locked | sharp_kinks(patch)), spacings, monitor)
        patch = refined(patch.with_data(spacing=1.5 * patch.data.size), monitor)
        patch, inside = carved(patch, ground, outline, bare, monitor)
        if not inside.any():
            raise NoCure("the surface there is too small for quads")
        sheet = _with_corners(patch.part(inside))
        self.sheet = with_neighbours_sizes(source, sheet, outline)
        # The quads that the region needs at the size of its neighbours and at its density: if their size
        # could jump at the border, and as it can change.
        self.free_count = quad_count(sheet.mesh, sheet.data.size)
        self.natural_count = quad_count(self.sheet.mesh, self.sheet.data.size)
        self.ground, self.probes = covering(ground, patch.mesh.centroids, patch.mesh.normals, inside)
        self.has_pinhole = inside[
            cKDTree(patch.mesh.centroids).query(source.stock.debris.centers[hole.pinholes])[1]
        ]

    def filled(
        self,
        count: float,
        variation: int,
        monitor: Monitor,
        is_strict: bool = False,
        joins_loops: bool = False,
    ) -> Edit:
        """About `count` quads. Poles are added to meet the sizes if those change, or if it `is_strict`."""
        sheet = with_local_sizes(self.source, self.sheet, self.outline, count)
        wanted, had = quad_count(sheet.mesh, sheet.data.size), self.hole.removed.sum()
        is_resized = not self.hole.covers and abs(np.log(wanted / had)) > np.log(RESIZED)
        # The poles that balance a pin leave a dislocation, which only more poles can undo.
        is_strict = is_strict or bool(sheet.data.pinned.any())
        is_enclosed = wanted < ENCLOSED * len(self.outline.edges)
        if joins_loops or (is_enclosed and wanted < SMALL_REGION):
            sheet = replace(sheet, options=replace(sheet.options, joined=True, outside=self._surroundings()))
        sheet = with_whole_border_edges(coarsened(sheet, monitor))
        sheet = remeshed(_with_even_borders(sheet), monitor)
        sheet = sheet.with_data(locked=_is_on_border(sheet) | (sheet.data.locked & sheet.data.pinned))
        sheet = with_field(self.source, sheet, variation, monitor.stage("Solving the field", 0.1, 0.4))
        if is_resized or is_strict or is_enclosed or joins_loops:
            sheet = with_poles_for_sizes(with_sound_poles(sheet, monitor), is_resized or is_strict, monitor)
        stage = monitor.stage("Making the quads", 0.4, 0.85)
        quads = Quads.joined([gridded(sheet.part(group), self.ground.unit, stage) for group in groups(sheet)])
        placement = Placement(self.ground, quads)
        if sheet.options.outside is not None:
            # The border fixes each pole's place on the grid, which may be far from its singularity.
            settle(placement, np.zeros(0, np.int64), np.zeros((0, 0, 3)), 1.0, SETTLING_ROUNDS)
        quads = polished(placement, monitor.stage("Relaxing the quads", 0.85, 1))
        if self.has_pinhole.any():
            quads = with_debris(
                quads, self.source.stock.debris.only_pinholes(self.hole.pinholes[self.has_pinhole])
            )
        return self.half.mirrored(self._welded(quads), self.source)

    def _surroundings(self) -> Surroundings | None:
        kept = self.half.draft.mesh.some(self.half.faces & ~self.hole.removed)
        if len(kept.tail) == 0:
            return None
        (labels, lengths), (tails, heads) = kept.face_loops, self.outline.numbers[self.outline.edges].T
        sides = kept.side_between(heads, tails)
        # An edge with no face beyond it has the last loop, which has no quads.
        loops = np.full(len(kept.points) + 1, len(lengths))
        loops[tails[sides >= 0] + 1] = labels[sides[sides >= 0]]
        return Surroundings(loops, np.r_[lengths, 0])

    def _welded(self, quads: Quads) -> Edit:
        data, count = quads.data, len(self.half.copies)
        is_new = (data.weld == 0) & ~data.locks_edge
        numbers = np.where(is_new, count + np.cumsum(is_new) - 1, data.weld - 1)
        # The vertex that made a border even merges with the one before it, and that leaves one triangle.
        sides = np.flatnonzero((quads.partner < 0) & (numbers[quads.head] < 0))
        numbers[quads.head[sides]] = numbers[quads.tail[sides]]
        corners = numbers[quads.faces]
        is_corner = corners != np.roll(corners, 1, 1)
        polygons = Polygons(corners[is_corner], is_corner.sum(1))
        return Edit(
            self.hole.removed, quads.points[is_new], data.part[is_new], polygons, quads.patched, self.probes
        )


def _outline(source: Source, half: Half, hole: Hole) -> Outline:
    draft, mesh, is_open = half.draft, half.draft.mesh, source.open_sides(half.draft)
    gone, is_glued = half.with_images(hole.removed), mesh.partner >= 0
    is_filled = source.sides_to_fill(draft) if hole.covers else np.zeros(len(is_open), bool)
    is_border = np.where(is_glued, hole.removed[mesh.face[mesh.partner]], is_filled & half.faces[mesh.face])
    sides = np.flatnonzero(is_border & ~gone[mesh.face])
    # Where nothing is to be covered, the removed faces' own open edges stay as they are.
    own = np.flatnonzero(is_open & hole.removed[mesh.face] & ~is_filled)
    ends = np.c_[np.r_[mesh.head[sides], mesh.tail[own]], np.r_[mesh.tail[sides], mesh.head[own]]]
    numbers, edges = np.unique(ends.ravel(), return_inverse=True)
    rims = ~is_glued & ~is_open
    on_rim = np.isin(numbers, np.r_[mesh.tail[rims], mesh.head[rims]])
    ends_here = on_rim | np.isin(numbers, mesh.tail[is_open & ~is_filled])
    is_kept = ~gone[mesh.face]
    valences = np.bincount(mesh.tail, is_kept, len(mesh.points))[numbers].astype(np.int64)
    sizes = np.bincount(mesh.tail, is_kept * mesh.face_sizes[mesh.face], len(mesh.points))[numbers]
    # Density counts as it is under the kept faces: that of the region itself may have just been painted.
    faces = np.zeros(len(mesh.points), np.int64)
    for chosen in (~is_kept, is_kept):
        faces[mesh.tail[chosen]] = mesh.face[chosen]
    return Outline(
        edges.reshape(-1, 2),
        numbers,
        mesh.points[numbers],
        mesh.vertex_normals[numbers],
        draft.parts[numbers],
        np.where(valences > 0, sizes / np.maximum(valences, 1), mesh.vertex_sizes[numbers]),
        source.natural_size_under(draft)[faces[numbers]],
        on_rim | (half.copies[numbers] > 1),
        np.maximum(np.where(ends_here, 2, 4) - valences, 0) // half.copies[numbers],
    )


def _scale(source: Source, half: Half, outline: Outline) -> float:
    """From the source's own sizes to those of the quads at the border, or with no border to all of them."""
    if len(outline.numbers):
        return float(np.median(outline.sizes / outline.natural_sizes))
    return float(np.median(half.draft.mesh.face_sizes / source.natural_size_under(half.draft)))


def _is_on_border(sheet: Sheet) -> Bools:
    return sheet.data.locks_edge | (sheet.data.weld > 0)


def _with_corners(sheet: Sheet) -> Sheet:
    """Mark ragged rims and the kinks of features. Until there is a field, a lock keeps the sharp ones."""
    mesh, is_own = sheet.mesh, ~_is_on_border(sheet)
    ragged = ragged_vertices(sheet) & is_own
    # Where the border meets a rim of the source, one side ends and another begins.
    is_locked = sheet.locked_edges[mesh.boundary]
    ends = (
        np.bincount(
            np.r_[mesh.tail[mesh.boundary], mesh.head[mesh.boundary]], np.tile(is_locked, 2), len(ragged)
        )
        == 1
    )
    return sheet.with_data(
        ragged=ragged,
        corner=ends | ((sheet.data.corner | lone_corners(sheet)) & is_own & ~ragged),
        locked=sheet.data.locked | (sharp_kinks(sheet) & is_own & ~ragged),
    )


def _with_even_borders(sheet: Sheet) -> Sheet:
    """Quads alone can fill only an even number of edges, so halve one edge of each piece that has not."""
    mesh, data = sheet.mesh, sheet.data
    pieces, is_locked = mesh.parts[mesh.tail[mesh.boundary]], sheet.locked_edges[mesh.boundary]
    is_odd = (np.bincount(pieces, is_locked) % 2 == 1) & (np.bincount(pieces, ~is_locked) == 0)
    if not is_odd.any():
        return sheet
    tails = mesh.tail[mesh.boundary]
    costs = data.forbidden[tails] - mesh.lengths.ravel()[mesh.boundary]
    edges = mesh.boundary[argmin_by(pieces, costs, len(is_odd))[is_odd]]
    sheet = split(sheet.with_data(locks_edge=False), edges)
    is_new = np.arange(len(sheet.data)) >= len(data)
    return sheet.with_data(
        locks_edge=is_new | np.pad(data.locks_edge, (0, len(edges))),
        locked=is_new | sheet.data.locked,
        wanted_quads=np.where(is_new, 2, sheet.data.wanted_quads),
    )
