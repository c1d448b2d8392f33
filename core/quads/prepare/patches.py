"""The surface between features, and where in it a new pole does least harm."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Floats, Ints, norm
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from ...surface.detail.grading import stiffness_matrix
from ..sheet.sheet import QUARTER, Sheet

# The places that are tried for a new pole in one go, and for all new poles together.
CANDIDATES, FEWEST_CANDIDATES, CANDIDATE_BUDGET = 24, 8, 720
# Each new pole is placed again up to this many times, as the others change the best place.
SWEEPS = 3
CANCELLING_GAIN = 20.0


def _clearance(sheet: Sheet) -> Floats:
    """Each vertex's distance in quads from the nearest node or feature."""
    taken = np.flatnonzero(sheet.nodes | (sheet.feature_degree > 0))
    if len(taken) == 0:
        return np.full(len(sheet.data), 100.0)
    return np.minimum(csgraph.dijkstra(sheet.mesh.graph, indices=taken, min_only=True) / sheet.data.size, 100)


def room_for_pairs(sheet: Sheet) -> Floats:
    """Per face, the longest dislocation in quads whose two poles would keep off features and the mask."""
    room = np.maximum(2.5 * _clearance(sheet)[sheet.mesh.faces].mean(1), 0)
    room[room > 0.7] += 0.7
    if len(masked := np.flatnonzero(sheet.data.forbidden)):
        gaps = csgraph.dijkstra(sheet.mesh.graph, indices=masked, min_only=True) / sheet.data.size
        room = np.minimum(room, 2.5 * gaps[sheet.mesh.faces].min(1))
    return room


class Patches:
    """The sheet cut open along its creases. `vertex` gives the patches' vertex at each corner."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.mesh, self.original = sheet.mesh.cut(sheet.features)
        self.vertex = self.mesh.tail
        self.sizes = sheet.data.size[self.original]
        self.free = ~(self.mesh.on_boundary | (sheet.nodes | sheet.data.forbidden)[self.original])
        self.edges = np.flatnonzero(~self.mesh.on_boundary[self.mesh.head])
        ends = self.mesh.tail[self.edges], self.mesh.head[self.edges]
        self.graph = sparse.csr_matrix((self.mesh.lengths.ravel()[self.edges], ends), (len(self.free),) * 2)

    @cached_property
    def clearance(self) -> Floats:
        """Each vertex's distance in quads from the nearest node or feature."""
        return _clearance(self.sheet)[self.original]

    def path(self, start: int, end: int) -> Ints:
        """Half-edges from one vertex to another that touch no feature on the way. Empty if there are none."""
        previous = csgraph.dijkstra(self.graph, indices=start, return_predecessors=True)[1]
        tails, heads = self.mesh.tail[self.edges], self.mesh.head[self.edges]
        arriving = np.full(len(previous), -1)
        used = previous[heads] == tails
        arriving[heads[used]] = self.edges[used]
        path = []
        while previous[end] >= 0:
            path.append(arriving[end])
            end = previous[end]
        return np.array(path[::-1], np.int64)

    def take_near(self, face: int, offset: Floats) -> int:
        """Reserve the free vertex that lies about this far over the surface from a face, or give -1."""
        mesh = self.mesh
        reach = 2 * norm(offset) + 2 * mesh.lengths[face].max()
        distances = csgraph.dijkstra(self.graph, indices=mesh.faces[face], min_only=True, limit=reach)
        near = np.flatnonzero(np.isfinite(distances) & self.free)
        if len(near) == 0:
            return -1
        vertex = int(near[norm(mesh.vertices[near] - mesh.centroids[face] - offset).argmin()])
        self.free[vertex] = False
        return vertex

    def best_places(self, corners: Ints, signs: Ints, monitor: Monitor) -> Ints:
        """A vertex for the pole that each corner gives away, or the corner's own if there is none.

        Poles and curvature are charges whose potential is the logarithm of the quads' size. Each new pole
        goes where it leaves that most even, within reach of its corner and clear of other poles.
        """
        mesh, sheet, count = self.mesh, self.sheet, len(self.free)
        areas = mesh.vertex_areas / self.sizes**2
        solve = factorize(stiffness_matrix(mesh) + sparse.diags(1e-3 * areas))
        charges = mesh.angle_sums.copy()
        charges[self.vertex] = mesh.angle_sums[self.vertex] - QUARTER * sheet.quarters
        potential = solve(charges)
        clearance = self.clearance
        random, starts = np.random.default_rng(0), self.vertex[corners]
        places = starts.copy()
        movable = ~(mesh.on_boundary | sheet.data.pinned[self.original])
        indices = np.where(movable, 4 - sheet.valences[self.original], 0)
        indices[starts] = 0
        tries = CANDIDATE_BUDGET // len(corners)
        candidates = np.clip(tries, FEWEST_CANDIDATES, CANDIDATES)
        for number in np.tile(np.arange(len(corners)), np.clip(tries // CANDIDATES, 1, SWEEPS)):
            monitor.check()
            start, here, sign = starts[number], places[number], signs[number]
            distances = csgraph.dijkstra(self.graph, indices=start) / self.sizes
            if here != start:
                indices[here] -= sign
            near = np.flatnonzero(self.free & (indices == 0) & np.isfinite(distances))
            options = np.array([here] if here != start else [], np.int64)
            if len(near):
                nearness = (1 + norm(mesh.vertices[near] - mesh.vertices[here]) / self.sizes[near]) ** -1.5
                odds = nearness * np.minimum(clearance[near], 2) ** 2
                picks = random.choice(near, min(candidates, len(near)), replace=False, p=odds / odds.sum())
                options = np.r_[options, picks]
            # A pole of the opposite index may cancel the new one.
            opposite = np.flatnonzero((indices * sign < 0) & np.isfinite(distances))
            options = np.r_[options, opposite[np.argsort(distances[opposite])[:4]]]
            if len(options) == 0:
                continue
            moves = np.zeros((count, len(options)))
            moves[options, np.arange(len(options))] += QUARTER * sign
            moves[here] -= QUARTER * sign
            potentials = potential[:, None] + solve(moves)
            others = mesh.vertices[np.r_[np.flatnonzero(indices), start]]
            gaps = norm(mesh.vertices[options, None] - others).min(1) / self.sizes[options]
            crowding = 3 / np.clip(np.minimum(clearance[options], gaps), 0.01, 2) ** 2
            crowding[indices[options] * sign < 0] = -CANCELLING_GAIN
            best = (areas @ potentials**2 + crowding + 0.3 * distances[options]).argmin()
            places[number], potential = options[best], potentials[:, best]
            indices[options[best]] += sign
        return places
