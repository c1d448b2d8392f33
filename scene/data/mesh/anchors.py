"""Tie points to a mesh's surface, so that they can be found again after its vertices have moved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from mathutils.bvhtree import BVHTree

from ....core.field.transfer.reshaped import common_motion
from ....core.support.arrays import Floats, Ints, norm, ragged
from ....core.surface.repair.polygons import Polygons

# Besides the triangles under the points, so many vertices tell how the mesh has moved as a whole.
LANDMARKS = 24


@dataclass(frozen=True, eq=False)
class Anchors:
    """`vertices` holds three for each point and then the landmarks, and `places` says where they were."""

    topology: str
    vertices: Ints
    places: Floats
    weights: Floats

    @classmethod
    def under(cls, points: Floats, positions: Floats, polygons: Polygons, topology: str) -> Anchors:
        triangles, feet = _feet(points, positions, fan_triangles(polygons))
        landmarks = np.random.default_rng(0).permutation(len(positions))[:LANDMARKS]
        vertices = np.r_[triangles.ravel(), landmarks]
        return cls(topology, vertices, positions[vertices], barycentric(feet, positions[triangles]))

    @classmethod
    def read(cls, owner: Any) -> Anchors | None:
        saved = owner.get("anchors")
        if saved is None:
            return None
        places, weights = (np.array(saved[name], float).reshape(-1, 3) for name in ("places", "weights"))
        return cls(saved["topology"], np.array(saved["vertices"], np.int64), places, weights)

    def write(self, owner: Any) -> None:
        arrays = {name: getattr(self, name).ravel().tolist() for name in ("vertices", "places", "weights")}
        owner["anchors"] = {"topology": self.topology, **arrays}

    def have_moved(self, positions: Floats) -> bool:
        return not np.array_equal(positions[self.vertices], self.places)

    def carry(self, points: Floats, positions: Floats) -> Floats:
        """Where the points belong now that the vertices are at `positions`."""
        now = positions[self.vertices].astype(float)
        if not (self.have_moved(positions) and np.isfinite(now).all()):
            return points
        old_feet, new_feet = (
            np.einsum("pk,pkx->px", self.weights, places[: self.weights.size].reshape(-1, 3, 3))
            for places in (self.places, now)
        )
        landmarks = slice(self.weights.size, None)
        motion = common_motion(self.places[landmarks], now[landmarks])
        return (new_feet + (points - old_feet) @ motion).astype(np.float32)


def fan_triangles(polygons: Polygons) -> Ints:
    """The vertices (T, 3) of triangles that cover the polygons."""
    faces, steps = ragged(polygons.sizes - 2)
    starts = polygons.starts[faces]
    return polygons.corners[np.c_[starts, starts + steps + 1, starts + steps + 2]]


def barycentric(points: Floats, corners: Floats) -> Floats:
    """The weights (n, 3) of points in their triangles (n, 3, 3)."""
    rays = corners.astype(float) - points[:, None]
    areas = norm(np.cross(rays[:, [1, 2, 0]], rays[:, [2, 0, 1]])) + 1e-30
    return areas / areas.sum(axis=1, keepdims=True)


def _feet(points: Floats, positions: Floats, triangles: Ints) -> tuple[Ints, Floats]:
    """The triangle nearest to each point, and the nearest place on it."""
    # A tree of a whole sculpt would take seconds to build.
    margin = 0.02 * norm(np.ptp(positions, axis=0))
    sides = np.c_[positions < points.min(axis=0) - margin, positions > points.max(axis=0) + margin]
    beyond = np.packbits(sides, axis=1)[:, 0][triangles]
    is_near = beyond[:, 0] & beyond[:, 1] & beyond[:, 2] == 0
    triangles = triangles[is_near] if is_near.any() else triangles[:: 1 + len(triangles) // 10_000]
    used, local = np.unique(triangles, return_inverse=True)
    tree: Any = BVHTree.FromPolygons(positions[used].tolist(), local.reshape(-1, 3).tolist())  # type: ignore[func-returns-value]
    found = [tree.find_nearest(point) for point in points.tolist()]
    feet = [point if hit[0] is None else hit[0] for point, hit in zip(points, found, strict=True)]
    return triangles[[hit[2] or 0 for hit in found]], np.array(feet)
