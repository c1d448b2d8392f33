"""A direction for the places where the form gives none: along the model's axes, or round its spindle."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Complexes, Floats, cross
from ..mesh import TriangleMesh

# As a share of the confidence of clear curvature.
STRENGTH = 0.25
# As a share of the root of the area: this near to a spindle, rings give way to the grid of a cap.
CAP = 0.08


@dataclass(frozen=True, eq=False)
class Upright:
    axes: Floats
    spindle: Floats | None

    def added_to(self, lines: Complexes, mesh: TriangleMesh) -> Complexes:
        """`lines` are principal directions with their confidence. Only their crosses are kept."""
        if self.spindle is None:
            crosses = ((mesh.frames @ self.axes.T) ** 4).sum(1) / 2
        else:
            rings = mesh.to_tangent(cross(self.spindle, mesh.centroids))
            crosses = rings**4 / (np.abs(rings) ** 4 + CAP**4)
        confidence = np.abs(lines)
        crosses = confidence * np.exp(2j * np.angle(lines)) + 2 * STRENGTH * (1 - confidence) * crosses
        return np.abs(crosses) * np.exp(0.5j * np.angle(crosses))
