"""Make a manifold, oriented triangle mesh out of whatever the caller has."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    connected_labels,
    dot,
    norm,
    ordered_keys,
    pair_keys,
    sum_by,
)
from ...support.errors import FieldliftError, Notice
from ...support.progress import SILENT, Monitor
from ..mesh import TriangleMesh, corner_fans, pair_equal_keys
from ..surface import Surface
from .polygons import Polygons
from .triangulation import triangulate

# As a share of the square root of the area: above single-precision rounding, below any real edge.
WELD_DISTANCE = 1e-6
NO_AREA = "The mesh has no area: all its faces are points or lines."


class _Report:
    """Collects a notice for each kind of defect that is present."""

    def __init__(self) -> None:
        self.notices: list[Notice] = []

    def add(self, message: str, count: int, vertices: Ints) -> None:
        if count:
            self.notices.append(
                Notice("repair", f"{message}: {count:,}", np.unique(vertices), is_warning=False)
            )


def repair(vertices: Floats, polygons: Polygons, monitor: Monitor = SILENT) -> Surface:
    """Triangulate, weld, cut and orient a copy of the mesh."""
    report = _Report()
    # Working near 1 keeps products of lengths from overflowing, whatever the caller's units.
    origin = vertices[polygons.corners[0]]
    extent = float(np.abs(vertices[np.flatnonzero(np.bincount(polygons.corners))] - origin).max()) or 1.0
    points = (vertices - origin) / extent
    corners = triangulate(points, polygons, monitor)
    triangles = polygons.corners[corners]
    size = np.sqrt(norm(_area_vectors(points, triangles)).sum())
    if not size > 1e-7:
        raise FieldliftError(NO_AREA)
    monitor.report(0.1)

    twin, counts = _pair(triangles, len(points))
    weld = _weld(points, triangles, counts == 1, WELD_DISTANCE * size, report)
    monitor.report(0.3)
    kept, stand_in = _distinct_triangles(weld[triangles], triangles, report)
    if len(kept) == 0:
        raise FieldliftError(NO_AREA)
    face_stand_in = np.full(len(polygons), -1)
    np.maximum.at(face_stand_in, polygons.corner_faces[corners[:, 0]], stand_in)
    if len(kept) < len(triangles) or (weld != np.arange(len(weld))).any():
        corners, triangles = corners[kept], triangles[kept]
        twin, counts = _pair(weld[triangles], len(points))
    _pair_within_sheets(weld[triangles], twin, counts)
    crowded = triangles.ravel()[counts > 2]
    report.add("Vertices on edges with more than two faces, cut apart", len(np.unique(crowded)), crowded)
    monitor.report(0.5)

    flipped = _orient(points, triangles, weld, twin, report)
    corners, twin = _reorder(corners, twin, np.where(flipped[:, None], [0, 2, 1], [0, 1, 2]), flipped)
    monitor.report(0.7)
    faces = _number_vertices(twin)
    rotation = (faces.argmin(1)[:, None] + np.arange(3)) % 3
    faces = np.take_along_axis(faces, rotation, 1)
    corners, twin = _reorder(corners, twin, rotation, np.zeros(len(faces), bool))
    monitor.report(0.9)

    source = np.empty(faces.max() + 1, np.intp)
    source[faces] = polygons.corners[corners]
    pinched = np.setdiff1d(np.flatnonzero(np.bincount(source) > 1), crowded)
    report.add("Vertices shared by separate sheets, split", len(pinched), pinched)
    points = points[weld[source]]
    areas = norm(_area_vectors(points, faces))
    # Welding can take away the last of the area.
    if not (scale := areas.sum()) > 1e-14:
        raise FieldliftError(NO_AREA)
    center = np.average(points, 0, sum_by(faces.ravel(), np.repeat(areas, 3), len(points)))
    mesh = TriangleMesh((points - center) / np.sqrt(scale), faces, twin)
    placement = origin + center * extent, float(np.sqrt(scale) * extent)
    notices = tuple(report.notices)
    return Surface(vertices, polygons, mesh, *placement, corners, flipped, weld, face_stand_in, notices)


def _area_vectors(points: Floats, triangles: Ints) -> Floats:
    a, b, c = (points.take(corner, 0) for corner in triangles.T)
    return np.cross(b - a, c - a) / 2


def _pair(triangles: Ints, vertex_count: int) -> tuple[Ints, Ints]:
    return pair_equal_keys(pair_keys(triangles.ravel(), triangles[:, [1, 2, 0]].ravel(), vertex_count))


def _weld(points: Floats, triangles: Ints, is_open: Bools, distance: float, report: _Report) -> Ints:
    """Merge the ends of edges without length, and coincident vertices of open edges.

    Closed shells have no open edges, so those that merely touch stay apart.
    """
    tail, head = triangles.ravel(), triangles[:, [1, 2, 0]].ravel()
    short = (norm(points.take(head, 0) - points.take(tail, 0)) < distance) & (tail != head)
    rim = np.unique(np.concatenate([tail[is_open], head[is_open]]))
    first, second = [tail[short]], [head[short]]
    if len(rim):
        # Exact copies are grouped by sorting, as a search tree is slow on them.
        order = rim[np.lexsort(points[rim].T)]
        same = (points[order[1:]] == points[order[:-1]]).all(1)
        distinct = order[np.r_[True, ~same]]
        near = distinct[cKDTree(points[distinct]).query_pairs(distance, output_type="ndarray")]
        first += [order[1:][same], near[:, 0]]
        second += [order[:-1][same], near[:, 1]]
    merged = np.concatenate(first + second)
    if len(merged) == 0:
        return np.arange(len(points))
    labels = connected_labels(np.concatenate(first), np.concatenate(second), len(points))
    lowest = np.unique(labels, return_index=True)[1]
    report.add("Coincident vertices, welded", len(points) - len(lowest), merged)
    return lowest[labels]


def _distinct_triangles(welded: Ints, triangles: Ints, report: _Report) -> tuple[Ints, Ints]:
    """Leave out collapsed and doubled triangles. Returns those kept, and a kept one for each, or -1."""
    a, b, c = welded.T
    low, high = np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)
    middle = a + b + c - low - high
    collapsed = (middle == low) | (middle == high)
    order = np.lexsort((high, ordered_keys(low, middle, high.max() + 1)))
    is_new = np.r_[True, (np.diff(low[order]) | np.diff(middle[order]) | np.diff(high[order])) != 0]
    original = np.empty(len(welded), np.intp)
    original[order] = order[is_new][np.cumsum(is_new) - 1]
    doubled = (original != np.arange(len(welded))) & ~collapsed
    report.add("Collapsed triangles, left out", int(collapsed.sum()), triangles[collapsed])
    report.add("Doubled triangles, left out", int(doubled.sum()), triangles[doubled])
    kept = np.flatnonzero(~(collapsed | doubled))
    stand_in = (np.cumsum(~(collapsed | doubled)) - 1)[original]
    at_vertex = np.full(high.max() + 1, -1)
    at_vertex[welded[kept]] = np.arange(len(kept))[:, None]
    stand_in[collapsed] = at_vertex[welded[collapsed]].max(1)
    return kept, stand_in


def _sheets(twin: Ints) -> Ints:
    joined = np.flatnonzero(twin > np.arange(len(twin)))
    return connected_labels(joined // 3, twin[joined] // 3, len(twin) // 3)


def _pair_within_sheets(triangles: Ints, twin: Ints, counts: Ints) -> None:
    """On a crowded edge, join two faces that belong to one sheet anyway, so that a fin leaves no slit."""
    crowded = np.flatnonzero(counts > 2)
    if len(crowded) == 0:
        return
    ends = triangles.ravel()[crowded], triangles[:, [1, 2, 0]].ravel()[crowded]
    edges = np.unique(pair_keys(*ends, triangles.max() + 1), return_inverse=True)[1]
    partner = pair_equal_keys(ordered_keys(edges, _sheets(twin)[crowded // 3], len(triangles)))[0]
    twin[crowded[partner >= 0]] = crowded[partner[partner >= 0]]


def _orient(points: Floats, triangles: Ints, weld: Ints, twin: Ints, report: _Report) -> Bools:
    """Choose the faces to flip, so that each sheet faces outwards. Cuts one-sided sheets in `twin`."""
    count, sheets = len(triangles), _sheets(twin)
    first_face = np.unique(sheets, return_index=True)[1]
    tail = weld[triangles.ravel()]
    joined = np.flatnonzero(twin > np.arange(len(twin)))
    left, right, clash = joined // 3, twin[joined] // 3, tail[joined] == tail[twin[joined]]
    flipped = np.zeros(count, bool)
    if clash.any():
        # Each face has two sides. Take the one that is nearer to the first face's front.
        links = np.r_[left, left + count], ordered_keys(np.r_[clash, ~clash], np.r_[right, right], count)
        sides = sparse.csr_matrix((np.ones(len(links[0])), links), shape=(2 * count, 2 * count))
        steps = csgraph.dijkstra(sides, directed=False, indices=first_face, min_only=True)
        flipped = steps[count:] < steps[:count]
        seam = joined[clash != (flipped[left] != flipped[right])]
        report.add("Edges cut to open a one-sided (Möbius) surface", len(seam), triangles.ravel()[seam])
        twin[twin[seam]] = -1
        twin[seam] = -1
        most = (sum_by(sheets, flipped - 0.5, len(first_face)) > 0)[sheets]
        report.add("Flipped triangles, turned", int((flipped != most).sum()), triangles[flipped != most])

    vectors = _area_vectors(points, triangles) * np.where(flipped, -1, 1)[:, None]
    areas, anchors = norm(vectors), points[triangles].sum(1) / 3
    sheet_areas = np.maximum(sum_by(sheets, areas, len(first_face)), 1e-100)
    centers = sum_by(sheets, anchors * areas[:, None], len(first_face)) / sheet_areas[:, None]
    volumes = sum_by(sheets, dot(anchors - centers[sheets], vectors), len(first_face)) / sheet_areas**1.5
    # A flat sheet has no outside, and keeps the side that most of its faces show.
    minority = sum_by(sheets, flipped - 0.5, len(first_face)) > 0
    return flipped != np.where(np.abs(volumes) > 1e-4, volumes < 0, minority)[sheets]


def _reorder(corners: Ints, twin: Ints, order: Ints, mirrored: Bools) -> tuple[Ints, Ints]:
    """Take each face's corners in `order`, which reverses the `mirrored` faces, and renumber the twins."""
    sides = np.where(mirrored[:, None], order[:, [1, 2, 0]], order)
    old = (sides + 3 * np.arange(len(corners))[:, None]).ravel()
    new = np.full(len(old) + 1, -1)
    new[old] = np.arange(len(old))
    return np.take_along_axis(corners, order, 1), new[twin[old]]


def _number_vertices(twin: Ints) -> Ints:
    """One vertex for each fan of corners, numbered by its faces alone.

    So a triangle soup, or a copy with flipped faces, gives the same arrays and the same field.
    """
    fans, faces = corner_fans(twin), np.arange(len(twin)) // 3
    first_face = np.empty(fans.max() + 1, np.intp)
    first_face[fans[::-1]] = faces[::-1]
    order = np.lexsort((np.bincount(fans, faces), first_face))
    numbers = np.empty_like(order)
    numbers[order] = np.arange(len(order))
    return numbers[fans].reshape(-1, 3)
