"""Split polygons into triangles, concave ones included."""

import numpy as np

from ...support.arrays import Floats, Ints, cross, dot, frames_across, norm, normalized
from ...support.progress import Monitor
from .polygons import Polygons


def triangulate(vertices: Floats, polygons: Polygons, monitor: Monitor) -> Ints:
    """Triangles as positions in `polygons.corners` (T, 3), face by face in the caller's order."""
    sizes = polygons.sizes
    if sizes.max() == 3:
        return np.arange(len(polygons.corners)).reshape(-1, 3)
    triangles = np.empty((polygons.triangle_count, 3), np.intp)
    first_triangle = np.cumsum(sizes - 2) - (sizes - 2)
    uses = np.bincount(polygons.corners)
    for size in np.unique(sizes):
        members = np.flatnonzero(sizes == size)
        numbers = polygons.corners[polygons.starts[members, None] + np.arange(size)]
        if size == 3:
            local = np.arange(3)[None, None]
        elif size == 4:
            local = _split_quads(vertices[numbers], numbers, uses[numbers])
        else:
            local = _clip_ears(vertices[numbers], numbers, monitor)
        rows = first_triangle[members, None] + np.arange(size - 2)
        triangles[rows] = polygons.starts[members, None, None] + local
    return triangles


def _split_quads(points: Floats, numbers: Ints, uses: Ints) -> Ints:
    """Take the shorter diagonal, unless it folds the quad."""
    a, b, c, d = points.transpose(1, 0, 2)
    even, odd = c - a, d - b
    even_folds = dot(cross(b - a, even), cross(even, d - a)) <= 0
    odd_folds = dot(cross(c - b, odd), cross(odd, a - b)) <= 0
    # Equal diagonals go by vertex number, so that rounding cannot decide.
    use_odd = norm(odd) < norm(even) * np.where(numbers.argmin(1) % 2, 1.001, 0.999)
    # Two quads round a vertex of their own would otherwise share a diagonal.
    even_pinched, odd_pinched = (uses[:, ::2] == 2).any(1), (uses[:, 1::2] == 2).any(1)
    use_odd = np.where(even_pinched != odd_pinched, odd_pinched, use_odd)
    use_odd = np.where(even_folds != odd_folds, even_folds, use_odd)
    options = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])
    return options[use_odd.astype(np.int64)]


def _clip_ears(points: Floats, numbers: Ints, monitor: Monitor) -> Ints:
    """Clip the ear with the shortest diagonal, in all polygons of one size at once."""
    count, size = numbers.shape
    flat = _flatten(points)
    before = np.tile(np.roll(np.arange(size), 1), (count, 1))
    after = np.tile(np.roll(np.arange(size), -1), (count, 1))
    tie_break = 1 + 1e-3 * numbers.argsort(1).argsort(1) / size
    reflex, blocked = 1e3, 1e6

    def ear_costs(rows: Ints, tips: Ints) -> Floats:
        a, b, c = flat[rows, before[rows, tips]], flat[rows, tips], flat[rows, after[rows, tips]]
        convex = np.angle((c - b) * np.conj(b - a)) > 1e-4
        return np.abs(c - a) * tie_break[rows, tips] + np.where(convex, 0, reflex)

    costs = ear_costs(np.arange(count)[:, None], np.arange(size)[None])
    triangles, done = np.empty((count, size - 2, 3), np.intp), np.zeros(count, np.int64)
    while len(rows := np.flatnonzero(done < size - 2)):
        monitor.check()
        tips = costs[rows].argmin(1)
        ear = np.stack([before[rows, tips], tips, after[rows, tips]], 1)
        inside = np.isfinite(costs[rows])
        for side in range(3):
            start, end = flat[rows, ear[:, side], None], flat[rows, ear[:, (side + 1) % 3], None]
            offsets = flat[rows] - start
            inside &= ((offsets * np.conj(end - start)).imag >= -1e-9) & (np.abs(offsets) > 1e-9)
        # A polygon that crosses itself may have no true ear, so a blocked one is taken in the end.
        refused = inside.any(1) & (costs[rows, tips] < blocked)
        costs[rows[refused], tips[refused]] += blocked
        rows, ear = rows[~refused], ear[~refused]
        triangles[rows, done[rows]] = ear
        done[rows] += 1
        after[rows, ear[:, 0]], before[rows, ear[:, 2]] = ear[:, 2], ear[:, 0]
        costs[rows, ear[:, 1]] = np.inf
        for neighbour in (ear[:, 0], ear[:, 2]):
            costs[rows, neighbour] = ear_costs(rows, neighbour)
    return triangles


def _flatten(points: Floats) -> Floats:
    """Each polygon in its own plane, counter-clockwise and of unit radius, as complex numbers."""
    offsets = points - points.mean(1, keepdims=True)
    normals = normalized(cross(offsets, np.roll(offsets, -1, 1)).sum(1))
    flat = dot(offsets, frames_across(normals)[:, None])
    return flat / np.maximum(np.abs(flat).max(1, keepdims=True), 1e-300)
