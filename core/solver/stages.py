"""The stages of one solve, from the relaxation on the working mesh to a field on the full one."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..field.domain import Winding
from ..field.rules.routing import retarget
from ..field.search.concentration import GuidedRelaxation
from ..field.search.search import Search
from ..field.smoothing import mirroring
from ..field.smoothing.easing import ease
from ..field.smoothing.phase import turn_loose_parts
from ..field.smoothing.smoother import Smoother, TwoLevelSmoother
from ..field.transfer import levels
from ..field.triangle_field import TriangleField
from ..support import cache
from ..support.arrays import Bools, Complexes, Floats, Ints
from ..support.progress import Monitor
from ..support.workers import Workers
from ..surface.planes import MISMATCH
from .constraints import Constraints
from .settings import Settings
from .workspace import Features, Level

# Above this many faces, iterating is faster than factoring.
FACTOR_UP_TO = 25_000
# Above this many faces, a first solve does not keep its matrices of the full mesh, at 300 bytes a face.
KEEP_UP_TO = 500_000
# In units of r², per unit area: the pull of curvature at full strength and confidence, and of a mirror plane.
CURVATURE_PULL, PLANE_PULL = 400.0, 2000.0
RECOUNTS = 4


class Stages:
    """`rules` and `pull` are the constraints as the working mesh sees them."""

    def __init__(
        self, features: Features, level: Level, constraints: Constraints, settings: Settings, monitor: Monitor
    ) -> None:
        self.features, self.level, self.constraints, self.settings = features, level, constraints, settings
        self.coarsening, self.domain, self.monitor = level.coarsening, level.domain, monitor
        self.rules = levels.restrict_rules(constraints.rules, self.coarsening, self.domain)

    @cached_property
    def curvature_pull(self) -> Complexes | None:
        settings, degree = self.settings, self.settings.degree
        if settings.curvature_alignment == 0:
            return None
        lines = self.level.curvature
        powers = np.exp(0.5j * degree * np.angle(lines))
        if degree % 2:
            # A line has two ends, so an odd degree takes the one that the smoothest field leans to.
            powers *= (np.conj(powers) * self.level.smoothest(settings, self.monitor)).real
        return CURVATURE_PULL * settings.curvature_alignment * self.domain.mesh.areas * np.abs(lines) * powers

    @cached_property
    def pull(self) -> Complexes | None:
        return _added(self.curvature_pull, self.rules.guides)

    @cached_property
    def _pull_key(self) -> tuple[float, bytes]:
        guides = self.constraints.rules.guides
        return self.settings.curvature_alignment, b"" if guides is None else cache.digest(guides)

    @cached_property
    def smoother(self) -> Smoother:
        return self.level.smoothers.get(self._pull_key, lambda: Smoother(self.domain, self.pull))

    @cached_property
    def fine_smoother(self) -> Smoother:
        return self.level.fine_smoothers.get(self._pull_key, self._make_fine_smoother)

    def prepare_lift(self) -> None:
        """Work out what the search and `lift` need. It can go on beside the relaxation."""
        if self.settings.refine:
            self.smoother.prepare()
        if self.coarsening.is_identity:
            return
        rules = self.constraints.rules
        for owner, name in ((self.coarsening, "rotations"), (rules, "strained_bounds"), (rules, "network")):
            self.monitor.check()
            getattr(owner, name)
        self.fine_smoother.prepare()

    def _make_fine_smoother(self) -> Smoother:
        if self.domain is self.level.fine:
            return self.smoother
        rules, pull = self.constraints.rules, self.curvature_pull
        pull = None if pull is None else levels.prolong_pull(pull, self.coarsening, self.domain.degree)
        pull = _added(pull, rules.guides)
        if len(rules.domain.mesh.faces) <= FACTOR_UP_TO or self.coarsening.is_identity:
            return Smoother(rules.domain, pull)
        return TwoLevelSmoother(rules.domain, pull, self.coarsening.coarse_face)

    def relaxation(self, workers: Workers, monitor: Monitor) -> GuidedRelaxation:
        domain, problem, pull = self.domain, self.level.problem(self.settings), self.pull
        if domain.planes:
            targets = np.exp(1j * np.nan_to_num(domain.fixed_angles)) * domain.is_fixed
            pull = _added(pull, PLANE_PULL * domain.mesh.areas * targets)
        has_loose_part = (np.bincount(problem.mesh.parts, problem.is_fixed) == 0).any()
        seed = self.level.smoothest(self.settings, monitor) if has_loose_part else None
        return GuidedRelaxation(problem, self.rules, pull, seed, workers, monitor)

    def admit(self, winding: Winding) -> Winding:
        """Make a working field obey the rules, and smooth it."""
        self.rules.enforce(winding, self.monitor)
        self.smoother.relax(winding)
        return winding

    def improve(
        self, winding: Winding, workers: Workers, monitor: Monitor, active: Bools | None = None
    ) -> None:
        radius, is_quick = self.settings.fiber_radius, self.settings.is_quick
        idle = self._copied_nodes() if is_quick else None
        Search(winding, self.rules, self.smoother, radius, workers, active, idle, is_quick).run(monitor)

    def _copied_nodes(self) -> Bools:
        """The nodes whose field `lift` replaces by a mirror image."""
        vertices = self.coarsening.seeds[self.domain.vertex]
        copied = np.zeros(len(vertices), bool)
        for reflection in self.features.reflections:
            copied |= reflection.copied_vertices[vertices]
        return copied

    def lift(
        self, working: Winding, monitor: Monitor, earlier: Ints | None = None, rounds: int = 3
    ) -> TriangleField:
        """Carry a working field to the full mesh. `earlier` indices keep their vertices where they can."""
        rules, degree, near = self.constraints.rules, self.domain.degree, 2.5 * self.domain.network.spacing
        working = working.copy()
        ease(working)
        angles: Floats = np.angle(self.coarsening.prolong(np.exp(1j * working.angles), degree))
        monitor.report(0.1)
        winding = Winding.from_angles(rules.domain, angles)
        indices = levels.place(working.indices, self.coarsening, rules, self.domain, earlier)
        # What the full mesh adds is local. Joining two such leftovers from afar would twist all between.
        retarget(winding, indices, near, monitor, 2 * near)
        monitor.report(0.3)
        smoother = self.fine_smoother
        is_first_result = earlier is None and rounds > 1
        if self.settings.is_quick and isinstance(smoother, TwoLevelSmoother):
            rounds = 1
        for reflection in self.features.reflections:
            winding = self._finish(winding, smoother, 1, monitor.stage(monitor.label, 0.3, 0.3))
            field = winding.field
            winding = Winding.from_angles(rules.domain, mirroring.mirror_angles(field, reflection))
            indices = mirroring.mirror_indices(field, reflection, self.constraints.pinned)
            retarget(winding, indices, near, monitor, 2 * near + 2 * MISMATCH)
        winding = self._finish(winding, smoother, rounds, monitor.stage(monitor.label, 0.4, 1))
        turn_loose_parts(winding, smoother.stiffness > 0)
        if is_first_result and len(angles) > KEEP_UP_TO:
            self._release()
        return winding.field

    def _release(self) -> None:
        """Make room for the remesh that follows. A stroke makes all this again, and then it is kept."""
        rules = self.constraints.rules
        self.level.fine_smoothers.clear()
        cache.forget(self, "fine_smoother")
        cache.forget(rules, "network")
        cache.forget(rules.domain, "network", "circulation", "difference", "_probe")

    def _finish(self, winding: Winding, smoother: Smoother, rounds: int, monitor: Monitor) -> Winding:
        """Enforce the rules and smooth, until a recount from the directions alone agrees."""
        rules = self.constraints.rules
        rules.enforce(winding, monitor, tidy=False)
        smoother.relax(winding, rounds, monitor)
        for _ in range(RECOUNTS):
            ease(winding)
            recounted = Winding.from_angles(rules.domain, winding.angles)
            if (recounted.charges == winding.charges).all():
                break
            winding = recounted.copy()
            rules.enforce(winding, monitor, tidy=False)
        return recounted


def _added(first: Complexes | None, second: Complexes | None) -> Complexes | None:
    return first if second is None else second if first is None else first + second
