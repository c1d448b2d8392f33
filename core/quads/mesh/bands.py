"""Bands of parallel face loops, and the same layout with other rows in each band.

The edge loops inside a band touch no pole and follow no feature, so they may be moved, added and dissolved.
Where two bands cross, the quads form a rectangular grid, here called a block.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, Ints, connected_labels, pair_keys, ragged
from ..sheet.columns import VertexData
from .quads import Quads


def turned(sides: Ints, steps: int) -> Ints:
    """The side so many steps further round each side's quad."""
    return sides - sides % 4 + (sides + steps) % 4


@dataclass(frozen=True, eq=False)
class Bands:
    """Each of `tracks` (n, rows) lists the n runs of sides that lead across one band, all the same way."""

    quads: Quads
    on_feature: Bools
    tracks: list[Ints]

    @classmethod
    def of(cls, quads: Quads) -> Bands:
        sides, count, partner = np.arange(len(quads.tail)), len(quads.points), quads.partner
        features = pair_keys(quads.features[:, 0], quads.features[:, 1], count)
        on_feature = np.isin(pair_keys(quads.tail, quads.head, count), features)
        is_node = (
            (quads.valences != np.where(quads.on_boundary, 2, 4)) | quads.data.corner | quads.data.locked
        )
        is_node |= np.bincount(quads.features.ravel(), minlength=count) == 1
        is_kept = on_feature | (partner < 0) | is_node[quads.tail] | is_node[quads.head]
        # The sides that cross one face loop the same way share a label.
        across = partner[turned(sides, 2)]
        loops = connected_labels(sides[across >= 0], across[across >= 0], len(sides))
        members = np.split(np.argsort(loops, kind="stable"), np.cumsum(np.bincount(loops))[:-1])
        is_last = np.bincount(loops, is_kept[turned(sides, 1)]) > 0
        is_first = np.bincount(loops, is_kept[turned(sides, 3)]) > 0
        onward, is_done, tracks = turned(partner[turned(sides, 1)], 1), np.zeros(len(members), bool), []
        # A band that closes on itself has no first loop, and starts anywhere.
        for loop in np.argsort(~is_first, kind="stable"):
            rows, row = [], members[loop]
            while not is_done[loops[row[0]]]:
                rows.append(row)
                is_done[loops[[row[0], turned(row[:1], 2)[0]]]] = True
                if not is_last[loops[row[0]]]:
                    row = onward[row]
            if rows:
                tracks.append(np.stack(rows, 1))
        return cls(quads, on_feature, tracks)

    @cached_property
    def rows(self) -> Ints:
        return np.array([track.shape[1] for track in self.tracks], np.int64)

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """The band and the row of each side that is in a track, and -1 for the sides opposite."""
        band, row = np.full((2, len(self.quads.tail)), -1, np.int64)
        for number, track in enumerate(self.tracks):
            band[track], row[track] = number, np.arange(track.shape[1])
        return band, row

    @cached_property
    def _blocks(self) -> tuple[Ints, Ints, Ints]:
        """Each block's two bands (B, 2) and its start in a list of cells, and that list.

        A cell is a quad's side along the first band. The next side runs along the second.
        """
        band, row = self._places
        firsts = np.flatnonzero((band >= 0) & (band[turned(np.arange(len(band)), 1)] >= 0))
        seconds, partner = turned(firsts, 1), self.quads.partner
        links = np.r_[turned(firsts, 3)[row[firsts] > 0], firsts[row[seconds] > 0]]
        block = connected_labels(links // 4, partner[links] // 4, len(firsts))
        pairs = np.empty((block.max() + 1, 2), np.int64)
        pairs[block] = np.c_[band[firsts], band[seconds]]
        sizes = self.rows[pairs].prod(1)
        starts, cells = np.cumsum(sizes) - sizes, np.empty(len(firsts), np.int64)
        cells[starts[block] + row[firsts] * self.rows[band[seconds]] + row[seconds]] = firsts
        return pairs, starts, cells

    @cached_property
    def crossings(self) -> sparse.csr_matrix:
        """How often two bands cross. With `rows` in each, there are rows @ crossings @ rows / 2 quads."""
        pairs = self._blocks[0]
        once = sparse.csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(self.tracks),) * 2)
        return (once + once.T).tocsr()

    def redrawn(self, lines: Sequence[Floats]) -> Quads:
        """With each band's edge loops at these places, which rise from 0 to its number of rows.

        The new vertices lie on the old quads.
        """
        quads, (pairs, starts, cells) = self.quads, self._blocks
        counts = np.array([len(own) - 1 for own in lines], np.int64)
        offsets, places = np.cumsum(counts + 1) - counts - 1, np.concatenate(lines)
        block, rank = ragged(counts[pairs].prod(1))
        first, second = pairs[block].T
        u = places[(offsets[first] + rank // counts[second])[:, None] + [0, 1, 1, 0]]
        v = places[(offsets[second] + rank % counts[second])[:, None] + [0, 0, 1, 1]]

        def cell_at(u: Floats, v: Floats) -> tuple[Ints, Floats, Floats]:
            i = np.minimum(u.astype(np.int64), self.rows[first, None] - 1)
            j = np.minimum(v.astype(np.int64), self.rows[second, None] - 1)
            return cells[starts[block, None] + i * self.rows[second, None] + j], u - i, v - j

        cell, s, t = (part.ravel() for part in cell_at(u, v))
        weights = np.c_[(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t]
        corners = quads.tail[np.stack([turned(cell, step) for step in range(4)], 1)]
        # The same blend of the same old vertices is the same new vertex, in whichever block it is found.
        keys = np.sort(np.where(weights > 0, corners + weights / 2, -1), 1)
        _, own, faces = np.unique(keys, return_index=True, return_inverse=True, axis=0)
        faces, corners, weights = faces.reshape(-1, 4), corners[own], weights[own]

        # A new side is on a feature if the old side under its middle is.
        cell, s, t = cell_at((u + np.roll(u, -1, 1)) / 2, (v + np.roll(v, -1, 1)) / 2)
        is_along = np.c_[t[:, 0] == 0, s[:, 1] == 1, t[:, 2] == 1, s[:, 3] == 0]
        is_feature = is_along & self.on_feature[cell - cell % 4 + (cell + np.arange(4)) % 4]
        features = np.unique(np.sort(np.c_[faces[is_feature], np.roll(faces, -1, 1)[is_feature]], 1), axis=0)
        points = np.einsum("nk,nkx->nx", weights, quads.points[corners])
        return Quads(
            points, faces, _data_at(quads.data, corners, weights), features, quads.patched[cell[:, 0] // 4]
        )


def _data_at(data: VertexData, corners: Ints, weights: Floats) -> VertexData:
    """An old vertex keeps its data. A new one is on a mirror's seam if all that it is blended from are."""
    nearest = corners[np.arange(len(corners)), weights.argmax(1)]
    result, is_old = data.among(corners, weights), weights.max(1) == 1
    result.records[is_old] = data.records[nearest[is_old]]
    corners = np.where(weights > 0, corners, nearest[:, None])
    return result.changed(seams=np.bitwise_and.reduce(data.seams[corners], 1))
