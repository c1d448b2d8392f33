"""Exact guides as smooth strokes on the surface, with their mirror images and the sizes that they need."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, dot, norm, normalized
from ...surface.detail.grading import graded, quad_count
from ...surface.detail.nearest import Target
from ...surface.detail.sizes import GRADING
from ...surface.mesh import TriangleMesh
from ...surface.planes import Plane
from ...surface.surface import Surface
from .guides import FARTHEST, MAX_SAMPLES, Guide

# In quads of the average size: how far edges may lie from their stroke, and the smallest that it may ask for.
TOLERANCE, SMALLEST = 0.5, 0.15
# A closed stroke gets room for this many edges, unless their number is given.
FEWEST_EDGES = 8
# In quads: the blur that takes out a hand's tremor and a polygon's corners.
BLUR = 0.3
SAMPLES_PER_QUAD = 8
# Strokes run side by side from this cosine between them.
PARALLEL = 0.85
# In quads: the most that the two sides of a stroke may differ, if it is to be made symmetric.
ASKEW = 1.0
# A loop goes round a limb if its normals lean less than this along its axis. On a flat eye they lean by 1.
JOINT_LEAN = 0.4
# Rings round an eye grow outwards, so the stroke gets room for this many edges. Two strokes with rings are
# each other's image if they are nearer than this share of their length.
RINGED_EDGES, SAME_RING = 20, 0.12
# In radians: the most that a stroke with rings should turn from one edge to the next.
SHARPEST_TURN = 0.8


@dataclass(frozen=True, eq=False)
class Stroke:
    """Even samples along guide `number`. If it `is_closed`, the last is followed by the first.

    `sizes` is the largest quad that each sample allows. `rings` and `hole` are the guide's.
    """

    number: int
    points: Floats
    normals: Floats
    is_closed: bool
    edges: int | None
    sizes: Floats
    rings: int = 0
    hole: bool = False

    @cached_property
    def polyline(self) -> Floats:
        return np.r_[self.points, self.points[: int(self.is_closed)]]

    @cached_property
    def length(self) -> float:
        return float(norm(np.diff(self.polyline, axis=0)).sum())

    @cached_property
    def tangents(self) -> Floats:
        if self.is_closed:
            return normalized(np.roll(self.points, -1, 0) - np.roll(self.points, 1, 0))
        return normalized(np.gradient(self.points, axis=0))

    @cached_property
    def outside(self) -> int:
        """Of a closed stroke: 1 if its outside is on its left, -1 on its right, and 0 round a limb."""
        spokes = self.points - self.points.mean(0)
        lean = self.normals.mean(0) @ normalized(np.cross(spokes, np.roll(spokes, -1, 0)).sum(0))
        return 0 if abs(lean) < JOINT_LEAN else -int(np.sign(lean))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.points)

    def near(self, points: Floats, reach: float) -> tuple[Ints, Floats, Ints]:
        """Which points are within `reach`, how far each of those is, and its nearest sample."""
        low, high = self.points.min(0) - reach, self.points.max(0) + reach
        boxed = np.flatnonzero(((points > low) & (points < high)).all(1))
        distances, samples = self.tree.query(points[boxed], distance_upper_bound=reach)
        found = np.isfinite(distances)
        return boxed[found], distances[found], samples[found]


def exact_strokes(
    surface: Surface, target: Target, guides: Sequence[Guide], planes: Sequence[Plane], count: float
) -> list[Stroke]:
    """The exact guides that run along the surface, for a mesh of `count` quads. `target` is the surface."""
    unit, strokes = count**-0.5, []
    for number, guide in enumerate(guides):
        if guide.exact and len(points := surface.to_unit(np.asarray(guide.points, float))) > 1:
            is_closed = len(points) > 3 and bool(norm(points[0] - points[-1]) < 1e-7)
            drawn = Stroke(number, points[: len(points) - is_closed], points, is_closed, guide.edges, points)
            strokes.append(_laid(replace(drawn, rings=guide.rings, hole=guide.hole), target, unit, 0))
    laid = [stroke for stroke in strokes if stroke]
    for plane in planes:
        laid = _mirrored(laid, plane, unit)
    return _spaced([own for stroke in laid if (own := _laid(stroke, target, unit, BLUR))], unit)


def room_for(mesh: TriangleMesh, strokes: Sequence[Stroke]) -> Floats:
    """The largest quad at each vertex that leaves the strokes room."""
    limits = np.full(len(mesh.vertices), 1e3)
    tree = cKDTree(mesh.vertices, balanced_tree=False, compact_nodes=False)
    for stroke in strokes:
        distances, nearest = tree.query(stroke.points, 3)
        beyond = GRADING * np.maximum(distances - stroke.sizes[:, None], 0)
        np.minimum.at(limits, nearest, stroke.sizes[:, None] + beyond)
    return graded(mesh, limits, GRADING)


def with_room(mesh: TriangleMesh, sizes: Floats, strokes: Sequence[Stroke], count: float) -> Floats:
    """Sizes that add up to `count` quads, in the given proportions but where a stroke needs smaller ones."""
    limits = room_for(mesh, strokes)
    for _ in range(6):
        sizes = sizes * np.sqrt(quad_count(mesh, np.minimum(sizes, limits)) / count)
    sizes = np.minimum(sizes, limits)
    return sizes * np.sqrt(quad_count(mesh, sizes) / count)


def _laid(stroke: Stroke, target: Target, unit: float, blur: float) -> Stroke | None:
    """Sampled evenly, blurred by so many quads and put on the surface. None if it is not near that."""
    for is_laid in (False, True):
        if not stroke.length > 1e-6:
            return None
        fewest = RINGED_EDGES if is_laid and stroke.rings and stroke.outside else FEWEST_EDGES
        edges = stroke.edges or (fewest if stroke.is_closed else 1)
        size = max(stroke.length / edges, SMALLEST * unit)
        count = int(np.clip(SAMPLES_PER_QUAD * stroke.length / min(size, unit), 16, MAX_SAMPLES))
        arcs = np.r_[0, np.cumsum(norm(np.diff(stroke.polyline, axis=0)))]
        stations = np.linspace(0, arcs[-1], count, endpoint=not stroke.is_closed)
        points = np.stack([np.interp(stations, arcs, column) for column in stroke.polyline.T], 1)
        points = _blurred(points, stroke.is_closed, blur * SAMPLES_PER_QUAD / np.sqrt(2))
        found, faces = target.nearest(points, points, np.zeros(count, np.int64), np.zeros(count))
        near = norm(found - points) < FARTHEST
        if near.sum() < 2:
            return None
        # What is left of a closed stroke begins where it comes back to the surface.
        kept = np.roll(np.arange(count), -int(near.argmin()) * stroke.is_closed)
        kept, is_closed = kept[near[kept]], stroke.is_closed and bool(near.all())
        normals = normalized(_blurred(target.facing[faces[kept]], is_closed, BLUR * SAMPLES_PER_QUAD))
        sizes = np.full(len(kept), size)
        stroke = replace(stroke, points=found[kept], normals=normals, is_closed=is_closed, sizes=sizes)
    if stroke.rings and stroke.is_closed and not stroke.edges:
        stroke = replace(
            stroke, sizes=np.minimum(stroke.sizes, np.maximum(_turn_sizes(stroke), SMALLEST * unit))
        )
    return stroke if stroke.length > 1e-6 else None


def _turn_sizes(stroke: Stroke) -> Floats:
    """The edges that follow a closed stroke round its tight turns, such as the corners of a mouth."""
    turns = norm(np.roll(stroke.tangents, -1, 0) - np.roll(stroke.tangents, 1, 0)) / 2
    turns = _blurred(turns, True, BLUR * SAMPLES_PER_QUAD)
    return SHARPEST_TURN * stroke.length / len(turns) / (turns + 1e-9)


def _blurred(rows: Floats, is_closed: bool, deviation: float) -> Floats:
    for _ in range(round(2 * deviation**2)):
        blurred = (np.roll(rows, 1, 0) + 2 * rows + np.roll(rows, -1, 0)) / 4
        rows = blurred if is_closed else np.r_[rows[:1], blurred[1:-1], rows[-1:]]
    return rows


def crosses_askew(points: Floats, plane: Plane, unit: float) -> bool:
    """Whether a stroke crosses a plane, and its shorter side lies far from the image of its longer side."""
    shares = np.linspace(0, 1, SAMPLES_PER_QUAD, endpoint=False)[:, None, None]
    points = np.r_[points[-1:], (points[:-1] + shares * np.diff(points, axis=0)).reshape(-1, 3)]
    is_above = plane.heights(points) > 0
    shorter, longer = sorted((points[is_above], points[~is_above]), key=len)
    return len(shorter) > 0 and bool(cKDTree(longer).query(plane.reflect(shorter))[0].max() > ASKEW * unit)


def _mirrored(strokes: list[Stroke], plane: Plane, unit: float) -> list[Stroke]:
    """The strokes on both sides. Where both sides have one, the side of the greater coordinates leads."""
    own: list[Stroke] = []
    folded: list[Stroke] = []
    crossing: list[Stroke] = []
    for stroke in strokes:
        heights = plane.heights(stroke.points)
        if np.abs(heights).max() < TOLERANCE * unit / 2:
            # The plane gets an edge loop in any case.
            crossing.append(replace(stroke, points=plane.projected(stroke.points)))
        elif heights.min() >= 0:
            own.append(stroke)
        elif heights.max() <= 0:
            folded.append(replace(stroke, points=plane.reflect(stroke.points)))
        else:
            crossing.append(_symmetric(stroke, heights > 0, plane))
    own += [stroke for stroke in folded if not any(_is_image(stroke, other, unit) for other in own)]
    return crossing + own + [replace(stroke, points=plane.reflect(stroke.points)) for stroke in own]


def _symmetric(stroke: Stroke, is_above: np.ndarray, plane: Plane) -> Stroke:
    """The longest run of a stroke on one side of the plane, joined to its image."""
    starts = np.flatnonzero(np.diff(is_above)) + 1
    shift = starts[0] * stroke.is_closed
    runs = np.split(np.roll(stroke.points, -shift, 0), starts - shift)
    longest = int(np.argmax([len(run) for run in runs]))
    run = runs[longest] if longest == 0 else runs[longest][::-1]
    is_closed = stroke.is_closed or 0 < longest < len(runs) - 1
    return replace(stroke, points=np.r_[run, plane.reflect(run)[::-1]], is_closed=is_closed)


def _is_image(folded: Stroke, other: Stroke, unit: float) -> bool:
    reach = SAME_RING * other.length / TOLERANCE if folded.rings and other.rings else 0
    return _is_along(folded, other, max(unit, reach))


def _is_along(stroke: Stroke, other: Stroke, unit: float) -> bool:
    return bool(other.tree.query(stroke.points)[0].max() < TOLERANCE * unit)


def _spaced(strokes: list[Stroke], unit: float) -> list[Stroke]:
    """With room for a row of quads between strokes that run side by side. A repeated stroke is left out."""
    kept: list[Stroke] = []
    for stroke in strokes:
        if not any(_is_along(stroke, other, SMALLEST * unit) for other in kept):
            kept.append(stroke)
    spaced = []
    for stroke in kept:
        sizes = stroke.sizes.copy()
        for other in kept:
            if other is not stroke:
                own, gaps, samples = other.near(stroke.points, 2 * unit)
                offsets = normalized(other.points[samples] - stroke.points[own])
                beside = np.abs(dot(stroke.tangents[own], other.tangents[samples])) > PARALLEL
                beside &= np.abs(dot(offsets, stroke.tangents[own])) < 1 - PARALLEL**2
                # Two fingers lie side by side too, but face each other.
                beside &= dot(stroke.normals[own], other.normals[samples]) > 0
                sizes[own[beside]] = np.minimum(sizes[own], np.maximum(gaps, SMALLEST * unit))[beside]
        spaced.append(replace(stroke, sizes=sizes))
    return spaced
