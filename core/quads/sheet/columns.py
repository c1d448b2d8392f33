"""What each vertex of a sheet or of quads carries, and what a new vertex gets from the old ones round it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

from ...support.arrays import Bools, Floats, Ints, dot

# A new vertex is masked from this blend of its neighbours, which errs towards the mask.
MASKED_FROM = 0.2


class Inherit(Enum):
    BLEND = auto()  # the weighted mean of the old vertices
    NEAREST = auto()  # the value of the nearest old vertex
    ALONG_FEATURE = auto()  # on a feature edge, the bits that both its ends have; elsewhere none
    NEVER = auto()


class Column:
    """One value for each vertex. Reading it from a `VertexData` gives a view that can be written to."""

    def __init__(self, dtype: Any, inherit: Inherit) -> None:
        self.dtype, self.inherit = dtype, inherit

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, data: VertexData, owner: type) -> np.ndarray:
        return data.records[self.name]


@dataclass(frozen=True, eq=False)
class VertexData:
    """The columns share one array of records, so that an edit moves them all in one step."""

    records: np.ndarray

    # The side of the quads that are wanted here, and the way that they are long, by the root of the
    # logarithm of their aspect.
    size = Column(float, Inherit.BLEND)
    stretch = Column((np.float32, 3), Inherit.NEAREST)
    # The edge length of the working mesh, and that of the input, below which the field holds no detail.
    spacing = Column(float, Inherit.BLEND)
    grain = Column(float, Inherit.BLEND)
    # The radius of the tube that the surface resembles.
    radius = Column(float, Inherit.BLEND)
    # How much of the surface a crushed map has merged into this vertex.
    error = Column(float, Inherit.NEAREST)
    # The nearest vertex of the input, and its part.
    origin = Column(np.int64, Inherit.NEAREST)
    part = Column(np.int64, Inherit.NEAREST)
    # On the cap of a hole.
    filled = Column(bool, Inherit.NEAREST)

    # The artist's controls: the hard mask, a pin, a marked crease, a bit for each exact guide that passes
    # through, and the number of edges that this guide should have, or 0.
    mask = Column(float, Inherit.BLEND)
    pinned = Column(bool, Inherit.NEVER)
    marked = Column(bool, Inherit.ALONG_FEATURE)
    guides = Column(np.int64, Inherit.ALONG_FEATURE)
    edges = Column(np.int16, Inherit.NEAREST)
    # One number for all the controls, soft ones too. Parts in which it differs are not copies of each other.
    controls = Column(float, Inherit.BLEND)

    # The field was made to follow a feature here.
    aligned = Column(bool, Inherit.ALONG_FEATURE)
    # A kink in a feature, which must become a vertex of the quads.
    corner = Column(bool, Inherit.NEVER)
    # On a boundary whose teeth are too small to follow.
    ragged = Column(bool, Inherit.ALONG_FEATURE)
    # On the cut that took this sheet out of a larger one. The input has no boundary there.
    cropped = Column(bool, Inherit.ALONG_FEATURE)
    # A bit for each axis whose mirror plane cut the mesh here.
    seams = Column(np.int8, Inherit.ALONG_FEATURE)

    # No edit moves or removes a locked vertex, and none splits a locked edge. `locks_edge` marks the
    # vertices at which a locked edge of the boundary begins.
    locked = Column(bool, Inherit.NEVER)
    locks_edge = Column(bool, Inherit.NEVER)
    # On the border of quads that are kept: one more than the number of their vertex, and how many new
    # quads should meet there. Both are 0 elsewhere.
    weld = Column(np.int64, Inherit.NEVER)
    wanted_quads = Column(np.int8, Inherit.NEVER)

    @classmethod
    def zeros(cls, count: int) -> VertexData:
        return cls(np.zeros(count, RECORD))

    @classmethod
    def joined(cls, pieces: Sequence[VertexData]) -> VertexData:
        # numpy copies records field by field, and bytes ten times as fast.
        rows = [np.ascontiguousarray(piece.records).view(np.uint8) for piece in pieces]
        return cls(np.concatenate(rows).view(RECORD))

    def __len__(self) -> int:
        return len(self.records)

    def __getitem__(self, vertices: Ints | Bools) -> VertexData:
        is_mask = vertices.dtype == bool
        return VertexData(self.records.compress(vertices) if is_mask else self.records.take(vertices))

    @cached_property
    def forbidden(self) -> Bools:
        """Under the hard mask."""
        return self.mask > MASKED_FROM

    def changed(self, **columns: np.ndarray | float) -> VertexData:
        """A copy, with these columns replaced."""
        result = VertexData.joined([self])
        for name, values in columns.items():
            result.records[name] = values
        return result

    def beside(self, vertices: Ints) -> VertexData:
        """For new vertices next to these, that lie on no feature."""
        result = self[vertices]
        for name in NAMES[Inherit.NEVER] + NAMES[Inherit.ALONG_FEATURE]:
            result.records[name] = 0
        return result

    def among(self, corners: Ints, weights: Floats) -> VertexData:
        """For new vertices at these weights (n, k) of old ones (n, k), that lie on no feature."""
        result = self.beside(corners[np.arange(len(corners)), weights.argmax(1)])
        for name in NAMES[Inherit.BLEND]:
            result.records[name] = dot(weights, self.records[name][corners])
        return result

    def between(self, tails: Ints, heads: Ints, shares: Floats, on_feature: Bools) -> VertexData:
        """For new vertices that lie `shares` of the way along edges."""
        result = self.among(np.column_stack([tails, heads]), np.column_stack([1 - shares, shares]))
        for name in NAMES[Inherit.ALONG_FEATURE]:
            result.records[name] = on_feature * (self.records[name][tails] & self.records[name][heads])
        return result


COLUMNS = [column for column in vars(VertexData).values() if isinstance(column, Column)]
RECORD = np.dtype([(column.name, column.dtype) for column in COLUMNS])
NAMES = {kind: [column.name for column in COLUMNS if column.inherit is kind] for kind in Inherit}
