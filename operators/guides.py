"""Add and delete guides. The toolbar's tools do the same with the mouse."""

from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, FloatVectorProperty, IntProperty

from ..core.field.rules.guides import MAX_RINGS
from ..scene.data.controls import guides
from ..scene.data.controls.rings import cut_ring
from ..scene.data.controls.settings import MOST_EDGES, FieldliftPoint
from ..scene.data.mesh.meshes import read_array, read_polygons, read_positions
from ..scene.data.outputs.visibility import leave_mode
from .base import ControlOperator, MeshOperator


def _edge_count() -> Any:
    description = "How many edges run along it, or 0 for as many as fit"
    return IntProperty(name="Edges", description=description, min=0, max=MOST_EDGES, options={"SKIP_SAVE"})


def _ring_count() -> Any:
    description = "How many more closed loops lie round it, or on each side of it at a joint"
    return IntProperty(name="Rings", description=description, min=0, max=MAX_RINGS, options={"SKIP_SAVE"})


def _added(count: int) -> str:
    return f"Added {count} guide{'s' * (count != 1)}."


class GuideOperator(ControlOperator):
    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return "Leave Edit mode, whose undo does not cover guides" if obj.mode == "EDIT" else ""


class FIELDLIFT_OT_add_guide(GuideOperator):
    """Add a stroke for the flow to follow"""

    bl_idname, bl_label = "fieldlift.add_guide", "Add Guide"

    points: CollectionProperty(type=FieldliftPoint, options={"HIDDEN", "SKIP_SAVE"})
    strength: FloatProperty(name="Strength", default=1.0, min=0.0, max=1.0, subtype="FACTOR")
    exact: BoolProperty(
        name="Exact", description="Make it a chain of the quads' edges", options={"SKIP_SAVE"}
    )
    edges: _edge_count()
    rings: _ring_count()
    hole: BoolProperty(name="Hole", description="Leave out the faces inside it", options={"SKIP_SAVE"})

    def act(self, obj: Any) -> None:
        points = read_array(self.points, "co", (3,))
        guides.add_guides(
            obj, [points], self.strength, self.exact, self.edges, rings=self.rings, hole=self.hole
        )


class FIELDLIFT_OT_add_ring(GuideOperator):
    """Add an exact loop where a plane cuts the limb that is nearest to a point"""

    bl_idname, bl_label = "fieldlift.add_ring", "Add Ring"

    point: FloatVectorProperty(name="Point", description="On the plane, in the object's space", subtype="XYZ")
    normal: FloatVectorProperty(name="Normal", description="Along the limb", default=(0, 0, 1), subtype="XYZ")
    edges: _edge_count()
    rings: _ring_count()

    def act(self, obj: Any) -> None:
        point, normal = np.array(self.point, float), np.array(self.normal, float)
        ring = cut_ring(read_positions(obj.data), read_polygons(obj.data), point, normal)
        guides.add_guides(obj, [ring], exact=True, edges=self.edges, noun="Ring", rings=self.rings)


class FIELDLIFT_OT_remove_guide(GuideOperator):
    """Delete the active guide"""

    bl_idname, bl_label = "fieldlift.remove_guide", "Delete Guide"

    index: IntProperty(
        name="Guide", description="Or -1 for the active one", default=-1, min=-1, options={"SKIP_SAVE"}
    )

    def act(self, obj: Any) -> None:
        guides.remove_guide(obj, obj.fieldlift.active_guide if self.index < 0 else self.index)


class FIELDLIFT_OT_guides_from_annotations(GuideOperator):
    """Make a guide of each annotation stroke that lies on the object"""

    bl_idname, bl_label = "fieldlift.guides_from_annotations", "From Annotations"

    def act(self, obj: Any) -> None:
        self.report({"INFO"}, _added(guides.add_annotations(obj, bpy.context.scene)))


class FIELDLIFT_OT_guides_from_edges(MeshOperator):
    """Make an exact guide of each run of selected edges, and leave Edit mode"""

    bl_idname, bl_label = "fieldlift.guides_from_edges", "Guides from Edges"
    # A redo would start from Edit mode's undo step, which does not cover guides.
    bl_options = {"UNDO"}

    def act(self, obj: Any) -> None:
        strokes = guides.selected_strokes(obj)
        leave_mode()
        fresh = guides.unknown_strokes(obj, strokes)
        guides.add_guides(obj, fresh, exact=True)
        self.report({"INFO"}, _added(len(fresh)))
