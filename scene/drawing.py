"""The lines that the overlay draws for a field. They are made in a background thread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.arrays import TAU, Bools, Floats, Ints, dot
from ..core.field.curves import DEFAULT_SPACING, integral_curves
from ..core.field.separatrices import separatrices
from ..core.field.tracing import Polylines, Walkers, corner_positions, to_polylines, trace
from ..core.progress import Monitor
from ..core.result import Field
from .shape import Shape

# A line is redrawn in a preview where the field has turned by more than this.
STALE_ANGLE = np.radians(6)
# Lengths, in spacings between lines.
CROSS_ARM, CROSS_GAP = 0.36, 1.0
STREAK_ARM, STREAK_GAP = 1.1, 1.8


class Look(NamedTuple):
    """The display settings that decide which lines there are."""

    style: str
    density: float
    separatrices: bool


class Segments(NamedTuple):
    """Pairs of `ends` (n, 2, 3) in the object's space, and the face under each."""

    ends: Floats
    faces: Ints

    @classmethod
    def of(cls, shape: Shape, curves: Polylines) -> Segments:
        starts = np.delete(np.arange(len(curves.points)), np.cumsum(curves.sizes) - 1)
        points = shape.local(curves.points).astype(np.float32)
        return cls(points[starts[:, None] + [0, 1]], curves.faces[starts])


NO_SEGMENTS = Segments(np.zeros((0, 2, 3), np.float32), np.zeros(0, int))


@dataclass(frozen=True, eq=False)
class Drawing:
    """`lines` are drawn. `layout` holds the last evenly spaced curves, and `laid_on` their field."""

    look: Look
    lines: Floats
    separatrices: Floats
    layout: Segments = NO_SEGMENTS
    laid_on: Field | None = None


def full_drawing(
    shape: Shape, field: Field, look: Look, monitor: Monitor, usual: Polylines | None = None
) -> Drawing:
    """`usual` are the field's curves at the default spacing, if they have been traced already."""
    borders = Segments.of(shape, separatrices(field, monitor=monitor)) if look.separatrices else NO_SEGMENTS
    if look.style != "LINES":
        return Drawing(look, quick_drawing(shape, field, look, None).lines, borders.ends)
    if usual is None or look.density != 1:
        usual = integral_curves(field, _spacing(field, look), monitor)
    layout = Segments.of(shape, usual)
    return Drawing(look, layout.ends, borders.ends, layout, field)


def quick_drawing(shape: Shape, field: Field, look: Look, earlier: Drawing | None) -> Drawing:
    """Keep the lines of an earlier drawing of this shape where they still fit, with streaks elsewhere."""
    spacing, changed = _spacing(field, look), np.ones(len(shape.polygons), bool)
    if look.style == "NONE":
        return Drawing(look, NO_SEGMENTS.ends, NO_SEGMENTS.ends)
    if look.style == "CROSSES":
        crosses = _streaks(field, changed, CROSS_GAP * spacing, CROSS_ARM * spacing)
        return Drawing(look, Segments.of(shape, crosses).ends, NO_SEGMENTS.ends)
    layout, laid_on = (earlier.layout, earlier.laid_on) if earlier else (NO_SEGMENTS, None)
    if laid_on is not None and laid_on.degree == field.degree:
        angles = np.arccos(np.clip(dot(field.face_directions, laid_on.face_directions), -1, 1))
        changed = np.cos(field.degree * angles) < np.cos(min(field.degree * STALE_ANGLE, 1.0))
    streaks = Segments.of(shape, _streaks(field, changed, STREAK_GAP * spacing, STREAK_ARM * spacing))
    lines = np.concatenate([layout.ends[~changed[layout.faces]], streaks.ends[changed[streaks.faces]]])
    return Drawing(look, lines, NO_SEGMENTS.ends, layout, laid_on)


def _spacing(field: Field, look: Look) -> float:
    return DEFAULT_SPACING * max(1.0, field.degree / 4) ** 0.5 / look.density


def _streaks(field: Field, wanted: Bools, gap: float, length: float) -> Polylines:
    """A short curve along each arm, from points that are the same for every field of a mesh."""
    triangles, degree = field.triangles, field.degree
    mesh, random = triangles.mesh, np.random.default_rng(0)
    count = int(6 / gap**2) + 1
    areas = np.cumsum(mesh.areas)
    faces = np.searchsorted(areas, (np.arange(count) + 0.5) * areas[-1] / count)
    positions = (random.dirichlet(np.ones(3), count) * corner_positions(mesh, faces)).sum(axis=1)
    places = Walkers(faces, positions, triangles.angles[faces] / degree)
    places = places.pick(_spread(places.in_space(mesh) / gap, mesh.normals[faces]))
    places = places.pick(wanted[field.surface.source_face[places.faces]])
    walkers = np.arange(degree * len(places.faces))
    starts = places.pick(walkers // degree)
    starts = starts._replace(headings=starts.headings + TAU * walkers / degree)
    signs = np.ones(len(walkers))
    steps, limits = trace(triangles, starts, signs, length)
    return to_polylines(field, steps.clipped(limits), walkers, signs, length / 2)


def _spread(points: Floats, normals: Floats) -> Ints:
    """The point nearest the middle of each square of a unit grid, seen along the nearest axis."""
    cells = np.floor(points)
    facing = np.abs(normals).argmax(axis=1)
    offsets = points - cells - 0.5
    offsets[np.arange(len(points)), facing] = 0
    distances = dot(offsets, offsets)
    order = np.argsort(distances)
    order = order[distances[order] < 0.35**2]
    keys = (cells[order] - cells.min(axis=0)).astype(int)
    return order[np.unique(keys @ [1, 2**20, 2**40], return_index=True)[1]]
