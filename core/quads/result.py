"""The finished quads, in the caller's space, and the place on the input that each part of them came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints, connected_labels, norm, sum_by
from ..support.errors import Notice
from ..surface.surface import Surface
from .mesh.grid import quad_normals, vertex_normals
from .mesh.projection import Target, closest_weights

# The spacing of the samples that find the input's triangles, as a share of the root of its area.
SAMPLE_STEP = 0.01


@dataclass(frozen=True, eq=False)
class QuadMesh:
    """`vertices` (V, 3) in the caller's space, `faces` (Q, 4), and the input face under each quad.

    Each vertex came from a triangle of the input. `source_corners` (V, 3) gives its corners, as positions in
    the list of all the faces' corners, and `source_weights` (V, 3) the vertex's barycentric weights there.
    """

    vertices: Floats
    faces: Ints
    source_faces: Ints
    notices: tuple[Notice, ...]
    source_corners: Ints
    source_weights: Floats


class Sources:
    """The triangle of the repaired mesh under each vertex and each quad, on its own side of a thin wall."""

    def __init__(self, surface: Surface, points: Floats, faces: Ints) -> None:
        mesh, self.surface, self.faces = surface.mesh, surface, faces
        triangles = mesh.vertices[mesh.faces]
        target = Target(triangles, mesh.normals, np.zeros(len(triangles), np.int64), SAMPLE_STEP)
        reach = norm(points[faces[:, 0]] - points[faces[:, 2]]) / 4
        middles, normals = points[faces].mean(1), quad_normals(points, faces)
        self.under_quads = target.nearest(middles, normals, np.zeros(len(faces)), reach)[1]
        # A vertex lies on the surface, so its facing has only to break ties.
        reach = np.full(len(points), 0.1 * reach.mean())
        self.under_vertices = target.nearest(points, vertex_normals(points, faces), 0 * reach, reach)[1]
        self.weights = closest_weights(points, triangles[self.under_vertices])
        self.points = points

    def turned_over(self) -> Bools:
        """The quads of the parts that repair turned against the greater area of their input faces."""
        mesh, faces = self.surface.mesh, self.faces
        parts = mesh.parts[mesh.faces[:, 0]]
        against = sum_by(parts, np.where(self.surface.flipped, mesh.areas, -mesh.areas), parts.max() + 1) > 0
        pieces = connected_labels(faces[:, :3].ravel(), faces[:, 1:].ravel(), len(self.points))[faces[:, 0]]
        return np.bincount(pieces, against[parts[self.under_quads]] - 0.5)[pieces] > 0

    def quad_mesh(self, notices: list[Notice]) -> QuadMesh:
        surface = self.surface
        return QuadMesh(
            vertices=surface.to_world(self.points),
            faces=np.where(self.turned_over()[:, None], self.faces[:, ::-1], self.faces),
            source_faces=surface.source_face[self.under_quads],
            notices=tuple(notices),
            source_corners=surface.source_corner[self.under_vertices],
            source_weights=self.weights,
        )
