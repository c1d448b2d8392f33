"""Find the axis of a turned shape, or of one whose equal sectors are each their own mirror image."""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import TAU, Complexes, Floats, frames_across, norm, sum_by
from ..planes import Plane
from .exact import ExactTest
from .group import Symmetry
from .samples import Samples
from .search import misfits_of

# Two variances are equal within this share.
EQUAL = 0.015
# A shape is turned if its normals lean round the axis by less than this sine, as those of 16 facets do.
# It has lobes if they lean by more than those of any prism.
TURNED, LOBED = 0.21, 0.9
MOST_SECTORS, BINS = 64, 4096
# The mean gap of a plane that is worth an exact test, as a share of the root of the area.
PROMISING = 0.002


@dataclass(frozen=True, eq=False)
class Spindle:
    """An axis through the middle. The shape's strongest ripple round it has `ripples` periods.

    `frame` lies across the axis, with its real part in a mirror plane of that ripple. `leaning` is the
    greatest sine by which the normals lean round the axis, but for specks.
    """

    axis: Floats
    frame: Complexes
    ripples: int
    leaning: float

    @property
    def is_turned(self) -> bool:
        return self.leaning < TURNED

    @property
    def is_lobed(self) -> bool:
        return self.leaning > LOBED

    def normals(self, angles: Floats) -> Floats:
        """Of the planes through the axis at these angles, facing the greater angles."""
        return (self.frame * np.exp(-1j * angles)[:, None]).imag


def found_spindle(samples: Samples, variances: Floats, principal: Floats) -> Spindle | None:
    """Three or more equal sectors spread a surface equally in all directions across their axis."""
    is_equal = np.diff(variances) < EQUAL * variances[1:]
    if is_equal.sum() != 1:
        return None
    axis = principal[2 if is_equal[0] else 0]
    frame = frames_across(axis)
    angles = np.angle(samples.points @ frame)
    leanings = (samples.normals @ frame * np.exp(-1j * angles)).imag
    bins = np.rint(angles * BINS / TAU).astype(np.int64) % BINS
    waves = np.fft.rfft(sum_by(bins, leanings, BINS))[: 4 * MOST_SECTORS + 1]
    ripples = 3 + int(np.abs(waves[3:]).argmax())
    # The leaning changes its sign at a mirror plane.
    start = -np.angle(1j * waves[ripples]) / ripples
    return Spindle(axis, frame * np.exp(-1j * start), ripples, float(np.quantile(np.abs(leanings), 0.995)))


def found_sectors(spindle: Spindle, test: ExactTest, counts: list[int]) -> Symmetry | None:
    """The most sectors, of these counts, between whose walls the shape is its own mirror image."""
    ripples = spindle.ripples
    normals = spindle.normals(np.arange(ripples) * np.pi / ripples)
    misfits = misfits_of(test.samples, 100, normals, np.zeros(ripples))
    for count in sorted((count for count in counts if ripples % count == 0), reverse=True):
        worst = misfits.reshape(count, -1).max(0)
        if worst.min() < PROMISING and (first := test.plane_near(normals[worst.argmin()], 0.0)):
            symmetry = _sectors(spindle.axis, first, count)
            if test.passes(symmetry.walls[1]) and test.passes(symmetry.planes[-2]):
                return symmetry
    return None


def is_pierced(spindle: Spindle, samples: Samples) -> bool:
    """Whether the surface comes so near to the axis that all the sectors would meet in one vertex."""
    return bool(norm(np.cross(samples.points, spindle.axis)).min() < 0.015)


def _sectors(axis: Floats, first: Plane, count: int) -> Symmetry:
    normal = np.array(first.normal)
    axis = axis - (axis @ normal) * normal
    axis = np.round(axis / norm(axis), 9)
    # Each plane doubles the wedge, until the first one completes the round.
    angles = np.pi / count * 2 ** np.arange(int(np.ceil(np.log2(count))))
    normals = np.outer(np.sin(angles), np.cross(normal, axis)) - np.outer(np.cos(angles), normal)
    planes = [Plane(1, 0.0, tuple(row)) for row in normals] + [Plane(0, 0.0, first.normal)]
    return Symmetry((planes[-1], planes[0]), tuple(planes), axis, count)
