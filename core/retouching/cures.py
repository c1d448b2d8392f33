"""The ways to mend one broken control, from the least change to the greatest."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.strokes import Stroke
from ..quads.mesh.loops import edge_loops
from ..support.arrays import Bools, Floats, Ints, dot, norm, normalized
from ..support.progress import Monitor
from .draft import NoCure
from .filling import Hole, Region
from .judging import Judge, Verdict
from .mirroring import Half
from .promises import Breaches
from .regions import around, tidied
from .sliding import Slide
from .source import Source

# A cure is made and judged when it is called. It may raise NoCure.
Cure = Callable[[], Verdict]

# In quads: a slide's region reaches so far, and so much further for each quad that a pole must go.
SLIDE_REACHES = ((3.5, 1.5), (5.0, 2.0))
# In quads: the furthest that a pole slides, and the margins of the regions that are filled again.
LONGEST_SLIDE, MARGINS = 8.0, (2.0, 3.5, 5.0, 8.0)
# The quads that a region gets for each that it had, if it misses the shape.
FINER = 1.5
# In quads: an edge loop that keeps this near to a stroke may slide on to it.
BESIDE = 2.5
# No more fills are tried once those so far add up to both this share of the mesh and this many faces.
EFFORT, LEAST_EFFORT = 0.6, 700
# In quads: a vertex this near to its place on a stroke is there, and an edge may cut this much off a bend.
ON_STROKE, CUT_BEND = 0.1, 0.25
# The ways out of the mask that are tried, and the cosine between them at most.
WAYS, APART = 4, 0.35
# No other way is tried after one whose blemish is below this even before polishing.
GOOD_WAY = 2.0
# No cure takes more than this share of the faces, unless it takes fewer than so many.
LARGEST_SHARE, SMALL_REGION = 0.7, 150


class Cures:
    """For one draft, whose `breaches` are known."""

    def __init__(self, source: Source, half: Half, breaches: Breaches, monitor: Monitor) -> None:
        self.source, self.half, self.breaches, self.monitor = source, half, breaches, monitor
        self.mesh, self.judge = half.draft.mesh, Judge(source, half.draft)
        self.filled_faces = 0

    def for_mask(self, poles: Ints) -> Iterator[Cure]:
        """Slide the poles out, or fill the masked area round them again."""
        mesh, is_clear = self.mesh, self._is_clear
        ways = mesh.steps_from(np.flatnonzero(is_clear), LONGEST_SLIDE)[poles]
        slides = [partial(self._slid_out, poles, least + more * ways.max()) for least, more in SLIDE_REACHES]
        masked = mesh.some(mesh.touching(~is_clear)).steps_from(poles, ways.max() + 1) < np.inf
        if np.isfinite(ways).all():
            yield from slides
        yield from self.fills(np.union1d(poles, np.flatnonzero(masked & ~is_clear)))

    def for_pin(self, seeds: Ints, goal: Floats, index: int) -> Iterator[Cure]:
        """Slide a pole of the right kind on to the pin, or fill the place again."""
        mesh = self.mesh
        steps = mesh.steps_from(seeds, LONGEST_SLIDE)
        poles = np.setdiff1d(mesh.poles[mesh.valences[mesh.poles] == 4 - index], self.breaches.pinned)
        poles = poles[mesh.corners_of(self.half.free)[poles]]
        if len(poles) and np.isfinite(steps[poles].min()):
            yield from self.for_drag(int(poles[steps[poles].argmin()]), goal)
        yield from self.fills(seeds)

    def for_drag(self, vertex: int, goal: Floats) -> Iterator[Cure]:
        mesh = self.mesh
        length = float(norm(goal - mesh.points[vertex]) / mesh.vertex_sizes[vertex])
        for least, more in (*SLIDE_REACHES, (8.0, 3.0)):
            yield partial(self._slid_to, np.array([vertex], np.int64), goal[None], least + more * length)

    def for_guide(self, stroke: Stroke, seeds: Ints) -> Iterator[Cure]:
        """Slide an edge loop that runs beside the stroke on to it, or fill a band round the stroke again."""
        yield from self.slides_to_stroke(stroke, seeds)
        yield from self.fills(seeds, margins=MARGINS[:3])
        yield from self.fills(seeds, variation=1, margins=MARGINS[1:2])

    def slides_to_stroke(self, stroke: Stroke, seeds: Ints) -> Iterator[Cure]:
        """Move the vertices of the nearest edge loop that are off the stroke, or that cut its bends."""
        vertices, goals = self._loop_beside(stroke, seeds)
        lengths = norm(goals - self.mesh.points[vertices]) / self.mesh.vertex_sizes[vertices]
        if (moves := lengths > ON_STROKE).any():
            # A loop that is mostly off the stroke has nothing to slide along, so all of it is dragged.
            moves |= moves.mean() > 0.3
            least, more = SLIDE_REACHES[0]
            yield partial(
                self._slid_to, vertices[moves], goals[moves], least + more * lengths.max() - 1, True
            )

    def for_fault(self, seeds: Ints, misses_shape: bool, is_folded: bool) -> Iterator[Cure]:
        """Lost detail wants smaller quads. A place that is merely patched gets one try."""
        margins = MARGINS[:2] if misses_shape or is_folded else MARGINS[1:2]
        yield from self.fills(seeds, margins=margins, growth=FINER * misses_shape)

    def fills(
        self, seeds: Ints, variation: int = 0, margins: tuple[float, ...] = MARGINS, growth: float = 0.0
    ) -> Iterator[Cure]:
        """With `growth`, a region gets so many times the quads that it had."""
        for margin in margins:
            yield partial(self._filled, seeds, margin, variation, growth)

    def local(self, region: Bools) -> Bools:
        if not region.any():
            raise NoCure("no face there may change")
        if self.half.with_images(region).sum() > max(LARGEST_SHARE * len(region), SMALL_REGION):
            raise NoCure("most of the mesh would have to change")
        return region

    def _filled(self, seeds: Ints, margin: float, variation: int, growth: float) -> Verdict:
        hole = Hole(self.local(tidied(self.half, around(self.half, seeds, margin))))
        if self.filled_faces > max(EFFORT * len(hole.removed), LEAST_EFFORT):
            raise NoCure("no fill of a fair size will do")
        self.filled_faces += self.half.with_images(hole.removed).sum()
        region = Region(self.source, self.half, hole, self.monitor)
        return self.judge(
            region.filled(growth * hole.removed.sum() or region.natural_count, variation, self.monitor)
        )

    def _slide(self, vertices: Ints, reach: float) -> Slide:
        region = self.local(around(self.half, vertices, reach) & (self.mesh.polygons.sizes == 4))
        return Slide(
            self.source, self.half, region, np.setdiff1d(self.breaches.pinned, vertices), self.monitor
        )

    def _slid_to(self, vertices: Ints, goals: Floats, reach: float, moves_corners: bool = False) -> Verdict:
        slide = self._slide(vertices, reach)
        if not all(slide.may_reach(vertex, moves_corners).any() for vertex in vertices):
            raise NoCure("a corner or a lock is in the way")
        goals = slide.placement.laid(np.searchsorted(slide.vertices, vertices), goals, 0 * goals)
        return self.judge(slide.edit(slide.polished(slide.dragged(vertices, goals), vertices, self.monitor)))

    def _loop_beside(self, stroke: Stroke, seeds: Ints) -> tuple[Ints, Floats]:
        """The vertices of the edge loop that keeps nearest to a stroke, if any, and their places on it."""
        mesh, (labels, loose_ends) = self.mesh, edge_loops(self.mesh)
        gaps, samples = stroke.tree.query(mesh.points)
        is_near = gaps < BESIDE * mesh.vertex_sizes
        is_along = (
            is_near if stroke.is_closed else is_near & (samples > 0) & (samples < len(stroke.points) - 1)
        )
        best, least = seeds[:0], np.inf
        for label in np.unique(labels[np.isin(mesh.tail, seeds)]):
            vertices = np.unique(mesh.tail[labels == label])
            if stroke.is_closed and (loose_ends[label] or not is_near[vertices].all()):
                continue
            vertices = vertices[is_along[vertices]]
            if len(vertices) > 1 and stroke.edges in (None, len(vertices) - (not stroke.is_closed)):
                spans = cKDTree(stroke.points[samples[vertices]]).query(stroke.points)[0]
                if spans.max() < 2 * mesh.vertex_sizes[vertices].max() and gaps[vertices].max() < least:
                    best, least = vertices, gaps[vertices].max()
        best = best[np.argsort(samples[best], kind="stable")]
        places, is_own = (
            _at_bends(stroke, samples[best], CUT_BEND * self.source.unit),
            mesh.corners_of(self.half.faces)[best],
        )
        return best[is_own], stroke.points[places[is_own]]

    def _slid_out(self, poles: Ints, reach: float) -> Verdict:
        slide = self._slide(poles, reach)
        exits = {int(pole): own for pole in poles if len(own := self._exits(slide, int(pole)))}
        if not exits:
            raise NoCure("a corner or a lock holds that pole")
        poles = np.array(list(exits), np.int64)
        offsets = [own - self.mesh.points[pole] for pole, own in exits.items()]
        plans = [[0] * len(poles)]
        for way in _spread_ways(offsets[0]):
            plans.append(
                [int((norm(own) * (2.5 - 1.5 * dot(normalized(own), way))).argmin()) for own in offsets]
            )
        tries = []
        for plan in dict.fromkeys(map(tuple, plans)):
            self.monitor.check()
            goals = np.array([own[choice] for own, choice in zip(exits.values(), plan, strict=True)])
            placement = slide.dragged(poles, goals)
            tries.append((self.judge(slide.edit(placement)), placement))
            if tries[-1][0].gain > -GOOD_WAY and len(tries[-1][0].breaches) <= len(self.breaches) - len(
                poles
            ):
                break
        rough, placement = min(tries, key=lambda one: one[0].cost)
        # Polishing keeps a pole out of the mask, but cannot tell one on the mirror plane from a plain vertex.
        held = poles[self.half.copies[poles] > 1]
        fine = self.judge(slide.edit(slide.polished(placement, held, self.monitor)))
        return min(rough, fine, key=lambda verdict: verdict.cost)

    @property
    def _is_clear(self) -> Bools:
        return self._is_unmasked(self.half.draft.under_vertices)

    def _is_unmasked(self, triangles: Ints) -> Bools:
        return ~self.source.constraints.forbidden[self.source.surface.mesh.faces[triangles]].any(1)

    def _exits(self, slide: Slide, pole: int) -> Floats:
        """Points just outside the mask that a pole can slide to, the nearest first."""
        own, is_clear, is_open = slide.own, self._is_clear[slide.vertices], slide.may_reach(pole)
        if not is_open.any():
            return np.zeros((0, 3))
        start = np.searchsorted(slide.vertices, [pole])
        tails, heads = own.graph.nonzero()
        leaves = ~is_clear[tails] & is_clear[heads] & is_open[tails] & is_open[heads]
        tails, heads = np.repeat(tails[leaves], 4), np.repeat(heads[leaves], 4)
        shares = np.tile([0.3, 0.55, 0.8, 1.0], len(tails) // 4)
        wishes = own.points[tails] + shares[:, None] * (own.points[heads] - own.points[tails])
        points, under = self.source.surface.target.nearest(
            wishes, own.vertex_normals[heads], slide.quads.data.part[heads], own.vertex_sizes[heads]
        )
        steps = own.steps_from(start)
        lengths = (1 - shares) * steps[tails] + shares * steps[heads]
        usable = np.flatnonzero(self._is_unmasked(under) & np.isfinite(lengths))
        usable = usable[np.argsort(lengths[usable], kind="stable")]
        return slide.placement.laid(
            np.repeat(start, len(usable)), points[usable], own.vertex_normals[heads[usable]]
        )


def _spread_ways(offsets: Floats) -> list[Floats]:
    """A few directions among these offsets that differ well, from the first on."""
    ways: list[Floats] = []
    for way in normalized(offsets[norm(offsets) < 2 * norm(offsets[0])]):
        if len(ways) < WAYS and all(way @ other < APART for other in ways):
            ways.append(way)
    return ways


def _at_bends(stroke: Stroke, samples: Ints, limit: float) -> Ints:
    """Rising samples of a stroke, with one moved to each bend that a chord cuts by more than `limit`."""
    samples, count, moved = samples.copy(), len(stroke.points), set[int]()
    for first in range(len(samples) - (not stroke.is_closed)):
        second = (first + 1) % len(samples)
        between = (samples[first] + np.arange((samples[second] - samples[first]) % count + 1)) % count
        offsets = stroke.points[between] - stroke.points[between[0]]
        shares = np.clip(offsets @ offsets[-1] / max(offsets[-1] @ offsets[-1], 1e-30), 0, 1)
        sags = norm(offsets - shares[:, None] * offsets[-1])
        if sags.max() > limit:
            end = first if 2 * sags.argmax() < len(between) and first not in moved else second
            samples[end] = between[sags.argmax()]
            moved.add(end)
    return samples
