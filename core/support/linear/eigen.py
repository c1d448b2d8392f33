"""Eigenvalues of many symmetric 3 × 3 matrices by formula, which is several times as fast as `eigh`.

A matrix is a row of six entries: xx, xy, xz, yy, yz and zz.
"""

import numpy as np

from ..arrays import TAU, Floats, normalized

ROWS, COLUMNS = np.triu_indices(3)


def outer_products(vectors: Floats) -> Floats:
    """The matrix v vᵀ of each vector."""
    return vectors[:, ROWS] * vectors[:, COLUMNS]


def eigenvalues(entries: Floats) -> Floats:
    """In rising order (n, 3). They are the roots of a cubic, which lie evenly round a circle."""
    xx, xy, xz, yy, yz, zz = entries.T.copy()
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    radius = np.sqrt((xx * xx + yy * yy + zz * zz + 2 * (xy * xy + xz * xz + yz * yz)) / 6)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    angle = np.arccos(np.clip(determinant / np.maximum(2 * radius**3, 1e-300), -1, 1)) / 3
    return mean[:, None] + 2 * radius[:, None] * np.cos(angle[:, None] + TAU / 3 * np.array([1, 2, 0]))


def eigenvectors(entries: Floats, values: Floats) -> Floats:
    """A unit vector for one eigenvalue of each matrix. Where that value is repeated, it means nothing."""
    xx, xy, xz, yy, yz, zz = entries.T.copy()
    xx, yy, zz = xx - values, yy - values, zz - values
    # Every row of the adjugate lies along the vector, and the longest has the least rounding.
    a, b, c = xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz
    adjugate = np.array([[yy * zz - yz * yz, a, b], [a, xx * zz - xz * xz, c], [b, c, xx * yy - xy * xy]])
    longest = np.abs(adjugate.diagonal()).argmax(1)
    return normalized(adjugate[longest, :, np.arange(len(values))])
