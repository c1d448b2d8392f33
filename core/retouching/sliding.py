"""Keep a region's edges, and move its vertices over the source. No loop changes, and no pole is added."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from ..quads.mesh.ground import Ground
from ..quads.mesh.placement import Placement
from ..quads.mesh.polishing import polished
from ..quads.mesh.polygon_mesh import PolygonMesh
from ..quads.mesh.quads import Quads
from ..quads.sheet.columns import VertexData
from ..support.arrays import Bools, Floats, Ints, dot, norm, normalized, sum_by
from ..support.progress import Monitor
from ..surface.repair.polygons import Polygons
from .draft import Edit, NoCure
from .mirroring import Half
from .settling import settle
from .source import Source, covering

# In quads: how far round the region the source is looked at.
BAND = 2.0
# As shares of a face's width: how near a crease, and a rim, an edge must run to count as lying on it.
ON_CREASE, ON_RIM = 0.2, 0.5
# The cosine between two such edges below which they meet in a corner.
CORNER = 0.8
# The longest step of a drag, in quads, and the steps that follow its end.
STEP, ROUNDS = 0.8, 3
# How much stiffer the quads at a dragged vertex are than those far off, so that they move with it.
GRIP = 8.0


class Slide:
    """The `region` must be quads. Its vertices that other faces share stay, and so do the `held` ones."""

    def __init__(self, source: Source, half: Half, region: Bools, held: Ints, monitor: Monitor) -> None:
        self.source, self.half, self.region = source, half, region
        draft, mesh = half.draft, half.draft.mesh
        if not region.any():
            raise NoCure("it has no quads that may change")
        self.vertices, corners = np.unique(mesh.tail[region[mesh.face]], return_inverse=True)
        self.own = own = PolygonMesh.of(mesh.points[self.vertices], corners.reshape(-1, 4))
        feet = source.surface.mesh.centroids[draft.under_faces[region]]
        reaches = BAND * np.maximum(own.face_sizes, own.lengths.reshape(-1, 4).max(1) / 2)
        faces = source.stock.near(np.r_[own.middles, feet], np.tile(reaches, 2), draft.face_parts[region])
        if not faces.any():
            raise NoCure("the surface there is too small for quads")
        ground = Ground.of(source.patch(faces, half.planes, monitor), float(np.median(own.face_sizes)))
        near = mesh.touching(mesh.steps_from(self.vertices, 2 * BAND) < np.inf)
        self.ground, self.probes = covering(ground, mesh.middles[near], mesh.normals[near], region[near])

        stays = mesh.corners_of(~half.with_images(region))
        stays[held] = True
        under = source.nearest_vertices(own.points, draft.under_vertices[self.vertices])
        data = VertexData.zeros(len(under)).changed(
            size=own.vertex_sizes,
            part=draft.parts[self.vertices],
            mask=source.constraints.forbidden[under],
            seams=half.copies[self.vertices] > 1,
            locked=stays[self.vertices],
        )
        self.quads = _with_features(own, data, self.ground)
        self.placement = Placement(self.ground, self.quads)

    def may_reach(self, vertex: int, moves_corners: bool = False) -> Bools:
        """The region's vertices whose places this one can take. One on a crease or a rim must keep to it."""
        placement, own = self.placement, np.searchsorted(self.vertices, vertex)
        is_held = self.quads.data.locked if moves_corners else placement.fixed
        if own == len(self.vertices) or self.vertices[own] != vertex or is_held[own]:
            return np.zeros(len(self.vertices), bool)
        return ~self.quads.data.locked & (placement.on_feature == placement.on_feature[own])

    def way(self, vertex: int, goal: Floats) -> Floats:
        """Points (n, 3) along the edges from a vertex of the draft to a point in the region."""
        own, start = self.own, int(np.searchsorted(self.vertices, vertex))
        steps, previous = csgraph.dijkstra(own.graph, indices=start, return_predecessors=True)
        way = [int(np.where(np.isfinite(steps), norm(own.points - goal), np.inf).argmin())]
        while way[-1] != start:
            way.append(previous[way[-1]])
        return np.r_[own.points[way[:0:-1] or way], goal[None]]

    def dragged(self, vertices: Ints, goals: Floats, placement: Placement | None = None) -> Placement:
        """With these vertices of the draft at these points of the source, and the rest following."""
        placement, own = copy.copy(placement or self.placement), np.searchsorted(self.vertices, vertices)
        ways = [self.way(vertex, goal) for vertex, goal in zip(vertices, goals, strict=True)]
        arcs = [np.r_[0, np.cumsum(norm(np.diff(way, axis=0)))] for way in ways]
        longest = max(
            (arc[-1] / size for arc, size in zip(arcs, self.own.vertex_sizes[own], strict=True)), default=0
        )
        shares = np.linspace(0, 1, int(np.ceil(longest / STEP)) + 1)[1:]
        paths = np.zeros((len(shares), len(own), 3))
        for number, (way, arc) in enumerate(zip(ways, arcs, strict=True)):
            paths[:, number] = np.column_stack([np.interp(shares * arc[-1], arc, axis) for axis in way.T])
        steps = self.own.steps_from(own)[self.quads.faces].min(1)
        settle(placement, own, paths, 1 + GRIP / (1 + steps) ** 2, ROUNDS)
        return placement

    def polished(self, placement: Placement, held: Ints, monitor: Monitor) -> Placement:
        """`held` are vertices of the draft that stay where they have come to."""
        placement = copy.copy(placement)
        locked = placement.quads.data.locked | np.isin(self.vertices, held)
        placement.quads = replace(placement.quads, data=placement.quads.data.changed(locked=locked))
        placement.fixed, placement.points = placement.fixed | locked, placement.points.copy()
        polished(placement, monitor)
        return placement

    def edit(self, placement: Placement) -> Edit:
        data, count = self.quads.data, len(self.half.copies)
        is_new = ~data.locked
        numbers = np.where(is_new, count + np.cumsum(is_new) - 1, self.vertices)
        polygons = Polygons(numbers[self.own.tail], self.own.polygons.sizes)
        patched = self.half.draft.patched[self.region]
        edit = Edit(self.region, placement.points[is_new], data.part[is_new], polygons, patched, self.probes)
        return self.half.mirrored(edit, self.source)


def _with_features(mesh: PolygonMesh, data: VertexData, ground: Ground) -> Quads:
    """The quads, with the edges that lie on creases and rims. An open edge that lies on none is locked."""
    sides = np.flatnonzero(mesh.partner < np.arange(len(mesh.tail)))
    ends, is_open = np.c_[mesh.tail[sides], mesh.head[sides]], mesh.partner[sides] < 0
    along, on_feature = (
        normalized(mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]),
        np.zeros(len(sides), bool),
    )
    if ground.features is not None:
        places, none = np.r_[mesh.points, mesh.points[ends].mean(1)], np.zeros(len(data) + len(ends))
        found, under = ground.features.nearest(places, places, np.r_[data.part, data.part[ends[:, 0]]], none)
        gaps, segments = norm(found - places), ground.features.triangles[under[len(data) :]]
        widths = np.minimum(mesh.lengths[sides], mesh.areas[mesh.face[sides]] / (mesh.lengths[sides] + 1e-12))
        is_near = gaps[ends].max(1) < np.where(is_open, ON_RIM, ON_CREASE) * widths
        runs_along = np.abs(dot(normalized(segments[:, 1] - segments[:, 0]), along)) > CORNER
        on_feature = is_near & (is_open | (runs_along & (gaps[len(data) :] < 2 * ON_CREASE * widths)))
    data.locked[ends[is_open & ~on_feature]] = True
    ends, along = ends[on_feature], along[on_feature]
    pulls = norm(sum_by(ends.T.ravel(), np.r_[along, -along], len(data)))
    data.corner[:] = pulls**2 > 2 - 2 * CORNER
    return Quads(mesh.points, mesh.tail.reshape(-1, 4), data, ends, np.zeros(len(mesh.polygons), bool))
