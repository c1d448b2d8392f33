"""Pieces of layout that several panels use."""

import textwrap
from typing import Any

import bpy

from ..core.quads.measures import Figures
from ..core.support.errors import Notice
from ..operators.base import obstacle
from ..scene.data.outputs.links import find_source
from ..scene.viewport.pens import pixel_size
from ..scene.work.reviews import Review
from ..scene.work.session import Session

# The width of a letter, and the room that margins and icons take, in unscaled pixels.
LETTER_WIDTH, MARGINS = 5.9, 78
# The kinds of notice that have a cure, and the operator that applies it.
OFFERS = {"cleanup": "fieldlift.enable_cleanup", "atlas": "fieldlift.bake"}
TOOL_ROWS = (
    (("mask", "Mask", "BRUSH_DATA"), ("pole", "Move Pole", "PINNED")),
    (("guide", "Guide", "GREASEPENCIL"), ("ring", "Ring", "MESH_CIRCLE")),
    (("face", "Face", "MONKEY"), ("density", "Density", "MESH_GRID")),
)


class SidebarPanel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Fieldlift"


class SubPanel(SidebarPanel):
    """With a result active, the controls are its source's."""

    bl_parent_id = "FIELDLIFT_PT_main"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not obstacle(context.object)

    def form(self) -> Any:
        """The layout, with names on the left and values on the right."""
        layout: Any = self.layout
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


def owner_of(context: Any) -> Any:
    """The object that stores the active one's controls."""
    return find_source(context.object) or context.object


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


def draw_figures(column: Any, review: Review | None, figures: Figures | None) -> None:
    """The `review` is of the quads as they are now, and the `figures` as Remesh made them."""
    counted = review or figures
    rows = {"Faces": counted and f"{counted.faces:,}", "Poles": counted and f"{counted.poles:,}"}
    rows["Loop length"] = counted and f"{counted.loop_length:.1f}"
    if figures is not None:
        rows["Mean distance"] = f"{figures.mean_distance:.2f} quads"
        rows["Worst distance"] = f"{figures.worst_distance:.2f} quads"
    for name, figure in rows.items():
        figure_row(column, name, figure or "–")


def is_urgent(notice: Notice) -> bool:
    return notice.is_warning or notice.kind in OFFERS


def draw_notices(layout: Any, notices: tuple[Notice, ...], urgent: bool) -> None:
    for number, notice in enumerate(notices):
        if is_urgent(notice) == urgent:
            icon = "ERROR" if notice.is_warning else "INFO"
            box = message(layout, notice.message, icon, number if len(notice.vertices) else None)
            if notice.kind in OFFERS:
                box.operator(OFFERS[notice.kind])


def draw_tools(layout: Any, last: str = "") -> None:
    """Buttons that pick the toolbar's tools, and an operator below them."""
    column = layout.column(align=True)
    column.enabled, column.scale_y = bpy.context.mode in ("OBJECT", "PAINT_WEIGHT"), 1.2
    for tools in TOOL_ROWS:
        row = column.row(align=True)
        for tool, text, icon in tools:
            row.operator("wm.tool_set_by_id", text=text, icon=icon).name = f"fieldlift.{tool}"
    if last:
        column.operator(last, icon="FILE_REFRESH")


def task_button(layout: Any, session: Session | None, operator: str, icon: str) -> Any:
    """It turns into Cancel while its task runs. Otherwise this returns the operator's properties."""
    if session is not None and (session.task_name or "").lower() == operator.replace("_", " "):
        layout.operator("fieldlift.cancel", icon="CANCEL")
        return None
    return layout.operator(f"fieldlift.{operator}", icon=icon)


def control_button(layout: Any, operator: str, **look: Any) -> None:
    """With a result active, it edits the source's controls."""
    layout.operator(f"fieldlift.{operator}", **look).on_source = True


def guide_controls(row: Any, guide: Any, is_narrow: bool = False) -> None:
    """The switch between soft and exact, and the one number that each kind has."""
    row.use_property_split = False
    # Edit mode's undo does not cover guides.
    row.enabled = bpy.context.mode != "EDIT_MESH"
    words = {"text": ""} if is_narrow else {}
    row.prop(guide, "exact", toggle=True, icon="EDGESEL", **words)
    row.prop(guide, "edges" if guide.exact else "strength", **words)
