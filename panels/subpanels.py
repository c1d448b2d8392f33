"""The rest of the sidebar, a topic to a panel, in the order in which they appear."""

from typing import Any

import bpy

from ..scene.data.outputs import inspection
from ..scene.work.session import find_session
from .widgets import SubPanel, figure_row, guide_controls, paragraph, tool_button

BORDERS = ("use_uv_islands", "use_materials", "use_face_sets")


def _follower(layout: Any, settings: Any, name: str) -> Any:
    """A value, and the switch that lets it follow the count."""
    row = layout.row(align=True)
    row.prop(settings, name)
    row.prop(settings, f"auto_{name}", text="", icon="AUTO")
    return row


class FIELDLIFT_PT_mask(SubPanel):
    bl_label = "Mask"

    def draw(self, context: Any) -> None:
        layout, settings = self.form(), context.object.fieldlift
        layout.prop_search(settings, "mask_group", context.object, "vertex_groups", text="Group")
        layout.row().prop(settings, "mask_mode", text="Mode", expand=True)
        if settings.mask_mode == "soft":
            layout.prop(settings, "mask_strength")
        row = layout.row(align=True)
        row.operator("fieldlift.invert_mask", text="Invert")
        row.operator("fieldlift.clear_mask", text="Clear")
        layout.operator("fieldlift.mask_from_selection", text="From Selection")


class FIELDLIFT_PT_flow(SubPanel):
    bl_label = "Flow"

    def draw(self, context: Any) -> None:
        layout, settings = self.form(), context.object.fieldlift
        column = layout.column()
        for name in ("singularity_cost", "fiber_radius"):
            _follower(column, settings, name)
        column.prop(settings, "curvature_alignment")
        column = layout.column(heading="Run Along", align=True)
        for name in (
            "align_boundary",
            "find_creases",
            "use_sharp_edges",
            "use_seams",
            *BORDERS,
            "use_crease_angle",
        ):
            column.prop(settings, name)
        row = column.row()
        row.active = settings.use_crease_angle
        row.prop(settings, "crease_angle")


class FIELDLIFT_UL_guides(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, data: Any, item: Any, icon: Any, active_data: Any, active_name: Any
    ) -> None:
        layout.prop(item, "name", text="", emboss=False)
        guide_controls(layout.row(align=True), item, is_narrow=True)


class FIELDLIFT_PT_guides(SubPanel):
    bl_label = "Guides"

    def draw(self, context: Any) -> None:
        layout, settings = self.form(), context.object.fieldlift
        if settings.guides:
            row = layout.row()
            row.template_list("FIELDLIFT_UL_guides", "", settings, "guides", settings, "active_guide", rows=2)
            row.operator("fieldlift.remove_guide", text="", icon="REMOVE")
        column = layout.column(align=True)
        column.operator("fieldlift.guides_from_edges")
        column.operator("fieldlift.guides_from_annotations")
        layout.prop(settings, "guide_object")
        if settings.guide_object is not None:
            layout.prop(settings, "guide_object_exact")
            row = layout.row()
            row.active = not settings.guide_object_exact
            row.prop(settings, "guide_object_strength")


class FIELDLIFT_PT_pins(SubPanel):
    bl_label = "Pins"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        tool_button(layout, "pole", "Pin or Move Poles", "PINNED")
        if context.mode == "EDIT_MESH":
            row = layout.row(align=True)
            for text, index in (("3 Edges", 1), ("5 Edges", -1), ("Unpin", 0)):
                row.operator("fieldlift.pin", text=text).index = index
        else:
            layout.row().prop(context.scene.fieldlift, "pin_kind", expand=True)
        row = layout.row(align=True)
        row.operator("fieldlift.pin_all", text="Pin All")
        row.operator("fieldlift.clear_pins", text="Clear")
        session = find_session(context.object)
        pins = session and session.request and session.request.settings.pins
        row = layout.row()
        row.prop(context.object.fieldlift, "only_pins")
        row.label(text=f"{len(pins or ())} pinned")


class FIELDLIFT_PT_overlay(SubPanel):
    bl_label = "Overlay"

    def draw_header(self, context: Any) -> None:
        self.layout.prop(context.object.fieldlift, "show_overlay", text="")  # type: ignore[union-attr]

    def draw(self, context: Any) -> None:
        layout, display = self.form(), context.scene.fieldlift
        layout.active = context.object.fieldlift.show_overlay
        for name in ("style", "density", "size"):
            layout.prop(display, name)
        column = layout.column(heading="Show", align=True)
        for name in ("show_poles", "show_separatrices", "show_mask", "show_guides", "show_review"):
            column.prop(display, name)


class FIELDLIFT_PT_output(SubPanel):
    bl_label = "Output"

    def draw(self, context: Any) -> None:
        layout, obj = self.form(), context.object
        layout.prop_search(obj.fieldlift, "density_group", obj, "vertex_groups")
        layout.operator("fieldlift.paint_density", icon="BRUSH_DATA")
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


class FIELDLIFT_PT_solver(SubPanel):
    bl_label = "Solver"

    def draw(self, context: Any) -> None:
        layout, settings = self.form(), context.object.fieldlift
        for name in ("degree", "fiber_samples", "refine"):
            layout.prop(settings, name)
        column = layout.column()
        column.active = settings.refine
        _follower(column, settings, "resolution").active = not settings.use_full_resolution
        column.prop(settings, "use_full_resolution")


class FIELDLIFT_PT_inspect(SubPanel):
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
