"""Find the edges of the quads that have replaced the source's marked edges."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from .....core.quads import QuadMesh
from .....core.support.arrays import (
    Bools,
    Floats,
    Ints,
    connected_labels,
    dot,
    norm,
    normalized,
    pair_keys,
    ragged,
    sum_by,
)
from .....core.surface.repair.polygons import Polygons
from ...mesh.zigzags import area_vectors

# As shares of a new edge's length: how far its ends and its middle may lie from the marked line.
END_GAP, MIDDLE_GAP = 0.2, 0.3
# The least cosine between the ways that the two edges face. It keeps a mark off the back of a thin wall.
SAME_SIDE = 0.3
# A line of which less than this share has new edges was only crossed by them, and not followed.
FOLLOWED_SHARE = 0.6
# A line with this share needs no more, so a slit in the UVs that only ends on it stays unmarked.
WHOLE_SHARE = 0.99
# Lost lines are named once they add up to this share of all that was marked.
NOTABLE_LOSS = 0.02
CANDIDATES = 8


class MarkCarrier:
    """`quad_edges` (E, 2) are sorted by `pair_keys`, and carried values come in that order."""

    def __init__(
        self, vertices: Floats, polygons: Polygons, edges: Ints, corner_edges: Ints | None, quads: QuadMesh
    ) -> None:
        self.vertices, self.polygons, self.edges, self.quads = vertices, polygons, edges, quads
        self.corner_edges = np.zeros(0, np.int64) if corner_edges is None else corner_edges
        sides = np.c_[quads.faces.ravel(), np.roll(quads.faces, -1, axis=1).ravel()]
        keys = pair_keys(sides[:, 0], sides[:, 1], len(quads.vertices))
        _, self.first_sides, self.side_edges = np.unique(keys, return_index=True, return_inverse=True)
        self.quad_edges = sides[self.first_sides]
        self.ends = quads.vertices[self.quad_edges]
        self.lengths = norm(self.ends[:, 1] - self.ends[:, 0])

    def carry(self, values: Floats, uvs: list[Floats]) -> tuple[Floats, Ints]:
        """A value for each new edge, and the source's vertices on marked lines that no edges follow.

        Where carried `uvs` part beside a marked line, that is the line, however far it has strayed.
        """
        is_marked = values.reshape(len(values), -1).any(axis=1)
        carried = np.zeros((len(self.quad_edges), *values.shape[1:]), values.dtype)
        if not is_marked.any():
            return carried, np.zeros(0, np.int64)
        if is_marked.mean() > 0.9:
            # These are values on all edges, and no lines.
            nearby = self.corner_edges[self.quads.source_corners[self.quad_edges[:, 0], 0]]
            return values[nearby], np.zeros(0, np.int64)
        marked = np.flatnonzero(is_marked)
        step = float(np.median(self.lengths)) / 6
        lines = _Lines(self.vertices, self.edges[marked], self._facings[0][marked], step)
        facings = self._facings[1]
        gaps, under = lines.nearest(self.ends.mean(axis=1), facings)
        replaces = gaps < MIDDLE_GAP * self.lengths
        for end in range(2):
            # Lines meet at the ends, where the nearest may face another way.
            replaces &= lines.nearest(self.ends[:, end], 0 * facings)[0] < END_GAP * self.lengths
        shares = lines.shares_along(self.ends[replaces])
        is_followed = shares >= FOLLOWED_SHARE
        replaces &= is_followed[under]
        for layer in uvs:
            replaces |= self._parted(layer) & (gaps < self.lengths) & (shares[under] < WHOLE_SHARE)
        carried[replaces] = values[marked[under[replaces]]]
        is_lost = ~is_followed & (lines.shares_along(self.ends[replaces], 1.0) < FOLLOWED_SHARE)
        is_notable = lines.lengths[is_lost].sum() > NOTABLE_LOSS * lines.lengths.sum()
        return carried, np.unique(self.edges[marked[is_lost & is_notable]])

    @cached_property
    def _facings(self) -> tuple[Floats, Floats]:
        """The way that each old edge faces, and each new one: between its two sides."""
        old = normalized(area_vectors(self.polygons, self.vertices))[self.polygons.corner_faces]
        corners = self.quads.vertices[self.quads.faces]
        new = normalized(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])).repeat(4, 0)
        return (
            normalized(sum_by(self.corner_edges, old, len(self.edges))),
            normalized(sum_by(self.side_edges, new, len(self.quad_edges))),
        )

    def _parted(self, uvs: Floats) -> Bools:
        """The new edges whose two quads disagree about these (Q, 4, 2) UVs."""
        middles = (uvs + np.roll(uvs, -1, axis=1)).reshape(-1, 2)
        jumps = norm(middles - middles[self.first_sides][self.side_edges]) > 1e-5
        return np.bincount(self.side_edges, jumps) > 0


class _Lines:
    """Marked edges, with samples along them at most `step` apart."""

    def __init__(self, vertices: Floats, edges: Ints, facings: Floats, step: float) -> None:
        self.starts, self.facings = vertices[edges[:, 0]], facings
        self.spans = vertices[edges[:, 1]] - self.starts
        self.lengths = norm(self.spans)
        self.counts = np.ceil(self.lengths / step).astype(np.int64).clip(1)
        self.owners, ranks = ragged(self.counts)
        shares = (ranks + 0.5) / self.counts[self.owners]
        self.samples = self.starts[self.owners] + shares[:, None] * self.spans[self.owners]
        self.tree = cKDTree(self.samples, balanced_tree=False)
        # A line runs from one junction or loose end to the next.
        passing = np.nonzero(np.bincount(edges.ravel())[edges] == 2)
        labels = connected_labels(passing[0], len(edges) + edges[passing], len(edges) + len(vertices))
        self.line = labels[: len(edges)]

    def nearest(self, points: Floats, facings: Floats) -> tuple[Floats, Ints]:
        """The distance to the nearest edge that faces as each point does, and that edge. Zero faces all."""
        count = min(CANDIDATES, len(self.owners))
        edges = self.owners[self.tree.query(points, count)[1].reshape(len(points), count)]
        gaps = _segment_gaps(points[:, None], self.starts[edges], self.spans[edges])
        both = norm(facings)[:, None] * norm(self.facings[edges])
        gaps[dot(self.facings[edges], facings[:, None]) < SAME_SIDE * both] = np.inf
        best = np.arange(len(points)), gaps.argmin(axis=1)
        return gaps[best], edges[best]

    def shares_along(self, ends: Floats, reach: float = MIDDLE_GAP) -> Floats:
        """For each edge, the share of its whole line that these new edges (n, 2, 3) run along."""
        if len(ends) == 0:
            return np.zeros(len(self.line))
        count = min(3, len(ends))
        near = ends[cKDTree(ends.mean(axis=1)).query(self.samples, count)[1].reshape(-1, count)]
        spans = near[:, :, 1] - near[:, :, 0]
        gaps = _segment_gaps(self.samples[:, None], near[:, :, 0], spans)
        is_covered = (gaps < reach * norm(spans)).any(axis=1)
        lines, weights = self.line[self.owners], (self.lengths / self.counts)[self.owners] + 1e-30
        return np.bincount(lines, weights * is_covered)[self.line] / np.bincount(lines, weights)[self.line]


def _segment_gaps(points: Floats, starts: Floats, spans: Floats) -> Floats:
    shares = (dot(points - starts, spans) / np.maximum(dot(spans, spans), 1e-100)).clip(0, 1)
    return norm(points - starts - shares[..., None] * spans)
