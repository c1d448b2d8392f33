"""The task of Remesh, for one object or many."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ....core.quads.measures import Figures
from ....core.retouching import Piece, Retouched, joined_at_borders
from ....core.support.arrays import Floats
from ....core.support.errors import FieldliftError
from ....core.support.progress import Monitor
from ...data.controls.request import read_density
from ...data.mesh.meshes import readable
from ...data.mesh.shape import world_area
from ...data.outputs import quads as quad_objects
from ...data.outputs.carry.layers import Layers
from ...data.outputs.visibility import leave_mode, make_active
from ...data.results import write_figures
from ...data.retouch.locks import has_locks
from .. import reviews
from ..jobs import fit_to_show
from ..previews import Made, Order, make_quads
from ..session import Session
from . import round_locks
from .fields import Chosen, current_field
from .patching import Pending
from .steps import Report, Steps, Task, in_background, unchanged_object, warnings_of

# How far an object's progress has come before its field, before its quads, and after them.
STAGES = (0, 0.33, 1)
# How far the whole has come when all have quads, and when their borders are joined. Their data comes last.
QUADS_DONE, JOINED = 0.9, 0.92
FEWEST_QUADS = 6


@dataclass(frozen=True, eq=False)
class _Made:
    session: Session
    chosen: Chosen
    quads: QuadMesh
    figures: Figures
    # From the core's space to the world's.
    matrix: Floats
    is_fitted: bool
    layers: Layers | None = None


def remesh(
    *sessions: Session,
    hide_source: bool = True,
    replace_result: bool = False,
    update_field: bool = False,
    share_count: bool = False,
) -> Task:
    """Remesh each object. With `share_count`, the first one's count is for all of them together."""
    objects = [session.require_object() for session in sessions]
    names, counts = [obj.name for obj in objects], _counts(objects, share_count)
    active = bpy.context.object.session_uid if bpy.context.object else None
    del objects
    made: dict[Session, _Made | Pending] = {}
    failures = {}
    for number, (session, count) in enumerate(zip(sessions, counts, strict=True)):
        spans = QUADS_DONE * (number + np.array(STAGES)) / len(sessions)
        try:
            # Quads that are being previewed are handed over as they are.
            is_again = replace_result and session.preview.shown is None
            if is_again and (locked := round_locks.locked_result(session.require_object(), active)):
                session.task_span = float(spans[0]), float(spans[-1])
                made[session] = yield from round_locks.remade(session, locked, count)
            else:
                made[session] = yield from _make(session, count, update_field, spans.tolist())
        except Exception as error:
            failures[session] = fit_to_show(error)
    fresh = [one for one in made.values() if isinstance(one, _Made)]
    results, warnings = [], []
    try:
        fresh = yield from _joined(fresh)
    except FieldliftError as error:
        warnings.append(f"Objects that share a border were each given their own. {error}")
    for number, each in enumerate(fresh):
        first, last = (JOINED + (1 - JOINED) * (number + end) / len(fresh) for end in (0, 1))
        each.session.task_span = first, last
        try:
            made[each.session] = yield from _with_data(each)
        except Exception as error:
            failures[each.session] = fit_to_show(error)
            del made[each.session]
    for session, one in made.items():
        try:
            if isinstance(one, Pending):
                result, said = round_locks.write_remade(one, hide_source)
            else:
                result, said = _write(one, hide_source, replace_result, active)
        except FieldliftError as error:
            failures[session] = fit_to_show(error)
            continue
        results.append(result)
        prefix = f"{session.require_object().name}: " * (len(sessions) > 1)
        warnings += [prefix + text for text in dict.fromkeys(said)]
    for session, failure in failures.items():
        session.error = failure
        warnings.append(f"{names[sessions.index(session)]} was not remeshed. {failure}")
    if not results:
        raise failures[sessions[0]]
    make_active(results[0])
    for result in results:
        result.select_set(True)
    report = Report(f"Made {sum(len(result.data.polygons) for result in results):,} quads.", tuple(warnings))
    many = f"{report.news[:-1]} on {len(results)} of {len(sessions)} objects."
    return replace(report, news=many) if len(sessions) > 1 else report


def _write(
    made: _Made, hide_source: bool, replace_result: bool, active: int | None
) -> tuple[Any, tuple[str, ...]]:
    """Returns the object that has the quads, and the warnings."""
    assert made.layers is not None
    report = made.chosen.finish(made.session, "")
    leave_mode()
    source, shape = made.session.require_object(), made.chosen.request.shape
    old = quad_objects.replaceable(source, active) if replace_result else None
    old = None if old is not None and has_locks(old) else old
    result = quad_objects.write_quads(
        source, shape, made.quads, made.layers, hide_source, old, made.is_fitted
    )
    write_figures(result.data, made.figures)
    reviews.note_change(result)
    return result, report.warnings + warnings_of(made.quads.notices)


def _counts(objects: list[Any], is_shared: bool) -> list[int]:
    counts = [obj.fieldlift.target_faces for obj in objects]
    areas = np.nan_to_num([world_area(obj) for obj in objects], posinf=0) if is_shared else np.zeros(1)
    if not areas.any():
        return counts
    return [max(round(counts[0] * area / areas.sum()), FEWEST_QUADS) for area in areas.tolist()]


def _make(session: Session, count: int, update_field: bool, spans: list[float]) -> Steps[_Made]:
    request, obj = session.fresh_request(), session.require_object()
    density, degree = read_density(obj), request.settings.degree
    if degree != 4 and (session.stored is None or session.live):
        raise FieldliftError(f"Quads need a field with 4 directions, not {degree}. Set Directions to 4.")
    order = Order(count, density, obj.fieldlift.subdivision)
    session.task_span = spans[0], spans[1]
    chosen = yield from current_field(session, update_field, count)
    session.task_span = spans[1], spans[2]
    made = yield from _quads(session, chosen, order)
    matrix = np.array(unchanged_object(session, chosen.request).matrix_world, float)
    matrix[:3, :3] = matrix[:3, :3] @ np.linalg.inv(chosen.request.shape.stretch)
    return _Made(session, chosen, made.quads, made.figures, matrix, order.subdivision)


def _joined(made: list[_Made]) -> Steps[list[_Made]]:
    """Objects that share a border get one border, vertex for vertex."""
    if len(made) < 2:
        return made

    def met(one: _Made, quads: QuadMesh) -> _Made:
        if quads is one.quads or not isinstance(quads, Retouched):
            return replace(one, quads=quads)
        review = reviews.Review.of(quads.vertices, quads.polygons)
        figures = replace(one.figures, faces=review.faces, poles=review.poles, loop_length=review.loop_length)
        return replace(one, quads=quads, figures=figures)

    def work(monitor: Monitor) -> list[_Made]:
        monitor.stage("Joining borders", 0, 1)
        pieces = [Piece(one.chosen.field, one.quads, one.matrix, one.is_fitted) for one in made]
        return list(map(met, made, joined_at_borders(pieces, cancel=monitor.cancel)))

    made[0].session.task_span = QUADS_DONE, JOINED
    return (yield from in_background(made[0].session, work))


def _with_data(made: _Made) -> Steps[_Made]:
    session, chosen, quads = made.session, made.chosen, made.quads
    with readable(unchanged_object(session, chosen.request)) as mesh:
        own = Layers.read(mesh, chosen.request.shape)
    layers = yield from in_background(
        session, lambda monitor: own.carried(chosen.request, quads, monitor.stage("Carrying data", 0, 1))
    )
    # The artist may never look at the source's panel. Of the mask and the atlas, the quads tell themselves.
    inherited = [one for one in chosen.notices if one.kind not in ("mask", "atlas")]
    notices = {one.message: one for one in (*quads.notices, *layers.notices, *inherited)}
    return replace(made, quads=replace(quads, notices=tuple(notices.values())), layers=layers)


def _quads(session: Session, chosen: Chosen, order: Order) -> Steps[Made]:
    """The previewed quads, if they are of this very field and order, or else new ones."""
    while (job := session.preview.job_for(chosen.field, order)) is not None:
        yield job
    if (shown := session.preview.finished(chosen.field, order)) is not None:
        return shown
    return (
        yield from in_background(
            session, lambda monitor: make_quads(chosen.request, chosen.field, order, monitor)
        )
    )
