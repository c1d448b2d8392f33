"""Points spread evenly over a surface, which stand in for it whatever its triangles are."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, cross, dot, norm, normalized, sum_by
from ..mesh import TriangleMesh

# Steps of a sequence that fills a square evenly.
SPREAD = np.array([0.7548776662, 0.5698402910])
# As a share of the root of the area: a point that is further from the surface is simply far.
FAR = 0.06
# In the same unit: the weight of the normal in a search, which keeps the two sides of a thin wall apart.
SIDE = 0.01


@dataclass(frozen=True, eq=False)
class Samples:
    """Any leading run of them is spread over the whole surface too."""

    points: Floats
    normals: Floats

    @classmethod
    def of(cls, mesh: TriangleMesh, count: int, odds: Floats | None = None) -> Samples:
        """`count` is a power of two. Each face is drawn by its `odds`, or else by its area."""
        numbers = np.zeros(1, np.int64)
        while len(numbers) < count:
            numbers = np.r_[2 * numbers, 2 * numbers + 1]
        # Without the jitter, every other sample could fall on one side of a mesh whose faces alternate.
        places = (numbers + np.random.default_rng(0).random(count)) / count
        areas = np.cumsum(mesh.areas if odds is None else odds)
        faces = np.searchsorted(areas, places * areas[-1])
        shares = (0.5 + numbers[:, None] * SPREAD) % 1
        shares = np.where(shares.sum(1, keepdims=True) > 1, 1 - shares, shares)
        a, b, c = mesh.vertices[mesh.faces[faces].T]
        return cls(a + shares[:, :1] * (b - a) + shares[:, 1:] * (c - a), mesh.normals[faces])

    @classmethod
    def on_detail(cls, mesh: TriangleMesh, count: int) -> Samples:
        """Half of them by area, and half by how much the surface bends, so that a thin rim has its share."""
        cosines = dot(mesh.normals.take(mesh.left, 0), mesh.normals.take(mesh.right, 0))
        folds = np.sqrt(np.maximum(1 - cosines, 0)) * mesh.lengths.ravel()[mesh.inner]
        bends = sum_by(np.r_[mesh.left, mesh.right], np.tile(folds, 2), len(mesh.faces))
        return cls.of(mesh, count, mesh.areas + bends / (bends.sum() + 1e-9))

    def with_rims(self, mesh: TriangleMesh, edges: Ints) -> Samples:
        """With a quarter as many again along these boundary half-edges, facing outwards."""
        if len(edges) == 0:
            return self
        count, ends = len(self.points) // 4, np.r_[0, np.cumsum(mesh.lengths.ravel()[edges])]
        places = np.interp((np.arange(count) + 0.5) * ends[-1] / count, ends, np.arange(len(ends)))
        edges = edges[places.astype(np.int64)]
        tails, along = (
            mesh.vertices[mesh.tail[edges]],
            mesh.vertices[mesh.head[edges]] - mesh.vertices[mesh.tail[edges]],
        )
        outwards = normalized(cross(along, mesh.normals[edges // 3]))
        return Samples(
            np.r_[self.points, tails + (places % 1)[:, None] * along], np.r_[self.normals, outwards]
        )

    def first(self, count: int) -> Samples:
        return Samples(self.points[:count], self.normals[:count])

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(np.c_[self.points, SIDE * self.normals], balanced_tree=False)

    def nearest(self, points: Floats, normals: Floats) -> tuple[Ints, Floats]:
        """The nearest sample to each point, and about how far the surface there is, up to `FAR`.

        A surface that faces another way counts as further.
        """
        places = np.concatenate([points, SIDE * normals], -1)
        found = self.tree.query(places, eps=0.5, distance_upper_bound=FAR)[1]
        is_far, found = found == len(self.points), np.minimum(found, len(self.points) - 1)
        steps, facing = self.points.take(found, 0) - points, self.normals.take(found, 0)
        spacing = len(self.points) ** -0.5
        gaps = np.maximum(np.abs(dot(steps, facing + normals)) / 2, norm(steps) - 1.5 * spacing)
        gaps += spacing * np.maximum(0.5 - dot(facing, normals), 0)
        return found, np.where(is_far, FAR, np.minimum(gaps, FAR))
