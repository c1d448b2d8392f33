"""A mesh with the faces that its features fix, and the nodes between which singularities can move."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..support.arrays import TAU, Bools, Floats, Ints, sum_by
from ..surface.mesh import TriangleMesh
from ..surface.planes import Plane
from .network import Network
from .triangle_field import TriangleField

# As a share of the square root of a part's area: a bend within this distance may count as one corner.
FILLET, FILLET_STEPS = 0.03, 200


@dataclass(frozen=True, eq=False)
class Domain:
    """`alignment` marks the half-edges to follow, and `planes` the mirror planes to run along.

    The nodes are the vertices of the mesh once it is cut along creases. A node's charge counts whole
    turns of σ round it. At a plain node that is the vertex's index. At a rim node, which is one sector
    between two feature edges, it is zero when the sector's angle rounds to the nearest multiple of
    2π / degree. An open node lies on a free boundary, through which singularities come and go.
    """

    mesh: TriangleMesh
    degree: int
    alignment: Ints
    planes: tuple[Plane, ...] = ()
    # On a coarse copy, how many times finer the real mesh is at each vertex, and so can take more turn.
    fineness: Floats | None = None

    @cached_property
    def fixed_angles(self) -> Floats:
        """σ on the faces that have no choice, and NaN on the rest."""
        mesh = self.mesh
        angles = np.full(len(mesh.faces), np.nan)
        for plane in self.planes:
            faces = plane.crossed_faces(mesh)
            angles[faces] = np.angle(mesh.to_tangent(plane.trace(mesh, faces), faces))
        edges = np.flatnonzero(self.alignment)
        # A face with two feature edges can follow only one: the longer, which is written last.
        edges = edges[np.argsort(mesh.lengths.ravel()[edges], kind="stable")]
        angles[edges // 3] = mesh.halfedge_angles[edges] + np.pi * (self.alignment[edges] < 0)
        return self.degree * angles

    @cached_property
    def is_fixed(self) -> Bools:
        return ~np.isnan(self.fixed_angles)

    @cached_property
    def is_movable(self) -> Bools:
        """The interior edges whose turn can change."""
        return ~(self.is_fixed[self.mesh.left] & self.is_fixed[self.mesh.right])

    @cached_property
    def _cut(self) -> tuple[TriangleMesh, Ints]:
        return self.mesh.cut(self.alignment != 0)

    @property
    def cut_mesh(self) -> TriangleMesh:
        return self._cut[0]

    @property
    def vertex(self) -> Ints:
        """Each node's vertex."""
        return self._cut[1]

    @cached_property
    def is_plain(self) -> Bools:
        return ((np.bincount(self.vertex) == 1) & ~self.mesh.on_boundary)[self.vertex]

    @cached_property
    def is_open(self) -> Bools:
        cut = self.cut_mesh
        free = cut.boundary[self.alignment[cut.boundary] == 0]
        return np.bincount(np.r_[cut.tail[free], cut.head[free]], minlength=len(self.vertex)) > 0

    @cached_property
    def circulation(self) -> sparse.csc_matrix:
        """The (nodes, edges) matrix that adds up turns round each node."""
        cut, inner = self.cut_mesh, self.mesh.inner
        ends = np.c_[cut.tail[inner], cut.head[inner]]
        signs = np.where((self.alignment[inner] == 0)[:, None] | self.is_plain[ends], [-1.0, 1.0], 0)
        starts = np.arange(0, ends.size + 1, 2)
        return sparse.csc_matrix((signs.ravel(), ends.ravel(), starts), (len(self.vertex), len(inner)))

    @cached_property
    def _probe(self) -> TriangleField:
        """Any field that follows the features: what is read from it is the same for all of them."""
        return TriangleField(self.mesh, self.degree, np.nan_to_num(self.fixed_angles))

    @cached_property
    def offsets(self) -> Floats:
        """The whole and part turns of σ round each node when its charge is zero."""
        turns = self.circulation @ self._probe.turns / TAU
        curvature = self.degree * self.mesh.angle_defects[self.vertex] / TAU
        return np.where(self.is_plain, -curvature, np.where(self.is_open, 0, turns - np.rint(turns + 1e-5)))

    @cached_property
    def fillet_offsets(self) -> Floats:
        """At each node of an aligned boundary, the sum of the offsets nearby along it. Zero elsewhere."""
        cut, mesh = self.cut_mesh, self.mesh
        edges = mesh.boundary[self.alignment[mesh.boundary] != 0]
        sums, lengths = np.zeros(len(self.vertex)), mesh.lengths.ravel()[edges]
        if len(edges) == 0:
            return sums
        reach = FILLET * np.sqrt(mesh.part_areas[self.vertex])
        for tails, heads in ((cut.tail[edges], cut.head[edges]), (cut.head[edges], cut.tail[edges])):
            onward, step = np.zeros(len(sums), np.int64), np.full(len(sums), np.inf)
            onward[tails], step[tails] = heads, lengths
            nodes, places, left = tails, tails, reach[tails]
            for _ in range(FILLET_STEPS):
                left = left - step[places]
                nodes, places, left = nodes[left > 0], onward[places[left > 0]], left[left > 0]
                sums[nodes] += self.offsets[places]
                if len(nodes) == 0:
                    break
        return np.where(sums != 0, sums + self.offsets, 0)

    def charges(self, turns: Floats) -> Ints:
        return np.where(self.is_open, 0, np.rint(self.circulation @ turns / TAU - self.offsets)).astype(
            np.int64
        )

    @cached_property
    def natural_indices(self) -> Ints:
        """Each vertex's index when all charges are zero. It is non-zero only at corners of creases."""
        return self._probe.indices - self._total(self.charges(self._probe.turns))

    def indices(self, charges: Ints) -> Ints:
        return self.natural_indices + self._total(charges)

    def _total(self, charges: Ints) -> Ints:
        mesh = self.mesh
        return np.where(mesh.on_boundary, 0, sum_by(self.vertex, charges, len(mesh.vertices))).astype(
            np.int64
        )

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        fixed_turns = self.circulation @ np.where(self.is_movable, 0, self._probe.turns) / TAU
        room = abs(self.circulation) @ (self.is_movable / 2)
        if self.fineness is not None:
            room *= np.where(self.is_plain, self.fineness[self.vertex], 1)
        return fixed_turns - self.offsets, room

    def capacity(self, share: float) -> tuple[Ints, Ints]:
        """The least and most charge that each node can show, with turns up to `share` of half a turn."""
        middle, room = self._room
        low, high = np.ceil(middle - share * room - 1e-6), np.floor(middle + share * room + 1e-6)
        return np.minimum(low, np.rint(middle)).astype(np.int64), np.maximum(high, np.rint(middle)).astype(
            np.int64
        )

    @cached_property
    def network(self) -> Network:
        cut, edges = self.cut_mesh, np.flatnonzero(self.is_movable)
        halfedges = self.mesh.inner[edges]
        lengths = self.mesh.lengths.ravel()[halfedges]
        return Network(cut.tail[halfedges], cut.head[halfedges], edges, lengths, len(self.vertex))

    @cached_property
    def difference(self) -> sparse.csr_matrix:
        """The (edges, faces) matrix from a change in σ to the change in each edge's turn."""
        sides = np.c_[self.mesh.left, self.mesh.right]
        signs = np.where(self.is_fixed[sides], 0, [-1.0, 1.0])
        starts = np.arange(0, sides.size + 1, 2)
        return sparse.csr_matrix((signs.ravel(), sides.ravel(), starts), (len(sides), len(self.mesh.faces)))


@dataclass(eq=False)
class Winding:
    """A field whose `turns` may pass half a turn, so that singularities can move before it is smoothed."""

    domain: Domain
    angles: Floats
    turns: Floats
    charges: Ints

    @classmethod
    def from_angles(cls, domain: Domain, angles: Floats) -> Winding:
        angles = np.where(domain.is_fixed, domain.fixed_angles, angles)
        turns = TriangleField(domain.mesh, domain.degree, angles).turns
        return cls(domain, angles, turns, domain.charges(turns))

    def copy(self) -> Winding:
        return Winding(self.domain, self.angles.copy(), self.turns.copy(), self.charges.copy())

    def rotate(self, change: Floats) -> None:
        """Add to σ. `change` must be zero on fixed faces."""
        self.angles = self.angles + change
        self.turns = self.turns + self.domain.difference @ change

    @property
    def indices(self) -> Ints:
        return self.domain.indices(self.charges)

    @property
    def field(self) -> TriangleField:
        return TriangleField(self.domain.mesh, self.domain.degree, self.angles)
