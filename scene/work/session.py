"""What Fieldlift remembers about an object while a file is open. None of it is saved.

Undo and file loading free Blender's data, so a session holds no reference to it, only the object's id.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import bpy

from ...core import Guide
from ...core.solver.result import Field
from ...core.support.arrays import Floats
from ...core.support.errors import FieldliftError
from ..data.controls.brushes import Brush
from ..data.controls.guides import follow_mesh
from ..data.controls.request import Request, read_density, read_request
from ..data.controls.symmetry import Sides, asked_by, likely_images
from ..data.mesh.shape import mirror_axes
from ..data.migration import upgrade
from ..data.outputs.inspection import Findings
from ..data.results import Stored, Summary, read_result
from . import jobs
from .changes import Controls
from .dragging import Drag
from .drawing import Drawing, Look
from .previews import QuadPreview

# Earlier live results are kept, so that undoing a stroke brings back the very field that was shown.
HISTORY_LENGTH = 12
HISTORY_TRIANGLES = 2_000_000

# Names a field: ("stored", its signature, the shape's signature) or ("live", the request's signature).
Source: TypeAlias = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class View:
    """A field to show. The quick answer before a live result is not `finished`: go on from its `resume`."""

    source: Source
    request: Request
    field: Field
    summary: Summary
    drawing: Drawing | None = None
    finished: bool = True
    resume: Field | None = None


class Session:
    def __init__(self, obj: Any) -> None:
        self.uid, self._name = obj.session_uid, obj.name
        self.live = False
        # The object as it was last read, and whether it may have changed since.
        self.request: Request | None = None
        self.density: Floats | None = None
        self.stored: Stored | None = None
        self.dirty = True
        self.changed_at = self.read_at = self.read_seconds = 0.0
        # What is shown, what should be, and the job that gets from one to the other.
        self.view: View | None = None
        self.goal: tuple[Source, Look | None] | None = None
        self.job: jobs.Job | None = None
        self.history: dict[Source, View] = {}
        self.preview = QuadPreview()
        # Poles that have been dragged away since the last job began, by the vertex that they were on.
        self.grabbed: dict[int, int] = {}
        # An operator at work, and its job.
        self.task_name = ""
        self.task_job: jobs.Job | None = None
        # The part of the whole task that this job stands for.
        self.task_span = 0.0, 1.0
        # Why the object cannot be read, and why the last solve or operator failed.
        self.read_error: FieldliftError | None = None
        self.error: FieldliftError | None = None
        # What the tools have drawn, painted and picked up, and not stored yet.
        self.sketches: dict[object, Guide] = {}
        self.wet: list[Brush] = []
        self.drag: Drag | None = None
        self.face_points: list[Floats] = []
        # What the last Inspect found.
        self.findings: Findings | None = None
        self.picture_name = ""
        # The notice that was last shown in the viewport, and which of its places.
        self.framed: tuple[int | None, int] = None, 0
        # The overlay's batches, each with what it was made from.
        self.graphics: dict[str, tuple[Any, Any]] = {}

    def find_object(self) -> Any:
        obj: Any = bpy.data.objects.get(self._name)
        if obj is None or obj.session_uid != self.uid:
            obj = next((other for other in bpy.data.objects if other.session_uid == self.uid), None)
        if obj is None or obj.type != "MESH":
            return None
        self._name = obj.name
        return obj

    def require_object(self) -> Any:
        obj = self.find_object()
        if obj is None:
            raise FieldliftError("The object was deleted before the work was done.")
        return obj

    def read(self, obj: Any) -> None:
        """Copy the object's present state. What is wrong with it goes into `read_error`."""
        self.dirty, self.read_at = False, time.monotonic()
        try:
            upgrade(obj)
            follow_mesh(obj)
            self.stored = read_result(obj)
            request = read_request(obj)
            request = self.stored.holding_count(request) if self.stored else request
            self._read_density(obj, request)
        except Exception as error:
            self.request, self.read_error = None, jobs.fit_to_show(error)
            return
        finally:
            self.read_seconds = time.monotonic() - self.read_at
        self.read_error = None
        if self.request is not None and self.request.shape.signature == request.shape.signature:
            request = replace(request, shape=self.request.shape)
        if self.request is None or self.request.signature != request.signature:
            self.request, self.error = request, None
        elif (self.request.guide_names, self.request.own_guides) != (request.guide_names, request.own_guides):
            self.request = request

    def _read_density(self, obj: Any, request: Request) -> None:
        settings = obj.fieldlift
        # Only quads need it, so without Adaptivity a lost group must not stop a solve.
        is_read = not request.settings.adaptivity and (
            self.preview.is_on or settings.density_group in obj.vertex_groups
        )
        self.density = read_density(obj) if is_read else request.settings.density
        self.preview.read(settings.target_faces, self.density, settings.subdivision)

    def controls(self) -> Controls:
        """Like `fresh_request`, but it reads the object only if that is known to have changed."""
        bpy.context.view_layer.update()  # type: ignore[union-attr]
        return Controls(
            self.fresh_request() if self.dirty or not self.request else self.request, self.density
        )

    def fresh_request(self) -> Request:
        self.read(self.require_object())
        if self.read_error is not None:
            raise jobs.fit_to_show(self.read_error)
        assert self.request is not None
        return self.request

    def remember(self, view: View) -> None:
        shape = view.request.shape
        self.history.pop(view.source, None)
        kept = [old for old in self.history.values() if old.request.shape.signature == shape.signature]
        room = min(HISTORY_LENGTH, max(HISTORY_TRIANGLES // shape.polygons.triangle_count, 1))
        self.history = {one.source: one for one in [*kept, view][-room:]}

    def grab(self, vertex: int) -> int:
        """Note that the pole on this vertex is about to be moved, and return its index."""
        poles, pins = self.poles, self.request and self.request.settings.pins
        if vertex not in poles:
            raise FieldliftError(f"There is no pole or pin on vertex {vertex}.")
        if self.live and vertex not in (pins or ()):
            self.grabbed = self.grabbed | {vertex: poles[vertex]}
        return poles[vertex]

    def stop_job(self) -> None:
        if self.job is not None:
            self.job.cancel()
        self.job = self.goal = None

    def images(self, obj: Any) -> list[Floats]:
        """The matrices that take a control to each symmetric side, the identity first."""
        if self.sides is not None and not mirror_axes(obj):
            return list(self.sides.matrices)
        return likely_images(obj, self.summary.found_symmetry if self.summary else "")

    @property
    def sides(self) -> Sides | None:
        """Those of the field on screen, unless the shape or the settings of symmetry have changed since."""
        sides, request = self.summary.sides if self.summary else None, self.request
        if sides is None or request is None or sides.asked != asked_by(request):
            return None
        return sides if self.is_previewing or (self.stored and self.stored.fits(request)) else None

    @property
    def trouble(self) -> FieldliftError | None:
        return self.read_error or self.error

    @property
    def is_previewing(self) -> bool:
        """Whether the field on screen is a live result that has not been applied."""
        return self.live and self.view is not None and self.view.source[0] == "live"

    @property
    def is_out_of_date(self) -> bool:
        """Whether the object has changed since its stored field was solved."""
        if self.stored is None:
            return False
        return self.request is None or not self.stored.answers(self.request)

    @property
    def has_hard_mask(self) -> bool:
        settings = self.request.settings if self.request else None
        return settings is not None and settings.mask is not None and settings.mask_mode == "hard"

    @property
    def summary(self) -> Summary | None:
        if self.is_previewing and self.view is not None:
            return self.view.summary
        return self.stored.summary if self.stored else None

    @property
    def poles(self) -> dict[int, int]:
        """The index of each pole on screen, and of each pin."""
        summary, pins = self.summary, self.request and self.request.settings.pins
        poles = dict(zip(summary.poles.tolist(), summary.indices.tolist(), strict=True)) if summary else {}
        return poles | (pins or {})


_sessions: dict[int, Session] = {}


def session_of(obj: Any) -> Session:
    if obj.session_uid not in _sessions:
        _sessions[obj.session_uid] = Session(obj)
    return _sessions[obj.session_uid]


def find_session(obj: Any) -> Session | None:
    return _sessions.get(obj.session_uid)


def all_sessions() -> list[Session]:
    return list(_sessions.values())


def close(session: Session) -> None:
    session.stop_job()
    session.preview.drop()
    if session.task_job is not None:
        session.task_job.cancel()
    _sessions.pop(session.uid, None)


def close_all() -> None:
    """Forget every object, and wait for all threads to end."""
    for session in all_sessions():
        close(session)
    jobs.stop_all()
