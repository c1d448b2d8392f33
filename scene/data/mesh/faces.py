"""Small questions about polygons of any size."""

import numpy as np

from ....core.support.arrays import Bools, Floats, Ints, norm, pair_keys, ragged
from ....core.surface.mesh import pair_equal_keys
from ....core.surface.repair.polygons import Polygons


def corners_of(polygons: Polygons, faces: Ints) -> Ints:
    rows, ranks = ragged(polygons.sizes[faces])
    return polygons.starts[faces][rows] + ranks


def some_faces(polygons: Polygons, faces: Ints) -> Polygons:
    return Polygons(polygons.corners[corners_of(polygons, faces)], polygons.sizes[faces])


def vertices_of(polygons: Polygons, is_chosen: Bools, count: int) -> Bools:
    """Which of `count` vertices belong to a chosen face."""
    return np.bincount(polygons.corners[is_chosen[polygons.corner_faces]], minlength=count) > 0


def any_corner(polygons: Polygons, flags: Bools) -> Bools:
    """Which faces have a flagged corner."""
    return np.bincount(polygons.corner_faces[flags], minlength=len(polygons)) > 0


def side_keys(polygons: Polygons, count: int) -> Ints:
    """A key for the edge that leaves each corner, in a mesh of `count` vertices."""
    return pair_keys(polygons.corners, polygons.corners[polygons.following], count)


def twin_sides(polygons: Polygons, count: int) -> Ints:
    """The other face's corner that leaves along the same edge, or -1."""
    return pair_equal_keys(side_keys(polygons, count))[0]


def middles(polygons: Polygons, points: Floats) -> Floats:
    return np.add.reduceat(points[polygons.corners], polygons.starts) / polygons.sizes[:, None]


def side_lengths(polygons: Polygons, points: Floats) -> Floats:
    return norm(points[polygons.corners] - points[polygons.corners[polygons.following]])


def as_quads(polygons: Polygons, faces: Ints) -> tuple[Ints, Ints]:
    """Fans of quads over these faces: the corners (Q, 4) and the face of each. A triangle repeats one."""
    rows, ranks = ragged((polygons.sizes[faces] - 1) // 2)
    owners = faces[rows]
    steps = np.c_[0 * ranks, 2 * ranks[:, None] + [1, 2, 3]]
    return polygons.starts[owners, None] + np.minimum(steps, polygons.sizes[owners, None] - 1), owners


def look_up(keys: Ints, wanted: Ints) -> Ints:
    """Where each wanted key is in `keys`, or -1."""
    if len(keys) == 0:
        return np.full(len(wanted), -1, np.int64)
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)
