"""Draw the vertices towards the detail that the quads cut across, so that edge loops lie on ridges."""

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, column_dot
from ...surface.coarse.curvature import as_matrices
from ...surface.detail.nearest import neighbours, projected
from .placement import Placement
from .quads import quad_normals

# The pull of a quad at the usual distance, which nine probes in ten are within, and the multiple of that
# distance from which the pull grows no faster. In quads, the usual distance is at least `CLOSE`.
PULL, FARTHEST, CLOSE = 1.4, 1.8, 0.02
PROBES_PER_QUAD = 6
MAX_PROBES = 150_000
# In quads: when a probe first looks for a quad, one that faces at right angles counts as this much further.
SIDE = 0.4
# The halves of quads that a probe may cross in one round, and the probes that walk in one piece.
STEPS, PIECE = 2, 8192


class Probes:
    """Points of the input, a few to each quad, whose distances from the quads are to be made small.

    Each keeps the half of a quad that it is `over`, and walks on from there as the quads slide.
    """

    def __init__(self, placement: Placement) -> None:
        target, sheet, quads = placement.ground.faces, placement.ground.sheet, placement.quads
        if (own := placement.ground.covered) is None:
            own = np.flatnonzero(np.isin(target.samples[:, 3], 100.0 * np.unique(placement.parts)))
        faces = target.owners[own]
        odds = (
            sheet.mesh.areas[faces]
            / np.bincount(target.owners)[faces]
            / sheet.data.size[sheet.mesh.faces[faces, 0]] ** 2
        )
        count = min(PROBES_PER_QUAD * len(quads.faces), MAX_PROBES)
        # Stepping through the odds spreads the probes more evenly than independent draws would.
        picks, repeats = np.unique(
            np.searchsorted(np.cumsum(odds), (np.arange(count) + 0.5) * odds.sum() / count),
            return_counts=True,
        )
        samples = target.samples.take(own[picks], 0)
        self.points, self.weights = samples.T[:3].copy(), repeats * len(quads.faces) / count

        # Half 2q + k has sides 2k and 2k + 1 of quad q, and then the diagonal.
        self.halves = quads.faces[:, [0, 1, 2, 2, 3, 0]].reshape(-1, 3).T.copy()
        numbers = np.arange(self.halves.shape[1])
        beside = np.where(quads.partner < 0, np.arange(len(quads.partner)), quads.partner) // 2
        self.across = np.array([beside[1::2], numbers ^ 1, beside[::2]])
        side = SIDE / np.sqrt(2) * placement.ground.unit
        middles = [
            placement.points.take(self.halves, 0).mean(0),
            100.0 * placement.parts[self.halves[0]],
            side * np.repeat(quad_normals(placement.points, quads.faces), 2, 0),
        ]
        places = np.column_stack([samples, side * target.facing.take(faces[picks], 0)])
        self.over = neighbours(cKDTree(np.column_stack(middles), balanced_tree=False), places, 1)[:, 0]

    def springs(self, placement: Placement) -> tuple[Floats, Floats]:
        """Each vertex's stiffness (V, 3, 3) and load (V, 3), against a stiffness of one for square corners.

        The energy is the fourth power of the distance, so that only the worst places pull.
        """
        corners, count = placement.points.T.take(self.halves, 1).swapaxes(0, 1).copy(), len(self.over)
        pieces = np.array_split(np.arange(count), 1 + count // PIECE)
        weights, gaps = np.split(np.concatenate([self._walk(piece, corners) for piece in pieces], 1), 2)
        distances = np.sqrt(column_dot(gaps, gaps)) + 1e-12
        usual = max(np.quantile(distances, 0.9), CLOSE * placement.ground.unit)
        weights *= PULL * self.weights * np.minimum(distances / usual, FARTHEST) ** 2
        layout = self.halves.T.take(self.over, 0).ravel(), np.arange(0, 3 * count + 1, 3)
        shares = sparse.csc_matrix((weights.T.ravel(), *layout), (len(placement.points), count))
        ways, (rows, columns) = gaps / distances, np.triu_indices(3)
        sums = shares @ np.concatenate([ways[rows] * ways[columns], gaps]).T
        return as_matrices(sums[:, :6]), sums[:, 6:]

    def _walk(self, probes: Ints, corners: Floats) -> Floats:
        """Move to nearer halves. Gives (6, n): the weights of the nearest point, and the step from it."""
        going, halves = np.arange(len(probes)), self.over[probes]
        previous = halves
        for step in range(STEPS + 1):
            s, t, gaps = projected(self.points.take(probes[going], 1), corners.take(halves, 2))
            state, squares = np.concatenate([[1 - s - t, s, t], gaps]), column_dot(gaps, gaps)
            if step == 0:
                found, least = state, squares
            else:
                nearer = np.flatnonzero(squares < least[going])
                own = going[nearer]
                found[:, own], least[own] = state.take(nearer, 1), squares[nearer]
                self.over[probes[own]] = halves[nearer]
            # A probe whose nearest point is on a side crosses it, but not back the way it came.
            onward = halves
            for weight, beyond in zip(state[:3], self.across.take(halves, 1), strict=True):
                onward = np.where((weight < 1e-9) & (beyond != previous), beyond, onward)
            moving = np.flatnonzero(onward != halves)
            going, previous, halves = going[moving], halves[moving], onward[moving]
        return found
