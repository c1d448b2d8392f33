"""Read the quads off an integer-grid map, even one with folds.

Each preimage of a cell's centre is a quad, and the half-integer isolines through it lead to its four
neighbours. So every face has four sides, and no distance in space is used.
"""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Complexes, Floats, Ints, argmin_by, connected_labels, ragged
from ...surface.mesh import following, pair_equal_keys
from ..prepare.sheet import ROTATIONS, Sheet
from .grid import Grid
from .surgery import cancel_folds, dissolve_spikes


@dataclass(frozen=True, eq=False)
class Extracted:
    """The quads, and for each vertex its place on the sheet: a face and three weights."""

    grid: Grid
    faces: Ints
    weights: Floats


def signed_areas(positions: Complexes) -> Floats:
    a, b, c = positions.reshape(-1, 3).T
    return ((b - a).conj() * (c - a)).imag / 2


def extract(sheet: Sheet, positions: Complexes) -> Extracted | None:
    """No edge of `positions` may pass through a cell's centre. None if no quad is left."""
    faces, centers, partner, curve = _trace(sheet, positions)
    alive = cancel_folds(partner, curve, signed_areas(positions)[faces] > 0)
    alive = dissolve_spikes(partner, curve, alive)
    if not alive.any():
        return None
    kept = np.repeat(alive, 4)
    grid = Grid(np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1][partner[kept]], curve[kept])
    targets = (centers[alive, None] + ROTATIONS * (0.5 - 0.5j)).ravel()
    found, weights, effort = _walk(sheet, positions, np.repeat(faces[alive], 4), targets)
    best = argmin_by(grid.tail, effort, len(grid.valences))
    return Extracted(grid, found[best], weights[best])


def _trace(sheet: Sheet, positions: Complexes) -> tuple[Ints, Complexes, Ints, Ints]:
    """Each quad's face and centre, and each side's partner and curve. Side k looks along direction k."""
    twin, halfedges = sheet.mesh.twin, np.arange(len(positions))
    starts = np.c_[positions.real, positions.imag]
    ends = starts[following(halfedges)]
    first, last = np.rint(starts).astype(np.int64), np.rint(ends).astype(np.int64)
    counts = np.abs(last - first)
    offsets = (np.cumsum(counts) - counts.ravel()).reshape(-1, 2)
    crossings = int(counts.sum())
    crossing_curves = np.repeat(sheet.curves, counts.sum(1))
    links = []
    for axis, (low_side, high_side) in enumerate(((3, 1), (2, 0))):
        edges, rank = ragged(counts[:, axis])
        start, end = starts[edges], ends[edges]
        levels = first[edges, axis] + np.where(end[:, axis] > start[:, axis], rank, -1 - rank)
        share = (levels + 0.5 - start[:, axis]) / (end[:, axis] - start[:, axis])
        heights = start[:, 1 - axis] + share * (end[:, 1 - axis] - start[:, 1 - axis])
        seen_before = offsets[twin[edges], axis ^ (sheet.jump[edges] & 1)] + counts[edges, axis] - 1 - rank
        names = np.where(twin[edges] > edges, seen_before, offsets[edges, axis] + rank)
        # An isoline enters and leaves a face once, and passes the centres between.
        low, high = np.lexsort((heights, levels, edges // 3)).reshape(-1, 2).T
        columns = np.rint(heights).astype(np.int64)
        passed = columns[high] - columns[low]
        segments, step = ragged(passed)
        cells = [levels[low][segments], columns[low][segments] + step][:: 1 - 2 * axis]
        owners = edges[low][segments] // 3
        order = np.lexsort((*cells, owners))
        quads = np.empty(len(order), np.int64)
        quads[order] = crossings + 4 * np.arange(len(order))
        leaves = step == passed[segments] - 1
        links += [
            (quads + low_side, np.where(step == 0, names[low][segments], np.roll(quads, 1) + high_side)),
            (quads[leaves] + high_side, names[high][segments[leaves]]),
            (names[low][passed == 0], names[high][passed == 0]),
        ]
    tails, heads = (np.concatenate(column) for column in zip(*links, strict=True))
    lines = connected_labels(tails, heads, crossings + 4 * len(order))
    curves = np.full(len(lines), -1)
    np.maximum.at(curves, lines[:crossings], crossing_curves)
    centers = (cells[0] + 1j * cells[1] + 0.5 + 0.5j)[order]
    return owners[order], centers, pair_equal_keys(lines[crossings:])[0], curves[lines[crossings:]]


def _walk(sheet: Sheet, positions: Complexes, faces: Ints, targets: Complexes) -> tuple[Ints, Floats, Floats]:
    """Walk towards each target. Returns the nearest place met, and how hard it was to reach."""
    corners, twin = positions.reshape(-1, 3), sheet.mesh.twin
    found, weights, effort = faces.copy(), np.zeros((len(faces), 3)), np.full(len(faces), np.inf)
    active = np.arange(len(faces))
    for step in range(40):
        arms = corners[faces] - targets[:, None]
        facing = (arms[:, [1, 2, 0]].conj() * arms[:, [2, 0, 1]]).imag
        facing *= np.where(facing.sum(1) < 0, -1, 1)[:, None]
        inside = np.maximum(facing, 1e-300)
        inside /= inside.sum(1, keepdims=True)
        miss = np.abs((inside * arms).sum(1))
        better = miss + 1e-5 * step < effort[active]
        chosen = active[better]
        found[chosen], weights[chosen], effort[chosen] = (
            faces[better],
            inside[better],
            miss[better] + 1e-5 * step,
        )
        exits = 3 * faces + (facing.argmin(1) + 1) % 3
        going = (miss > 1e-7) & (twin[exits] >= 0)
        active, exits = active[going], exits[going]
        targets = (targets[going] - positions[exits]) * ROTATIONS[sheet.jump[exits]] + positions[
            following(twin[exits])
        ]
        faces = twin[exits] // 3
        if len(active) == 0:
            break
    return found, weights, effort
