"""Blend the weights of vertex groups without giving a vertex more bones than an engine was promised."""

from typing import Any

import numpy as np
from scipy import sparse

from ..support.arrays import Bools


def blend_weights(blend: Any, weights: Any, is_bone: Bools) -> Any:
    """The sparse `blend` (new, old vertices) times the sparse `weights` (old vertices, groups).

    A new vertex keeps only as many bones as any old one has at most, the heaviest, and they keep its sum.
    """
    old, new = weights.tocoo(), (blend @ weights).tocoo()
    most = np.bincount(old.row[is_bone[old.col] & (old.data > 0)], minlength=1).max()
    bones = np.flatnonzero(is_bone[new.col])
    bones = bones[np.lexsort((-new.data[bones], new.row[bones]))]
    rows, values = new.row[bones], new.data[bones]
    kept = np.where(np.arange(len(rows)) - np.searchsorted(rows, rows) < most, values, 0)
    new.data[bones] = kept * (np.bincount(rows, values) / np.maximum(np.bincount(rows, kept), 1e-30))[rows]
    return sparse.csr_matrix(new)
