"""Turn the viewport to a place on a mesh."""

from typing import Any

import bpy
import numpy as np
from mathutils import Vector

from ...core.support.arrays import Floats, Ints, norm
from ...core.support.errors import FieldliftError
from ..data.controls.guides import transformed
from ..data.mesh.meshes import read_array, read_positions, readable

# As shares of the object's size: vertices this close are one place, and the view shows at least this much.
PLACE_RADIUS, LEAST_RADIUS = 0.12, 0.06
MOST_PLACES = 50
# The eye's distance, in radii of the place.
DISTANCE = 4.0


def frame_place(obj: Any, vertices: Ints, turn: int, seen_on: Any) -> tuple[int, int]:
    """Look at one of the places that these vertices form. Returns its number, and how many there are.

    `seen_on` is the visible object that stands for `obj`, which may have been moved away from it.
    """
    with readable(obj) as mesh:
        positions, normals = read_positions(mesh), read_array(mesh.vertex_normals, "vector", (3,))
    vertices = vertices[vertices < len(positions)]
    is_finite = np.isfinite(positions).all(axis=1)
    vertices = vertices[is_finite[vertices]]
    if len(vertices) == 0:
        raise FieldliftError("This message has no place that can be shown.")
    matrix = seen_on.matrix_world
    points = transformed(matrix, positions[vertices])
    size = float(norm(np.ptp(transformed(matrix, positions[is_finite]), axis=0)))
    places = _places(points, PLACE_RADIUS * size)
    members = places[turn % len(places)]
    middle = points[members].mean(axis=0)
    facing = matrix.to_3x3().inverted_safe().transposed() @ Vector(normals[vertices[members]].mean(axis=0))
    eye = _eye()
    if eye.view_perspective == "CAMERA":
        eye.view_perspective = "PERSP"
    eye.view_location = middle
    eye.view_distance = DISTANCE * max(norm(points[members] - middle).max(), LEAST_RADIUS * size)
    if facing.length > 0:
        eye.view_rotation = facing.to_track_quat("Z", "Y")
    return turn % len(places), len(places)


def _places(points: Floats, radius: float) -> list[Ints]:
    """Groups of points that lie together, the largest first."""
    places: list[Ints] = []
    left = np.arange(len(points))
    while len(left) and len(places) < MOST_PLACES:
        is_near = norm(points[left] - points[left[0]]) <= radius
        places.append(left[is_near])
        left = left[~is_near]
    return sorted(places, key=len, reverse=True)


def _eye() -> Any:
    context: Any = bpy.context
    areas = [context.area, *(context.screen.areas if context.screen else ())]
    for area in areas:
        if area is not None and area.type == "VIEW_3D":
            return area.spaces.active.region_3d
    raise FieldliftError("Open a 3D viewport to see the place.")
