"""Even some vertices of a mesh and lay them on the source, with no change to its edges."""

from dataclasses import replace

import numpy as np

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints
from ..support.progress import Monitor
from .draft import Draft
from .mirroring import Half
from .promises import Breaches
from .settling import settle
from .sliding import Slide
from .source import Source

ROUNDS = 8


def relaxed_points(source: Source, draft: Draft, chosen: Bools, monitor: Monitor) -> tuple[Ints, Floats]:
    """The vertices that move, and their places. Creases, rims, mirror planes, pins and locks hold."""
    mesh, points = draft.mesh, draft.mesh.points.copy()
    moves = chosen & (mesh.valences > 0) & ~mesh.corners_of(draft.locked)
    moves[Breaches.of(source, draft).pinned] = False
    planes = [plane for plane in source.planes if plane.bend is None]
    seams = [(plane, np.flatnonzero(moves & (Half(draft, (plane,)).copies > 1))) for plane in planes]

    def lay(vertices: Ints, wishes: Floats) -> None:
        normals, parts, sizes = (a[vertices] for a in (mesh.vertex_normals, draft.parts, mesh.vertex_sizes))
        points[vertices] = source.surface.target.nearest(wishes, normals, parts, sizes)[0]

    # A triangle or an n-gon has no rectangle to lean to, so its corners go to the mean of their neighbours.
    is_quad = mesh.polygons.sizes == 4
    others = np.flatnonzero(moves & mesh.corners_of(~is_quad) & ~mesh.on_boundary)
    for _ in range(ROUNDS if len(others) else 0):
        lay(others, (points[others] + mesh.per_vertex(points[mesh.head])[others]) / 2)
    if (region := mesh.touching(moves) & is_quad).any():
        half = Half(replace(draft, mesh=PolygonMesh(points.copy(), mesh.polygons)), ())
        slide = Slide(source, half, region, np.flatnonzero(~moves), monitor)
        settle(slide.placement, np.zeros(0, np.int64), np.zeros((0, 0, 3)), 1.0, ROUNDS, evens=True)
        points[slide.vertices] = slide.placement.points
    for plane, seam in seams:
        for is_last in (False, True):
            points[seam] = (points[seam] + plane.reflect(points[seam])) / 2
            if len(seam) and not is_last:
                lay(seam, points[seam])
    moved = np.flatnonzero(moves & (points != mesh.points).any(1))
    return moved, points[moved]
