"""A mesh that carries a cross field in a form that survives remeshing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ...field.triangle_field import TriangleField
from ...support.arrays import Bools, Complexes, Floats, Ints, connected_labels, sum_by, wrap
from ...surface.mesh import TriangleMesh, corner_fans, following
from .columns import VertexData

QUARTER = np.pi / 2
ROTATIONS: Complexes = np.array([1, 1j, -1, -1j])

# What a sheet works out from its mesh and field alone.
FREE_OF_DATA = (
    "features",
    "feature_degree",
    "mismatch",
    "sectors",
    "quarters",
    "excess",
    "valences",
    "poles",
)


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The face loops of the quads round a region.

    `loops` names the one beyond each locked edge, by the `weld` of its tail. `lengths` has each one's quads.
    """

    loops: Ints
    lengths: Floats


@dataclass(frozen=True)
class Options:
    """The switches of a whole run."""

    # The field was solved for the sizes of the quads.
    adaptive: bool = False
    # Separatrices are to be joined to poles, so that loops are short.
    joined: bool = False
    # The artist's density asks for a change of size.
    painted: bool = False
    # The share of the whole model's quads that this sheet gets. A small share gets less effort.
    share: float = 1.0
    # There is no field yet, so the headings mean nothing and there are no poles.
    blank: bool = False
    # The sheet is a small region, whose loops run on through these quads.
    outside: Surroundings | None = None


@dataclass(frozen=True, eq=False)
class Sheet:
    """Each face has a chart whose first axis is one arm of its cross. Per half-edge:

    `heading` is its angle in its face's chart. `jump` counts the quarter turns that take a vector from
    that chart to the twin's. `label` is the axis direction, 0 to 3, that a crease or boundary must follow
    in the chart, and -1 elsewhere. Jumps and labels alone fix the poles, so edits can keep those exactly.
    Once there is a grid map, `uv` is each corner's place on the grid, in its face's chart.
    """

    mesh: TriangleMesh
    heading: Floats
    jump: Ints
    label: Ints
    data: VertexData
    uv: Complexes | None = None
    options: Options = Options()

    @classmethod
    def from_field(cls, field: TriangleField, features: Bools) -> Sheet:
        mesh = field.mesh
        heading = mesh.halfedge_angles - np.repeat(field.angles / 4, 3)
        jump = np.zeros(len(heading), np.int8)
        jump[mesh.inner] = (
            np.rint((heading[mesh.twin[mesh.inner]] + np.pi - heading[mesh.inner]) / QUARTER) % 4
        )
        jump[mesh.twin[mesh.inner]] = -jump[mesh.inner] % 4
        data = VertexData.zeros(len(mesh.vertices))
        data.origin[:], data.part[:] = np.arange(len(data)), mesh.parts
        data.grain[:] = mesh.face_to_vertex @ mesh.lengths.mean(1) / mesh.valences
        data.aligned[mesh.tail[features]] = True
        return cls(mesh, heading, jump, np.full(len(heading), -1, np.int8), data).with_features(features)

    @classmethod
    def blank(cls, mesh: TriangleMesh, features: Bools) -> Sheet:
        """A sheet with no field, which can be cut and remeshed before one is solved on it."""
        sheet = cls.from_field(TriangleField(mesh, 4, np.zeros(len(mesh.faces))), features)
        return replace(sheet, options=Options(blank=True))

    def with_features(self, features: Bools) -> Sheet:
        """Make these half-edges, their twins and the boundary follow the nearest arm, and free the rest."""
        twin = self.mesh.twin
        label = np.where(features | (twin < 0), np.rint(self.heading / QUARTER) % 4, -1).astype(np.int8)
        label = np.where((self.label >= 0) & (label >= 0), self.label, label)
        creases = np.flatnonzero((label >= 0) & (twin >= 0))
        creases = creases[(creases < twin[creases]) | (label[twin[creases]] < 0)]
        label[twin[creases]] = (label[creases] + self.jump[creases] + 2) % 4
        return replace(self, label=label)

    def with_data(self, **columns: np.ndarray | float) -> Sheet:
        result = replace(self, data=self.data.changed(**columns))
        vars(result).update({name: vars(self)[name] for name in FREE_OF_DATA if name in vars(self)})
        return result

    @cached_property
    def features(self) -> Bools:
        return self.label >= 0

    @cached_property
    def locked_edges(self) -> Bools:
        """The half-edges of the boundary that no edit may split."""
        return (self.mesh.twin < 0) & self.data.locks_edge[self.mesh.tail]

    @cached_property
    def guided(self) -> Bools:
        """The half-edges of exact guides."""
        guides = self.data.guides
        return self.features & (guides[self.mesh.tail] & guides[self.mesh.head] != 0)

    @cached_property
    def on_guide(self) -> Bools:
        return np.bincount(self.mesh.tail, self.guided, len(self.data)) > 0

    @cached_property
    def feature_degree(self) -> Ints:
        """The number of creases and boundary edges at each vertex."""
        mesh = self.mesh
        ends = np.r_[mesh.tail[self.features], mesh.head[mesh.boundary]]
        return np.bincount(ends, minlength=len(mesh.vertices))

    @cached_property
    def mismatch(self) -> Floats:
        """What a half-edge's heading lacks: to its label on a feature, or else to its twin's view of it."""
        wanted = self.heading[self.mesh.twin] + np.pi - QUARTER * self.jump
        return wrap(np.where(self.features, QUARTER * self.label, wanted) - self.heading)

    @cached_property
    def sectors(self) -> Ints:
        """Per corner, its fan between two features, or the number of its vertex if that has none."""
        mesh = self.mesh
        corners = np.flatnonzero(self.feature_degree[mesh.tail] > 0)
        joined = np.flatnonzero(~self.features[corners])
        beside = np.searchsorted(corners, following(mesh.twin[corners[joined]]))
        sectors = mesh.tail.copy()
        if len(corners):
            sectors[corners] = len(mesh.vertices) + connected_labels(joined, beside, len(corners))
        return sectors

    @cached_property
    def quarters(self) -> Ints:
        """Per corner, the number of quads that its sector will hold."""
        if self.options.blank:
            return np.where(self.feature_degree[self.mesh.tail] > 0, 2, 4).astype(np.int64)
        turns = self.mesh.corner_angles + self.mismatch.reshape(-1, 3)[:, [2, 0, 1]]
        turns = turns.ravel() - self.mismatch * self.features
        return np.rint(np.bincount(self.sectors, turns) / QUARTER).astype(np.int64)[self.sectors]

    @cached_property
    def excess(self) -> Ints:
        """Per corner, how many more quads its sector holds than a regular one."""
        return self.quarters - np.where(self.feature_degree[self.mesh.tail] > 0, 2, 4)

    @cached_property
    def nodes(self) -> Bools:
        """The vertices that must be vertices of the quads: poles, and the corners and ends of features."""
        nodes = (self.feature_degree != 0) & (self.feature_degree != 2)
        nodes |= self.data.corner & (self.feature_degree > 0)
        nodes[self.mesh.tail[self.excess != 0]] = True
        return nodes

    @cached_property
    def valences(self) -> Ints:
        """The number of quads round each vertex."""
        first = np.full(self.sectors.max() + 1, -1)
        first[self.sectors] = np.arange(len(self.sectors))
        first = first[first >= 0]
        return sum_by(self.mesh.tail[first], self.quarters[first], len(self.data)).astype(np.int64)

    @cached_property
    def poles(self) -> Ints:
        return np.flatnonzero((self.valences != 4) & ~self.mesh.on_boundary)

    @cached_property
    def curves(self) -> Ints:
        """Per half-edge, the stretch of feature between two nodes that it lies on, or -1."""
        mesh, edges = self.mesh, np.flatnonzero(self.features)
        count, own = len(edges), np.arange(len(edges))
        curves = np.full(len(mesh.twin), -1)
        if count:
            ends, owner = np.r_[mesh.tail[edges], mesh.head[edges]], np.r_[own, own]
            passing, paired = ~self.nodes[ends], mesh.twin[edges] >= 0
            first = np.r_[owner[passing], own[paired]]
            second = np.r_[count + ends[passing], np.searchsorted(edges, mesh.twin[edges[paired]])]
            labels = connected_labels(first, second, count + len(self.data))[:count]
            curves[edges] = np.unique(labels, return_inverse=True)[1]
        return curves

    def validate(self) -> None:
        """Assert all that every edit must keep. Tests call this after each stage."""
        mesh, inner, twins = self.mesh, self.mesh.inner, self.mesh.twin[self.mesh.inner]
        assert len(self.data) == len(mesh.vertices) and np.isfinite(mesh.vertices).all(), "bad vertices"
        assert np.array_equal(mesh.twin[twins], inner), "twins do not pair up"
        assert np.array_equal(mesh.tail[inner], mesh.head[twins]), "twins do not run opposite ways"
        assert corner_fans(mesh.twin).max() + 1 == len(mesh.vertices), "a vertex has no fan, or two"
        assert not ((self.jump[inner] + self.jump[twins]) % 4).any(), "jumps do not cancel"
        assert self.features[mesh.boundary].all(), "a boundary edge has no label"
        opposite = np.where(self.features[inner], (self.label[inner] + self.jump[inner] + 2) % 4, -1)
        assert np.array_equal(self.label[twins], opposite), "the labels of a crease disagree"
        locked = self.locked_edges
        assert self.data.locked[np.r_[mesh.tail[locked], mesh.head[locked]]].all(), "a locked edge is loose"

    def on_edges(self, values: Floats) -> Floats:
        """One value for each vertex, read at the middle of each half-edge."""
        return (values[self.mesh.tail] + values[self.mesh.head]) / 2

    def near(self, vertices: Ints, quads: float) -> Bools:
        """The vertices within so many quads of these."""
        if len(vertices) == 0:
            return np.zeros(len(self.data), bool)
        return csgraph.dijkstra(self.mesh.graph, indices=vertices, min_only=True) <= quads * self.data.size

    def regauged(self, quarters: Ints) -> Sheet:
        """The same field, with each face's chart turned so that headings grow by these quarter turns."""
        own = np.repeat(quarters, 3).astype(np.int8)
        jump = np.where(self.mesh.twin < 0, 0, (self.jump + own[self.mesh.twin] - own) % 4)
        label = np.where(self.features, (self.label + own) % 4, -1)
        uv = None if self.uv is None else self.uv * ROTATIONS[own]
        return replace(self, heading=self.heading + QUARTER * own, jump=jump, label=label, uv=uv)

    def part(self, faces: Bools, is_cropping: bool = False) -> Sheet:
        """These faces alone. The cut is a new boundary, which is marked as `cropped` on request."""
        mesh, kept = self.mesh, np.repeat(faces, 3)
        numbers = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1]
        whole = TriangleMesh(mesh.vertices, mesh.faces[faces], numbers[mesh.twin[kept]])
        fans = corner_fans(whole.twin)
        original = np.empty(fans.max() + 1, np.intp)
        original[fans] = whole.tail
        cut = TriangleMesh(mesh.vertices[original], fans.reshape(-1, 3), whole.twin)
        jump = np.where(cut.twin < 0, 0, self.jump[kept])
        sheet = Sheet(
            cut, self.heading[kept], jump, self.label[kept], self.data[original], None, self.options
        )
        if is_cropping:
            edges = np.flatnonzero((cut.twin < 0) & (mesh.twin[kept] >= 0))
            sheet.data.cropped[np.r_[cut.tail[edges], cut.head[edges]]] = True
        return sheet.with_features(sheet.features)
