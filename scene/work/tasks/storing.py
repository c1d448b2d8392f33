"""Store a field: all the slow work in a background thread, and then one quick write."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ....core.curves.integral import integral_curves
from ....core.curves.tracing import Polylines
from ....core.solver.result import Field
from ....core.support.arrays import Floats
from ....core.support.errors import Notice
from ....core.support.progress import Monitor
from ....core.support.workers import Workers
from ...data import curves
from ...data.controls.request import Request
from ...data.outputs import inspection
from ...data.results import Stored, to_store, write_result
from ..drawing import Drawing, Look, full_drawing
from ..live import stored_source
from ..session import Session, View


@dataclass(frozen=True, eq=False)
class Unstored:
    view: View
    stored: Stored
    vertex_directions: Floats
    lines: Polylines

    @classmethod
    def of(
        cls,
        request: Request,
        field: Field,
        notices: Sequence[Notice],
        drawn: Drawing | None,
        look: Look | None,
        monitor: Monitor,
    ) -> Unstored:
        with Workers() as workers:
            attributes = workers.meanwhile(lambda: to_store(request, field, notices))
            lines = (drawn and drawn.usual_curves(field)) or integral_curves(field, monitor=monitor)
            drawing = drawn or (look and full_drawing(request.shape, field, look, monitor, lines))
            stored, vertex_directions = attributes()
        view = View(stored_source(stored, request), request, field, stored.summary, drawing)
        return cls(view, stored, vertex_directions, lines)

    def store(self, session: Session, obj: Any) -> None:
        write_result(obj, self.stored, self.vertex_directions)
        curves.write_flow(obj, self.view.request.shape, self.view.field, self.lines)
        inspection.clear(obj)
        session.read(obj)
        session.stop_job()
        session.view, session.findings = self.view, None
        session.remember(self.view)
