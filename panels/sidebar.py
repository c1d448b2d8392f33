"""The top of the sidebar: what the artist can do next, and what needs their attention."""

from typing import Any

from ..operators.base import obstacle, run_of, working_object
from ..operators.notices import notices_of, trouble_of
from ..operators.remeshing import selected_sources
from ..scene.data.controls.guides import active_guide, is_loop
from ..scene.data.mesh.shape import looks_different, mirror_axes
from ..scene.data.outputs import links
from ..scene.data.results import NO_SYMMETRY, read_figures
from ..scene.work.reviews import review_of
from ..scene.work.session import Session, find_session
from .widgets import (
    SidebarPanel,
    control_button,
    draw_figures,
    draw_notices,
    draw_tools,
    guide_controls,
    is_urgent,
    message,
    paragraph,
    task_button,
)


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
            _draw_result(layout, obj, source, session)
        _draw_remesh(layout, context, session, source)
        if source is not None:
            layout.operator("fieldlift.back_to_source", icon="BACK")
        elif len(selected_sources(context)) == 2:
            layout.operator("fieldlift.set_source", icon="LINKED")
        if context.mode != "EDIT_MESH" and (guide := active_guide(source or obj)) is not None:
            _draw_guide(layout, guide)
        if (trouble := trouble_of(obj)[0]) is not None:
            message(layout, str(trouble), "ERROR", -1 if len(trouble.vertices) else None, alert=True)
        draw_notices(layout, notices_of(obj), urgent=True)
        if source is None and looks_different(obj):
            box = layout.box()
            paragraph(box, "Fieldlift works without modifiers and shape keys.", "MODIFIER")
            box.operator("fieldlift.copy_evaluated")


class FIELDLIFT_PT_detail(SidebarPanel):
    bl_label, bl_parent_id = "Detail", "FIELDLIFT_PT_main"

    @classmethod
    def poll(cls, context: Any) -> bool:
        obj = context.object
        return not obstacle(obj) and obj.mode != "EDIT" and links.find_source(obj) is not None

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        session, display = find_session(context.object), context.scene.fieldlift
        task_button(layout, session, "keep_detail", "MOD_MULTIRES")
        column = layout.column(align=True)
        if (bake := task_button(column, session, "bake", "RENDER_STILL")) is not None:
            bake.occlusion = display.bake_occlusion
        column.prop(display, "bake_size")
        column.prop(display, "bake_occlusion")
        task_button(layout, session, "levels_of_detail", "MOD_DECIM")


class FIELDLIFT_PT_notes(SidebarPanel):
    bl_label, bl_parent_id, bl_options = "Notes", "FIELDLIFT_PT_main", {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return not obstacle(context.object) and not all(map(is_urgent, notices_of(context.object)))

    def draw(self, context: Any) -> None:
        notices = notices_of(context.object)
        if any(notice.kind == "repair" for notice in notices):
            paragraph(self.layout, "Repairs are made on a copy. Your mesh is unchanged.")
        draw_notices(self.layout, notices, urgent=False)


def _draw_result(layout: Any, obj: Any, source: Any, session: Session | None) -> None:
    if obj.mode == "EDIT":
        _draw_editing(layout)
    else:
        draw_tools(layout, "fieldlift.retouch")
    # A mesh of the artist's own is there to be filled.
    if not obj.fieldlift.role or obj.mode == "EDIT":
        layout.operator("fieldlift.fill", icon="SNAP_FACE")
    column, run = layout.box().column(align=True), run_of(session)
    # The bar takes the title's place, so that nothing below it jumps at each stroke.
    if run is not None and run.job is not None and session is not None and session.task_name != "Remesh":
        column.progress(factor=run.fraction, text=run.job.stage)
    else:
        column.label(text=f"From {source.name}", icon="MESH_GRID", translate=False)
    draw_figures(column, review_of(obj), read_figures(obj.data))


def _draw_editing(layout: Any) -> None:
    column = layout.column(align=True)
    column.scale_y = 1.2
    column.operator("fieldlift.redo_selected", icon="FILE_REFRESH").size = "SAME"
    row = column.row(align=True)
    for size in ("FINER", "COARSER"):
        row.operator("fieldlift.redo_selected", text=size.title()).size = size
    row = column.row(align=True)
    row.operator("fieldlift.next_fill", text="Previous Fill").step = -1
    row.operator("fieldlift.next_fill").step = 1
    column.separator()
    column.operator("fieldlift.relax", icon="MOD_SMOOTH")
    row = column.row(align=True)
    row.operator("fieldlift.lock", icon="LOCKED")
    row.operator("fieldlift.unlock", icon="UNLOCKED")


def _draw_remesh(layout: Any, context: Any, session: Session | None, source: Any) -> None:
    """With a result active, the controls are its source's."""
    owner, count, run = source or context.object, len(selected_sources(context)), run_of(session)
    column = layout.column(align=True)
    column.scale_y = 1.2 if source else 1.5
    column.prop(owner.fieldlift, "target_faces")
    if run is not None and session is not None and session.task_name == "Remesh":
        column.operator("fieldlift.cancel", icon="CANCEL")
        layout.progress(factor=run.fraction, text=run.job.stage if run.job else "")
    else:
        text = f"Remesh {count} Objects" if count > 1 else "Remesh Again" if source else "Remesh"
        column.operator("fieldlift.remesh_selected", text=text, icon="MOD_REMESH")
    layout.prop(owner.fieldlift, "subdivision")
    if count > 1:
        layout.prop(context.scene.fieldlift, "share_count")
    _draw_symmetry(layout, owner)


def _draw_symmetry(layout: Any, obj: Any) -> None:
    """What was found comes with the switch that turns it off."""
    settings = obj.fieldlift
    chosen = [name for name, is_on in zip("XYZ", settings.symmetry, strict=True) if is_on]
    if axes := mirror_axes(obj):
        layout.label(text=f"Mirror modifier: {', '.join('XYZ'[axis] for axis in axes)}", icon="MOD_MIRROR")
    elif chosen:
        layout.label(text=f"Symmetry: {', '.join(chosen)}", icon="MOD_MIRROR")
    elif found := _found(obj):
        layout.prop(settings, "find_symmetry", text=f"Symmetry: {found}")


def _found(obj: Any) -> str:
    session = find_session(obj)
    summary = session and session.summary
    if not summary or not summary.found_symmetry:
        return ""
    # Fields of format 2 have only the letters of the axes.
    letters = summary.found_symmetry.replace(NO_SYMMETRY, "")
    return summary.sides.description if summary.sides else ", ".join(letters)


def _draw_guide(layout: Any, guide: Any) -> None:
    column = layout.box().column()
    row = column.row()
    row.label(text=guide.name, icon="CURVE_PATH", translate=False)
    control_button(row, "remove_guide", text="", icon="X", emboss=False)
    guide_controls(first := column.row(align=True), guide)
    if is_loop(guide):
        row = column.row(align=True)
        row.use_property_split, row.enabled = False, first.enabled
        row.prop(guide, "hole", toggle=True, icon="MESH_CIRCLE")
        row.prop(guide, "rings")
