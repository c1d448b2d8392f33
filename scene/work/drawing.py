"""The lines that the overlay draws for a field. They are made in a background thread."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.curves.integral import DEFAULT_SPACING, integral_curves
from ...core.curves.separatrices import separatrices
from ...core.curves.tracing import Polylines, Walkers, corner_positions, to_polylines, trace
from ...core.solver.result import Field
from ...core.support.arrays import TAU, Bools, Floats, Ints, argmin_by, dot, norm, ragged
from ...core.support.progress import Monitor
from ..data.mesh.shape import Shape

# A line is traced again in a preview where the field has turned by more than this.
STALE_ANGLE = np.radians(5)
# Lengths, in spacings between lines.
CROSS_ARM, STREAK_ARM, LONGEST_PATCH = 0.36, 0.9, 12

NO_LINES = np.zeros((0, 2, 3), np.float32)


class Look(NamedTuple):
    """What decides which lines there are. While `is_hurried`, they are patched and never laid afresh."""

    style: str
    density: float
    separatrices: bool
    is_hurried: bool = False


@dataclass(frozen=True, eq=False)
class Drawing:
    """Segments (n, 2, 3) in the object's space, and the last evenly spaced curves with their field."""

    look: Look
    lines: Floats
    separatrices: Floats
    layout: tuple[Polylines, Field] | None = None

    def serves(self, look: Look) -> bool:
        return self.look in (look, look._replace(is_hurried=False))

    def usual_curves(self, field: Field) -> Polylines | None:
        """This field's curves at the default spacing, if they are what is drawn."""
        is_usual = self.look.density == 1 and not self.look.is_hurried
        return self.layout[0] if is_usual and self.layout and self.layout[1] is field else None


def full_drawing(
    shape: Shape, field: Field, look: Look, monitor: Monitor, usual: Polylines | None = None
) -> Drawing:
    """`usual` are the field's curves at the default spacing, if they have been traced already."""
    borders = _segments(shape, separatrices(field, monitor=monitor)) if look.separatrices else NO_LINES
    if look.style != "LINES":
        return Drawing(look, quick_drawing(shape, field, look, None).lines, borders)
    if usual is None or look.density != 1:
        usual = integral_curves(field, _spacing(field, look), monitor)
    return Drawing(look, _segments(shape, usual), borders, (usual, field))


def quick_drawing(shape: Shape, field: Field, look: Look, earlier: Drawing | None) -> Drawing:
    """Keep the lines of an earlier drawing of this shape where they still fit, and bend them elsewhere."""
    spacing, layout = _spacing(field, look), earlier.layout if earlier else None
    look = look._replace(is_hurried=True)
    if look.style == "NONE":
        return Drawing(look, NO_LINES, NO_LINES)
    if look.style == "CROSSES" or layout is None or layout[1].degree != field.degree:
        arm = CROSS_ARM if look.style == "CROSSES" else STREAK_ARM
        return Drawing(look, _segments(shape, _crosses(field, spacing, arm * spacing)), NO_LINES)
    curves, before = layout
    starts = _segment_starts(curves)
    faces = curves.faces[starts]
    angles = np.arccos(np.clip(dot(field.face_directions[faces], before.face_directions[faces]), -1, 1))
    stale = np.cos(field.degree * angles) < np.cos(min(field.degree * STALE_ANGLE, 1.0))
    patch = _retraced(field, curves, starts[stale], LONGEST_PATCH * spacing)
    lines = np.concatenate([_segments(shape, curves, ~stale), _segments(shape, patch)])
    return Drawing(look, lines, NO_LINES, layout)


def _spacing(field: Field, look: Look) -> float:
    return DEFAULT_SPACING * max(1.0, field.degree / 4) ** 0.5 / look.density


def _segment_starts(curves: Polylines) -> Ints:
    return np.delete(np.arange(len(curves.points)), np.cumsum(curves.sizes) - 1)


def _segments(shape: Shape, curves: Polylines, which: Bools | slice = slice(None)) -> Floats:
    return shape.local(curves.points).astype(np.float32)[_segment_starts(curves)[which, None] + [0, 1]]


def _walk(field: Field, starts: Walkers, lengths: Floats) -> Polylines:
    reach, signs = lengths.max(initial=0), np.ones(len(lengths))
    steps, limits = trace(field.triangles, starts, signs, reach)
    steps = steps.clipped(np.minimum(limits, lengths))
    return to_polylines(field, steps, np.arange(len(lengths)), signs, DEFAULT_SPACING / 2)


def _retraced(field: Field, curves: Polylines, stale: Ints, longest: float) -> Polylines:
    """Each run of these segments, traced along the new field from where it begins and for as far."""
    points = field.surface.to_unit(curves.points)
    along = points[stale + 1] - points[stale]
    lengths = norm(along)
    opens = np.diff(stale, prepend=-2) > 1
    gone = np.cumsum(lengths) - lengths
    gone -= gone[opens][np.cumsum(opens) - 1]
    opens |= np.diff(gone // longest, prepend=0) > 0
    starts = _placed(field, curves.faces[stale[opens]], points[stale[opens]], along[opens])
    return _walk(field, starts, np.bincount(np.cumsum(opens) - 1, lengths))


def _placed(field: Field, polygons: Ints, points: Floats, headings: Floats) -> Walkers:
    """Walkers at points of these polygons, each in the triangle that holds it best."""
    mesh, source = field.triangles.mesh, field.surface.source_face
    candidates = np.flatnonzero(np.isin(source, polygons, kind="table"))
    candidates = candidates[np.argsort(source[candidates])]
    first, last = (np.searchsorted(source[candidates], polygons, side) for side in ("left", "right"))
    rows, ranks = ragged(last - first)
    faces = candidates[first[rows] + ranks]
    corners = corner_positions(mesh, faces)
    rays = corners - mesh.to_tangent(points[rows] - mesh.vertices[mesh.faces[faces, 0]], faces)[:, None]
    shares = (np.conj(rays[:, [1, 2, 0]]) * rays[:, [2, 0, 1]]).imag / (2 * mesh.areas[faces, None])
    best = argmin_by(rows, -shares.min(axis=1), len(polygons))
    shares = np.maximum(shares[best], 1e-4)
    positions = (shares * corners[best]).sum(axis=1) / shares.sum(axis=1)
    return Walkers(faces[best], positions, np.angle(mesh.to_tangent(headings, faces[best])))


def _crosses(field: Field, gap: float, arm: float) -> Polylines:
    """A short curve along each arm, from points that are the same for every field of a mesh."""
    triangles, degree = field.triangles, field.degree
    mesh, random = triangles.mesh, np.random.default_rng(0)
    count = int(10 / gap**2) + 1
    areas = np.cumsum(mesh.areas)
    faces = np.searchsorted(areas, (np.arange(count) + 0.5) * areas[-1] / count)
    positions = (random.dirichlet(np.ones(3), count) * corner_positions(mesh, faces)).sum(axis=1)
    places = Walkers(faces, positions, triangles.angles[faces] / degree)
    places = places.pick(_spread(places.in_space(mesh) / gap, mesh.normals[faces]))
    walkers = np.arange(degree * len(places.faces))
    starts = places.pick(walkers // degree)
    starts = starts._replace(headings=starts.headings + TAU * walkers / degree)
    return _walk(field, starts, np.full(len(walkers), arm))


def _spread(points: Floats, normals: Floats) -> Ints:
    """The point nearest the middle of each square of a unit grid, seen along the nearest axis."""
    cells = np.floor(points)
    facing = np.abs(normals).argmax(axis=1)
    offsets = points - cells - 0.5
    offsets[np.arange(len(points)), facing] = 0
    distances = dot(offsets, offsets)
    order = np.argsort(distances)
    order = order[distances[order] < 0.3**2]
    keys = (cells[order] - cells.min(axis=0)).astype(np.int64)
    return order[np.unique(keys @ [1, 2**20, 2**40], return_index=True)[1]]
