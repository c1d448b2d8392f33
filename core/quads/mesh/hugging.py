"""Draw the vertices towards the detail that the quads cut across, so that edge loops lie on ridges."""

import numpy as np

from ...support.arrays import Floats, dot, sum_by
from ...surface.detail.nearest import Target, closest_weights
from .placement import Placement
from .quads import quad_normals

# The pull of a quad at the usual distance, which nine probes in ten are within, and the multiple of that
# distance from which the pull grows no faster. In quads, the usual distance is at least `CLOSE`.
PULL, FARTHEST, CLOSE = 0.6, 6.0, 0.02
PROBES_PER_QUAD = 10
MAX_PROBES = 150_000


class Probes:
    """Points of the input, a few to each quad, whose distances from the quads are to be made small."""

    def __init__(self, placement: Placement) -> None:
        target, sheet = placement.ground.faces, placement.ground.sheet
        own = np.flatnonzero(np.isin(target.samples[:, 3], 100.0 * np.unique(placement.parts)))
        faces = target.owners[own]
        odds = (
            sheet.mesh.areas[faces]
            / np.bincount(faces)[faces]
            / sheet.data["size"][sheet.mesh.faces[faces, 0]] ** 2
        )
        count = min(PROBES_PER_QUAD * len(placement.quads.faces), MAX_PROBES)
        # Stepping through the odds spreads the probes more evenly than independent draws would.
        picks, repeats = np.unique(
            np.searchsorted(np.cumsum(odds), (np.arange(count) + 0.5) * odds.sum() / count),
            return_counts=True,
        )
        self.points, self.parts = target.samples[own[picks], :3], target.samples[own[picks], 3] / 100
        self.facing, self.weights = target.facing[faces[picks]], repeats * len(placement.quads.faces) / count

    def springs(self, placement: Placement) -> tuple[Floats, Floats]:
        """Each vertex's stiffness (V, 3, 3) and load (V, 3), against a stiffness of one for square corners.

        The energy is the fourth power of the distance, so that only the worst places pull.
        """
        quads, points, unit = placement.quads, placement.points, placement.ground.unit
        halves = np.r_[quads.faces[:, :3], quads.faces[:, [2, 3, 0]]]
        normals = np.tile(quad_normals(points, quads.faces), (2, 1))
        target = Target(points[halves], normals, placement.parts[halves[:, 0]], 4 * unit)
        found, under = target.nearest(
            self.points, self.facing, self.parts, np.full(len(self.points), 0.1 * unit)
        )
        gaps = self.points - found
        distances = np.sqrt(dot(gaps, gaps)) + 1e-12
        usual = max(np.quantile(distances, 0.9), CLOSE * unit)
        pulls = PULL * self.weights * np.minimum(distances / usual, FARTHEST) ** 2
        shares = (closest_weights(found, points[halves[under]]) * pulls[:, None]).ravel()
        ways = gaps / distances[:, None]
        terms = np.c_[(ways[:, :, None] * ways[:, None]).reshape(-1, 9), gaps]
        sums = sum_by(halves[under].ravel(), np.repeat(terms, 3, 0) * shares[:, None], len(points))
        return sums[:, :9].reshape(-1, 3, 3), sums[:, 9:]
