"""The loops of finished quads, and whether an exact guide has become one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...field.rules.strokes import TOLERANCE, Stroke
from ...support.arrays import Bools, Floats, Ints, connected_labels, pair_keys
from .polygon_mesh import PolygonMesh

# In roots of the count. A square grid's loops have 1, and artists' meshes 1 to 5 on average.
WANDERING_LENGTH = 8.0


@dataclass(frozen=True, eq=False)
class FaceLoops:
    """What Loop Cut runs along. `labels` (Q, 2) names the loops that cross each quad's sides 0 and 1."""

    labels: Ints

    @classmethod
    def of(cls, faces: Ints) -> FaceLoops:
        keys = pair_keys(faces, np.roll(faces, -1, axis=1), int(faces.max(initial=0)) + 1)
        edges, sides = np.unique(keys.ravel(), return_inverse=True)
        sides = sides.reshape(-1, 4)
        return cls(connected_labels(sides[:, :2].ravel(), sides[:, 2:].ravel(), len(edges))[sides[:, :2]])

    @property
    def lengths(self) -> Floats:
        """Of both loops through each quad (Q, 2), in roots of the count."""
        return np.bincount(self.labels.ravel())[self.labels] / np.sqrt(max(len(self.labels), 1))

    @property
    def mean_length(self) -> float:
        return float(self.lengths.mean()) if len(self.labels) else 0.0

    @property
    def wanders(self) -> Bools:
        return self.lengths > WANDERING_LENGTH


def edge_loops(quads: PolygonMesh) -> tuple[Ints, Ints]:
    """Per side, the edge loop that Alt-click would select, and per loop the number of its loose ends."""
    sides = np.arange(len(quads.tail))
    after, partner = quads.after, quads.partner
    is_regular = quads.valences == np.where(quads.on_boundary, 2, 4)
    passes = is_regular[quads.head] & (partner[after] >= 0)
    glued = sides[partner >= 0]
    loops = connected_labels(
        np.r_[sides[passes], glued], np.r_[after[partner[after[passes]]], partner[glued]], len(sides)
    )
    return loops, np.bincount(loops, ~passes).astype(np.int64)


def shortfall(quads: PolygonMesh, loops: tuple[Ints, Ints], stroke: Stroke, unit: float) -> str | None:
    """What the edge loop nearest to the stroke lacks, in words, or None."""
    sides, lack = nearest_loop(quads, loops, stroke, unit)
    if lack:
        return lack
    # The loop runs on past the ends of an open stroke.
    samples = stroke.tree.query((quads.points[quads.tail[sides]] + quads.points[quads.head[sides]]) / 2)[1]
    count = len(sides) if stroke.is_closed else ((samples > 0) & (samples < len(stroke.points) - 1)).sum()
    return f"has {count} edges in place of {stroke.edges}" if stroke.edges not in (None, count) else None


def nearest_loop(
    quads: PolygonMesh, loops: tuple[Ints, Ints], stroke: Stroke, unit: float
) -> tuple[Ints, str | None]:
    """The sides of that loop along the stroke, and in words how it fails to follow the stroke, if it does."""
    labels, loose_ends = loops
    sides = np.flatnonzero(quads.partner < np.arange(len(labels)))
    tails, heads = quads.points[quads.tail[sides]], quads.points[quads.head[sides]]
    near = np.intersect1d(stroke.near(tails, TOLERANCE * unit)[0], stroke.near(heads, TOLERANCE * unit)[0])
    shares, fits = np.linspace(0, 1, 9)[:, None, None], list[tuple[float, float, int, Ints]]()
    for label in np.unique(labels[sides[near]]):
        own = near[labels[sides[near]] == label]
        points: Floats = tails[own] + shares * (heads[own] - tails[own])
        distances = cKDTree(points.reshape(-1, 3)).query(stroke.points)[0]
        fits.append((distances.mean(), distances.max(), label, own))
    if not fits:
        return near, "has no edges along it"
    _, farthest, label, own = min(fits, key=lambda fit: fit[0])
    if farthest > TOLERANCE * min(unit, quads.lengths[sides[own]].max()):
        return sides[own], "is not one edge loop from end to end"
    if stroke.is_closed and (loose_ends[label] or len(own) < (labels[sides] == label).sum()):
        return sides[own], "does not close"
    return sides[own], None
