"""Pieces of layout that several panels use."""

import textwrap
from typing import Any

import bpy

from ..operators.base import obstacle
from ..scene.data.outputs.links import find_source
from ..scene.viewport.pens import pixel_size

# The width of a letter, and the room that margins and icons take, in unscaled pixels.
LETTER_WIDTH, MARGINS = 5.9, 78


class SidebarPanel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Fieldlift"


class SubPanel(SidebarPanel):
    """Controls of the field. A result has none, as it is made from its source's."""

    bl_parent_id = "FIELDLIFT_PT_main"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not obstacle(context.object) and find_source(context.object) is None

    def form(self) -> Any:
        """The layout, with names on the left and values on the right."""
        layout: Any = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


def _width() -> float:
    context: Any = bpy.context
    return context.region.width / pixel_size()


def paragraph(layout: Any, text: str, icon: str = "NONE") -> None:
    """Blender's labels do not wrap."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    for line in textwrap.wrap(text, max(int((_width() - MARGINS) / LETTER_WIDTH), 12)):
        column.label(text=line, icon=icon, translate=False)
        icon = icon if icon == "NONE" else "BLANK1"


def message(layout: Any, text: str, icon: str, number: int | None = None, alert: bool = False) -> Any:
    """A boxed message. With the `number` of a notice, it has buttons that lead to its place."""
    box = layout.box()
    words = box.column()
    words.alert = alert
    paragraph(words, text, icon)
    if number is not None:
        row = box.row(align=True)
        row.operator("fieldlift.frame_notice", icon="VIEWZOOM").index = number
        row.operator("fieldlift.select_notice", text="Select", icon="RESTRICT_SELECT_OFF").index = number
    return box


def figure_row(layout: Any, name: str, figure: str) -> None:
    row = layout.row()
    row.label(text=name)
    row.label(text=figure)


def tool_button(layout: Any, tool: str, text: str, icon: str) -> None:
    row = layout.row(align=True)
    row.enabled = bpy.context.mode in ("OBJECT", "PAINT_WEIGHT")
    row.operator("wm.tool_set_by_id", text=text, icon=icon).name = f"fieldlift.{tool}"


def guide_controls(row: Any, guide: Any, is_narrow: bool = False) -> None:
    """The switch between soft and exact, and the one number that each kind has."""
    row.use_property_split = False
    # Edit mode's undo does not cover guides.
    row.enabled = bpy.context.mode != "EDIT_MESH"
    words = {"text": ""} if is_narrow else {}
    row.prop(guide, "exact", toggle=True, icon="EDGESEL", **words)
    row.prop(guide, "edges" if guide.exact else "strength", **words)
