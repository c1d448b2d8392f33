"""The repaired copy of a caller's mesh, and the maps between the two."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..support.arrays import Bools, Floats, Ints
from ..support.errors import Notice
from .detail.nearest import Target
from .mesh import TriangleMesh
from .pieces import Pieces
from .repair.polygons import Polygons

# The spacing of the samples that find the triangles, as a share of the root of the area.
SAMPLE_STEP = 0.01


@dataclass(frozen=True, eq=False)
class Surface:
    """`mesh` is manifold, oriented, centred and of area 1. `vertices` and `polygons` are the input.

    `source_corner` (F, 3) gives each mesh corner's position in `polygons.corners`, and `flipped` marks
    the triangles that run against their input face. `closed` marks those whose piece of the input has no
    open edge, so that any rim there is repair's own. `weld` gives input vertices that were merged one
    number. `stand_in` names a triangle on or beside each input face, or -1.

    If Clean Up cut triangles at T-junctions, `source_corner` has the corners of the whole triangle, and
    `pieces` says where each piece lies in it.
    """

    vertices: Floats
    polygons: Polygons
    mesh: TriangleMesh
    center: Floats
    scale: float
    source_corner: Ints
    flipped: Bools
    closed: Bools
    weld: Ints
    stand_in: Ints
    notices: tuple[Notice, ...]
    pieces: Pieces | None = field(default=None, kw_only=True)

    def to_world(self, points: Floats) -> Floats:
        return points * self.scale + self.center

    def to_unit(self, points: Floats) -> Floats:
        return (points - self.center) / self.scale

    @cached_property
    def target(self) -> Target:
        """Finds the nearest triangle of a given part."""
        mesh = self.mesh
        return Target(mesh.vertices[mesh.faces], mesh.normals, mesh.parts[mesh.faces[:, 0]], SAMPLE_STEP)

    @cached_property
    def turned_over(self) -> Bools:
        """For each part, whether repair turned it against the greater area of its input faces."""
        mesh = self.mesh
        return np.bincount(mesh.parts[mesh.faces[:, 0]], np.where(self.flipped, mesh.areas, -mesh.areas)) > 0

    @cached_property
    def source_face(self) -> Ints:
        return self.polygons.corner_faces[self.source_corner[:, 0]]

    @cached_property
    def source_vertex(self) -> Ints:
        """The lowest input vertex that each mesh vertex stands for."""
        source = np.full(len(self.mesh.vertices), len(self.vertices))
        vertices = self.polygons.corners[self.source_corner] if self.pieces is None else self.pieces.vertices
        np.minimum.at(source, self.mesh.tail, vertices.ravel())
        return source

    def source_weights(self, triangles: Ints, weights: Floats) -> Floats:
        """Barycentric weights (n, 3) in these triangles of the mesh, as weights of their `source_corner`."""
        if self.pieces is None:
            return weights
        return np.einsum("nk,nkj->nj", weights, self.pieces.weights[triangles])

    @property
    def is_source_corner(self) -> Bools:
        """(F, 3): whether each mesh corner is its `source_corner`, and no cut at a T-junction."""
        if self.pieces is None:
            return np.ones(self.source_corner.shape, bool)
        return self.pieces.weights.diagonal(axis1=1, axis2=2) == 1

    @cached_property
    def mesh_vertex(self) -> Ints:
        """A mesh vertex for each input vertex, or -1 for a loose one."""
        by_weld = np.full(len(self.vertices), -1)
        # Of a vertex that was cut apart, prefer a piece that can hold a singularity.
        order = np.argsort(~self.mesh.on_boundary, kind="stable")
        by_weld[self.weld[self.source_vertex[order]]] = order
        by_input = by_weld[self.weld]
        by_input[self.source_vertex[order]] = order
        return by_input

    def gather(self, values: Floats) -> Floats:
        """One value per mesh vertex from one per input vertex: the largest of those welded together."""
        values = np.asarray(values)
        largest = np.full(len(values), values.min())
        np.maximum.at(largest, self.weld, values)
        return largest[self.weld[self.source_vertex]]

    def to_input(self, mesh_vertices: Ints) -> Ints:
        """The input vertices for these mesh vertices, sorted."""
        return np.unique(self.source_vertex[mesh_vertices])
