"""Test whether a model is its own mirror image in a plane, by its shape and not by its triangles."""

from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Floats, Ints, norm
from ..detail.nearest import Target
from ..mesh import TriangleMesh
from ..planes import Plane
from .samples import Samples
from .search import stepped

# As shares of the root of the area, in which a quad of 3,000 is 0.018: how far most of the surface and how
# far any of it may lie from its image, and the least width that is worth a loop down its middle.
USUAL_GAP, WORST_GAP, NARROWEST = 0.0015, 0.005, 0.06
SAMPLES, FIRST_SAMPLES = 3000, 200
# A normal within this sine of X, Y or Z is tried there first.
SNAP = 0.01


class ExactTest:
    """The `marked` half-edges and the boundary must have images too, or half of them would be lost."""

    def __init__(self, mesh: TriangleMesh, samples: Samples, marked: Bools) -> None:
        self.mesh, self.samples, self.lines = mesh, samples, (np.flatnonzero(marked), mesh.boundary)
        self.points = np.r_[samples.points[:SAMPLES], mesh.vertices[:: 1 + len(mesh.vertices) // SAMPLES]]

    @cached_property
    def surface(self) -> Target:
        return _target(self.mesh.vertices[self.mesh.faces])

    def plane_near(self, normal: Floats, offset: float) -> Plane | None:
        """A plane that passes the test, if there is one close to this."""
        axis = int(np.abs(normal).argmax())
        if norm(np.delete(normal, axis)) < SNAP:
            heights = self.mesh.vertices[:, axis]
            if self.passes(plane := Plane.across(axis, float(heights.min() + heights.max()) / 2)):
                return plane
        points, plane = self.points[: 2 * FIRST_SAMPLES], Plane(0, offset, tuple(normal))
        for _ in range(2):
            images, none = plane.reflect(points), np.zeros(len(points))
            aims, faces = self.surface.nearest(images, images, none, none)
            gaps = norm(aims - images)
            weights = 1 / (1 + (gaps / (2 * gaps.mean() + 1e-12)) ** 2)
            facts = aims, self.mesh.normals[faces], weights, np.array(plane.normal), np.array(plane.offset)
            normals, offsets = stepped(points, *(fact[None] for fact in facts))
            plane = Plane(0, float(offsets[0]), tuple(normals[0]))
        return plane if self.passes(plane) else None

    def passes(self, plane: Plane) -> bool:
        return (
            is_wide(self.samples, plane)
            and _is_near(plane.reflect(self.points), self.surface)
            and all(_is_near(*line_images(self.mesh, edges, plane)) for edges in self.lines if len(edges))
        )


def is_wide(samples: Samples, plane: Plane) -> bool:
    return bool(np.ptp(samples.points @ np.array(plane.normal)) > NARROWEST)


def line_images(mesh: TriangleMesh, edges: Ints, plane: Plane) -> tuple[Floats, Target]:
    """The images of the middles of these half-edges, and the half-edges to look for them on."""
    segments = mesh.vertices[np.c_[mesh.tail[edges], mesh.head[edges], mesh.head[edges]]]
    return plane.reflect(segments[:: 1 + len(edges) // SAMPLES].mean(1)), _target(segments)


def gaps_to(points: Floats, target: Target) -> Floats:
    none = np.zeros(len(points))
    return norm(target.nearest(points, points, none, none)[0] - points)


def _target(triangles: Floats) -> Target:
    return Target(triangles, triangles[:, 0], np.zeros(len(triangles), np.int64), WORST_GAP)


def _is_near(points: Floats, target: Target) -> bool:
    # A search from far off is slow, so a few points go first.
    for some in (points[:: 1 + len(points) // FIRST_SAMPLES], points):
        gaps = gaps_to(some, target)
        if gaps.max() >= WORST_GAP:
            return False
    return bool(np.quantile(gaps, 0.98) < USUAL_GAP)
