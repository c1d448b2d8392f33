"""Bend space until a nearly symmetric shape is its own mirror image."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...support.arrays import Floats, dot, frames_across, norm, normalized
from ..planes import Plane
from ..warp import Warp
from .samples import Samples

# As a share of the root of the area: the step of the first grid. Each further one has half.
FIRST_STEP = 0.16
# From stiff to supple, so that large forms meet before small ones: the samples and the rounds on each grid.
LEVELS = ((512, 4), (1024, 4), (2048, 4), (8192, 3))
# How firmly a point is held against sliding along the surface, beside its pull across it.
DRAG = 0.05
# Parts that lie far apart span a vast box, whose grid stays coarse.
MOST_NODES = 400_000


def bent(samples: Samples, plane: Plane, levels: int = len(LEVELS)) -> Plane:
    normal = np.array(plane.normal)
    frame = frames_across(normal)
    step = max(FIRST_STEP, 2 * norm(samples.points).max() / MOST_NODES ** (1 / 3))
    warp = Warp.round(samples.points, np.array([normal, frame.real, frame.imag]), step)
    for level, (count, rounds) in enumerate(LEVELS[:levels]):
        if level and 8 * warp.shifts[..., 0].size <= MOST_NODES:
            warp = warp.refined()
        some = samples.first(count)
        weights = warp.weights(some.points)
        for _ in range(rounds):
            points = some.points + weights @ warp.shifts.reshape(-1, 3)
            pulls = weights.T @ _pulls(points, some.normals, plane, warp.step)
            warp = replace(warp, shifts=warp.shifts + _moves(pulls.reshape(*warp.shifts.shape[:3], -1)))
    return replace(plane, bend=warp)


def gaps_of(samples: Samples, plane: Plane) -> Floats:
    some = samples.first(1000)
    return samples.nearest(plane.reflect(some.points), plane.reflect_vectors(some.normals))[1]


def _pulls(points: Floats, normals: Floats, plane: Plane, step: float) -> Floats:
    """For each point, its spring (6) towards the mirrored surface and the load on that (3)."""
    images, turned = plane.reflect(points), plane.reflect_vectors(normals)
    # With the normal as part of the place, a point never takes the wrong side of a limb for its twin.
    side = 0.3 * step + 0.005
    tree = cKDTree(np.c_[images, side * turned], balanced_tree=False)
    twins = tree.query(np.c_[points, side * normals], eps=0.5)[1]
    steps, facing = images[twins] - points, normalized(normals + turned[twins])
    trust = np.maximum(dot(normals, turned[twins]), 0) / (1 + (norm(steps) / (0.7 * step + 0.01)) ** 4)
    # Each side comes half way.
    loads = facing * dot(steps, facing)[:, None] / 2
    rows, columns = np.triu_indices(3)
    own = trust[:, None] * np.c_[facing[:, rows] * facing[:, columns], loads]
    back, facing = -plane.reflect_vectors(loads), plane.reflect_vectors(facing)
    np.add.at(own, twins, trust[:, None] * np.c_[facing[:, rows] * facing[:, columns], back])
    return own


def _moves(pulls: Floats) -> Floats:
    """Where each node's springs and loads balance, with those of its neighbours."""
    a, b, c, d, e, f, x, y, z = np.moveaxis(_blurred(pulls), -1, 0)
    drag = DRAG * (a + d + f) + 0.05
    a, d, f = a + drag, d + drag, f + drag
    # By cofactors, as there are too many nodes to solve one by one.
    p, q, r = d * f - e * e, c * e - b * f, b * e - c * d
    s, t, u = a * f - c * c, b * c - a * e, a * d - b * b
    moves = np.stack([p * x + q * y + r * z, q * x + s * y + t * z, r * x + t * y + u * z], -1)
    return moves / (a * p + b * q + c * r)[..., None]


def _blurred(values: Floats) -> Floats:
    for axis in range(3):
        values = ndimage.correlate1d(values, [0.2, 0.6, 0.2], axis, mode="constant")
    return values
