"""Evenly spaced integral curves along every arm of a field.

Curves are laid in rounds. Each round seeds the widest gaps that are left, traces all its seeds together,
and then keeps each curve in turn up to where it runs too close beside another.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..field.triangle_field import TriangleField
from ..support.arrays import TAU, Bools, Floats, Ints, argmin_by, dot, ordered_keys
from ..support.errors import FieldliftError
from ..support.progress import SILENT, Monitor
from .tracing import Polylines, Steps, Walkers, corner_positions, to_polylines, trace, turned

if TYPE_CHECKING:
    from ..solver.result import Field

DEFAULT_SPACING = 0.02
LEAST_SPACING = 0.001

# Lengths in units of the spacing.
INTERVAL = 0.6  # between the marks by which curves see each other
CLOSEST = 0.5  # a curve ends this near another
SEED_ROOM = 0.8  # a curve starts no nearer
SIGHT = 1.3  # wider gaps all count as equally empty
SHORTEST = 2.5
REACH = 26
LINGER = 7  # the longest way inside a box of side 2, even over the rim of a thin sheet

# For each round: the distance between the gaps it picks, and how many seeds it sets on each side of one.
# Seeds in a row, one spacing apart, are what makes the curves even.
ROUNDS = ((80, 20), (24, 8), (10, 3), (6, 0), (3, 0))


def integral_curves(field: Field, spacing: float | None = None, monitor: Monitor = SILENT) -> Polylines:
    """Curves along all arms, about `spacing` apart, as a share of the square root of the surface's area."""
    lines = _line_count(field.triangles.degree)
    if spacing is None:
        spacing = DEFAULT_SPACING * max(1.0, lines / 2) ** 0.5
    if not LEAST_SPACING <= spacing <= 1:
        raise FieldliftError(f"The spacing of curves must be from {LEAST_SPACING} to 1, not {spacing!r}.")
    layout = _Layout(field.triangles, spacing, monitor)
    for number, (apart, rungs) in enumerate(ROUNDS):
        monitor.report(number / len(ROUNDS))
        layout.add_curves(layout.seeds(apart, rungs))
    walkers = np.arange(layout.walker_count)
    return to_polylines(field, Steps.joined(layout.steps), walkers // 2, _signs(walkers), spacing / 2)


def _line_count(degree: int) -> int:
    """Opposite arms share one curve."""
    return degree if degree % 2 else degree // 2


def _signs(walkers: Ints) -> Floats:
    """Curve c is walked forwards by walker 2c, and backwards by walker 2c + 1."""
    return 1.0 - 2 * (walkers % 2)


def _both_ways(seeds: Walkers) -> tuple[Walkers, Floats]:
    walkers = np.arange(2 * len(seeds.faces))
    return seeds.pick(walkers // 2), _signs(walkers)


class _Marks(NamedTuple):
    """Points with directions, in space, ready for a search."""

    faces: Ints
    tangents: Floats
    tree: cKDTree

    @classmethod
    def of(cls, faces: Ints, tangents: Floats, points: Floats) -> _Marks:
        return cls(faces, tangents, cKDTree(points, balanced_tree=False, compact_nodes=False))

    def pick(self, which: Ints) -> _Marks:
        return _Marks.of(self.faces[which], self.tangents[which], self.tree.data[which])

    def plus(self, other: _Marks) -> _Marks:
        columns = zip((*self[:2], self.tree.data), (*other[:2], other.tree.data), strict=True)
        return _Marks.of(*(np.concatenate(column) for column in columns))


class _Layout:
    """The curves laid so far, and probes scattered over the surface that know how far the nearest one is."""

    def __init__(self, field: TriangleField, spacing: float, monitor: Monitor) -> None:
        mesh = field.mesh
        self.field, self.spacing, self.monitor = field, spacing, monitor
        self.lines = _line_count(field.degree)
        self.steps: list[Steps] = []
        self.walker_count = 0
        self.laid = _Marks.of(np.zeros(0, np.int64), np.zeros((0, 3)), np.zeros((0, 3)))
        self.parts = mesh.parts[mesh.faces[:, 0]]
        roots = argmin_by(self.parts, -mesh.areas, self.parts.max() + 1)
        # Layers that touch in space lie at different distances, over the surface, from their part's root.
        self.depths = csgraph.dijkstra(mesh.graph, indices=mesh.faces[roots, 0], min_only=True)
        self.part_gap = np.ptp(mesh.vertices[:, 0]) + 2 * SIGHT * spacing
        self.part_sizes = np.zeros(len(roots))
        np.maximum.at(self.part_sizes, mesh.parts, self.depths)
        self.probes = self._scatter(roots)
        self.room = np.full(len(self.probes.faces), SIGHT * spacing)

    def _scatter(self, roots: Ints) -> Walkers:
        """Probes for each line of arms: one per square of the spacing, and one more on each part."""
        mesh, random = self.field.mesh, np.random.default_rng(0)
        count, areas = int(self.spacing**-2) + 1, np.cumsum(mesh.areas)
        faces = np.searchsorted(areas, (np.arange(count) + 0.5) * areas[-1] / count)
        faces = np.repeat(random.permutation(np.concatenate([faces, roots])), self.lines)
        weights = random.dirichlet(np.ones(3), len(faces))
        headings = (self.field.angles[faces] + TAU * (np.arange(len(faces)) % self.lines)) / self.field.degree
        return Walkers(faces, (weights * corner_positions(mesh, faces)).sum(axis=1), headings)

    def _reach(self, starts: Walkers, spacings: float) -> Floats:
        """Less on a small part, where walkers would go round and round, and each lap meet all the others."""
        return np.minimum(spacings * self.spacing, np.pi * self.part_sizes[self.parts[starts.faces]])

    def _points(self, places: Walkers) -> Floats:
        """In space, with the parts laid side by side so that no search finds one from another."""
        points = places.in_space(self.field.mesh)
        points[:, 0] += self.part_gap * self.parts[places.faces]
        return points

    def _marks(self, places: Walkers) -> _Marks:
        mesh = self.field.mesh
        tangents = mesh.to_space(np.exp(1j * places.headings), places.faces)
        return _Marks.of(places.faces, tangents, self._points(places))

    def _beside(self, these: _Marks, those: _Marks, distance: float) -> tuple[Ints, Ints, Floats]:
        """The pairs that run side by side on one sheet, within `distance` spacings, and their distances."""
        mesh = self.field.mesh
        radius = self.spacing * np.hypot(distance, INTERVAL / 3)
        if these is those:
            first, second = these.tree.query_pairs(radius, output_type="ndarray").T
        else:
            pairs = these.tree.sparse_distance_matrix(those.tree, radius, output_type="ndarray")
            first, second = pairs["i"], pairs["j"]
        cosines = dot(these.tangents.take(first, 0), those.tangents.take(second, 0))
        parallel = np.flatnonzero(np.abs(cosines) >= np.cos(np.pi / 2 / self.lines))
        first, second = first[parallel], second[parallel]
        here, there = these.faces[first], those.faces[second]
        slack = 3 * radius + 2 * (mesh.lengths.take(here, 0) + mesh.lengths.take(there, 0)) @ np.ones(3)
        one_sheet = (dot(mesh.normals.take(here, 0), mesh.normals.take(there, 0)) > -0.3) & (
            np.abs(self.depths[mesh.tail[3 * here]] - self.depths[mesh.tail[3 * there]]) < slack
        )
        first, second = first[one_sheet], second[one_sheet]
        offsets = these.tree.data.take(first, 0) - those.tree.data.take(second, 0)
        along = np.minimum(np.abs(dot(offsets, those.tangents.take(second, 0))), self.spacing * INTERVAL / 2)
        return first, second, np.sqrt(np.maximum(dot(offsets, offsets) - along**2, 0))

    def seeds(self, apart: float, rungs: int) -> Walkers:
        """The probes with the most room, about `apart` from each other, each with its row of seeds."""
        free = np.flatnonzero(self.room >= SEED_ROOM * self.spacing)
        probes = self.probes.pick(free)
        if len(free) == 0:
            return probes
        points = probes.in_space(self.field.mesh)
        cells = ((points - points.min(axis=0)) / (apart * self.spacing)).astype(np.int64)
        keys = np.column_stack([cells, self.parts[probes.faces]])
        cell = np.unique(np.ravel_multi_index(tuple(keys.T), keys.max(axis=0) + 1), return_inverse=True)[1]
        groups = ordered_keys(cell, free % self.lines, self.lines)
        best = argmin_by(groups, -self.room[free], self.lines * len(free))
        best = best[best >= 0]
        best = best[np.argsort(-self.room[free[best]], kind="stable")]
        self.room[free[best]] = 0
        return self._rows(probes.pick(best), rungs) if rungs else probes.pick(best)

    def _rows(self, middles: Walkers, rungs: int) -> Walkers:
        """Seeds one spacing apart, on the way across the flow from each of `middles`."""
        starts, signs = _both_ways(middles._replace(headings=middles.headings + np.pi / 2))
        across = turned(self.field, np.pi / 2)
        steps, limits = trace(across, starts, signs, self._reach(starts, rungs + 0.5), monitor=self.monitor)
        seeds, walkers, rung = steps.clipped(limits).sampled(self.spacing)
        seeds = seeds._replace(headings=seeds.headings - signs[walkers] * np.pi / 2)
        wanted = (rung > 0) | (signs[walkers] > 0)
        wanted[self._beside(self._marks(seeds), self.laid, SEED_ROOM)[0]] = False
        order = np.lexsort((rung, walkers // 2))
        seeds = seeds.pick(order[wanted[order]])
        # A row that goes round a thin limb comes back to its own seeds.
        marks = self._marks(seeds)
        repeats = np.maximum(*self._beside(marks, marks, CLOSEST)[:2])
        return seeds.pick(np.setdiff1d(np.arange(len(seeds.faces)), repeats))

    def add_curves(self, seeds: Walkers) -> None:
        """Trace all seeds, and keep what fits. Earlier seeds go first."""
        if len(seeds.faces) == 0:
            return
        starts, signs = _both_ways(seeds)
        interval, reach = INTERVAL * self.spacing, self._reach(starts, REACH)

        def stop_beside_laid(steps: Steps, limits: Floats) -> None:
            places, walkers, multiples = steps.sampled(interval)
            near = self._beside(self._marks(places), self.laid, CLOSEST)[0]
            np.minimum.at(limits, walkers[near], multiples[near] * interval)

        stride = int(np.clip(10 * self.spacing * len(self.field.angles) ** 0.5, 16, 128))
        watch = stop_beside_laid if self.walker_count else None
        steps, limits = trace(self.field, starts, signs, reach, watch, stride, self.monitor)
        crowded = limits < reach
        self._stop_lapping(steps, limits)
        places, walkers, multiples = steps.clipped(limits).sampled(interval)
        marks = self._marks(places)
        limits = self._share_out(self._marks(seeds), marks, walkers, multiples * interval, limits, crowded)
        kept = steps.clipped(limits)
        self.steps.append(kept._replace(walkers=kept.walkers + self.walker_count))
        self.walker_count += len(limits)
        marks = marks.pick(np.flatnonzero(multiples * interval < limits[walkers]))
        self.laid = self.laid.plus(marks)
        free = np.flatnonzero(self.room >= SEED_ROOM * self.spacing)
        near, _, distances = self._beside(self._marks(self.probes.pick(free)), marks, SIGHT)
        np.minimum.at(self.room, free[near], distances)

    def _stop_lapping(self, steps: Steps, limits: Floats) -> None:
        """Stop walkers that stay in one small box, as round a wire, before each lap meets the rest."""
        places, walkers, multiples = steps.sampled(self.spacing)
        boxes = np.floor(places.in_space(self.field.mesh) / (2 * self.spacing))
        order = np.lexsort((multiples, *boxes.T, walkers))
        keys = np.column_stack([boxes, walkers])[order]
        lingers = (keys[LINGER:] == keys[:-LINGER]).all(axis=1)
        first, last = order[:-LINGER][lingers], order[LINGER:][lingers]
        # That way is over a lap long, and each of a curve's two walkers need only go half way round.
        np.minimum.at(limits, walkers[first], (multiples[first] + multiples[last]) / 2 * self.spacing)

    def _share_out(
        self, seeds: _Marks, marks: _Marks, walkers: Ints, gone: Floats, limits: Floats, crowded: Bools
    ) -> Floats:
        """How far each walker may go, given those before it in this round. Zero for a dropped curve.

        `crowded` marks the walkers that an earlier round's curve has stopped.
        """
        first, second, _ = self._beside(marks, marks, CLOSEST)
        curves, position = walkers // 2, _signs(walkers) * gone
        own = curves[first] == curves[second]
        swap = np.where(own, gone[first] < gone[second], curves[first] < curves[second])
        later, earlier = np.where(swap, second, first), np.where(swap, first, second)
        # A curve that comes round to itself ends there.
        looped = later[own & (np.abs(position[first] - position[second]) > 2.5 * INTERVAL * self.spacing)]
        np.minimum.at(limits, walkers[looped], gone[looped])

        later, earlier = later[~own], earlier[~own]
        seed, rival, _ = self._beside(seeds, marks, SEED_ROOM)
        # A seed without room is a meeting at distance zero, which drops the curve.
        walker = np.concatenate([walkers[later], 2 * seed])
        order = np.argsort(walker)
        meeting = np.concatenate([gone[later], np.zeros(len(seed))])[order]
        rival = np.concatenate([earlier, rival])[order]
        rival_walker, rival_gone = walkers[rival], gone[rival]
        bounds = np.searchsorted(walker[order], np.arange(len(limits) + 1)).tolist()
        granted = np.zeros(len(limits))
        for forward in range(0, len(limits), 2):
            ends = []
            for one in (forward, forward + 1):
                span = slice(bounds[one], bounds[one + 1])
                met = meeting[span][rival_gone[span] < granted[rival_walker[span]]]
                ends.append(min(limits[one], met.min()) if len(met) else limits[one])
                crowded[one] |= len(met) > 0
                if ends[-1] == 0:
                    break
            else:
                if sum(ends) >= SHORTEST * self.spacing or not crowded[forward : forward + 2].any():
                    granted[forward : forward + 2] = ends
        return granted
