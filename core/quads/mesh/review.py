"""Where a pass fell short, and by how much."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, norm
from ...surface.detail.nearest import Target
from ..sheet.sheet import Sheet
from .ground import Ground
from .loops import FaceLoops
from .quads import Quads, quad_normals, soundness

# In quads: how far the input may lie from the result.
TOO_FAR = 0.8
MAX_SAMPLES = 20_000
# What each fault costs, in poles: a pole under the mask, a folded quad, a distance of one quad more than is
# allowed, and a count that is off by a factor of e.
MASKED_POLE, FOLD, DISTANCE, MISCOUNT = 200.0, 15.0, 400.0, 2000.0
# And a pole on an exact guide, and loops that are longer by a factor of e.
GUIDED_POLE, LONG_LOOPS = 100.0, 25.0


@dataclass(frozen=True, eq=False)
class Review:
    """`trouble` (n, 3) holds the places at fault. Of two results, the one of less `cost` is the better."""

    quads: Quads
    trouble: Floats
    cost: float


def review(quads: Quads, base: Sheet, ground: Ground, target: float) -> Review:
    """`base` is the working mesh of the parts that the quads cover."""
    corners, fine = quads.points[quads.faces], ground.sheet
    folded = soundness(corners, quad_normals(quads.points, quads.faces)) <= 0
    poles = quads.poles[~quads.data.pinned[quads.poles]]
    masked = poles[ground.is_masked(quads.points[poles], quads.data.part[poles])]
    astray = poles[quads.data.guides[poles] != 0]
    samples = fine.mesh.vertices[np.isin(fine.data.part, base.data.part)]
    samples = np.r_[samples[:: 1 + len(samples) // MAX_SAMPLES], base.mesh.vertices]
    excess = distances_to(quads, samples, TOO_FAR * ground.unit) / ground.unit - TOO_FAR
    cost = (
        len(quads.poles) + MASKED_POLE * len(masked) + FOLD * folded.sum() + DISTANCE * max(excess.max(), 0)
    )
    cost += GUIDED_POLE * len(astray) + MISCOUNT * np.log(len(quads.faces) / target) ** 2
    if base.options.joined:
        cost += LONG_LOOPS * np.log(FaceLoops.of(quads.faces).mean_length)
    return Review(
        quads,
        np.r_[
            corners[folded | quads.patched].mean(1), quads.points[np.r_[masked, astray]], samples[excess > 0]
        ],
        cost,
    )


def distances_to(quads: Quads, points: Floats, least: float) -> Floats:
    """How far each point lies from the quads. A distance below `least` may be overstated, up to that."""
    halves = quads.points[np.r_[quads.faces[:, :3], quads.faces[:, [0, 2, 3]]]]
    target = Target(halves, halves[:, 0], np.zeros(len(halves), np.int64), 2 * least)
    distances = target.tree.query(np.c_[points, np.zeros(len(points))])[0]
    far = points[distances > least]
    distances[distances > least] = norm(target.nearest(far, far, 0 * far[:, 0], 0 * far[:, 0])[0] - far)
    return distances
