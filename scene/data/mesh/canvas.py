"""A surface to paint on, in tiles, so that a dab costs about the same on a mesh of any size."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ....core.support.arrays import Bools, Floats, Ints, across_rows, connected_labels, norm, ordered_keys
from ....core.support.cache import Memo
from ....core.surface.detail.nearest import closest_weights
from .anchors import fan_triangles
from .shape import Shape

# About so many triangles make a tile.
TILE = 4000
# The triangle under a point is looked for round so many of the nearest vertices.
CANDIDATES = 12

CANVASES = Memo(2)


def canvas_of(shape: Shape) -> Canvas:
    return CANVASES.get(shape.signature, lambda: Canvas(shape))


class Canvas:
    """`points` are the vertices with the shape that is on screen, and each of `tiles` holds triangles."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.points = np.nan_to_num(shape.vertices).astype(np.float32)
        self._columns = np.ascontiguousarray(self.points.T)
        triangles = fan_triangles(shape.polygons)
        # A surface passes through about 3 n² of the n³ cells round it.
        count = int((len(triangles) / TILE / 3) ** 0.5) + 1
        cells = np.zeros(len(self.points), np.int64)
        for column in self._columns if len(triangles) else ():
            shares = (column - column.min()) / max(float(np.ptp(column)), 1e-30)
            cells = ordered_keys(cells, np.minimum(shares * count, count - 1).astype(np.int64), count)
        # numpy sorts integers of 16 bits in linear time.
        keys = cells[triangles[:, 0]].astype(np.uint16)
        order = np.argsort(keys, kind="stable")
        ordered = np.split(triangles[order], np.flatnonzero(np.diff(keys[order])) + 1)
        self.tiles: list[Ints] = [tile for tile in ordered if len(tile)]
        corners = (np.take(self._columns, tile.ravel(), axis=1) for tile in self.tiles)
        self._boxes = np.reshape([(one.min(axis=1), one.max(axis=1)) for one in corners], (-1, 2, 3))

    def tiles_at(self, vertices: Ints) -> Ints:
        """The tiles that may have one of these vertices."""
        if len(vertices) == 0:
            return np.zeros(0, np.int64)
        points = np.take(self._columns, vertices, axis=1)
        meets = (self._boxes[:, 0] <= points.max(axis=1)) & (self._boxes[:, 1] >= points.min(axis=1))
        return np.flatnonzero(meets.all(axis=1))

    def reach(self, centres: Floats, radii: Floats, margin: float) -> tuple[Ints, Floats]:
        """The vertices within `margin` radii of some dabs, and how many radii each is from the nearest.

        Paint spreads along the surface from the vertex nearest to each centre, so it never jumps a gap.
        That vertex is always reached.
        """
        extent = margin * radii[:, None]
        near = self._inside((centres - extent).min(axis=0), (centres + extent).max(axis=0))
        seeds = np.array([self._nearest(near, *dab) for dab in zip(centres, radii, strict=True)], np.int64)
        near = np.union1d(near, seeds)
        gaps, dabs = cKDTree(centres).query(self.points[near])
        distances = gaps / radii[dabs]
        distances[np.searchsorted(near, seeds)] = 0
        near, distances = near[distances < margin], distances[distances < margin]
        pieces = self._pieces(near)
        is_reached = np.isin(pieces, pieces[np.searchsorted(near, seeds)])
        return near[is_reached], distances[is_reached]

    def nearest_vertex(self, centre: Floats, radius: float) -> int:
        """It is quickest where there is one within the radius."""
        return self._nearest(self._inside(centre - radius, centre + radius), centre, radius)

    def _inside(self, low: Floats, high: Floats) -> Ints:
        x, y, z = self._columns
        found = np.flatnonzero((x >= np.float32(low[0])) & (x <= np.float32(high[0])))
        y, z = y[found], z[found]
        return found[(y >= low[1]) & (y <= high[1]) & (z >= low[2]) & (z <= high[2])]

    def _nearest(self, near: Ints, centre: Floats, radius: float) -> int:
        """The nearest corner of the nearest triangle. The nearest vertex may be another part's."""
        near = near[np.abs(self._columns[0, near] - np.float32(centre[0])) <= radius]
        gaps = norm(self.points[near] - np.float32(centre))
        if len(self.points) < TILE or gaps.min(initial=np.inf) > radius:
            near, gaps = np.arange(len(self.points)), norm(self.points - np.float32(centre))
        candidates = near[np.argpartition(gaps, min(CANDIDATES, len(gaps) - 1))[:CANDIDATES]]
        triangles, inside = self._triangles_at(candidates)
        triangles = triangles[across_rows(np.logical_or, inside)]
        if len(triangles) == 0:
            return int(near[gaps.argmin()])
        corners = self.points[triangles].astype(float)
        weights = closest_weights(np.tile(centre, (len(corners), 1)), corners)
        nearest = norm(np.einsum("tk,tkx->tx", weights, corners) - centre).argmin()
        return int(triangles[nearest, norm(corners[nearest] - centre).argmin()])

    def _triangles_at(self, members: Ints) -> tuple[Ints, Bools]:
        """The triangles of the tiles round these vertices, and which of their corners are among them."""
        is_member = np.zeros(len(self.points), bool)
        is_member[members] = True
        tiles = [self.tiles[number] for number in self.tiles_at(members)]
        triangles = np.concatenate([np.zeros((0, 3), np.int64), *tiles])
        return triangles, is_member[triangles]

    def _pieces(self, members: Ints) -> Ints:
        """A label for each of these vertices, the same where they hang together."""
        triangles, inside = self._triangles_at(members)
        rows, sides = np.nonzero(inside & np.roll(inside, -1, axis=1))
        links = np.searchsorted(members, np.c_[triangles[rows, sides], triangles[rows, (sides + 1) % 3]])
        # Vertices that a seam has split lie on one another.
        order = np.lexsort(self._columns[:, members])
        is_twin = (np.diff(self.points[members[order]], axis=0) == 0).all(axis=1)
        links = np.r_[links, np.c_[order[:-1], order[1:]][is_twin]]
        return connected_labels(links[:, 0], links[:, 1], len(members))
