"""Solve, live mode, and what acts on the result."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, IntProperty

from ..scene.data import curves
from ..scene.data.mesh.meshes import writable
from ..scene.data.outputs import copies, inspection
from ..scene.data.results import clear_result, has_result
from ..scene.work import live, tasks
from ..scene.work.session import Session, find_session, session_of
from .base import MeshOperator, TaskOperator, end_runs, working_object


class FIELDLIFT_OT_solve(TaskOperator):
    """Find the field afresh and store it on the mesh. The same input always gives the same field"""

    bl_idname, bl_label = "fieldlift.solve", "Solve"

    def task(self, session: Session) -> tasks.Task:
        return tasks.solve(session)


class FIELDLIFT_OT_cancel(MeshOperator):
    """Stop the work on this object, and change nothing. Esc does the same"""

    bl_idname, bl_label = "fieldlift.cancel", "Cancel"
    bl_options = {"INTERNAL"}

    def act(self, obj: Any) -> None:
        end_runs(session_of(working_object(obj)))


class FIELDLIFT_OT_live(MeshOperator):
    """Let the field re-flow while you paint, draw, pin and move sliders. Nothing is stored until Apply"""

    bl_idname, bl_label = "fieldlift.live", "Live"
    bl_options = set()

    enable: BoolProperty(name="Enable", default=True, options={"SKIP_SAVE"})

    def act(self, obj: Any) -> None:
        session = session_of(obj)
        session.live, session.error = self.enable, None
        session.stop_job()
        if not self.enable:
            session.preview.drop()
        if self.enable and not obj.fieldlift.show_overlay:
            obj.fieldlift.show_overlay = True
        if not self.enable and session.view is not None and session.view.source[0] == "live":
            session.view = None
        # Begin from the stored field now, while it is still known to answer the object.
        session.read(obj)
        live.advance(session, live.look_of(obj, bpy.context.scene))


class FIELDLIFT_OT_apply(TaskOperator):
    """Store the live field on the mesh, exactly as it is shown"""

    bl_idname, bl_label = "fieldlift.apply", "Apply"

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        session = find_session(obj)
        return super().hindrance(obj) if session and session.live else "Turn on Live first"

    def task(self, session: Session) -> tasks.Task:
        return tasks.apply(session)


class FIELDLIFT_OT_clear(MeshOperator):
    """Remove the stored field and its curves. The mask, guides, pins and settings stay"""

    bl_idname, bl_label = "fieldlift.clear", "Clear Field"

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return "" if has_result(obj) else "There is no stored field"

    def act(self, obj: Any) -> None:
        with writable(obj) as mesh:
            clear_result(mesh)
        for role in (curves.FLOW, inspection.INSPECTION):
            curves.remove_child(obj, role)
        session_of(obj).findings = None


class FIELDLIFT_OT_copy_evaluated(MeshOperator):
    """Make a copy with modifiers and shape keys applied, and go on with that. The original is hidden"""

    bl_idname, bl_label = "fieldlift.copy_evaluated", "Work on Evaluated Copy"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.object is not None and context.object.type == "MESH"

    def execute(self, context: Any) -> Any:
        copies.copy_evaluated(context.object)
        self.begin(context)
        return {"FINISHED"}


class FIELDLIFT_OT_inspect(TaskOperator):
    """Show the relaxation behind the field, and write its measures as attributes"""

    bl_idname, bl_label = "fieldlift.inspect", "Inspect"

    view: EnumProperty(name="View", items=inspection.VIEWS)
    frequency: IntProperty(name="Frequency", description="The Fourier component k", default=1, min=1)

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return next(text for name, _, text in inspection.VIEWS if name == properties.view)

    def task(self, session: Session) -> tasks.Task:
        return tasks.inspect(session, self.view, self.frequency)
