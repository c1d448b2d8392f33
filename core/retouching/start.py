"""Read the mesh that a retouch starts from, check it, and find what it leaves uncovered."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..solver.workspace import Workspace
from ..support.arrays import Bools, Floats, Ints, argmin_by, dot
from ..support.errors import FieldliftError
from ..surface.detail.nearest import Target
from ..surface.repair.polygons import Polygons, read_input
from .draft import PLUG, Draft, Edit, gaps_to
from .source import Source

# A vertex is far from the source beyond both so many of its own quads and this share of the root of the area.
FAR_QUADS, FAR_SHARE = 2.0, 0.06
# In quads: how far from a pinhole of the source its opening may be.
NEAR_PINHOLE = 3.0
# The faces of each piece that vote for the source's part under it.
VOTERS = 25


@dataclass(frozen=True, eq=False)
class Start:
    """The caller's own `points` and `polygons`, and the same as a `draft`.

    In the draft, vertices that were split along a seam are one, and `is_turned` faces are turned over to
    face as the source's repaired copy does.
    """

    points: Floats
    polygons: Polygons
    draft: Draft
    is_turned: Bools

    @classmethod
    def read(cls, workspace: Workspace, start: Any, locked: ArrayLike | None) -> Start:
        try:
            vertices, faces = start
        except (TypeError, ValueError) as error:
            raise FieldliftError("start must be a pair: (vertices, polygons).") from error
        try:
            points, polygons = read_input(vertices, faces)
        except FieldliftError as error:
            raise FieldliftError(f"In start: {error}", error.vertices) from error
        polygons = Polygons(polygons.corners.astype(np.int64), polygons.sizes.astype(np.int64))
        surface, is_locked = workspace.surface, read_flags(locked, len(polygons), "locked", "faces")
        mesh = PolygonMesh(surface.to_unit(points), polygons)
        if len(mesh.clashes):
            places = np.unique(np.r_[mesh.tail[mesh.clashes], mesh.head[mesh.clashes]])
            raise FieldliftError(
                f"start is not a manifold at vertex {places[0]}, {_place(points[places[0]])}: "
                "three faces share an edge there, or two neighbours face opposite ways. "
                "Delete the extra face, or recalculate the normals.",
                places,
            )
        mesh = _welded(mesh)
        parts, is_turned = _parts_and_facing(workspace, mesh)
        patched = np.zeros(len(polygons), bool)
        draft = Draft.laid_on(surface.target, mesh.turned_over(is_turned), parts, is_locked, patched)
        return cls(points, polygons, draft, is_turned)

    def check_distance(self, target: Target, exempt: Bools) -> None:
        """`exempt` marks the vertices that are about to be remade."""
        mesh = self.draft.mesh
        gaps = gaps_to(target, self.draft.under_vertices, mesh.points) * (mesh.valences > 0) * ~exempt
        if len(far := np.flatnonzero(gaps > np.maximum(FAR_QUADS * mesh.vertex_sizes, FAR_SHARE))):
            worst = far[gaps[far].argmax()]
            raise FieldliftError(
                f"start is far from the source at {len(far):,} vertices, most of all at vertex {worst}, "
                f"{_place(self.points[worst])}. Move it on to the source, or delete the faces there.",
                far,
            )


def read_flags(values: ArrayLike | None, count: int, name: str, noun: str) -> Bools:
    """One truth value for each face or vertex of the start. A single one stands for all."""
    try:
        flags = np.asarray(False if values is None else values, float)
    except (TypeError, ValueError) as error:
        raise FieldliftError(f"{name} must be an array of True and False.") from error
    if flags.shape not in ((), (count,)):
        raise FieldliftError(
            f"{name} must have one value for each of start's {count} {noun}, not shape {flags.shape}."
        )
    return np.broadcast_to(flags >= 0.5, count).copy()


def _place(point: Floats) -> str:
    return "({:.4g}, {:.4g}, {:.4g})".format(*point)


def _welded(mesh: PolygonMesh) -> PolygonMesh:
    """Join open edges that lie exactly on each other, as a file that is split along its UV seams has them."""
    rim = np.flatnonzero(mesh.on_boundary)
    _, first, same = np.unique(mesh.points[rim], True, True, axis=0)
    if len(first) == len(rim):
        return mesh
    numbers = np.arange(len(mesh.points))
    numbers[rim] = rim[first][same.ravel()]
    joined = PolygonMesh(mesh.points, Polygons(numbers[mesh.tail], mesh.polygons.sizes))
    glued = np.flatnonzero((joined.partner >= 0) & (mesh.partner < 0))
    # The two sides of a card lie on each other too, but back to back.
    is_card = dot(mesh.normals[mesh.face[glued]], mesh.normals[mesh.face[joined.partner[glued]]]) < -0.99
    return mesh if len(joined.clashes) or len(glued) == 0 or is_card.any() else joined


def _parts_and_facing(workspace: Workspace, mesh: PolygonMesh) -> tuple[Ints, Bools]:
    """The source's part under each vertex, and the faces that look against it. Each piece votes as one."""
    source, islands = workspace.surface.mesh, mesh.islands[mesh.tail[mesh.polygons.starts]]
    order = np.argsort(islands, kind="stable")
    counts = np.bincount(islands, minlength=len(mesh.points))
    ranks = np.arange(len(order)) - (np.cumsum(counts) - counts)[islands[order]]
    voters = order[ranks % np.maximum(counts[islands[order]] // VOTERS, 1) == 0]
    target, none = (
        workspace.finder.target if source.parts.any() else workspace.surface.target,
        np.zeros(len(voters)),
    )
    corners = mesh.points[mesh.tail[mesh.polygons.starts[voters]]]
    # A face's middle may have sunk to the other wall of a shell, and its corner may lie on a crease.
    under = target.nearest(0.8 * corners + 0.2 * mesh.middles[voters], corners, none, none)[1]
    votes, tally = np.unique(
        np.c_[islands[voters], source.parts[source.faces[under, 0]]], return_counts=True, axis=0
    )
    parts = votes[argmin_by(votes[:, 0], -tally, len(counts)), 1]
    agreement = np.bincount(islands[voters], dot(source.normals[under], mesh.normals[voters]), len(counts))
    return parts[mesh.islands], (agreement < 0)[islands]


def with_plugs(source: Source, draft: Draft) -> tuple[Draft, Ints]:
    """Close the openings that stand for the source's pinholes, each with a locked face after all the others.

    Edits work on a source whose pinholes are capped. Also gives the pinholes that have no opening.
    """
    debris, mesh = source.stock.debris, draft.mesh
    holes, sides = np.arange(len(debris.pinholes)), np.flatnonzero(mesh.partner < 0)
    if source.settings.cleanup or len(holes) == 0:
        return draft, holes[:0]
    leaving = np.full(len(mesh.points), -1)
    leaving[mesh.tail[sides]] = mesh.head[sides]
    rings = [mesh.tail[sides]]
    for _ in range(4):
        rings.append(leaving[rings[-1]])
    ring = np.column_stack(rings)
    ring = ring[
        (ring[:, 4] == ring[:, 0]) & (ring[:, 0] == ring.min(1)) & (mesh.valences[ring] > 1).all(1), :4
    ]
    if len(ring):
        tree = cKDTree(np.c_[debris.centers, 100.0 * debris.parts])
        gaps, nearest = tree.query(np.c_[mesh.points[ring].mean(1), 100.0 * draft.parts[ring[:, 0]]])
        is_near = gaps < NEAR_PINHOLE * np.maximum(mesh.vertex_sizes[ring[:, 0]], source.unit)
        ring, holes = ring[is_near], np.setdiff1d(holes, nearest[is_near])
    plugs = Polygons(ring[:, ::-1].ravel(), np.full(len(ring), 4, np.int64))
    none = np.zeros((0, 3))
    edit = Edit(np.zeros(len(draft.locked), bool), none, holes[:0], plugs, np.zeros(len(ring), bool), none)
    plugged = draft.edited(edit, source.surface.target)
    is_plug = plugged.old_faces < 0
    return replace(
        plugged, locked=plugged.locked | is_plug, old_faces=np.where(is_plug, PLUG, plugged.old_faces)
    ), holes
