"""Quads laid on the input: where each vertex is, and where it may go."""

import numpy as np

from ...support.arrays import Floats, Ints, cross, norm, normalized, sum_by
from .ground import Ground
from .quads import Quads, soundness, vertex_normals

# How far a pole may slide from its singularity, in quads.
POLE_DRIFT = 0.75
# How far the middle of a quad may sink below the surface, in quads.
SAG = 0.3
# How far a loosened vertex may leave the surface or its feature, in quads.
SLACK = 0.2


class Placement:
    """`fixed` vertices stay, `sliding` ones keep to their feature, and poles keep near their `homes`."""

    def __init__(self, ground: Ground, quads: Quads) -> None:
        self.ground, self.quads, self.points, self.parts = ground, quads, quads.points, quads.data.part
        self.lengths = (
            np.bincount(quads.tail, norm(self.points[quads.head] - self.points[quads.tail])) / quads.valences
        )
        ends, others = quads.features.T.ravel(), quads.features[:, ::-1].T.ravel()
        degree = np.bincount(ends, minlength=len(self.points))
        regular = (degree == 2) & ~quads.data.corner
        self.on_feature, self.sliding = degree > 0, np.flatnonzero(regular)
        self.beside = others[regular[ends]][np.argsort(ends[regular[ends]], kind="stable")].reshape(-1, 2)
        self.fixed = (self.on_feature & ~regular) | quads.data.locked
        self.loose = np.zeros(len(self.points), bool)
        # The face of the input that each vertex was last laid on, or -1. The next search sets out from it.
        self.under = np.full(len(self.points), -1, np.int64)
        self.moor_poles()
        self.aim()
        free, self.points = np.flatnonzero(~quads.data.locked), self.points.copy()
        self.points[free] = self.placed(free, self.points[free], guard=False)
        self.homes = self.points.copy()
        self.aim()
        self.look(SAG)

    def moor_poles(self, drift: float = POLE_DRIFT) -> None:
        """From now on, each pole keeps within so many quads of where it is."""
        self.homes, self.drift = self.points.copy(), np.full(len(self.points), np.inf)
        self.drift[self.quads.poles] = drift * self.lengths[self.quads.poles]

    def look(self, leeway: float) -> None:
        """Find the surface under each quad. Its own side of a wall counts as `leeway` quads nearer."""
        self.leeway = leeway
        self.facing = self.surface_under(np.arange(len(self.quads.faces)))

    def loosen(self) -> None:
        """Let the vertices at folds leave the input a little: its detail there is too fine for any quad."""
        quads, data = self.quads, self.quads.data
        self.facing = normalized(self.normals[quads.faces].sum(1))
        near = np.bincount(quads.faces[self.folded()].ravel(), minlength=len(data)) > 0
        near[quads.faces[near[quads.faces].any(1)]] = True
        by_mask = np.bincount(quads.tail, np.repeat(data.forbidden[quads.faces].any(1), 4)) > 0
        self.loose = near & (data.seams == 0) & ~(np.isfinite(self.drift) & by_mask) & ~data.locked
        self.fixed, self.homes = ~self.loose, self.points.copy()
        self.drift = np.where(self.loose, SLACK * data.size, self.drift)

    def aim(self) -> None:
        """Note which way each vertex faces, so that it stays on its own side of a thin wall or a slit."""
        quads, points = self.quads, self.points
        self.normals = vertex_normals(points, quads.faces)
        rim = np.flatnonzero(quads.partner < 0)
        outwards = cross(points[quads.head[rim]] - points[quads.tail[rim]], self.normals[quads.tail[rim]])
        outwards = sum_by(np.r_[quads.tail[rim], quads.head[rim]], np.r_[outwards, outwards], len(points))
        self.aims = normalized(self.normals + normalized(outwards))

    def placed(self, vertices: Ints, wishes: Floats, guard: bool = True) -> Floats:
        """The nearest allowed place to each wish. With `guard`, no pole moves to touch the mask."""
        homes = self.homes.take(vertices, 0)
        shares = np.minimum(self.drift[vertices], 1e3) / np.maximum(norm(wishes - homes), 1e-100)
        places = homes + np.minimum(shares, 1)[:, None] * (wishes - homes)
        if self.loose.any():
            return places
        return self.laid(vertices, places, self.aims.take(vertices, 0), guard)

    def laid(self, vertices: Ints, places: Floats, aims: Floats, guard: bool = False) -> Floats:
        """The nearest point of each vertex's surface or feature that faces as its aim does."""
        ground, places, on_feature = self.ground, places.copy(), self.on_feature[vertices]
        if ground.features is not None and len(rows := np.flatnonzero(on_feature)):
            own = vertices[rows]
            places[rows] = ground.features.nearest(
                places[rows], aims[rows], self.parts[own], self.lengths[own]
            )[0]
        rows = np.flatnonzero(~on_feature)
        own = vertices[rows]
        places[rows], under = ground.nearest(
            places.take(rows, 0), aims.take(rows, 0), self.parts[own], self.lengths[own], self.under[own]
        )
        self.under[own] = under
        if guard:
            poles = np.flatnonzero(np.isfinite(self.drift[own]))
            touching = poles[ground.sheet.data.forbidden[ground.sheet.mesh.faces[under[poles]]].any(1)]
            places[rows[touching]] = self.points[own[touching]]
        return places

    def surface_under(self, chosen: Ints) -> Floats:
        """The normal of the input's triangle nearest to the middle of each quad."""
        if self.loose.any():
            return self.facing[chosen]
        corners = self.quads.faces.take(chosen, 0).T
        normals, middles = (
            normalized(self.normals.take(corners, 0).sum(0)),
            self.points.take(corners, 0).sum(0) / 4,
        )
        reach = self.leeway / 4 * self.lengths[corners].sum(0)
        # A walk keeps to the quad's own wall, so it serves only where that wall is to be favoured.
        starts = self.under[corners].max(0) if self.leeway else np.full(len(chosen), -1)
        under = self.ground.nearest(middles, normals, self.parts[corners[0]], reach, starts)[1]
        return self.ground.faces.facing.take(under, 0)

    def soundness(self, chosen: Ints | slice = slice(None)) -> Floats:
        return soundness(self.points.take(self.quads.faces[chosen], 0), self.facing[chosen])

    def folded(self) -> Ints:
        return np.flatnonzero(self.soundness() <= 0)
