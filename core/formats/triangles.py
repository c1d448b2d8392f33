"""The triangle mesh whose faces the rows of a field file belong to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats, Ints
from ..surface.surface import Surface


@dataclass(frozen=True, eq=False)
class FileMesh:
    """The repaired mesh in the caller's space, and as far as possible in the caller's order.

    `corners` (F, 3) holds the surface's corner for each of the file's, and `numbers` the file's vertex for
    each of the surface's. `is_input` says that `vertices` and `faces` are the caller's own.
    """

    vertices: Floats
    faces: Ints
    corners: Ints
    numbers: Ints
    is_input: bool

    @classmethod
    def of(cls, surface: Surface, keep_loose: bool = True) -> FileMesh:
        mesh, source, polygons = surface.mesh, surface.source_vertex, surface.polygons
        rows = np.argsort(surface.source_face, kind="stable")
        first = surface.source_corner[rows].argmin(axis=1)
        corners = 3 * rows[:, None] + (first[:, None] + np.arange(3)) % 3
        used = np.unique(source)
        is_input = (
            len(used) == len(source)
            and len(rows) == len(polygons)
            and np.array_equal(source[mesh.tail[corners]].ravel(), polygons.corners)
            and (keep_loose or len(used) == len(surface.vertices))
        )
        if is_input:
            return cls(surface.vertices, source[mesh.tail[corners]], corners, source, True)
        order = np.argsort(source, kind="stable")
        numbers = np.argsort(order)
        vertices = surface.vertices[surface.weld[source[order]]]
        return cls(vertices, numbers[mesh.tail[corners]], corners, numbers, False)

    @property
    def rows(self) -> Ints:
        """The surface's triangle for each of the file's."""
        return self.corners[:, 0] // 3
