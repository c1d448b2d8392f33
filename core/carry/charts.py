"""Seams along the edge loops of a quad mesh, and a test of whether a UV map can be baked to."""

from __future__ import annotations

import heapq
from collections import defaultdict

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import TAU, Bools, Floats, Ints, dot, normalized, ordered_keys, pair_keys, sum_by
from ..surface.mesh import pair_equal_keys
from ..surface.repair.polygons import Polygons

# The curvature that a chart may enclose, with both signs counted, in radians. A hemisphere has TAU.
MOST_CURVATURE = 0.6 * TAU
# Charts are joined only along at least this share of the shorter outline, which keeps them compact.
LEAST_CONTACT = 0.2
# Each point of a UV map is tried against this many of the nearest triangles.
NEIGHBOURS = 12
MOST_SAMPLES = 100_000


def chart_seams(
    vertices: Floats, polygons: Polygons, walls: Bools, curvature: float = MOST_CURVATURE
) -> Bools:
    """For the side that leaves each corner, whether it is a seam. The seams cut the mesh into discs.

    Rectangles of quads are grown row by row, so that their borders are edge loops. Then they are joined while
    they stay flat enough to unwrap. The sides in `walls` are always seams. Other faces start as a chart each.
    """
    mesh = _Sides(vertices, polygons, walls)
    charts, is_seam = _rectangles(mesh, curvature)
    _join(mesh, charts, is_seam, curvature)
    return is_seam


def overlapping_share(triangles: Floats) -> float:
    """Of points near the corners of these (T, 3, 2) UV triangles, the share that another covers too."""
    middles = triangles.mean(axis=1)
    samples = (0.7 * triangles + 0.3 * middles[:, None]).reshape(-1, 2)
    samples = samples[:: len(samples) // MOST_SAMPLES + 1]
    count = min(NEIGHBOURS, len(middles))
    near = cKDTree(middles).query(samples, count)[1].reshape(len(samples), count)
    spokes = (triangles @ [1, 1j])[near] - (samples @ [1, 1j])[:, None, None]
    turns = (spokes.conj() * np.roll(spokes, -1, axis=2)).imag
    return float((((turns > 0).all(axis=2) | (turns < 0).all(axis=2)).sum(axis=1) > 1).mean())


class _Sides:
    """Side k leaves corner k. It has no twin at an open edge or a wall."""

    def __init__(self, vertices: Floats, polygons: Polygons, walls: Bools) -> None:
        self.faces, self.tails, self.sizes = polygons.corner_faces, polygons.corners, polygons.sizes
        self.starts, own = polygons.starts, np.arange(len(self.tails))
        starts = self.starts[self.faces]
        self.next = starts + (own - starts + 1) % self.sizes[self.faces]
        self.heads = self.tails[self.next]
        twins = pair_equal_keys(pair_keys(self.tails, self.heads, len(vertices)))[0]
        self.twins = np.where(
            (twins < 0) | walls | walls[twins] | (self.tails != self.heads[twins]), -1, twins
        )
        ways = normalized(vertices[self.heads] - vertices[self.tails])
        angles = np.arccos(dot(-ways, ways[self.next]).clip(-1, 1))
        self.curvatures = np.abs(TAU - sum_by(self.heads, angles, len(vertices)))
        self.curvatures[self.tails[self.twins < 0]] = 0


def _rectangles(mesh: _Sides, curvature: float) -> tuple[Ints, Bools]:
    """A chart for each face, and the seams round them."""
    twins, after, faces, sizes = (one.tolist() for one in (mesh.twins, mesh.next, mesh.faces, mesh.sizes))
    bends = mesh.curvatures[mesh.tails].tolist()
    charts, is_seam = [-1] * len(sizes), np.ones(len(twins), bool)

    def row_beyond(side: list[int]) -> list[int]:
        """The near sides of a whole row of free quads, or nothing."""
        row = [twins[one] for one in side]
        if min(row) < 0 or any(charts[faces[one]] >= 0 or sizes[faces[one]] != 4 for one in row):
            return []
        pairs = zip(row, row[1:], strict=False)
        is_strip = all(twins[after[after[after[one]]]] == after[other] for one, other in pairs)
        return row if is_strip and len({faces[one] for one in row}) == len(row) else []

    for seed in range(len(sizes)):
        if charts[seed] >= 0:
            continue
        charts[seed], enclosed = seed, 0.0
        outline = [[int(mesh.starts[seed]) + k] for k in range(4)]
        growing = [0, 1, 2, 3] * (sizes[seed] == 4)
        while growing:
            way = growing.pop(0)
            row = row_beyond(outline[way])
            added = sum(bends[one] for one in row[:-1])
            if not row or enclosed + added > curvature > 0:
                continue
            enclosed += added
            for one in row:
                charts[faces[one]] = seed
            inner = row + [after[one] for one in row[1:]]
            is_seam[inner] = is_seam[mesh.twins[inner]] = False
            outline[way - 1].append(after[row[0]])
            outline[(way + 1) % 4].insert(0, after[after[after[row[-1]]]])
            outline[way] = [after[after[one]] for one in row]
            growing.append(way)
    return np.array(charts, np.int64), is_seam


def _join(mesh: _Sides, charts: Ints, is_seam: Bools, curvature: float) -> None:
    """Join charts, the most closely wrapped first. Two discs that share one chain make one disc."""
    owners, count = charts[mesh.faces], len(charts)
    outlines = np.bincount(owners[is_seam], minlength=count)
    seams_at = np.bincount(mesh.tails[is_seam], minlength=len(mesh.curvatures))
    _, firsts = np.unique(ordered_keys(mesh.tails, owners, count), return_index=True)
    enclosed = sum_by(owners[firsts], (mesh.curvatures * (seams_at == 0))[mesh.tails[firsts]], count)
    shared: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for side in np.flatnonzero(is_seam & (mesh.twins >= 0) & (owners != owners[mesh.twins])).tolist():
        shared[int(owners[side])][int(owners[mesh.twins[side]])].append(side)

    def offer(one: int, other: int) -> tuple[float, int, int]:
        return -len(shared[one][other]) / min(outlines[one], outlines[other]), one, other

    queue = sorted(offer(one, other) for one in shared for other in shared[one] if one < other)
    while queue and -queue[0][0] >= LEAST_CONTACT:
        _, one, other = entry = heapq.heappop(queue)
        if other not in shared[one] or entry != offer(one, other):
            continue
        sides = shared[one][other]
        ends, uses = np.unique(np.r_[mesh.tails[sides], mesh.heads[sides]], return_counts=True)
        together = enclosed[one] + enclosed[other] + mesh.curvatures[ends[uses > 1]].sum()
        is_one_chain = len(ends) == len(sides) + 1 and (seams_at[ends[uses > 1]] == 2).all()
        if not is_one_chain or together >= curvature:
            continue
        seams_at[ends] -= uses
        is_seam[sides] = is_seam[mesh.twins[sides]] = False
        enclosed[one], outlines[one] = together, outlines[one] + outlines[other] - 2 * len(sides)
        del shared[one][other]
        for third, more in shared.pop(other).items():
            if third != one:
                shared[one][third] += more
                shared[third][one] += shared[third].pop(other)
        for third in shared[one]:
            heapq.heappush(queue, offer(one, third))
