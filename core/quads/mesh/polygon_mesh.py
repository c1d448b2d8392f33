"""A mesh of any polygons, as an artist makes them, with its connectivity and its quality."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    connected_labels,
    cross,
    dot,
    norm,
    normalized,
    ordered_keys,
    ragged,
    sum_by,
)
from ...surface.repair.polygons import Polygons


@dataclass(frozen=True, eq=False)
class PolygonMesh:
    """Side k runs from `polygons.corners[k]` to the next corner of its face. Vertices may be unused."""

    points: Floats
    polygons: Polygons

    @classmethod
    def of(cls, points: Floats, faces: Ints) -> PolygonMesh:
        """From faces (F, n) that all have the same number of corners."""
        return cls(points, Polygons(faces.ravel(), np.full(len(faces), faces.shape[1], np.int64)))

    @property
    def tail(self) -> Ints:
        return self.polygons.corners

    @property
    def face(self) -> Ints:
        return self.polygons.corner_faces

    @property
    def after(self) -> Ints:
        """The next side round each face."""
        return self.polygons.following

    @cached_property
    def before(self) -> Ints:
        before = np.empty_like(self.after)
        before[self.after] = np.arange(len(before))
        return before

    @cached_property
    def head(self) -> Ints:
        return self.tail[self.after]

    @cached_property
    def _sorted_sides(self) -> tuple[Ints, Ints]:
        keys = ordered_keys(self.tail, self.head, len(self.points))
        order = np.argsort(keys)
        return keys[order], order

    def side_between(self, tails: Ints, heads: Ints) -> Ints:
        """The side from each of these vertices to each of those, or -1. A vertex may be -1 too."""
        keys, order = self._sorted_sides
        wanted = ordered_keys(tails, heads, len(self.points))
        places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where((keys[places] == wanted) & (tails >= 0) & (heads >= 0), order[places], -1)

    @cached_property
    def partner(self) -> Ints:
        """The side that each side is glued to, or -1."""
        return self.side_between(self.head, self.tail)

    @cached_property
    def clashes(self) -> Ints:
        """The sides that no oriented manifold has: those that repeat another, or a vertex of their face."""
        keys, order = self._sorted_sides
        corners = ordered_keys(self.face, self.tail, len(self.points))
        by_corner = np.argsort(corners, kind="stable")
        return np.r_[order[1:][np.diff(keys) == 0], by_corner[1:][np.diff(corners[by_corner]) == 0]]

    @cached_property
    def valences(self) -> Ints:
        """The number of faces at each vertex."""
        return np.bincount(self.tail, minlength=len(self.points))

    @cached_property
    def on_boundary(self) -> Bools:
        return np.bincount(self.tail, self.partner < 0, len(self.points)) > 0

    @cached_property
    def poles(self) -> Ints:
        return np.flatnonzero((self.valences != 4) & (self.valences > 0) & ~self.on_boundary)

    @cached_property
    def islands(self) -> Ints:
        """The connected piece of each vertex."""
        return connected_labels(self.tail, self.head, len(self.points))

    @cached_property
    def lengths(self) -> Floats:
        return norm(self.points.take(self.head, 0) - self.points.take(self.tail, 0))

    def per_face(self, values: np.ndarray) -> np.ndarray:
        """Add up one value, or one row, for each side."""
        return np.add.reduceat(values.astype(float), self.polygons.starts)

    def per_vertex(self, values: np.ndarray) -> np.ndarray:
        """Average one value, or one row, for each side, at the vertex that it leaves."""
        return (sum_by(self.tail, values, len(self.points)).T / np.maximum(self.valences, 1)).T

    @cached_property
    def middles(self) -> Floats:
        return self.per_face(self.points.take(self.tail, 0)) / self.polygons.sizes[:, None]

    @cached_property
    def _area_vectors(self) -> Floats:
        spokes = self.points.take(self.tail, 0) - self.middles.take(self.face, 0)
        return self.per_face(cross(spokes, spokes.take(self.after, 0))) / 2

    @cached_property
    def areas(self) -> Floats:
        return norm(self._area_vectors)

    @cached_property
    def normals(self) -> Floats:
        return normalized(self._area_vectors)

    @cached_property
    def vertex_normals(self) -> Floats:
        return normalized(self.per_vertex(self.normals.take(self.face, 0)))

    @cached_property
    def face_sizes(self) -> Floats:
        """The side of a square as large as each face. A triangle counts as half of one."""
        return np.sqrt(2 * self.areas / (self.polygons.sizes - 2)) + 1e-9

    @cached_property
    def vertex_sizes(self) -> Floats:
        return self.per_vertex(self.face_sizes[self.face])

    @cached_property
    def corner_angles(self) -> Floats:
        """In radians, at the tail of each side. A reflex corner has more than half a turn."""
        onward = self.points.take(self.head, 0) - self.points.take(self.tail, 0)
        back = -onward.take(self.before, 0)
        turns = cross(onward, back)
        angles = np.arctan2(norm(turns), dot(onward, back))
        return np.where(dot(turns, self.normals.take(self.face, 0)) > 0, angles, 2 * np.pi - angles)

    @cached_property
    def folded(self) -> Bools:
        """The quads with a flat or reflex corner."""
        return (self.per_face(np.sin(self.corner_angles) < 1e-3) > 0) & (self.polygons.sizes == 4)

    @cached_property
    def loop_length(self) -> float:
        """The mean length of the face loop through a quad, over the root of the count."""
        lengths = self.face_loops[1]
        return max(float(lengths @ lengths), 1) / max(float(lengths.sum()), 1) / len(self.polygons) ** 0.5

    @cached_property
    def face_loops(self) -> tuple[Ints, Floats]:
        """The face loop that crosses each side, and the number of quads on each loop."""
        sides = np.flatnonzero(self.polygons.sizes[self.face] == 4)
        edges = np.maximum(np.arange(len(self.tail)), self.partner)
        loops = connected_labels(edges[sides], edges[self.after[self.after[sides]]], len(edges))[edges]
        return loops, np.bincount(loops[sides], minlength=len(edges)) / 2

    def touching(self, vertices: Bools) -> Bools:
        """The faces that have one of these vertices."""
        return self.per_face(vertices[self.tail]) > 0

    def corners_of(self, faces: Bools) -> Bools:
        """The vertices that one of these faces has."""
        return np.bincount(self.tail, faces[self.face], len(self.points)) > 0

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """An edge is one step long, and the diagonal of a quad √2."""
        quads = np.flatnonzero(self.polygons.sizes[self.face] == 4)
        rim = np.flatnonzero(self.partner < 0)
        tails = np.r_[self.tail, self.head[rim], self.tail[quads]]
        heads = np.r_[self.head, self.tail[rim], self.head[self.after[quads]]]
        steps = np.r_[np.ones(len(self.tail) + len(rim)), np.full(len(quads), np.sqrt(2))]
        return sparse.csr_matrix((steps, (tails, heads)), (len(self.points),) * 2)

    def steps_from(self, vertices: Ints, limit: float = np.inf) -> Floats:
        if len(vertices) == 0:
            return np.full(len(self.points), np.inf)
        return csgraph.dijkstra(self.graph, indices=vertices, min_only=True, limit=limit)

    def some(self, faces: Bools) -> PolygonMesh:
        """These faces alone, on the same vertices."""
        return PolygonMesh(self.points, Polygons(self.tail[faces[self.face]], self.polygons.sizes[faces]))

    def compacted(self) -> PolygonMesh:
        """Without the vertices that no face has."""
        used, corners = np.unique(self.tail, return_inverse=True)
        return PolygonMesh(self.points[used], Polygons(corners, self.polygons.sizes))

    def turned_over(self, faces: Bools) -> PolygonMesh:
        """With the corners of these faces in reverse order."""
        sides, starts = np.arange(len(self.tail)), self.polygons.starts[self.face]
        order = np.where(faces[self.face], 2 * starts + self.polygons.sizes[self.face] - 1 - sides, sides)
        return PolygonMesh(self.points, Polygons(self.tail[order], self.polygons.sizes))

    def triangles(self) -> Floats:
        """The corners (n, 3, 3) of a fan over each face."""
        faces, rank = ragged(self.polygons.sizes - 2)
        first = self.polygons.starts[faces]
        return self.points.take(self.tail[np.column_stack([first, first + rank + 1, first + rank + 2])], 0)
