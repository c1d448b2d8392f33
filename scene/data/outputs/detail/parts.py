"""Which loose parts of the quads stand for which loose parts of the source."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from .....core.support.arrays import (
    Floats,
    Ints,
    argmin_by,
    connected_labels,
    dot,
    normalized,
    ordered_keys,
    sum_by,
)
from ...mesh.meshes import (
    move_vertices,
    read_attribute,
    read_edges,
    read_polygons,
    read_positions,
)
from .rays import STEP, Rays, mean_edge, read_normals
from .workshop import Workshop

# A part of the quads stands for a part of the source if it has this share of the vertices that lie on that.
OWN_SHARE = 0.2
# A vertex votes from this share of the way to the middles of its faces.
INSET = 0.02
# Normals whose cosine is below this are the two sides of one card.
BACK_TO_BACK = -0.9


@dataclass(frozen=True, eq=False)
class Groups:
    """Parts that stand for each other share a number. Each source vertex and part of the quads has one."""

    of_source: Ints
    of_parts: Ints

    @classmethod
    def find(cls, quads: Any, source: Any) -> Groups:
        """The quads' own vertices lie on the source, so each votes for the part that it is on."""
        with Workshop() as shop:
            mesh, target = quads.data, shop.source_under(source, quads)
            points, normals, parts = _just_inside(mesh), read_normals(mesh), _parts(mesh)
            places, facings, edge = read_positions(target.data), read_normals(target.data), mean_edge(mesh)
            if not parts.any():
                return cls(np.zeros(len(places), np.int64), np.zeros(1, np.int64))
            welds = _welds(target.data, places, facings)
            ends, weld_count = welds[read_edges(target.data)], int(welds.max()) + 1
            islands = connected_labels(ends[:, 0], ends[:, 1], weld_count)[welds]
            facings = normalized(sum_by(welds, facings, weld_count))[welds]
            # This draws the two sides of a card apart, so that a ray can tell them.
            move_vertices(target.data, places + 2 * STEP * edge * facings)
            votes = Rays(shop, target, edge, islands).labels_under(points, normals)
        count = int(parts.max()) + 1
        pairs = _claims(votes[votes >= 0], parts[votes >= 0], count)
        # A speck that has no quads of its own goes with the nearest that look the same way.
        firsts = np.unique(islands, return_index=True)[1]
        specks = np.setdiff1d(np.arange(len(firsts)), pairs[0])
        nearest = cKDTree(np.c_[points, edge * normals]).query(np.c_[places, edge * facings][firsts[specks]])[
            1
        ]
        pairs = np.c_[pairs, [specks, parts[nearest]]]
        groups = connected_labels(count + pairs[0], pairs[1], count + len(firsts))
        return cls(groups[count + islands], groups[:count])

    def of_vertices(self, mesh: Any) -> Ints:
        """For the quads' mesh, or any subdivision of it."""
        return self.of_parts[_parts(mesh)]

    def spread(self, spacing: Floats) -> Floats:
        """A shift for each group that sets them all apart on a grid. The first stays where it is."""
        count = int(self.of_parts.max()) + 1
        side = int(np.ceil(np.cbrt(count)))
        return np.transpose(np.unravel_index(np.arange(count), (side,) * 3)) * spacing


def _just_inside(mesh: Any) -> Floats:
    """Each vertex, a little way into its faces. From the very rim of a card, a ray may slip past it."""
    points, polygons = read_positions(mesh).astype(float), read_polygons(mesh)
    middles = sum_by(polygons.corner_faces, points[polygons.corners], len(polygons)) / polygons.sizes[:, None]
    ways = middles[polygons.corner_faces] - points[polygons.corners]
    ways, normals = sum_by(polygons.corners, ways, len(points)), read_normals(mesh)
    # Along the surface only: coarse quads sag, and would take the vertex down to the part below.
    return points + INSET * (ways - dot(ways, normals)[:, None] * normals)


def _claims(islands: Ints, parts: Ints, count: int) -> Ints:
    """(2, n) pairs of a part of the source and one of the quads. Each of those keeps its likeliest."""
    keys, votes = np.unique(ordered_keys(islands, parts, count), return_counts=True)
    pairs = np.array(np.divmod(keys, count))
    is_claim = votes >= OWN_SHARE * np.bincount(islands)[pairs[0]]
    likeliest = argmin_by(pairs[1], -votes, count)
    is_claim[likeliest[likeliest >= 0]] = True
    return pairs[:, is_claim]


def _parts(mesh: Any) -> Ints:
    """Numbered by their first vertices, which subdividing leaves first."""
    edges = read_edges(mesh)
    return connected_labels(edges[:, 0], edges[:, 1], len(mesh.vertices))


def _welds(mesh: Any, points: Floats, normals: Floats) -> Ints:
    """A label for each place. Files split a surface at its seams, or into single triangles."""
    sides = np.asarray(read_attribute(mesh, ".corner_edge", "INT", "CORNER"))
    rim = np.unique(read_polygons(mesh).corners[np.bincount(sides)[sides] == 1])
    rim = rim[np.lexsort(points[rim].T)]
    first, second = rim[:-1], rim[1:]
    meets = (points[first] == points[second]).all(axis=1)
    meets &= dot(normals[first], normals[second]) > BACK_TO_BACK
    return connected_labels(first[meets], second[meets], len(points))
