"""An oriented manifold triangle mesh, with connectivity and geometry computed on first use."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..support.arrays import (
    TAU,
    Bools,
    Complexes,
    Floats,
    Ints,
    connected_labels,
    cross,
    dot,
    in_pieces,
    norm,
    normalized,
    pair_keys,
    sum_by,
    wrap,
)

# By a half-edge's place in its face, which floor division finds far faster than `%` does.
ONWARD, BACKWARD = np.array([1, 1, -2], np.int64), np.array([2, -1, -1], np.int64)


def following(halfedges: Ints) -> Ints:
    """The next half-edge round each face."""
    return halfedges + ONWARD.take(halfedges - halfedges // 3 * 3)


def preceding(halfedges: Ints) -> Ints:
    """The previous half-edge round each face."""
    return halfedges + BACKWARD.take(halfedges - halfedges // 3 * 3)


def pair_equal_keys(keys: Ints) -> tuple[Ints, Ints]:
    """Match the keys that occur exactly twice. Returns each key's partner or -1, and its count."""
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sizes = np.diff(starts, append=len(keys))
    first, second = order[starts[sizes == 2]], order[starts[sizes == 2] + 1]
    partner, counts = np.full(len(keys), -1), np.empty(len(keys), np.int64)
    partner[first], partner[second] = second, first
    counts[order] = np.repeat(sizes, sizes)
    return partner, counts


def corner_fans(twin: Ints) -> Ints:
    """Label each corner by the fan of corners that it reaches round its vertex."""
    count = len(twin)

    def onward(piece: slice) -> Ints:
        return np.where(twin[piece] < 0, np.arange(*piece.indices(count)), following(twin[piece]))

    links = sparse.csr_matrix(
        (np.ones(count), in_pieces(onward, count), np.arange(count + 1)), (count, count)
    )
    return sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)


@dataclass(frozen=True, eq=False)
class TriangleMesh:
    """`vertices` (V, 3), `faces` (F, 3) and `twin` (3F,).

    Half-edge 3f + k runs from corner k of face f to corner k + 1, and shares its number with the corner
    at its tail. Its twin runs the other way in the next face, or is -1 on a boundary. A face's frame has
    its first axis along its first half-edge. A tangent vector is a complex number in that frame.
    """

    vertices: Floats
    faces: Ints
    twin: Ints

    @classmethod
    def from_faces(cls, vertices: Floats, faces: Ints) -> TriangleMesh:
        """Connect faces that are already manifold and oriented, and that use every vertex."""
        faces = np.ascontiguousarray(faces, np.intp)
        keys = pair_keys(faces.ravel(), faces[:, [1, 2, 0]].ravel(), len(vertices))
        return cls(vertices, faces, pair_equal_keys(keys)[0])

    def cut(self, halfedges: Bools) -> tuple[TriangleMesh, Ints]:
        """Open the marked edges. Returns a mesh with the same half-edges, and its vertices' originals."""
        opened = np.flatnonzero(halfedges & (self.twin >= 0))
        if len(opened) == 0:
            return self, np.arange(len(self.vertices))
        twin = self.twin.copy()
        twin[opened] = twin[self.twin[opened]] = -1
        # Only the vertices at an opened edge can fall apart. Fans are numbered by their first corners.
        is_touched = np.zeros(len(self.vertices), bool)
        is_touched[self.tail[opened]] = is_touched[self.head[opened]] = True
        corners = np.flatnonzero(is_touched[self.tail])
        joined = np.flatnonzero(twin[corners] >= 0)
        onward = np.searchsorted(corners, following(twin[corners[joined]]))
        fans = self.tail.copy()
        fans[corners] = len(self.vertices) + connected_labels(joined, onward, len(corners))
        firsts = np.full(fans.max() + 1, len(twin))
        np.minimum.at(firsts, fans, np.arange(len(twin)))
        firsts, numbers = np.unique(firsts, return_inverse=True)
        original = self.tail[firsts[firsts < len(twin)]]
        return TriangleMesh(self.vertices[original], numbers[fans].reshape(-1, 3), twin), original

    @property
    def tail(self) -> Ints:
        return self.faces.ravel()

    @cached_property
    def head(self) -> Ints:
        return self.faces[:, [1, 2, 0]].ravel()

    @cached_property
    def inner(self) -> Ints:
        """One half-edge of each interior edge. Per-edge arrays follow this order and direction."""
        return np.flatnonzero(self.twin > np.arange(len(self.twin)))

    @cached_property
    def left(self) -> Ints:
        """The face on the left of each interior edge."""
        return self.inner // 3

    @cached_property
    def right(self) -> Ints:
        return self.twin[self.inner] // 3

    @cached_property
    def boundary(self) -> Ints:
        """The half-edges without a twin."""
        return np.flatnonzero(self.twin < 0)

    @cached_property
    def on_boundary(self) -> Bools:
        return np.bincount(self.tail[self.boundary], minlength=len(self.vertices)) > 0

    @cached_property
    def boundary_loops(self) -> Ints:
        """The loop that each of `boundary` belongs to, numbered from zero."""
        tails, position = np.unique(self.tail[self.boundary], return_inverse=True)
        heads = np.searchsorted(tails, self.head[self.boundary])
        return connected_labels(position, heads, len(tails))[position]

    @cached_property
    def parts(self) -> Ints:
        """The connected part of each vertex."""
        return connected_labels(self.tail, self.head, len(self.vertices))

    @cached_property
    def valences(self) -> Ints:
        """The number of faces at each vertex."""
        return np.bincount(self.tail, minlength=len(self.vertices))

    @property
    def euler_characteristic(self) -> int:
        return len(self.vertices) - len(self.inner) - len(self.boundary) + len(self.faces)

    @cached_property
    def lengths(self) -> Floats:
        """Half-edge lengths (F, 3), from which all intrinsic quantities follow.

        Rounding to single precision makes a moved or turned copy of a mesh give the very same numbers.
        Edges of flat triangles are lengthened a little, so that every angle and area is positive.
        """

        def measure(piece: slice) -> Floats:
            a, b, c = self._corners(piece)
            return np.stack([norm(b - a), norm(c - b), norm(a - c)], 1).astype(np.float32)

        lengths = in_pieces(measure, len(self.faces)).astype(float)
        a, b, c = lengths.T
        longest = np.maximum(np.maximum(a, b), c)
        margin = 2e-6 * np.maximum(longest, 1e-3 * longest.mean())
        lacking = np.maximum(margin - (a + b + c - 2 * longest), 0)
        # Adding to all three sides of a flat face mends it, whatever its neighbours do.
        lengths += lacking[:, None]
        return lengths

    def _corners(self, faces: Ints | slice) -> list[Floats]:
        return [self.vertices.take(corner, 0) for corner in self.faces[faces].T]

    @cached_property
    def areas(self) -> Floats:
        a, b, c = self.lengths.T
        return 0.25 * np.sqrt((a + b + c) * (b + c - a) * (a + c - b) * (a + b - c))

    @cached_property
    def vertex_areas(self) -> Floats:
        return sum_by(self.tail, np.repeat(self.areas / 3, 3), len(self.vertices))

    @cached_property
    def part_areas(self) -> Floats:
        """The area of each vertex's part."""
        return np.bincount(self.parts, self.vertex_areas)[self.parts]

    @cached_property
    def corner_angles(self) -> Floats:
        """Interior angles (F, 3)."""

        def angles(piece: slice) -> Floats:
            squares = self.lengths[piece] ** 2
            cosines = squares + squares[:, [2, 0, 1]] - squares[:, [1, 2, 0]]
            return np.arctan2(4 * self.areas[piece, None], cosines)

        return in_pieces(angles, len(self.faces))

    @cached_property
    def angle_sums(self) -> Floats:
        return sum_by(self.tail, self.corner_angles.ravel(), len(self.vertices))

    @cached_property
    def angle_defects(self) -> Floats:
        """Gaussian curvature at interior vertices, and the boundary's turn at the others."""
        return np.where(self.on_boundary, np.pi, TAU) - self.angle_sums

    @cached_property
    def halfedge_angles(self) -> Floats:
        """The direction of each half-edge in its face's frame (3F,)."""
        angles = np.zeros(self.faces.shape)
        angles[:, 1] = np.pi - self.corner_angles[:, 1]
        angles[:, 2] = self.corner_angles[:, 0] - np.pi
        return angles.ravel()

    @cached_property
    def halfedge_vectors(self) -> Complexes:
        """Each half-edge in its face's frame (F, 3)."""
        return self.lengths * np.exp(1j * self.halfedge_angles).reshape(-1, 3)

    @cached_property
    def apexes(self) -> Complexes:
        """The corner across from each half-edge, in the frame that runs along it from its tail (3F,)."""
        return (-self.halfedge_vectors[:, [2, 0, 1]] * np.conj(self.halfedge_vectors) / self.lengths).ravel()

    @cached_property
    def transport(self) -> Floats:
        """What to add to an angle in an edge's left face to carry it, unturned, to the right face."""
        return wrap(self.halfedge_angles[self.twin[self.inner]] - self.halfedge_angles[self.inner] + np.pi)

    @property
    def corner_twists(self) -> Floats | float:
        """How far another metric than that of space turns a vector, from each corner to its face's middle."""
        return 0.0

    @cached_property
    def normals(self) -> Floats:
        """Unit face normals. A face without area borrows from its neighbours."""

        def products(piece: slice) -> Floats:
            a, b, c = self._corners(piece)
            return cross(b - a, c - a)

        normals = in_pieces(products, len(self.faces))
        flat = np.flatnonzero(norm(normals) < 1e-7 * self.lengths[:, 0] ** 2)
        if len(flat):
            around = sum_by(self.tail, np.repeat(normals, 3, 0), len(self.vertices))
            a, b, _ = self._corners(flat)
            side = normalized(b - a)
            spare = np.eye(3)[np.abs(side).argmin(1)]
            borrowed = normalized(around[self.faces[flat]].sum(1)) + 1e-6 * spare
            normals[flat] = borrowed - dot(borrowed, side)[:, None] * side
        return normalized(normals)

    @cached_property
    def vertex_normals(self) -> Floats:
        weighted = self.normals * self.areas[:, None]
        return normalized(self.face_to_vertex @ weighted)

    @cached_property
    def frames(self) -> Complexes:
        """Each face's two axes in space, as first + i second (F, 3)."""

        def axes(piece: slice) -> Complexes:
            a, b, _ = self._corners(piece)
            first = normalized(b - a)
            return first + 1j * cross(self.normals[piece], first)

        return in_pieces(axes, len(self.faces))

    @cached_property
    def centroids(self) -> Floats:
        return self.face_to_vertex.T @ self.vertices / 3

    @cached_property
    def face_to_vertex(self) -> sparse.csc_matrix:
        """The (V, F) matrix that adds up the faces at each vertex."""
        starts = np.arange(0, len(self.twin) + 1, 3)
        shape = (len(self.vertices), len(self.faces))
        return sparse.csc_matrix((np.ones(len(self.twin)), self.tail.copy(), starts), shape=shape)

    @cached_property
    def graph(self) -> sparse.csr_matrix:
        """Edge lengths as a symmetric (V, V) matrix."""
        lengths, count = self.lengths.ravel(), len(self.vertices)
        rows = np.concatenate([self.tail, self.head[self.boundary]])
        columns = np.concatenate([self.head, self.tail[self.boundary]])
        values = np.concatenate([lengths, lengths[self.boundary]])
        return sparse.csr_matrix((values, (rows, columns)), shape=(count, count))

    def to_tangent(self, vectors: Floats, faces: Ints | slice = slice(None)) -> Complexes:
        """Project one vector in space into the frame of each of `faces`."""
        return dot(self.frames[faces], vectors)

    def to_space(self, tangents: Complexes, faces: Ints | slice = slice(None)) -> Floats:
        """The vectors in space for one tangent in each of `faces`."""
        frames = self.frames[faces] if isinstance(faces, slice) else self.frames.take(faces, 0)
        return frames.real * tangents.real[:, None] + frames.imag * tangents.imag[:, None]
