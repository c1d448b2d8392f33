"""The nearest point of a set of triangles, on the right part and the right side of a thin wall."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, dot, norm, ragged

MAX_TRIANGLES = 300_000
CANDIDATES = 6


class Target:
    """Triangles (n, 3, 3), each with the way it faces and its part. A segment repeats its last corner."""

    def __init__(self, triangles: Floats, facing: Floats, parts: Ints, step: float) -> None:
        self.triangles, self.facing = triangles, facing
        sides = triangles[:, [1, 2, 0]] - triangles
        areas = norm(np.cross(sides[:, 0], sides[:, 1])) / 2
        step = max(step, norm(sides).max(1).sum() / (MAX_TRIANGLES + len(sides)))
        counts = np.ceil(areas / step**2 + norm(sides).max(1) / step).astype(np.int64).clip(1)
        stride = -(-len(counts) // MAX_TRIANGLES)
        counts[(counts == 1) & (np.arange(len(counts)) % stride > 0)] = 0
        self.owners, rank = ragged(counts)
        # Samples run evenly from the sharpest corner, and spread by the golden ratio.
        apex = (norm(sides).argmin(1)[self.owners] + 2) % 3
        a, b, c = (triangles[self.owners, (apex + k) % 3] for k in range(3))
        out, across = ((rank + 0.55) / counts[self.owners]) ** 0.75, (0.5 + 0.618034 * rank) % 1
        samples = a + out[:, None] * (b - a + across[:, None] * (c - b))
        self.samples, self.step = np.c_[samples, 100.0 * parts[self.owners]], step
        self.tree = cKDTree(self.samples, balanced_tree=False)

    @cached_property
    def sided_tree(self) -> cKDTree:
        """A tree in which the two sides of a wall lie apart."""
        return cKDTree(np.c_[self.samples, self.step * self.facing[self.owners]], balanced_tree=False)

    def nearest(self, points: Floats, facing: Floats, parts: Ints, reach: Floats) -> tuple[Floats, Ints]:
        """The points and their triangles. One that faces the other way counts as `reach` further off."""
        count = min(CANDIDATES, len(self.owners))
        places = np.c_[points, 100.0 * parts]
        owners = self.owners[self.tree.query(places, count)[1].reshape(len(points), count)]
        behind = np.flatnonzero((dot(self.facing[owners], facing[:, None]) < -0.3).any(1) & (reach > 0))
        if len(behind) and count == CANDIDATES:
            sided = self.sided_tree.query(np.c_[places, self.step * facing][behind], count // 2)[1]
            owners[behind, count // 2 :] = self.owners[sided]
        found = closest_points(np.repeat(points, count, 0), self.triangles[owners.ravel()]).reshape(
            -1, count, 3
        )
        against = np.maximum(0.3 - dot(self.facing[owners], facing[:, None]), 0)
        best = np.arange(len(points)), (norm(found - points[:, None]) + reach[:, None] * against).argmin(1)
        return found[best], owners[best]


def closest_points(points: Floats, triangles: Floats) -> Floats:
    """The point of each triangle that is nearest to each point."""
    return np.einsum("nk,nkx->nx", closest_weights(points, triangles), triangles)


def closest_weights(points: Floats, triangles: Floats) -> Floats:
    """The barycentric weights of `closest_points`."""
    origin = triangles[:, 0]
    first, second, offset = triangles[:, 1] - origin, triangles[:, 2] - origin, points - origin
    a, b, c, d, e = (
        dot(first, first),
        dot(first, second),
        dot(second, second),
        dot(first, offset),
        dot(second, offset),
    )
    determinant = np.maximum(a * c - b * b, 1e-14 * a * c + 1e-200)
    s, t = (c * d - b * e) / determinant, (a * e - b * d) / determinant
    inside = (s >= 0) & (t >= 0) & (s + t <= 1)
    far = np.clip((e - d + a - b) / (a + c - 2 * b + 1e-200), 0, 1)
    s = np.array([s * inside, np.clip(d / (a + 1e-200), 0, 1), 0 * a, 1 - far])
    t = np.array([t * inside, 0 * a, np.clip(e / (c + 1e-200), 0, 1), far])
    best = (s * (a * s + 2 * b * t - 2 * d) + t * (c * t - 2 * e)).argmin(0), np.arange(len(points))
    return np.c_[1 - s[best] - t[best], s[best], t[best]]
