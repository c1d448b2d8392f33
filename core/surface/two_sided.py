"""Surfaces with a face on each side, such as hair cards: one side is remeshed, and the other copies it."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..support.arrays import Bools, Floats, Ints, connected_labels, cross, dot, pair_keys, sum_by
from ..support.errors import Notice
from ..support.progress import SILENT, Monitor
from .mesh import pair_equal_keys
from .repair.pipeline import repair
from .repair.polygons import Polygons
from .repair.report import Report
from .repair.sides import Sides, find_sides
from .surface import Surface

# Fewer quads than this, on a part that is otherwise one-sided, lie over stray faces and get no back.
FEWEST_QUADS = 4


@dataclass(frozen=True, eq=False)
class TwoSided(Surface):
    """Its `mesh` has only the fronts of the `sides`."""

    sides: Sides

    @property
    def is_doubled(self) -> Bools:
        """For each input face, whether another lies on it."""
        starts = self.polygons.starts
        return self.sides.opposite[starts] != starts


def repair_one_side(
    vertices: Floats, polygons: Polygons, monitor: Monitor = SILENT, cleanup: bool = False
) -> Surface:
    """As `repair`, but faces that are the backs of others are set aside, and take the field of those."""
    sides = find_sides(vertices, polygons)
    if sides is None:
        return repair(vertices, polygons, monitor, cleanup)
    is_kept = np.ones(len(polygons), bool)
    is_kept[sides.backs] = False
    has_kept_face = is_kept[polygons.corner_faces]
    kept, behind = np.flatnonzero(has_kept_face), np.flatnonzero(~has_kept_face)
    front = repair(vertices, Polygons(polygons.corners[kept], polygons.sizes[is_kept]), monitor, cleanup)
    stand_in = np.empty(len(polygons), np.int64)
    stand_in[is_kept] = front.stand_in
    stand_in[sides.backs] = stand_in[sides.fronts]
    # The vertices that only backs use count as those in front, so that a mask or a pin on them holds.
    lone = behind[~np.isin(polygons.corners[behind], polygons.corners[kept])]
    weld = front.weld.copy()
    weld[polygons.corners[lone]] = front.weld[polygons.corners[sides.opposite[lone]]]
    report = Report()
    report.add("Two-sided faces, solved as one", len(sides.backs), polygons.corners[behind])
    whole = replace(
        front,
        polygons=polygons,
        source_corner=kept[front.source_corner],
        stand_in=stand_in,
        weld=weld,
        notices=(*report.notices, *front.notices),
    )
    return TwoSided(**{one.name: getattr(whole, one.name) for one in fields(whole)}, sides=sides)


def count_for_one_side(surface: Surface, count: int) -> int:
    """How many quads to make, so that with their backs there are `count`."""
    if not isinstance(surface, TwoSided):
        return count
    share = surface.mesh.areas[surface.is_doubled[surface.source_face]].sum() / surface.mesh.areas.sum()
    return max(round(count / (1 + share)), 1)


def with_back_sides(surface: Surface, quads: Any) -> Any:
    """A `QuadMesh` with a reversed copy of the quads that lie on two-sided faces, on vertices of its own.

    Each side comes from the input faces that look its way, so it keeps its own UVs and material.
    """
    if not isinstance(surface, TwoSided):
        return quads
    partner, _ = pair_equal_keys(
        pair_keys(quads.faces.ravel(), np.roll(quads.faces, -1, 1).ravel(), len(quads.vertices))
    )
    copied, numbers = _copies(quads.faces, partner, surface.is_doubled[quads.source_faces])
    origins = np.empty(numbers.max(initial=-1) + 1, np.int64)
    origins[numbers] = quads.faces[copied]
    every_vertex = np.r_[np.arange(len(quads.vertices)), origins]
    every_quad = np.r_[np.arange(len(quads.faces)), copied]
    faces = np.r_[quads.faces, len(quads.vertices) + numbers[:, [0, 3, 2, 1]]]
    points = quads.vertices[every_vertex]
    normals = cross(points[faces[:, 2]] - points[faces[:, 0]], points[faces[:, 3]] - points[faces[:, 1]])
    vertex_normals = sum_by(faces.ravel(), normals.repeat(4, 0), len(points))

    polygons, opposite = surface.polygons, surface.sides.opposite
    spokes = (
        surface.vertices[polygons.corners]
        - surface.vertices[polygons.corners[polygons.starts]][polygons.corner_faces]
    )
    facings = sum_by(polygons.corner_faces, cross(spokes, spokes[polygons.following]), len(polygons))
    under, corners = quads.source_faces[every_quad], quads.source_corners[every_vertex]
    other_face = polygons.corner_faces[opposite[polygons.starts[under]]]
    looks_away = dot(facings[polygons.corner_faces[corners[:, 0]]], vertex_normals) < 0
    backs = np.full(len(quads.vertices), -1, np.int64)
    backs[origins] = len(backs) + np.arange(len(origins))
    edges, tips = backs[quads.creased_edges], backs[quads.creased_vertices]
    message = f"Quads copied for the back of two-sided faces: {len(copied):,}. Other notes leave them out."
    return replace(
        quads,
        notices=(*quads.notices, *[Notice("quads", message, is_warning=False)] * bool(len(copied))),
        vertices=points,
        faces=faces,
        source_faces=np.where(dot(facings[under], normals) < 0, other_face, under),
        source_corners=np.where(looks_away[:, None], opposite[corners], corners),
        source_weights=quads.source_weights[every_vertex],
        patched=quads.patched[every_quad],
        creased_edges=np.r_[quads.creased_edges, edges[(edges >= 0).all(1)]],
        creased_vertices=np.r_[quads.creased_vertices, tips[tips >= 0]],
    )


def _copies(faces: Ints, partner: Ints, is_doubled: Bools) -> tuple[Ints, Ints]:
    """The quads to copy, and new vertex numbers (n, 4) for them. Those that only touch share no vertex."""
    sides = np.flatnonzero(partner >= 0)
    own, other = sides // 4, partner[sides] // 4
    is_inside = is_doubled[own] & is_doubled[other]
    regions = connected_labels(own[is_inside], other[is_inside], len(faces))
    is_whole_part = np.bincount(regions[own], ~is_inside, len(faces)) == 0
    copied = np.flatnonzero(
        is_doubled & ((np.bincount(regions, minlength=len(faces)) >= FEWEST_QUADS) | is_whole_part)[regions]
    )
    inner = sides[is_inside]
    fans = connected_labels(inner, partner[inner] // 4 * 4 + (partner[inner] + 1) % 4, faces.size)
    return copied, np.unique(fans.reshape(-1, 4)[copied], return_inverse=True)[1].reshape(-1, 4)
