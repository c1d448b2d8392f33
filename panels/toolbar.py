"""The toolbar's tools. Blender writes their status-bar hints from these keymaps."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np

from ..scene.data import palette
from ..scene.viewport import marks, pens
from ..scene.viewport.face import next_prompt

MODES = ("OBJECT", "PAINT_WEIGHT")
RADIUS = "scene.fieldlift.brush_radius"


def _keymap(operator: str, eraser: str) -> list[Any]:
    press = {"type": "LEFTMOUSE", "value": "PRESS"}
    return [(operator, press, None), (eraser, {**press, "ctrl": True}, None)]


def _key(operator: str, key: str, **properties: Any) -> tuple[Any, ...]:
    return operator, {"type": key, "value": "PRESS"}, {"properties": list(properties.items())}


RADIUS_KEYS = (
    _key("wm.radial_control", "F", data_path_primary=RADIUS),
    _key("wm.context_scale_int", "LEFT_BRACKET", data_path=RADIUS, value=0.9),
    _key("wm.context_scale_int", "RIGHT_BRACKET", data_path=RADIUS, value=1 / 0.9),
)


class BrushTool:
    bl_cursor = "PAINT_CROSS"

    @staticmethod
    def draw_settings(context: Any, layout: Any, tool: Any) -> None:
        layout.prop(context.scene.fieldlift, "brush_radius")

    @staticmethod
    def draw_cursor(context: Any, tool: Any, place: Any) -> None:
        rim = place + context.scene.fieldlift.brush_radius * palette.polygon(48)
        ring = pens.line_batch(marks.segments_of(np.pad(np.vstack([rim, rim[:1]]), ((0, 0), (0, 1)))))
        gpu.state.blend_set("ALPHA")
        pens.draw_lines(ring, palette.DARK, 3, 0.7)
        pens.draw_lines(ring, palette.LIGHT, 1)
        gpu.state.blend_set("NONE")


class MaskTool(BrushTool):
    bl_idname, bl_label, bl_icon = "fieldlift.mask", "Pole Mask", "brush.sculpt.mask"
    bl_description = "Paint where poles must not go. Hold Ctrl to erase"
    bl_keymap = (*_keymap("fieldlift.use_mask_brush", "fieldlift.use_mask_eraser"), *RADIUS_KEYS)


class DensityTool(BrushTool):
    bl_idname, bl_label, bl_icon = "fieldlift.density", "Density", "brush.sculpt.simplify"
    bl_description = "Paint for smaller quads. Hold Ctrl for larger ones"
    bl_keymap = (*_keymap("fieldlift.use_finer_brush", "fieldlift.use_coarser_brush"), *RADIUS_KEYS)


class GuideTool:
    bl_idname, bl_label, bl_icon = "fieldlift.guide", "Flow Guide", "ops.curve.draw"
    bl_description = (
        "Draw a stroke for the flow to follow, or close it for an edge loop. "
        "Click a guide to select it. Hold Ctrl to delete those that you touch"
    )
    bl_cursor = "PAINT_BRUSH"
    bl_keymap = tuple(_keymap("fieldlift.use_guide_pen", "fieldlift.use_guide_eraser"))

    @staticmethod
    def draw_settings(context: Any, layout: Any, tool: Any) -> None:
        layout.row().prop(context.scene.fieldlift, "guide_kind", expand=True)


class RingTool:
    bl_idname, bl_label, bl_icon = "fieldlift.ring", "Ring", "ops.mesh.loopcut_slide"
    bl_description = (
        "Drag across a limb, as with a knife, for an edge loop round it. "
        "Click a guide to select it. Hold Ctrl to delete those that you touch"
    )
    bl_cursor = "KNIFE"
    bl_keymap = tuple(_keymap("fieldlift.use_ring", "fieldlift.use_guide_eraser"))


class FaceTool:
    bl_idname, bl_label, bl_icon = "fieldlift.face", "Face", "ops.curve.extrude_cursor"
    bl_description = (
        "Click both corners of an eye, a corner of the mouth, the nose and the chin, "
        "for the usual loops of a face. Ctrl-click takes back a point"
    )
    bl_cursor = "CROSSHAIR"
    bl_keymap = tuple(_keymap("fieldlift.use_face", "fieldlift.use_face_eraser"))

    @staticmethod
    def draw_cursor(context: Any, tool: Any, place: Any) -> None:
        size = pens.pixel_size()
        blf.size(0, 13 * size)
        # A dark copy behind it keeps the text legible on a pale surface.
        for color, shift in ((palette.DARK, 1), (palette.LIGHT, 0)):
            blf.color(0, *color[:3], 1)
            blf.position(0, place[0] + (18 + shift) * size, place[1] - (26 + shift) * size, 0)
            blf.draw(0, next_prompt(context.object))

    @staticmethod
    def draw_settings(context: Any, layout: Any, tool: Any) -> None:
        layout.label(text=f"Click: {next_prompt(context.object)}")


class PoleTool:
    bl_idname, bl_label, bl_icon = "fieldlift.pole", "Move Pole", "ops.transform.vert_slide"
    bl_description = "Drag a pole to move it, or click to pin a new one. Ctrl-click removes a pin"
    bl_cursor = "CROSSHAIR"
    bl_keymap = tuple(_keymap("fieldlift.use_pin", "fieldlift.use_pin_eraser"))

    @staticmethod
    def draw_settings(context: Any, layout: Any, tool: Any) -> None:
        layout.row().prop(context.scene.fieldlift, "pin_kind", expand=True)


TOOLS: list[Any] = [
    type(
        tool.__name__, (tool, bpy.types.WorkSpaceTool), {"bl_space_type": "VIEW_3D", "bl_context_mode": mode}
    )
    for mode in MODES
    for tool in (MaskTool, GuideTool, RingTool, FaceTool, PoleTool, DensityTool)
]


def register() -> None:
    for tool in TOOLS:
        bpy.utils.register_tool(tool, separator=issubclass(tool, MaskTool))


def unregister() -> None:
    # The brush circle of an active tool would outlive the add-on.
    manager: Any = bpy.context.window_manager
    for window in manager.windows if manager else ():
        for area in (area for area in window.screen.areas if area.type == "VIEW_3D"):
            with bpy.context.temp_override(window=window, area=area):
                active = window.workspace.tools.from_space_view3d_mode(bpy.context.mode)
                if active is not None and active.idname.startswith("fieldlift."):
                    other = "builtin.select_box" if bpy.context.mode == "OBJECT" else "builtin.sample_weight"
                    bpy.ops.wm.tool_set_by_id(name=other)
    for tool in reversed(TOOLS):
        bpy.utils.unregister_tool(tool)
