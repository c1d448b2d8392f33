"""Find the planes in which a model is its own mirror image, by its shape and not by its triangles."""

import numpy as np

from ...support.arrays import Bools, Floats, norm
from ..mesh import TriangleMesh
from ..planes import Plane
from .nearest import Target

# As shares of the root of the area, in which a quad of 3,000 is 0.018: how far most of the surface and how
# far any of it may lie from its image, and the least width that is worth a loop down its middle.
USUAL_GAP, WORST_GAP, NARROWEST = 0.0015, 0.005, 0.06
SAMPLES, FIRST_SAMPLES = 4000, 200


def found_mirrors(mesh: TriangleMesh, marked: Bools) -> list[Plane]:
    """The planes across X, Y and Z. The `marked` half-edges must have images too, or half would be lost."""
    low, high = mesh.vertices.min(0), mesh.vertices.max(0)
    center = mesh.areas @ mesh.centroids / mesh.areas.sum()
    is_centered = (np.abs(center - (low + high) / 2) < WORST_GAP) & (high - low > NARROWEST)
    planes = [Plane(int(axis), float(low[axis] + high[axis]) / 2) for axis in np.flatnonzero(is_centered)]
    if not planes:
        return []
    faces = np.random.default_rng(0).choice(len(mesh.faces), SAMPLES, p=mesh.areas / mesh.areas.sum())
    points = np.r_[mesh.centroids[faces], mesh.vertices[:: 1 + len(mesh.vertices) // SAMPLES]]
    surface = _target(mesh.vertices[mesh.faces])
    planes = [plane for plane in planes if _is_near(plane.reflect(points), surface)]
    for lines in (np.flatnonzero(marked), mesh.boundary):
        if len(lines) and planes:
            segments = mesh.vertices[np.c_[mesh.tail[lines], mesh.head[lines], mesh.head[lines]]]
            target = _target(segments)
            planes = [plane for plane in planes if _is_near(plane.reflect(segments.mean(1)), target)]
    return planes


def _target(triangles: Floats) -> Target:
    return Target(triangles, triangles[:, 0], np.zeros(len(triangles), np.int64), WORST_GAP)


def _is_near(points: Floats, target: Target) -> bool:
    # A search from far off is slow, so a few points go first.
    for some in (points[:: 1 + len(points) // FIRST_SAMPLES], points):
        none = np.zeros(len(some))
        gaps = norm(target.nearest(some, some, none, none)[0] - some)
        if gaps.max() >= WORST_GAP:
            return False
    return bool(np.quantile(gaps, 0.98) < USUAL_GAP)
