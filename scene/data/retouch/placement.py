"""Where a result lies on its source."""

from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ....core.support.arrays import Floats
from ....core.support.cache import Memo
from ....core.support.errors import FieldliftError
from ..mesh.anchors import fan_triangles
from ..mesh.meshes import read_positions, readable
from ..mesh.shape import Shape

# So many of the source's triangles and of the result's vertices tell which space the two share.
TRIANGLES, VERTICES = 20_000, 200

_trees = Memo()


def to_source(result: Any, source: Any, shape: Shape) -> Floats:
    """The matrix (4, 4) from the result's own space to that of its source, which has this shape.

    Quads that were moved aside still share the source's own space. A mesh that was modelled on the source
    shares the world's, and so do quads after Apply Transform.
    """
    if np.allclose(result.matrix_world, source.matrix_world, rtol=1e-6, atol=0):
        return np.eye(4)
    through_world = np.linalg.inv(source.matrix_world) @ np.array(result.matrix_world, float)
    with readable(result) as mesh:
        points = read_positions(mesh)
    points = points[:: len(points) // VERTICES + 1]
    tree = _trees.get(shape.signature, lambda: _tree(shape))
    matrix = min(through_world, np.eye(4), key=lambda one: _distance(tree, moved(points, one)))
    if not np.linalg.cond(matrix[:3, :3]) < 1e8:
        raise FieldliftError("The object's scale is zero along an axis. Give it a size in the Item tab.")
    return matrix


def moved(points: Floats, matrix: Floats) -> Floats:
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def same_plane(matrix: Floats, axis: int, points: Floats) -> int | None:
    """The axis whose mirror plane the matrix takes that of `axis` to, or None. `points` give the scale."""
    row = np.linalg.inv(matrix)[axis]
    nearest = int(np.abs(row[:3]).argmax())
    stray = np.delete(row / row[nearest], nearest) / [1, 1, np.ptp(points)]
    return nearest if np.abs(stray).max() < 1e-4 else None


def _tree(shape: Shape) -> Any:
    triangles = fan_triangles(shape.polygons)
    picked = triangles[np.random.default_rng(0).permutation(len(triangles))[:TRIANGLES]]
    corners = np.arange(picked.size).reshape(-1, 3)
    return BVHTree.FromPolygons(shape.positions[picked.ravel()].tolist(), corners.tolist())  # type: ignore[func-returns-value]


def _distance(tree: Any, points: Floats) -> float:
    distances = (tree.find_nearest(point)[3] for point in points.tolist())
    return sum(np.inf if one is None else one for one in distances)
