"""Keep a session's view in step with its object: the stored field, or in live mode a new solve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.solver.result import Field
from ...core.support.errors import FieldliftError, Notice
from ..data.controls.request import Request
from ..data.results import Stored, Summary
from . import jobs
from .continuing import carry_on, from_view
from .drawing import Look, full_drawing, quick_drawing
from .session import Session, Source, View

# Cancelled jobs take a moment to end, and must not pile up.
MOST_JOBS = 4


def look_of(obj: Any, scene: Any, is_hurried: bool = False) -> Look | None:
    display = scene.fieldlift
    if not obj.fieldlift.show_overlay:
        return None
    return Look(display.style, round(display.density, 3), display.show_separatrices, is_hurried)


def stored_source(stored: Stored, request: Request) -> Source:
    return ("stored", stored.signature, request.shape.signature)


def wanted_source(session: Session) -> Source | None:
    request, stored = session.request, session.stored
    if request is None:
        return None
    if session.live and (stored is None or not stored.answers(request)):
        return ("live", request.signature)
    return stored_source(stored, request) if stored else None


def is_settled(session: Session) -> bool:
    """Whether nothing more will come of the object as it was last read."""
    goal = session.goal[0] if session.goal else None
    return session.job is None and goal == wanted_source(session)


def advance(session: Session, look: Look | None) -> None:
    """Take what the job has made, and start the next if one is due. This never waits."""
    _collect(session)
    _advance_quads(session)
    # A retouch needs no field, and is what the artist waits for.
    if session.preview.is_retouching:
        return
    # Even lines would take time from the quads, which then hide them.
    _advance_field(session, look._replace(is_hurried=True) if look and session.preview.is_pending else look)


def _advance_quads(session: Session) -> None:
    view = session.view
    field = view.field if view and view.finished and view.source == wanted_source(session) else None
    # Remesh makes its own quads, unless these were under way before it.
    session.preview.advance(session.request, field, may_start=not session.task_name)


def _advance_field(session: Session, look: Look | None) -> None:
    source, request = wanted_source(session), session.request
    if source is None or request is None or (look is None and not session.live):
        session.stop_job()
        session.view = None
        return
    if (source, look) == session.goal or jobs.running_count() >= MOST_JOBS:
        return
    # A job gives its quick answer before it yields, or a long stroke would show nothing until it ended.
    if session.job is not None and session.job.partial is None:
        return
    _collect(session)
    # Only a finished field is fit to be carried to another shape.
    view = session.view
    if session.job and view and not view.finished and view.request.shape.signature != request.shape.signature:
        return
    session.stop_job()
    session.goal = source, look
    known = session.history.get(source)
    if known is not None and (look is None or (known.drawing and known.drawing.serves(look))):
        session.view = known
        return
    session.job = jobs.Job(_Work(source, look, request, session.stored, known, view, session.grabbed))
    session.grabbed = {}


def _collect(session: Session) -> None:
    job = session.job
    if job is None:
        return
    if job.done:
        session.job = None
        try:
            session.view = job.outcome()
            session.remember(session.view)
        except FieldliftError as error:
            session.error = jobs.fit_to_show(error)
    elif job.partial is not None:
        session.view = job.partial


@dataclass(frozen=True, eq=False)
class _Work:
    """Shows each field with quick lines as soon as there is one, and then takes the time for good lines."""

    source: Source
    look: Look | None
    request: Request
    stored: Stored | None
    known: View | None
    earlier: View | None
    grabbed: dict[int, int]

    def __call__(self, job: jobs.Job) -> View:
        request, monitor = self.request, job.monitor.stage("Solving", 0, 0.8)
        notices: Sequence[Notice] = ()
        if self.known is not None:
            request, field = self.known.request, self.known.field
            notices = [notice for notice in self.known.summary.notices if notice.kind == "carried"]
        elif self.source[0] == "stored" and self.stored is not None:
            field = self.stored.restore(request)
        elif (start := self._start()) is None and (before := self._before_edits()) is not None:
            field, notices = carry_on(before, request, monitor)
        else:
            field = request.solve(
                monitor, start=start, preview=lambda quick: self._preview(job, quick, start)
            )
        view = job.partial = self._view(request, field, notices)
        if self.look is None or self.look.is_hurried:
            return view
        monitor = job.monitor.stage("Drawing", 0.8, 1)
        return replace(view, drawing=full_drawing(request.shape, field, self.look, monitor))

    @property
    def _shown(self) -> View | None:
        """The field on screen, if it lies on the present shape."""
        view = self.earlier
        return view if view and view.request.shape.signature == self.request.shape.signature else None

    def _before_edits(self) -> Stored | None:
        """The preview or the stored field to go on from, unless a setting calls for a fresh solve."""
        view, before = self.earlier, self.stored
        if view is not None and view.finished and view.source[0] == "live":
            before = from_view(view.request, view.field, self.request)
        return before if before is not None and before.has_settings_of(self.request) else None

    def _view(self, request: Request, field: Field, notices: Sequence[Notice] = ()) -> View:
        drawn = self._shown.drawing if self._shown else None
        drawing = self.look and quick_drawing(request.shape, field, self.look, drawn)
        return View(self.source, request, field, Summary.of(request, field, notices), drawing)

    def _preview(self, job: jobs.Job, quick: Field, start: Field | None) -> None:
        # The core finishes only what differs from its start. Should a newer request cut this job short,
        # the start's settings, and its mask unless a pin has moved, keep that work on the books.
        resume = None
        if start is not None:
            is_painted = start.settings.pins == quick.settings.pins and start.degree == quick.degree
            constraints = start.constraints if is_painted else quick.constraints
            resume = replace(
                quick, settings=replace(start.settings, pins=quick.settings.pins), constraints=constraints
            )
        job.partial = replace(self._view(self.request, quick), finished=False, resume=resume)

    def _start(self) -> Field | None:
        """The field on screen, provided that we know what it was asked to obey."""
        view, stored = self._shown, self.stored
        # Other borders are straightened differently, which to the core is another mesh.
        if view is None or view.request.border_signature != self.request.border_signature:
            return None
        if view.source[0] == "stored" and not (stored and stored.request_signature == view.request.signature):
            return None
        start = view.field if view.finished else view.resume
        if start is None or not self.grabbed:
            return start
        # The core moves a pole when its pin moves, so a grabbed pole counts as having been pinned.
        pins = {**(start.settings.pins or {}), **self.grabbed}
        pinned = view.request.with_settings(pins=pins).restore(start.face_directions)
        return replace(start, constraints=pinned.constraints)
