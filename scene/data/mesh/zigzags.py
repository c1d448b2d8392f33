"""Straighten lines that zigzag along a mesh's edges, by sliding their vertices over its surface."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ....core.carry import SourceMesh
from ....core.support.arrays import Bools, Floats, Ints, connected_labels, dot, norm, normalized, sum_by
from ....core.surface.repair.polygons import Polygons

# A zigzag turns both ways by more than this within a few edges. A lone turn of CORNER is meant.
TURN, CORNER = np.radians(20), np.radians(50)
PAIRING_STEPS, SMOOTHED_STEPS = 2, 12
# Edges that are longer, as a share of the square root of the area, or that fold by more, are as modelled.
LONGEST_EDGE, SHARP_FOLD = 0.07, np.radians(40)
# The weight of bending against straying, which damps waves of under about 25 edges.
STIFFNESS = 250.0
# A ring may shrink by this share of its radius, a vertex slide by this share of an edge,
# and a face shrink to this share of its area.
RING_SHRINKAGE, FURTHEST_SLIDE, LEAST_AREA = 0.02, 0.7, 0.15
TOOTH_ROUNDS, UNFOLDING_ROUNDS = 6, 12
NEXT = [1, 2, 0]


def area_vectors(polygons: Polygons, vertices: Floats) -> Floats:
    """Each polygon's normal times twice its area."""
    spokes = vertices[polygons.corners] - vertices[polygons.corners[polygons.starts]][polygons.corner_faces]
    # The last spoke meets the next polygon's first, which is zero, as its own first is.
    return np.add.reduceat(np.cross(spokes, np.roll(spokes, -1, axis=0)), polygons.starts)


def straightened(source: SourceMesh, is_border: Bools, fixed: Ints) -> tuple[Floats, Ints, Ints]:
    """The mesh's vertices and the (E, 2) edges of the borders, both with the zigzags taken out, and for each
    face the one whose data it should show: itself, unless it has changed sides.

    `is_border` marks both sides of each edge. The `fixed` vertices stay, as do corners and junctions.
    """
    areas = area_vectors(source.polygons, source.vertices)
    is_border, donors = is_border.copy(), np.arange(len(source.polygons), dtype=np.int64)
    for _ in range(TOOTH_ROUNDS):
        lines = _Lines(source, is_border, areas, fixed)
        if not _cut_teeth(source, is_border, donors, lines):
            break
    else:
        lines = _Lines(source, is_border, areas, fixed)
    slides = np.zeros_like(source.vertices)
    slides[lines.vertices] = lines.slides()[lines.nodes]
    for round_number in range(UNFOLDING_ROUNDS, -1, -1):
        slid_areas = area_vectors(source.polygons, source.vertices + slides)
        is_crushed = dot(slid_areas, areas) < LEAST_AREA * dot(areas, areas)
        if not is_crushed.any():
            break
        is_held = np.isin(lines.vertices, source.polygons.corners[is_crushed[source.polygons.corner_faces]])
        is_held = np.isin(lines.nodes, lines.nodes[is_held])
        slides[lines.vertices[is_held]] *= 0.7 if round_number > 2 else 0
    return source.vertices + slides, lines.edges, donors


class _Lines:
    """The borders as a graph. Vertices that a file has split along a border are one node."""

    def __init__(self, source: SourceMesh, is_border: Bools, areas: Floats, fixed: Ints) -> None:
        tails, heads, twins = source.triangles.ravel(), source.triangles[:, NEXT].ravel(), source.twins
        self.vertices = np.unique(np.r_[tails[is_border], heads[is_border]])
        self.points, nodes = np.unique(source.vertices[self.vertices], axis=0, return_inverse=True)
        self.nodes, count = nodes.ravel(), len(self.points)
        self.node_of = np.full(len(source.vertices), -1, np.int64)
        self.node_of[self.vertices] = self.nodes
        sides = np.flatnonzero(is_border & (twins > np.arange(len(twins))))
        self.edges = np.c_[tails[sides], heads[sides]]
        first, second = self.node_of[self.edges].T
        self.links = sparse.csr_matrix(
            (np.ones(2 * len(sides)), (np.r_[first, second], np.r_[second, first])), (count, count)
        )
        faces = source.polygons.corner_faces[source.corners[:, 0]]
        left, right = (normalized(areas[faces[one // 3]]) for one in (sides, twins[sides]))
        ends, spans = np.r_[first, second], self.points[second] - self.points[first]
        self.normals = normalized(sum_by(ends, np.tile(left + right, (2, 1)), count))
        degrees = np.bincount(ends, minlength=count)
        self.spacings = sum_by(ends, np.tile(norm(spans), 2), count) / degrees
        is_modelled = (norm(spans) > LONGEST_EDGE * np.sqrt(norm(areas).sum() / 2)) | (
            dot(left, right) < np.cos(SHARP_FOLD)
        )
        self.is_passing = (degrees == 2) & (sum_by(ends, np.tile(is_modelled, 2), count) == 0)
        held = self.node_of[np.r_[fixed, tails[twins < 0]]]
        self.is_passing[held[held >= 0]] = False
        pulls = sum_by(ends, normalized(np.r_[spans, -spans]), count)
        self.is_free = self._jagged(self._along_surface(pulls) * self.is_passing[:, None])

    def _along_surface(self, vectors: Floats) -> Floats:
        return vectors - dot(vectors, self.normals)[:, None] * self.normals

    def _jagged(self, pulls: Floats) -> Bools:
        """The nodes that may slide. `pulls` point to the inside of each turn."""
        turns = 2 * np.arcsin(np.minimum(norm(pulls) / 2, 1))
        reach = self.links
        for _ in range(PAIRING_STEPS - 1):
            reach = reach + reach @ self.links
        one, other = reach.nonzero()
        is_pair = (turns[one] > TURN) & (turns[other] > TURN) & (dot(pulls[one], pulls[other]) < 0)
        is_jagged = np.bincount(one, is_pair, len(turns)) > 0
        may_slide = self.is_passing & (is_jagged | (turns < CORNER) | (self.links @ is_jagged > 0))
        for _ in range(SMOOTHED_STEPS):
            is_jagged = may_slide & (is_jagged | (self.links @ is_jagged > 0))
        return is_jagged

    def slides(self) -> Floats:
        """How far each node must move for the lines to bend least while they stay near."""
        slides, free = np.zeros_like(self.points), np.flatnonzero(self.is_free)
        if len(free) == 0:
            return slides
        first, second = self.links.nonzero()
        lines = connected_labels(first, second, len(self.points))
        stiffness = np.minimum(STIFFNESS, RING_SHRINKAGE * (np.bincount(lines)[lines] / (2 * np.pi)) ** 4)
        bending = (self.links - 2 * sparse.identity(len(self.points), format="csr"))[free]
        weighted = bending[:, free].T @ sparse.diags(stiffness[free])
        system = sparse.identity(len(free)) + weighted @ bending[:, free]
        slides[free] = spsolve(system.tocsc(), -weighted @ (bending @ self.points)).reshape(-1, 3)
        slides = self._along_surface(slides)
        return (
            slides * np.minimum(1, FURTHEST_SLIDE * self.spacings / np.maximum(norm(slides), 1e-100))[:, None]
        )


def _cut_teeth(source: SourceMesh, is_border: Bools, donors: Ints, lines: _Lines) -> bool:
    """Where a zigzag goes round two sides of a triangle, take the third, or sliding would crush it."""
    sides = is_border.reshape(-1, 3)
    teeth = np.flatnonzero(sides.sum(axis=1) == 2)
    bases = sides[teeth].argmin(axis=1)
    tips = lines.node_of[source.triangles[teeth, (bases + 2) % 3]]
    faces = source.polygons.corner_faces[source.corners[:, 0]]
    is_triangle = source.polygons.sizes[faces[teeth]] == 3
    is_cut = is_triangle & lines.is_free[tips] & (source.twins[3 * teeth + bases] >= 0)
    is_taken, has_cut = np.zeros(len(lines.points), bool), False
    for tooth in teeth[is_cut].tolist():
        nodes = lines.node_of[source.triangles[tooth]]
        if not is_taken[nodes].any():
            is_taken[nodes] = has_cut = True
            own = 3 * tooth + np.arange(3)
            donors[faces[tooth]] = donors[faces[source.twins[own[is_border[own]][0]] // 3]]
            is_border[own] = is_border[source.twins[own]] = ~is_border[own]
    return has_cut
