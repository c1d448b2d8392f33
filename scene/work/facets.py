"""Faces as the overlay draws them, and the flash that shows which of them a stroke has changed."""

from __future__ import annotations

import time
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...core.quads.measures import edges_of
from ...core.support.arrays import Bools, Floats, cross, norm, normalized, sum_by
from ...core.surface.repair.polygons import Polygons
from ..data.controls.guides import transformed
from ..data.mesh.anchors import fan_triangles

FLASH_SECONDS = 1.2
# If more than this share of the faces is new, the quads were made afresh, and there is no place to point at.
MOST_CHANGED = 0.9


@dataclass(frozen=True, eq=False)
class Facets:
    """Some faces, in an object's space."""

    positions: Floats
    polygons: Polygons

    def only(self, chosen: Bools) -> Facets:
        polygons = self.polygons
        return Facets(
            self.positions, Polygons(polygons.corners[chosen[polygons.corner_faces]], polygons.sizes[chosen])
        )

    def moved(self, matrix: Floats) -> Facets:
        return Facets(transformed(matrix, self.positions), self.polygons)

    def new_since(self, earlier: Facets) -> Facets:
        """Those that `earlier` does not have in the very same place."""
        if not (len(self.polygons) and len(earlier.polygons)):
            return self
        return self.only(cKDTree(earlier._sums).query(self._sums)[0] > 0)

    @cached_property
    def size(self) -> float:
        """The side of a usual face."""
        sides = self.edges[:, 1] - self.edges[:, 0]
        return float(np.median(norm(sides))) if len(sides) else 0.0

    @cached_property
    def triangles(self) -> Floats:
        """Their corners (n, 3, 3)."""
        return self.positions[fan_triangles(self.polygons)].astype(np.float32)

    @cached_property
    def normals(self) -> Floats:
        """For each triangle, the normal of its whole face."""
        first, second, third = self.triangles.transpose(1, 0, 2).astype(float)
        faces = np.repeat(np.arange(len(self.polygons)), self.polygons.sizes - 2)
        return normalized(sum_by(faces, cross(second - first, third - first), len(self.polygons)))[faces]

    @cached_property
    def edges(self) -> Floats:
        """Their ends (n, 2, 3)."""
        return self.positions[edges_of(self.polygons)[0]].astype(np.float32)

    @cached_property
    def outline(self) -> Floats:
        edges, uses = edges_of(self.polygons)
        return self.positions[edges[uses == 1]].astype(np.float32)

    @cached_property
    def _sums(self) -> Floats:
        corners = np.nan_to_num(self.positions.astype(np.float32))[self.polygons.corners]
        return np.add.reduceat(corners, self.polygons.starts, dtype=float)


@dataclass(frozen=True, eq=False)
class Flash:
    facets: Facets
    until: float = field(default_factory=lambda: time.monotonic() + FLASH_SECONDS)

    @classmethod
    def between(cls, earlier: Facets, later: Facets) -> Flash | None:
        changed = later.new_since(earlier)
        return cls(changed) if 0 < len(changed.polygons) <= MOST_CHANGED * len(later.polygons) else None

    def unless_over(self) -> Flash | None:
        return self if time.monotonic() < self.until else None
