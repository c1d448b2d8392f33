"""A field's symmetry in the caller's space, to be shown and stored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Floats
from ..surface.planes import Plane
from ..surface.surface import Surface
from ..surface.symmetry.axes import UPRIGHT
from ..surface.symmetry.group import Symmetry


@dataclass(frozen=True, eq=False)
class Symmetries:
    """docs/python.md lists the members that callers may rely on."""

    surface: Surface
    symmetry: Symmetry

    @property
    def is_exact(self) -> bool:
        """False if the shape is only nearly symmetric, so that its edges are mirrored but not its places."""
        return not self.symmetry.is_bent

    @property
    def axis(self) -> Floats | None:
        return self.symmetry.axis

    @property
    def sectors(self) -> int:
        return self.symmetry.sectors

    @property
    def center(self) -> Floats:
        """A point on all the planes, at the middle of the model."""
        walls = self.symmetry.walls
        return self.surface.to_world(np.array([wall.offset for wall in walls]) @ [w.normal for w in walls])

    @property
    def normals(self) -> Floats:
        """One for each mirror plane."""
        walls = np.array([wall.normal for wall in self.symmetry.walls])
        normals = (self.symmetry.matrices[:, :3, :3] @ walls.T).swapaxes(1, 2).reshape(-1, 3)
        is_same = np.abs(normals @ normals.T) > 1 - 1e-7
        return normals[is_same.argmax(1) == np.arange(len(normals))]

    @property
    def matrices(self) -> Floats:
        """(n, 4, 4): the identity, and every reflection and rotation that takes the shape onto itself."""
        matrices, center = self.symmetry.matrices.copy(), self.center
        matrices[:, :3, 3] = center - matrices[:, :3, :3] @ center
        return matrices

    @property
    def description(self) -> str:
        walls = self.symmetry.walls
        if self.axis is not None:
            return f"{self.sectors} sectors" if self.sectors > 1 else "turned"
        if not self.is_exact:
            sizes = np.abs(walls[0].normal)
            return f"nearly {'XYZ'[sizes.argmax()]}" if sizes.max() > UPRIGHT else "nearly, in a tilted plane"
        names, tilted = sorted(wall.letter for wall in walls if wall.letter), sum(not w.letter for w in walls)
        return ", ".join(
            names + [("a tilted plane" if tilted == 1 else f"{tilted} tilted planes")] * (tilted > 0)
        )

    def images(self, points: Floats) -> list[Floats]:
        """The points themselves, and then their places on every other side."""
        images = self.symmetry.images(self.surface.to_unit(points))
        return [points, *(self.surface.to_world(image) for image in images[1:])]

    def lines(self) -> Floats:
        """Segments (n, 2, 3) along which the planes meet the surface."""
        planes = self.symmetry.walls
        if self.sectors > 1:
            planes = tuple(Plane(0, 0.0, tuple(normal)) for normal in self.normals)
        return self.surface.to_world(np.concatenate([plane.section(self.surface.mesh) for plane in planes]))
