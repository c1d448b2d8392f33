"""Measure the finished quads, and say where they depart from the field and from what was asked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ..retouching.draft import Draft, gaps_to
from ..retouching.findings import Finding, as_notices, broken_controls
from ..retouching.judging import UNSOUND
from ..retouching.mending import Mender
from ..retouching.source import Source
from ..support.arrays import Bools, Floats, dot, norm
from ..support.errors import Notice
from ..surface.detail.nearest import Target
from .aside.debris import Debris
from .sheet.sheet import Sheet

if TYPE_CHECKING:
    from ..solver.result import Field

COUNT_TOLERANCE = 0.2
# From these shares of the quads, a fault is a warning. Below, it is information.
MANY_FOLDED, MANY_SUNKEN, MANY_PATCHED = 0.002, 0.02, 0.05
# Clean Up is offered from this many specks and pinholes.
MUCH_DEBRIS = 5
# In quads: how far from every edge a crease is lost, and how far a pole may be from its singularity.
LOST_CREASE, SAME_POLE = 0.25, 1.5
MORE_QUADS = " Ask for more quads."


def notices_of(field: Field, mender: Mender, whole: Draft) -> list[Notice]:
    """`whole` is the mender's draft as it was before the guides' holes were opened."""
    source, draft, notices = mender.source, mender.draft, []
    count, target = len(whole.locked), source.settings.target_faces
    if abs(count - target) > COUNT_TOLERANCE * target:
        reason = "the mesh's poles, holes and features need more" if count > target else "no grid is nearer"
        message = f"Made {count:,} quads in place of {target:,}: {reason}. Try a higher count."
        notices.append(Notice("quads", message))
    for plane in field.constraints.mirrors if field.settings.axes else ():
        if not any(plane is own for own in source.planes):
            message = (
                f"The two sides of the mesh differ in {'XYZ'[plane.axis]}, so the quads are not mirrored."
            )
            notices.append(Notice("symmetry", message + " Symmetrize the mesh, or turn Symmetry off."))
    if field.constraints.mirrors and not source.planes and not field.settings.axes:
        message = "The two sides differ too much, so the flow is mirrored but the quads are not."
        notices.append(Notice("symmetry", message, is_warning=False))
    findings = [
        *_topology(source, whole),
        *broken_controls(mender),
        *_changed_poles(source.stock.sheet, whole),
        *_lost_shape(mender),
        *_faults(source, draft),
        *_lost_creases(source.stock.sheet, whole),
        *_debris(field, source.stock.debris),
    ]
    return notices + as_notices(source.surface, findings)


def _topology(source: Source, draft: Draft) -> Iterator[Finding]:
    """Each part's Euler number, which any lost or added hole or handle would change."""
    sheet, mesh, count = source.stock.sheet, draft.mesh, source.surface.mesh.parts.max() + 1
    wanted = np.bincount(sheet.data.part, 1 - sheet.mesh.on_boundary / 2 - sheet.mesh.valences / 6, count)
    wanted -= np.bincount(source.stock.debris.parts, minlength=count) * (not source.settings.cleanup)
    made = np.bincount(draft.parts, 1 - mesh.on_boundary / 2 - mesh.valences / 4, count)
    wrong = source.stock.parts[np.abs(made - wanted)[source.stock.parts] > 0.1]
    message = "The quads have other holes or handles than the mesh. Try another count, or turn Symmetry off."
    yield "quads", message, mesh.points[np.isin(draft.parts, wrong)][:1], True


def _changed_poles(sheet: Sheet, draft: Draft) -> Iterator[Finding]:
    mesh, singular = draft.mesh, sheet.poles
    poles = mesh.poles[np.isin(draft.parts[mesh.poles], sheet.data.part)]
    kept, inherited = _match(
        np.c_[sheet.mesh.vertices[singular], 100 * sheet.valences[singular]],
        np.c_[mesh.points[poles], 100 * mesh.valences[poles]],
        sheet.data.size[singular],
        mesh.vertex_sizes[poles],
    )
    message = f"Poles added to fit the quads: {(~inherited).sum():,}. Merged or moved: {(~kept).sum():,}."
    yield "quads", message, np.r_[mesh.points[poles[~inherited]], sheet.mesh.vertices[singular[~kept]]], False


def _lost_shape(mender: Mender) -> Iterator[Finding]:
    """Where the source lies far from the quads, or they from it."""
    source, draft, missed = mender.source, mender.draft, mender.missed(UNSOUND)
    gaps = gaps_to(source.surface.target, draft.under_vertices, draft.mesh.points)
    places = np.r_[missed, draft.mesh.points[gaps > UNSOUND * source.unit]]
    if len(places) == 0:
        return
    gaps, nearest = cKDTree(source.surface.mesh.vertices, balanced_tree=False).query(places)
    # A notice names vertices, so the middles of faces count only where no vertex is missed.
    is_named = (gaps == 0) | (np.arange(len(places)) >= len(missed)) | (gaps > 0).all()
    places, is_masked = places[is_named], source.constraints.forbidden[nearest[is_named]]
    message = "The quads miss part of the shape under the mask. Erase the mask there, or ask for more quads."
    yield "quads", message, places[is_masked], True
    if source.settings.axes and source.planes:
        message = "The two sides of the mesh differ here, and the quads follow only one. Turn Symmetry off."
        yield "symmetry", message, places[~is_masked], True
    else:
        yield "quads", "The quads miss part of the shape." + MORE_QUADS, places[~is_masked], True


def _faults(source: Source, draft: Draft) -> Iterator[Finding]:
    mesh, none = draft.mesh, np.zeros(len(draft.locked))
    many = bool(mesh.folded.mean() > MANY_FOLDED)
    message = f"Quads that are folded or not convex: {mesh.folded.sum():,}."
    yield "quads", message + MORE_QUADS * many, mesh.middles[mesh.folded], many
    under = source.surface.target.nearest(mesh.middles, mesh.normals, draft.face_parts, none)[1]
    sunken = dot(source.surface.mesh.normals[under], mesh.normals) < 0
    if sunken.mean() > MANY_SUNKEN:
        message = "Some walls are too thin for quads of this size, and may cross."
        yield "quads", message + MORE_QUADS, mesh.middles[sunken], True
    many = bool(draft.patched.mean() > MANY_PATCHED)
    message = f"Quads patched in where no grid would fit: {draft.patched.sum():,}."
    yield "quads", message + MORE_QUADS * many, mesh.middles[draft.patched], many


def _lost_creases(sheet: Sheet, draft: Draft) -> Iterator[Finding]:
    mesh, quads = sheet.mesh, draft.mesh
    edges = mesh.inner[sheet.features[mesh.inner]]
    if len(edges):
        ends, sizes = np.c_[mesh.tail[edges], mesh.head[edges]], sheet.data.size[mesh.tail[edges]]
        middles, none = mesh.vertices[ends].mean(1), np.zeros(len(edges))
        segments = quads.points[
            np.c_[quads.tail, quads.head, quads.head][quads.partner < np.arange(len(quads.tail))]
        ]
        target = Target(segments, segments[:, 0], np.zeros(len(segments), np.int64), sizes.mean() / 2)
        lost = norm(target.nearest(middles, middles, none, none)[0] - middles) > LOST_CREASE * sizes
        marked = bool((lost & sheet.data.marked[ends].all(1)).any())
        message = "Some creases are too short or too crowded to get edges of their own."
        yield "quads", message + MORE_QUADS * marked, middles[lost], marked


def _debris(field: Field, debris: Debris) -> Iterator[Finding]:
    places = field.surface.mesh.vertices[np.r_[debris.pinholes, debris.specks]]
    holes, specks = len(debris.pinholes), len(debris.specks)
    if field.settings.cleanup:
        yield (
            "repair",
            f"Holes that Clean Up filled: {holes:,}. Specks that it dropped: {specks:,}.",
            places,
            False,
        )
    elif len(places) >= MUCH_DEBRIS:
        message = f"Pinholes: {holes:,}. Specks: {specks:,}. Turn on Clean Up to fill and drop them."
        yield "cleanup", message, places, True


def _match(first: Floats, second: Floats, first_sizes: Floats, second_sizes: Floats) -> tuple[Bools, Bools]:
    """Pair points that lie within a quad or so of each other, the closest first. Returns those paired."""
    paired = np.zeros(len(first), bool), np.zeros(len(second), bool)
    if len(first) and len(second):
        gaps, others = (a.reshape(len(first), -1) for a in cKDTree(second).query(first, min(6, len(second))))
        for own, rank in zip(*np.unravel_index(np.argsort(gaps, None), gaps.shape), strict=True):
            other = others[own, rank]
            close = gaps[own, rank] < SAME_POLE * max(first_sizes[own], second_sizes[other])
            if close and not (paired[0][own] or paired[1][other]):
                paired[0][own] = paired[1][other] = True
    return paired
