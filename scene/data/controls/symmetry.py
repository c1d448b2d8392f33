"""Where an object's controls count again, because its field is symmetric."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.solver.result import Field
from ....core.support.arrays import Floats
from ..mesh.shape import mirror_axes
from .request import Request

# A chosen plane passes through the origin if that is within this share of the width from the middle.
ABOUT_CENTRED = 0.25


@dataclass(frozen=True, eq=False)
class Sides:
    """A field's symmetry, in the object's space, and the settings that it was `asked` for by.

    `matrices` (n, 4, 4) lead to each side, the identity first. The planes meet the surface in `lines`.
    """

    asked: str
    description: str
    matrices: Floats
    lines: Floats

    @classmethod
    def of(cls, request: Request, field: Field) -> Sides | None:
        if (found := field.symmetries) is None:
            return None
        stretch = np.eye(4)
        stretch[:3, :3] = request.shape.stretch
        matrices = np.linalg.inv(stretch) @ found.matrices @ stretch
        return cls(asked_by(request), found.description, matrices, request.shape.local(found.lines()))

    @classmethod
    def read(cls, record: Any) -> Sides | None:
        if (saved := record.get("sides")) is None:
            return None
        matrices, lines = np.reshape(saved["matrices"], (-1, 4, 4)), np.reshape(saved["lines"], (-1, 2, 3))
        return cls(saved["asked"], saved["description"], matrices, lines)

    def write(self, record: Any) -> None:
        arrays = {name: getattr(self, name).ravel().tolist() for name in ("matrices", "lines")}
        record["sides"] = vars(self) | arrays


def asked_by(request: Request) -> str:
    return request.settings.symmetry or "find" * request.settings.find_symmetry


def likely_images(obj: Any, found: str) -> list[Floats]:
    """The matrices before a field has told them: of the chosen axes, or else of those that were `found`.

    A Mirror modifier's are left out, as Blender shows those itself.
    """
    settings, modified, box = obj.fieldlift, mirror_axes(obj), np.array(obj.bound_box)
    axes, middle = np.flatnonzero(settings.symmetry).tolist(), box.mean(axis=0)
    if axes:
        middle[np.abs(middle) < ABOUT_CENTRED * np.ptp(box, axis=0)] = 0
    elif settings.find_symmetry and not modified:
        axes = [axis for axis in range(3) if "XYZ"[axis] in found]
    images = [np.eye(4)]
    for axis in sorted(set(axes) - set(modified)):
        reflection = np.eye(4)
        reflection[axis, [axis, 3]] = -1, 2 * middle[axis]
        images += [reflection @ image for image in images]
    return images
