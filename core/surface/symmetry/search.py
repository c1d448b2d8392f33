"""Look all round a shape for the planes in which it comes nearest to its own mirror image."""

import numpy as np

from ...support.arrays import Floats, dot, frames_across, normalized
from .samples import FAR, Samples

# Directions over half a sphere, about 13° apart, the best of them that are fitted, and the planes kept.
DIRECTIONS, FITTED, KEPT = 120, 3, 4
# Planes whose normals have a greater cosine are one and the same.
SAME = 0.95


def best_planes(samples: Samples, guesses: Floats) -> tuple[Floats, Floats, Floats]:
    """Normals, offsets and misfits, the best first. `guesses` are normals to try besides."""
    numbers = np.arange(DIRECTIONS) + 0.5
    heights, angles = numbers / DIRECTIONS, numbers * np.pi * (3 - np.sqrt(5))
    round_ = np.sqrt(1 - heights**2)
    normals = np.c_[round_ * np.cos(angles), round_ * np.sin(angles), heights] @ guesses[:3]
    misfits = misfits_of(samples.first(512), 40, normals, np.zeros(DIRECTIONS))
    chosen = list(guesses[:3])
    for normal in [*guesses[3:], *normals[np.argsort(misfits)[: 4 * FITTED]]]:
        if np.abs(np.array(chosen) @ normal).max() < SAME and len(chosen) < len(guesses) + FITTED:
            chosen.append(normal)
    normals, offsets = fitted(samples.first(2048), 100, np.array(chosen), np.zeros(len(chosen)), 4)
    order = np.argsort(misfits_of(samples.first(2048), 200, normals, offsets))
    best = order[(np.abs(normals[order] @ normals[order].T) > SAME).argmax(1) == np.arange(len(order))][:KEPT]
    normals, offsets = fitted(samples, 250, normals[best], offsets[best], 3)
    misfits = misfits_of(samples, 500, normals, offsets)
    order = np.argsort(misfits)
    return normals[order], offsets[order], misfits[order]


def misfits_of(samples: Samples, count: int, normals: Floats, offsets: Floats) -> Floats:
    """For each plane, the mean distance from the surface of the images of so many samples."""
    return samples.nearest(*_images(samples.first(count), normals, offsets))[1].mean(1)


def fitted(
    samples: Samples, count: int, normals: Floats, offsets: Floats, rounds: int
) -> tuple[Floats, Floats]:
    """The planes, tilted and shifted so that the images of so many samples lie on the surface."""
    some = samples.first(count)
    for _ in range(rounds):
        images, turned = _images(some, normals, offsets)
        found, gaps = samples.nearest(images, turned)
        # What has no image must not pull the plane aside.
        weights = (gaps < FAR) / (1 + (gaps / (2 * np.median(gaps, 1, keepdims=True) + 1e-6)) ** 2)
        facing = normalized(samples.normals[found] + turned)
        normals, offsets = stepped(some.points, samples.points[found], facing, weights, normals, offsets)
    return normals, offsets


def stepped(
    points: Floats, aims: Floats, facing: Floats, weights: Floats, normals: Floats, offsets: Floats
) -> tuple[Floats, Floats]:
    """A Gauss-Newton step for each plane, towards images that lie in the tangent planes at `aims`."""
    frames, heights = frames_across(normals), normals @ points.T - offsets[:, None]
    ways, along = np.stack([frames.real, frames.imag], 2), dot(facing, normals[:, None])
    slopes = np.dstack(
        [-2 * (points @ ways * along[..., None] + facing @ ways * heights[..., None]), 2 * along]
    )
    misses = dot(aims - points, facing) + 2 * heights * along
    weighted = (slopes * weights[..., None]).swapaxes(1, 2)
    # The damping holds a plane that the shape leaves free to turn.
    damping = np.diag([0.02, 0.02, 0.1]) * (1e-3 * weights.sum(1) + 1e-9)[:, None, None]
    steps = np.linalg.solve(weighted @ slopes + damping, weighted @ misses[..., None])
    return normalized(normals + (ways @ steps[:, :2])[..., 0]), offsets + steps[:, 2, 0]


def _images(samples: Samples, normals: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The points and their normals (planes, samples, 3) in each plane."""
    heights, leanings = normals @ samples.points.T - offsets[:, None], normals @ samples.normals.T
    return (
        samples.points - 2 * heights[..., None] * normals[:, None],
        samples.normals - 2 * leanings[..., None] * normals[:, None],
    )
