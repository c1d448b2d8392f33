"""Give closed strokes the rings and the holes that they ask for. Both are edits that need no new grid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.strokes import Stroke
from ..quads.mesh.cycles import cycle_along, faces_inside, left_sides, parallel_cycles, with_rows
from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Floats, Ints, norm
from ..surface.repair.polygons import Polygons
from .draft import PLUG, Draft, Edit
from .mending import Mender
from .promises import Breaches
from .regions import faces_under
from .source import Source

# In quads: two vertices that are nearer than this to each other's mirror image are a pair.
SAME_PLACE = 0.02


def add_rings(mender: Mender) -> None:
    """Put in the rings that are lacking. A stroke with a few kinks or poles on it becomes a loop that way.

    That is also the last cure for a closed stroke with no rings, once all others have failed.
    """
    source, before = mender.source, mender.draft
    failed = [places for kind, _, places in mender.failures if kind == "guides"]
    for number, stroke in enumerate(source.strokes):
        is_asked, earlier, breaches = stroke.rings or stroke.hole, mender.draft, mender.breaches
        if not (stroke.is_closed and (is_asked or any(places is stroke.points for places in failed))):
            continue
        if (cycle := cycle_along(earlier.mesh, stroke, source.unit)) is None:
            continue
        for side in (1, -1):
            # An edit keeps the cycle's vertices, and their numbers.
            draft = _with_rings(source, mender.draft, cycle[::side], _wanted(stroke, side))
            if draft is not None and set(Breaches.of(source, draft).guides) <= set(breaches.guides):
                mender.take(draft)
        if not is_asked and (
            number in mender.breaches.guides or not mender.breaches.is_no_worse_than(breaches)
        ):
            mender.take(earlier)
    if mender.draft is not before:
        mender.take(_mirrored(source, mender.draft, len(before.parts)))


def open_holes(mender: Mender) -> None:
    source = mender.source
    for stroke in (stroke for stroke in _ringed(source) if stroke.hole):
        draft, mesh = mender.draft, mender.draft.mesh
        cycle = cycle_along(mesh, stroke, source.unit)
        inside = None if cycle is None else faces_inside(mesh, cycle)
        if (
            inside is not None
            and inside.any()
            and not (inside & draft.locked & (draft.old_faces != PLUG)).any()
        ):
            mender.probes = mender.probes[~inside[faces_under(mesh, mender.probes, 0 * mender.probes)]]
            points, none = np.zeros((0, 3)), np.zeros(0, np.int64)
            edit = Edit(inside, points, none, Polygons(none, none), none > 0, points)
            mender.take(draft.edited(edit, source.surface.target))


def lacks_of(source: Source, draft: Draft) -> Iterator[tuple[Stroke, str]]:
    """The strokes that lack rings or a hole, each with what is wrong and what to do, in words."""
    mesh = draft.mesh
    for stroke in (stroke for stroke in source.strokes if stroke.rings or stroke.hole):
        cycle = cycle_along(mesh, stroke, source.unit) if stroke.is_closed else None
        if cycle is None:
            asked = " or ".join(["rings"] * (stroke.rings > 0) + ["hole"] * stroke.hole)
            cause = "it must be a closed edge loop first" if stroke.is_closed else "it runs off the surface"
            yield stroke, f"has no {asked}: {cause}."
            continue
        if stroke.hole and ((inside := faces_inside(mesh, cycle)) is None or inside.any()):
            cause = (
                "it goes round a handle, and has no inside."
                if inside is None
                else "unlock the faces inside it."
            )
            yield stroke, f"is not opened as a hole: {cause}"
        for side in (1, -1):
            wanted = _wanted(stroke, side)
            found = _loops_from(mesh, cycle[::side], wanted) - 1
            if wanted and found < wanted and (left_sides(mesh, cycle[::side]) >= 0).any():
                is_locked = (draft.locked & mesh.touching(np.isin(np.arange(len(mesh.points)), cycle))).any()
                advice = "Unlock the faces round it." if is_locked else "Give it room, or ask for more quads."
                yield stroke, f"has {max(found, 0)} rings in place of {wanted}. {advice}"


def _ringed(source: Source) -> list[Stroke]:
    return [stroke for stroke in source.strokes if stroke.is_closed and (stroke.rings or stroke.hole)]


def _wanted(stroke: Stroke, side: int) -> int:
    """The rings on the stroke's left (1) or its right (-1)."""
    return 0 if stroke.outside == -side else stroke.rings


def _loops_from(mesh: PolygonMesh, cycle: Ints, rings: int) -> int:
    """How many cycles from this one leftwards are free of poles. It counts up to one more than `rings`."""
    cycles = parallel_cycles(mesh, cycle, rings + 1)
    # A row beyond a cycle shows that it is an edge loop, and a rim is one too.
    return min(len(cycles) - int((left_sides(mesh, cycles[-1]) >= 0).any()), rings + 1)


def _with_rings(source: Source, draft: Draft, cycle: Ints, rings: int) -> Draft | None:
    """With so many rings on the left. None if it has them, or if locks, a rim or folds are in the way."""
    mesh = draft.mesh
    lacking = rings + 1 - _loops_from(mesh, cycle, rings)
    if lacking == 0 or (left_sides(mesh, cycle) < 0).any():
        return None
    cycles = parallel_cycles(mesh, cycle, rings + 1)
    # The widest rows are split, so that no vertex has to move.
    widths = np.array(
        [norm(mesh.points[a] - mesh.points[b]).mean() for a, b in zip(cycles, cycles[1:], strict=False)]
        or [1.0]
    )
    widths *= [not draft.locked[mesh.face[left_sides(mesh, own)]].any() for own in cycles[: len(widths)]]
    counts = np.zeros(len(widths), np.int64)
    for _ in range(lacking):
        counts[(widths / (counts + 1)).argmax()] += 1
    for row in np.flatnonzero(counts):
        removed, points, polygons = with_rows(draft.mesh, cycles[row], int(counts[row]))
        if draft.locked[removed].any():
            return None
        own = np.tile(cycles[row], counts[row])
        edit = Edit(removed, points, draft.parts[own], polygons, np.zeros(len(polygons), bool), points)
        draft = draft.edited(replace(edit, points=_laid(source, draft, edit)), source.surface.target)
    return draft if draft.mesh.folded.sum() <= mesh.folded.sum() else None


def _laid(source: Source, draft: Draft, edit: Edit) -> Floats:
    """The new points on the source, but for those that would fold a thin quad there."""
    old = len(draft.parts)
    flat = PolygonMesh(np.r_[draft.mesh.points, edit.points], edit.polygons)
    normals, sizes = flat.vertex_normals[old:], flat.vertex_sizes[old:]
    points = flat.points.copy()
    points[old:] = source.surface.target.nearest(edit.points, normals, edit.parts, sizes)[0]
    while True:
        mesh = PolygonMesh(points, edit.polygons)
        back = mesh.corners_of(mesh.folded) & (points != flat.points).any(1)
        if not back.any():
            return points[old:]
        points = np.where(back[:, None], flat.points, points)


def _mirrored(source: Source, draft: Draft, first: int) -> Draft:
    """The vertices from `first` on that are nearly each other's images, made exactly so."""
    points = draft.mesh.points.copy()
    for plane in (plane for plane in source.planes if plane.bend is None):
        own = points[first:]
        images = plane.reflect(own)
        gaps, partners = cKDTree(images).query(own)
        is_paired = (gaps < SAME_PLACE * source.unit) & (partners[partners] == np.arange(len(own)))
        own[is_paired] = (own + images[partners])[is_paired] / 2
    return replace(draft, mesh=PolygonMesh(points, draft.mesh.polygons))
