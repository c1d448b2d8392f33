"""Measure the finished quads, and say where they depart from the field and from what was asked."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.guides import read_guides
from ..field.rules.strokes import Stroke
from ..support.arrays import Bools, Floats, dot, norm
from ..support.errors import Notice
from ..surface.detail.nearest import Target
from ..surface.planes import Plane
from .aside.debris import Debris
from .mesh.loops import edge_loops, shortfall
from .mesh.polygon_mesh import PolygonMesh
from .mesh.quads import Quads, quad_normals, soundness
from .mesh.review import MAX_SAMPLES, distances_to
from .result import Sources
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
# In quads: how far from the result a masked place is lost.
LOST_SHAPE = 1.0
MASK_ADVICE = " Erase the mask there, or ask for more quads."

# A notice's kind, its words, its places (n, 3), and whether it is a warning.
Finding = tuple[str, str, Floats, bool]


def notices_of(
    field: Field,
    sheet: Sheet,
    sources: Sources,
    debris: Debris,
    planes: tuple[Plane, ...],
    strokes: list[Stroke],
    target: int,
) -> list[Notice]:
    """`sheet` is the input as it was remeshed, and `planes` are those that the quads were mirrored in."""
    surface, count, notices = field.surface, len(sources.quads.faces), []
    if abs(count - target) > COUNT_TOLERANCE * target:
        reason = "the mesh's poles, holes and features need more" if count > target else "no grid is nearer"
        message = f"Made {count:,} quads in place of {target:,}: {reason}. Try a higher count."
        notices.append(Notice("quads", message))
    for plane in sorted(set(field.constraints.mirrors) - set(planes)) if field.settings.axes else ():
        message = f"The two sides of the mesh differ in {'XYZ'[plane.axis]}, so the quads are not mirrored."
        notices.append(Notice("symmetry", message + " Symmetrize the mesh, or turn Symmetry off."))
    findings = [
        *_poles(field, sheet, sources),
        *_lost_under_mask(sheet, sources.quads, target**-0.5),
        *_guides(field, sources.quads, strokes, target**-0.5),
        *_faults(sources),
        *_lost_creases(sheet, sources.quads),
        *_debris(field, debris),
    ]
    if findings := [finding for finding in findings if len(finding[2])]:
        tree = cKDTree(surface.mesh.vertices, balanced_tree=False, compact_nodes=False)
        for kind, message, places, is_warning in findings:
            notices.append(Notice(kind, message, surface.to_input(tree.query(places)[1]), is_warning))
    return notices


def _poles(field: Field, sheet: Sheet, sources: Sources) -> Iterator[Finding]:
    quads, mesh = sources.quads, field.surface.mesh
    on_body = np.isin(quads.data.part[quads.poles], sheet.data.part)
    poles, corners = quads.points[quads.poles], mesh.faces[sources.under_vertices[quads.poles]]
    nearest = norm(mesh.vertices[corners] - poles[:, None]).argmin(1)
    masked = field.constraints.forbidden[corners[np.arange(len(poles)), nearest]]
    message = f"Poles inside the mask: {masked.sum():,}. The shape needs them at this count."
    yield "mask", message + MASK_ADVICE, poles[masked], True

    poles, valences, singular = poles[on_body], quads.valences[quads.poles][on_body], sheet.poles
    kept, inherited = _match(
        np.c_[sheet.mesh.vertices[singular], 100 * sheet.valences[singular]],
        np.c_[poles, 100 * valences],
        sheet.data.size[singular],
        quads.data.size[quads.poles][on_body],
    )
    message = f"Poles added to fit the quads: {(~inherited).sum():,}. Merged or moved: {(~kept).sum():,}."
    yield "quads", message, np.r_[poles[~inherited], sheet.mesh.vertices[singular[~kept]]], False


def _lost_under_mask(sheet: Sheet, quads: Quads, unit: float) -> Iterator[Finding]:
    points = sheet.mesh.vertices[sheet.data.forbidden]
    if len(points):
        points, limit = points[:: 1 + len(points) // MAX_SAMPLES], LOST_SHAPE * unit
        lost = distances_to(quads, points, limit) > limit
        yield "quads", "The quads miss part of the shape under the mask." + MASK_ADVICE, points[lost], True


def _guides(field: Field, quads: Quads, strokes: list[Stroke], unit: float) -> Iterator[Finding]:
    exact = [
        (number, guide) for number, guide in enumerate(read_guides(field.settings.guides)) if guide.exact
    ]
    if not exact:
        return
    mesh = PolygonMesh.of(quads.points, quads.faces)
    loops = edge_loops(mesh)
    for number, guide in exact:
        drawn = field.surface.to_unit(np.asarray(guide.points))
        # A guide that repeats another has no stroke of its own.
        own = [stroke for stroke in strokes if stroke.number == number]
        if not own and not any(len(stroke.near(drawn, unit)[0]) == len(drawn) for stroke in strokes):
            yield "guides", f"Guide {number} does not run along the surface, and is ignored.", drawn, True
        for stroke in own:
            if lack := shortfall(mesh, loops, stroke, unit):
                advice = "Give it room from the mask, pins and other guides, or ask for more quads."
                yield "guides", f"Guide {number} {lack}. {advice}", stroke.points, True
                break


def _faults(sources: Sources) -> Iterator[Finding]:
    quads, normals = sources.quads, sources.surface.mesh.normals
    corners, facing = quads.points[quads.faces], quad_normals(quads.points, quads.faces)
    middles, none, advice = corners.mean(1), np.zeros(len(corners)), " Ask for more quads."
    folded = soundness(corners, facing) <= 0
    message, many = f"Quads that are folded or not convex: {folded.sum():,}.", folded.mean() > MANY_FOLDED
    yield "quads", message + advice * bool(many), middles[folded], bool(many)
    parts = quads.data.part[quads.faces[:, 0]]
    sunken = dot(normals[sources.target.nearest(middles, facing, parts, none)[1]], facing) < 0
    if sunken.mean() > MANY_SUNKEN:
        yield (
            "quads",
            "Some walls are too thin for quads of this size, and may cross." + advice,
            middles[sunken],
            True,
        )
    message = f"Quads patched in where no grid would fit: {quads.patched.sum():,}."
    many = quads.patched.mean() > MANY_PATCHED
    yield "quads", message + advice * bool(many), middles[quads.patched], bool(many)


def _lost_creases(sheet: Sheet, quads: Quads) -> Iterator[Finding]:
    mesh = sheet.mesh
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
        yield "quads", message + " Ask for more quads." * marked, middles[lost], marked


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
