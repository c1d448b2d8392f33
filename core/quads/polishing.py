"""Lay the quads on the input, and slide their vertices until the corners are square."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints, dot, norm, normalized, sum_by
from ..progress import Monitor
from .extraction import Extracted
from .grid import corner_normals, quad_normals, vertex_normals
from .projection import Target
from .sheet import Sheet

ROUNDS, STEPS = 6, 8
SQUARENESS = 0.04
# How far a pole may slide from its singularity, in quads.
POLE_DRIFT = 0.75


@dataclass(frozen=True, eq=False)
class Ground:
    """The input as a sheet, the part of each of its source vertices, and its faces and features to project on."""

    sheet: Sheet
    parts: Ints
    faces: Target
    features: Target | None

    @classmethod
    def of(cls, sheet: Sheet, parts: Ints, size: float) -> "Ground":
        own = parts[sheet.data["origin"]]
        features = Target.of_features(sheet, own, size / 2) if sheet.features.any() else None
        return cls(sheet, parts, Target.of_faces(sheet, own, size / 2), features)


class Polisher:
    def __init__(self, ground: Ground, sheet: Sheet, quads: Extracted) -> None:
        self.ground, self.grid = ground, quads.grid
        grid, mesh = quads.grid, sheet.mesh
        corners = mesh.faces[quads.faces]
        self.points = np.einsum("vk,vkx->vx", quads.weights, mesh.vertices[corners])
        self.parts = ground.parts[sheet.data["origin"][corners[:, 0]]]
        count = len(self.points)
        self.gather = sparse.csr_matrix((np.ones(len(grid.tail)), (grid.tail, np.arange(len(grid.tail)))))

        sides = grid.feature_sides
        ends, others = np.r_[grid.tail[sides], grid.head[sides]], np.r_[grid.head[sides], grid.tail[sides]]
        curves = np.tile(grid.curve[sides], 2)
        degree = np.bincount(ends, minlength=count)
        regular = (degree == 2) & (grid.valences == np.where(grid.on_boundary, 2, 4))
        regular &= 2 * np.bincount(ends, curves**2, count) == np.bincount(ends, curves, count) ** 2
        self.sliding, self.fixed = np.flatnonzero(regular), (degree > 0) & ~regular
        on_line = regular[ends]
        self.beside = others[on_line][np.argsort(ends[on_line], kind="stable")].reshape(-1, 2)
        self.on_feature = degree > 0
        self.lengths = self._edge_lengths()

        self._snap(
            np.flatnonzero(self.fixed), sheet, np.flatnonzero(sheet.nodes & (sheet.feature_degree > 0))
        )
        self.poles = grid.poles[degree[grid.poles] == 0]
        sources = self._snap(self.poles, sheet, sheet.poles)
        self.fixed[self.poles[(sources >= 0) & sheet.data["pinned"][sources]]] = True
        self.homes = self.points[self.poles]
        self.under = np.zeros(count, int)

    def _edge_lengths(self) -> Floats:
        grid = self.grid
        return self.gather @ norm(self.points[grid.head] - self.points[grid.tail]) / grid.valences

    def _snap(self, vertices: Ints, sheet: Sheet, nodes: Ints) -> Ints:
        """Put each vertex on its node, unless another is nearer to that. Returns the nodes, or -1."""
        sources = np.full(len(vertices), -1)
        if len(vertices) and len(nodes):
            places = np.c_[sheet.mesh.vertices[nodes], 100.0 * self.ground.parts[sheet.data["origin"][nodes]]]
            distances, nearest = cKDTree(places).query(
                np.c_[self.points[vertices], 100.0 * self.parts[vertices]]
            )
            order = np.argsort(distances)
            winners = order[np.unique(nearest[order], return_index=True)[1]]
            winners = winners[distances[winners] < 2 * self.lengths[vertices[winners]]]
            sources[winners] = nodes[nearest[winners]]
            self.points[vertices[winners]] = sheet.mesh.vertices[sources[winners]]
        return sources

    def polish(self, monitor: Monitor) -> None:
        self._project()
        for round_ in range(ROUNDS + 8):
            monitor.report(min(round_ / ROUNDS, 1))
            folded = self.folded()
            if round_ >= ROUNDS and not folded.any():
                break
            poor = self.folded(0.25) if round_ < ROUNDS else folded
            near = np.bincount(self.grid.faces[poor].ravel(), minlength=len(self.points)) > 0
            squareness = np.where(poor, 1, np.where(near[self.grid.faces].any(1), 0.5, SQUARENESS))
            before = self.points.copy()
            moving = ~self.fixed
            if round_ >= ROUNDS:
                moving &= (
                    np.bincount(self.grid.faces[squareness > SQUARENESS].ravel(), minlength=len(near)) > 0
                )
            self._relax(squareness, np.where(poor, 3.0, 1.0), moving)
            self._hold_poles()
            self._project(moving)
            self._keep_out_of_mask(before)

    def _relax(self, squareness: Floats, weights: Floats, moving: Bools) -> None:
        """Move each vertex towards its corners of the rectangles that fit its quads best."""
        faces, points = self.grid.faces, self.points
        normals = vertex_normals(points, faces)
        tangents = normalized(points[self.beside[:, 0]] - points[self.beside[:, 1]])
        for _ in range(STEPS):
            a, b, c, d = (points.take(corner, 0) for corner in faces.T)
            first, second = (b + c - a - d) / 4, (c + d - a - b) / 4
            width, height = norm(first) + 1e-12, norm(second) + 1e-12
            first, second = first / width[:, None], second / height[:, None]
            rising, falling = normalized(first + second), normalized(first - second)
            mean = (width + height) / 2
            first = (rising + falling) * ((width + squareness * (mean - width)) / np.sqrt(2))[:, None]
            second = (rising - falling) * ((height + squareness * (mean - height)) / np.sqrt(2))[:, None]
            center = (a + b + c + d) / 4
            pulls = np.stack(
                [
                    center - first - second - a,
                    center + first - second - b,
                    center + first + second - c,
                    center - first + second - d,
                ],
                1,
            )
            stiffness = np.repeat(weights / mean**2, 4)
            moves = (
                self.gather @ (pulls.reshape(-1, 3) * stiffness[:, None]) / (self.gather @ stiffness)[:, None]
            )
            along = dot(moves[self.sliding], tangents)[:, None] * tangents
            moves -= dot(moves, normals)[:, None] * normals
            moves[self.sliding] = along
            points += 1.5 * moves * moving[:, None]

    def _hold_poles(self) -> None:
        offsets = self.points[self.poles] - self.homes
        shares = np.minimum(POLE_DRIFT * self.lengths[self.poles] / (norm(offsets) + 1e-300), 1)
        self.points[self.poles] = self.homes + shares[:, None] * offsets

    def _keep_out_of_mask(self, before: Floats) -> None:
        """A pole that touches the mask goes back to its singularity, and stays there."""
        sheet = self.ground.sheet
        touching = sheet.data["forbidden"][sheet.mesh.faces[self.under[self.poles]]].any(1)
        self.points[self.poles[touching]] = self.homes[touching]
        self.fixed[self.poles[touching]] = True

    def _project(self, moving: Bools | None = None) -> None:
        grid, points = self.grid, self.points
        normals = vertex_normals(points, grid.faces)
        chosen = np.arange(len(points)) if moving is None else np.flatnonzero(moving)
        found, self.under[chosen] = self.ground.faces.nearest(
            points[chosen], normals[chosen], self.parts[chosen], self.lengths[chosen]
        )
        lined = chosen[self.on_feature[chosen]]
        if self.ground.features is not None and len(lined):
            rim = np.flatnonzero(grid.partner < 0)
            outwards = np.cross(points[grid.head[rim]] - points[grid.tail[rim]], normals[grid.tail[rim]])
            outwards = normalized(
                sum_by(np.r_[grid.tail[rim], grid.head[rim]], np.r_[outwards, outwards], len(points))
            )
            facing = normalized(normals + outwards)[lined]
            found[self.on_feature[chosen]] = self.ground.features.nearest(
                points[lined], facing, self.parts[lined], self.lengths[lined]
            )[0]
        points[chosen] = found

    def folded(self, margin: float = 0.0) -> Bools:
        """The quads with a corner that is flat or reflex, or that face away from the surface at all corners."""
        faces = self.grid.faces
        normals = quad_normals(self.points, faces)
        lengths = norm(self.points[self.grid.head] - self.points[self.grid.tail]).reshape(-1, 4)
        sines = dot(corner_normals(self.points, faces), normals[:, None]) / (
            lengths * np.roll(lengths, 1, 1) + 1e-300
        )
        facing = dot(self.ground.faces.facing[self.under[faces]], normals[:, None])
        return (sines.min(1) <= margin + 1e-3) | (facing.max(1) <= margin)

    def masked_poles(self) -> Ints:
        """The poles whose nearest vertex of the input is masked."""
        sheet, poles = self.ground.sheet, self.grid.poles
        corners = sheet.mesh.faces[self.under[poles]]
        nearest = norm(sheet.mesh.vertices[corners] - self.points[poles, None]).argmin(1)
        return poles[sheet.data["forbidden"][corners[np.arange(len(poles)), nearest]]]
