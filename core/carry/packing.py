"""Pack the islands of a UV map by their outlines, so that small ones fill the bays of large ones.

Blender's own packing by outlines takes up to a minute, cannot be cancelled, and gains little over its boxes.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..support.arrays import Bools, Floats, Ints, ragged, sum_by
from ..support.progress import SILENT, Monitor
from .source import NEXT, SourceMesh

# Islands are drawn on a grid with this many cells to a gap, or to a side if that is coarser. The grid is one
# long integer, a bit for each cell, row after row, so a shift and an OR try an island in every place at once.
CELLS_IN_GAP, MOST_CELLS = 3, 512
# The greatest size that fits is found by halving a range this often. No packing covers more than this share.
TRIALS, MOST_COVER = 6, 0.9
# Until this share is covered, the islands that are nearly as long as the longest are cut in two, a few times.
GOOD_COVER, LONG, MOST_CUTS = 0.62, 0.75, 5
# Many islands are not cut any more. The most are so small and plain that they pack as well by their boxes.
MANY_ISLANDS, MOST_ISLANDS = 100, 600
QUARTER_TURNS = (1, 1j, -1, -1j)


def covered_share(triangles: Floats) -> float:
    """The area of these (T, 3, 2) UV triangles."""
    return float(triangle_areas(triangles).sum())


def triangle_areas(triangles: Floats) -> Floats:
    return np.abs(np.linalg.det((triangles[:, 1:] - triangles[:, :1]).astype(float))) / 2


def packed_closer(surface: SourceMesh, uvs: Floats, gap: float, monitor: Monitor = SILENT) -> Floats:
    """These packed UVs, one for each corner, with larger islands that are still `gap` apart, if they fit."""
    islands, faces = surface.islands(uvs), surface.polygons.corner_faces
    side = min(int(CELLS_IN_GAP / gap), MOST_CELLS)
    cover, padding = covered_share(uvs[surface.corners]), int(np.ceil(gap * side))
    sides = np.c_[surface.corners.ravel(), surface.corners[:, NEXT].ravel()]
    twins, points = surface.smooth_twins(surface.corner_rows(uvs)), side * (uvs.astype(float) @ [1, 1j])
    middles, fits = sum_by(faces, points, len(islands)) / surface.polygons.sizes, 1.0
    for _ in range(MOST_CUTS + 1):
        if islands.max() >= MOST_ISLANDS or not 0 < cover < MOST_COVER:
            break
        owners = islands[faces[sides[:, 0]]]
        is_outline = (twins < 0) | (owners != owners[twins])
        outlines = [points[sides[is_outline & (owners == one)]] for one in range(islands.max() + 1)]
        fails = np.sqrt(MOST_COVER / cover)
        for _ in range(TRIALS):
            scale = (fits + fails) / 2
            if (moves := _arranged([scale * one for one in outlines], side, padding, monitor)) is None:
                fails = scale
                continue
            turns, shifts = moves[islands[faces]].T
            fits, placed = scale, (scale * points * turns + shifts) / side
            uvs = np.c_[placed.real, placed.imag]
        if cover * fits**2 >= GOOD_COVER or len(outlines) > MANY_ISLANDS:
            break
        islands = _longest_halved(islands, middles, outlines)
    return uvs


def _longest_halved(islands: Ints, middles: Floats, outlines: list[Floats]) -> Ints:
    """A long strip or a ring keeps all the others small. Each face goes to the half that its middle is in."""
    boxes = np.array([(np.ptp(one.real), np.ptp(one.imag)) for one in outlines])
    lengths, is_wide = boxes.max(axis=1), boxes[:, 0] >= boxes[:, 1]
    starts = np.array([(one.real.min(), one.imag.min()) for one in outlines])
    along = np.where(is_wide[islands], middles.real - starts[islands, 0], middles.imag - starts[islands, 1])
    is_cut_off = (lengths >= LONG * lengths.max())[islands] & (along > lengths[islands] / 2)
    return np.unique(2 * islands + is_cut_off, return_inverse=True)[1]


def _arranged(outlines: list[Floats], side: int, padding: int, monitor: Monitor) -> Floats | None:
    """A complex turn and shift for each island. From the largest on, each goes where it lies lowest."""
    moves, taken = np.zeros((len(outlines), 2), complex), 0
    boxes = np.array([np.ptp(one.real) * np.ptp(one.imag) for one in outlines])
    for island in np.argsort(-boxes, kind="stable").tolist():
        monitor.check()
        # Entry k marks the cells from which a run of 2^k meets something.
        blocked = [taken]
        while 2 ** len(blocked) <= side:
            blocked.append(blocked[-1] | blocked[-1] >> 2 ** (len(blocked) - 1))
        options = []
        for turn in QUARTER_TURNS:
            outline = outlines[island] * turn
            corner = complex(outline.real.min(), outline.imag.min())
            cells = _cells(outline - corner, padding)
            if (place := _lowest_place(cells, side, blocked)) is not None:
                options.append((place + side * np.nonzero(cells)[0].mean(), place, cells, turn, corner))
        if not options:
            return None
        _, place, cells, turn, corner = min(options, key=lambda one: one[0])
        taken |= _bits(cells, side) << place
        moves[island] = turn, complex(place % side, place // side) - corner + (1 + 1j) * padding / 2
    return moves


def _cells(outline: Floats, padding: int) -> Bools:
    """The cells that an island touches, and `padding` more above it and to its right."""
    counts = (2 * np.abs(outline[:, 1] - outline[:, 0])).astype(np.int64) + 2
    sides, steps = ragged(counts)
    points = outline[sides, 0] + (outline[sides, 1] - outline[sides, 0]) * steps / (counts[sides] - 1)
    rows, columns = points.imag.astype(np.int64), points.real.astype(np.int64)
    # A rim of empty cells joins up all that is outside.
    cells = np.zeros((rows.max() + padding + 3, columns.max() + padding + 3), bool)
    reach = np.arange(1, padding + 2)
    cells[rows[:, None, None] + reach[:, None], columns[:, None, None] + reach] = True
    return ndimage.label(~cells)[0][1:-1, 1:-1] != 1


def _lowest_place(cells: Bools, side: int, blocked: list[int]) -> int | None:
    height, width = cells.shape
    if max(height, width) > side:
        return None
    clashes = 0
    for row, start, end in _runs(cells).tolist():
        # Two runs of a power of two, one from each end, make up this run.
        level = (end - start).bit_length() - 1
        clashes |= blocked[level] >> (row * side + start) | blocked[level] >> (row * side + end - 2**level)
    free = _bits(np.ones((side - height + 1, side - width + 1), bool), side) & ~clashes
    return (free & -free).bit_length() - 1 if free else None


def _runs(cells: Bools) -> Ints:
    """The row, the start and the end of each run of filled cells."""
    rows, columns = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    return np.c_[rows[::2], columns[::2], columns[1::2]]


def _bits(cells: Bools, side: int) -> int:
    rows = np.zeros((len(cells), side), bool)
    rows[:, : cells.shape[1]] = cells
    return int.from_bytes(np.packbits(rows, bitorder="little").tobytes(), "little")
