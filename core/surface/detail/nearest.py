"""The nearest point of a set of triangles, on the right part and the right side of a thin wall."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, column_dot, cross, dot, norm, ragged
from ...support.workers import thread_count

MAX_TRIANGLES = 300_000
CANDIDATES = 6
# Points that are projected in one piece, so that it stays in the cache.
PIECE = 1024
# Points from which a search is worth a second thread.
THREADS_FROM = 1000
# The search may return samples that are this share further off than the nearest, which is far quicker.
SLACK = 0.5
# The most triangles that a walk crosses, and the cosine from which a triangle faces the wanted way.
WALK, AGREES = 5, 0.3


class Target:
    """Triangles (n, 3, 3), each with the way it faces and its part. A segment repeats its last corner."""

    def __init__(self, triangles: Floats, facing: Floats, parts: Ints, step: float) -> None:
        self.triangles, self.facing = np.ascontiguousarray(triangles), np.ascontiguousarray(facing)
        pieces = np.array_split(self.triangles, 1 + len(triangles) // (8 * PIECE))
        areas, longest, apexes = map(np.concatenate, zip(*map(_shapes, pieces), strict=True))
        step = max(step, longest.sum() / (MAX_TRIANGLES + len(areas)))
        counts = np.ceil(areas / step**2 + longest / step).astype(np.int64).clip(1)
        stride = -(-len(counts) // MAX_TRIANGLES)
        counts[(counts == 1) & (np.arange(len(counts)) % stride > 0)] = 0
        self.owners, rank = ragged(counts)
        # Samples run evenly from the sharpest corner, and spread by the golden ratio.
        corners, apex = self.triangles.reshape(-1, 3), apexes[self.owners]
        a, b, c = (corners.take(3 * self.owners + (apex + k) % 3, 0) for k in range(3))
        out, across = ((rank + 0.55) / counts[self.owners]) ** 0.75, (0.5 + 0.618034 * rank) % 1
        samples = a + out[:, None] * (b - a + across[:, None] * (c - b))
        self.samples, self.step = np.column_stack([samples, 100.0 * parts[self.owners]]), step

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.samples, balanced_tree=False, compact_nodes=False)

    @cached_property
    def sided_tree(self) -> cKDTree:
        """A tree in which the two sides of a wall lie apart."""
        places = np.column_stack([self.samples, self.step * self.facing.take(self.owners, 0)])
        return cKDTree(places, balanced_tree=False)

    def nearest(self, points: Floats, facing: Floats, parts: Ints, reach: Floats) -> tuple[Floats, Ints]:
        """The points and their triangles. One that faces the other way counts as `reach` further off."""
        count = min(CANDIDATES, len(self.owners))
        places = np.column_stack([points, 100.0 * parts])
        candidates = self.owners[neighbours(self.tree, places, count)]
        found, under = np.empty((len(points), 3)), np.empty(len(points), np.int64)
        for start in range(0, len(points), PIECE):
            piece = slice(start, start + PIECE)
            found[piece], under[piece] = self._best(
                places[piece], facing[piece], reach[piece], candidates[piece]
            )
        return found, under

    def walked(self, points: Floats, facing: Floats, starts: Ints, beside: Ints) -> tuple[Floats, Ints]:
        """As `nearest`, for points that lie near the triangles `starts`. It is several times as quick.

        Each walks across the sides that lie towards it, to the triangle `beside` (n, 3) each, or -1 at a rim.
        The triangle is -1 for a point that does not come to rest on one that faces its way.
        """
        found, under = np.empty((len(points), 3)), np.full(len(points), -1, np.int64)
        going, here, previous, columns = np.arange(len(points)), starts, starts, points.T.copy()
        for _ in range(WALK):
            corners = np.ascontiguousarray(self.triangles.take(here, 0).transpose(1, 2, 0))
            s, t, gaps = projected(columns.take(going, 1), corners)
            onward = here
            for weight, beyond in zip((t, 1 - s - t, s), beside.take(here, 0).T, strict=True):
                onward = np.where((weight < 1e-9) & (beyond != previous) & (beyond >= 0), beyond, onward)
            resting, moving = np.flatnonzero(onward == here), np.flatnonzero(onward != here)
            own = going[resting]
            found[own], under[own] = points.take(own, 0) - gaps.take(resting, 1).T, here[resting]
            going, previous, here = going[moving], here[moving], onward[moving]
            if len(going) == 0:
                break
        under[dot(self.facing.take(under, 0), facing) < AGREES] = -1
        return found, under

    def _best(self, places: Floats, facing: Floats, reach: Floats, owners: Ints) -> tuple[Floats, Ints]:
        count, agreement = owners.shape[1], self._agreement(owners, facing)
        behind = np.flatnonzero((agreement.min(0) < -AGREES) & (reach > 0))
        if len(behind) and count == CANDIDATES:
            sided = np.column_stack([places[behind], self.step * facing[behind]])
            owners[behind, count // 2 :] = self.owners[neighbours(self.sided_tree, sided, count // 2)]
            agreement[:, behind] = self._agreement(owners[behind], facing[behind])
        points = places.T[:3].copy()
        corners = np.ascontiguousarray(self.triangles.take(owners.T, 0).transpose(2, 3, 0, 1))
        gaps = projected(points[:, None], corners)[2]
        costs = np.sqrt(column_dot(gaps, gaps)) + reach * np.maximum(AGREES - agreement, 0)
        best, rows = costs.argmin(0), np.arange(len(places))
        return (points - gaps[:, best, rows]).T, owners[rows, best]

    def _agreement(self, owners: Ints, facing: Floats) -> Floats:
        """The cosine (candidates, n) between each point's facing and that of its candidates."""
        products = self.facing.take(owners.T, 0) * facing
        return products[..., 0] + products[..., 1] + products[..., 2]


def neighbours(tree: cKDTree, places: Floats, count: int) -> Ints:
    """The numbers (n, count) of the tree's points that are nearest to each place."""
    threads = thread_count() if len(places) >= THREADS_FROM else 1
    return tree.query(places, count, SLACK, workers=threads)[1].reshape(len(places), count)


def _shapes(triangles: Floats) -> tuple[Floats, Floats, Ints]:
    """Each triangle's area, longest side and sharpest corner."""
    sides = [triangles[:, (k + 1) % 3] - triangles[:, k] for k in range(3)]
    lengths = np.array([norm(side) for side in sides])
    return norm(cross(sides[0], sides[1])) / 2, lengths.max(0), (lengths.argmin(0) + 2) % 3


def closest_weights(points: Floats, triangles: Floats) -> Floats:
    """The barycentric weights (n, 3) of the point of each triangle that is nearest to each point."""
    s, t, _ = projected(points.T.copy(), triangles.transpose(1, 2, 0).copy())
    return np.column_stack([1 - s - t, s, t])


def projected(points: Floats, corners: Floats) -> tuple[Floats, Floats, Floats]:
    """For points (3, ...) and triangles (3 corners, 3, ...): where on each triangle is nearest to its point.

    Gives the weights there of the second and third corners, and the step from there to the point.
    """
    first, second, offset = corners[1] - corners[0], corners[2] - corners[0], points - corners[0]
    a, b, c = column_dot(first, first), column_dot(first, second), column_dot(second, second)
    d, e = column_dot(first, offset), column_dot(second, offset)
    # The nearest point of each side, and its squared distance less that of the first corner.
    base, along = a + c - 2 * b + 1e-200, e - d + a - b
    u, v, w = (np.minimum(np.maximum(x, 0), 1) for x in (d / (a + 1e-200), e / (c + 1e-200), along / base))
    on_first, on_second = u * (a * u - 2 * d), v * (c * v - 2 * e)
    least, is_first = np.minimum(on_first, on_second), on_first <= on_second
    on_far = a - 2 * d + w * (base * w - 2 * along)
    is_far = on_far < least
    u, v = np.where(is_far, 1 - w, u * is_first), np.where(is_far, w, v * ~is_first)

    determinant = np.maximum(a * c - b * b, 1e-14 * a * c + 1e-200)
    s, t = (c * d - b * e) / determinant, (a * e - b * d) / determinant
    inside = (s >= 0) & (t >= 0) & (s + t <= 1)
    s, t = s * inside, t * inside
    # On a sliver the weights may be all rounding.
    inside &= s * (a * s + 2 * (b * t - d)) + t * (c * t - 2 * e) <= np.minimum(least, on_far)
    s, t = np.where(inside, s, u), np.where(inside, t, v)
    offset -= s * first
    offset -= t * second
    return s, t, offset
