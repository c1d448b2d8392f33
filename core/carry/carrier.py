"""Values on the source's vertices, faces and corners, as values on those of the quads."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.arrays import Bools, Floats, Ints, connected_labels, norm, ordered_keys, ragged, sum_by
from ..surface.repair.polygons import Faces
from .source import SourceMesh, blend, checked_rows
from .walks import Walks, values_at_goals

# Two values for one vertex lie on one side of a seam if they differ by less than this share of what the
# values change from a quad's middle to its corners.
SAME_SIDE = 0.75
# The least weight of a walk's start, which keeps it off its triangle's sides.
INSIDE = 1e-7
QUADS_AT_ONCE = 25_000


class Sourced(Protocol):
    """What is needed of a `QuadMesh`."""

    @property
    def faces(self) -> Ints: ...
    @property
    def source_faces(self) -> Ints: ...
    @property
    def source_corners(self) -> Ints: ...
    @property
    def source_weights(self) -> Floats: ...


class Carrier:
    """Carries data from the mesh (`vertices`, `faces`) to the `quads` that were made from it.

    Values are read at the place that each vertex came from, never at the nearest point in space. Each may
    be a number or an array. One carrier serves any number of layers, and shares the work between them.
    """

    def __init__(self, vertices: ArrayLike, faces: Faces, quads: Sourced) -> None:
        self.source, self.quads = SourceMesh(vertices, faces), quads

    def vertex_values(self, values: ArrayLike) -> Floats:
        """(V, ...) from a value for each source vertex, interpolated: colours, weights or offsets."""
        rows = checked_rows(values, len(self.source.vertices), "vertices")
        return blend(self.quads.source_weights, rows[self._source_vertices])

    def vertex_labels(self, labels: ArrayLike) -> NDArray[Any]:
        """(V, ...) from a value for each source vertex that must not be mixed: that of the closest."""
        rows = checked_rows(labels, len(self.source.vertices), "vertices")
        closest = self.quads.source_weights.argmax(axis=1)
        return rows[self._source_vertices[np.arange(len(closest)), closest]]

    def face_values(self, values: ArrayLike) -> NDArray[Any]:
        """(Q, ...) from a value for each source face: that of the face under the quad."""
        return checked_rows(values, len(self.source.polygons), "faces")[self.quads.source_faces]

    def corner_values(self, values: ArrayLike, extrapolate: bool = True) -> Floats:
        """(Q, 4, ...) from a value for each corner of the source's polygons, in their flat order.

        A quad takes all four from the island under its middle, and from that side of any slit in it.
        Past the island's border the values run on, as UVs should. Without `extrapolate` they stay as they
        are at the border, as colours should. Quads on one side of a seam agree where they meet.
        """
        source, quads = self.source, self.quads
        rows = source.corner_rows(values)
        twins = source.smooth_twins(rows)
        islands = source.pieces(twins)
        quad_islands = islands[quads.source_faces]
        vertex_islands = islands[source.polygons.corner_faces[quads.source_corners[:, 0]]]
        is_at_home = vertex_islands[quads.faces] == quad_islands[:, None]
        exact = blend(quads.source_weights, rows[quads.source_corners])[quads.faces]

        seen = self._walked(twins, rows, extrapolate)
        triangles, weights = self._middles
        middles = blend(weights, rows[source.corners[triangles]])[:, None]
        seen = np.where(np.isnan(seen), np.where(is_at_home[..., None], exact, middles), seen)

        tolerances = SAME_SIDE * norm(seen - seen.mean(axis=1, keepdims=True)).max(axis=1)
        is_exact = is_at_home & (norm(exact - seen) <= tolerances[:, None])
        seen[is_exact] = exact[is_exact]
        keys = ordered_keys(quad_islands[:, None], quads.faces, len(vertex_islands))
        carried = _joined(seen.reshape(keys.size, -1), is_exact.ravel(), keys.ravel(), tolerances.repeat(4))
        return carried.reshape(*quads.faces.shape, *np.shape(values)[1:])

    def halfway_values(self, values: ArrayLike) -> Floats:
        """(Q, 4, n): values on the source's corners, halfway from each quad's middle to its own."""
        source, rows = self.source, self.source.corner_rows(values)
        seen = self._walked(source.twins, rows, extrapolate=False, reach=0.5)
        triangles, weights = self._middles
        return np.where(np.isnan(seen), blend(weights, rows[source.corners[triangles]])[:, None], seen)

    def _walked(self, twins: Ints, rows: Floats, extrapolate: bool, reach: float = 1.0) -> Floats:
        count = len(self.quads.faces)
        batches = np.array_split(np.arange(count), count // QUADS_AT_ONCE + 1)
        walks = (self._walks(batch, reach) for batch in batches)
        seen = [values_at_goals(self.source, twins, rows, one, extrapolate) for one in walks]
        return np.concatenate(seen).reshape(count, 4, -1)

    @cached_property
    def _source_vertices(self) -> Ints:
        return self.source.polygons.corners[self.quads.source_corners]

    @cached_property
    def _places(self) -> Floats:
        """(Q, 4, 3): where on the source each quad's corners came from."""
        return self.vertex_values(self.source.points)[self.quads.faces]

    @cached_property
    def _middles(self) -> tuple[Ints, Floats]:
        """The triangle under each quad's middle, and the weights there."""
        triangles, weights = self.source.locate(self._places.mean(axis=1), self.quads.source_faces)
        return triangles, INSIDE + (1 - 3 * INSIDE) * weights

    def _walks(self, batch: Ints, reach: float) -> Walks:
        """From the middle of each of these quads, this share of the way to its four corners."""
        places, triangles, weights = self._places[batch], self._middles[0][batch], self._middles[1][batch]
        starts = blend(weights, self.source.points[self.source.triangles[triangles]])
        normals = np.cross(places[:, 2] - places[:, 0], places[:, 3] - places[:, 1])
        goals = places + (1 - reach) * (starts[:, None] - places)
        return Walks(triangles.repeat(4), starts.repeat(4, 0), goals.reshape(-1, 3), normals.repeat(4, 0))


def _joined(values: Floats, is_exact: Bools, keys: Ints, tolerances: Floats) -> Floats:
    """Give one value to the inexact corners that share a key and nearly agree, so that no crack opens."""
    loose = np.flatnonzero(~is_exact)
    if len(loose) == 0:
        return values
    loose = loose[np.argsort(keys[loose])]
    starts, ends = (np.searchsorted(keys[loose], keys[loose], side) for side in ("left", "right"))
    first, ranks = ragged(ends - starts)
    one, other = loose[first], loose[starts[first] + ranks]
    agree = norm(values[one] - values[other]) <= np.maximum(tolerances[one], tolerances[other])
    groups = connected_labels(first[agree], (starts[first] + ranks)[agree], len(loose))
    counts = np.bincount(groups)
    values[loose] = (sum_by(groups, values[loose], len(counts)) / counts[:, None])[groups]
    return values
