"""The mirror planes of a model, and all the images that they make together."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Floats, Ints
from ..planes import Plane


@dataclass(frozen=True, eq=False)
class Symmetry:
    """The `walls` enclose the piece of which all the rest are images. It lies on their positive sides.

    Copying the positive side of each of `planes` in turn fills the model from that piece. A model of equal
    `sectors` round an `axis` needs more planes than its walls for that. A turned one has just the axis.
    """

    walls: tuple[Plane, ...] = ()
    planes: tuple[Plane, ...] = ()
    axis: Floats | None = None
    sectors: int = 1

    @classmethod
    def of(cls, planes: tuple[Plane, ...], axis: Floats | None = None) -> Symmetry:
        """Of planes at right angles to each other."""
        return cls(planes, planes, axis)

    @property
    def is_bent(self) -> bool:
        return any(wall.bend for wall in self.walls)

    @cached_property
    def _pieces(self) -> tuple[Floats, Ints]:
        mirrors = np.tile(np.eye(4), (len(self.walls), 1, 1))
        for mirror, wall in zip(mirrors, self.walls, strict=True):
            mirror[:3] -= 2 * np.outer(wall.normal, [*wall.normal, -wall.offset])
        matrices, beyond = [np.eye(4)], []
        for matrix in matrices:
            for other in matrix @ mirrors:
                gaps = np.abs(np.array(matrices) - other)[:, :3, :3].max((1, 2))
                beyond.append(int(gaps.argmin()) if gaps.min() < 1e-4 else len(matrices))
                if beyond[-1] == len(matrices):
                    matrices.append(other)
        return np.array(matrices), np.array(beyond, np.int64).reshape(len(matrices), len(mirrors))

    @property
    def matrices(self) -> Floats:
        """(pieces, 4, 4), from the first piece to each. A bend is left out."""
        return self._pieces[0]

    @property
    def beyond(self) -> Ints:
        """(pieces, walls): the piece that lies beyond each wall of each piece."""
        return self._pieces[1]

    def images(self, points: Floats) -> list[Floats]:
        """The points themselves, and then their place in each other piece."""
        if self.is_bent:
            return [points, self.walls[0].reflect(points)]
        return [points] + [points @ matrix[:3, :3].T + matrix[:3, 3] for matrix in self.matrices[1:]]
