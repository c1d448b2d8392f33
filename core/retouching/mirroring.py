"""Pair the two sides of a symmetric draft, so that an edit of one side can be made on both."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, norm
from ..surface.planes import Plane
from ..surface.repair.polygons import Polygons
from .draft import Draft, Edit, NoCure
from .source import Source

# In quads: a vertex this near to another's image is its mate for sure. One that was moved by hand is found
# through its edges, up to the second distance.
SURE, FARTHEST = 0.1, 3.0
MAX_WAVES = 30
# As a share of the root of the area.
ON_SEAM = 1e-6
# An open edge is on a bent plane if its ends are below this share of the height of its face's middle.
BENT_SEAM = 0.5
# The weight of no offset at all, beside that of a kept vertex one quad away.
FADING = 0.3


@dataclass(frozen=True, eq=False)
class Mirror:
    """The image of each vertex and each face of a draft, or -1."""

    plane: Plane
    vertices: Ints
    faces: Ints

    @classmethod
    def of(cls, mesh: PolygonMesh, plane: Plane) -> Mirror:
        images, own = plane.reflect(mesh.points), np.arange(len(mesh.points))
        gaps, mates = cKDTree(mesh.points, balanced_tree=False).query(images)
        mates = np.where((gaps < SURE * mesh.vertex_sizes) & (mates[mates] == own), mates, -1)
        for _ in range(MAX_WAVES):
            sides = mesh.side_between(mates[mesh.head], mates[mesh.tail])
            onward, other = mesh.head[mesh.after][sides >= 0], mesh.tail[mesh.before[sides[sides >= 0]]]
            is_new = (mates[onward] < 0) & (mates[other] < 0)
            is_new &= norm(images[onward] - mesh.points[other]) < FARTHEST * mesh.vertex_sizes[onward]
            if not is_new.any():
                break
            mates[onward[is_new]] = other[is_new]
            mates[mates[mates] != own] = -1
        sides = mesh.side_between(mates[mesh.head], mates[mesh.tail])
        faces = np.where(sides < 0, -1, mesh.face[sides])
        first = faces[mesh.polygons.starts]
        is_paired = (mesh.per_face(faces != first[mesh.face]) == 0) & (first != np.arange(len(first)))
        return cls(plane, mates, np.where(is_paired, first, -1))


class Half:
    """The part of a draft that edits are worked out on. With no planes that is all of it.

    `free` marks the faces that may change: they and all their images exist, and are not locked.
    """

    def __init__(self, draft: Draft, planes: tuple[Plane, ...]) -> None:
        self.draft, self.planes, mesh = draft, planes, draft.mesh
        self.mirrors = [Mirror.of(mesh, plane) for plane in planes]
        self.faces, self.free = np.ones(len(draft.locked), bool), ~draft.locked
        self.is_whole = all((mirror.faces >= 0).all() for mirror in self.mirrors)
        # How many images of each vertex are the vertex itself, counting it.
        self.copies = np.ones(len(mesh.points), np.int64)
        for mirror in self.mirrors:
            self.faces &= mirror.plane.sides(mesh.middles) > 0
            self.free &= (mirror.faces >= 0) & self.free[mirror.faces]
            self.copies[mirror.vertices == np.arange(len(mesh.points))] *= 2
        self.free &= self.faces

    def with_images(self, faces: Bools) -> Bools:
        faces = faces.copy()
        for mirror in self.mirrors:
            faces[mirror.faces[faces & (mirror.faces >= 0)]] = True
        return faces

    def on_own_side(self, vertices: Ints) -> Ints:
        """Each vertex, or its image on the side that edits are worked out on, or -1 if it has none."""
        for mirror in reversed(self.mirrors):
            is_beyond = (vertices >= 0) & (mirror.plane.sides(self.draft.mesh.points[vertices]) < 0)
            vertices = np.where(is_beyond, mirror.vertices[vertices], vertices)
        return vertices

    def folded(self, point: Floats, like: Floats) -> Floats:
        """A point, reflected in each plane that the point `like` lies beyond."""
        for plane in reversed(self.planes):
            if plane.sides(like[None])[0] < 0:
                point, like = plane.reflect(np.array([point, like]))
        return point

    def images_of(self, vertices: Ints) -> Ints:
        """These vertices, and all their images."""
        for mirror in self.mirrors:
            vertices = np.union1d(vertices, mirror.vertices[vertices[mirror.vertices[vertices] >= 0]])
        return vertices

    def is_paired_at(self, vertices: Ints) -> bool:
        """Whether each face at these vertices has its images, and is locked only if they are."""
        faces, locked = (
            np.unique(self.draft.mesh.face[np.isin(self.draft.mesh.tail, vertices)]),
            self.draft.locked,
        )
        return all(
            ((own := mirror.faces[faces]) >= 0).all() and (locked[own] == locked[faces]).all()
            for mirror in self.mirrors
        )

    def mirrored(self, edit: Edit, source: Source) -> Edit:
        """The same edit on every side."""
        for mirror in self.mirrors:
            edit = self._doubled(edit, mirror, source)
        return replace(edit, removed=self.with_images(edit.removed))

    def _doubled(self, edit: Edit, mirror: Mirror, source: Source) -> Edit:
        points, corners, sizes = edit.points, edit.polygons.corners, edit.polygons.sizes
        images, count, probes = mirror.plane.reflect(points), len(self.copies), edit.probes
        if mirror.plane.bend:
            mates = np.where(self._is_on_bent_seam(edit, mirror.plane), np.arange(len(points)), -1)
        else:
            # The last images of a wheel's sectors come round to those that are there already.
            gaps, mates = cKDTree(points).query(images)
            mates[gaps > ON_SEAM] = -1
        is_new = mates < 0
        mates[is_new] = len(points) + np.arange(is_new.sum())
        others = np.r_[mirror.vertices, count + mates][corners]
        if (others < 0).any():
            raise NoCure("the two sides differ there")
        turned = PolygonMesh(images, Polygons(others, sizes)).turned_over(np.ones(len(sizes), bool))
        parts = source.parts_at(images[is_new], edit.parts[is_new])
        if mirror.plane.bend and is_new.any():
            images[is_new] = self._laid(edit, mirror, source, is_new, parts)
            beyond, none = mirror.plane.reflect(probes), np.zeros(len(probes))
            probes = np.r_[probes, source.surface.target.nearest(beyond, beyond, none + parts[0], none)[0]]
        own = PolygonMesh(np.r_[self.draft.mesh.points, points, images[is_new]], edit.polygons)
        fresh = np.flatnonzero(turned.per_face(own.side_between(turned.tail, turned.head) < 0))
        return Edit(
            edit.removed,
            own.points[count:],
            np.r_[edit.parts, parts],
            Polygons(np.r_[corners, turned.tail[np.isin(turned.face, fresh)]], np.r_[sizes, sizes[fresh]]),
            np.r_[edit.patched, edit.patched[fresh]],
            probes,
        )

    def _mesh_of(self, edit: Edit) -> PolygonMesh:
        return PolygonMesh(np.r_[self.draft.mesh.points, edit.points], edit.polygons)

    def _is_on_bent_seam(self, edit: Edit, plane: Plane) -> Bools:
        """The new vertices on an open edge that runs along the plane, or a little off it."""
        mesh = self._mesh_of(edit)
        sides = np.flatnonzero(mesh.partner < 0)
        ends = np.c_[mesh.tail[sides], mesh.head[sides]]
        heights, middles = plane.heights(mesh.points[ends]), plane.heights(mesh.middles[mesh.face[sides]])
        is_near = heights < BENT_SEAM * middles[:, None]
        is_near |= np.pad(self.copies > 1, (0, len(edit.points)))[ends]
        return np.bincount(ends[is_near.all(1)].ravel(), minlength=len(mesh.points))[len(self.copies) :] > 0

    def _laid(self, edit: Edit, mirror: Mirror, source: Source, chosen: Bools, parts: Ints) -> Floats:
        """The images of new vertices, on the true shape. They are as far off as the kept ones round them."""
        mesh, plane, count = self._mesh_of(edit), mirror.plane, len(self.copies)
        images, kept = plane.reflect(edit.points[chosen]), np.unique(mesh.tail[mesh.tail < count])
        if len(kept):
            offsets = mesh.points[mirror.vertices[kept]] - plane.reflect(mesh.points[kept])
            gaps, nearest = cKDTree(mesh.points[kept]).query(
                edit.points[chosen], range(1, min(len(kept), 6) + 1)
            )
            weights = (gaps / mesh.vertex_sizes[kept][nearest] + 1e-3) ** -2
            images += np.einsum("nk,nkx->nx", weights, offsets[nearest]) / (weights.sum(1) + FADING)[:, None]
        normals = plane.reflect_vectors(mesh.vertex_normals[count:][chosen])
        return source.surface.target.nearest(images, normals, parts, mesh.vertex_sizes[count:][chosen])[0]
