"""Another count with the same layout: add or dissolve whole loops, and lay the result on the source."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..field.rules.strokes import TOLERANCE, Stroke
from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, connected_labels, norm, normalized, sum_by
from ..surface.repair.polygons import Polygons
from .cages import held_by_controls
from .draft import PLUG, Draft, Edit, NoCure, gaps_to
from .filling import Hole
from .findings import Finding
from .layout import Layout
from .mending import ON_COUNT, Mender
from .mirroring import Half
from .sliding import CORNER, Slide
from .source import Source

# The count is met within this share.
MET = 0.08
# The rounds in which the loops are spaced evenly again, and the steps of each.
ROUNDS, STEPS = 4, 4
# The places at which folds or lost detail are mended, and the share of folded quads that is still sound.
FAULTS, FEW_FOLDS = 6, 0.002
# A new layout is better than quads whose middles are so many quads off the source, that miss a place of it by
# so many, or whose corners are so many radians off square on average.
SAG, MISS, SKEW = 0.7, 0.95, np.radians(16)
# The samples of the source by which lost detail is found.
PROBES = 8000


def is_other_count(draft: Draft, total: int) -> bool:
    """A count near the draft's own is taken for the one that it was made for."""
    return abs(_count(draft) - total) > ON_COUNT * total


def recount(mender: Mender, total: int) -> list[Finding]:
    """Give the mender's draft about `total` faces. Where loops alone will not do, it is laid out anew."""
    old = mender.draft
    if old.locked.all():
        return [("quads", "All faces are locked, so the count stays.", old.mesh.points[:1], False)]
    if (fault := _by_loops(mender, total)) is None:
        return _about_poles(old, mender.draft)
    mender.remake(Hole(~old.locked), total, 0)
    if abs(_count(mender.draft) - total) > MET * total:
        _by_loops(mender, total)
    message = f"The old loops {fault}, so these quads have a new layout."
    return [("quads", message, mender.draft.mesh.points[:1], False)]


def _by_loops(mender: Mender, total: int) -> str | None:
    """Add or dissolve loops. If that will not do, the draft stays as it was, and this says why."""
    source, old = mender.source, mender.draft
    layout, wanted = _layout_of(source, mender.half(source.planes)), total + len(old.locked) - _count(old)
    new = layout.with_more(wanted) if wanted > layout.count else layout.with_fewer(wanted, mender.monitor)
    # An artist who locks faces wants the loops through them more than the count.
    is_bound = bool(old.locked[old.old_faces != PLUG].any()) and new.count != layout.count
    if abs(new.count - wanted) > MET * total and not is_bound:
        return f"cannot give {total:,} faces"
    _lay(mender, new)
    if _is_sound(mender, old):
        return None
    mender.take(old)
    return "would fold quads or lose the shape"


def _count(draft: Draft) -> int:
    return int((draft.old_faces != PLUG).sum())


def _layout_of(source: Source, half: Half) -> Layout:
    draft, mesh = half.draft, half.draft.mesh
    loops = mesh.face_loops[0]
    on_line = (mesh.partner < 0) | source.lines.sides_along(mesh, draft.parts)
    is_fixed = (draft.locked | (mesh.polygons.sizes != 4))[mesh.face]
    held = np.bincount(mesh.tail, is_fixed, len(mesh.points)) > 0
    for stroke in source.strokes:
        sides = _sides_on(mesh, stroke, source.unit)
        on_line[sides] = True
        is_fixed[sides] |= stroke.edges is not None
    pairs = [np.zeros((0, 2), np.int64)]
    for mirror in half.mirrors:
        images = mesh.side_between(mirror.vertices[mesh.head], mirror.vertices[mesh.tail])
        # Where the sides differ, one loop may be the image of parts of several, which would tie them all.
        own = np.unique(np.c_[loops, loops[images]][images >= 0], axis=0)
        pairs.append(own[(np.bincount(own[:, 0], minlength=len(loops))[own] == 1).all(1)])
        on_line |= (mirror.vertices[mesh.tail] == mesh.tail) & (mirror.vertices[mesh.head] == mesh.head)
    on_line[mesh.partner[on_line & (mesh.partner >= 0)]] = True
    first, second = np.concatenate(pairs).T
    loops = np.unique(connected_labels(first, second, len(loops))[loops], return_inverse=True)[1]
    held |= _corners(mesh, on_line) | (mesh.valences == 0)
    held[np.intersect1d(mesh.poles, np.flatnonzero(held_by_controls(source, draft)))] = True
    rests = np.maximum(mesh.lengths, 1e-9)
    return Layout(mesh, np.arange(len(held)), held, loops, rests, on_line, np.bincount(loops, is_fixed) > 0)


def _sides_on(mesh: PolygonMesh, stroke: Stroke, unit: float) -> Ints:
    """The sides of the edge loop that runs along a stroke."""
    near, gaps, _ = stroke.near(mesh.points, unit + float(mesh.vertex_sizes.max()))
    is_near = np.isin(np.arange(len(mesh.points)), near[gaps < TOLERANCE * mesh.vertex_sizes[near]])
    return np.flatnonzero(is_near[mesh.tail] & is_near[mesh.head])


def _corners(mesh: PolygonMesh, on_line: Bools) -> Bools:
    """Where lines meet, or one turns sharply."""
    sides = np.flatnonzero(on_line & (mesh.partner < np.arange(len(on_line))))
    ends, count = np.r_[mesh.tail[sides], mesh.head[sides]], len(mesh.points)
    along = normalized(mesh.points[mesh.head[sides]] - mesh.points[mesh.tail[sides]])
    degrees, pulls = np.bincount(ends, minlength=count), norm(sum_by(ends, np.r_[along, -along], count))
    return (degrees > 2) | ((degrees == 2) & (pulls**2 > 2 - 2 * CORNER))


def _lay(mender: Mender, layout: Layout) -> None:
    source, old, target = mender.source, mender.draft, mender.source.surface.target
    parts, mesh = old.parts[layout.origins], layout.mesh
    points = _spaced(source, layout, parts)
    # The faces that are kept are those whose loops are all fixed, so each has the sides that it had.
    is_kept = old.locked | (old.mesh.polygons.sizes != 4)
    is_old = layout.held & (old.mesh.corners_of(is_kept) | (old.mesh.valences == 0))[layout.origins]
    numbers = np.where(is_old, layout.origins, len(old.parts) + np.cumsum(~is_old) - 1)
    kept = old.mesh.some(is_kept)
    is_new = np.ones(layout.count, bool)
    if is_kept.any():
        ends = np.where(is_old, layout.origins, -1)
        is_new = mesh.per_face(kept.side_between(ends[mesh.tail], ends[mesh.head]) >= 0) == 0
    new = mesh.some(is_new)
    polygons, patched = Polygons(numbers[new.tail], new.polygons.sizes), np.zeros(len(new.polygons), bool)
    mender.take(
        old.edited(Edit(~is_kept, points[~is_old], parts[~is_old], polygons, patched, points[:0]), target)
    )

    half = mender.half(tuple(plane for plane in source.planes if plane.bend is None))
    half = half if half.is_whole else mender.half(())
    with suppress(NoCure):
        held = np.flatnonzero(held_by_controls(source, half.draft))
        held = np.intersect1d(held, half.draft.mesh.poles)
        slide = Slide(source, half, half.free & (half.draft.old_faces == -1), held, mender.monitor)
        mender.take(
            half.draft.edited(slide.edit(slide.polished(slide.placement, held, mender.monitor)), target)
        )
    samples = target.samples[np.isin(target.samples[:, 3], 100.0 * source.stock.parts), :3]
    mender.probes = samples[:: 1 + len(samples) // PROBES]
    mender.mend_faults(FAULTS)


def _spaced(source: Source, layout: Layout, parts: Ints) -> Floats:
    """The vertices on the source, slid along their edges until each edge has grown as its neighbours have."""
    mesh, free = layout.mesh, np.flatnonzero(~layout.held)
    sides = np.flatnonzero(layout.onward >= 0)
    onward = layout.onward[sides]
    slides = ~layout.is_on_line[mesh.head[sides]] | (layout.on_line[sides] & layout.on_line[onward])
    sides, onward = sides[slides], onward[slides]
    behind, here, ahead = mesh.tail[sides], mesh.head[sides], mesh.head[onward]
    shares = layout.rests[sides] / (layout.rests[sides] + layout.rests[onward])
    # An inner edge has a side each way, so its vertex is moved twice.
    rates = np.where(mesh.partner[sides] < 0, 0.7, 0.35)
    spokes = np.flatnonzero(np.isin(mesh.tail, mesh.poles) & ~layout.is_on_line[mesh.tail])
    points = mesh.points.copy()
    for _ in range(ROUNDS):
        for _ in range(STEPS):
            back, forth = points[behind] - points[here], points[ahead] - points[here]
            excess = norm(back) - shares * (norm(back) + norm(forth))
            moves = (rates * np.abs(excess))[:, None] * normalized(np.where(excess[:, None] > 0, back, forth))
            moves = sum_by(here, moves, len(points))
            pulls = points[mesh.head[spokes]] - points[mesh.tail[spokes]]
            moves += 0.05 * sum_by(mesh.tail[spokes], pulls, len(points))
            points[free] += moves[free]
        moved = PolygonMesh(points, mesh.polygons)
        normals, sizes = moved.vertex_normals[free], moved.vertex_sizes[free]
        points[free] = source.surface.target.nearest(points[free], normals, parts[free], sizes)[0]
    return points


def _is_sound(mender: Mender, old: Draft) -> bool:
    mesh = mender.draft.mesh
    has_few_folds = mesh.folded.sum() <= max(FEW_FOLDS * len(mesh.polygons), old.mesh.folded.sum())
    is_new, source, unit = mender.draft.old_faces == -1, mender.source, len(mesh.polygons) ** -0.5
    sags = gaps_to(source.surface.target, mender.draft.under_faces[is_new], mesh.middles[is_new])
    is_near = sags.max(initial=0) < SAG * unit and len(mender.missed(MISS * unit / source.unit)) == 0
    return has_few_folds and is_near and _skew(mesh) < max(SKEW, 1.25 * _skew(old.mesh))


def _skew(mesh: PolygonMesh) -> float:
    return float(np.abs(mesh.corner_angles - np.pi / 2).mean())


def _about_poles(old: Draft, new: Draft) -> list[Finding]:
    before, after = len(old.mesh.poles), len(new.mesh.poles)
    message = f"The layout had to change for this count. It had {before:,} poles, and has {after:,}."
    return [("quads", message, new.mesh.points[:1], False)] * (after != before)
