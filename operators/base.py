"""What all operators share: when they can run, how they fail, and how they work in the background."""

from __future__ import annotations

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..core.support.errors import FieldliftError
from ..scene.data.controls.settings import adopt
from ..scene.data.migration import upgrade
from ..scene.data.outputs.links import find_source
from ..scene.work import watcher
from ..scene.work.jobs import Job, fit_to_show
from ..scene.work.session import Session, find_session, session_of
from ..scene.work.tasks import Report, Task

POLL_INTERVAL = 0.03

# Blender drops a running operator without a word when the add-on is disabled.
_running: set[Run] = set()


def obstacle(obj: Any) -> str:
    """Why Fieldlift cannot work on this object, or nothing."""
    if obj is None or obj.type != "MESH":
        return "Select a mesh object"
    if any(part.library or part.override_library for part in (obj, obj.data)):
        return "This mesh is linked from another file. Make it local, or work on an evaluated copy"
    if obj.mode == "SCULPT" and obj.use_dynamic_topology_sculpting:
        return "Turn off Dyntopo, which would discard the field"
    return ""


def begin_on(obj: Any) -> Session:
    upgrade(obj)
    adopt(obj)
    session = session_of(obj)
    session.dirty = True
    return session


def working_object(obj: Any) -> Any:
    """The object whose task the panel of `obj` shows: its source, while that is being remeshed again."""
    source = find_source(obj)
    session = source and find_session(source)
    return source if session and session.task_name else obj


class MeshOperator(bpy.types.Operator):
    """Acts on the active mesh, in one undo step. Subclasses write `act`."""

    bl_options: Any = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        reason = obstacle(context.object) or cls.hindrance(context.object)
        if reason:
            cls.poll_message_set(reason)
        return not reason

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return ""

    def act(self, obj: Any) -> None:
        raise NotImplementedError

    def execute(self, context: Any) -> Any:
        try:
            begin_on(obj := self.owner(context))
            self.act(obj)
        except FieldliftError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        watcher.redraw()
        return {"FINISHED"}

    def owner(self, context: Any) -> Any:
        """The object to act on."""
        return context.object

    def begin(self, context: Any) -> Session:
        return begin_on(context.object)

    def tell(self, report: Report) -> None:
        self.report({"INFO"}, report.news)
        for warning in report.warnings:
            self.report({"WARNING"}, warning)

    def fail(self, session: Session, error: Exception) -> Any:
        session.error = fit_to_show(error)
        self.report({"ERROR"}, str(session.error))
        watcher.redraw()
        return {"CANCELLED"}


class ControlOperator(MeshOperator):
    """Edits the mask, the guides or the pins."""

    on_source: BoolProperty(
        name="On Source",
        description="With a result active, edit the controls of its source",
        options={"HIDDEN", "SKIP_SAVE"},
    )

    def owner(self, context: Any) -> Any:
        source = find_source(context.object) if self.on_source else None
        if source is not None and (reason := obstacle(source)):
            raise FieldliftError(f"{reason}.")
        return source or context.object


class Run:
    """One task under way, with the timer and the status text that go with it."""

    def __init__(self, sessions: list[Session], name: str, task: Task) -> None:
        self.sessions, self.task = sessions, task
        self.job: Job | None = None
        self.fraction = 0.0
        self.timer: Any = None
        self.stage = ""
        for session in sessions:
            session.task_name, session.error, session.task_span = name, None, (0.0, 1.0)
        _running.add(self)

    def advance(self) -> None:
        """Move the task on. At its end this raises StopIteration."""
        self.job = next(self.task)
        for session in self.sessions:
            if self.job is not None and self.job in (session.task_job, session.job, session.preview.job):
                start, end = session.task_span
                self.fraction = start + (end - start) * self.job.fraction

    @property
    def is_running(self) -> bool:
        return self in _running

    def end(self) -> None:
        if not self.is_running:
            return
        _running.remove(self)
        self.task.close()
        for session in self.sessions:
            session.task_name = ""
        context: Any = bpy.context
        if self.timer is not None:
            context.window_manager.event_timer_remove(self.timer)
            self.timer = None
            for window in context.window_manager.windows:
                window.workspace.status_text_set_internal(None)
        watcher.redraw()


def run_of(session: Session | None) -> Run | None:
    return next((run for run in _running if session in run.sessions), None)


def end_runs(session: Session | None = None) -> None:
    """Cancel the task of this session, or of all."""
    for run in list(_running):
        if session in (None, *run.sessions):
            run.end()


class TaskOperator(MeshOperator):
    """Runs in the background from a button, and blocks when a script calls it. Subclasses write `task`."""

    # Without REGISTER there is no redo panel, which would run it again with Blender frozen.
    bl_options: Any = {"UNDO"}
    _run: Run

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        session = find_session(working_object(obj))
        return f"{session.task_name} is still running" if session and session.task_name else ""

    def task(self, session: Session) -> Task:
        raise NotImplementedError

    def execute(self, context: Any) -> Any:
        self.start(context)
        outcome = None
        try:
            while outcome is None:
                outcome = self._step(wait=True)
        finally:
            self._run.end()
        return outcome

    def invoke(self, context: Any, event: Any) -> Any:
        if bpy.app.background:
            return self.execute(context)
        self.start(context)
        outcome = self._step()
        if outcome is not None:
            return outcome
        self._run.timer = context.window_manager.event_timer_add(POLL_INTERVAL, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Any, event: Any) -> Any:
        if not self._run.is_running:
            return {"CANCELLED", "PASS_THROUGH"}
        if event.type == "ESC" and event.value == "PRESS":
            self._run.end()
            self.report({"INFO"}, "Cancelled. Nothing was changed.")
            return {"CANCELLED"}
        if event.type != "TIMER" or watcher.is_mid_gesture() or watcher.is_rendering():
            return {"PASS_THROUGH"}
        job = self._run.job
        if job is not None and job.stage != self._run.stage:
            self._run.stage = job.stage
            context.workspace.status_text_set_internal(f"{self.bl_label}: {job.stage}…  Esc to cancel")
        return self._step() or {"PASS_THROUGH"}

    def cancel(self, context: Any) -> None:
        # Blender also calls this when a file dialog is closed, before anything has run.
        if hasattr(self, "_run"):
            self._run.end()

    def start(self, context: Any) -> None:
        session = self.begin(context)
        self._run = Run([session], self.bl_label, self.task(session))

    def _step(self, wait: bool = False) -> Any:
        """Move the task on. Returns the operator's outcome once there is one."""
        run = self._run
        try:
            run.advance()
        except StopIteration as finished:
            run.end()
            self.tell(finished.value)
            return {"FINISHED"}
        except Exception as error:
            run.end()
            return self.fail(run.sessions[0], error)
        if wait and run.job is not None:
            run.job.wait(POLL_INTERVAL)
        return None
