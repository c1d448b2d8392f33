"""Bring the source's detail back to its quads."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import IntProperty

from ..scene.data.outputs import links, visibility
from ..scene.data.outputs.detail import atlas, baking, multires
from ..scene.work.watcher import is_rendering
from .remeshing import ResultOperator


class DetailOperator(ResultOperator):
    """Blender's own tools do the work, on its own thread. Subclasses write `restore`."""

    # Without REGISTER there is no redo panel, which would run it again at every touch.
    bl_options = {"UNDO"}

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        if not links.is_result(obj):
            return "Remesh first, and press this with the quads active"
        return "Wait for the render to end" if is_rendering() else ""

    def restore(self, quads: Any, source: Any) -> str:
        raise NotImplementedError

    def act(self, obj: Any) -> None:
        source = links.require_source(obj, in_view_layer=False)
        visibility.leave_mode()
        self.report({"INFO"}, self.restore(obj, source))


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

    def restore(self, quads: Any, source: Any) -> str:
        levels = multires.keep_detail(quads, source, self.levels)
        return f"Fitted {levels} Multires level{'s' * (levels != 1)} to {source.name}."


class FIELDLIFT_OT_bake(DetailOperator):
    """Bake the source's shape and colour into a material for these quads, unwrapping them if need be"""

    bl_idname, bl_label = "fieldlift.bake", "Bake"

    def restore(self, quads: Any, source: Any) -> str:
        scene: Any = bpy.context.scene
        with _same_tool():
            is_unwrapped = baking.bake(quads, source, scene.fieldlift.bake_size)
        where = f' on the new UV map "{atlas.BAKE_UV}"' * is_unwrapped
        return f"Baked a colour map and a normal map{where}. Material Preview shows them."


@contextmanager
def _same_tool() -> Iterator[None]:
    """Unwrapping enters Edit Mode on a stand-in, and Blender drops a tool that it does not find there."""
    context: Any = bpy.context
    tool = context.area and context.workspace.tools.from_space_view3d_mode("OBJECT")
    name = tool and tool.idname
    try:
        yield
    finally:
        if name and tool.idname != name:
            bpy.ops.wm.tool_set_by_id(name=name, space_type="VIEW_3D")
