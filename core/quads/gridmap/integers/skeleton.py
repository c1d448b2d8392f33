"""A map reduced to triangles between its sites, with each stretch of feature as an edge.

The edges say all about the quads in a few numbers. While no triangle is folded, those are a valid mesh.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ....support.arrays import Bools, Complexes, Floats, Ints, connected_labels
from ....support.progress import Monitor
from ....surface.mesh import following, preceding
from ...sheet.sheet import QUARTER, ROTATIONS
from ..seamless import Seamless
from .gaps import ways_home

EXACT = 1e-6
MAX_PASSES = 200


@dataclass(frozen=True, eq=False)
class Skeleton:
    """`steps` takes the integers to the two components of each edge, and `anchors` to one site of each part.

    Together they fix all the integers. Along each axis of its chart, side k of triangle t spans
    `signs[axis, t, k]` times the step `numbers[axis, t, k]`, and `is_forward[t, k]` if it runs with its edge.
    """

    steps: sparse.csr_matrix
    anchors: Floats
    numbers: Ints
    signs: Ints
    is_forward: Bools
    # Per side, the stretch of feature that it stands for, or -1.
    curves: Ints

    def twice_areas(self, steps: Floats) -> Floats:
        """Per triangle, for maps whose steps are the rows."""
        u, v = (steps[..., self.numbers[axis, :, :2]] * self.signs[axis, :, :2] for axis in (0, 1))
        return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]

    @cached_property
    def corners(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Per axis and corner: the steps of the side that leaves it, that arrives and that lies opposite.

        Last come the ways (2, n) of the first two: 1 if their edge runs away from the corner, and else -1.
        """
        leaving, arriving, opposite = (np.roll(self.numbers, shift, -1).ravel() for shift in (0, 1, -1))
        ways = np.broadcast_to(np.where(self.is_forward, 1, -1), self.numbers.shape)
        return leaving, arriving, opposite, np.array([ways.ravel(), -np.roll(ways, 1, -1).ravel()], np.int64)

    @cached_property
    def fingerprints(self) -> Floats:
        """A random whole number for each step."""
        return np.floor(2.0**30 * np.random.default_rng(0).random(self.steps.shape[0]))

    @cached_property
    def area_form(self) -> sparse.csr_matrix:
        """The number of quads is half of steps × this × steps."""
        (u, v), (first, second) = self.numbers[:, :, :2], self.signs[:, :, :2]
        values = (first * second[:, ::-1] * [0.5, -0.5]).ravel()
        form = sparse.csr_matrix((values, (u.ravel(), v[:, ::-1].ravel())), (self.steps.shape[0],) * 2)
        return (form + form.T).tocsr()


def skeleton_of(space: Seamless, integers: Floats, monitor: Monitor) -> Skeleton:
    """Shrink each vertex on to its nearest site, and flip what is left to be Delaunay for these integers."""
    mesh = space.sheet.mesh
    home = ways_home(space, np.flatnonzero(space.sites))[0]
    places = (space.corners + sparse.diags(space.turn) @ home[mesh.tail]).tocsr()[:, space.reals :]
    halfedges = np.arange(len(mesh.twin))
    # Noise keeps each side that can have a length from having none.
    noisy = integers + 0.02 * np.random.default_rng(0).normal(size=len(integers))
    corners = places @ noisy
    is_long = np.abs(corners[following(halfedges)] - corners) > EXACT
    is_whole = np.repeat(is_long.reshape(-1, 3).all(1), 3)
    sides = np.flatnonzero(is_whole)
    # A face that has lost one side only passes an edge on.
    passing = np.flatnonzero(is_long & ~is_whole & is_long[following(halfedges)])
    glued = mesh.inner[is_long[mesh.inner]]
    edges = connected_labels(np.r_[passing, glued], np.r_[following(passing), mesh.twin[glued]], len(is_long))
    curves = np.full(len(edges), -1)
    curves[edges[space.sheet.features]] = space.sheet.curves[space.sheet.features]
    curves = curves[edges[sides]]
    edges = edges[sides]
    mates = np.bincount(edges, np.arange(len(sides)))[edges].astype(np.int64) - np.arange(len(sides))
    mates[np.bincount(edges)[edges] == 1] = -1
    rows = (places[following(sides)] - places[sides]).toarray()
    vectors = _make_delaunay(rows, mates, curves, noisy, monitor)

    is_forward = mates < np.arange(len(mates))
    leading = np.where(is_forward, np.arange(len(mates)), mates)
    quarters = np.rint(np.angle(vectors / vectors[leading]) / QUARTER).astype(np.int64) % 4
    first = 2 * (np.cumsum(is_forward) - 1)[leading]
    steps = np.stack([rows[is_forward].real, rows[is_forward].imag], 1).reshape(-1, len(integers))
    anchors = places[np.unique(mesh.parts[mesh.tail], return_index=True)[1]].toarray()
    return Skeleton(
        sparse.csr_matrix(np.rint(steps)),
        np.r_[anchors.real, anchors.imag],
        np.array([first + quarters % 2, first + 1 - quarters % 2]).reshape(2, -1, 3),
        np.array([[1, -1, -1, 1], [1, 1, -1, -1]], np.int64)[:, quarters].reshape(2, -1, 3),
        is_forward.reshape(-1, 3),
        curves.reshape(-1, 3),
    )


def _make_delaunay(
    rows: Complexes, mates: Ints, curves: Ints, integers: Floats, monitor: Monitor
) -> Complexes:
    """Flip in place the sides that undo a fold or are not Delaunay. Gives the sides' vectors."""
    vectors, count = rows @ integers, len(mates)
    after, before = following(np.arange(count)), preceding(np.arange(count))
    for _ in range(MAX_PASSES):
        monitor.check()
        sides = np.flatnonzero((mates // 3 > np.arange(count) // 3) & (curves < 0))
        turns = ROTATIONS[
            np.rint(np.angle(-vectors[sides] / vectors[mates[sides]]) / QUARTER).astype(np.int64) % 4
        ]
        head, left, right = vectors[sides], -vectors[before[sides]], turns * vectors[after[mates[sides]]]
        areas = (np.array([head, right, right, left - head]).conj() * [left, head, left, right - head]).imag
        gain = np.abs(areas[:2]).sum(0) - np.abs(areas[2:]).sum(0)
        angles = np.abs(np.angle(np.array([left, right]) * np.conj([left - head, right - head]))).sum(0)
        is_possible = np.abs(left - right) > EXACT
        wanted = is_possible & ((gain > EXACT) | ((gain > -EXACT) & (angles > np.pi + 1e-3)))
        if not wanted.any():
            break
        taken: set[int] = set()
        for side, mate, turn in zip(sides[wanted], mates[sides[wanted]], turns[wanted], strict=True):
            if side // 3 in taken or mate // 3 in taken:
                continue
            taken |= {side // 3, mate // 3}
            places = np.array([after[side], before[side], after[mate], before[mate]])
            sources = places[[1, 2, 3, 0]]
            rows[places] = rows[sources] * np.array([1, turn, turn, 1])[:, None]
            curves[places] = curves[sources]
            rows[side] = -rows[places[:2]].sum(0)
            rows[mate] = -rows[side]
            moved = dict(zip(sources.tolist(), places.tolist(), strict=True))
            mates[places] = others = np.array([moved.get(other, other) for other in mates[sources].tolist()])
            mates[others[others >= 0]] = places[others >= 0]
        vectors = rows @ integers
    return vectors
