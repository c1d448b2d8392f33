"""Carry one direction per polygon over to a mesh that has been edited."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, cross, dot, frames_across, norm, normalized
from ...surface.repair.polygons import Polygons

# Enough vertices to find how a whole mesh has moved.
MOTION_SAMPLES = 4000
TRIMMING_ROUNDS = 4
# A direction that leans further out of its face than this sine belonged to some other face.
GREATEST_LEAN = 0.5
# Faces that look opposite ways count as this share of the mesh's size apart.
SIDE_GAP = 0.05


def common_motion(before: Floats, after: Floats) -> Floats:
    """The matrix L for which `after ≈ before @ L + offset` at most points, whatever became of the rest."""
    stride = 1 + len(before) // MOTION_SAMPLES
    before, after = before[::stride].astype(float), after[::stride].astype(float)
    moves, agreeing = after - before, np.ones(len(before), bool)
    for _ in range(TRIMMING_ROUNDS):
        places, shifts = before - before[agreeing].mean(0), moves - moves[agreeing].mean(0)
        # Fitting the change, not the map, leaves alone the axis that a flat mesh says nothing about.
        change = np.linalg.lstsq(places[agreeing], shifts[agreeing], rcond=1e-4)[0]
        misses = norm(shifts - places @ change)
        agreeing = misses <= np.sort(misses)[min(max(len(misses) * 2 // 3, 5), len(misses) - 1)]
    return np.eye(3) + change


def turn_with_faces(polygons: Polygons, before: Floats, after: Floats, directions: Floats) -> Floats:
    """Each polygon's direction (F, 3), turned as the polygon turned when its vertices moved."""
    old, new = _spokes(polygons, before), _spokes(polygons, after)
    across = cross(_normals(polygons, old), directions)
    first, second = (
        np.add.reduceat(dot(old, axis[polygons.corner_faces])[:, None] * new, polygons.starts)
        for axis in (directions, across)
    )
    # The rotation that fits best. Unlike the full linear map, it stays calm on slivers.
    return normalized(first + cross(second, normalized(cross(first, second))))


def lay_on_faces(polygons: Polygons, vertices: Floats, directions: Floats) -> tuple[Floats, Bools]:
    """Unit directions in each polygon's plane, and the polygons that had none and took their nearest's."""
    normals = _normals(polygons, _spokes(polygons, vertices))
    directions = normalized(np.nan_to_num(directions).astype(float))
    guessed = (norm(directions) == 0) | (np.abs(dot(directions, normals)) > GREATEST_LEAN)
    if guessed.any() and not guessed.all():
        places = _sided_places(polygons, vertices)
        donors = np.flatnonzero(~guessed)[_nearest(places[~guessed], places[guessed])]
        directions[guessed] = directions[donors]
    flat = directions - dot(directions, normals)[:, None] * normals
    spare = frames_across(np.where(norm(normals)[:, None] > 0, normals, [0.0, 0.0, 1.0])).real
    return np.where(norm(flat)[:, None] > 1e-3, normalized(flat), spare), guessed


def nearest_faces(old: tuple[Polygons, Floats], new: tuple[Polygons, Floats]) -> Ints:
    """For each polygon of the new mesh, the nearest of the old one's that faces the same way."""
    return _nearest(_sided_places(*old), _sided_places(*new))


def _nearest(places: Floats, queries: Floats) -> Ints:
    return cKDTree(places, balanced_tree=False).query(queries)[1].astype(np.int64)


def _sided_places(polygons: Polygons, vertices: Floats) -> Floats:
    gap = SIDE_GAP / 2 * norm(np.ptp(vertices, axis=0))
    return np.c_[_middles(polygons, vertices), gap * _normals(polygons, _spokes(polygons, vertices))]


def _middles(polygons: Polygons, vertices: Floats) -> Floats:
    corners = vertices[polygons.corners].astype(float)
    return np.add.reduceat(corners, polygons.starts) / polygons.sizes[:, None]


def _spokes(polygons: Polygons, vertices: Floats) -> Floats:
    """From the middle of its polygon to each corner."""
    return vertices[polygons.corners] - _middles(polygons, vertices)[polygons.corner_faces]


def _normals(polygons: Polygons, spokes: Floats) -> Floats:
    following = np.arange(1, len(spokes) + 1)
    following[polygons.starts + polygons.sizes - 1] = polygons.starts
    return normalized(np.add.reduceat(cross(spokes, spokes[following]), polygons.starts))
