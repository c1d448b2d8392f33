"""Edit the mask and the pins. The toolbar's tools do the same with the mouse."""

from typing import Any

import numpy as np
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, IntProperty

from ..core.support.arrays import Floats
from ..core.support.errors import FieldliftError
from ..scene.data.controls import mask, pins
from ..scene.data.controls.brushes import MaskBrush
from ..scene.data.controls.settings import FieldliftPoint
from ..scene.data.mesh.canvas import canvas_of
from ..scene.data.mesh.meshes import read_array, readable, selected_vertices
from ..scene.data.mesh.shape import Shape
from ..scene.data.mesh.weights import write_weights
from ..scene.work.dimming import dim_weights
from ..scene.work.session import session_of
from .base import ControlOperator, MeshOperator


def _selection(obj: Any) -> Any:
    vertices = selected_vertices(obj)
    if len(vertices) == 0:
        raise FieldliftError("No vertices are selected. Select some in Edit mode.")
    return vertices


def _points(operator: Any) -> Floats:
    return read_array(operator.points, "co", (3,))


class FIELDLIFT_OT_paint_mask(MeshOperator):
    """Paint where poles must not go. Makes the mask's vertex group if need be, and enters Weight Paint"""

    bl_idname, bl_label = "fieldlift.paint_mask", "Paint Mask"

    def act(self, obj: Any) -> None:
        mask.start_painting(obj, mask.mask_group(obj))
        dim_weights()


class FIELDLIFT_OT_invert_mask(ControlOperator):
    """Allow poles only where the mask was"""

    bl_idname, bl_label = "fieldlift.invert_mask", "Invert Mask"

    def act(self, obj: Any) -> None:
        mask.invert_mask(obj)


class FIELDLIFT_OT_clear_mask(ControlOperator):
    """Allow poles everywhere"""

    bl_idname, bl_label = "fieldlift.clear_mask", "Clear Mask"

    def act(self, obj: Any) -> None:
        mask.clear_mask(obj)


class FIELDLIFT_OT_mask_from_selection(MeshOperator):
    """Add the selected vertices to the mask"""

    bl_idname, bl_label = "fieldlift.mask_from_selection", "Mask from Selection"

    weight: FloatProperty(name="Weight", default=1.0, min=0.0, max=1.0, subtype="FACTOR")

    def act(self, obj: Any) -> None:
        vertices = _selection(obj)
        write_weights(obj, mask.mask_group(obj), vertices, self.weight)


class FIELDLIFT_OT_brush_mask(ControlOperator):
    """Paint or erase the mask round some points"""

    bl_idname, bl_label = "fieldlift.brush_mask", "Brush Mask"

    points: CollectionProperty(type=FieldliftPoint, options={"HIDDEN", "SKIP_SAVE"})
    radius: FloatProperty(name="Radius", description="In the object's space", default=0.1, min=1e-9)
    erase: BoolProperty(name="Erase", options={"SKIP_SAVE"})

    def act(self, obj: Any) -> None:
        with readable(obj) as mesh:
            brush, points = MaskBrush(canvas_of(Shape.read(obj, mesh)), self.erase), _points(self)
        if not np.isfinite(points).all():
            raise FieldliftError("The brush's points must be finite.")
        brush.dab(points, np.full(len(points), self.radius))
        brush.write(obj)


class FIELDLIFT_OT_pin(MeshOperator):
    """Pin a pole on each selected vertex"""

    bl_idname, bl_label = "fieldlift.pin", "Pin Pole"

    vertex: IntProperty(
        name="Vertex", description="Or -1 for the selection", default=-1, min=-1, options={"SKIP_SAVE"}
    )
    index: IntProperty(
        name="Index", description="+1 has three edges, -1 has five, and 0 removes the pin", default=1
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return str(cls.__doc__) if properties.index else "Remove the pins from the selected vertices"

    def act(self, obj: Any) -> None:
        vertices = _selection(obj).tolist() if self.vertex < 0 else [self.vertex]
        pins.set_pins(obj, dict.fromkeys(vertices, self.index))


class FIELDLIFT_OT_move_pole(MeshOperator):
    """Move a pole or a pin to another vertex, and pin it there"""

    bl_idname, bl_label = "fieldlift.move_pole", "Move Pole"

    source: IntProperty(name="From Vertex", min=0)
    target: IntProperty(name="To Vertex", min=0)

    def act(self, obj: Any) -> None:
        session = session_of(obj)
        session.fresh_request()
        pins.set_pins(obj, {self.source: 0, self.target: session.grab(self.source)})


class FIELDLIFT_OT_pin_all(MeshOperator):
    """Pin every pole of the field where it is now"""

    bl_idname, bl_label = "fieldlift.pin_all", "Pin All Poles"

    def act(self, obj: Any) -> None:
        session = session_of(obj)
        session.fresh_request()
        if session.summary is None:
            raise FieldliftError("There is no field yet. Press Solve first.")
        pins.set_pins(obj, session.poles)


class FIELDLIFT_OT_clear_pins(ControlOperator):
    """Remove all pins"""

    bl_idname, bl_label = "fieldlift.clear_pins", "Clear Pins"

    def act(self, obj: Any) -> None:
        pins.clear_pins(obj)
