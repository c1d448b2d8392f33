"""Where a singularity is most wanted: the peaks of the potential of curvature that none yet balances."""

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, Ints, norm
from ...support.linear.factors import factorize
from ..domain import Domain

# As a share of the square root of the area: of two peaks this close, only the higher counts.
APART = 0.06


class Hotspots:
    def __init__(self, domain: Domain) -> None:
        self.domain = domain
        links = domain.network.graph.astype(bool).astype(float)
        # The area term forgets what is far away, and a free boundary takes up any charge.
        grounding = 10 * domain.cut_mesh.vertex_areas + 1e3 * domain.is_open + 1e-9
        self.solve = factorize(sparse.diags(np.asarray(links.sum(1)).ravel() + grounding) - links)

    def potential(self, charges: Ints) -> Floats:
        return -self.solve(charges + self.domain.offsets).astype(np.float32)

    def peaks(self, heights: Floats, allowed: Bools, count: int) -> list[int]:
        """The highest allowed nodes that are well apart."""
        points, heights = self.domain.cut_mesh.vertices, np.where(allowed, heights, 0)
        peaks: list[int] = []
        while len(peaks) < count and heights.max() > 0:
            peaks.append(int(heights.argmax()))
            heights[norm(points - points[peaks[-1]]) < APART] = 0
        return peaks
