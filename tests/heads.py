"""Heads made by formula, whose lids and lips are known exactly. Each looks along Z, with Y up."""

import numpy as np
import zoo
from scipy.spatial import ConvexHull

# The middle of each opening, half its width, and how far its upper and its lower edge arch.
EYE, MOUTH = (0.36, 0.25, 0.17, 0.11, 0.04), (0.0, -0.42, 0.26, 0.05, 0.05)


def openness(points, opening):
    """Positive between the lids or the lips, and zero on their edges."""
    x, y, half, upper, lower = opening
    across, arch = points[:, 1] - y, 1 - ((np.abs(points[:, 0]) - x) / half) ** 2
    return np.minimum(upper * arch - across, lower * arch + across)


def lifted(points, depth, snout):
    """From the unit sphere to the head."""
    points = np.array(points, float)
    is_front, (x, y, z) = points[:, 2] > 0, points.T
    sunk = sum(np.clip(openness(points, opening) / 0.02, 0, 1) for opening in (EYE, MOUTH))
    nose = 0.2 * np.exp(-((x / 0.12) ** 2) - ((y + 0.1) / 0.14) ** 2)
    z += is_front * (nose - depth * sunk + snout * np.exp(-((x**2 + (y + 0.35) ** 2) ** 2) / 0.04))
    return points


def head(depth=0.05, snout=0.0, count=4000):
    """Vertices, faces and the five points. Most of the vertices are on the face."""
    half = zoo.sphere(count)[0]
    half, turns = half[half[:, 0] > 1.5 / count**0.5], np.arange(0, 2 * np.pi - 0.02, 3.6 / count**0.5)
    vertices = np.r_[half, half * [-1, 1, 1], np.c_[0 * turns, np.cos(turns), np.sin(turns)]]
    hull = ConvexHull(vertices)
    a, b, c = vertices[hull.simplices.T]
    faces = np.where(
        (np.cross(b - a, c - a) * a).sum(1)[:, None] > 0, hull.simplices, hull.simplices[:, ::-1]
    )
    vertices = zoo.unit(vertices + [0, 0, 0.62])
    flat = {
        "eye_inner": (0.19, 0.25),
        "eye_outer": (0.53, 0.25),
        "mouth_corner": (0.26, -0.42),
        "nose": (0, -0.1),
        "chin": (0, -0.75),
    }
    points = {
        name: lifted([[x, y, np.sqrt(1 - x * x - y * y)]], depth, snout)[0] for name, (x, y) in flat.items()
    }
    return lifted(vertices, depth, snout), faces, points
