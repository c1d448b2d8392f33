"""Quads laid on the input: where each vertex is, and where it may go."""

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, dot, norm, normalized, sum_by
from ..prepare.sheet import Sheet
from .extraction import Extracted
from .grid import vertex_normals
from .projection import Ground

# How far a pole may slide from its singularity, in quads.
POLE_DRIFT = 0.75
# A pole stays on a vertex with more curvature than this.
SHARP_TIP = 1.3
# How far the middle of a quad may sink below the surface, in quads.
SAG = 0.3


def soundness(corners: Floats, facing: Floats) -> Floats:
    """For quads (n, 4, 3), the least of their corners' sines and their agreement with the surface.

    A quad is folded where this is not positive.
    """
    sides = normalized(np.roll(corners, -1, 1) - corners)
    normals = normalized(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]))
    sines = dot(np.cross(np.roll(sides, 1, 1), sides), normals[:, None])
    return np.minimum(sines.min(1), dot(normals, facing)) - 1e-3


class Layout:
    """`fixed` vertices stay, `sliding` ones keep to their feature, and poles keep near their `homes`."""

    def __init__(self, ground: Ground, sheet: Sheet, quads: Extracted) -> None:
        self.ground, self.grid = ground, quads.grid
        grid, mesh = quads.grid, sheet.mesh
        corners = mesh.faces[quads.faces]
        self.points = np.einsum("vk,vkx->vx", quads.weights, mesh.vertices[corners])
        self.parts = ground.parts[sheet.data["origin"][corners[:, 0]]]
        self.lengths = (
            np.bincount(grid.tail, norm(self.points[grid.head] - self.points[grid.tail])) / grid.valences
        )
        count = len(self.points)
        self.shrunk = (
            sheet.data["size"][corners[:, 0]] < 0.6 * ground.sizes[sheet.data["origin"][corners[:, 0]]]
        )
        # Each vertex's mirror planes are those of the curves that it lies on.
        seams = np.r_[np.full(sheet.curves.max() + 1, 7), 0]
        np.bitwise_and.at(
            seams, sheet.curves, sheet.data["seams"][mesh.tail] & sheet.data["seams"][mesh.head]
        )
        self.seams = np.zeros(count, np.int64)
        for ends in (grid.tail, grid.head):
            np.bitwise_or.at(self.seams, ends, seams[grid.curve] * (grid.partner < 0))

        sides = grid.feature_sides
        ends, others = np.r_[grid.tail[sides], grid.head[sides]], np.r_[grid.head[sides], grid.tail[sides]]
        curves, degree = np.tile(grid.curve[sides], 2), np.bincount(ends, minlength=count)
        regular = (degree == 2) & (grid.valences == np.where(grid.on_boundary, 2, 4))
        regular &= 2 * np.bincount(ends, curves**2, count) == np.bincount(ends, curves, count) ** 2
        self.on_feature, self.sliding = degree > 0, np.flatnonzero(regular)
        self.beside = others[regular[ends]][np.argsort(ends[regular[ends]], kind="stable")].reshape(-1, 2)
        self.fixed = self.on_feature & ~regular

        self._snap(
            np.flatnonzero(self.fixed), sheet, np.flatnonzero(sheet.nodes & (sheet.feature_degree > 0))
        )
        poles = grid.poles[degree[grid.poles] == 0]
        sources = self._snap(poles, sheet, sheet.poles)
        held = sheet.data["pinned"] | (np.abs(mesh.angle_defects) > SHARP_TIP)
        self.fixed[poles[(sources >= 0) & held[sources]]] = True
        self.drift = np.full(count, np.inf)
        self.drift[poles] = POLE_DRIFT * self.lengths[poles]
        self.homes = self.points.copy()
        self.aim()
        self.points = self.placed(np.arange(count), self.points, guard=False)
        self.homes = self.points.copy()
        self.aim()
        self.look(SAG)
        # The quads that lie nearer to the far side of a wall than to their own. Polishing finds them.
        self.sunken: Ints = np.zeros(0, np.int64)

    def look(self, leeway: float) -> None:
        """Find the surface under each quad. Its own side of a wall counts as `leeway` quads nearer."""
        self.leeway = leeway
        self.facing = self.surface_under(np.arange(len(self.grid.faces)))

    def _snap(self, vertices: Ints, sheet: Sheet, nodes: Ints) -> Ints:
        """Put each vertex on its node, unless another is nearer to that. Returns the nodes, or -1."""
        sources = np.full(len(vertices), -1)
        if len(vertices) and len(nodes):
            places = np.c_[sheet.mesh.vertices[nodes], 100.0 * self.ground.parts[sheet.data["origin"][nodes]]]
            own = np.c_[self.points[vertices], 100.0 * self.parts[vertices]]
            distances, nearest = cKDTree(places).query(own)
            order = np.argsort(distances)
            winners = order[np.unique(nearest[order], return_index=True)[1]]
            winners = winners[distances[winners] < 2 * self.lengths[vertices[winners]]]
            sources[winners] = nodes[nearest[winners]]
            self.points[vertices[winners]] = sheet.mesh.vertices[sources[winners]]
        return sources

    def aim(self) -> None:
        """Note which way each vertex faces, so that it stays on its own side of a thin wall or a slit."""
        grid, points = self.grid, self.points
        self.normals = vertex_normals(points, grid.faces)
        rim = np.flatnonzero(grid.partner < 0)
        outwards = np.cross(points[grid.head[rim]] - points[grid.tail[rim]], self.normals[grid.tail[rim]])
        outwards = sum_by(np.r_[grid.tail[rim], grid.head[rim]], np.r_[outwards, outwards], len(points))
        self.aims = normalized(self.normals + normalized(outwards))

    def placed(self, vertices: Ints, wishes: Floats, guard: bool = True) -> Floats:
        """The nearest allowed place to each wish. With `guard`, no pole moves to touch the mask."""
        ground, homes = self.ground, self.homes[vertices]
        shares = np.minimum(self.drift[vertices], 1e3) / np.maximum(norm(wishes - homes), 1e-100)
        places = homes + np.minimum(shares, 1)[:, None] * (wishes - homes)
        for target, chosen in (
            (ground.faces, ~self.on_feature[vertices]),
            (ground.features, self.on_feature[vertices]),
        ):
            if target is not None and chosen.any():
                own = vertices[chosen]
                found, under = target.nearest(
                    places[chosen], self.aims[own], self.parts[own], self.lengths[own]
                )
                if guard and target is ground.faces:
                    touching = ground.sheet.data["forbidden"][ground.sheet.mesh.faces[under]].any(1)
                    touching &= np.isfinite(self.drift[own])
                    found[touching] = self.points[own[touching]]
                places[chosen] = found
        return places

    def surface_under(self, quads: Ints) -> Floats:
        """The normal of the input's triangle nearest to the middle of each quad."""
        faces, target = self.grid.faces[quads], self.ground.faces
        normals, reach = normalized(self.normals[faces].sum(1)), self.leeway * self.lengths[faces].mean(1)
        under = target.nearest(self.points[faces].mean(1), normals, self.parts[faces[:, 0]], reach)[1]
        return target.facing[under]

    def soundness(self) -> Floats:
        return soundness(self.points[self.grid.faces], self.facing)

    def folded(self) -> Ints:
        return np.flatnonzero(self.soundness() <= 0)

    def masked_poles(self) -> Ints:
        """The poles whose nearest vertex of the input is masked."""
        sheet, poles = self.ground.sheet, self.grid.poles
        if len(poles) == 0:
            return poles
        under = self.ground.faces.nearest(
            self.points[poles], self.aims[poles], self.parts[poles], 0 * self.lengths[poles]
        )[1]
        corners = sheet.mesh.faces[under]
        nearest = norm(sheet.mesh.vertices[corners] - self.points[poles, None]).argmin(1)
        return poles[sheet.data["forbidden"][corners[np.arange(len(poles)), nearest]]]
