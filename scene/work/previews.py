"""Preview Quads: once a live field has settled, its grid and then its quads, which Remesh can take over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.quads import QuadMesh, quadrangulate
from ...core.quads.measures import Figures, edges_of, measure_quads
from ...core.solver.result import Field
from ...core.support.arrays import Floats
from ...core.support.errors import FieldliftError
from ...core.support.progress import Monitor
from ...core.surface.repair.polygons import Polygons
from ..data.controls.request import Request, callbacks, read_density
from ..data.mesh.shape import fingerprint
from .jobs import Job, fit_to_show
from .reviews import Review

# So many results are kept, so that undoing a stroke brings its quads back at once.
HISTORY_LENGTH = 4
HISTORY_QUADS = 200_000
# Nearly all of the quads lie within this many times their mean distance from the surface.
DEPTH = 6


@dataclass(frozen=True, eq=False)
class Order:
    """What the quads depend on, besides their field."""

    count: int
    density: Floats | None

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.count, self.density)


@dataclass(frozen=True, eq=False)
class Made:
    """`edges` (n, 2, 3) and `review` are in the object's space, and lie up to `depth` under its surface."""

    quads: QuadMesh
    figures: Figures
    edges: Floats
    review: Review
    depth: float


def make_quads(request: Request, field: Field, order: Order, monitor: Monitor, **more: Any) -> Made:
    stage = monitor.stage("Making quads", 0, 0.96)
    quads = quadrangulate(field, order.count, density=order.density, **callbacks(stage), **more)
    monitor.stage("Measuring the quads", 0.96, 1)
    figures, positions = measure_quads(field, quads, order.count), request.shape.local(quads.vertices)
    polygons = Polygons(quads.faces.ravel(), np.full(len(quads.faces), 4, np.int64))
    return Made(
        quads=replace(quads, notices=request.named(quads.notices)),
        figures=figures,
        edges=positions.astype(np.float32)[edges_of(polygons)[0]],
        review=Review.of(positions, polygons),
        depth=DEPTH * figures.mean_distance * field.surface.scale / order.count**0.5,
    )


@dataclass(eq=False)
class _Attempt:
    """Live fields depend on the strokes before them, so only the very same field gives the same quads."""

    field: Field
    order: Order
    job: Job
    grid: Floats | None = None
    made: Made | None = None
    error: FieldliftError | None = None

    def is_of(self, field: Field, order: Order) -> bool:
        return self.field is field and self.order.signature == order.signature

    def collect(self) -> bool:
        """Returns whether it has ended."""
        if not self.job.done:
            self.grid = self.job.partial
            return False
        if self.made is None and self.error is None:
            self.grid = self.job.partial = None
            try:
                self.made = self.job.outcome()
            except FieldliftError as error:
                self.error = fit_to_show(error)
        return True


class QuadPreview:
    """One object's previewed quads. What it shows always belongs to the field that was last given to it."""

    def __init__(self) -> None:
        self.is_on = False
        self._order: Order | None = None
        self._read_error: FieldliftError | None = None
        self._shown: _Attempt | None = None
        self._history: list[_Attempt] = []
        self._cancelled: Job | None = None

    def switch(self, is_on: bool) -> bool:
        """Returns whether the object must be read again."""
        was_on, self.is_on = self.is_on, is_on
        if not is_on:
            self._order = self._read_error = None
        return is_on and not was_on

    def read(self, obj: Any, request: Request) -> None:
        if not self.is_on:
            return
        self._order, self._read_error, settings = None, None, request.settings
        try:
            density = settings.density if settings.adaptivity else read_density(obj)
            self._order = Order(obj.fieldlift.target_faces, density)
        except FieldliftError as error:
            self._read_error = fit_to_show(error)

    def advance(self, settled: tuple[Request, Field] | None, may_start: bool = True) -> None:
        """Work towards the quads of a settled field, or with none, give up. This never waits."""
        order = self._order
        if settled is None or order is None:
            self._give_up()
            return
        request, field = settled
        if self._shown is None or not self._shown.is_of(field, order):
            self._give_up()
            self._shown = next((one for one in self._history if one.is_of(field, order)), None)
        # Cancelled work takes a moment to end, and must not pile up under a moving brush.
        if self._shown is None and may_start and (self._cancelled is None or self._cancelled.done):
            self._shown, self._cancelled = _Attempt(field, order, _start(request, field, order)), None
        shown = self._shown
        if shown is not None and shown.collect() and shown.made and shown not in self._history:
            room = min(HISTORY_LENGTH, max(HISTORY_QUADS // order.count, 1))
            kept = [one for one in self._history if one.field.surface is field.surface]
            self._history = [*kept, shown][-room:]

    def drop(self) -> None:
        self.switch(False)
        self._give_up()
        self._history = []

    def job_for(self, field: Field, order: Order) -> Job | None:
        """The work that is under way on just these quads."""
        shown = self._shown
        return shown.job if shown and shown.is_of(field, order) and not shown.collect() else None

    def finished(self, field: Field, order: Order) -> Made | None:
        attempts = (one for one in (self._shown, *self._history) if one and one.is_of(field, order))
        return next((one.made for one in attempts if one.made), None)

    @property
    def made(self) -> Made | None:
        return self._shown.made if self._shown else None

    @property
    def error(self) -> FieldliftError | None:
        return self._read_error or (self._shown.error if self._shown else None)

    @property
    def is_pending(self) -> bool:
        return self.is_on and self.made is None and self.error is None

    @property
    def job(self) -> Job | None:
        return self._shown.job if self._shown and self.is_pending else None

    @property
    def grid(self) -> Floats | None:
        """The segments (n, 2, 3) of the map before rounding, until the quads replace them."""
        return self._shown.grid if self._shown else None

    @property
    def appearance(self) -> tuple[Any, ...]:
        """Changes whenever there is something else to draw."""
        return self.is_on, self.made, self.error, self.job, id(self.grid)

    def _give_up(self) -> None:
        if self._shown is not None and not self._shown.job.done:
            self._cancelled = self._shown.job
            self._cancelled.cancel()
        self._shown = None


def _start(request: Request, field: Field, order: Order) -> Job:
    def work(job: Job) -> Made:
        def show(grid: Floats) -> None:
            job.partial = request.shape.local(grid).astype(np.float32)

        return make_quads(request, field, order, job.monitor, preview=show)

    return Job(work)
