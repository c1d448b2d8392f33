"""The settings of an object, as `Object.fieldlift`. Those that `solve` shares have its keywords' names."""

import math
from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    BoolVectorProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ....core.field.rules.guides import MAX_RINGS
from ....core.solver.settings import MAX_DEGREE, MAX_FIBER_SAMPLES, PRESETS, Settings
from ..curves import yield_to_overlay
from .presets import FOLLOWERS, PRESET_ITEMS, follow_count, get_preset, preset_values, set_preset

FORMAT_VERSION = 3
MOST_EDGES = 1000


def _tag(self: Any, _context: Any) -> None:
    self.id_data.update_tag()


def _changed(self: Any, context: Any) -> None:
    # Format 1 had other defaults, and is left for the migration.
    if self.format_version != 1:
        self.has_present_defaults = True
    _tag(self, context)


def _count_changed(self: Any, context: Any) -> None:
    _changed(self, context)
    if self.has_present_defaults:
        follow_count(self)


def _overlay_changed(self: Any, context: Any) -> None:
    _changed(self, context)
    yield_to_overlay(self.id_data)


def _is_curve(_self: Any, candidate: Any) -> bool:
    return candidate.type in ("CURVE", "CURVES") and not candidate.fieldlift.role


def _setting(kind: Any, name: str, description: str, **options: Any) -> Any:
    """A property that live mode hears about, and that cannot be animated."""
    return kind(name=name, description=description, options=set(), **{"update": _changed} | options)


def _made_own(key: str) -> Any:
    def update(self: Any, context: Any) -> None:
        setattr(self, f"auto_{key}", False)

    return update


def _auto_switch() -> Any:
    description = "Let this value follow the count. Setting it yourself turns this off"
    return _setting(BoolProperty, "Follow the Count", description, default=True, update=_count_changed)


_START = Settings(**PRESETS["automatic"])


class FieldliftPoint(bpy.types.PropertyGroup):
    co: FloatVectorProperty(name="Location", description="In the object's own space", subtype="XYZ")


class FieldliftGuide(bpy.types.PropertyGroup):
    points: CollectionProperty(type=FieldliftPoint)
    strength: _setting(
        FloatProperty, "Strength", "How closely the flow follows this stroke", update=_tag,
        default=1.0, min=0.0, max=1.0, subtype="FACTOR",
    )  # fmt: skip
    exact: _setting(
        BoolProperty, "Exact", "Make this stroke a chain of the quads' edges, and an edge loop if it is "
        "closed. Otherwise it only bends the flow", update=_tag,
    )  # fmt: skip
    edges: _setting(
        IntProperty, "Edges", "How many edges run along this exact guide, or 0 for as many as fit",
        update=_tag, min=0, max=MOST_EDGES, soft_max=128,
    )  # fmt: skip
    rings: _setting(
        IntProperty, "Rings", "How many more closed loops lie round this one, with its number of edges and "
        "no pole between them. At a joint there are as many on each side", update=_tag, min=0, max=MAX_RINGS,
    )  # fmt: skip
    hole: _setting(
        BoolProperty, "Hole", "Leave out the faces inside this loop, as for an eye socket or a mouth",
        update=_tag,
    )  # fmt: skip


class FieldliftSettings(bpy.types.PropertyGroup):
    format_version: IntProperty(description="Zero until Fieldlift is used on the object", options={"HIDDEN"})
    has_present_defaults: BoolProperty(description="Unset in files of format 1", options={"HIDDEN"})
    role: StringProperty(description="What this object shows, if Fieldlift made it", options={"HIDDEN"})
    # links.py tells how these four tie a result to its source.
    source: StringProperty(description="The name of the source when it was last seen", options={"HIDDEN"})
    identity: StringProperty(description="What this object's results know it by", options={"HIDDEN"})
    source_identity: StringProperty(description="The identity of the source", options={"HIDDEN"})
    seen_as: StringProperty(description="Which object this was, to tell it from a copy", options={"HIDDEN"})
    made_signature: StringProperty(description="Of the mesh as Remesh made it", options={"HIDDEN"})
    made_place: StringProperty(description="Of the transform that Remesh gave it", options={"HIDDEN"})
    hidden_from_view: BoolProperty(description="Fieldlift hid this in the viewport", options={"HIDDEN"})
    hidden_from_render: BoolProperty(description="Fieldlift hid this in renders", options={"HIDDEN"})
    pinned_on: IntProperty(description="The count of vertices when pins were last set", options={"HIDDEN"})
    keep: BoolProperty(
        name="Keep",
        description="Never replace these quads. Remesh Again then makes another object",
        options=set(),
    )
    preset: EnumProperty(name="Preset", items=PRESET_ITEMS, get=get_preset, set=set_preset, options=set())

    # fmt: off
    degree: _setting(
        IntProperty, "Directions", "Arms at each point (the degree): 4 for quads, 6 for triangles, 2 for "
        "stripes, 1 for hair", default=_START.degree, min=1, max=MAX_DEGREE, soft_max=8)
    singularity_cost: _setting(
        FloatProperty, "Pole Cost λ", "Higher gives fewer poles, and lines that bend more between them",
        default=_START.singularity_cost, min=0.0, max=1e3, soft_max=1.0, step=0.1, precision=4,
        update=_made_own("singularity_cost"))
    fiber_radius: _setting(
        FloatProperty, "Stiffness r", "The fiber radius. Higher gives straighter lines, at the price of "
        "more poles", default=_START.fiber_radius, min=0.0011, max=1e2,
        soft_min=0.01, soft_max=1.0, step=1, precision=3, update=_made_own("fiber_radius"))
    fiber_samples: _setting(
        IntProperty, "Angle Steps N", "Directions weighed at each point, an even number. More is finer and "
        "slower", default=_START.fiber_samples, min=4, max=MAX_FIBER_SAMPLES, soft_max=128, step=2)
    resolution: _setting(
        IntProperty, "Resolution", "Vertices of the working copy on which poles are placed. More notices "
        "smaller forms, and is slower", default=_START.resolution, min=100, max=10**8, soft_max=50_000,
        update=_made_own("resolution"))
    # These come after their values, so that copying the settings in order keeps them.
    auto_singularity_cost: _auto_switch()
    auto_fiber_radius: _auto_switch()
    auto_resolution: _auto_switch()
    use_full_resolution: _setting(
        BoolProperty, "Full Resolution", "Place poles on the mesh itself, however large it is")
    refine: _setting(
        BoolProperty, "Refine", "Sharpen the field and enforce masks and pins. Turn off to see the "
        "published relaxation alone, at full resolution", default=True)

    mask_group: _setting(StringProperty, "Mask", "The vertex group that poles keep out of")
    mask_mode: _setting(EnumProperty, "Mask Mode", "How strictly poles keep out", items=(
        ("hard", "Hard", "No pole where the weight is 0.5 or more"),
        ("soft", "Soft", "Poles cost more where the weight is higher")))
    mask_strength: _setting(
        FloatProperty, "Strength", "How hard a soft mask pushes poles out",
        default=_START.mask_strength, min=0.0, max=1e3, soft_max=10.0)
    only_pins: _setting(BoolProperty, "Only These", "Allow no poles but the pinned ones")

    find_creases: _setting(
        BoolProperty, "Found Creases", "Find sharp edges and narrow ridges in the shape, and run along those "
        "and along the edges that are shaded hard", default=_START.find_creases)
    use_sharp_edges: _setting(BoolProperty, "Sharp Edges", "Run along edges marked sharp")
    use_seams: _setting(BoolProperty, "Seams", "Run along UV seams")
    use_materials: _setting(BoolProperty, "Materials", "Run along the borders between materials")
    use_face_sets: _setting(BoolProperty, "Face Sets", "Run along the borders of Sculpt Mode's face sets")
    use_uv_islands: _setting(
        BoolProperty, "UV Islands", "Run along the borders of the active UV map's islands, marked or not")
    use_crease_angle: _setting(BoolProperty, "By Angle", "Run along edges that bend more than the angle")
    crease_angle: _setting(
        FloatProperty, "Angle", "Edges that bend more than this are creases",
        default=math.radians(35), min=0.0, max=math.pi, subtype="ANGLE")
    align_boundary: _setting(
        BoolProperty, "Boundaries", "Run along open borders. Tiny holes are always ignored", default=True)
    curvature_alignment: _setting(
        FloatProperty, "Follow Form", "How closely the flow follows ridges, folds and limbs (the principal "
        "curvature directions)", default=_START.curvature_alignment, min=0.0, max=10.0, soft_max=1.0,
        subtype="FACTOR")
    symmetry: _setting(
        BoolVectorProperty, "Symmetry", "Mirror the field along this axis of the object",
        size=3, subtype="XYZ")
    find_symmetry: _setting(
        BoolProperty, "Find Symmetry", "With no axis chosen, mirror the field, the mask, guides and pins "
        "wherever the shape itself is symmetric", default=_START.find_symmetry)

    cleanup: _setting(
        BoolProperty, "Clean Up", "Join hairline cracks, close pinholes and leave out specks. This is done "
        "on a copy, so only the quads change")

    guides: CollectionProperty(type=FieldliftGuide)
    active_guide: IntProperty(name="Active Guide", options=set())
    guide_object: PointerProperty(
        type=bpy.types.Object, name="Curve", description="A curve whose splines are guides too",
        poll=_is_curve, update=_changed)
    guide_object_strength: _setting(
        FloatProperty, "Strength", "How closely the flow follows the curve object",
        default=1.0, min=0.0, max=1.0, subtype="FACTOR")
    guide_object_exact: _setting(
        BoolProperty, "Exact", "Make the curve's splines chains of the quads' edges, and cyclic ones loops")

    target_faces: _setting(
        IntProperty, "Quads", "About how many quads Remesh makes",
        default=_START.target_faces, min=6, soft_min=100, soft_max=100_000, update=_count_changed)
    adaptivity: _setting(
        FloatProperty, "Adaptivity", "At 0 the quads are of one size. Higher makes them small where the "
        "shape curves or is thin, and large where it is flat",
        default=_START.adaptivity, min=0.0, max=1.0, subtype="FACTOR")
    subdivision: _setting(
        BoolProperty, "For Subdivision", "Make a cage whose subdivided surface lies on the source, with a "
        "Subdivision Surface modifier and creases on its sharp edges")
    density_group: _setting(
        StringProperty, "Density", "A vertex group for the size of quads: 0.5 is neutral, higher is smaller")
    show_overlay: BoolProperty(
        name="Overlay", description="Draw this object's field in the viewport, whichever object is active",
        default=True, update=_overlay_changed, options=set())
    # fmt: on


def adopt(obj: Any) -> Any:
    """Mark the object as ours, and return its settings."""
    settings = obj.fieldlift
    if not settings.format_version:
        settings.format_version = FORMAT_VERSION
        # Blender saves only what was assigned, and a later release may have other defaults.
        keys = (*FOLLOWERS, "fiber_samples", "crease_angle", *preset_values("automatic"))
        for key, value in [(key, getattr(settings, key)) for key in keys]:
            setattr(settings, key, value)
    return settings


def is_adopted(obj: Any) -> bool:
    # Asking first avoids adding empty settings to every object in the file.
    return obj.type == "MESH" and obj.is_property_set("fieldlift") and obj.fieldlift.format_version > 0
