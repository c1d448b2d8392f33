"""Where the data of new faces comes from: the old quads under them, or the source where there were none."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.carry import SourceMesh
from ....core.quads import QuadMesh
from ....core.support.arrays import Bools, Floats, Ints, connected_labels, norm, normalized, sum_by
from ....core.surface.detail.nearest import Target, closest_weights
from ....core.surface.repair.polygons import Polygons
from ..mesh.faces import (
    any_corner,
    as_quads,
    look_up,
    middles,
    side_keys,
    side_lengths,
    some_faces,
    twin_sides,
)
from ..mesh.zigzags import area_vectors
from .cage import Cage
from .patch import Patch

# In lengths of an old edge: how far past an old open border a face's middle may be and still lie on the old
# quads, and how far from them a piece that touches no kept face.
PAST_RIM, APART = 0.2, 1.0
ON_SIDE = 1e-6


@dataclass(frozen=True, eq=False)
class Cover:
    """Some new faces, cut into the `quads` that a `Carrier` takes, which know their places on a donor mesh.

    `vertices`, `faces` and `corners` (Q, 4) give the patch's numbers for those of the quads.
    """

    quads: QuadMesh
    vertices: Ints
    faces: Ints
    corners: Ints

    @classmethod
    def of(
        cls, patch: Patch, faces: Ints, points: Floats, under: Ints, corners: Ints, weights: Floats
    ) -> Cover | None:
        """`under` has a donor's face for each face of the patch, and the others a row for each vertex."""
        if len(faces) == 0:
            return None
        table, owners = as_quads(patch.polygons, faces)
        used, own = np.unique(patch.polygons.corners[table], return_inverse=True)
        patched = np.zeros(len(owners), bool)
        quads = QuadMesh(
            points[used], own.reshape(-1, 4), under[owners], (), corners[used], weights[used], patched
        )
        return cls(quads, used, owners, table)


@dataclass(frozen=True, eq=False)
class Covers:
    """`on_old` lies on the `donors`, which are faces of the cage, and `on_source` on the source."""

    donors: Ints
    on_old: Cover | None
    on_source: Cover | None

    @classmethod
    def of(cls, cage: Cage, patch: Patch, core_points: Floats, uses_old: bool = True) -> Covers:
        """`core_points` are the patch's vertices in the space in which the core knows the source."""
        is_removed = patch.removed_faces(len(cage.polygons))
        donors, on_old, bare = np.zeros(0, np.int64), None, patch.new_faces
        if uses_old and is_removed.any():
            old = _OldFaces(cage, patch, is_removed)
            donors, (on_old, bare) = old.donors, old.cover()
        places = patch.source_faces, patch.source_corners, patch.source_weights
        return cls(donors, on_old, Cover.of(patch, bare, core_points, *places))

    def likenesses(self, cage: Cage, patch: Patch) -> tuple[Ints, Ints]:
        """The nearest old vertex and face for those of the patch, or -1 where there were no old quads."""
        vertices = np.full(len(patch.positions), -1, np.int64)
        faces = np.full(len(patch.polygons), -1, np.int64)
        if (cover := self.on_old) is not None:
            quads, rows = cover.quads, np.arange(len(cover.vertices))
            nearest = quads.source_corners[rows, quads.source_weights.argmax(axis=1)]
            vertices[cover.vertices] = some_faces(cage.polygons, self.donors).corners[nearest]
            faces[cover.faces] = self.donors[quads.source_faces]
        return vertices, faces


class _OldFaces:
    """The faces that were removed, and the kept ones round a hole that was filled."""

    def __init__(self, cage: Cage, patch: Patch, is_removed: Bools) -> None:
        self.patch, self.new = patch, some_faces(patch.polygons, patch.new_faces)
        count = len(cage.positions)
        is_open = twin_sides(cage.polygons, count) < 0
        # New sides by the old numbers of their ends. All new vertices share one that the cage does not have.
        numbers = np.where(patch.kept_vertices < 0, count, patch.kept_vertices)
        self.new_keys = side_keys(Polygons(numbers[self.new.corners], self.new.sizes), count + 1)
        old_keys = side_keys(cage.polygons, count + 1)
        is_donor = is_removed | any_corner(cage.polygons, is_open & np.isin(old_keys, self.new_keys))
        self.donors = np.flatnonzero(is_donor)
        self.mesh = SourceMesh(cage.positions, some_faces(cage.polygons, self.donors))
        of_donors = is_donor[cage.polygons.corner_faces]
        self.old_keys, self.is_open = old_keys[of_donors], is_open[of_donors]
        self.is_removed = is_removed[self.donors]
        self.size = float(np.median(side_lengths(self.mesh.polygons, self.mesh.vertices))) or 1.0
        self.owners = self.mesh.polygons.corner_faces[self.mesh.corners[:, 0]]
        facing = normalized(area_vectors(self.mesh.polygons, self.mesh.vertices))[self.owners]
        triangles = self.mesh.vertices[self.mesh.triangles]
        self.target = Target(triangles, facing, np.zeros(len(facing), np.int64), self.size / 3)

    def cover(self) -> tuple[Cover | None, Ints]:
        """The new faces that lie on these, and the numbers of the others."""
        patch, new, points = self.patch, self.new, self.patch.positions.astype(float)
        areas = area_vectors(new, points)
        triangles, weights, gaps = self._nearest(middles(new, points), areas)
        is_bare = self._is_on_rim(triangles, weights) & (gaps > PAST_RIM * self.size)
        pieces = connected_labels(new.corner_faces, len(new) + new.corners, len(new) + len(points))
        is_bare |= ~np.isin(pieces[: len(new)], pieces[: len(new)][~is_bare & (gaps < APART * self.size)])

        # A face takes after the one that it replaces at the border, so that nothing jumps there.
        under = np.zeros(len(patch.polygons), np.int64)
        under[patch.new_faces] = self.owners[triangles]
        old_faces = self.mesh.polygons.corner_faces
        is_border = self.is_removed[old_faces] & (twin_sides(self.mesh.polygons, len(self.mesh.vertices)) < 0)
        replaced = look_up(np.where(is_border, self.old_keys, -1), self.new_keys)
        sides = np.flatnonzero(replaced >= 0)
        under[patch.new_faces[new.corner_faces[sides]]] = old_faces[replaced[sides]]
        is_bare[new.corner_faces[sides]] = False

        used = np.unique(new.corners)
        facing = sum_by(new.corners, areas[new.corner_faces], len(points))[used]
        corners, shares = np.zeros((len(points), 3), np.int64), np.zeros((len(points), 3))
        triangles, shares[used], _ = self._nearest(points[used], facing)
        corners[used] = self.mesh.corners[triangles]
        cover = Cover.of(patch, patch.new_faces[~is_bare], points, under, corners, shares)
        return cover, patch.new_faces[is_bare]

    def _nearest(self, points: Floats, facing: Floats) -> tuple[Ints, Floats, Floats]:
        """The triangle under each point on its own side of a thin wall, the weights there, and the gap."""
        parts, reach = np.zeros(len(points)), np.full(len(points), self.size / 2)
        feet, triangles = self.target.nearest(points, normalized(facing), parts, reach)
        return triangles, closest_weights(points, self.target.triangles[triangles]), norm(feet - points)

    def _is_on_rim(self, triangles: Ints, weights: Floats) -> Bools:
        """Whether each place is on an edge or a vertex at which the old mesh was open."""
        polygons, corners = self.mesh.polygons, self.mesh.corners[triangles]
        is_rim = np.zeros(len(self.mesh.vertices), bool)
        is_rim[polygons.corners[self.is_open]] = True
        is_rim[polygons.corners[polygons.following[self.is_open]]] = True
        is_idle = weights < ON_SIDE
        return is_idle.any(axis=1) & (is_idle | is_rim[polygons.corners[corners]]).all(axis=1)
