"""The top of the sidebar: what a newcomer needs, and the state of the field."""

from typing import Any

from ..core.support.errors import Notice
from ..operators.base import obstacle
from ..scene.data.mesh.shape import looks_different
from ..scene.data.results import read_notices
from ..scene.work.session import Session, find_session
from .widgets import SidebarPanel, SubPanel, message, paragraph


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
        session, settings = find_session(obj), obj.fieldlift
        if settings.source:
            box = layout.box()
            box.label(text=f"{len(obj.data.polygons):,} faces", icon="MESH_GRID")
            box.operator("fieldlift.back_to_source", icon="BACK")
            if session is None or session.summary is None:
                _draw_notices(layout, read_notices(obj.data))
        layout.prop(settings, "preset", text="")
        _draw_buttons(layout, session)
        if session is not None:
            _draw_state(layout, session)
        row = layout.row(align=True)
        row.scale_y = 1.4
        _task_button(row, session, "Remesh", "MOD_REMESH")
        row.prop(settings, "target_faces")
        if looks_different(obj):
            box = layout.box()
            paragraph(box, "The field is solved without modifiers and shape keys.", "MODIFIER")
            box.operator("fieldlift.copy_evaluated")


class FIELDLIFT_PT_repairs(SubPanel):
    bl_label = "Repairs"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and any(one.kind == "repair" for one in _notices(context.object))

    def draw(self, context: Any) -> None:
        paragraph(self.layout, "Made on a copy. Your mesh is unchanged.")
        _draw_notices(self.layout, _notices(context.object), repairs=True)


def _notices(obj: Any) -> tuple[Notice, ...]:
    session = find_session(obj)
    summary = session and session.summary
    return summary.notices if summary else ()


def _draw_buttons(layout: Any, session: Session | None) -> None:
    is_live = session is not None and session.live
    column = layout.column()
    column.scale_y = 1.4
    column.operator("fieldlift.paint_mask", icon="BRUSH_DATA")
    row = column.row(align=True)
    _task_button(row, session, "Solve", "PLAY")
    icon = "RADIOBUT_ON" if is_live else "RADIOBUT_OFF"
    row.operator("fieldlift.live", icon=icon, depress=is_live).enable = not is_live
    if session is not None and is_live:
        _task_button(column, session, "Apply", "CHECKMARK")


def _task_button(layout: Any, session: Session | None, name: str, icon: str) -> None:
    if session is not None and session.task_name == name:
        layout.operator("fieldlift.cancel", icon="CANCEL")
    else:
        layout.operator(f"fieldlift.{name.lower()}", icon=icon)


def _draw_state(layout: Any, session: Session) -> None:
    """One line says what is going on, so that nothing below it jumps while the field is live."""
    summary, job = session.summary, session.task_job or (session.job if session.live else None)
    if summary is not None or job is not None:
        column = layout.box().column(align=True)
        if job is not None:
            column.progress(factor=job.fraction, text=job.stage)
        elif session.is_previewing:
            column.label(text="Preview, not applied", icon="HIDE_OFF")
        elif session.is_out_of_date:
            column.label(text="Out of date: solve again", icon="FILE_REFRESH")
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
    if (trouble := session.trouble) is not None:
        message(layout, str(trouble), "ERROR", -1 if len(trouble.vertices) else None, alert=True)
    if summary is not None:
        _draw_notices(layout, summary.notices)


def _draw_notices(layout: Any, notices: tuple[Notice, ...], repairs: bool = False) -> None:
    for number, notice in enumerate(notices):
        if (notice.kind == "repair") == repairs:
            icon = "TOOL_SETTINGS" if repairs else "ERROR"
            message(layout, notice.message, icon, number if len(notice.vertices) else None)
