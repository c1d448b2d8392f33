"""Make a manifold, oriented triangle mesh out of whatever the caller has."""

import numpy as np

from ...support.arrays import (
    Bools,
    Floats,
    Ints,
    connected_labels,
    norm,
    sum_by,
)
from ...support.errors import FieldliftError, Notice
from ...support.progress import SILENT, Monitor
from ..mesh import TriangleMesh, corner_fans
from ..surface import Surface
from .cracks import close_cracks, find_cracks
from .joining import area_vectors, join_crowded_edges, orient_sheets, pair_edges
from .polygons import Polygons
from .report import Report
from .triangulation import triangulate
from .welding import distinct_triangles, weld_coincident

# As a share of the square root of the area: above single-precision rounding, below any real edge.
WELD_DISTANCE = 1e-6
# The widest crack that Clean Up joins, in the same unit: a tenth of a quad at 3,000.
CRACK_WIDTH = 2e-3
# Cracks are worth a notice from this many vertices beside them.
MANY_CRACKS = 12
NO_AREA = "The mesh has no area: all its faces are points or lines."


def repair(vertices: Floats, polygons: Polygons, monitor: Monitor = SILENT, cleanup: bool = False) -> Surface:
    """Triangulate, weld, cut and orient a copy of the mesh. With `cleanup`, join its cracks too."""
    report = Report()
    # Working near 1 keeps products of lengths from overflowing, whatever the caller's units.
    origin = vertices[polygons.corners[0]]
    extent = float(np.abs(vertices[np.flatnonzero(np.bincount(polygons.corners))] - origin).max()) or 1.0
    points = (vertices - origin) / extent
    corners = triangulate(points, polygons, monitor)
    triangles = polygons.corners[corners]
    size = np.sqrt(norm(area_vectors(points, triangles)).sum())
    if not size > 1e-7:
        raise FieldliftError(NO_AREA)
    monitor.report(0.1)

    twin, counts = pair_edges(triangles, len(points))
    weld = weld_coincident(points, triangles, counts == 1, WELD_DISTANCE * size, report)
    if (weld != np.arange(len(weld))).any():
        twin, counts = pair_edges(weld[triangles], len(points))
    pieces = None
    if cleanup:
        weld, triangles, rows, pieces, joined = close_cracks(
            points, triangles, weld, CRACK_WIDTH * size, monitor
        )
        corners = corners[rows]
        twin, counts = pair_edges(weld[triangles], len(points))
        report.add("Vertices that Clean Up joined across cracks", len(joined), joined)
    cracks = find_cracks(
        points, weld[triangles], _is_open(weld[triangles], counts), CRACK_WIDTH * size, cleanup
    )
    _report_cracks(np.union1d(cracks.vertices, cracks.partners[cracks.partners >= 0]), cleanup, report)
    monitor.report(0.3)
    kept, stand_in = distinct_triangles(weld[triangles], triangles, report)
    if len(kept) == 0:
        raise FieldliftError(NO_AREA)
    closed = _closed(weld[triangles], counts, kept)
    face_stand_in = np.full(len(polygons), -1)
    np.maximum.at(face_stand_in, polygons.corner_faces[corners[:, 0]], stand_in)
    if len(kept) < len(triangles):
        corners, triangles = corners[kept], triangles[kept]
        twin, counts = pair_edges(weld[triangles], len(points))
    join_crowded_edges(points, weld[triangles], twin, counts)
    crowded = triangles.ravel()[counts > 2]
    report.add("Vertices on edges with more than two faces, cut apart", len(np.unique(crowded)), crowded)
    monitor.report(0.5)

    flipped = orient_sheets(points, triangles, weld, twin, report)
    order = np.where(flipped[:, None], [0, 2, 1], [0, 1, 2])
    corners, twin = _reorder(corners, twin, order, flipped)
    monitor.report(0.7)
    faces = _number_vertices(twin)
    rotation = (faces.argmin(1)[:, None] + np.arange(3)) % 3
    faces = np.take_along_axis(faces, rotation, 1)
    corners, twin = _reorder(corners, twin, rotation, np.zeros(len(faces), bool))
    if pieces is not None:
        pieces = pieces.reordered(kept, np.take_along_axis(order, rotation, 1))
    monitor.report(0.9)

    source = np.empty(faces.max() + 1, np.intp)
    source[faces] = polygons.corners[corners] if pieces is None else pieces.vertices
    pinched = np.setdiff1d(np.flatnonzero(np.bincount(source) > 1), crowded)
    report.add("Vertices shared by separate sheets, split", len(pinched), pinched)
    points = points[weld[source]]
    areas = norm(area_vectors(points, faces))
    # Welding can take away the last of the area.
    if not (scale := areas.sum()) > 1e-14:
        raise FieldliftError(NO_AREA)
    center = np.average(points, 0, sum_by(faces.ravel(), np.repeat(areas, 3), len(points)))
    mesh = TriangleMesh((points - center) / np.sqrt(scale), faces, twin)
    return Surface(
        vertices=vertices,
        polygons=polygons,
        mesh=mesh,
        center=origin + center * extent,
        scale=float(np.sqrt(scale) * extent),
        source_corner=corners,
        flipped=flipped,
        closed=closed,
        weld=weld,
        stand_in=face_stand_in,
        notices=tuple(report.notices),
        pieces=pieces,
    )


def _is_open(welded: Ints, counts: Ints) -> Bools:
    """The half-edges that have no other face, but for those of collapsed triangles."""
    return (counts == 1) & np.repeat((welded != welded[:, [1, 2, 0]]).all(1), 3)


def _report_cracks(banks: Ints, cleanup: bool, report: Report) -> None:
    if cleanup and len(banks):
        message = "Clean Up could not close some cracks, and the quads will have them too. Join them by hand."
        report.notices.append(Notice("repair", message, banks))
    elif len(banks) >= MANY_CRACKS:
        message = "The mesh has hairline cracks, and so will the quads. Turn on Clean Up to join them."
        report.notices.append(Notice("cleanup", message, banks))


def _closed(welded: Ints, counts: Ints, kept: Ints) -> Bools:
    """Whether each kept triangle's piece has no open edge. A card with a face on each side counts as open."""
    is_open = _is_open(welded, counts).reshape(-1, 3).any(1)
    if len(kept) == len(welded) and not is_open.any():
        return np.ones(len(kept), bool)
    pieces = connected_labels(welded[:, :2].ravel(), welded[:, 1:].ravel(), welded.max() + 1)[welded[:, 0]]
    is_card = np.bincount(pieces) >= 2 * np.bincount(pieces[kept], minlength=pieces.max() + 1)
    return ((np.bincount(pieces, is_open) == 0) & ~is_card)[pieces[kept]]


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
