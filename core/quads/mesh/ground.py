"""The input, as the quads are laid on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, cross, norm, normalized
from ...surface.detail.nearest import Target
from ..sheet.sheet import Sheet

# Between samples, as a share of the root of the area.
LONGEST_STEP = 0.015
# With more faces than this for each quad, a search is quicker than a walk.
WALKED_FACES = 40


@dataclass(frozen=True, eq=False)
class Ground:
    """The input as a sheet, the side of an average quad, and what to project on.

    Where the quads cover only a region of the sheet, `covered` lists the samples of `faces` that lie in it.
    """

    sheet: Sheet
    unit: float
    faces: Target
    features: Target | None
    covered: Ints | None = None

    @classmethod
    def of(cls, sheet: Sheet, unit: float, known: Target | None = None) -> "Ground":
        """`known` already searches the same faces. It serves unless it is too coarse for these quads."""
        mesh, parts, step = sheet.mesh, sheet.data.part, min(unit / 2, LONGEST_STEP)
        is_cut = (mesh.twin < 0) & sheet.data.cropped[mesh.tail] & sheet.data.cropped[mesh.head]
        edges = np.flatnonzero(sheet.features & ~is_cut & (mesh.twin < np.arange(len(mesh.twin))))
        features = _features_of(sheet, edges, step) if len(edges) else None
        # Each face has a sample, so on small faces the step makes no difference.
        if known is None or min(known.step, np.sqrt(mesh.areas.max())) > 1.2 * step:
            known = Target(mesh.vertices[mesh.faces], mesh.normals, parts[mesh.faces[:, 0]], step)
        return cls(sheet, unit, known, features)

    @cached_property
    def beside(self) -> Ints | None:
        """The face across each side (F, 3), or -1. None if the faces are too small to walk over."""
        mesh = self.sheet.mesh
        is_coarse = len(mesh.faces) < WALKED_FACES * mesh.areas.sum() / self.unit**2
        return (mesh.twin // 3).reshape(-1, 3) if is_coarse else None

    def nearest(
        self, points: Floats, facing: Floats, parts: Ints, reach: Floats, starts: Ints
    ) -> tuple[Floats, Ints]:
        """`Target.nearest` on the faces. It is quicker for each point that has a face near it in `starts`."""
        found, under = np.empty((len(points), 3)), np.full(len(points), -1, np.int64)
        if self.beside is not None and len(own := np.flatnonzero(starts >= 0)):
            found[own], under[own] = self.faces.walked(points[own], facing[own], starts[own], self.beside)
        if len(own := np.flatnonzero(under < 0)):
            found[own], under[own] = self.faces.nearest(points[own], facing[own], parts[own], reach[own])
        return found, under

    def is_masked(self, points: Floats, parts: Ints) -> Bools:
        """Whether the vertex of the input that is nearest to each of these points on it is under the mask."""
        mesh = self.sheet.mesh
        corners = mesh.faces[self.faces.nearest(points, points, parts, np.zeros(len(points)))[1]]
        nearest = norm(mesh.vertices[corners] - points[:, None]).argmin(1)
        return self.sheet.data.forbidden[corners[np.arange(len(points)), nearest]]


def _features_of(sheet: Sheet, edges: Ints, step: float) -> Target:
    """A crease faces between its two sides, and a boundary half outwards."""
    mesh = sheet.mesh
    segments = mesh.vertices[np.c_[mesh.tail[edges], mesh.head[edges], mesh.head[edges]]]
    own, twins = mesh.normals[edges // 3], mesh.twin[edges]
    outwards = cross(normalized(segments[:, 1] - segments[:, 0]), own)
    facing = normalized(own + np.where(twins[:, None] < 0, outwards, mesh.normals[twins // 3]))
    return Target(segments, facing, sheet.data.part[mesh.tail[edges]], step / 4)
