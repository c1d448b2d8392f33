"""Long tasks, as generators that run on Blender's thread and yield while a job works.

Anything may happen to the object during a yield, so each task looks it up again before it writes. It writes
only after its last yield: Blender's undo crashes on data that was replaced with no undo step to follow.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import bpy

from ...core import FieldliftError
from ...core.curves.separatrices import separatrices, separatrix_edges
from ...core.quads import field_aligned_uvs, quadrangulate
from ...core.solver.result import Field
from ...core.solver.settings import TOLERANCE
from ...core.support.progress import Monitor
from ..data import curves
from ..data.controls.request import Request, callbacks
from ..data.mesh.weights import find_group, read_weights
from ..data.outputs import inspection, outputs
from . import live
from .drawing import Drawing, Look
from .jobs import Job, fit_to_show
from .session import Session
from .storing import Unstored

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Job | None, None, Result]
# A task ends with a line for the status bar, and any warnings.
Task: TypeAlias = Steps[list[str]]


@dataclass(frozen=True, eq=False)
class _Chosen:
    """The field that a task works from. `unstored` is set if the mesh does not hold it yet."""

    request: Request
    field: Field
    unstored: Unstored | None = None
    warnings: tuple[str, ...] = ()

    def finish(
        self, session: Session, news: list[str], write: Callable[[Any], object] | None = None
    ) -> list[str]:
        obj = _unchanged(session, self.request)
        if write is not None:
            write(obj)
        if self.unstored is not None:
            self.unstored.store(session, obj)
        return [*news, *self.warnings]


def solve(session: Session) -> Task:
    """Solve afresh, and store the field."""
    request = session.fresh_request()
    chosen = yield from _made(session, request, request.solve)
    return chosen.finish(session, _describe(chosen.field))


def apply(session: Session) -> Task:
    """Store the live result, once it has settled."""
    chosen = yield from _live_field(session)
    return chosen.finish(session, _describe(chosen.field))


def import_field(session: Session, path: Path) -> Task:
    request = session.fresh_request()
    chosen = yield from _made(session, request, lambda _: request.import_field(path))
    return chosen.finish(session, _describe(chosen.field))


def remesh(session: Session, hide_source: bool) -> Task:
    request = session.fresh_request()
    obj = session.require_object()
    name, target = obj.fieldlift.density_group, obj.fieldlift.target_faces
    density = read_weights(obj, find_group(obj, name, "density")).clip(0, 1) if name else None
    if session.stored is None or session.live:
        _require_crosses(request.settings.degree)
    chosen = yield from _current_field(session)
    quads = yield from _work(
        session, lambda monitor: quadrangulate(chosen.field, target, density=density, **callbacks(monitor))
    )
    report = chosen.finish(session, [f"Made {len(quads.faces):,} quads."])
    outputs.write_quads(session.require_object(), chosen.request.shape, quads, hide_source)
    return report + [notice.message for notice in quads.notices]


def export(session: Session, write: Callable[[Field], list[Path]]) -> Task:
    chosen = yield from _current_field(session)
    paths = yield from _work(session, lambda _: write(chosen.field))
    return chosen.finish(session, [f"Wrote {', '.join(path.name for path in paths)}."])


def make_seams(session: Session) -> Task:
    chosen = yield from _current_field(session)
    edges = yield from _work(session, lambda monitor: separatrix_edges(chosen.field, monitor))
    news = [f"Marked {len(edges):,} edges as seams."]
    return chosen.finish(session, news, lambda obj: outputs.write_seams(obj, edges))


def make_separatrices(session: Session) -> Task:
    chosen = yield from _current_field(session)
    shape, field = chosen.request.shape, chosen.field
    lines = yield from _work(session, lambda monitor: separatrices(field, monitor=monitor))
    news = [f"Made {len(lines.sizes):,} curves."]
    return chosen.finish(session, news, lambda obj: curves.write_separatrices(obj, shape, field, lines))


def make_uvs(session: Session) -> Task:
    chosen = yield from _current_field(session)
    uvs = yield from _work(session, lambda _: field_aligned_uvs(chosen.field))
    news = [f'Wrote the UV map "{outputs.UV_NAME}".']
    return chosen.finish(session, news, lambda obj: outputs.write_uvs(obj, uvs))


def inspect(session: Session, view: str, frequency: int) -> Task:
    """Show the relaxation. A refined solve stops it early, so it is run again, to convergence."""
    request = session.fresh_request()
    known = session.findings.field_for(request) if session.findings else None

    def examine(monitor: Monitor) -> tuple[inspection.Findings, inspection.Picture | None]:
        findings = inspection.Findings.of(
            request, known or request.solve(monitor, tolerance=TOLERANCE), frequency
        )
        return findings, inspection.picture(findings, view)

    findings, picture = yield from _work(session, examine)
    session.picture_name = inspection.write(_unchanged(session, request), findings, picture)
    session.findings = findings
    return [findings.exactness.verdict]


def _work(session: Session, work: Callable[[Monitor], Result]) -> Steps[Result]:
    job = session.task_job = Job(lambda job: work(job.monitor))
    try:
        while not job.done:
            yield job
    finally:
        job.cancel()
        session.task_job = None
    session.require_object()
    return job.outcome()


def _unchanged(session: Session, request: Request) -> Any:
    """The object, provided that it still has the shape that was worked on."""
    obj = session.require_object()
    if not request.shape.is_shape_of(obj):
        raise FieldliftError("The mesh changed while Fieldlift worked, so nothing was written. Try again.")
    return obj


def _look(session: Session) -> Look | None:
    obj = session.require_object()
    return None if bpy.app.background else live.look_of(obj, bpy.context.scene)


def _made(
    session: Session, request: Request, make: Callable[[Monitor], Field], drawn: Drawing | None = None
) -> Steps[_Chosen]:
    look = _look(session)

    def work(monitor: Monitor) -> Unstored:
        field = make(monitor.stage("Solving", 0, 0.85))
        return Unstored.of(request, field, drawn, look, monitor.stage("Tracing curves", 0.85, 1))

    unstored = yield from _work(session, work)
    return _Chosen(request, unstored.view.field, unstored)


def _live_field(session: Session) -> Steps[_Chosen]:
    """The finished live result for the object as it is now."""
    session.fresh_request()
    if session.job is None:
        # A solve that failed is tried again, so that its error can be told.
        session.goal = None
    while True:
        live.advance(session, _look(session))
        if live.is_settled(session) or not session.live:
            break
        yield session.job
    view = session.view
    if view is None or not view.finished or view.source != live.wanted_source(session):
        raise fit_to_show(session.trouble or FieldliftError("There is no live result to apply."))
    if view.source[0] == "stored":
        return _Chosen(view.request, view.field)
    return (yield from _made(session, view.request, lambda _: view.field, view.drawing))


def _current_field(session: Session) -> Steps[_Chosen]:
    """The field that the artist sees: the live one, or the stored one, or else a new one."""
    if session.live:
        return (yield from _live_field(session))
    request, stored = session.fresh_request(), session.stored
    if stored is None or not stored.fits(request):
        return (yield from _made(session, request, request.solve))
    known = session.history.get(live.stored_source(stored, request))
    if known is not None and known.request.signature == request.signature:
        field = known.field
    else:
        field = yield from _work(session, lambda _: stored.restore(request))
    stale = "The stored field was used, and it is out of date. Solve again to use the present settings."
    return _Chosen(request, field, warnings=() if stored.answers(request) else (stale,))


def _require_crosses(degree: int) -> None:
    if degree != 4:
        raise FieldliftError(f"Quads need a field with 4 directions, not {degree}. Set Directions to 4.")


def _describe(field: Field) -> list[str]:
    count = len(field.singular_vertices)
    warnings = [notice.message for notice in field.notices if notice.kind != "repair"]
    return [f"The field has {count} pole{'s' * (count != 1)}.", *warnings]
