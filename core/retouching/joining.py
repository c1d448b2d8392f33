"""Give the quads of objects that share a border one border, vertex for vertex."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import cKDTree

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..quads.result import QuadMesh
from ..support.arrays import Bools, Floats, norm
from ..support.errors import Notice
from ..support.progress import CancelSignal
from ..surface.repair.polygons import Polygons, read_input
from .pipeline import retouch

if TYPE_CHECKING:
    from ..solver.result import Field

# As a share of the root of the area: two vertices this near are one. A border needs so many.
SAME_VERTEX, FEWEST_SHARED = 1e-5, 3
# In quads: the width of the band that is filled again beside a shared border.
BAND = 3.0


@dataclass(frozen=True, eq=False)
class Piece:
    """An object's field and quads, in its own space. `matrix` (4, 4) takes that to the space of them all."""

    field: Field
    quads: QuadMesh
    matrix: Floats
    is_fitted: bool = False

    @property
    def rim(self) -> Floats:
        """The input's vertices on its boundary."""
        surface = self.field.surface
        return surface.vertices[surface.source_vertex[surface.mesh.on_boundary]]

    def seen_from(self, other: Piece, points: Floats) -> Floats:
        if np.array_equal(self.matrix, other.matrix):
            return points
        matrix = np.linalg.solve(other.matrix, self.matrix)
        return points @ matrix[:3, :3].T + matrix[:3, 3]


def joined_at_borders(pieces: Sequence[Piece], cancel: CancelSignal | None = None) -> list[QuadMesh]:
    """Each piece's quads. Where it shares a border with an earlier piece, they are made to meet those."""
    done: list[Piece] = []
    for piece in pieces:
        rim, shared, neighbours = piece.rim, [], []
        for other in done if len(rim) else ():
            theirs = other.seen_from(piece, other.rim)
            is_shared = cKDTree(rim).query(theirs)[0] < SAME_VERTEX * piece.field.surface.scale
            if is_shared.sum() >= FEWEST_SHARED and not _is_copy(piece, other):
                shared.append(theirs[is_shared])
                neighbours.append(other)
        quads = _met(piece, neighbours, np.concatenate(shared), cancel) if neighbours else piece.quads
        done.append(replace(piece, quads=quads))
    return [piece.quads for piece in done]


def _is_copy(piece: Piece, other: Piece) -> bool:
    """Whether two pieces lie on each other, and so do not meet at their borders."""
    own, theirs = piece.field.surface, other.field.surface
    middles = own.to_world(own.mesh.centroids[:: 1 + len(own.mesh.faces) // 100])
    places, none = theirs.to_unit(piece.seen_from(other, middles)), np.zeros(len(middles))
    return bool(np.median(norm(theirs.target.nearest(places, places, none, none)[0] - places)) < SAME_VERTEX)


def _met(piece: Piece, neighbours: list[Piece], shared: Floats, cancel: CancelSignal | None) -> QuadMesh:
    """Fill a band of the sources, taken as one, between the piece's quads and the neighbours' locked ones."""
    surface, own = piece.field.surface, PolygonMesh(*read_input(piece.quads.vertices, piece.quads.faces))
    sources, starts, tree = [PolygonMesh(surface.vertices, surface.polygons)], [], cKDTree(piece.rim)
    for other in neighbours:
        points = other.seen_from(piece, other.field.surface.vertices).copy()
        gaps, nearest = tree.query(points, distance_upper_bound=SAME_VERTEX * surface.scale)
        points[np.isfinite(gaps)] = tree.data[nearest[np.isfinite(gaps)]]
        sources.append(PolygonMesh(points, other.field.surface.polygons))
        starts.append(
            PolygonMesh(*read_input(other.seen_from(piece, other.quads.vertices), other.quads.faces))
        )
    theirs = sum(len(start.polygons) for start in starts)
    source, start = (
        _together(sources),
        _together([*starts, own.some(~_band(own, piece.rim, shared)).compacted()]),
    )

    keywords: dict[str, Any] = {
        one.name: getattr(piece.field.settings, one.name) for one in fields(piece.field.settings)
    }
    keywords["subdivision"] = piece.is_fitted
    padded: dict[str, Any]
    padded, added = (
        {**keywords, "target_faces": None, "symmetry": ""},
        len(source.points) - len(surface.vertices),
    )
    for name, neutral in (("mask", 0.0), ("density", 0.5)):
        if keywords[name] is not None:
            padded[name] = np.r_[keywords[name], np.full(added, neutral)]
    locked = np.arange(len(start.polygons)) < theirs
    both = retouch(
        source.points, source.polygons, (start.points, start.polygons), locked=locked, cancel=cancel, **padded
    )
    if not both.is_changed:
        message = "The quads could not be made to meet those of the object beside them. Join the two objects."
        return replace(piece.quads, notices=(*piece.quads.notices, Notice("quads", message)))
    mesh = (
        PolygonMesh(both.vertices, both.polygons)
        .some((both.kept_faces < 0) | (both.kept_faces >= theirs))
        .compacted()
    )
    # With all locked this changes nothing, and finds each vertex's place on the piece's own source.
    start_again = mesh.points, mesh.polygons
    laid = retouch(
        surface.vertices, surface.polygons, start_again, locked=True, fill=False, cancel=cancel, **keywords
    )
    return replace(
        laid,
        notices=(
            *piece.quads.notices,
            *(
                own
                for own in both.notices
                if own.kind == "quads" and own.vertices.max() < len(surface.vertices)
            ),
        ),
    )


def _band(mesh: PolygonMesh, rim: Floats, shared: Floats) -> Bools:
    """The faces near the part of the mesh's boundary whose nearest vertices of the input are shared."""
    vertices = np.flatnonzero(mesh.on_boundary)
    nearest = rim[cKDTree(rim).query(mesh.points[vertices])[1]]
    is_shared = cKDTree(shared).query(nearest)[0] < 0.01 * norm(np.ptp(shared, axis=0)) / len(shared)
    return mesh.touching(mesh.steps_from(vertices[is_shared], BAND) < BAND)


def _together(meshes: list[PolygonMesh]) -> PolygonMesh:
    firsts = np.cumsum([0] + [len(mesh.points) for mesh in meshes], dtype=np.int64)
    corners = np.concatenate([mesh.tail + first for mesh, first in zip(meshes, firsts, strict=False)])
    sizes = np.concatenate([mesh.polygons.sizes for mesh in meshes])
    return PolygonMesh(np.concatenate([mesh.points for mesh in meshes]), Polygons(corners, sizes))
