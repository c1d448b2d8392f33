"""Find the edges of the lids or the lips between two corners, as they are seen from outside.

An eye may be a hole, a socket or a carved ball, and a mouth open or shut. In each, the surface falls away
steeply from both edges towards the middle. All lengths here are shares of the distance between the corners.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ..support.arrays import Floats, Ints, cross, norm, normalized

# Where the depth is measured: from corner to corner and a little beyond, and upwards.
ALONG, HEIGHTS = np.linspace(-0.7, 0.7, 71), np.linspace(-0.6, 0.6, 241)
STEP = HEIGHTS[1] - HEIGHTS[0]
# Depths beyond these are in front of the opening, as a nose is, or are the opening itself.
NEAREST, DEEPEST = 0.35, -0.35
# A fall of this much from one height to the next is a gap, and the surface runs on to either side of it.
GAP = 0.07
# How far a corner may move out to clear the end of a gap, and how far the loop keeps from the gap.
FURTHEST_END, MARGIN = 0.66, 0.025
# The least radius of the loop's two ends, which also leaves room for quads inside a shut mouth. The larger
# ones are for a mesh that has too few vertices inside the smaller.
RADII = (0.045, 0.08, 0.13, 0.2, 0.3)
# How far an edge may leave the plain arch that fits it best.
LEEWAY = 0.04
# How far the opening's middle may be from the line between its corners. A brow's crease lies further.
OFF_CENTER = 0.14
POINTS_PER_EDGE = 32


@dataclass(frozen=True, eq=False)
class View:
    """Looks against `forward` at the arch that joins two `corners` and stands out by `bulge` between them."""

    triangles: Floats
    corners: Floats
    forward: Floats
    bulge: float = 0.0

    @cached_property
    def width(self) -> float:
        return float(norm(self.corners[1] - self.corners[0]))

    @cached_property
    def axes(self) -> Floats:
        """Along, across and out. Both edges are treated alike, so across may be up or down."""
        along = normalized(self.corners[1] - self.corners[0])
        across = normalized(cross(self.forward, along))
        return np.array([along, across, cross(along, across)])

    @cached_property
    def near(self) -> Floats:
        """The triangles that may be in sight, along the axes."""
        local = (self.triangles - self.corners.mean(0)) @ self.axes.T / self.width
        reach = 1 + abs(self.bulge)
        return local[((local.min(1) < reach) & (local.max(1) > -reach)).all(1)]

    def frame(self, place: float) -> tuple[Floats, Floats]:
        """A point of the arch, and the way out of the face there."""
        out = normalized(np.array([8 * self.bulge * place, 0, 1]))
        return np.array([place, 0, self.bulge * (1 - 4 * place**2)]), out

    def depths(self, place: float, heights: Floats) -> Floats:
        """How far the visible surface stands out of the arch, at these heights."""
        origin, out = self.frame(place)
        aside = (self.near - origin) @ [out[2], 0, -out[0]]
        is_cut = (aside.min(1) <= 0) & (aside.max(1) > 0)
        tails, aside = self.near[is_cut] - origin, aside[is_cut]
        heads, beyond = np.roll(tails, 1, 1), np.roll(aside, 1, 1)
        crosses = (aside > 0) != (beyond > 0)
        shares = aside[crosses] / (aside[crosses] - beyond[crosses])
        ends = (tails[crosses] + shares[:, None] * (heads - tails)[crosses]).reshape(-1, 2, 3)
        (low, high), (first, last) = ends[..., 1].T, (ends @ out).T
        shares = (heights[:, None] - low) / np.where(high == low, 1e-12, high - low)
        depths = first + shares * (last - first)
        return np.where((shares >= 0) & (shares <= 1) & (depths < NEAREST), depths, DEEPEST).max(
            1, initial=DEEPEST
        )

    def point(self, place: float, height: float) -> Floats:
        origin, out = self.frame(place)
        depth = self.depths(place, np.array([height]))[0]
        local = origin + [0, height, 0] + depth * (depth > DEEPEST) * out
        return self.corners.mean(0) + self.width * local @ self.axes


def opening_loops(view: View, usual: float, most: float) -> Iterator[Floats]:
    """Ever wider loops round it. An edge arches by up to `most`, and by `usual` if the shape shows none."""
    depths = np.array([view.depths(place, HEIGHTS) for place in ALONG])
    is_gap = (depths <= DEEPEST) | (np.abs(np.gradient(depths, axis=1)) > GAP / 2)
    start, end = _ends(is_gap)
    slopes = np.arctan(gaussian_filter1d(depths, 1.5, axis=1, order=1, mode="nearest") / STEP)
    # The face's own lean says nothing about an edge.
    slopes -= gaussian_filter1d(slopes, 0.12 / STEP, axis=1, mode="nearest")
    spans = -np.cos(np.linspace(0, np.pi, POINTS_PER_EDGE + 1))
    places = (start + end) / 2 + spans * (end - start) / 2
    columns = np.abs(ALONG - places[:, None]).argmin(1)
    upper, lower = _edges(slopes[columns], spans, usual, most)
    upper = _cleared(upper, is_gap[columns], 1)
    lower = _cleared(lower, is_gap[columns], -1)
    middle, half = (upper + lower) / 2, (upper - lower) / 2
    for radius in RADII:
        reach = (end - start + radius) / 2
        cap = np.sqrt(1 - (1 - np.minimum((1 - np.abs(spans)) * reach / radius, 1)) ** 2)
        places, spread = (start + end) / 2 + spans * reach, cap * np.maximum(half, radius)
        heights = np.r_[(middle + spread)[:-1], (middle - spread)[:0:-1]]
        yield np.array(list(map(view.point, np.r_[places[:-1], places[:0:-1]], heights)))


def _ends(is_gap: np.ndarray) -> tuple[float, float]:
    """The corners, moved out of any gap: a loop cannot cross one."""
    is_clear = ~is_gap[:, np.abs(HEIGHTS) < 2 * RADII[0]].any(1)
    ends = []
    for sign in (-1, 1):
        clear = (sign * ALONG)[is_clear & (sign * ALONG > 0.499) & (sign * ALONG < FURTHEST_END)]
        ends.append(sign * (min(clear, default=0.5) + MARGIN))
    return ends[0], ends[1]


def _rows(heights: Floats) -> Ints:
    return np.rint((heights - HEIGHTS[0]) / STEP).astype(np.int64).clip(0, len(HEIGHTS) - 1)


def _edges(slopes: Floats, spans: Floats, usual: float, most: float) -> tuple[Floats, Floats]:
    """The heights of both edges: near the pair of arches along which the slopes are steepest."""
    rises, skews, powers = (
        grid.reshape(-1, 1)
        for grid in np.meshgrid(np.linspace(-most, most, 61), [-0.4, 0, 0.4], [0.5, 0.75, 1])
    )
    arches, columns = rises * (1 - spans**2) ** powers * (1 + skews * spans), np.arange(len(spans))
    weights = (1 - spans**2) / (1 - spans**2).sum()
    fits = []
    for sign in (1, -1):
        steepness = maximum_filter1d(sign * slopes, 5, axis=1)[columns, _rows(arches)] @ weights
        oddness = np.abs(rises - sign * usual) + 0.05 * np.abs(skews) + 0.05 * np.abs(powers - 0.75)
        fits.append(steepness - oddness[:, 0])
    is_pair = (rises >= rises.T - 0.02) & (np.abs(rises + rises.T) / 2 <= OFF_CENTER)
    totals = np.where(is_pair, fits[0][:, None] + fits[1], -np.inf)
    edges = []
    for sign, arch in zip(
        (1, -1), arches[list(np.unravel_index(totals.argmax(), totals.shape))], strict=True
    ):
        shifts = np.linspace(-LEEWAY, LEEWAY, 17)[:, None]
        best = (sign * slopes[columns, _rows(arch + shifts)] - 5 * np.abs(shifts)).argmax(0)
        edges.append(arch + gaussian_filter1d(shifts[best, 0], 2))
    return edges[0], edges[1]


def _cleared(edge: Floats, is_gap: np.ndarray, sign: int) -> Floats:
    """An edge moved outwards, off the gap and on to the lid or the lip."""
    shifts = np.arange(-2 * STEP, 2 * LEEWAY, STEP)[:, None]
    is_over = is_gap[np.arange(len(edge)), _rows(edge + sign * shifts)]
    needed = maximum_filter1d((is_over * shifts).max(0).clip(0), 3)
    return gaussian_filter1d(edge + sign * (needed + MARGIN), 1, mode="nearest")
