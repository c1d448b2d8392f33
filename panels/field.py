"""The Field sub-panel: steering before there are quads, and the method's own settings and figures."""

from typing import Any

import bpy

from ..operators.base import run_of
from ..operators.notices import notices_of
from ..scene.data.outputs import inspection
from ..scene.work.previews import QuadPreview
from ..scene.work.session import Session, find_session
from .widgets import SubPanel, draw_figures, draw_tools, figure_row, message, owner_of, paragraph, task_button


class FIELDLIFT_PT_field(SubPanel):
    bl_label = "Field"

    def draw(self, context: Any) -> None:
        obj, owner = context.object, owner_of(context)
        if owner == obj:
            session = find_session(obj)
            _draw_buttons(self.layout, session)
            if session is not None:
                _draw_state(self.layout, session, obj)
        layout, settings = self.form(), owner.fieldlift
        column = layout.column()
        column.prop(settings, "degree")
        for name in ("singularity_cost", "fiber_radius"):
            _follower(column, settings, name)
        for name in ("fiber_samples", "refine"):
            column.prop(settings, name)
        column = layout.column()
        column.active = settings.refine
        _follower(column, settings, "resolution").active = not settings.use_full_resolution
        column.prop(settings, "use_full_resolution")


class FieldPanel(SubPanel):
    """What acts on the field itself, which a result has not."""

    bl_parent_id = "FIELDLIFT_PT_field"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and owner_of(context) == context.object


class FIELDLIFT_PT_output(FieldPanel):
    bl_label = "Output"

    def draw(self, context: Any) -> None:
        layout = self.form()
        column = layout.column(align=True)
        column.operator("fieldlift.separatrices", text="Separatrices as Curves", icon="CURVE_DATA")
        column.operator(
            "fieldlift.separatrices", text="Separatrices as Seams", icon="EDGESEL"
        ).as_seams = True
        column.operator("fieldlift.make_uvs", icon="UV")
        column = layout.column(align=True)
        column.operator("fieldlift.export_quadwild", icon="EXPORT")
        column.operator("fieldlift.export_field", icon="EXPORT")
        column.operator("fieldlift.import_field", icon="IMPORT")
        layout.operator("fieldlift.clear", icon="TRASH")


class FIELDLIFT_PT_inspect(FieldPanel):
    bl_label = "Inspect"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        display, session = context.scene.fieldlift, find_session(context.object)
        column = layout.column(align=True)
        for view, name, _ in inspection.VIEWS:
            row = column.row(align=True)
            button = row.operator("fieldlift.inspect", text=name)
            button.view, button.frequency = view, display.frequency if view == "FOURIER" else 1
            if view == "FOURIER":
                narrow = row.row(align=True)
                narrow.ui_units_x = 2.5
                narrow.prop(display, "frequency")
        if session is None or session.findings is None:
            return
        relaxation, exactness = session.findings.relaxation, session.findings.exactness
        paragraph(layout.box(), exactness.verdict, "CHECKMARK" if exactness.is_concentrated else "INFO")
        figures = {
            "Objective": f"{relaxation.objective:.5g}",
            "Iterations": f"{len(relaxation.history)}{'' if relaxation.converged else ' (the limit)'}",
            "Residual": f"{relaxation.history[-1, 1:].max():.2g}",
            "Within π/2": f"{exactness.share:.1%}",
            "Mean W₂": f"{exactness.mean_distance:.3f}",
        }
        column = layout.column(align=True)
        for name, figure in figures.items():
            figure_row(column, name, figure)
        layout.prop(display, "show_charts")


def _follower(layout: Any, settings: Any, name: str) -> Any:
    """A value, and the switch that lets it follow the count."""
    row = layout.row(align=True)
    row.prop(settings, name)
    row.prop(settings, f"auto_{name}", text="", icon="AUTO")
    return row


def _draw_buttons(layout: Any, session: Session | None) -> None:
    is_live = session is not None and session.live
    if bpy.context.mode != "EDIT_MESH":
        draw_tools(layout)
    column = layout.column()
    column.scale_y = 1.2
    row = column.row(align=True)
    task_button(row, session, "solve", "PLAY")
    icon = "RADIOBUT_ON" if is_live else "RADIOBUT_OFF"
    row.operator("fieldlift.live", icon=icon, depress=is_live).enable = not is_live
    if is_live:
        task_button(column, session, "apply", "CHECKMARK")
        layout.prop(bpy.context.scene.fieldlift, "preview_quads")  # type: ignore[union-attr]


def _draw_state(layout: Any, session: Session, obj: Any) -> None:
    """The first line says what is going on, so that nothing below it jumps while the field is live."""
    summary, run = session.summary, run_of(session)
    job = run.job if run else (session.preview.job or session.job) if session.live else None
    if summary is None and job is None:
        return
    column = layout.box().column(align=True)
    if job is not None:
        column.progress(factor=(run or job).fraction, text=job.stage)
    elif session.is_previewing:
        column.label(text="Preview, not applied", icon="HIDE_OFF")
    elif session.is_out_of_date:
        column.label(text="Out of date", icon="FILE_REFRESH")
    else:
        column.label(text="Up to date", icon="CHECKMARK")
    # The field and its quads have other poles. Those that are on screen are counted.
    if summary is not None and session.preview.shown is None:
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
    _draw_preview(layout, column, session.preview, {notice.message for notice in notices_of(obj)})


def _draw_preview(layout: Any, column: Any, preview: QuadPreview, told: set[str]) -> None:
    if (made := preview.shown) is not None:
        draw_figures(column, made.review, made.figures)
        for notice in made.quads.notices:
            if notice.is_warning and notice.message not in told:
                message(layout, notice.message, "ERROR")
    if preview.error is not None:
        message(layout, str(preview.error), "ERROR")
