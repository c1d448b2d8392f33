"""Bring a draft into line with its source, one place after another."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, partial
from itertools import chain

import numpy as np

from ..quads.mesh.distances import MAX_SAMPLES, distances_to
from ..support.arrays import Floats, Ints, norm
from ..support.cache import digest
from ..support.errors import Cancelled, FieldliftError
from ..support.progress import Monitor
from ..surface.planes import Plane
from .cures import MARGINS, Cure, Cures
from .draft import Draft, NoCure
from .filling import SMALL_REGION, Hole, Region
from .judging import UNSOUND, Judge, Verdict
from .mirroring import Half
from .promises import Breaches
from .regions import around, clusters, faces_under
from .source import Source

# No other cure is tried once one has a blemish below this. Each that was tried raises it by the second.
GOOD, IMPATIENCE = 1.5, 0.5
# In degrees off square: a cure with a worse corner than this is taken only if no other is found.
FLAT_CORNER = 78.0
# In quads: how far beyond what was marked a redo may go, where the marked faces alone give a poor fill.
REDO_MARGINS = (0.0, 1.0, 2.5)
# The fills of a hole that are tried, while none is free of folds and broken controls.
HOLE_TRIES = 3
# The factors that are tried in turn on how far from a rim an open edge may lie.
RIM_REACHES = (1.0, 2.0, 0.5)
# A fill that misses the count by this share is tried again.
ON_COUNT = 0.15
# Added to both counts, so that one face more or less does not decide among the fills of a tiny region.
SPARE_FACES = 4
# Each other fill of a region is asked for a count that is off by the next of these factors.
VARIED_COUNTS = (1.0, 1.1, 0.9, 1.2, 0.8)
# A redo takes no wider margin once it has a fill with a blemish below this.
FAIR_REDO = 5.0
# The places in a fill whose folds or lost detail are mended.
FAULTS_OF_A_FILL = 3
# In quads: a place of the source that is further from the draft is made again.
TOO_FAR = 0.8
# After so many places that no fill improves, only lost detail is still mended.
PATIENCE = 2
# In quads: poles under the mask that are nearer than twice this are mended together.
TOGETHER = 2.5
# The pins that quads can meet have from 3 to 8 edges.
PIN_INDICES = range(-4, 2)


class Mender:
    """Holds the `draft` as it changes. `probes` are points of the source under what was made anew.

    `failures` has the kind, the reason and the place of each control that has no cure, and `refusals` the
    kind, the message and the place of each fill or drag that was asked for and could not be made.
    """

    def __init__(self, source: Source, draft: Draft, monitor: Monitor) -> None:
        self.source, self.draft, self.monitor = source, draft, replace(monitor, progress=None)
        self.breaches = Breaches.of(source, draft)
        self.failures: list[tuple[str, str, Floats]] = []
        self.refusals: list[tuple[str, str, Floats]] = []
        self.probes = np.zeros((0, 3))
        self._halves: dict[tuple[Plane, ...], Half] = {}
        self._reason = ""
        self._gaps: Floats | None = None

    def half(self, planes: tuple[Plane, ...]) -> Half:
        if planes not in self._halves:
            self._halves[planes] = Half(self.draft, planes)
        return self._halves[planes]

    def _pieces(self, half: Half) -> int:
        """How many copies there are of what is made on this half."""
        return len(self.source.constraints.symmetry.matrices) if half.planes else 1

    def cures_at(self, vertices: Ints) -> tuple[Cures, Ints]:
        """Cures that act on every side if the draft is symmetric at these vertices, and their own side's."""
        half = self.half(self.source.planes)
        own = half.on_own_side(vertices)
        if (own < 0).any() or not half.is_paired_at(vertices):
            half, own = self.half(()), vertices
        return Cures(self.source, half, self.breaches, self.monitor), np.unique(own)

    def choose(
        self,
        cures: Iterable[Cure],
        admits: Callable[[Verdict], bool],
        suffices: Callable[[Verdict], bool],
        good: float = GOOD,
    ) -> Verdict | None:
        """Make the admitted cure of least cost. The search ends early at one that suffices and is good."""
        best, self._reason = None, "each way to do it would fold quads, lose the shape or break a control"
        for tried, cure in enumerate(cures):
            self.monitor.check()
            try:
                verdict = cure()
            except NoCure as reason:
                self._reason = self._reason if tried else str(reason)
                continue
            except Cancelled:
                raise
            except (ArithmeticError, np.linalg.LinAlgError, FieldliftError):
                # A region can be too thin or too small for a field or a map. Another may not be.
                continue
            if admits(verdict) and (best is None or verdict.cost < best.cost):
                best = verdict
            if best is not None and suffices(best) and best.blemish < good + IMPATIENCE * tried:
                break
        if best is not None:
            self._set(best.draft)
            self.breaches = best.breaches
        return best

    def take(self, draft: Draft) -> None:
        """Go on from a draft that was changed elsewhere."""
        self._set(draft)
        self.breaches = Breaches.of(self.source, draft)

    def _set(self, draft: Draft) -> None:
        self.draft, self._halves, self._gaps = draft, {}, None

    def remake(self, hole: Hole, total: int | None, variation: int) -> None:
        """Fill a hole as well as can be. `total` is the count of the whole mesh afterwards."""
        mesh, half = self.draft.mesh, self.half(self.source.planes)
        seeds, best = np.flatnonzero(mesh.corners_of(hole.removed)), None
        # Pinholes are opened one by one, and have no images.
        is_symmetric = not hole.covers or (half.is_whole and len(hole.pinholes) == 0)
        # If one open edge is wrongly taken for a rim of the source, or for a gap, the border has a leak.
        for reach in RIM_REACHES if mesh.on_boundary.any() else RIM_REACHES[:1]:
            source = self.source = replace(self.source, rim_reach=reach)
            if not (
                len(seeds) or source.sides_to_fill(self.draft).any() or len(source.bare_parts(self.draft))
            ):
                return
            if half.planes and is_symmetric and half.is_paired_at(seeds):
                best = self._remade(half, hole, total, variation)
            if best := best or self._remade(self.half(()), hole, total, variation):
                break
        if best is None:
            places = mesh.points[np.r_[seeds, mesh.tail[self.source.sides_to_fill(self.draft) & hole.covers]]]
            self.refusals.append(("quads", f"This place could not be filled: {self._reason}.", places))
            return
        self.probes = np.r_[self.probes, best.probes[:: 1 + len(best.probes) // MAX_SAMPLES]]
        # Only what was just made may change again.
        locked = self.draft.locked[self.draft.old_faces != -1]
        self._set(replace(self.draft, locked=self.draft.old_faces != -1))
        self.mend_faults(FAULTS_OF_A_FILL)
        self._set(replace(self.draft, locked=np.pad(locked, (0, len(self.draft.locked) - len(locked)))))

    def _remade(self, half: Half, hole: Hole, total: int | None, variation: int) -> Verdict | None:
        mesh, judge, broken = self.draft.mesh, Judge(self.source, self.draft), len(self.breaches)
        marked, excess = half.with_images(hole.removed) & half.free, 1.0

        @cache
        def region(margin: float) -> Region:
            grown = marked | around(half, np.flatnonzero(mesh.corners_of(marked)), margin)
            return Region(self.source, half, replace(hole, removed=grown if margin else marked), self.monitor)

        def filled(margin: float, number: int) -> Verdict:
            nonlocal excess
            own, copies = region(margin), self._pieces(half)
            count = own.natural_count * VARIED_COUNTS[variation % len(VARIED_COUNTS)] * copies
            if total is not None:
                count = max(total - (~half.with_images(own.hole.removed)).sum(), 1)
            # After a fill that missed its count comes one with more poles, and then one that asks for more.
            is_strict = abs(np.log(excess)) > np.log(1 + ON_COUNT) or variation % 2 == 1
            asked = count / copies / (excess if number > 1 else 1)
            edit = own.filled(asked, HOLE_TRIES * variation + number * is_large, self.monitor, is_strict)
            excess = float(np.clip(len(edit.polygons) / count, 0.6, 1.6))
            verdict = judge(edit)
            ratio = len(edit.polygons) / count
            if total is None and not is_large:
                # The margin is there to let the marked faces reach their size, so it is they that count.
                new = verdict.draft.mesh.some(np.arange(len(verdict.draft.locked)) >= (~edit.removed).sum())
                made = marked[faces_under(mesh, new.middles, new.normals)].sum()
                ratio = (made + SPARE_FACES) / (
                    region(0.0).free_count * count / copies / own.natural_count + SPARE_FACES
                )
            miscount = abs(np.log(ratio)) / np.log(1 + ON_COUNT)
            return replace(verdict, miscount=miscount, blemish=verdict.blemish + miscount * min(miscount, 5))

        def suffices(verdict: Verdict) -> bool:
            is_sound = verdict.after.folds == 0 and verdict.after.distance < UNSOUND
            return verdict.miscount < 1 and is_sound and len(verdict.breaches) <= broken

        # A margin matters little to a large region, and what is not covered has none.
        is_large = hole.covers or marked.sum() > SMALL_REGION
        margins = (0.0,) * HOLE_TRIES if is_large else REDO_MARGINS
        tries = [partial(filled, margin, number) for number, margin in enumerate(margins)]
        return self.choose(tries, lambda verdict: True, suffices, good=np.inf if is_large else FAIR_REDO)

    def missed(self, quads: float) -> Floats:
        """The probes that lie further than so many quads from the draft."""
        if self._gaps is None:
            self._gaps = distances_to(self.draft.mesh, self.probes, TOO_FAR * self.source.unit)
        return self.probes[self._gaps > quads * self.source.unit]

    def mend_faults(self, limit: int) -> None:
        """Fill up to so many places again: where the `probes` are missed, then folds, then patched quads."""
        tried, failures = np.zeros((0, 3)), 0
        for _ in range(limit):
            draft, mesh, missed = self.draft, self.draft.mesh, self.missed(TOO_FAR)
            is_missing = np.zeros(len(draft.locked), bool)
            if len(missed):
                is_missing[faces_under(mesh, missed, 0 * missed)] = True
            kinds = [
                mesh.corners_of(faces & ~draft.locked) for faces in (is_missing, mesh.folded, draft.patched)
            ]
            groups = clusters(mesh, np.flatnonzero(np.any(kinds, 0)), 1.0)
            groups = [group for group in groups if (norm(mesh.points[group, None] - tried) > 1e-9).all()]
            if not groups:
                break
            group = max(groups, key=lambda group: [kind[group].sum() for kind in kinds])
            if failures >= PATIENCE and not kinds[0][group].any():
                break
            cures, own = self.cures_at(group)
            tried = np.r_[tried, mesh.points[cures.half.images_of(group)]]
            before = self.breaches

            def admits(verdict: Verdict, before: Breaches = before) -> bool:
                return verdict.is_sound and verdict.breaches.is_no_worse_than(before) and verdict.gain > 0

            def suffices(verdict: Verdict) -> bool:
                return verdict.after.folds == 0 and verdict.after.distance < UNSOUND

            fills = cures.for_fault(own, bool(kinds[0][group].any()), bool(kinds[1][group].any()))
            failures += self.choose(fills, admits, suffices, good=np.inf) is None

    def drag(self, old_vertex: int, goal: Floats) -> None:
        vertices = np.flatnonzero(self.draft.old_vertices == old_vertex)
        if len(vertices) == 0:
            return
        cures, own = self.cures_at(vertices)
        start, before = self.draft.mesh.points[vertices[0]], self.breaches
        goal = cures.half.folded(goal, start)

        def admits(verdict: Verdict) -> bool:
            return verdict.is_sound and len(verdict.breaches.masked) <= len(before.masked)

        if self.choose(cures.for_drag(int(own[0]), goal), admits, lambda verdict: True) is None:
            self.refusals.append(("pins", f"The pole stays where it was: {self._reason}.", start[None]))

    def follow_strokes(self) -> None:
        """Put a vertex of each guide's loop on each tight bend of its stroke, where that does no harm."""
        for stroke in self.source.strokes:
            before = self.breaches

            def admits(verdict: Verdict, before: Breaches = before) -> bool:
                return verdict.is_sound and verdict.breaches.is_no_worse_than(before)

            cures, seeds = self.cures_at(self._corners_under(stroke.points, stroke.normals))
            self.choose(cures.slides_to_stroke(stroke, seeds), admits, lambda verdict: True)

    def keep_promises(self, limit: int) -> None:
        """Mend up to so many broken guides, pins and places under the mask."""
        source = self.source
        tried_guides, tried_pins, tried_poles = set[int](), set[int](), np.zeros((0, 3))
        for _ in range(limit):
            before, points = self.breaches, self.draft.mesh.points
            guides = [number for number in before.guides if number not in tried_guides]
            pins = [pin for pin in before.pins.tolist() if pin not in tried_pins]
            poles = np.setdiff1d(before.masked, np.r_[before.pinned, before.cornered])
            poles = poles[(norm(points[poles, None] - tried_poles) > 1e-9).all(1)]
            if guides:
                stroke = source.strokes[guides[0]]
                tried_guides.add(guides[0])
                cures, seeds = self.cures_at(self._corners_under(stroke.points, stroke.normals))
                self._mend("guides", cures.for_guide(stroke, seeds), seeds, 1, stroke.points)
            elif pins:
                tried_pins.add(pin := pins[0])
                if source.constraints.rules.indices[pin] in PIN_INDICES:
                    self._mend_pin(pin)
            elif len(poles):
                group = clusters(self.draft.mesh, poles, TOGETHER)[0]
                cures, own = self.cures_at(group)
                places = points[cures.half.images_of(own)]
                if not self._mend(
                    "mask",
                    cures.for_mask(own),
                    own,
                    len(np.intersect1d(cures.half.images_of(own), poles)),
                    places,
                ):
                    tried_poles = np.r_[tried_poles, places, points[group]]
            else:
                break

    def _mend_pin(self, pin: int) -> None:
        mesh, index = self.source.surface.mesh, self.source.constraints.rules.indices[pin]
        goal, seeds = (
            mesh.vertices[pin],
            self._corners_under(mesh.vertices[[pin]], mesh.vertex_normals[[pin]]),
        )
        cures, own = self.cures_at(seeds)
        ways = [cures.for_pin(own, cures.half.folded(goal, goal), index)]
        if any(plane.bend for plane in cures.half.planes):
            # The two sides are only nearly alike, so an image may need a slide of its own.
            ways.append(
                Cures(self.source, self.half(()), self.breaches, self.monitor).for_pin(seeds, goal, index)
            )
            ways = ways[::-1] if self._has_pole_at(seeds, 4 - index) else ways
        self._mend("pins", chain(*ways), seeds, 1, goal[None])

    def _has_pole_at(self, vertices: Ints, edges: int) -> bool:
        return bool(
            (self.draft.mesh.valences[np.intersect1d(vertices, self.draft.mesh.poles)] == edges).any()
        )

    def _corners_under(self, points: Floats, normals: Floats) -> Ints:
        mesh = self.draft.mesh
        return np.unique(mesh.tail[np.isin(mesh.face, faces_under(mesh, points, normals))])

    def _mend(self, kind: str, cures: Iterable[Cure], seeds: Ints, count: int, places: Floats) -> bool:
        """`count` is how many breaches the cures are for, and `seeds` are the draft's vertices there."""
        before, hopeless, key = self.breaches, self.source.stock.hopeless, self._situation(seeds, places)

        def admits(verdict: Verdict) -> bool:
            after = verdict.breaches
            return verdict.is_sound and after.is_no_worse_than(before) and len(after) < len(before)

        def suffices(verdict: Verdict) -> bool:
            return len(verdict.breaches) <= len(before) - count and verdict.after.angle < FLAT_CORNER

        if key not in hopeless:
            # A guide costs poles and longer loops however it is met, so no cure of it is ever good.
            if self.choose(cures, admits, suffices, np.inf if kind == "guides" else GOOD):
                return True
            hopeless[key] = self._reason
        self.failures.append((kind, hopeless[key], places))
        return False

    def _situation(self, seeds: Ints, places: Floats) -> bytes:
        """All that decides whether a place has a cure, so that each later stroke need not try it again."""
        source, draft, mesh = self.source, self.draft, self.draft.mesh
        near = np.isfinite(mesh.steps_from(seeds, max(MARGINS)))
        is_masked = source.constraints.forbidden[source.surface.mesh.faces[draft.under_vertices[near]]]
        controls = [source.constraints.rules.indices[source.pins], source.pins]
        controls += [np.r_[stroke.points.ravel(), stroke.edges or 0] for stroke in source.strokes]
        sizes = np.asarray(0.5 if source.settings.density is None else source.settings.density)
        own = mesh.points[near].astype(np.float32), draft.locked[mesh.touching(near)], is_masked
        return digest(places.astype(np.float32), *own, *controls, sizes)
