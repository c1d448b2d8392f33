"""Change the field where no quads could follow it, and smooth it with its poles fixed."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...support.arrays import Bools, Floats, Ints, argmin_by
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from ..sheet.sheet import QUARTER, Sheet
from .patches import Patches
from .rims import SMALL_HOLE
from .sizing import rim_lengths

# A corner whose quads would each be this far from square gets another number of them.
WIDEST_QUAD, NARROWEST_QUAD = np.radians(150), np.radians(40)
# At a locked border, quads may be this far from square to leave its vertex regular.
BORDER_SLACK = np.radians(35)
PAIR_REACH = 2.0
# At a pole.
MOST_EDGES, MOST_PINNED_EDGES = 6, 8
# In quads: a pole that is nearer to an exact guide is moved away.
GUIDE_GAP = 0.45


def smoothed(sheet: Sheet, mismatch: Floats | None = None, memory: float = 1.5) -> Sheet:
    """Blur the field over half a quad, and align it to its features. Less `memory` blurs further."""
    mesh = sheet.mesh
    mismatch = sheet.mismatch if mismatch is None else mismatch
    count, faces = len(mesh.faces), np.arange(len(mesh.twin)) // 3
    free = ~sheet.features
    weights = np.where(free, 1.0, 10.0)
    blur = np.maximum(sheet.data.spacing, 0.7 * sheet.data.grain)
    anchors = memory * mesh.areas / blur[mesh.faces].mean(1) ** 2
    links = sparse.csr_matrix((weights[free], (faces[free], mesh.twin[free] // 3)), (count, count))
    matrix = sparse.diags(np.bincount(faces, weights) + anchors + 1e-9) - links
    turns = factorize(matrix)(np.bincount(faces, weights * mismatch))
    return replace(sheet, heading=sheet.heading + turns[faces])


def with_sound_poles(sheet: Sheet, monitor: Monitor) -> Sheet:
    """Move surplus index from corners and poles that quads cannot form to new poles outside the mask."""
    corners, lacking = _unsound(sheet)
    if len(corners) == 0:
        return sheet
    corners, signs = np.repeat(corners, np.abs(lacking)), np.repeat(np.sign(lacking), np.abs(lacking))
    patches = Patches(sheet)
    places = patches.best_places(corners, signs, monitor)
    moves = zip(patches.vertex[corners], places, signs, strict=True)
    return with_moves(sheet, [(patches.path(start, end), sign) for start, end, sign in moves])


def with_fewer_poles(sheet: Sheet, zone: Bools, monitor: Monitor) -> Sheet:
    """Cancel poles of opposite index that lie close together in a zone of vertices."""
    data, poles = sheet.data, sheet.poles
    poles = poles[zone[poles] & ~data.pinned[poles] & (sheet.feature_degree[poles] == 0)]
    low, high = poles[sheet.valences[poles] < 4], poles[sheet.valences[poles] > 4]
    if len(low) == 0 or len(high) == 0:
        return sheet
    patches, moves = Patches(sheet), []
    place = np.empty(len(data), np.int64)
    place[patches.original] = np.arange(len(patches.original))
    limit = PAIR_REACH * data.size[low]
    gaps = (
        csgraph.dijkstra(patches.graph, indices=place[low], limit=limit.max())[:, place[high]]
        / limit[:, None]
    )
    while gaps.min() < 1:
        monitor.check()
        first, second = np.unravel_index(gaps.argmin(), gaps.shape)
        moves.append((patches.path(place[low[first]], place[high[second]]), 1))
        gaps[first] = gaps[:, second] = np.inf
    return with_moves(sheet, moves)


def with_pairs(sheet: Sheet, dislocations: list[tuple[int, complex]]) -> Sheet:
    """Add a pole of three and a pole of five for each face and gap."""
    patches, moves = Patches(sheet), []
    for face, gap in dislocations:
        turn = np.exp(1j * sheet.heading[3 * face : 3 * face + 1])
        offset = (
            sheet.mesh.to_space(-1j * gap / turn, np.array([face]))[0]
            * sheet.data.size[sheet.mesh.tail[3 * face]]
        )
        five, three = (patches.take_near(face, side * offset / 2.8) for side in (-1, 1))
        if min(five, three) >= 0:
            moves.append((patches.path(five, three), 1))
    return with_moves(sheet, moves)


def with_moves(sheet: Sheet, moves: list[tuple[Ints, int]]) -> Sheet:
    """Each move gives the start of a path of half-edges so many more quads, at the cost of its end."""
    mesh, mismatch, jump = sheet.mesh, sheet.mismatch.copy(), sheet.jump.copy()
    touched = np.zeros(len(sheet.data), bool)
    for path, amount in moves:
        touched[mesh.tail[path]] = True
        for edges, sign in ((path, amount), (mesh.twin[path], -amount)):
            mismatch[edges] -= sign * QUARTER
            jump[edges] = (jump[edges] + sign) % 4
    if not touched.any():
        return sheet
    # Only the change is smoothed, so the field keeps whatever it was aligned to.
    change = smoothed(replace(sheet, jump=jump), mismatch - sheet.mismatch, memory=0.002)
    return smoothed(change)


def _unsound(sheet: Sheet) -> tuple[Ints, Ints]:
    """A corner of each sector that needs more or fewer quads, and how many more."""
    mesh = sheet.mesh
    corners = np.unique(sheet.sectors, return_index=True)[1]
    vertices, quarters = mesh.tail[corners], sheet.quarters[corners]
    angles = np.bincount(sheet.sectors, mesh.corner_angles.ravel())[sheet.sectors[corners]]
    least = np.ceil(angles / WIDEST_QUAD)
    most = np.maximum(np.floor(angles / NARROWEST_QUAD), 1)
    small = rim_lengths(mesh)[vertices] < SMALL_HOLE * sheet.data.size[vertices]
    least = np.where(small, np.minimum(least, 2), least)
    most = np.where(small, np.maximum(most, 3), np.minimum(most, np.ceil(angles / QUARTER + 0.35)))
    # Large input triangles leave the field no choice but to put its poles on features.
    data = sheet.data[vertices]
    forced = (data.grain > 2 * data.size) & (np.abs(angles - np.pi) > 0.5)
    strict = forced & ~small & ~data.pinned & ~data.ragged
    least = np.where(strict, np.maximum(np.ceil(angles / QUARTER - 0.6), 1), least)
    most = np.where(strict, np.maximum(np.floor(angles / QUARTER + 0.6), 1), most)
    limit = np.where(data.pinned, MOST_PINNED_EDGES, MOST_EDGES)
    # A mirror will double the quads at a vertex of its seam.
    rim, seams = mesh.boundary, sheet.data.seams.copy()
    seams[mesh.tail[rim]] &= sheet.data.seams[mesh.head[rim]]
    seams[mesh.head[rim]] &= sheet.data.seams[mesh.tail[rim]]
    doubled = (seams[vertices] != 0) & (sheet.feature_degree[vertices] == 2)
    least, most = (
        np.where(doubled, 2, least),
        np.where(doubled, np.where(data.forbidden, 2, np.clip(most, 2, limit // 2)), most),
    )
    inside = sheet.feature_degree[vertices] < 2
    least, most = np.where(inside, 3, least), np.where(inside, limit, most)
    # The field may have hidden a pole in a hole under the mask.
    hidden = inside & data.filled & data.forbidden
    least, most = np.where(hidden, 4, least), np.where(hidden, 4, most)
    # On the border of quads that are kept, another number of new ones would make a pole.
    wanted = data.wanted_quads
    fits = np.abs(angles - QUARTER * wanted) < BORDER_SLACK * wanted
    fits &= sheet.feature_degree[vertices] == 2
    least, most = np.where(fits, wanted, least), np.where(fits, wanted, most)
    if sheet.on_guide.any():
        beside = sheet.near(np.flatnonzero(sheet.on_guide), GUIDE_GAP)[vertices] & inside
        regular = (sheet.on_guide[vertices] | beside) & ~data.pinned & (data.weld == 0)
        shares = _regular_shares(vertices, angles, np.where(mesh.on_boundary[vertices], 2, 4))
        least, most = np.where(regular, shares, least), np.where(regular, shares, most)
    lacking = (np.clip(quarters, least, most) - quarters).astype(np.int64)
    return corners[lacking != 0], lacking[lacking != 0]


def _regular_shares(vertices: Ints, angles: Floats, totals: Ints) -> Ints:
    """Share out the quads of each sector's vertex evenly, and give what is left over to the widest."""
    sectors = np.bincount(vertices)[vertices]
    is_widest = argmin_by(vertices, -angles, vertices.max() + 1)[vertices] == np.arange(len(vertices))
    return np.where(totals < sectors, 1, totals // sectors + is_widest * (totals % sectors))
