"""Straight lines through a map, all followed at once: the separatrices, and the loops between them."""

import numpy as np
from scipy import sparse

from ....support.arrays import Bools, Complexes, Floats, Ints, ordered_keys
from ....support.progress import Monitor
from ....surface.mesh import following, preceding
from ...sheet.sheet import ROTATIONS, Sheet
from ..seamless import Seamless

MAX_STEPS, PROBES = 3000, 32
# What a loop counts as if it has not closed within those steps.
ENDLESS = 80.0
# In cells: what counts as on a line, and as at a node.
EXACT, AT_NODE = 1e-5, 1e-3
# A node is passed if it lies ahead, and at most this far aside for each cell that it is ahead.
SLANT = 1.0


class Rays:
    """Each ray is about to cross one of `edges`, and has its origin and its way in that face's chart.

    `uv` (K, 3F) holds several maps of the sheet, and `maps` names that of each ray.
    """

    def __init__(
        self, sheet: Sheet, uv: Complexes, maps: Ints, edges: Ints, origins: Complexes, ways: Complexes
    ) -> None:
        self.sheet, self.uv, self.maps, self.numbers = sheet, uv, maps, np.arange(len(edges))
        self.edges, self.origins, self.ways = edges, origins, ways
        self.after = following(np.arange(uv.shape[1]))

    def seen(self, points: Complexes) -> Complexes:
        """How far ahead of each ray's origin a point lies, and how far to the left."""
        return (points - self.origins) * self.ways.conj()

    def keep(self, going: Bools) -> None:
        """End the others, and those at a rim."""
        if not (going := going & (self.sheet.mesh.twin[self.edges] >= 0)).all():
            self.numbers, self.maps, self.edges = self.numbers[going], self.maps[going], self.edges[going]
            self.origins, self.ways = self.origins[going], self.ways[going]

    def advance(self) -> None:
        turns, entries = ROTATIONS[self.sheet.jump[self.edges]], self.after[self.sheet.mesh.twin[self.edges]]
        self.origins = self.uv[self.maps, entries] + turns * (self.origins - self.uv[self.maps, self.edges])
        self.ways, apexes = self.ways * turns, self.after[entries]
        self.edges = np.where(self.seen(self.uv[self.maps, apexes]).imag > EXACT, entries, apexes)


def loop_lengths(sheet: Sheet, uv: Complexes, monitor: Monitor) -> Floats:
    """For each map (K, 3F), the mean length of the face loop through a quad, over the root of the count."""
    spans = sheet.mesh.areas / sheet.data["size"][sheet.mesh.faces[:, 0]] ** 2
    faces = np.searchsorted(np.cumsum(spans), (np.arange(PROBES) + 0.5) * spans.sum() / PROBES)
    corners = uv.reshape(len(uv), -1, 3)
    counts = (
        np.abs(((corners[..., 1] - corners[..., 0]).conj() * (corners[..., 2] - corners[..., 0])).imag.sum(1))
        / 2
    )
    maps, corners = np.repeat(np.arange(len(uv)), PROBES), corners[:, faces].reshape(-1, 3)
    origins, ways = corners @ [0.31, 0.32, 0.37], np.resize(ROTATIONS, len(maps))
    is_left = ((corners - origins[:, None]) / ways[:, None]).imag > EXACT
    starts = 3 * np.tile(faces, len(uv)) + (~is_left & np.roll(is_left, -1, 1)).argmax(1)
    rays, lengths = Rays(sheet, uv, maps, starts, origins, ways), np.full(len(maps), ENDLESS)
    for step in range(MAX_STEPS):
        monitor.check()
        own, at_rim = rays.numbers, sheet.mesh.twin[rays.edges] < 0
        is_back = (rays.edges == starts[own]) & (step > 0)
        if (is_back | at_rim).any():
            is_back &= (np.abs(rays.seen(origins[own]).imag) < AT_NODE) & (rays.ways == ways[own])
            # A loop that ends at a rim runs as far the other way, on average.
            runs = (
                np.abs(rays.seen(uv[rays.maps, rays.edges]).real)
                * (1 + at_rim)
                / np.sqrt(counts[rays.maps] + 1)
            )
            lengths[own[is_back | at_rim]] = runs[is_back | at_rim]
            rays.keep(~is_back)
        if len(rays.edges) == 0:
            break
        rays.advance()
    return lengths.reshape(len(uv), -1).mean(1)


def near_misses(
    space: Seamless, nearest: sparse.csr_matrix, unknowns: Floats, reach: float, monitor: Monitor
) -> tuple[Floats, bool]:
    """The sideways step (n, integers) each time that a separatrix passes a node, the shortest first.

    Also whether all met a node or a rim within `reach`. `nearest` gives the node nearest to each corner.
    """
    sheet, uv, nodes = space.sheet, space.corners @ unknowns, nearest @ unknowns
    starts = np.repeat(np.flatnonzero(sheet.nodes[sheet.mesh.tail]), 4)
    ways = np.resize(ROTATIONS, len(starts))
    right, left = ((uv[step(starts)] - uv[starts]) / ways for step in (following, preceding))
    leaving = (right.imag <= EXACT) & (left.imag > EXACT) & ((right + left).real > 0)
    starts, ways = starts[leaving], ways[leaving]
    rays, all_ended = Rays(sheet, uv[None], 0 * starts, following(starts), uv[starts], ways), True
    met, last, passed, crossed = np.zeros(len(starts), bool), np.zeros(len(starts), complex), [], []
    for step in range(MAX_STEPS):
        monitor.check()
        for ends in (rays.edges, rays.after[rays.edges]):
            places = rays.seen(nodes[ends])
            met[rays.numbers[(places.real > 0.3) & (np.abs(places.imag) < AT_NODE)]] = True
            new = (np.abs(places.imag) < SLANT * (places.real - 0.3)) & (
                np.abs(places - last[rays.numbers]) > EXACT
            )
            new &= np.abs(places.imag) > AT_NODE
            passed.append(
                (rays.numbers[new], places[new], ends[new], rays.ways[new], np.full(new.sum(), step))
            )
            last[rays.numbers] = places
        is_spent = rays.seen(uv[rays.edges]).real > reach
        all_ended &= not is_spent.any()
        rays.keep(~met[rays.numbers] & ~is_spent)
        exits, origins, before = rays.edges, rays.origins, rays.ways
        rays.advance()
        cut = (np.abs(rays.origins - origins) > EXACT) | (rays.ways != before)
        crossed.append((rays.numbers[cut], exits[cut], before[cut], rays.ways[cut], np.full(cut.sum(), step)))
        if len(rays.edges) == 0:
            break
    numbers, places, ends, end_ways, steps = map(np.concatenate, zip(*passed, strict=True))
    chosen = np.unique(np.c_[places.real.round(3), numbers, places.imag.round(3)], axis=0, return_index=True)[
        1
    ]
    owners, exits, before, after, when = map(np.concatenate, zip(*crossed, strict=True))

    def sideways(points: sparse.csr_matrix, along: Complexes) -> Floats:
        return (points[:, space.reals :].toarray() / along[:, None]).imag

    # The step to a node is that in its chart, plus the shifts of the cuts on the way there.
    shifts = sideways(space.corners[exits], before) - sideways(
        space.corners[rays.after[sheet.mesh.twin[exits]]], after
    )
    order = np.lexsort((when, owners))
    totals, keys = (
        np.cumsum(np.r_[np.zeros((1, shifts.shape[1])), shifts[order]], 0),
        ordered_keys(owners, when, MAX_STEPS)[order],
    )
    first, until = (
        np.searchsorted(keys, ordered_keys(numbers[chosen], own, MAX_STEPS))
        for own in (0 * steps[chosen], steps[chosen])
    )
    rows = (
        sideways(nearest[ends[chosen]], end_ways[chosen])
        - sideways(space.corners[starts], ways)[numbers[chosen]]
    )
    return np.rint(rows + totals[until] - totals[first]), all_ended
