"""How far points of the input lie from the finished quads."""

import numpy as np

from ...support.arrays import Floats, norm
from ...surface.detail.nearest import Target
from .polygon_mesh import PolygonMesh

# The points of the input that are worth measuring.
MAX_SAMPLES = 20_000


def distances_to(mesh: PolygonMesh, points: Floats, least: float = 0.0) -> Floats:
    """A distance below `least` may be overstated, up to that, which is far quicker."""
    triangles, step = mesh.triangles(), 2 * least or float(np.median(mesh.face_sizes))
    target = Target(triangles, triangles[:, 0], np.zeros(len(triangles), np.int64), step)
    distances = np.full(len(points), np.inf)
    if least:
        distances = target.tree.query(np.c_[points, np.zeros(len(points))])[0]
    far, none = points[distances > least], np.zeros((distances > least).sum())
    distances[distances > least] = norm(target.nearest(far, far, none, none)[0] - far)
    return distances
