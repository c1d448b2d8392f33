"""Turn the field into curves, seams or UVs."""

from typing import Any

from bpy.props import BoolProperty

from ..scene.data.controls import mask
from ..scene.work import tasks
from ..scene.work.dimming import dim_weights
from ..scene.work.session import Session
from .base import MeshOperator, TaskOperator


class FIELDLIFT_OT_paint_density(MeshOperator):
    """Paint the size of the quads: a weight above 0.5 makes them smaller, and below it larger"""

    bl_idname, bl_label = "fieldlift.paint_density", "Paint Density"

    def act(self, obj: Any) -> None:
        mask.start_painting(obj, mask.density_group(obj))
        dim_weights()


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
