"""Preview Quads: the quads of a live field, retouched after each stroke, which Remesh can take over."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.quads import QuadMesh, quadrangulate
from ...core.quads.measures import Figures, measure_quads
from ...core.solver.result import Field
from ...core.support.arrays import Floats
from ...core.support.errors import FieldliftError
from ...core.support.progress import Monitor
from ...core.surface.repair.polygons import Polygons
from ..data.controls.request import Request, callbacks
from ..data.mesh.shape import fingerprint
from .changes import Controls
from .facets import Flash
from .jobs import Job, fit_to_show
from .reviews import Review

# So many results are kept, so that undoing a stroke brings its quads back at once.
HISTORY_LENGTH = 4
HISTORY_QUADS = 200_000


@dataclass(frozen=True, eq=False)
class Order:
    """What the quads depend on, besides their field."""

    count: int
    density: Floats | None
    subdivision: bool = False

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.count, self.density, self.subdivision)


@dataclass(frozen=True, eq=False)
class Made:
    """`review` is in the object's space."""

    quads: QuadMesh
    figures: Figures
    review: Review


def make_quads(request: Request, field: Field, order: Order, monitor: Monitor, **more: Any) -> Made:
    stage = monitor.stage("Making quads", 0, 0.96)
    quads = quadrangulate(
        field, order.count, density=order.density, subdivision=order.subdivision, **callbacks(stage), **more
    )
    monitor.stage("Measuring the quads", 0.96, 1)
    figures, positions = measure_quads(field, quads, order.count), request.shape.local(quads.vertices)
    polygons = Polygons(quads.faces.ravel(), np.full(len(quads.faces), 4, np.int64))
    return Made(replace(quads, notices=request.named(quads.notices)), figures, Review.of(positions, polygons))


def retouch_quads(made: Made, controls: Controls, monitor: Monitor, **more: Any) -> Made:
    """The distances stay as they were measured, which would take longer than the retouch."""
    request, start = controls.request, (made.quads.vertices, made.quads.faces)
    quads = request.retouch(start, monitor.stage("Retouching", 0, 1), density=controls.density, **more)
    review = Review.of(request.shape.local(quads.vertices), quads.polygons)
    figures = replace(made.figures, faces=review.faces, poles=review.poles, loop_length=review.loop_length)
    return Made(quads, figures, review)


@dataclass(eq=False)
class _Attempt:
    """The work on the quads for some controls."""

    controls: Controls
    order: Order
    job: Job
    grid: Floats | None = None
    made: Made | None = None
    error: FieldliftError | None = None

    def is_for(self, request: Request, order: Order) -> bool:
        return (self.controls.request.signature, self.order.signature) == (request.signature, order.signature)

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
    """One object's previewed quads. `made` answers its controls, and `shown` may be a stroke behind."""

    def __init__(self) -> None:
        self.is_on = False
        self.flash: Flash | None = None
        self._order: Order | None = None
        self._field: Field | None = None
        self._wanted: _Attempt | None = None
        # The last quads that were finished, while no more than strokes have come since.
        self._base: _Attempt | None = None
        self._history: list[_Attempt] = []
        self._cancelled: Job | None = None
        self._dragged: tuple[Made | None, dict[int, Floats]] = None, {}

    def switch(self, is_on: bool) -> bool:
        """Returns whether the object must be read again."""
        was_on, self.is_on = self.is_on, is_on
        if not is_on:
            self._order = None
        return is_on and not was_on

    def read(self, count: int, density: Floats | None, subdivision: bool) -> None:
        self._order = Order(count, density, subdivision) if self.is_on else None

    def note_drag(self, made: Made, vertex: int, point: Floats) -> None:
        """The next retouch of these quads slides this pole to this point of the core's space."""
        self._dragged = made, {vertex: point}

    def advance(self, request: Request | None, field: Field | None, may_start: bool = True) -> None:
        """Work towards the quads of a request, whose `field` is given once it has settled. It never waits."""
        order, self._field = self._order, field
        self.flash = self.flash and self.flash.unless_over()
        if request is None or order is None:
            self._give_up()
            self._base = None
            return
        if self._wanted is None or not self._wanted.is_for(request, order):
            self._give_up()
            self._wanted = next((one for one in self._history if one.is_for(request, order)), None)
            controls, base = Controls(request, order.density), self._base
            is_alike = base and (base.order.count, base.order.subdivision) == (order.count, order.subdivision)
            if base and not (is_alike and controls.is_stroke_from(base.controls)):
                self._base = None
            # Cancelled work takes a moment to end, and must not pile up under a moving brush.
            if self._wanted is None and (self._cancelled is None or self._cancelled.done):
                self._wanted = self._start(controls, order, field if may_start else None)
        wanted = self._wanted
        if wanted is not None and wanted is not self._base and wanted.collect() and wanted.made:
            earlier, self._base = self.shown, wanted
            self.flash = Flash.between(earlier.review.facets, wanted.made.review.facets) if earlier else None
            room, shape = min(HISTORY_LENGTH, max(HISTORY_QUADS // order.count, 1)), request.shape.signature
            kept = [one for one in self._history if one.controls.request.shape.signature == shape]
            self._history = [*(one for one in kept if one is not wanted), wanted][-room:]

    def start_over(self) -> None:
        self._give_up()
        self._base, self._history, self._dragged = None, [], (None, {})

    def drop(self) -> None:
        self.switch(False)
        self.start_over()
        self._field = self.flash = None

    def job_for(self, field: Field, order: Order) -> Job | None:
        """The work that is under way on the quads that go with this field."""
        wanted = self._going_with(field, order)
        return wanted.job if wanted and not wanted.collect() else None

    def finished(self, field: Field, order: Order) -> Made | None:
        wanted = self._going_with(field, order)
        return wanted.made if wanted else None

    @property
    def made(self) -> Made | None:
        return self._wanted.made if self._wanted else None

    @property
    def shown(self) -> Made | None:
        return self._base.made if self._base else None

    @property
    def error(self) -> FieldliftError | None:
        return self._wanted.error if self._wanted else None

    @property
    def is_pending(self) -> bool:
        return self.is_on and self.made is None and self.error is None

    @property
    def is_retouching(self) -> bool:
        return self.is_pending and self._base is not None

    @property
    def job(self) -> Job | None:
        return self._wanted.job if self._wanted and self.is_pending else None

    @property
    def grid(self) -> Floats | None:
        """The segments (n, 2, 3) of the map before rounding, until the quads replace them."""
        return self._wanted.grid if self._wanted else None

    @property
    def appearance(self) -> tuple[Any, ...]:
        """Changes whenever there is something else to draw."""
        return self.is_on, self.shown, self.error, self.job, id(self.grid), self.flash

    def _going_with(self, field: Field, order: Order) -> _Attempt | None:
        wanted = self._wanted
        return (
            wanted if wanted and self._field is field and wanted.order.signature == order.signature else None
        )

    def _give_up(self) -> None:
        if self._wanted is not None and not self._wanted.job.done:
            self._cancelled = self._wanted.job
            self._cancelled.cancel()
        self._wanted = None

    def _start(self, controls: Controls, order: Order, field: Field | None) -> _Attempt | None:
        request, base, made = controls.request, self._base, self.shown
        if base is not None and made is not None:
            dragged = self._dragged[1] if self._dragged[0] is made else None
            self._dragged = None, {}

            def retouch(job: Job) -> Made:
                redo = controls.redo_since(base.controls, made.review.facets.size)
                return retouch_quads(
                    made, controls, job.monitor, redo=redo, dragged=dragged, subdivision=order.subdivision
                )

            return _Attempt(controls, order, Job(retouch))
        if field is None:
            return None

        def remesh(job: Job) -> Made:
            def show(grid: Floats) -> None:
                job.partial = request.shape.local(grid).astype(np.float32)

            return make_quads(request, field, order, job.monitor, preview=show)

        return _Attempt(controls, order, Job(remesh))
