"""The edges and vertices of some quads that stand for the source's sharp edges and corners."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, dot, norm, normalized, sum_by
from ..surface.detail.nearest import Target
from ..surface.mesh import TriangleMesh
from .catmull_clark import Cage

# Between the samples of the lines, as a share of the root of the area.
LINE_STEP = 0.003
# As shares of an edge's width: how near a line it must run, and how far to each side the source is looked at.
NEAR, ASIDE = 0.35, 0.06
# The cosine between an edge and a line that it runs along.
ALONG = 0.8
# The cosines from which a fold of the source, and a turn of one of its lines, are sharp.
FOLD, TURN = np.cos(np.radians(30)), np.cos(np.radians(40))


@dataclass(frozen=True, eq=False)
class Lines:
    """Some edges of the source. Each faces the way that it runs."""

    target: Target | None

    @classmethod
    def of(cls, mesh: TriangleMesh, chosen: Bools) -> Lines:
        edges = np.flatnonzero(chosen & (mesh.twin < np.arange(len(chosen))))
        segments = mesh.vertices[np.c_[mesh.tail[edges], mesh.head[edges], mesh.head[edges]]]
        ways = normalized(segments[:, 1] - segments[:, 0])
        return cls(Target(segments, ways, mesh.parts[mesh.tail[edges]], LINE_STEP) if len(edges) else None)

    def nearest(self, points: Floats, parts: Ints) -> tuple[Floats, Floats]:
        """The nearest place on a line, and the way that it runs there. With no lines, that is far off."""
        if self.target is None or len(points) == 0:
            return points + 100.0, np.zeros_like(points)
        found, under = self.target.nearest(points, points, parts, np.zeros(len(points)))
        return found, self.target.facing[under]

    def sides_along(self, mesh: PolygonMesh, parts: Ints) -> Bools:
        """The sides that run along a line. Their middles decide, as a cage's vertices stand off a curve."""
        tails, heads = mesh.points[mesh.tail], mesh.points[mesh.head]
        middles = (tails + heads) / 2
        found, ways = self.nearest(middles, parts[mesh.tail])
        is_near = norm(found - middles) < NEAR * _widths(mesh)
        return is_near & (np.abs(dot(ways, normalized(heads - tails))) > ALONG)


def creased_cage(mesh: PolygonMesh, parts: Ints, faces: Target, lines: Lines) -> Cage:
    """`lines` are those that the quads follow. Some, such as seams and rounded ridges, are not sharp."""
    sides = np.flatnonzero(lines.sides_along(mesh, parts) & (mesh.partner >= 0))
    creased = np.zeros(len(mesh.tail), bool)
    if len(sides):
        own, steps = parts[mesh.tail[sides]], ASIDE * _widths(mesh)[sides]
        middles = (mesh.points[mesh.tail[sides]] + mesh.points[mesh.head[sides]]) / 2
        inwards = normalized(mesh.middles[mesh.face[sides]] - middles)
        places = lines.nearest(middles, own)[0] + steps[:, None] * inwards
        normals = np.zeros((len(creased), 3))
        normals[sides] = faces.facing[faces.nearest(places, mesh.normals[mesh.face[sides]], own, steps)[1]]
        sides = sides[np.isin(mesh.partner[sides], sides)]
        creased[sides] = dot(normals[sides], normals[mesh.partner[sides]]) < FOLD
    cage = Cage(mesh, creased, np.zeros(len(parts), bool))
    return Cage(mesh, creased, _sharp_turns(cage, parts, lines))


def _widths(mesh: PolygonMesh) -> Floats:
    """Of the narrower face at each side, and at most the side's length."""
    widths = np.minimum(mesh.areas[mesh.face] / (mesh.lengths + 1e-12), mesh.lengths)
    return np.minimum(widths, np.where(mesh.partner < 0, np.inf, widths[mesh.partner]))


def _sharp_turns(cage: Cage, parts: Ints, lines: Lines) -> Bools:
    """The vertices at which a sharp line has a corner, on the source as well: a hexagon may be a circle."""
    ends, points = cage.ends[cage.is_sharp], cage.mesh.points
    tails, spans = ends.ravel(), points[ends[:, ::-1].ravel()] - points[ends.ravel()]
    starts = lines.nearest(points[tails], parts[tails])[0]
    ways = lines.nearest(starts + 2 * ASIDE * spans, parts[tails])[1]
    turns = [
        norm(sum_by(tails, one, len(parts))) ** 2 > 2 - 2 * TURN
        for one in (normalized(spans), ways * np.sign(dot(ways, spans))[:, None])
    ]
    return (cage.sharp_degrees == 2) & turns[0] & turns[1]
