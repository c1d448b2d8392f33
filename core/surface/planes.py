"""Mirror planes: where they lie, where they cut a mesh, and which vertices and faces they pair."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Floats, Ints, across_rows, connected_labels, cross, dot, norm
from .mesh import TriangleMesh
from .surface import Surface
from .warp import Warp

# As shares of the square root of the area.
ON_PLANE = 2e-5
# A scanned face is off its own mirror image by about this much.
MISMATCH = 0.025
# As a share of the area of its part.
ISLAND = 0.02


@dataclass(frozen=True, order=True)
class Plane:
    """The points whose dot product with `normal` is `offset`. `axis` tells it from a model's other planes.

    The plane of a shape that is only nearly symmetric has a `bend`, which makes the shape symmetric.
    Heights and images are then taken in the bent space, and images lie only near the surface.
    """

    axis: int
    offset: float
    normal: tuple[float, ...]
    bend: Warp | None = field(default=None, compare=False)

    @classmethod
    def across(cls, axis: int, offset: float) -> Plane:
        """A plane across X, Y or Z."""
        return cls(axis, offset, tuple(np.eye(3)[axis]))

    @property
    def letter(self) -> str:
        """X, Y or Z if the plane is flat and lies across that axis, and else nothing."""
        return "" if self.bend else "".join(np.array(list("XYZ"))[np.abs(self.normal) == 1])

    def heights(self, points: Floats) -> Floats:
        return (self.bend.applied(points) if self.bend else points) @ np.array(self.normal) - self.offset

    def sides(self, points: Floats) -> Ints:
        heights = self.heights(points)
        return np.where(np.abs(heights) < ON_PLANE, 0, np.sign(heights)).astype(np.int8)

    def divides(self, mesh: TriangleMesh) -> bool:
        sides = self.sides(mesh.vertices)
        return bool(sides.min() < 0 < sides.max())

    def reflect(self, points: Floats) -> Floats:
        return self._lowered(points, 2)

    def projected(self, points: Floats) -> Floats:
        return self._lowered(points, 1)

    def _lowered(self, points: Floats, times: float) -> Floats:
        normal, bent = np.array(self.normal), self.bend.applied(points) if self.bend else points
        lowered = bent - times * (bent @ normal - self.offset)[..., None] * normal
        return self.bend.undone(lowered) if self.bend else lowered

    def reflect_vectors(self, vectors: Floats) -> Floats:
        """The bend is left out: it turns a vector by little."""
        normal = np.array(self.normal)
        return vectors - 2 * (vectors @ normal)[..., None] * normal

    def edges(self, mesh: TriangleMesh) -> Ints:
        """The half-edges along which the surface meets the plane."""
        within = (self.sides(mesh.vertices) == 0)[mesh.faces]
        return np.flatnonzero(within & within[:, [1, 2, 0]] & ~within[:, [2, 0, 1]])

    def crossed_faces(self, mesh: TriangleMesh) -> Ints:
        a, b, c = self.sides(mesh.vertices)[mesh.faces.T]
        return np.flatnonzero((a * b < 0) | (b * c < 0) | (c * a < 0))

    def section(self, mesh: TriangleMesh) -> Floats:
        """Segments (n, 2, 3) along which the plane cuts the faces."""
        heights = self.heights(mesh.vertices) + ON_PLANE
        edges = np.flatnonzero((heights[mesh.tail] > 0) != (heights[mesh.head] > 0))
        tails, heads = mesh.tail[edges], mesh.head[edges]
        shares = (heights[tails] / (heights[tails] - heights[heads]))[:, None]
        return ((1 - shares) * mesh.vertices[tails] + shares * mesh.vertices[heads]).reshape(-1, 2, 3)

    def trace(self, mesh: TriangleMesh, faces: Ints) -> Floats:
        """The direction in which the plane cuts each of these faces."""
        if self.bend is None:
            return cross(mesh.normals[faces], np.array(self.normal))
        corners = mesh.vertices[mesh.faces[faces]]
        opposite = corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]]
        return np.einsum("nk,nkx->nx", self.heights(corners), opposite)


def without_islands(mesh: TriangleMesh, heights: Floats) -> Floats:
    """Heights in which a small piece that only just reaches over a bent plane counts for the side round it.

    The image of such an island would be a loose part, or a handle.
    """
    for side in (1, -1):
        is_over = side * heights >= 0
        tails, heads = is_over[mesh.tail], is_over[mesh.head]
        pieces = connected_labels(mesh.tail[tails & heads], mesh.head[tails & heads], len(heights))
        is_island = is_over & (np.bincount(pieces, mesh.vertex_areas)[pieces] < ISLAND * mesh.part_areas)
        heights = np.where(is_island, -side * (np.abs(heights) + ON_PLANE), heights)
    return heights


def find_plane(surface: Surface, axis: int) -> Plane:
    """The plane through the origin, if the mesh ends on it or is about centred on it; else its middle."""
    mesh = surface.mesh
    heights = mesh.vertices[:, axis]
    origin = Plane.across(axis, float(surface.to_unit(np.zeros(3))[axis]))
    middle = Plane.across(axis, float(heights.min() + heights.max()) / 2)
    if not origin.divides(mesh):
        return origin if (mesh.twin[origin.edges(mesh)] < 0).any() else middle
    points = mesh.vertices[:: 1 + len(mesh.vertices) // 5000]
    tree = cKDTree(points)
    misfits = [np.median(tree.query(plane.reflect(points))[0]) for plane in (origin, middle)]
    return origin if misfits[0] <= 1.2 * misfits[1] + ON_PLANE else middle


class Reflection:
    """The vertex across a plane from each one, or -1 where the mesh is not symmetric."""

    def __init__(self, mesh: TriangleMesh, plane: Plane) -> None:
        self.mesh, self.plane, self._flat = mesh, plane, replace(plane, bend=None)
        self._points = points = plane.bend.applied(mesh.vertices) if plane.bend else mesh.vertices
        self._face_sizes = across_rows(np.maximum, mesh.lengths)
        sizes = mesh.face_to_vertex @ self._face_sizes / mesh.valences
        self.vertices = _partners(self._flat, points, mesh.vertex_normals, sizes, np.arange(len(points)))
        self.matched_area = float(mesh.vertex_areas[self.vertices >= 0].sum())
        self.sides = self._flat.sides(points)
        self.copied_vertices: Bools = (self.sides < 0) & (self.vertices >= 0)

    @cached_property
    def copied_faces(self) -> tuple[Ints, Ints]:
        """The faces on the negative side that have an image, and their images."""
        centroids = self.mesh.face_to_vertex.T @ self._points / 3
        faces = np.flatnonzero(self._flat.sides(centroids) < 0)
        images = _partners(self._flat, centroids, self.mesh.normals, self._face_sizes, faces)
        return faces[images >= 0], images[images >= 0]

    def spread(self, weights: Floats) -> Floats:
        """The larger of each vertex's weight and its partner's."""
        paired = np.flatnonzero(self.vertices >= 0)
        spread = weights.copy()
        spread[paired] = np.maximum(weights[paired], weights[self.vertices[paired]])
        np.maximum.at(spread, self.vertices[paired], weights[paired])
        return spread


def _partners(plane: Plane, points: Floats, normals: Floats, sizes: Floats, chosen: Ints) -> Ints:
    images, facing = plane.reflect(points.take(chosen, 0)), plane.reflect_vectors(normals.take(chosen, 0))
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    reach = 2 * (sizes.max() + MISMATCH)
    partners = np.minimum(tree.query(images, distance_upper_bound=reach)[1], len(points) - 1)
    # The nearest point may be on the back of a thin sheet.
    doubtful = np.flatnonzero(dot(normals[partners], facing) < 0)
    if len(doubtful):
        near = tree.query(images[doubtful], min(12, len(points)))[1].reshape(len(doubtful), -1)
        first = (dot(normals[near], facing[doubtful, None]) > 0).argmax(1)
        partners[doubtful] = near[np.arange(len(doubtful)), first]
    gaps = points[partners] - images
    fits = (norm(gaps) < sizes[partners] + MISMATCH) & (dot(normals[partners], facing) > -0.5)
    return np.where(fits, partners, -1)
