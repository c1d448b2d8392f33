"""The task of Remesh, for one object or many."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ....core.quads.measures import Figures
from ....core.support.errors import FieldliftError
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

# How far an object's progress has come before its field, its quads and its data, and at the end.
STAGES = (0, 0.3, 0.92, 1)
FEWEST_QUADS = 6


@dataclass(frozen=True, eq=False)
class _Made:
    session: Session
    chosen: Chosen
    quads: QuadMesh
    figures: Figures
    layers: Layers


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
        spans = (number + np.array(STAGES)) / len(sessions)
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
    results, warnings = [], []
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
    report = made.chosen.finish(made.session, "")
    leave_mode()
    source, shape = made.session.require_object(), made.chosen.request.shape
    old = quad_objects.replaceable(source, active) if replace_result else None
    old = None if old is not None and has_locks(old) else old
    result = quad_objects.write_quads(source, shape, made.quads, made.layers, hide_source, old)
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
    session.task_span = spans[0], spans[1]
    chosen = yield from current_field(session, update_field, count)
    session.task_span = spans[1], spans[2]
    made = yield from _quads(session, chosen, Order(count, density))
    quads = made.quads
    session.task_span = spans[2], spans[3]
    with readable(unchanged_object(session, chosen.request)) as mesh:
        own = Layers.read(mesh, chosen.request.shape)
    layers = yield from in_background(
        session, lambda monitor: own.carried(chosen.request, quads, monitor.stage("Carrying data", 0, 1))
    )
    # The artist may never look at the source's panel. Of the mask and the atlas, the quads tell themselves.
    inherited = [one for one in chosen.notices if one.kind not in ("mask", "atlas")]
    notices = {one.message: one for one in (*quads.notices, *layers.notices, *inherited)}
    return _Made(session, chosen, replace(quads, notices=tuple(notices.values())), made.figures, layers)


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
