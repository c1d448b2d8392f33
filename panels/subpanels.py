"""The rest of the sidebar, a topic to a panel, in the order in which they appear."""

from typing import Any

import bpy

from ..scene.data.outputs.links import is_result
from ..scene.work.session import find_session
from .widgets import SubPanel, control_button, guide_controls, owner_of, paragraph

BORDERS = ("use_uv_islands", "use_materials", "use_face_sets")


class FIELDLIFT_PT_settings(SubPanel):
    bl_label = "Settings"

    def draw(self, context: Any) -> None:
        layout, settings = self.form(), owner_of(context).fieldlift
        layout.prop(settings, "preset")
        layout.prop(settings, "adaptivity")
        row = layout.row(align=True, heading="Symmetry")
        for axis, name in enumerate("XYZ"):
            row.prop(settings, "symmetry", index=axis, text=name, toggle=True)
        row = layout.row()
        row.active = not any(settings.symmetry)
        row.prop(settings, "find_symmetry")
        layout.prop(settings, "cleanup")
        layout.prop(settings, "curvature_alignment")
        column = layout.column(heading="Run Along", align=True)
        marks = ("align_boundary", "find_creases", "use_sharp_edges", "use_seams")
        for name in (*marks, *BORDERS, "use_crease_angle"):
            column.prop(settings, name)
        row = column.row()
        row.active = settings.use_crease_angle
        row.prop(settings, "crease_angle")


class FIELDLIFT_PT_mask(SubPanel):
    bl_label = "Mask and Density"

    def draw(self, context: Any) -> None:
        layout, owner = self.form(), owner_of(context)
        settings, is_own = owner.fieldlift, owner == context.object
        layout.prop_search(settings, "mask_group", owner, "vertex_groups")
        layout.row().prop(settings, "mask_mode", text="Mode", expand=True)
        if settings.mask_mode == "soft":
            layout.prop(settings, "mask_strength")
        row = layout.row(align=True)
        control_button(row, "invert_mask", text="Invert")
        control_button(row, "clear_mask", text="Clear")
        if is_own:
            layout.operator("fieldlift.mask_from_selection", text="From Selection")
            layout.operator("fieldlift.paint_mask", text="Weight Paint the Mask", icon="WPAINT_HLT")
        layout.separator()
        layout.prop_search(settings, "density_group", owner, "vertex_groups")
        if is_own:
            layout.operator("fieldlift.paint_density", text="Weight Paint Density", icon="WPAINT_HLT")


class FIELDLIFT_UL_guides(bpy.types.UIList):
    def draw_item(  # type: ignore[override]
        self, context: Any, layout: Any, data: Any, item: Any, icon: Any, active_data: Any, active_name: Any
    ) -> None:
        layout.prop(item, "name", text="", emboss=False)
        guide_controls(layout.row(align=True), item, is_narrow=True)


class FIELDLIFT_PT_guides(SubPanel):
    bl_label = "Guides"

    def draw(self, context: Any) -> None:
        layout, owner = self.form(), owner_of(context)
        settings = owner.fieldlift
        if settings.guides:
            row = layout.row()
            row.template_list("FIELDLIFT_UL_guides", "", settings, "guides", settings, "active_guide", rows=2)
            control_button(row, "remove_guide", text="", icon="REMOVE")
        if owner == context.object:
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
        owner = owner_of(context)
        if context.mode == "EDIT_MESH" and owner == context.object:
            row = layout.row(align=True)
            for text, index in (("3 Edges", 1), ("5 Edges", -1), ("Unpin", 0)):
                row.operator("fieldlift.pin", text=text).index = index
        else:
            layout.row().prop(context.scene.fieldlift, "pin_kind", expand=True)
        row = layout.row(align=True)
        if owner == context.object:
            row.operator("fieldlift.pin_all", text="Pin All")
        control_button(row, "clear_pins", text="Clear")
        session = find_session(owner)
        pins = session and session.request and session.request.settings.pins
        row = layout.row()
        row.prop(owner.fieldlift, "only_pins")
        row.label(text=f"{len(pins or ())} pinned")


class FIELDLIFT_PT_overlay(SubPanel):
    bl_label = "Overlay"

    def draw_header(self, context: Any) -> None:
        self.layout.prop(owner_of(context).fieldlift, "show_overlay", text="")  # type: ignore[union-attr]

    def draw(self, context: Any) -> None:
        layout, display = self.form(), context.scene.fieldlift
        layout.active = owner_of(context).fieldlift.show_overlay
        has_field = owner_of(context) == context.object
        for name in ("style", "density", "size") if has_field else ("size",):
            layout.prop(display, name)
        column = layout.column(heading="Show", align=True)
        own = ("show_poles", "show_separatrices") if has_field else ("show_locks",)
        for name in (*own, "show_mask", "show_guides", "show_symmetry", "show_review"):
            column.prop(display, name)


class FIELDLIFT_PT_source(SubPanel):
    bl_label = "Source"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        obj = context.object
        if owner_of(context) == obj:
            paragraph(layout, "To go on from a mesh of your own, name the sculpt that it lies on.")
        else:
            layout.operator("fieldlift.fill", icon="SNAP_FACE")
        layout.operator("fieldlift.set_source", icon="LINKED")
        if is_result(obj):
            layout.operator("fieldlift.detach", icon="UNLINKED")
            layout.prop(obj.fieldlift, "keep", text="Keep This Result")
