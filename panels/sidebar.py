"""The top of the sidebar: what a newcomer needs, and the state of the field."""

from typing import Any

import bpy

from ..core.quads.measures import Figures
from ..core.support.errors import Notice
from ..operators.base import obstacle, run_of, working_object
from ..operators.notices import notices_of, trouble_of
from ..operators.remeshing import selected_sources
from ..scene.data.controls.guides import active_guide
from ..scene.data.mesh.shape import looks_different, mirror_axes
from ..scene.data.outputs import links
from ..scene.data.results import NO_SYMMETRY, read_figures
from ..scene.work.previews import QuadPreview
from ..scene.work.reviews import Review, review_of
from ..scene.work.session import Session, find_session
from .widgets import SidebarPanel, figure_row, guide_controls, message, paragraph, tool_button

# The kinds of notice that have a cure, and the operator that applies it.
OFFERS = {"cleanup": "fieldlift.enable_cleanup", "atlas": "fieldlift.bake"}


class FIELDLIFT_PT_main(SidebarPanel):
    bl_label = "Fieldlift"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        obj = context.object
        if reason := obstacle(obj):
            paragraph(layout, f"{reason}.", "INFO")
            if obj is not None and obj.type == "MESH" and obj.mode == "OBJECT":
                layout.operator("fieldlift.copy_evaluated", icon="DUPLICATE")
            return
        source, session = links.find_source(obj), find_session(working_object(obj))
        if source is not None:
            _draw_result(layout, obj, source)
        _draw_remesh(layout, context, session, source)
        if source is None:
            _draw_buttons(layout, session)
        settings = (source or obj).fieldlift
        layout.prop(settings, "preset", text="")
        layout.prop(settings, "cleanup")
        if session is not None and (source is None or session.task_name):
            _draw_state(layout, session)
        if source is None and (guide := active_guide(obj)) is not None:
            _draw_guide(layout, guide)
        if (trouble := trouble_of(obj)[0]) is not None:
            message(layout, str(trouble), "ERROR", -1 if len(trouble.vertices) else None, alert=True)
        _draw_notices(layout, notices_of(obj), urgent=True)
        if source is None and session is not None and session.preview.made is not None:
            _draw_warnings(layout, session.preview.made.quads.notices, notices_of(obj))
        if source is None and looks_different(obj):
            box = layout.box()
            paragraph(box, "The field is solved without modifiers and shape keys.", "MODIFIER")
            box.operator("fieldlift.copy_evaluated")


class FIELDLIFT_PT_detail(SidebarPanel):
    bl_label, bl_parent_id = "Detail", "FIELDLIFT_PT_main"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not obstacle(context.object) and links.find_source(context.object) is not None

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.operator("fieldlift.keep_detail", icon="MOD_MULTIRES")
        column = layout.column(align=True)
        column.operator("fieldlift.bake", icon="RENDER_STILL")
        column.prop(context.scene.fieldlift, "bake_size")


class FIELDLIFT_PT_notes(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Notes", "FIELDLIFT_PT_main", {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not obstacle(context.object) and not all(map(_is_urgent, notices_of(context.object)))

    def draw(self, context: Any) -> None:
        notices = notices_of(context.object)
        if any(notice.kind == "repair" for notice in notices):
            paragraph(self.layout, "Repairs are made on a copy. Your mesh is unchanged.")
        _draw_notices(self.layout, notices, urgent=False)


def _draw_result(layout: Any, obj: Any, source: Any) -> None:
    box = layout.box()
    paragraph(box, f"{len(obj.data.polygons):,} faces from {source.name}", "MESH_GRID")
    _draw_figures(box.column(align=True), review_of(obj), read_figures(obj.data))
    box.prop(bpy.context.scene.fieldlift, "show_review")  # type: ignore[union-attr]
    box.operator("fieldlift.back_to_source", icon="BACK")
    box.operator("fieldlift.detach", icon="UNLINKED")
    box.prop(obj.fieldlift, "keep", text="Keep This Result")


def _draw_figures(column: Any, review: Review | None, figures: Figures | None) -> None:
    """The `review` is of the quads as they are now, and the `figures` as they were made."""
    counted = review or figures
    rows = {
        "Poles": counted and f"{counted.poles:,}",
        "Loop length": counted and f"{counted.loop_length:.1f}",
        "Mean distance": figures and f"{figures.mean_distance:.2f} quads",
        "Worst distance": figures and f"{figures.worst_distance:.2f} quads",
    }
    for name, figure in rows.items():
        figure_row(column, name, figure or "–")


def _draw_remesh(layout: Any, context: Any, session: Session | None, source: Any) -> None:
    """With a result active, the controls are its source's."""
    settings, count = (source or context.object).fieldlift, len(selected_sources(context))
    column = layout.column(align=True)
    column.scale_y = 1.2
    column.prop(settings, "target_faces")
    column.prop(settings, "adaptivity")
    if count > 1:
        layout.prop(context.scene.fieldlift, "share_count")
    _draw_symmetry(layout, source or context.object)
    column = layout.column()
    column.scale_y = 1.5
    if session is not None and session.task_name == "Remesh":
        column.operator("fieldlift.cancel", icon="CANCEL")
    else:
        text = f"Remesh {count} Objects" if count > 1 else "Remesh Again" if source else "Remesh"
        column.operator("fieldlift.remesh_selected", text=text, icon="MOD_REMESH")


def _draw_symmetry(layout: Any, obj: Any) -> None:
    halves = layout.split(factor=0.36)
    halves.label(text="Symmetry")
    row = halves.row(align=True)
    for axis, name in enumerate("XYZ"):
        row.prop(obj.fieldlift, "symmetry", index=axis, text=name, toggle=True)
    found = row.row(align=True)
    found.active, found.ui_units_x = not any(obj.fieldlift.symmetry), 2
    found.prop(obj.fieldlift, "find_symmetry", text="Auto", toggle=True)
    if axes := mirror_axes(obj):
        layout.label(text=f"Mirror modifier: {', '.join('XYZ'[axis] for axis in axes)}", icon="MOD_MIRROR")
    elif obj.fieldlift.find_symmetry and not any(obj.fieldlift.symmetry) and (axes_found := _found(obj)):
        news = (
            "No symmetry found" if axes_found == NO_SYMMETRY else f"Found symmetry in {', '.join(axes_found)}"
        )
        layout.label(text=news, icon="MOD_MIRROR")


def _found(obj: Any) -> str:
    session = find_session(obj)
    if session is not None and session.is_previewing and session.summary is not None:
        return session.summary.found_symmetry
    return obj.data.fieldlift.found_symmetry if obj.data.is_property_set("fieldlift") else ""


def _draw_buttons(layout: Any, session: Session | None) -> None:
    is_live = session is not None and session.live
    column = layout.column()
    column.scale_y = 1.2
    column.operator("fieldlift.paint_mask", icon="BRUSH_DATA")
    if bpy.context.mode == "EDIT_MESH":
        column.operator("fieldlift.guides_from_edges", icon="EDGESEL")
    else:
        row = column.row(align=True)
        tool_button(row, "guide", "Guide", "GREASEPENCIL")
        tool_button(row, "ring", "Ring", "MESH_CIRCLE")
    column.separator()
    row = column.row(align=True)
    _task_button(row, session, "Solve", "PLAY")
    icon = "RADIOBUT_ON" if is_live else "RADIOBUT_OFF"
    row.operator("fieldlift.live", icon=icon, depress=is_live).enable = not is_live
    if session is not None and is_live:
        _task_button(column, session, "Apply", "CHECKMARK")
        layout.prop(bpy.context.scene.fieldlift, "preview_quads")  # type: ignore[union-attr]


def _draw_guide(layout: Any, guide: Any) -> None:
    column = layout.box().column()
    row = column.row()
    row.label(text=guide.name, icon="CURVE_PATH", translate=False)
    row.operator("fieldlift.remove_guide", text="", icon="X", emboss=False)
    guide_controls(column.row(align=True), guide)


def _task_button(layout: Any, session: Session | None, name: str, icon: str) -> None:
    if session is not None and session.task_name == name:
        layout.operator("fieldlift.cancel", icon="CANCEL")
    else:
        layout.operator(f"fieldlift.{name.lower()}", icon=icon)


def _draw_state(layout: Any, session: Session) -> None:
    """One line says what is going on, so that nothing below it jumps while the field is live."""
    summary, run = session.summary, run_of(session)
    job = run.job if run else (session.preview.job or session.job) if session.live else None
    if summary is not None or job is not None:
        column = layout.box().column(align=True)
        if job is not None:
            column.progress(factor=(run or job).fraction, text=job.stage)
        elif session.is_previewing:
            column.label(text="Preview, not applied", icon="HIDE_OFF")
        elif session.is_out_of_date:
            column.label(text="Out of date", icon="FILE_REFRESH")
        else:
            column.label(text="Up to date", icon="CHECKMARK")
    if summary is not None:
        count, positive = len(summary.poles), int((summary.indices > 0).sum())
        signs = f"  ({positive} +, {count - positive} −)" if count else ""
        column.label(text=f"{count:,} pole{'s' * (count != 1)}{signs}", icon="SOLO_OFF")
        if session.has_hard_mask and (session.is_previewing or not session.is_out_of_date):
            row = column.row()
            row.alert = not summary.mask_holds
            verdict = (
                ("The mask holds", "CHECKMARK") if summary.mask_holds else ("Poles in the mask", "ERROR")
            )
            row.label(text=verdict[0], icon=verdict[1])
    if session.preview.is_on:
        _draw_preview(layout.box(), session.preview)


def _draw_preview(box: Any, preview: QuadPreview) -> None:
    if preview.error is not None:
        paragraph(box, str(preview.error), "ERROR")
        return
    column, made = box.column(align=True), preview.made
    figure_row(column, "Quads", f"{made.figures.faces:,}" if made else "–")
    _draw_figures(column, None, made.figures if made else None)
    box.prop(bpy.context.scene.fieldlift, "show_review")  # type: ignore[union-attr]


def _draw_warnings(layout: Any, notices: tuple[Notice, ...], told: tuple[Notice, ...]) -> None:
    """Of the previewed quads, where they add to what the field has told."""
    for notice in notices:
        if notice.is_warning and notice.message not in {one.message for one in told}:
            message(layout, notice.message, "ERROR")


def _is_urgent(notice: Notice) -> bool:
    return notice.is_warning or notice.kind in OFFERS


def _draw_notices(layout: Any, notices: tuple[Notice, ...], urgent: bool) -> None:
    for number, notice in enumerate(notices):
        if _is_urgent(notice) == urgent:
            icon = "ERROR" if notice.is_warning else "INFO"
            box = message(layout, notice.message, icon, number if len(notice.vertices) else None)
            if notice.kind in OFFERS:
                box.operator(OFFERS[notice.kind])
