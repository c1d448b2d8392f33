"""Data for faces that had no old quads under them: the source's, made to meet what lies round them."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ....core.support.arrays import Bools, Floats, Ints, connected_labels, norm
from ....core.surface.repair.polygons import Polygons
from ..mesh.faces import side_lengths, twin_sides, vertices_of

# Where the source's values differ from those at the border, the difference fades over so many edges.
FADE = 5
# UVs lie across a seam if they differ by this many times what the map changes over the same distance.
SEAM = 3.0


class Gap:
    """The `is_bare` faces of a mesh. Each method takes a whole layer, and gives it back with these filled.

    Where `has_base` is set, the layer already holds the source's values there. Elsewhere it goes on smoothly
    from the border, as it does in a hole where the source's are clearly of something else.
    """

    def __init__(self, points: Floats, polygons: Polygons, is_bare: Bools) -> None:
        self.points, self.polygons, self.is_bare = points, polygons, is_bare
        faces, twins = polygons.corner_faces, twin_sides(polygons, len(points))
        self.corners = np.flatnonzero(is_bare[faces])
        sides = self.corners[twins[self.corners] >= 0]
        is_border = ~is_bare[faces[twins[sides]]]
        self.border, self.inner, self.twins = sides[is_border], sides[~is_border], twins
        links = _graph(faces[self.inner], faces[twins[self.inner]], len(polygons))
        self.pieces = csgraph.connected_components(links, directed=False)[1]
        self.lengths = np.bincount(self.pieces[faces[self.border]], minlength=len(polygons))
        # Unlike a limb or a body, a hole has few faces for the length of its border.
        self.is_hole = is_bare & (4 * np.bincount(self.pieces)[self.pieces] <= self.lengths[self.pieces] ** 2)
        # For each face, the side of the border that is fewest faces away, or -1.
        self.nearest = np.full(len(polygons), -1, np.int64)
        if len(self.border):
            self.nearest[faces[self.border]] = self.border
            roots = csgraph.dijkstra(
                links, False, faces[self.border], return_predecessors=True, min_only=True
            )[2]
            self.nearest = np.where(roots >= 0, self.nearest[roots.clip(0)], -1)
        self.is_reached = self.nearest >= 0
        self.is_known = vertices_of(polygons, ~is_bare, len(points))

    def face_labels(self, labels: Ints, has_base: Bools) -> Ints:
        faces = self.polygons.corner_faces
        differ = labels[faces[self.border]] != labels[faces[self.twins[self.border]]]
        is_open = self.is_reached & (
            ~has_base | self._is_foreign(differ.any(axis=tuple(range(1, differ.ndim))))
        )
        labels = labels.copy()
        labels[is_open] = labels[faces[self.twins[self.nearest[is_open]]]]
        return labels

    def vertex_labels(self, labels: Ints) -> Ints:
        """For a layer that the source does not have."""
        vertices, nearest = self.polygons.corners[self.corners], self.nearest[self._faces]
        is_open = ~self.is_known[vertices] & (nearest >= 0)
        labels = labels.copy()
        labels[vertices[is_open]] = labels[self.polygons.corners[nearest[is_open]]]
        return labels

    def vertex_values(self, values: Floats, base: Floats, has_base: Bools) -> Floats:
        """Both are (V, n), and `has_base` is for each column. `base` has the source's at the border too."""
        corners, filled = self.polygons.corners, values.astype(float)
        tails, heads = corners[self.corners], corners[self.polygons.following[self.corners]]
        inside = tails[~self.is_known[tails]]
        for fades in np.unique(has_base):
            columns = np.flatnonzero(has_base == fades)
            own = base[:, columns] * fades
            rest = _spread(tails, heads, self.is_known, values[:, columns] - own, np.full(len(own), fades))
            filled[inside[:, None], columns] = (own + rest)[inside]
        return filled

    def corner_values(self, values: Floats, has_base: bool, is_uv: bool) -> Floats:
        polygons, shape = self.polygons, values.shape
        values = np.nan_to_num(values.reshape(len(values), -1).astype(float))
        own, other = self._meeting(self.border)
        steps = np.tile(norm(np.subtract(*np.split(values[other], 2))), 2)
        is_apart = (norm(values[own] - values[other]) > steps) & is_uv
        is_based = has_base & ~self._is_foreign(is_apart[: len(self.border)])
        base = values * is_based[polygons.corner_faces, None]

        # The corners round a vertex have one value, unless a seam parts them.
        first, second = self._meeting(self.inner)
        is_joined = np.isclose(base[first], base[second], rtol=0, atol=1e-6).all(axis=1)
        if is_uv and len(self.border):
            is_joined &= is_based[polygons.corner_faces[first]] | self._continues(
                values, first, second, steps
            )
        fans = connected_labels(first[is_joined], second[is_joined], len(values))
        # Where the source's own UVs are far off, the border is a seam.
        is_met = ~(is_apart & is_based[polygons.corner_faces[own]])
        own, other = own[is_met], other[is_met]
        is_known, fades, rest = np.zeros(len(values), bool), np.zeros(len(values), bool), 0 * values
        is_known[fans[own]], rest[fans[own]] = True, values[other] - base[own]
        fades[fans] = is_based[polygons.corner_faces]
        rest = _spread(fans[self.corners], fans[polygons.following[self.corners]], is_known, rest, fades)
        values[self.corners] = (base + rest[fans])[self.corners]
        values[own] = values[other]
        return values.reshape(shape)

    @property
    def _faces(self) -> Ints:
        return self.polygons.corner_faces[self.corners]

    def _meeting(self, sides: Ints) -> tuple[Ints, Ints]:
        """The corners at the tails and then the heads of these sides, and those across the edge from them."""
        corners, following, twins = self.polygons.corners, self.polygons.following, self.twins[sides]
        ends = np.stack([twins, following[twins]])
        across = np.where(corners[twins] == corners[sides], ends, ends[::-1])
        return np.r_[sides, following[sides]], across.ravel()

    def _is_foreign(self, differs: Bools) -> Bools:
        """The faces of each hole along most of whose border the source differs."""
        pieces = self.pieces[self.polygons.corner_faces[self.border[differs]]]
        return (
            self.is_hole & (2 * np.bincount(pieces, minlength=len(self.lengths)) > self.lengths)[self.pieces]
        )

    def _continues(self, uvs: Floats, first: Ints, second: Ints, steps: Floats) -> Bools:
        """Whether the faces of each pair of corners are nearest to one stretch of the map at the border."""
        polygons = self.polygons
        scale = steps.sum() / max(2 * side_lengths(polygons, self.points)[self.border].sum(), 1e-30)
        rows = np.c_[uvs, self.points[polygons.corners]]
        middles = (rows + rows[polygons.following]) / 2
        one, other = (middles[self.twins[self.nearest[polygons.corner_faces[c]]]] for c in (first, second))
        return norm((one - other)[:, :2]) <= SEAM * scale * norm((one - other)[:, 2:])


def _graph(tails: Ints, heads: Ints, count: int) -> sparse.csr_matrix:
    links = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (count, count))
    return (links + links.T).sign()


def _spread(tails: Ints, heads: Ints, is_known: Bools, values: Floats, fades: Bools) -> Floats:
    """The known values, and between them the mean of each node's neighbours. Zero where none reaches."""
    links, values = _graph(tails, heads, len(values)), np.nan_to_num(values) * is_known[:, None]
    if not values.any():
        return values
    depths = csgraph.dijkstra(links, False, np.flatnonzero(is_known), min_only=True)
    free = np.flatnonzero(~is_known & (depths < np.where(fades, FADE, np.inf)))
    if len(free):
        laplacian = (sparse.diags(np.ravel(links.sum(axis=1))) - links).tocsr()[free][:, free]
        values[free] = splu(laplacian.tocsc()).solve(links[free] @ values)
    return values
