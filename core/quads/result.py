"""The finished quads, in the caller's space, and the place on the input that each part of them came from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints, norm, sum_by
from ..support.errors import Notice
from ..surface.detail.nearest import Target, closest_weights
from ..surface.surface import Surface
from .mesh.quads import Quads, quad_normals, vertex_normals

# The spacing of the samples that find the input's triangles, as a share of the root of its area.
SAMPLE_STEP = 0.01


@dataclass(frozen=True, eq=False)
class QuadMesh:
    """`vertices` (V, 3) in the caller's space, `faces` (Q, 4), and the input face under each quad.

    Each vertex came from a triangle of the input. `source_corners` (V, 3) gives its corners, as positions in
    the list of all the faces' corners, and `source_weights` (V, 3) the vertex's barycentric weights there.
    `patched` (Q,) marks the quads that the last resort made, where no grid would fit.
    """

    vertices: Floats
    faces: Ints
    source_faces: Ints
    notices: tuple[Notice, ...]
    source_corners: Ints
    source_weights: Floats
    patched: Bools


class Sources:
    """The triangle of the repaired mesh under each vertex and each quad, on its own side of a thin wall."""

    def __init__(self, surface: Surface, quads: Quads) -> None:
        self.surface, self.quads = surface, quads
        mesh, points, faces = surface.mesh, quads.points, quads.faces
        triangles = mesh.vertices[mesh.faces]
        self.target = target = Target(triangles, mesh.normals, mesh.parts[mesh.faces[:, 0]], SAMPLE_STEP)
        parts = quads.data.part
        reach = norm(points[faces[:, 0]] - points[faces[:, 2]]) / 4
        middles, normals = points[faces].mean(1), quad_normals(points, faces)
        self.under_quads = target.nearest(middles, normals, parts[faces[:, 0]], reach)[1]
        # A vertex lies on the surface, so its facing has only to break ties.
        reach = np.full(len(points), 0.1 * reach.mean())
        self.under_vertices = target.nearest(points, vertex_normals(points, faces), parts, reach)[1]
        self.weights = closest_weights(points, triangles[self.under_vertices])

    def turned_over(self) -> Bools:
        """The quads of the parts that repair turned against the greater area of their input faces."""
        mesh = self.surface.mesh
        parts = mesh.parts[mesh.faces[:, 0]]
        against = sum_by(parts, np.where(self.surface.flipped, mesh.areas, -mesh.areas), parts.max() + 1) > 0
        return against[self.quads.data.part[self.quads.faces[:, 0]]]

    def quad_mesh(self, notices: list[Notice]) -> QuadMesh:
        surface = self.surface
        return QuadMesh(
            vertices=surface.to_world(self.quads.points),
            faces=np.where(self.turned_over()[:, None], self.quads.faces[:, ::-1], self.quads.faces),
            source_faces=surface.source_face[self.under_quads],
            notices=tuple(notices),
            source_corners=surface.source_corner[self.under_vertices],
            source_weights=surface.source_weights(self.under_vertices, self.weights),
            patched=self.quads.patched,
        )
