"""The caller's vertices and faces, checked and put in flat arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Floats, Ints
from ...support.errors import FieldliftError
from ...support.limits import check_size


@dataclass(frozen=True, eq=False)
class Polygons:
    """`corners` lists the vertices of every face in turn, and `sizes` gives each face's count."""

    corners: Ints
    sizes: Ints

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def corner_faces(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def following(self) -> Ints:
        """For each corner, the next one round its face."""
        following = np.arange(1, len(self.corners) + 1, dtype=np.int64)
        following[self.starts + self.sizes - 1] = self.starts
        return following

    @property
    def triangle_count(self) -> int:
        return len(self.corners) - 2 * len(self.sizes)


Faces: TypeAlias = Polygons | ArrayLike | Sequence[Sequence[int]]


def read_input(vertices: ArrayLike, faces: Faces) -> tuple[Floats, Polygons]:
    """Copy a mesh into plain arrays, or say what is wrong with it."""
    polygons = _read_faces(faces)
    try:
        points = np.array(vertices, float, order="C")
    except (TypeError, ValueError) as error:
        raise FieldliftError("vertices must be an array of numbers, of shape (V, 3).") from error
    if points.ndim != 2 or points.shape[1] != 3:
        raise FieldliftError(f"vertices must have shape (V, 3), not {points.shape}.")
    if not np.isfinite(points).all():
        broken = np.flatnonzero(~np.isfinite(points).all(1))
        raise FieldliftError(
            f"{len(broken)} of the vertices have NaN or infinite coordinates, first vertex {broken[0]}. "
            "Delete or move them.",
            broken,
        )
    outside = np.flatnonzero((polygons.corners < 0) | (polygons.corners >= len(points)))
    if len(outside):
        raise FieldliftError(
            f"Face {polygons.corner_faces[outside[0]]} has the index {polygons.corners[outside[0]]}, "
            f"which is out of range for {len(points)} vertices counted from 0."
        )
    return points, polygons


def _read_faces(faces: Any) -> Polygons:
    try:
        count = len(faces)
    except TypeError as error:
        raise FieldliftError("faces must be an (F, 3) array or a list of polygons.") from error
    if count == 0:
        raise FieldliftError("The mesh has no faces. A field needs a surface.")
    check_size(count)
    try:
        if isinstance(faces, Polygons):
            corners, sizes = faces.corners, faces.sizes
        elif isinstance(faces, np.ndarray) and faces.ndim == 2:
            corners, sizes = faces, np.full(count, faces.shape[1])
        else:
            sizes = np.fromiter(map(len, faces), np.intp, count)
            check_size(int(sizes.sum()) - 2 * count)
            corners = np.array(list(chain.from_iterable(faces)))
    except FieldliftError:
        raise
    except (TypeError, ValueError) as error:
        raise FieldliftError("faces must be an (F, 3) array or a list of polygons.") from error
    check_size(corners.size - 2 * count)
    if sizes.min() < 3:
        raise FieldliftError(f"Face {sizes.argmin()} has fewer than three vertices. Remove it.")
    if corners.size != sizes.sum():
        raise FieldliftError("Each face must be a flat list of vertex indices.")
    return Polygons(whole_numbers(corners, "faces").ravel(), sizes.astype(np.intp))


def whole_numbers(values: Any, name: str) -> Ints:
    """A copy of `values` as integers, which they must be."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise FieldliftError(f"{name} must be an array of whole numbers.") from error
    if array.dtype.kind not in "iu" and not (
        array.dtype.kind == "f" and np.isfinite(array).all() and (array == np.rint(array)).all()
    ):
        raise FieldliftError(f"{name} must hold whole numbers.")
    return array.astype(np.intp, order="C")
