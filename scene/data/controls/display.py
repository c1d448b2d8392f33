"""How fields are drawn and how the tools behave, as `Scene.fieldlift`."""

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty


class FieldliftDisplay(bpy.types.PropertyGroup):
    # fmt: off
    style: EnumProperty(name="Style", options=set(), items=(
        ("LINES", "Flow Lines", "Long curves, as the edge loops would run"),
        ("CROSSES", "Crosses", "The arms at evenly spread points"),
        ("NONE", "None", "Only poles, the mask and guides")))
    density: FloatProperty(
        name="Density", description="How close together lines and crosses are",
        default=1.0, min=0.1, max=5.0, soft_min=0.3, soft_max=3.0, options=set())
    size: FloatProperty(
        name="Size", description="The width of lines and the size of poles",
        default=1.0, min=0.25, max=4.0, options=set())
    show_poles: BoolProperty(
        name="Poles", description="Mark each pole with a shape that has as many corners as its valence",
        default=True, options=set())
    show_separatrices: BoolProperty(
        name="Separatrices", description="Draw the lines that leave each pole: the borders of quad patches",
        options=set())
    show_mask: BoolProperty(name="Mask", description="Tint the masked area", default=True, options=set())
    show_guides: BoolProperty(name="Guides", description="Draw guide strokes", default=True, options=set())
    show_review: BoolProperty(
        name="Mark Poles and Long Loops", description="On quads, mark the poles, and colour the loops that "
        "wander over the model before they close", default=True, options=set())
    show_symmetry: BoolProperty(
        name="Symmetry", description="Draw the line in which each mirror plane meets the surface",
        default=True, options=set())
    show_locks: BoolProperty(
        name="Locked Faces", description="On quads, tint the faces that no stroke may change",
        default=True, options=set())
    preview_quads: BoolProperty(
        name="Preview Quads", description="In live mode, show the quads themselves, and retouch them after "
        "each stroke. Remesh then hands over those that are shown", options=set())
    show_charts: BoolProperty(
        name="Charts", description="Plot the objective, the residuals and the concentration in the viewport",
        options=set())
    frequency: IntProperty(
        name="k", description="The frequency of the Fourier component", default=1, min=1, options=set())

    share_count: BoolProperty(
        name="Share the Count", description="Divide the active object's count among the selected objects, "
        "so that all quads are of one size. Otherwise each has its own count", options=set())
    bake_size: IntProperty(
        name="Size", description="The width and height of the baked images",
        default=2048, min=64, max=16384, soft_min=256, soft_max=8192, subtype="PIXEL", options=set())
    bake_occlusion: BoolProperty(
        name="Ambient Occlusion", description="Also bake a map of the shade in creases and between parts",
        options=set())

    brush_radius: IntProperty(
        name="Radius", description="The radius of the mask and density brushes",
        default=40, min=2, max=500, subtype="PIXEL", options=set())
    guide_kind: EnumProperty(name="New Strokes", options=set(), items=(
        ("AUTO", "Auto", "A closed stroke becomes an edge loop, and an open one bends the flow"),
        ("SOFT", "Soft", "Every stroke only bends the flow"),
        ("EXACT", "Exact", "Every stroke becomes a chain of the quads' edges")))
    pin_kind: EnumProperty(name="Pole", options=set(), items=(
        ("POSITIVE", "3 Edges", "Index +1: three edges meet in a quad mesh, as on the corner of a cube"),
        ("NEGATIVE", "5 Edges", "Index -1: five edges meet in a quad mesh, as on a saddle")))
    # fmt: on

    @property
    def pin_index(self) -> int:
        return 1 if self.pin_kind == "POSITIVE" else -1
