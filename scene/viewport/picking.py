"""From the mouse to a place on an object."""

from functools import cached_property
from typing import Any

import bpy
import numpy as np
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector
from mathutils.bvhtree import BVHTree

from ...core.support.arrays import Floats, norm, normalized
from ..data.controls.guides import transformed
from ..data.mesh.meshes import read_polygons, read_positions
from ..data.mesh.shape import fingerprint, mirror_images
from ..work.facets import Facets
from ..work.session import session_of
from . import pens

# A click reaches a pole or a guide within this many pixels, and so many times as far along the line of sight.
REACH, DEPTH_REACH = 16, 4
# A knife looks for the surface every so many pixels.
CUT_STEP = 2


class Picker:
    """Serves one gesture on `obj`, the object on screen.

    Its points are on the object's own side of any Mirror modifier. They are in the space that `to_owner`
    leads to, that of the object which stores the controls.
    """

    def __init__(self, region: Any, eye: Any, obj: Any, to_owner: Floats | None = None) -> None:
        self.region, self.eye = region, eye
        self.to_owner = np.eye(4) if to_owner is None else to_owner
        self.matrix = obj.matrix_world.copy()
        self._seen = self.matrix @ Matrix(self.to_owner.tolist()).inverted_safe()
        self._tree = _tree_of(obj)
        self._own = Facets(read_positions(obj.data), read_polygons(obj.data))
        # An orthographic view's rays would start at the far clip, and lose all precision.
        self.depth = 4 * (self.eye.view_distance + obj.dimensions.length)
        self.images = np.array(mirror_images(obj))
        self._sight = np.zeros(3)

    @cached_property
    def facets(self) -> Facets:
        """The faces of the object on screen."""
        return self._own.moved(self.to_owner)

    def hit(self, mouse: Floats) -> Floats | None:
        """The point of the surface under the mouse."""
        origin, direction = self._ray(mouse)
        point = self._tree.ray_cast(origin, direction)[0]
        if point is None:
            return None
        matrix = self._own_side(point)
        self._sight = normalized(matrix[:3, :3] @ direction)
        return transformed(matrix, np.array(point))

    def cut(self, start: Floats, end: Floats) -> tuple[Floats, Floats] | None:
        """A knife's plane: the point of the surface that is nearest the middle of the drag, and a normal."""
        (origin, direction), (other_origin, other_direction) = self._ray(start), self._ray(end)
        shares = np.linspace(0, 1, int(norm(end - start) / CUT_STEP) + 2)
        for share in shares[np.argsort(np.abs(shares - 0.5))]:
            point = self._tree.ray_cast(*self._ray(start + share * (end - start)))[0]
            if point is not None:
                across = other_origin - origin + (point - origin).length * (other_direction - direction)
                matrix = self._own_side(point)
                normal = np.cross(matrix[:3, :3] @ direction, matrix[:3, :3] @ across)
                return transformed(matrix, np.array(point)), normal
        return None

    def length(self, point: Floats, pixels: float) -> float:
        """The length that covers so many pixels at this point."""
        depth = (self.eye.perspective_matrix @ self._seen @ Vector((*point, 1.0))).w
        pixel = 2 * abs(depth) / (self.eye.window_matrix[1][1] * self.region.height)
        return pixels * pixel / abs(self._seen.determinant()) ** (1 / 3)

    def nearest_of(self, points: Floats, point: Floats) -> int | None:
        """Which of `points` a click at `point`, the last hit, means: the nearest on screen, if any."""
        if len(points) == 0:
            return None
        offsets = points - point
        distances = norm(offsets - (1 - 1 / DEPTH_REACH) * np.outer(offsets @ self._sight, self._sight))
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
        """The matrix that takes a point of a mirror image to the mesh itself, and on to the owner's space."""
        signs = self.images[0]
        if len(self.images) > 1:
            signs = min(
                self.images, key=lambda one: norm(self._own.positions - np.float32(one * point)).min()
            )
        return self.to_owner @ np.diag([*signs, 1])


def _tree_of(obj: Any) -> Any:
    """It is kept from one stroke to the next, as that of a sculpt takes a second to build."""
    depsgraph = bpy.context.evaluated_depsgraph_get()
    shown, session = obj.evaluated_get(depsgraph).data, session_of(obj)
    signature = fingerprint(read_positions(shown), read_polygons(shown).corners)
    if session.graphics.get("tree", (None,))[0] != signature:
        session.graphics["tree"] = signature, BVHTree.FromObject(obj, depsgraph)  # type: ignore[func-returns-value]
    return session.graphics["tree"][1]
