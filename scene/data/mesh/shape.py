"""The shape that is solved: an object's own mesh, stretched by its scale."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from ....core.support.arrays import Floats, norm, normalized
from ....core.support.cache import Memo
from ....core.support.errors import FieldliftError
from ....core.surface.repair.polygons import Polygons
from .anchors import fan_triangles
from .meshes import read_polygons, read_positions, readable


def fingerprint(*parts: Any) -> str:
    """A short text that changes when any of these arrays or plain values does. It is saved in files."""
    checksum = 0
    for part in parts:
        # Integers count as Blender stores them, whatever their width here.
        if isinstance(part, np.ndarray) and part.dtype.kind == "i":
            part = part.astype(np.int32)
        data = np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode()
        checksum = zlib.crc32(data, checksum)
    return f"{checksum:08x}"


@dataclass(frozen=True, eq=False)
class Shape:
    """`positions` are in the object's space. Times the symmetric `stretch`, they have the shape on screen."""

    positions: Floats
    polygons: Polygons
    stretch: Floats

    @classmethod
    def read(cls, obj: Any, mesh: Any) -> Shape:
        return cls(read_positions(mesh), read_polygons(mesh), stretch_of(obj))

    @cached_property
    def signature(self) -> str:
        return fingerprint(self.positions, self.polygons.corners, self.polygons.sizes, self.stretch)

    @cached_property
    def topology(self) -> str:
        """Stays the same while vertices move, and when faces are flipped, as applying a mirror does."""
        polygons = self.polygons
        sums = np.add.reduceat(polygons.corners, polygons.starts) if len(polygons) else polygons.sizes
        return fingerprint(len(self.positions), sums, polygons.sizes)

    @cached_property
    def vertices(self) -> Floats:
        return self.stretched(self.positions)

    @cached_property
    def derived(self) -> Memo:
        """For what is slow to work out from this shape."""
        return Memo()

    def is_shape_of(self, obj: Any) -> bool:
        with readable(obj) as mesh:
            return Shape.read(obj, mesh).signature == self.signature

    def stretched(self, points: Floats) -> Floats:
        return points @ self.stretch

    def local(self, points: Floats) -> Floats:
        """Points of the core's, in the object's space."""
        return points @ np.linalg.inv(self.stretch)

    def local_directions(self, directions: Floats) -> Floats:
        return normalized(self.local(directions))


def stretch_of(obj: Any) -> Floats:
    """The part of the object's transform that changes angles.

    Leaving out position, rotation and size keeps the mirror axes, and keeps a result valid when they change.
    """
    linear = np.array(obj.matrix_world, float)[:3, :3]
    if np.isfinite(linear).all():
        _, scales, axes = np.linalg.svd(linear)
        if scales[2] > 1e-5 * scales[0]:
            scales /= np.cbrt(scales.prod())
            # Adding zero turns -0.0 into 0.0, which has other bytes.
            return np.round(axes.T * scales @ axes, 4) + 0.0
    raise FieldliftError("The object's scale is zero along an axis. Give it a size in the Item tab.")


def world_area(obj: Any) -> float:
    with readable(obj) as mesh:
        positions, triangles = read_positions(mesh), fan_triangles(read_polygons(mesh))
    corners = (positions @ np.array(obj.matrix_world, float)[:3, :3].T)[triangles]
    return float(norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])).sum() / 2)


def mirror_modifiers(obj: Any) -> list[Any]:
    """The Mirror modifiers that mirror about the object's own axes."""
    return [
        modifier
        for modifier in obj.modifiers
        if modifier.type == "MIRROR" and modifier.show_viewport and modifier.mirror_object is None
    ]


def mirror_axes(obj: Any) -> list[int]:
    return [axis for axis in range(3) if any(mirror.use_axis[axis] for mirror in mirror_modifiers(obj))]


def mirror_images(obj: Any) -> list[tuple[int, ...]]:
    """The signs of the three axes in each copy that Mirror modifiers show, the original first."""
    axes = mirror_axes(obj)
    return list(product(*((1, -1) if axis in axes else (1,) for axis in range(3))))


def looks_different(obj: Any) -> bool:
    """Whether modifiers or shape keys may show another shape than the one that is solved."""
    keys = obj.data.shape_keys
    if keys is not None and any(block.value and not block.mute for block in keys.key_blocks[1:]):
        return True
    shown = sum(modifier.show_viewport or modifier.type == "MULTIRES" for modifier in obj.modifiers)
    return shown > len(mirror_modifiers(obj))
