"""A model's own axes: those along which most of it faces, and most of its creases run."""

import numpy as np

from ...support.arrays import Bools, Floats, frames_across, normalized
from ..mesh import TriangleMesh
from .samples import Samples

DIRECTIONS, ROUNDS = 1024, 12
# As a share of the root of the area: lines of this length count as much as all the faces do.
FULL_LINES = 4.0
# A model was stood upright if it is within this cosine of the axes that it came in.
UPRIGHT = np.cos(np.radians(10))
# Slants, which are 0 for a box and 0.4 for a ball, are alike within this.
ALIKE = 0.004


def principal_axes(mesh: TriangleMesh) -> tuple[Floats, Floats]:
    """The variances of the surface, the least first, and their directions as rows."""
    moments = sum(
        share * (points.T * areas) @ points
        for share, points, areas in (
            (0.25, mesh.vertices, mesh.vertex_areas),
            (0.75, mesh.centroids, mesh.areas),
        )
    )
    variances, vectors = np.linalg.eigh(moments)
    return variances, vectors.T


def directions_of(mesh: TriangleMesh, samples: Samples, lines: Bools) -> Floats:
    """Normals, and the directions of the half-edges in `lines`."""
    edges = np.flatnonzero(lines & (mesh.twin < np.arange(len(lines))))
    ends = np.r_[0, np.cumsum(mesh.lengths.ravel()[edges])]
    count = int(DIRECTIONS * min(ends[-1] / FULL_LINES, 1))
    edges = edges[np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / max(count, 1)) - 1]
    along = normalized(mesh.vertices[mesh.head[edges]] - mesh.vertices[mesh.tail[edges]])
    return np.r_[samples.normals[:DIRECTIONS], along]


def slant(directions: Floats, axes: Floats) -> Floats:
    """How far the directions are from the rows of `axes` (..., 3, 3)."""
    squares = (axes @ directions.T) ** 2
    return 1 - (squares**2).sum(-2).mean(-1)


def own_axes(directions: Floats, principal: Floats) -> Floats:
    """The axes of least slant, as rows. X, Y and Z are kept if they do as well."""
    # Some start is near any frame: each principal axis is kept, and the other two are tried half way.
    starts = [np.eye(3), principal, *(axes_round(directions, axis) for axis in principal)]
    axes = np.array(starts)
    for _ in range(ROUNDS):
        cosines = axes @ directions.T
        # Taking off a part of the axes themselves makes for longer steps.
        left, _, right = np.linalg.svd(
            (cosines * cosines * cosines) @ directions / len(directions) - 0.15 * axes
        )
        axes = left @ right
    slants = slant(directions, axes)
    best = axes[slants.argmin()]
    return np.eye(3) if slant(directions, np.eye(3)) < slants.min() + ALIKE else best


def axes_round(directions: Floats, first: Floats) -> Floats:
    """The axes of least slant of which this is the first."""
    frame = frames_across(first)
    frame = frame * np.exp(-0.25j * np.angle(((directions @ frame) ** 4).sum()))
    return np.array([first, frame.real, frame.imag])


def upright_axes(directions: Floats, first: Floats) -> Floats:
    """Axes of which this is the first. If it is about X, Y or Z, the others are too."""
    if np.abs(first).max() < UPRIGHT:
        return axes_round(directions, first)
    frame = frames_across(first)
    return np.array([first, frame.real, frame.imag])
