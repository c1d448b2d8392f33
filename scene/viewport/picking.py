"""From the mouse to a place on an object."""

from typing import Any

import bpy
import numpy as np
from bpy_extras import view3d_utils
from mathutils import Vector
from mathutils.bvhtree import BVHTree

from ...core.support.arrays import Floats, norm
from ..data.mesh.meshes import read_positions
from ..data.mesh.shape import mirror_images
from . import pens

# A click reaches a pole or a guide within this many pixels.
REACH = 16
# A knife looks for the surface every so many pixels.
CUT_STEP = 2


class Picker:
    """Serves one gesture. Points are in the object's space, on its own side of any Mirror modifier."""

    def __init__(self, region: Any, eye: Any, obj: Any) -> None:
        self.region, self.eye = region, eye
        self.matrix = obj.matrix_world.copy()
        self.tree: Any = BVHTree.FromObject(obj, bpy.context.evaluated_depsgraph_get())  # type: ignore[func-returns-value]
        self.positions = read_positions(obj.data)
        # An orthographic view's rays would start at the far clip, and lose all precision.
        self.depth = 4 * (self.eye.view_distance + obj.dimensions.length)
        self.images = np.array(mirror_images(obj))

    def hit(self, mouse: Floats) -> Floats | None:
        """The point of the surface under the mouse."""
        point = self.tree.ray_cast(*self._ray(mouse))[0]
        return None if point is None else self._own_side(point) * np.array(point)

    def cut(self, start: Floats, end: Floats) -> tuple[Floats, Floats] | None:
        """A knife's plane: the point of the surface that is nearest the middle of the drag, and a normal."""
        (origin, direction), (other_origin, other_direction) = self._ray(start), self._ray(end)
        shares = np.linspace(0, 1, int(norm(end - start) / CUT_STEP) + 2)
        for share in shares[np.argsort(np.abs(shares - 0.5))]:
            point = self.tree.ray_cast(*self._ray(start + share * (end - start)))[0]
            if point is not None:
                across = other_origin - origin + (point - origin).length * (other_direction - direction)
                signs = self._own_side(point)
                return signs * np.array(point), signs * np.cross(np.array(direction), np.array(across))
        return None

    def nearest_vertex(self, point: Floats) -> int:
        return int(self._distances(point).argmin())

    def length(self, point: Floats, pixels: float) -> float:
        """The length in the object's space that covers so many pixels at this point."""
        depth = (self.eye.perspective_matrix @ self.matrix @ Vector((*point, 1.0))).w
        pixel = 2 * abs(depth) / (self.eye.window_matrix[1][1] * self.region.height)
        return pixels * pixel / abs(self.matrix.determinant()) ** (1 / 3)

    def nearest_of(self, points: Floats, point: Floats) -> int | None:
        """Which of `points` a click at `point` means, if any."""
        if len(points) == 0:
            return None
        distances = norm(points - point)
        return int(distances.argmin()) if distances.min() < self.length(point, self.reach) else None

    @property
    def reach(self) -> float:
        return REACH * pens.pixel_size()

    def _ray(self, mouse: Floats) -> tuple[Any, Any]:
        place, to_local = tuple(mouse), self.matrix.inverted_safe()
        origin = view3d_utils.region_2d_to_origin_3d(self.region, self.eye, place, clamp=self.depth)
        direction = view3d_utils.region_2d_to_vector_3d(self.region, self.eye, place)
        return to_local @ origin, (to_local.to_3x3() @ direction).normalized()

    def _own_side(self, point: Any) -> Floats:
        """The signs that take a point of a mirror image to the mesh itself."""
        if len(self.images) == 1:
            return self.images[0]
        return min(self.images, key=lambda signs: self._distances(signs * np.array(point)).min())

    def _distances(self, point: Floats) -> Floats:
        return norm(self.positions - np.float32(point))
