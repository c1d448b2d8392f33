"""Turn the field into quads, curves, seams or UVs."""

from typing import Any

from bpy.props import BoolProperty

from ..scene.data.controls import mask
from ..scene.data.outputs import outputs
from ..scene.work import tasks
from ..scene.work.session import Session
from .base import MeshOperator, TaskOperator


class FIELDLIFT_OT_remesh(TaskOperator):
    """Make a new object of quads that follow the field, solving first if there is no field"""

    bl_idname, bl_label = "fieldlift.remesh", "Remesh"

    hide_source: BoolProperty(name="Hide Source", description="Hide this object afterwards", default=True)

    def task(self, session: Session) -> tasks.Task:
        return tasks.remesh(session, self.hide_source)


class FIELDLIFT_OT_back_to_source(MeshOperator):
    """Hide these quads, and go back to the object that they were made from"""

    bl_idname, bl_label = "fieldlift.back_to_source", "Back to Source"

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return "" if obj.fieldlift.source else "Remesh did not make this object"

    def act(self, obj: Any) -> None:
        outputs.return_to_source(obj)


class FIELDLIFT_OT_paint_density(MeshOperator):
    """Paint the size of the quads: a weight above 0.5 makes them smaller, and below it larger"""

    bl_idname, bl_label = "fieldlift.paint_density", "Paint Density"

    def act(self, obj: Any) -> None:
        mask.start_painting(obj, mask.density_group(obj))


class FIELDLIFT_OT_separatrices(TaskOperator):
    """Make a curve object of the lines that leave the poles: the borders of quad patches"""

    bl_idname, bl_label = "fieldlift.separatrices", "Separatrices"

    as_seams: BoolProperty(name="As Seams", options={"SKIP_SAVE"})

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        seams = "Mark the edges along the lines that leave the poles as UV seams"
        return seams if properties.as_seams else str(cls.__doc__)

    def task(self, session: Session) -> tasks.Task:
        return tasks.make_seams(session) if self.as_seams else tasks.make_separatrices(session)


class FIELDLIFT_OT_make_uvs(TaskOperator):
    """Add a UV map whose axes follow the field"""

    bl_idname, bl_label = "fieldlift.make_uvs", "Field-Aligned UV Map"

    def task(self, session: Session) -> tasks.Task:
        return tasks.make_uvs(session)
