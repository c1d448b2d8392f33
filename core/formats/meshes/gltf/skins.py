"""Where its bones put a skinned mesh."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....support.arrays import Floats
from ....support.errors import FieldliftError
from .document import FLOAT, Document


def bone_matrices(document: Document, skin: dict[str, Any], joints: Floats) -> Floats:
    """(J, 4, 4): what each bone does to the mesh, from the world matrices of the skin's `joints`."""
    if "inverseBindMatrices" not in skin:
        return joints
    accessor = document.item("accessors", skin["inverseBindMatrices"])
    if (accessor["componentType"], accessor["type"]) != (FLOAT, "MAT4") or "sparse" in accessor:
        raise FieldliftError("A skin's inverse bind matrices are not plain matrices. Export the model again.")
    content = document.view(accessor["bufferView"])
    columns = np.frombuffer(content, "<f4", 16 * len(joints), accessor.get("byteOffset", 0))
    return joints @ columns.reshape(-1, 4, 4).transpose(0, 2, 1)


def vertex_matrices(bones: Floats, numbers: Floats, weights: Floats) -> Floats:
    """(V, 4, 4): the bones of each vertex, by their `numbers` (V, k), mixed by its `weights` (V, k)."""
    # As in Blender, weights need not add up to one, and a vertex with none follows its first bone.
    weights = np.where(weights.any(axis=1, keepdims=True), weights, np.eye(1, weights.shape[1]))
    if (weights < 0).any() or ((weights > 0) & ((numbers < 0) | (numbers >= len(bones)))).any():
        raise FieldliftError("A vertex has a negative weight, or a bone that its skin does not have.")
    matrices = np.zeros((len(numbers), 4, 4))
    for column, shares in zip(numbers.T, weights.T / weights.sum(axis=1), strict=True):
        matrices += shares[:, None, None] * bones.take(column.astype(np.int64), axis=0, mode="clip")
    return matrices
