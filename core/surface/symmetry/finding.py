"""Choose the symmetry to remesh a model with: equal sectors, exact planes, one bent plane, or none."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, normalized
from ...support.progress import Monitor
from ..features import large_boundaries
from ..mesh import TriangleMesh
from ..planes import Plane
from .axes import axes_round, directions_of, own_axes, principal_axes, slant, upright_axes
from .bending import bent, gaps_of
from .exact import ExactTest, gaps_to, is_wide, line_images
from .group import Symmetry
from .radial import MOST_SECTORS, PROMISING, Spindle, found_sectors, found_spindle, is_pierced
from .samples import Samples
from .search import best_planes, misfits_of

SAMPLES = 8192
# Lengths are shares of the root of the area, in which a quad of 3,000 is 0.018.
# With creases longer than this, a model is machined. Its sides differ by design, so it is never bent.
MACHINED = 3.5
# Where all the sectors meet in one vertex, it has two edges for each, so they must be few. A machined part
# is better off without such a vertex, unless it has spokes or teeth that plain planes would leave unequal.
SECTORS_AT_A_VERTEX = {False: [3, 5, 6, 7], True: [5, 6, 7]}
# A plane runs diagonally through a boxy model if it has this many times the least slant, and this much more.
DIAGONAL, DIAGONAL_MARGIN = 1.6, 0.03
# A shape is nearly symmetric if half of it lies within the first gap of its image, or if a stiff bend brings
# the mean gap below the second.
ROUGH_GAP, STIFF_GAP = 0.0062, 0.003
# After all bending, a `DETAIL` of its area may still lie `APART`, or a `LIMB` if the rest was close at once.
APART, DETAIL, LIMB, CLOSE_GAP = 0.009, 0.02, 0.25, 0.003
# The two faces of a slab lie near each other's image too, so that gap is also a share of the mean height.
GAP_PER_HEIGHT = 0.1
# A round shape has many planes with up to this many times the least misfit. A stiff bend tells the true one.
RIVAL, HOPELESS = 2.0, 0.018
# How far the image of a marked crease, and of a boundary, may lie from another.
MARKED_GAP, BOUNDARY_GAP = 0.01, 0.03


class Finder:
    """For a centred mesh of area 1. `marked` are the artist's creases, and `creases` all of them."""

    def __init__(self, mesh: TriangleMesh, marked: Bools, creases: Bools) -> None:
        self.mesh, self.marked = mesh, marked
        self.samples = Samples.of(mesh, SAMPLES)
        self.is_machined = bool(mesh.lengths.ravel()[creases & (mesh.twin >= 0)].sum() / 2 > MACHINED)
        self.directions = directions_of(mesh, self.samples, creases)
        self.variances, self.principal = principal_axes(mesh)

    @cached_property
    def own_axes(self) -> Floats:
        return own_axes(self.directions, self.principal)

    def axes_with(self, symmetry: Symmetry) -> Floats:
        """The model's axes as rows, which the normals of its planes are among."""
        normals = np.array([wall.normal for wall in symmetry.walls])
        if len(normals) == 0:
            return self.own_axes
        if len(normals) == 1:
            return upright_axes(self.directions, normals[0])
        third = normalized(np.cross(normals[0], normals[1]))
        return np.array([normals[0], np.cross(third, normals[0]), third])

    def symmetry(self, monitor: Monitor) -> Symmetry:
        test = ExactTest(self.mesh, self.samples, self.marked)
        # A flat sheet faces one way all over, so only its rim tells a disc from a square.
        spindle = found_spindle(
            self.samples.with_rims(self.mesh, large_boundaries(self.mesh)), self.variances, self.principal
        )
        if spindle and not spindle.is_turned and (radial := self._sectors(spindle, test)):
            return radial
        monitor.check()
        normals, offsets, misfits = best_planes(self.samples, np.r_[self.principal, np.eye(3)])
        if misfits[0] < PROMISING:
            rippled = [spindle.normals(np.array([0, np.pi / 2]))] if spindle else []
            guesses = np.concatenate([np.eye(3), self.own_axes, *rippled, self.principal, normals])
            if planes := self._exact_planes(guesses, test):
                is_turned = spindle and spindle.is_turned and len(planes) > 1
                return Symmetry.of(planes, spindle.axis if spindle and is_turned else None)
        monitor.check()
        is_rival = misfits <= min(RIVAL * misfits[0], HOPELESS)
        if self.is_machined or not is_rival.any():
            return Symmetry()
        planes = tuple(Plane(0, float(offsets[k]), tuple(normals[k])) for k in np.flatnonzero(is_rival))
        return self._bent(planes)

    def _sectors(self, spindle: Spindle, test: ExactTest) -> Symmetry | None:
        counts = list(range(3, MOST_SECTORS + 1))
        if is_pierced(spindle, self.samples):
            counts = SECTORS_AT_A_VERTEX[self.is_machined] if spindle.is_lobed or not self.is_machined else []
        symmetry = found_sectors(spindle, test, counts)
        if symmetry is None or symmetry.axis is None:
            return None
        if any(self._is_diagonal(np.array(wall.normal)) for wall in symmetry.walls) and symmetry.sectors == 4:
            return None
        if test.passes(middle := Plane(2, 0.0, tuple(symmetry.axis))):
            return replace(symmetry, walls=(*symmetry.walls, middle), planes=(*symmetry.planes, middle))
        return symmetry

    def _exact_planes(self, guesses: Floats, test: ExactTest) -> tuple[Plane, ...]:
        """Those near the guesses that are at right angles to each other. Earlier guesses go first."""
        planes: list[Plane] = []
        tried: list[Floats] = []
        for guess in guesses[misfits_of(self.samples, 200, guesses, np.zeros(len(guesses))) < 2 * PROMISING]:
            kept = np.array([plane.normal for plane in planes]).reshape(-1, 3)
            if (np.abs(kept @ guess) > 0.05).any() or any(abs(guess @ other) > 0.9999 for other in tried):
                continue
            tried.append(guess)
            if self._is_diagonal(guess) or not (plane := test.plane_near(guess, 0.0)):
                continue
            leanings = kept @ np.array(plane.normal)
            plane = replace(plane, normal=tuple(normalized(np.array(plane.normal) - leanings @ kept)))
            if np.abs(leanings).sum() < 1e-3 or test.passes(plane):
                planes.append(replace(plane, axis=len(planes)))
        return tuple(planes)

    def _is_diagonal(self, normal: Floats) -> bool:
        """Edges run along a mirror plane, so one from corner to corner of a box would turn its whole grid."""
        least, own = slant(self.directions, np.array([self.own_axes, axes_round(self.directions, normal)]))
        return bool(own > DIAGONAL * least + DIAGONAL_MARGIN)

    def _bent(self, planes: tuple[Plane, ...]) -> Symmetry:
        samples = self.samples
        stiff_gaps = np.array([gaps_of(samples, bent(samples, plane, 1)) for plane in planes])
        # A horn must not count for more the longer it is.
        best = int(np.minimum(stiff_gaps, APART).mean(1).argmin())
        plane, stiff_gap = planes[best], stiff_gaps[best].mean()
        gap, height = np.median(gaps_of(samples, plane)), np.abs(plane.heights(samples.points)).mean()
        is_rough = gap < ROUGH_GAP or stiff_gap < STIFF_GAP
        if not (is_rough and min(gap, stiff_gap) < GAP_PER_HEIGHT * height and is_wide(samples, plane)):
            return Symmetry()
        if self._is_diagonal(np.array(plane.normal)):
            return Symmetry()
        plane = bent(Samples.on_detail(self.mesh, SAMPLES), plane)
        is_apart = gaps_of(samples, plane) > APART
        if is_apart.mean() > (LIMB if gap < CLOSE_GAP else DETAIL):
            return Symmetry()
        lines = (np.flatnonzero(self.marked), MARKED_GAP), (large_boundaries(self.mesh), BOUNDARY_GAP)
        if any(
            len(edges) and gaps_to(*line_images(self.mesh, edges, plane)).max() > gap for edges, gap in lines
        ):
            return Symmetry()
        # The side that is remeshed is the one with less that the other lacks.
        if plane.sides(self.samples.points[: len(is_apart)][is_apart]).sum() > 0:
            plane = replace(plane, offset=-plane.offset, normal=tuple(-np.array(plane.normal)))
        return Symmetry.of((plane,))
