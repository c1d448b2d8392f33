"""What a retouch made of a result, as arrays in the result's own space."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.support.arrays import Bools, Floats, Ints
from ....core.support.errors import Notice
from ....core.surface.repair.polygons import Polygons


@dataclass(frozen=True, eq=False)
class Patch:
    """The whole mesh afterwards. `kept_vertices` and `kept_faces` hold the old numbers, or -1 for the new.

    The three `source_` arrays tell where on the source each part lies, as those of a `QuadMesh` do.
    """

    positions: Floats
    polygons: Polygons
    kept_vertices: Ints
    kept_faces: Ints
    source_faces: Ints
    source_corners: Ints
    source_weights: Floats
    notices: tuple[Notice, ...]
    # A guide's hole takes faces away, and may bring no new one.
    removes_faces: bool = False

    @cached_property
    def new_faces(self) -> Ints:
        return np.flatnonzero(self.kept_faces < 0)

    @cached_property
    def new_vertices(self) -> Ints:
        return np.flatnonzero(self.kept_vertices < 0)

    @property
    def is_changed(self) -> bool:
        return len(self.new_faces) > 0 or self.removes_faces

    def removed_faces(self, count: int) -> Bools:
        """Which of the `count` old faces are gone."""
        return np.bincount(self.kept_faces[self.kept_faces >= 0], minlength=count) == 0

    def at_vertices(self, source: Polygons, values: Floats) -> Floats:
        """Numbers on the source's vertices, as numbers on these."""
        return (values[source.corners[self.source_corners]] * self.source_weights).sum(axis=1)


def through(numbers: Ints, table: Ints) -> Ints:
    """Look numbers up in a table. -1, for what is new, stays."""
    return np.where(numbers >= 0, table[numbers], -1)
