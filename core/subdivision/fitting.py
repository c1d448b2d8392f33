"""Move a cage's vertices until its smooth surface lies on the source.

Each round pairs samples of the two surfaces both ways, and solves for the least squared distance along the
normals. A pair must face the same way, which keeps the two walls of a thin shell apart.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import cKDTree

from ..quads.mesh.quads import soundness, vertex_normals
from ..support.arrays import Bools, Floats, Ints, dot, norm, normalized, sum_by
from ..support.progress import Monitor
from ..surface.detail.nearest import Target, neighbours
from .catmull_clark import Cage
from .creases import Lines

ROUNDS, ITERATIONS = 8, 20
# Above so many faces, the surface is sampled after one step of subdivision in place of two.
MANY_FACES = 6000
# The samples of the source for each of the smooth surface.
SAMPLING = 1.0
# A pair further apart than so many of its own quads, or whose normals have a lower cosine, is left out.
REACH, SAME_SIDE = 1.0, 0.1
# In quads: how far apart the two sides of a wall count.
SIDE = 0.1
# A gap of so many average quads counts double, and none counts more than so many times.
NOTABLE, MOST_WEIGHT = 0.02, 12.0
# Beside a sample's weight of 1: that of a sample on a sharp line, of a vertex's old place on the surface,
# of one that is anchored there, of the difference between neighbours' moves, and of each round's move.
ON_LINE, HOME, ANCHOR, EVEN, DAMPING = 4.0, 0.01, 100.0, 0.02, 0.05
# No quad's soundness falls below this.
SOUND = 0.12


@dataclass(frozen=True, eq=False)
class Goal:
    """The source's `faces` and sharp `lines`, and some of its `samples` with their triangles and areas."""

    faces: Target
    lines: Lines
    samples: Floats
    owners: Ints
    areas: Floats


@dataclass(frozen=True, eq=False)
class Freedom:
    """Only the `free` vertices move, and the `anchored` ones keep their `homes` on the smooth surface.

    `mirrored` makes moves (V, 3) symmetric.
    """

    homes: Floats
    free: Bools
    anchored: Bools
    mirrored: Callable[[Floats], Floats]


def fitted_points(cage: Cage, parts: Ints, goal: Goal, freedom: Freedom, monitor: Monitor) -> Floats:
    """The cage's new vertices. A quad that was not folded does not fold."""
    mesh, count = cage.mesh, len(parts)
    pairing = _Pairing(cage, parts, goal)
    matrix, start, points = pairing.matrix, mesh.points, mesh.points
    tails, heads = cage.ends.T
    links = sparse.csr_matrix((np.ones(len(tails)), (tails, heads)), (count, count))
    even = EVEN * (sparse.diags(np.bincount(cage.ends.ravel(), minlength=count) * 1.0) - links - links.T)
    homing = np.where(freedom.anchored | cage.is_corner, ANCHOR, HOME)
    damping = np.full(count, DAMPING)
    guard = _Guard(cage)
    for number in range(ROUNDS):
        monitor.report(number / ROUNDS)
        places = matrix @ points
        springs, pulls = pairing.springs(places, min(number / 2, 1))
        springs[:count] += homing[:, None, None] * np.eye(3)
        pulls[:count] += homing[:, None] * (freedom.homes - places[:count])
        forces = matrix.T @ pulls - even @ (points - start)
        moves = freedom.mirrored(_solved(matrix, springs, even + sparse.diags(damping), forces, freedom.free))
        shares = guard.shares(points, moves)
        points = points + shares[:, None] * moves
        # Next time the neighbours make up for a vertex that had to hold back.
        damping = np.where(shares < 1, 6 * damping, damping)
    return points


class _Pairing:
    """`matrix` leads from the cage's vertices to the samples of its smooth surface."""

    def __init__(self, cage: Cage, parts: Ints, goal: Goal) -> None:
        mesh, self.goal = cage.mesh, goal
        finest, self.matrix = cage.surface(2 if len(mesh.polygons) <= MANY_FACES else 1)
        self.quads, self.used = finest.mesh.tail.reshape(-1, 4), np.flatnonzero(finest.mesh.valences)
        self.parts = np.rint(self.matrix @ parts).astype(np.int64)
        self.sizes, self.unit = self.matrix @ mesh.vertex_sizes, float(np.sqrt(mesh.areas.mean()))
        self.is_sharp = finest.sharp_degrees > 1
        # A quarter as many samples do for the way to the source, which is the slower one.
        self.own = self.used[self.used < cage.step.shape[0]]
        self.share = len(self.own) / len(mesh.polygons)
        stride = max(int(len(goal.samples) / (SAMPLING * len(self.used))), 1)
        self.samples, self.areas = goal.samples[::stride], stride * goal.areas[::stride]
        self.facing = goal.faces.facing[goal.owners[::stride]]

    def springs(self, places: Floats, zeal: float) -> tuple[Floats, Floats]:
        """For each sample, a stiffness (3, 3) and a pull. With `zeal`, large gaps count for more."""
        normals = vertex_normals(places, self.quads)
        pairs = self._to_source(places, normals), self._from_source(places, normals)
        rows, gaps, across, weights = map(np.concatenate, zip(*pairs, strict=True))
        heights = dot(gaps, across)
        weights *= np.minimum(1 + zeal * (heights / (NOTABLE * self.unit)) ** 2, MOST_WEIGHT)
        weights *= (norm(gaps) < REACH * self.sizes[rows]) & (dot(across, normals[rows]) > SAME_SIDE)
        blocks = (weights[:, None] * across)[:, :, None] * across[:, None]
        springs = sum_by(rows, blocks.reshape(-1, 9), len(places)).reshape(-1, 3, 3)
        pulls = sum_by(rows, (weights * heights)[:, None] * across, len(places))

        rows = np.flatnonzero(self.is_sharp)
        found, ways = self.goal.lines.nearest(places[rows], self.parts[rows])
        weights = ON_LINE * (norm(found - places[rows]) < REACH / 2 * self.sizes[rows])
        springs[rows] += weights[:, None, None] * (np.eye(3) - ways[:, :, None] * ways[:, None])
        pulls[rows] += weights[:, None] * (found - places[rows])
        return springs, pulls

    def _to_source(self, places: Floats, normals: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        rows, faces = self.own[~self.is_sharp[self.own]], self.goal.faces
        found, under = faces.nearest(places[rows], normals[rows], self.parts[rows], self.sizes[rows])
        return rows, found - places[rows], faces.facing[under], np.ones(len(rows))

    def _from_source(self, places: Floats, normals: Floats) -> tuple[Ints, Floats, Floats, Floats]:
        side, used = SIDE * float(np.median(self.sizes[self.used])), self.used
        tree = cKDTree(np.c_[places, 100.0 * self.parts, side * normals][used], balanced_tree=False)
        rows = used[neighbours(tree, np.c_[self.samples, side * self.facing], 1)[:, 0]]
        # Two points of a curved surface lie level across the mean of their normals.
        across = normalized(self.facing + normals[rows] * ~self.is_sharp[rows, None])
        weights = np.minimum(self.share * self.areas / self.sizes[rows] ** 2, 1)
        weights *= (dot(self.facing, normals[rows]) > SAME_SIDE) & (
            self.samples[:, 3] == 100 * self.parts[rows]
        )
        return rows, self.samples[:, :3] - places[rows], across, weights


def _solved(
    matrix: sparse.csr_matrix, springs: Floats, stiffness: sparse.spmatrix, forces: Floats, free: Bools
) -> Floats:
    """By conjugate gradients, as a factor of this matrix would be nearly dense."""
    blocks = (matrix.power(2).T @ springs.reshape(-1, 9)).reshape(-1, 3, 3)
    inverses = np.linalg.inv(blocks + stiffness.diagonal()[:, None, None] * np.eye(3)) * free[:, None, None]

    def pushed(flat: Floats) -> Floats:
        moves = flat.reshape(-1, 3)
        return ((matrix.T @ _times(springs, matrix @ moves) + stiffness @ moves) * free[:, None]).ravel()

    shape = forces.size, forces.size
    guess = LinearOperator(shape, lambda flat: _times(inverses, flat.reshape(-1, 3)).ravel(), dtype=float)
    right = (forces * free[:, None]).ravel()
    moves = cg(LinearOperator(shape, pushed, dtype=float), right, maxiter=ITERATIONS, M=guess, atol=1e-14)[0]
    return moves.reshape(-1, 3)


def _times(blocks: Floats, vectors: Floats) -> Floats:
    return np.einsum("nij,nj->ni", blocks, vectors)


class _Guard:
    """Shortens the moves that would fold a quad, or turn it over."""

    def __init__(self, cage: Cage) -> None:
        is_quad = cage.mesh.polygons.sizes == 4
        self.quads, self.facing = cage.mesh.some(is_quad).tail.reshape(-1, 4), cage.mesh.normals[is_quad]
        self.floor = np.minimum(soundness(cage.mesh.points[self.quads], self.facing), SOUND) - 1e-9

    def shares(self, points: Floats, moves: Floats) -> Floats:
        shares, doubtful = np.ones(len(points)), np.arange(len(self.quads))
        while len(doubtful):
            corners = (points + shares[:, None] * moves)[self.quads[doubtful]]
            harmed = doubtful[soundness(corners, self.facing[doubtful]) < self.floor[doubtful]]
            is_held = (np.bincount(self.quads[harmed].ravel(), minlength=len(points)) > 0) & (shares > 0)
            shares[is_held] -= 0.25
            doubtful = np.flatnonzero(is_held[self.quads].any(1))
        return shares
