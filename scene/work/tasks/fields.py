"""Tasks that end in a field, and the choice of the field that other tasks work from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import bpy

from ....core.solver.result import Field
from ....core.solver.settings import TOLERANCE
from ....core.support.errors import FieldliftError, Notice
from ....core.support.progress import Monitor
from ...data.controls.request import Request
from ...data.outputs import inspection
from ...data.results import IN_PASSING, SOLVED, Stored, has_lost_result
from .. import live
from ..continuing import carry_on
from ..drawing import Drawing, Look
from ..jobs import fit_to_show
from ..session import Session
from .steps import Report, Steps, Task, in_background, unchanged_object, warnings_of
from .storing import Unstored

STALE = "The stored field was used, and it is out of date. Solve again to use the present settings."
LOST = Notice(
    "carried",
    "The edit that rebuilt this mesh removed its stored field, so the layout is a new one. To keep a "
    "layout through Voxel Remesh, undo, and turn on Preserve Attributes.",
)

# Makes a field, and says what else the artist should know about it.
Maker: TypeAlias = Callable[[Monitor], tuple[Field, Sequence[Notice]]]


@dataclass(frozen=True, eq=False)
class Chosen:
    """The field that a task works from. `unstored` is set if the mesh does not hold it yet."""

    request: Request
    field: Field
    unstored: Unstored | None = None
    warnings: tuple[str, ...] = ()

    def finish(self, session: Session, news: str, write: Callable[[Any], object] | None = None) -> Report:
        obj = unchanged_object(session, self.request)
        if write is not None:
            write(obj)
        if self.unstored is not None:
            self.unstored.store(session, obj)
        return Report(news, self.warnings)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.unstored.stored.summary.notices if self.unstored else self._own_notices

    @property
    def _own_notices(self) -> tuple[Notice, ...]:
        return self.request.named((*self.request.notices, *self.field.notices))

    def describe(self, session: Session) -> Report:
        count = len(self.field.singular_vertices)
        report = self.finish(session, f"The field has {count} pole{'s' * (count != 1)}.")
        return replace(report, warnings=(*report.warnings, *warnings_of(self._own_notices)))


def solve(session: Session) -> Task:
    """Solve afresh, and store the field."""
    request = session.fresh_request().for_count(session.require_object().fieldlift.target_faces)
    chosen = yield from _made(session, request, lambda monitor: (request.solve(monitor), ()))
    session.preview.start_over()
    return _amended(chosen, intent=SOLVED).describe(session)


def apply(session: Session) -> Task:
    """Store the live result, once it has settled."""
    chosen = yield from _live_field(session)
    return chosen.describe(session)


def import_field(session: Session, path: Path) -> Task:
    request = session.fresh_request()
    chosen = yield from _made(session, request, lambda _: (request.import_field(path), ()))
    session.preview.start_over()
    return chosen.describe(session)


def inspect(session: Session, view: str, frequency: int) -> Task:
    """Show the relaxation. A refined solve stops it early, so it is run again, to convergence."""
    request = session.fresh_request()
    known = session.findings.field_for(request) if session.findings else None

    def examine(monitor: Monitor) -> tuple[inspection.Findings, inspection.Picture | None]:
        field = known or request.solve(monitor, tolerance=TOLERANCE)
        findings = inspection.Findings.of(request, field, frequency)
        return findings, inspection.picture(findings, view)

    findings, picture = yield from in_background(session, examine)
    session.picture_name = inspection.write(unchanged_object(session, request), findings, picture)
    session.findings = findings
    return Report(findings.exactness.verdict)


def current_field(session: Session, update: bool = False, count: int = 0) -> Steps[Chosen]:
    """The field that the artist sees: the live one, or the stored one, or else a new one.

    With `update`, a stored field takes in the present controls as far as that loses no layout of theirs.
    A `count` stands in for the object's own.
    """
    if session.live:
        return (yield from _live_field(session))
    request, stored = session.fresh_request(), session.stored
    if count:
        request = stored.holding_count(request.for_count(count)) if stored else request.for_count(count)
    if stored is None or (update and stored.is_expendable_for(request)):
        notices = [LOST] if stored is None and has_lost_result(session.require_object()) else []
        made = yield from _made(session, request, lambda monitor: (request.solve(monitor), notices))
        return _amended(made, intent=stored.origin.intent if stored else IN_PASSING)
    can_update = update and not stored.answers(request) and stored.has_settings_of(request)
    if can_update or not stored.fits(request):
        return (yield from _carried_field(session, request, stored))
    known = session.history.get(live.stored_source(stored, request))
    if known is not None and known.request.signature == request.signature:
        field = known.field
    else:
        field = yield from in_background(session, lambda _: stored.restore(request))
    return Chosen(request, field, warnings=() if stored.answers(request) else (STALE,))


def _carried_field(session: Session, request: Request, stored: Stored) -> Steps[Chosen]:
    asked = request.with_settings(degree=stored.summary.degree)
    made = yield from _made(session, asked, lambda monitor: carry_on(stored, asked, monitor))
    made = _amended(made, intent=stored.origin.intent)
    if stored.has_settings_of(request):
        return made
    made = _amended(made, request_signature="", solver_signature=stored.origin.solver_signature)
    return replace(made, warnings=(*made.warnings, STALE))


def _amended(chosen: Chosen, request_signature: str | None = None, **origin: Any) -> Chosen:
    """The same field, to be stored with another account of where it came from."""
    assert chosen.unstored is not None
    stored = replace(chosen.unstored.stored, origin=replace(chosen.unstored.stored.origin, **origin))
    if request_signature is not None:
        stored = replace(stored, request_signature=request_signature)
    return replace(chosen, unstored=replace(chosen.unstored, stored=stored))


def _look(session: Session) -> Look | None:
    obj = session.require_object()
    return None if bpy.app.background else live.look_of(obj, bpy.context.scene)


def _made(session: Session, request: Request, make: Maker, drawn: Drawing | None = None) -> Steps[Chosen]:
    look = _look(session)

    def work(monitor: Monitor) -> Chosen:
        field, notices = make(monitor.stage("Solving", 0, 0.85))
        tracing = monitor.stage("Tracing curves", 0.85, 1)
        unstored = Unstored.of(request, field, notices, drawn, look, tracing)
        return Chosen(request, field, unstored, warnings_of(notices))

    return (yield from in_background(session, work))


def _live_field(session: Session) -> Steps[Chosen]:
    """The finished live result for the object as it is now."""
    session.fresh_request()
    if session.job is None:
        # A solve that failed is tried again, so that its error can be told.
        session.goal = None
    while True:
        live.advance(session, _look(session))
        if live.is_settled(session) or not session.live:
            break
        yield session.job or session.preview.job
    view = session.view
    if view is None or not view.finished or view.source != live.wanted_source(session):
        raise fit_to_show(session.trouble or FieldliftError("There is no live result to apply."))
    if view.source[0] == "stored":
        return Chosen(view.request, view.field)
    notices = [notice for notice in view.summary.notices if notice.kind == "carried"]
    return (yield from _made(session, view.request, lambda _: (view.field, notices), view.drawing))
