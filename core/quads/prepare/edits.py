"""Edge splits, flips and collapses in batches. Each keeps the field's poles and features."""

import numpy as np

from ...support.arrays import Bools, Floats, Ints, dot, norm
from ...surface.mesh import TriangleMesh, following, preceding
from .sheet import Sheet


def split(sheet: Sheet, edges: Ints, shares: Floats | None = None) -> Sheet:
    """Put a vertex on each half-edge, `shares` of the way along. No two may touch the same face."""
    mesh, count = sheet.mesh, len(edges)
    shares = np.full(count, 0.5) if shares is None else shares
    tails, heads = mesh.tail[edges], mesh.head[edges]
    middles = mesh.vertices[tails] + shares[:, None] * (mesh.vertices[heads] - mesh.vertices[tails])
    data = sheet.data[np.where(shares <= 0.5, tails, heads)]
    for name in ("size", "spacing", "grain", "radius", "mask"):
        data[name] = (1 - shares) * sheet.data[name][tails] + shares * sheet.data[name][heads]
    data["forbidden"] = data["mask"] > 0.2
    data["pinned"] = data["corner"] = False
    for name in ("marked", "seams", "ragged", "aligned"):
        data[name] = sheet.features[edges] * (sheet.data[name][tails] & sheet.data[name][heads])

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
    return Sheet(result, heading, jump, label, np.concatenate([sheet.data, data]))


def flip(sheet: Sheet, edges: Ints) -> Sheet:
    """Turn each interior edge within its two faces. No two may touch the same face."""
    mesh, others = sheet.mesh, sheet.mesh.twin[edges]
    quarters = np.zeros(len(mesh.faces), np.int64)
    quarters[others // 3] = sheet.jump[others]
    sheet = sheet.regauged(quarters)
    sides, opposite = np.r_[edges, others], np.r_[others, edges]
    source = np.arange(len(mesh.twin))
    source[following(sides)], source[preceding(sides)] = preceding(sides), following(opposite)
    moved = np.full(len(source) + 1, -1)
    moved[source] = np.arange(len(source))
    corners, heading = mesh.tail[source], sheet.heading[source]
    corners[sides] = mesh.tail[preceding(opposite)]
    result = TriangleMesh(mesh.vertices, corners.reshape(-1, 3), moved[mesh.twin[source]])
    _restore_headings(result, heading, following(sides))
    return Sheet(result, heading, sheet.jump[source], sheet.label[source], sheet.data)


def collapse(sheet: Sheet, edges: Ints) -> Sheet:
    """Move the tail of each half-edge on to its head. The tails must not be neighbours."""
    mesh = sheet.mesh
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
    faces = (np.cumsum(stays) - 1)[target][mesh.faces[alive]]
    result = TriangleMesh(mesh.vertices[stays], faces, numbers[twin[kept]])
    heading = heading[kept]
    _restore_headings(result, heading, following(np.flatnonzero(~stays[mesh.tail[kept]])))
    return Sheet(result, heading, jump[kept], label[kept], sheet.data[stays])


def _restore_headings(mesh: TriangleMesh, heading: Floats, anchors: Ints) -> None:
    """In each reshaped face, the cross keeps its angle to the one side that did not move."""
    after, before = following(anchors), preceding(anchors)
    a, b, c = (mesh.vertices.take(mesh.tail[corner], 0) for corner in (anchors, after, before))
    base = b - a
    height = norm(np.cross(base, c - a))
    heading[after] = heading[anchors] + np.arctan2(height, dot(base, c - b))
    heading[before] = heading[anchors] - np.arctan2(height, dot(base, a - c))
