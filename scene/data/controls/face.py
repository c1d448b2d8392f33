"""Store a face's guides, mask and density on an object, and take them back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core import FieldliftError, face_controls
from ....core.support.arrays import Floats, Ints, norm
from ..mesh.shape import Shape, mirror_axes
from ..mesh.weights import read_weights, write_weights
from . import guides
from .mask import density_group, mask_group
from .strokes import moved_like

GUIDE_SETTINGS = ("name", "strength", "exact", "edges", "rings", "hole")
# What the tool asks for, in turn. The last three are only for a face whose sides differ.
PROMPTS = {
    "eye_inner": "Inner corner of an eye",
    "eye_outer": "Outer corner of that eye",
    "mouth_corner": "Corner of the mouth",
    "nose": "Tip of the nose",
    "chin": "Chin",
    "other_eye_inner": "Inner corner of the other eye",
    "other_eye_outer": "Outer corner of the other eye",
    "other_mouth_corner": "Other corner of the mouth",
}


@dataclass(frozen=True, eq=False)
class AddedFace:
    """The number of guides that were `added`, those that they `replaced`, and the earlier weights."""

    added: int
    replaced: list[tuple[Floats, dict[str, Any]]]
    weights: list[tuple[Ints, Floats]]

    def take_back(self, obj: Any) -> None:
        for _ in range(self.added):
            guides.remove_guide(obj, len(obj.fieldlift.guides) - 1)
        for points, settings in self.replaced:
            _add(obj, points, settings)
        for group, (vertices, weights) in zip((mask_group, density_group), self.weights, strict=True):
            write_weights(obj, group(obj), vertices, weights)


def add_face(obj: Any, points: Mapping[str, Floats], **options: Any) -> AddedFace:
    """`points` are in the object's space. The loops take the place of earlier ones on the same face."""
    if mirror_axes(obj):
        raise FieldliftError("A face's loops go round both its sides. Apply the Mirror modifier first.")
    shape = Shape.read(obj, obj.data)
    places = {name: shape.stretched(point) for name, point in points.items()}
    face = face_controls(shape.vertices, shape.polygons, places, **options)
    loops = [moved_like(one, shape.local(one)) for one in (np.asarray(guide.points) for guide in face.guides)]

    replaced = []
    for number, old in reversed(list(enumerate(guides.stored_strokes(obj, shape)))):
        guide = obj.fieldlift.guides[number]
        if guide.name.rpartition(" ")[0] in face.names and any(_overlap(old, loop) for loop in loops):
            replaced.append((old, {name: getattr(guide, name) for name in GUIDE_SETTINGS}))
            guides.remove_guide(obj, number)
    for loop, new, name in zip(loops, face.guides, face.names, strict=True):
        guides.add_guides(obj, [loop], exact=True, noun=name, rings=new.rings, hole=new.hole)

    weights = []
    for group, over in ((mask_group, face.mask_over), (density_group, face.density_over)):
        before = read_weights(obj, group(obj))
        after = np.float32(over(before))
        changed = np.flatnonzero(after != before)
        write_weights(obj, group(obj), changed, np.take(after, changed))
        weights.append((changed, before[changed]))
    return AddedFace(len(loops), replaced[::-1], weights)


def _overlap(first: Floats, second: Floats) -> bool:
    return len(first) > 0 and bool(norm(first.mean(0) - second.mean(0)) < norm(np.ptp(second, axis=0)) / 2)


def _add(obj: Any, points: Floats, settings: dict[str, Any]) -> None:
    guides.add_guides(obj, [points])
    for name, value in settings.items():
        setattr(guides.active_guide(obj), name, value)
