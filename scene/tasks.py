"""Long tasks, as generators that run on Blender's thread and yield while a job works.

Anything may happen to the object during a yield, so each task looks it up again before it writes.
"""

from __future__ import annotations

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import bpy

from ..core import FieldliftError, formats
from ..core.field.curves import integral_curves
from ..core.field.separatrices import separatrices, separatrix_edges
from ..core.field.tracing import Polylines
from ..core.progress import Monitor
from ..core.quads import field_aligned_uvs, quadrangulate
from ..core.result import Field
from ..core.settings import TOLERANCE
from . import curves, inspection, live, outputs
from .drawing import Drawing, Look, full_drawing
from .jobs import Job, fit_to_show
from .request import Request, callbacks
from .results import to_store, write_result
from .session import Session, View
from .weights import find_group, read_weights

Result = TypeVar("Result")
Steps: TypeAlias = Generator[Job | None, None, Result]
# A task ends with a line for the status bar, and any warnings.
Task: TypeAlias = Steps[list[str]]


def solve(session: Session) -> Task:
    """Solve afresh, and store the field."""
    field = yield from _solved(session, session.fresh_request())
    return _describe(field)


def apply(session: Session) -> Task:
    """Store the live result, once it has settled."""
    view = yield from _settled(session)
    if view.source[0] == "live":
        yield from _store(session, view.request, lambda _: view.field, view.drawing)
    return _describe(view.field)


def remesh(session: Session, hide_source: bool) -> Task:
    request = session.fresh_request()
    obj = session.require_object()
    name, target = obj.fieldlift.density_group, obj.fieldlift.target_faces
    density = read_weights(obj, find_group(obj, name, "density")).clip(0, 1) if name else None
    if session.stored is None or session.live:
        _require_crosses(request.keywords["degree"])
    field, warnings = yield from _current_field(session, request)
    quads = yield from _work(
        session, lambda monitor: quadrangulate(field, target, density=density, **callbacks(monitor))
    )
    obj = _unchanged(session, request)
    outputs.write_quads(obj, request.shape, quads, hide_source)
    return [f"Made {len(quads.faces):,} quads.", *warnings, *(notice.message for notice in quads.notices)]


def export(session: Session, write: Callable[[Field], list[Path]]) -> Task:
    field, warnings = yield from _current_field(session, session.fresh_request())
    paths = yield from _work(session, lambda _: write(field))
    return [f"Wrote {', '.join(path.name for path in paths)}.", *warnings]


def import_field(session: Session, path: Path) -> Task:
    request = session.fresh_request()
    shape = request.shape

    def read(_: Monitor) -> Field:
        return formats.import_field(path, shape.vertices, shape.polygons, **request.keywords)

    return _describe((yield from _store(session, request, read)))


def make_separatrices(session: Session, as_seams: bool) -> Task:
    request = session.fresh_request()
    field, warnings = yield from _current_field(session, request)
    if as_seams:
        edges = yield from _work(session, lambda monitor: separatrix_edges(field, monitor))
        outputs.write_seams(_unchanged(session, request), edges)
        return [f"Marked {len(edges):,} edges as seams.", *warnings]
    lines = yield from _work(session, lambda monitor: separatrices(field, monitor=monitor))
    curves.write_separatrices(_unchanged(session, request), request.shape, field, lines)
    return [f"Made {len(lines.sizes):,} curves.", *warnings]


def make_uvs(session: Session) -> Task:
    request = session.fresh_request()
    field, warnings = yield from _current_field(session, request)
    uvs = yield from _work(session, lambda _: field_aligned_uvs(field))
    outputs.write_uvs(_unchanged(session, request), uvs)
    return [f'Wrote the UV map "{outputs.UV_NAME}".', *warnings]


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


def _solved(session: Session, request: Request) -> Steps[Field]:
    return (yield from _store(session, request, request.solve))


def _store(
    session: Session, request: Request, make: Callable[[Monitor], Field], drawn: Drawing | None = None
) -> Steps[Field]:
    look = _look(session)

    def work(monitor: Monitor) -> tuple[Field, Any, Polylines, Drawing | None]:
        field = make(monitor.stage("Solving", 0, 0.85))
        monitor = monitor.stage("Tracing curves", 0.85, 1)
        lines = integral_curves(field, monitor=monitor)
        drawing = drawn or (look and full_drawing(request.shape, field, look, monitor, lines))
        return field, to_store(request, field), lines, drawing

    field, (stored, vertex_directions), lines, drawing = yield from _work(session, work)
    obj = _unchanged(session, request)
    write_result(obj, stored, vertex_directions)
    curves.write_flow(obj, request.shape, field, lines)
    inspection.clear(obj)
    session.findings = None
    session.read(obj)
    session.stop_job()
    session.view = View(live.stored_source(stored, request), request, field, stored.summary, drawing)
    session.remember(session.view)
    return field


def _settled(session: Session) -> Steps[View]:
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
    return view


def _current_field(session: Session, request: Request) -> Steps[tuple[Field, list[str]]]:
    """The field that the artist sees, stored first if it is a preview, and solved if there is none."""
    if session.live:
        yield from apply(session)
        _unchanged(session, request)
    stored = session.stored
    if stored is None or not stored.fits(request):
        return (yield from _solved(session, request)), []
    known = session.history.get(live.stored_source(stored, request))
    if known is not None and known.request.signature == request.signature:
        field = known.field
    else:
        field = yield from _work(session, lambda _: stored.restore(request))
    stale = "The stored field was used, and it is out of date. Solve again to use the present settings."
    return field, [stale] if session.is_out_of_date else []


def _require_crosses(degree: int) -> None:
    if degree != 4:
        raise FieldliftError(f"Quads need a field with 4 directions, not {degree}. Set Directions to 4.")


def _describe(field: Field) -> list[str]:
    count = len(field.singular_vertices)
    warnings = [notice.message for notice in field.notices if notice.kind != "repair"]
    return [f"The field has {count} pole{'s' * (count != 1)}.", *warnings]
