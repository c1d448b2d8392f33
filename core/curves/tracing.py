"""Walk along a field's arms from face to face, many walkers at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..field.triangle_field import TriangleField
from ..support.arrays import TAU, Bools, Complexes, Floats, Ints, dot, normalized, ordered_keys, ragged, wrap
from ..support.progress import SILENT, Monitor
from ..surface.mesh import TriangleMesh

if TYPE_CHECKING:
    from ..solver.result import Field

# Walkers keep this far, relatively, from vertices and from running exactly along an edge.
MARGIN = 1e-6
# Steps between two looks at which walkers are done.
OVERSHOOT = 4
# From the half-edge at each corner, the offsets of the one before it and of the one after it.
_EXITS = np.array([2, 1, -1, 1, -1, -2])


@dataclass(frozen=True, eq=False)
class Polylines:
    """Curves on a surface, one after another, in the caller's space.

    `points` and `normals` are (n, 3), `faces` (n,) holds the input face under each point, and `sizes` the
    number of points in each curve. Normals lie on the side that the input face looks to.
    """

    points: Floats
    normals: Floats
    faces: Ints
    sizes: Ints


class Walkers(NamedTuple):
    """Places on a mesh, each with a direction: a point and an angle in the frame of a face."""

    faces: Ints
    positions: Complexes
    headings: Floats

    def pick(self, which: Ints | Bools) -> Walkers:
        return Walkers(*(column[which] for column in self))

    def in_space(self, mesh: TriangleMesh) -> Floats:
        return mesh.vertices.take(mesh.tail[3 * self.faces], 0) + mesh.to_space(self.positions, self.faces)


class Steps(NamedTuple):
    """Straight steps, each inside one face. A walker's steps come in order, mixed with those of others.

    `before` and `after` are the distances that the walker has gone at the two ends of the step.
    """

    walkers: Ints
    faces: Ints
    positions: Complexes
    courses: Floats
    before: Floats
    after: Floats

    @classmethod
    def joined(cls, pieces: Sequence[tuple[Any, ...]]) -> Steps:
        empty = (np.zeros(0, kind) for kind in (np.int64, np.int64, complex, float, float, float))
        return cls(*(np.concatenate(column) for column in zip(empty, *pieces, strict=True)))

    def pick(self, which: Ints | Bools) -> Steps:
        return Steps(*(column[which] for column in self))

    def at(self, distances: Floats) -> Walkers:
        """Where each step's walker is after going this far."""
        positions = self.positions + (distances - self.before) * np.exp(1j * self.courses)
        return Walkers(self.faces, positions, self.courses)

    def sampled(self, interval: float) -> tuple[Walkers, Ints, Ints]:
        """The places at each multiple of `interval`, with their walkers and their multiples."""
        first = np.ceil(self.before / interval).astype(np.int64)
        counts = np.ceil(self.after / interval).astype(np.int64) - first
        rows, ranks = ragged(counts)
        multiples = first[rows] + ranks
        return self.pick(rows).at(multiples * interval), self.walkers[rows], multiples

    def clipped(self, limits: Floats) -> Steps:
        """Each walker's steps up to its own limit."""
        kept = self.pick(np.flatnonzero(self.before < limits[self.walkers]))
        return kept._replace(after=np.minimum(kept.after, limits[kept.walkers]))


def corner_positions(mesh: TriangleMesh, faces: Ints) -> Complexes:
    """The corners of `faces`, each in its own frame (n, 3)."""
    sides = mesh.halfedge_vectors[faces]
    return np.cumsum(sides, axis=1) - sides


def nearest_arms(field: TriangleField, faces: Ints, headings: Floats) -> Floats:
    return headings + wrap(field.angles[faces] - field.degree * headings) / field.degree


def turned(field: TriangleField, angle: float) -> TriangleField:
    """The same field, with every arm turned by `angle`."""
    return TriangleField(field.mesh, field.degree, field.angles + field.degree * angle)


def trace(
    field: TriangleField,
    starts: Walkers,
    signs: Floats,
    reach: float | Floats,
    watch: Callable[[Steps, Floats], None] | None = None,
    stride: int = 32,
    monitor: Monitor = SILENT,
) -> tuple[Steps, Floats]:
    """Follow the arm nearest each heading: forwards where `signs` is 1, and backwards where it is -1.

    A walker stops after its `reach`, on a boundary, in a sink, or at the step limit. Every `stride` steps,
    `watch` is shown the new steps and may lower the walkers' limits in place. Returns the steps, which
    may overshoot, and the limits.
    """
    mesh = field.mesh
    limits = np.full(len(signs), reach, float)
    walkers, backwards = np.arange(len(signs)), np.where(signs < 0, np.pi, 0.0)
    headings = nearest_arms(field, starts.faces, starts.headings) + backwards
    exits, shares, gone = _leave(mesh.halfedge_vectors.ravel(), starts.faces, starts.positions, headings)
    unseen = [Steps(walkers, starts.faces, starts.positions, headings, np.zeros(len(signs)), gone)]
    front = _Front(walkers, exits, 1 - shares, headings, backwards, gone)
    step_limit = 1000 + int(40 * limits.max(initial=0) * np.sqrt(len(mesh.faces) / mesh.areas.sum()))
    batches = []
    for _ in range(0, step_limit, stride):
        monitor.check()
        gone_at_first = np.zeros(len(signs))
        gone_at_first[front.walkers] = front.gone
        front, steps = _advance(field, front, limits, stride)
        batches.append(Steps.joined([*unseen, steps]) if unseen else steps)
        unseen = []
        if watch is not None and len(batches[-1].walkers):
            watch(batches[-1], limits)
        headway = front.gone - gone_at_first[front.walkers]
        front = front.pick(headway > 1e-3 * np.sqrt(mesh.areas[front.exits // 3]))
        if len(front.walkers) == 0:
            break
    return Steps.joined(batches), limits


class _Front(NamedTuple):
    """Walkers about to leave their faces by `exits`, at `shares` of the way along the twin half-edges."""

    walkers: Ints
    exits: Ints
    shares: Floats
    headings: Floats
    backwards: Floats
    gone: Floats

    def pick(self, which: Bools) -> _Front:
        return _Front(*(column[which] for column in self))


def _advance(field: TriangleField, front: _Front, limits: Floats, count: int) -> tuple[_Front, Steps]:
    """Cross up to `count` faces, each in the frame of the half-edge by which it is entered.

    The time goes to numpy's calls and not to their arithmetic, so all that can wait is done after the loop.
    """
    mesh, gap = field.mesh, TAU / field.degree
    twin, side_angles, lengths, apexes = mesh.twin, mesh.halfedge_angles, mesh.lengths.ravel(), mesh.apexes
    walkers, exits, shares, headings, backwards, gone = front
    taken = []
    for done in range(count):
        entries = twin[exits]
        if done % OVERSHOOT == 0 or entries.min() < 0:
            going = np.flatnonzero((entries >= 0) & (gone < limits[walkers]))
            walkers, exits, entries, shares, headings, backwards, gone = (
                column[going] for column in (walkers, exits, entries, shares, headings, backwards, gone)
            )
            if len(going) == 0:
                break
        faces, corners = np.divmod(entries, 3)
        entry_angles = side_angles[entries]
        arms = field.angles[faces] / field.degree + backwards
        carried = headings + entry_angles - side_angles[exits] + np.pi
        headings = arms + gap * np.rint((carried - arms) / gap)
        # Where the arms on both sides point at the edge, slide along it.
        slants = wrap(headings - entry_angles - np.pi / 2)
        slants = np.minimum(np.maximum(slants, MARGIN - np.pi / 2), np.pi / 2 - MARGIN)

        sides, apex, rise = lengths[entries], apexes[entries], np.cos(slants)
        along = shares * sides
        clearance = (along - apex.real) * rise - apex.imag * np.sin(slants)
        is_left = clearance > 0
        bases = np.where(is_left, sides - along, along)
        ratios = bases / (bases * rise + np.abs(clearance))
        before, gone = gone, gone + ratios * apex.imag
        taken.append((walkers, entries, shares, slants, before, gone))
        shares = np.abs(np.minimum(np.maximum(ratios * rise, MARGIN), 1 - MARGIN) - is_left)
        exits = entries + _EXITS[corners + corners + is_left]
    return _Front(walkers, exits, shares, headings, backwards, gone), _in_face_frames(mesh, taken)


def _in_face_frames(mesh: TriangleMesh, taken: list[tuple[Any, ...]]) -> Steps:
    if not taken:
        return Steps.joined([])
    walkers, entries, shares, slants, before, after = map(np.concatenate, zip(*taken, strict=True))
    sides, (faces, corners) = mesh.halfedge_vectors.ravel(), np.divmod(entries, 3)
    positions = (shares - (corners == 2)) * sides[entries] + (corners == 1) * sides[3 * faces]
    return Steps(walkers, faces, positions, slants + mesh.halfedge_angles[entries] + np.pi / 2, before, after)


def _leave(
    sides: Complexes, faces: Ints, positions: Complexes, courses: Floats
) -> tuple[Ints, Floats, Floats]:
    """The half-edge by which each ray leaves its face, the share of the way along it, and the distance."""
    first = 3 * faces
    unturn = np.exp(-1j * courses)
    # Seen from the walker, the ray is the positive real axis. It leaves by the side that crosses upwards.
    corners = np.empty((4, len(faces)), complex)
    corners[0] = corners[3] = -positions * unturn
    corners[1] = corners[0] + sides[first] * unturn
    corners[2] = corners[0] - sides[first + 2] * unturn
    heights = corners.imag
    exits = np.minimum(-heights[:3], heights[1:]).argmax(axis=0)
    flat = ordered_keys(exits, np.arange(len(faces)), len(faces))
    tails, heads = corners.take(flat), corners.take(flat + len(faces))
    shares = -tails.imag / np.maximum(heads.imag - tails.imag, 1e-30)
    shares = np.minimum(np.maximum(shares, MARGIN), 1 - MARGIN)
    return first + exits, shares, np.maximum(tails.real + shares * (heads.real - tails.real), 0)


def to_polylines(field: Field, steps: Steps, curves: Ints, signs: Floats, detail: float) -> Polylines:
    """Join steps into curves. Each walker adds to one of `curves`, at its end or (sign -1) at its start.

    Points closer than `detail` are left out where the curve is nearly straight.
    """
    mesh, surface = field.triangles.mesh, field.surface
    steps = steps.pick(np.flatnonzero(steps.after > steps.before))
    if len(steps.walkers) == 0:
        return Polylines(np.zeros((0, 3)), np.zeros((0, 3)), np.zeros(0, np.int64), np.zeros(0, np.int64))
    sign, curve = signs[steps.walkers], curves[steps.walkers]
    order = np.lexsort((sign * steps.after, curve))
    steps, sign, curve = steps.pick(order), sign[order], curve[order]
    tangents = mesh.to_space(sign * np.exp(1j * steps.courses), steps.faces)
    bends = np.sqrt(np.maximum(2 - 2 * dot(tangents[1:], tangents[:-1]), 0))
    effort = np.cumsum((steps.after - steps.before)[:-1] / detail + 8 * bends).astype(np.int64)
    opens = np.diff(curve, prepend=-1) != 0
    closes = np.roll(opens, -1)
    # Every step that is kept gives its start, and the last of a curve gives its end too.
    kept = opens | (np.diff(effort, prepend=[0, 0]) > 0)
    rows, is_end = np.nonzero(np.stack([kept, closes], axis=1))
    picked = steps.pick(rows)
    places = picked.at(np.where((sign[rows] > 0) == is_end, picked.after, picked.before))
    beside = steps.faces[np.where(opens[rows] | (is_end > 0), rows, rows - 1)]
    normals = normalized(1.001 * mesh.normals[picked.faces] + mesh.normals[beside])
    normals[surface.flipped[picked.faces]] *= -1
    sizes = np.unique(curve[rows], return_counts=True)[1]
    points = surface.to_world(places.in_space(mesh))
    return Polylines(points, normals, surface.source_face[picked.faces], sizes)
