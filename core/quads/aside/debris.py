"""Holes and parts that are far smaller than a quad. The grid ignores them, and they are put back after."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, Ints, argmin_by, dot, norm, sum_by
from ...surface.features import large_boundaries
from ...surface.surface import Surface
from ..mesh.quads import Quads
from ..sheet.columns import VertexData
from ..sheet.edits import cap
from ..sheet.sheet import Sheet

# In quads: the longest rim of a pinhole, and the greatest width of a speck, which is the root of its area.
PINHOLE, SPECK = 3.5, 1.0
# A part that is longer than this many widths counts by its length.
SLIVER = 2.0
# Clean Up takes them up to these shares of the root of the area too, however small the quads are.
CLEANED_PINHOLE, CLEANED_SPECK = 0.15, 0.015
# A pinhole takes one of the nearest quads, and shrinks it to this share of its width.
CHOICES, HOLE_WIDTH = 4, 0.6
BOX_CORNERS = np.array([[x, y, z] for z in (-1, 1) for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1))])
BOX_FACES = np.array([[3, 2, 1, 0], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]])


@dataclass(frozen=True, eq=False)
class Debris:
    """`pinholes` and `specks` name a vertex of the surface for each. `centers` (n, 3) are the pinholes'."""

    pinholes: Ints
    centers: Floats
    parts: Ints
    specks: Ints
    boxes: Quads

    def only_pinholes(self, chosen: Ints) -> "Debris":
        boxes = self.boxes.some(np.zeros(len(self.boxes.faces), bool))
        return Debris(self.pinholes[chosen], self.centers[chosen], self.parts[chosen], self.specks[:0], boxes)


def without_debris(sheet: Sheet, surface: Surface, cleanup: bool, sizes: Floats) -> tuple[Sheet, Debris]:
    """Take out the specks, and cap the pinholes and the rims that repair made in a closed input.

    They are measured by `sizes`, which leave adaptivity out: it takes a speck for detail.
    """
    mesh, loops = sheet.mesh, sheet.mesh.boundary_loops
    rim = mesh.boundary[np.unique(loops, return_index=True)[1]]
    vertices, own = mesh.tail[rim], surface.closed[rim // 3]
    longest = np.maximum(PINHOLE * sizes[vertices], cleanup * CLEANED_PINHOLE)
    tiny = np.bincount(loops, mesh.lengths.ravel()[mesh.boundary]) < longest
    # The rim of a small open part is no hole in it.
    is_hole = ~np.isin(rim, large_boundaries(mesh))
    is_hole |= cleanup & (mesh.part_areas[vertices] > longest**2)
    tiny &= is_hole & ~own
    centers = sum_by(loops, mesh.vertices[mesh.tail[mesh.boundary]], len(rim)) / np.bincount(loops)[:, None]
    if (tiny | own).any():
        sheet = cap(sheet, tiny | own)
    firsts = np.unique(mesh.parts, return_index=True)[1]
    # A speck with a pinhole of its own is no plain box.
    is_speck, boxes = _specks(sheet, mesh.parts[vertices[tiny]], sizes[firsts], cleanup)
    specks = firsts[is_speck]
    tiny &= ~is_speck[mesh.parts[vertices]]
    if is_speck.any():
        sheet = sheet.part(~is_speck[sheet.data.part[sheet.mesh.faces[:, 0]]])
    return sheet, Debris(vertices[tiny], centers[tiny], mesh.parts[vertices[tiny]], specks, boxes)


def _specks(sheet: Sheet, holed: Ints, sizes: Floats, cleanup: bool) -> tuple[Bools, Quads]:
    """Which parts are specks, and a box of the same area for each closed one, or a quad for each flake."""
    mesh, parts = sheet.mesh, sheet.data.part
    owners, count = parts[mesh.faces[:, 0]], parts.max() + 1
    if count == 1:
        none = np.zeros((0, 4), np.int64)
        nothing = Quads(np.zeros((0, 3)), none, VertexData.zeros(0), none[:, :2], np.zeros(0, bool))
        return np.zeros(1, bool), nothing
    largest, areas = argmin_by(owners, -mesh.areas, count), np.bincount(owners, mesh.areas)
    first, normals = mesh.to_space(np.exp(-1j * sheet.heading[3 * largest]), largest), mesh.normals[largest]
    frames = np.stack([first, np.cross(normals, first), normals], 1)
    local = dot(frames[parts], mesh.vertices[:, None])
    low, high = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
    np.minimum.at(low, parts, local)
    np.maximum.at(high, parts, local)
    data = sheet.data.beside(mesh.faces[largest, 0])
    widths = np.maximum(np.sqrt(areas), norm(high - low) / SLIVER)
    is_speck = widths < np.maximum(SPECK * sizes, cleanup * CLEANED_SPECK)
    euler = np.bincount(parts, 1 - mesh.on_boundary / 2) - np.bincount(owners) / 2
    is_open = np.bincount(parts, mesh.on_boundary) > 0
    is_speck &= cleanup | ((euler == 2 - is_open) & ~np.isin(np.arange(count), holed))
    is_speck[areas.argmax()] = False

    halves = np.maximum(high - low, 0.05 * norm(high - low)[:, None] + 1e-9) / 2
    halves[is_open, 2] = 0
    halves *= np.sqrt(areas / (np.where(is_open, 4, 8) * dot(halves, np.roll(halves, 1, 1))))[:, None].clip(
        0.3, 1
    )
    corners = ((low + high)[:, None] / 2 + halves[:, None] * BOX_CORNERS) @ frames
    pieces = []
    for chosen, faces in ((is_speck & ~is_open, BOX_FACES), (is_speck & is_open, BOX_FACES[1:2] - 4)):
        size = faces.max() + 1
        faces = (faces + size * np.arange(chosen.sum())[:, None, None]).reshape(-1, 4)
        points, none = corners[chosen, :size].reshape(-1, 3), np.zeros((0, 2), np.int64)
        own = data[np.repeat(np.flatnonzero(chosen), size)]
        pieces.append(Quads(points, faces, own, none, np.zeros(len(faces), bool)))
    return is_speck, Quads.joined(pieces)


def with_debris(quads: Quads, debris: Debris) -> Quads:
    """Add the specks, and open a quad for each pinhole. Where none near it is free, an inset makes one."""
    holes = np.c_[debris.centers, 100.0 * debris.parts]
    while len(holes):
        middles = np.c_[quads.points[quads.faces].mean(1), 100.0 * quads.data.part[quads.faces[:, 0]]]
        nearest = cKDTree(middles).query(holes, min(CHOICES, len(middles)))[1].reshape(len(holes), -1)
        opened: list[int] = []
        inset: list[int] = []
        blocked, left = quads.on_boundary.copy(), []
        blocked[quads.features] = True
        taken = np.zeros(len(middles), bool)
        for hole, options in enumerate(nearest):
            options = options[~taken[options] & (middles[options, 3] == middles[options[0], 3])]
            free = options[~blocked[quads.faces[options]].any(1)]
            if len(options) == 0:
                left.append(hole)
                continue
            quad = free[0] if len(free) else options[0]
            (opened if len(free) else inset).append(quad)
            taken[quad], blocked[quads.faces[quad]] = True, blocked[quads.faces[quad]] | bool(len(free))
        quads, gone = quads.inset(np.array(inset, np.int64)), opened + inset
        points, corners = quads.points.copy(), quads.faces[opened]
        points[corners] += (1 - HOLE_WIDTH) * (points[corners].mean(1, keepdims=True) - points[corners])
        quads = replace(
            quads,
            points=points,
            faces=np.delete(quads.faces, gone, 0),
            patched=np.delete(quads.patched, gone),
        )
        holes = holes[left]
    return Quads.joined([quads, debris.boxes])
