"""Bring the source's detail back to its quads, and make coarser levels of them."""

from typing import Any

import bpy
from bpy.props import BoolProperty, IntProperty

from ..scene.data.outputs import links
from ..scene.data.outputs.detail import multires
from ..scene.work.session import Session
from ..scene.work.tasks import Task, detail, levels
from ..scene.work.watcher import is_rendering
from .base import TaskOperator


class DetailOperator(TaskOperator):
    @classmethod
    def hindrance(cls, obj: Any) -> str:
        if not links.is_result(obj):
            return "Remesh first, and press this with the quads active"
        return "Wait for the render to end" if is_rendering() else super().hindrance(obj)


class FIELDLIFT_OT_keep_detail(DetailOperator):
    """Add a Multires modifier that is fitted to the source, so that sculpting can go on over these quads"""

    bl_idname, bl_label = "fieldlift.keep_detail", "Keep Detail"

    levels: IntProperty(
        name="Levels", description="0 takes as many as the source needs", min=0, max=10, options={"SKIP_SAVE"}
    )

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        taken = "These quads have a Multires modifier already" if multires.has_multires(obj) else ""
        return super().hindrance(obj) or taken

    def task(self, session: Session) -> Task:
        return detail.keep_detail(session, self.levels)


class FIELDLIFT_OT_bake(DetailOperator):
    """Bake the source's shape and materials into one material for these quads, unwrapping them if need be"""

    bl_idname, bl_label = "fieldlift.bake", "Bake"

    occlusion: BoolProperty(
        name="Ambient Occlusion",
        description="Also bake a map of the shade in creases and between parts",
        options={"SKIP_SAVE"},
    )

    def task(self, session: Session) -> Task:
        scene: Any = bpy.context.scene
        return detail.bake(session, scene.fieldlift.bake_size, self.occlusion)


class FIELDLIFT_OT_levels_of_detail(DetailOperator):
    """Make a chain of objects for a game, each with half the quads of the last and the same UV seams"""

    bl_idname, bl_label = "fieldlift.levels_of_detail", "Levels of Detail"

    levels: IntProperty(
        name="Levels", description="How many times to halve the quads", default=3, min=1, max=8
    )

    def task(self, session: Session) -> Task:
        return levels.levels_of_detail(session, self.levels)
