"""Pair the two sides of a symmetric draft, so that an edit of one side can be made on both."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, norm
from ..surface.planes import Plane
from ..surface.repair.polygons import Polygons
from .draft import Draft, Edit, NoCure

# In quads: a vertex this near to another's image is its mate for sure. One that was moved by hand is found
# through its edges, up to the second distance.
SURE, FARTHEST = 0.1, 3.0
MAX_WAVES = 30
# As a share of the root of the area.
ON_SEAM = 1e-6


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
        for mirror in self.mirrors:
            is_beyond = (vertices >= 0) & (mirror.plane.sides(self.draft.mesh.points[vertices]) < 0)
            vertices = np.where(is_beyond, mirror.vertices[vertices], vertices)
        return vertices

    def folded(self, point: Floats, like: Floats) -> Floats:
        """A point, reflected in each plane that the point `like` lies beyond."""
        for plane in self.planes:
            point = plane.reflect(point[None])[0] if plane.sides(like[None])[0] < 0 else point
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

    def mirrored(self, edit: Edit, parts_at: Callable[[Floats, Ints], Ints]) -> Edit:
        """The same edit on every side. `parts_at` gives the part of points that come in groups."""
        count = len(self.copies)
        for mirror in self.mirrors:
            images, corners = mirror.plane.reflect(edit.points), edit.polygons.corners
            is_apart = norm(images - edit.points) > ON_SEAM
            numbers = np.where(is_apart, len(images) + np.cumsum(is_apart) - 1, np.arange(len(images)))
            mates = np.r_[mirror.vertices, count + numbers][corners]
            if (mates < 0).any():
                raise NoCure("the two sides differ there")
            other = PolygonMesh(images, Polygons(mates, edit.polygons.sizes))
            mates = other.turned_over(np.ones(len(edit.polygons), bool)).tail
            edit = Edit(
                edit.removed,
                np.r_[np.where(is_apart[:, None], edit.points, (edit.points + images) / 2), images[is_apart]],
                np.r_[edit.parts, parts_at(images[is_apart], edit.parts[is_apart])],
                Polygons(np.r_[corners, mates], np.tile(edit.polygons.sizes, 2)),
                np.tile(edit.patched, 2),
                edit.probes,
            )
        return replace(edit, removed=self.with_images(edit.removed))
