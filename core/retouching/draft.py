"""The mesh that is being retouched, and an edit that replaces some of its faces."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, norm
from ..surface.detail.nearest import Target, projected
from ..surface.repair.polygons import Polygons

# In quads: how much further off the source counts where it faces the other way, from a vertex and a face.
VERTEX_REACH, FACE_REACH = 0.1, 0.35
# In place of a number in the start: a face that closes a pinhole while edits are made, and goes again after.
PLUG = -2


class NoCure(Exception):
    """This way of remaking this region gives no mesh. The message says why, in the artist's words."""


@dataclass(frozen=True, eq=False)
class Edit:
    """`polygons` take the place of the `removed` faces. They number `points` after the draft's vertices.

    `parts` is the source's part for each new vertex. `probes` are points of the source under the new faces.
    """

    removed: Bools
    points: Floats
    parts: Ints
    polygons: Polygons
    patched: Bools
    probes: Floats


@dataclass(frozen=True, eq=False)
class Draft:
    """A mesh in the source's own space and facing.

    Per vertex: the source's part, the source's triangle under it, and its number in the start or -1.
    Per face: the last two again, whether it may never change, and whether the last resort made it.
    """

    mesh: PolygonMesh
    parts: Ints
    under_vertices: Ints
    old_vertices: Ints
    under_faces: Ints
    old_faces: Ints
    locked: Bools
    patched: Bools

    @classmethod
    def laid_on(cls, target: Target, mesh: PolygonMesh, parts: Ints, locked: Bools, patched: Bools) -> Draft:
        under_vertices, under_faces = _under(target, mesh, parts, 0, 0)
        old_vertices, old_faces = np.arange(len(mesh.points)), np.arange(len(mesh.polygons))
        return cls(mesh, parts, under_vertices, old_vertices, under_faces, old_faces, locked, patched)

    @property
    def face_parts(self) -> Ints:
        return self.parts[self.mesh.tail[self.mesh.polygons.starts]]

    def edited(self, edit: Edit, target: Target) -> Draft:
        """What is kept comes first, in its old order. Raises NoCure unless the result is a manifold."""
        old, kept = self.mesh, ~edit.removed
        corners = np.r_[old.tail[kept[old.face]], edit.polygons.corners]
        stays = np.bincount(corners, minlength=len(old.points) + len(edit.points)) > 0
        stays[: len(old.points)] |= old.valences == 0
        polygons = Polygons(
            (np.cumsum(stays) - 1)[corners], np.r_[old.polygons.sizes[kept], edit.polygons.sizes]
        )
        mesh = PolygonMesh(np.r_[old.points, edit.points][stays], polygons)
        if len(mesh.clashes):
            raise NoCure("the new quads would not join the old ones")
        parts, stays = np.r_[self.parts, edit.parts][stays], stays[: len(old.points)]
        under_vertices, under_faces = _under(target, mesh, parts, int(stays.sum()), int(kept.sum()))
        return Draft(
            mesh,
            parts,
            np.r_[self.under_vertices[stays], under_vertices],
            np.r_[self.old_vertices[stays], np.full(len(under_vertices), -1)],
            np.r_[self.under_faces[kept], under_faces],
            np.r_[self.old_faces[kept], np.full(len(under_faces), -1)],
            np.r_[self.locked[kept], np.zeros(len(under_faces), bool)],
            np.r_[self.patched[kept], edit.patched],
        )


def _under(target: Target, mesh: PolygonMesh, parts: Ints, vertex: int, face: int) -> tuple[Ints, Ints]:
    """The triangle under each vertex and each face from these on, on its own side of a thin wall."""
    places = np.r_[mesh.points[vertex:], mesh.middles[face:]]
    facing = np.r_[mesh.vertex_normals[vertex:], mesh.normals[face:]]
    reach = np.r_[VERTEX_REACH * mesh.vertex_sizes[vertex:], FACE_REACH * mesh.face_sizes[face:]]
    own = np.r_[parts[vertex:], parts[mesh.tail[mesh.polygons.starts[face:]]]]
    under = target.nearest(places, facing, own, reach)[1]
    return under[: len(parts) - vertex], under[len(parts) - vertex :]


def gaps_to(target: Target, triangles: Ints, points: Floats) -> Floats:
    """How far each point lies from its own triangle."""
    return norm(projected(points.T.copy(), target.triangles[triangles].transpose(1, 2, 0).copy())[2].T)
