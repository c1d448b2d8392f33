"""Lay the loops of a face from named points. The toolbar's Face tool does the same with the mouse."""

from typing import Any

import numpy as np
from bpy.props import BoolProperty, FloatVectorProperty, IntProperty

from ..core.face.controls import DEFAULT_RINGS
from ..core.face.landmarks import POINTS
from ..core.field.rules.guides import MAX_RINGS
from ..core.support.errors import FieldliftError
from ..scene.data.controls.face import PROMPTS, add_face
from .guides import GuideOperator


def _point(name: str) -> Any:
    return FloatVectorProperty(
        name=name.replace("_", " ").title(),
        description=f"{PROMPTS[name]}, in the source's space",
        subtype="XYZ",
        options={"SKIP_SAVE"},
    )


class FIELDLIFT_OT_add_face(GuideOperator):
    """Add the usual loops of a face as guides, with a mask on the lids and lips, and finer quads for them"""

    bl_idname, bl_label = "fieldlift.add_face", "Add Face Loops"

    eye_inner: _point("eye_inner")
    eye_outer: _point("eye_outer")
    mouth_corner: _point("mouth_corner")
    nose: _point("nose")
    chin: _point("chin")
    other_eye_inner: _point("other_eye_inner")
    other_eye_outer: _point("other_eye_outer")
    other_mouth_corner: _point("other_mouth_corner")
    rings: IntProperty(
        name="Rings",
        description="How many more loops lie round those on the edges of the lids and lips",
        default=DEFAULT_RINGS,
        min=0,
        max=MAX_RINGS,
    )
    open_eyes: BoolProperty(name="Open Eyes", description="Leave out the faces between the lids")
    open_mouth: BoolProperty(name="Open Mouth", description="Leave out the faces between the lips")

    def owner(self, context: Any) -> Any:
        # A result has no use for these controls of its own.
        self.on_source = True
        return super().owner(context)

    def act(self, obj: Any) -> None:
        given = [name for name in PROMPTS if self.properties.is_property_set(name)]
        if not given:
            raise FieldliftError(f"Click the face with the Face tool, or give {', '.join(POINTS)}.")
        points = {name: np.array(getattr(self, name), float) for name in given}
        add_face(obj, points, rings=self.rings, open_eyes=self.open_eyes, open_mouth=self.open_mouth)
