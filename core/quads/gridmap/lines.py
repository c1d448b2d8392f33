"""The lines of a map's grid on the surface, which show the quads before there are any."""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Complexes, Floats, ragged
from ...surface.mesh import TriangleMesh

# Takes segments (n, 2, 3).
GridCallback = Callable[[Floats], None]
# A face that the map stretches over more lines than this is a fault of the map, and shows nothing.
MOST_LINES = 200


def grid_lines(mesh: TriangleMesh, uv: Complexes) -> Floats:
    """The segments (n, 2, 3) in each face along which u or v is whole. `uv` is per corner."""
    values = np.r_[uv.real, uv.imag].reshape(-1, 3)
    order = np.argsort(values, 1)
    values = np.take_along_axis(values, order, 1)
    points = mesh.vertices[np.take_along_axis(np.tile(mesh.faces, (2, 1)), order, 1)]
    counts = np.nan_to_num(np.floor(values[:, 2]) - np.floor(values[:, 0]))
    faces, rank = ragged(np.where(counts > MOST_LINES, 0, counts).astype(np.int64))
    levels = np.floor(values[faces, 0]) + 1 + rank

    def crossing(low: np.ndarray | int, high: np.ndarray | int) -> Floats:
        shares = (levels - values[faces, low]) / (values[faces, high] - values[faces, low])
        return points[faces, low] + shares[:, None] * (points[faces, high] - points[faces, low])

    upper = (levels > values[faces, 1]).astype(np.int64)
    return np.stack([crossing(0, 2), crossing(upper, upper + 1)], 1)
