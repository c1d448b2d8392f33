"""Edits in batches. Each keeps the poles and features of the field, and the grid map, and refuses a lock."""

import numpy as np

from ...support.arrays import Bools, Complexes, Floats, Ints, cross, dot, norm, sum_by
from ...surface.mesh import TriangleMesh, following, preceding
from .columns import VertexData
from .sheet import QUARTER, ROTATIONS, Sheet


def split(sheet: Sheet, edges: Ints, shares: Floats | None = None) -> Sheet:
    """Put a vertex on each half-edge, `shares` of the way along. No two may touch the same face."""
    assert not sheet.locked_edges[edges].any(), "A locked edge cannot be split."
    mesh, count = sheet.mesh, len(edges)
    shares = np.full(count, 0.5) if shares is None else shares
    tails, heads = mesh.tail[edges], mesh.head[edges]
    middles = mesh.vertices[tails] + shares[:, None] * (mesh.vertices[heads] - mesh.vertices[tails])
    data = sheet.data.between(tails, heads, shares, sheet.features[edges])

    paired = np.flatnonzero(mesh.twin[edges] >= 0)
    sides = np.r_[edges, mesh.twin[edges[paired]]]
    middle = len(mesh.vertices) + np.r_[np.arange(count), paired]
    after, before = following(sides), preceding(sides)
    added = len(mesh.twin) + 3 * np.arange(len(sides))
    source = np.r_[np.arange(len(mesh.twin)), np.c_[sides, after, before].ravel()]
    corners, heading, jump, label = (a[source] for a in (mesh.tail, sheet.heading, sheet.jump, sheet.label))
    corners[after] = corners[added] = middle
    moved = np.r_[np.arange(len(mesh.twin)), -1]
    moved[after] = added + 1
    twin = moved[mesh.twin[source]]
    twin[after], twin[added + 2] = added + 2, after
    for own, other in ((paired, slice(count, None)), (slice(count, None), paired)):
        twin[sides[own]], twin[added[own]] = added[other], sides[other]
    jump[after] = jump[added + 2] = 0
    label[after] = label[added + 2] = -1
    result = TriangleMesh(np.r_[mesh.vertices, middles], corners.reshape(-1, 3), twin)
    _restore_headings(result, heading, np.r_[before, added + 1])
    uv = sheet.uv
    if uv is not None:
        middles = uv[sides] + np.r_[shares, 1 - shares[paired]] * (uv[after] - uv[sides])
        uv = uv[source]
        uv[after] = uv[added] = middles
    return Sheet(result, heading, jump, label, VertexData.joined([sheet.data, data]), uv, sheet.options)


def poke(sheet: Sheet, faces: Ints, weights: Floats, places: Complexes) -> Sheet:
    """Put a vertex in each face of a mapped sheet, at these barycentric weights and `places` on the grid.

    The face keeps its first side. Its second and third go to two new faces, which are added in turn.
    """
    mesh, count = sheet.mesh, len(faces)
    assert sheet.uv is not None
    own = 3 * faces[:, None] + np.arange(3)
    data = sheet.data.among(mesh.faces[faces], weights)
    bases = np.c_[own[:, 0], len(mesh.twin) + 3 * np.arange(2 * count).reshape(-1, 2)]
    source = np.r_[np.arange(len(mesh.twin)), own[:, [1, 2, 0, 2, 0, 1]].ravel()]
    corners, heading, jump, label, uv = (
        a[source] for a in (mesh.tail, sheet.heading, sheet.jump, sheet.label, sheet.uv)
    )
    moved = np.r_[np.arange(len(mesh.twin)), -1]
    moved[own] = bases
    twin = moved[mesh.twin[source]]
    twin[bases + 1], twin[bases + 2] = np.roll(bases, -1, 1) + 2, np.roll(bases, 1, 1) + 1
    corners[bases + 2], uv[bases + 2] = len(mesh.vertices) + np.arange(count)[:, None], places[:, None]
    jump[bases + 1] = jump[bases + 2] = 0
    label[bases + 1] = label[bases + 2] = -1
    points = np.einsum("nk,nkx->nx", weights, mesh.vertices[mesh.faces[faces]])
    result = TriangleMesh(np.r_[mesh.vertices, points], corners.reshape(-1, 3), twin)
    _restore_headings(result, heading, bases.ravel())
    return Sheet(result, heading, jump, label, VertexData.joined([sheet.data, data]), uv, sheet.options)


def cap(sheet: Sheet, loops: Bools) -> Sheet:
    """Close each of these boundary loops with a fan round a new vertex. The field runs on across the rim."""
    mesh = sheet.mesh
    rim = mesh.boundary[loops[mesh.boundary_loops]]
    first, owners = np.unique(mesh.boundary_loops[loops[mesh.boundary_loops]], True, True)[1:]
    centers = sum_by(owners, mesh.vertices[mesh.tail[rim]], len(first)) / np.bincount(owners)[:, None]
    bases = len(mesh.twin) + 3 * np.arange(len(rim))
    leaving = np.empty(len(mesh.vertices), np.int64)
    leaving[mesh.tail[rim]] = bases
    twin = np.r_[mesh.twin, np.repeat(rim, 3)]
    twin[rim], twin[bases + 2], twin[leaving[mesh.head[rim]] + 1] = (
        bases,
        leaving[mesh.head[rim]] + 1,
        bases + 2,
    )
    fans = np.c_[mesh.head[rim], mesh.tail[rim], len(mesh.vertices) + owners]
    result = TriangleMesh(np.r_[mesh.vertices, centers], np.r_[mesh.faces, fans], twin)
    heading = np.r_[sheet.heading, np.repeat(sheet.heading[rim] + np.pi, 3)]
    _restore_headings(result, heading, bases)
    jump, label = (np.r_[a, np.full(fans.size, b, np.int8)] for a, b in ((sheet.jump, 0), (sheet.label, -1)))
    jump[bases + 1] = np.rint((heading[twin[bases + 1]] + np.pi - heading[bases + 1]) / QUARTER) % 4
    jump[twin[bases + 1]], label[rim] = -jump[bases + 1] % 4, -1
    data = VertexData.joined([sheet.data, sheet.data[mesh.tail[rim[first]]]])
    data.filled[fans] = True
    return Sheet(result, heading, jump, label, data, None, sheet.options)


def flip(sheet: Sheet, edges: Ints) -> Sheet:
    """Turn each interior edge within its two faces. No two may touch the same face."""
    mesh, others = sheet.mesh, sheet.mesh.twin[edges]
    tail, twin, heading, jump, label = (
        a.copy() for a in (mesh.tail, mesh.twin, sheet.heading, sheet.jump, sheet.label)
    )
    # The second face takes the chart of the first.
    turned, quarters = (others // 3 * 3 + np.arange(3)[:, None]).ravel(), np.tile(jump[others], 3)
    paired = twin[turned] >= 0
    heading[turned] += QUARTER * quarters
    label[turned] = np.where(label[turned] < 0, -1, (label[turned] + quarters) % 4)
    jump[turned] = (jump[turned] - quarters * paired) % 4
    jump[twin[turned[paired]]] = (jump[twin[turned[paired]]] + quarters[paired]) % 4

    sides, opposite = np.concatenate([edges, others]), np.concatenate([others, edges])
    places = np.concatenate([following(sides), preceding(sides)])
    sources, apexes = np.concatenate([preceding(sides), following(opposite)]), preceding(opposite)
    for values in (tail, twin, heading, jump, label):
        values[places] = values[sources]
    tail[sides] = mesh.tail[apexes]
    moved = np.append(np.arange(len(twin)), -1)
    moved[sources] = places
    twin[places] = beyond = moved[twin[places]]
    twin[beyond[beyond >= 0]] = places[beyond >= 0]
    result = TriangleMesh(mesh.vertices, tail.reshape(-1, 3), twin)
    _restore_headings(result, heading, following(sides))
    uv = sheet.uv
    if uv is not None:
        uv = uv.copy()
        uv[turned] *= ROTATIONS[quarters]
        uv[turned] += np.tile(uv[following(edges)] - uv[others], 3)
        uv[places], uv[sides] = uv[sources], uv[apexes]
    return Sheet(result, heading, jump, label, sheet.data, uv, sheet.options)


def collapse(sheet: Sheet, edges: Ints) -> Sheet:
    """Move the tail of each half-edge on to its head. The tails must not be neighbours."""
    mesh = sheet.mesh
    assert not sheet.data.locked[mesh.tail[edges]].any(), "A locked vertex cannot be removed."
    twin, heading, jump, label = (a.copy() for a in (mesh.twin, sheet.heading, sheet.jump, sheet.label))
    others = twin[edges][twin[edges] >= 0]
    # Of a vanishing face's other two sides, the one at the tail is laid on the one at the head.
    moving, staying = np.r_[preceding(edges), following(others)], np.r_[following(edges), preceding(others)]
    near, far = twin[moving], twin[staying]
    label[near] = np.where(label[staying] < 0, -1, (label[staying] + jump[moving]) % 4)
    jump[near] = np.where(far < 0, 0, (jump[staying] - jump[moving]) % 4)
    twin[near] = far
    twin[far[far >= 0]], jump[far[far >= 0]] = near[far >= 0], -jump[near[far >= 0]] % 4

    target = np.arange(len(mesh.vertices))
    target[mesh.tail[edges]] = mesh.head[edges]
    stays = target == np.arange(len(target))
    alive = np.ones(len(mesh.faces), bool)
    alive[moving // 3] = False
    kept: Bools = np.repeat(alive, 3)
    numbers = np.r_[np.cumsum(kept) - 1, -1]
    faces = (np.cumsum(stays) - 1)[target][mesh.faces.compress(alive, 0)]
    result = TriangleMesh(mesh.vertices.compress(stays, 0), faces, numbers[twin[kept]])
    heading = heading[kept]
    _restore_headings(result, heading, following(np.flatnonzero(~stays[mesh.tail[kept]])))
    uv = sheet.uv
    if uv is not None:
        corners, owners, turns = fans_of(sheet, edges)
        steps, uv = uv[following(edges)] - uv[edges], uv.copy()
        uv[corners] += turns * steps[owners]
        uv = uv[kept]
    return Sheet(result, heading, jump[kept], label[kept], sheet.data[stays], uv, sheet.options)


def fans_of(sheet: Sheet, starts: Ints) -> tuple[Ints, Ints, Complexes]:
    """The corners round the vertex of each start, which must be its boundary half-edge if it has one.

    Also gives the start that each belongs to, and the turn from that one's chart to its own.
    """
    found = [(starts, np.arange(len(starts)), np.ones(len(starts), complex))]
    while len(found[-1][0]):
        corners, owners, turns = found[-1]
        sides = preceding(corners)
        corners = sheet.mesh.twin[sides]
        going = (corners >= 0) & (corners != starts[owners])
        found.append((corners[going], owners[going], (turns * ROTATIONS[sheet.jump[sides]])[going]))
    corners, owners, turns = (np.concatenate(column) for column in zip(*found, strict=True))
    return corners, owners, turns


def _restore_headings(mesh: TriangleMesh, heading: Floats, anchors: Ints) -> None:
    """In each reshaped face, the cross keeps its angle to the one side that did not move."""
    after, before = following(anchors), preceding(anchors)
    a, b, c = (mesh.vertices.take(mesh.tail[corner], 0) for corner in (anchors, after, before))
    base = b - a
    height = norm(cross(base, c - a))
    heading[after] = heading[anchors] + np.arctan2(height, dot(base, c - b))
    heading[before] = heading[anchors] - np.arctan2(height, dot(base, a - c))
