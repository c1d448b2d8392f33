"""Quadrangulate one side of each mirror plane, and reflect the result."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Floats, Ints, norm
from ..surface.mesh import TriangleMesh
from ..surface.planes import ON_PLANE, Plane
from .mesh.projection import Target
from .prepare.edits import split
from .prepare.remeshing import apart
from .prepare.sheet import Sheet

# Nineteen twentieths of the surface must lie this near its mirror image, as a share of the root of its area.
MISMATCH = 0.01


def is_symmetric(mesh: TriangleMesh, plane: Plane) -> bool:
    faces = np.random.default_rng(0).choice(len(mesh.faces), 2000, p=mesh.areas / mesh.areas.sum())
    target = Target(mesh.vertices[mesh.faces], mesh.normals, np.zeros(len(mesh.faces), np.int64), MISMATCH)
    images, none = plane.reflect(mesh.centroids[faces]), np.zeros(len(faces))
    return bool(np.quantile(norm(target.nearest(images, images, none, none)[0] - images), 0.95) < MISMATCH)


def halved(sheet: Sheet, plane: Plane) -> Sheet:
    """The side of the plane with greater coordinates. The cut is marked in `seams`, by a bit for the axis."""
    axis, offset = plane
    mesh, points = sheet.mesh, sheet.mesh.vertices.copy()
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, mesh.tail, np.minimum(mesh.lengths, mesh.lengths[:, [2, 0, 1]]).ravel())
    # A vertex that all but lies on the plane would leave slivers.
    snap = np.clip(0.1 * shortest, ON_PLANE, 1e-3)
    points[np.abs(points[:, axis] - offset) < snap, axis] = offset
    sheet = replace(sheet, mesh=TriangleMesh(points, mesh.faces, mesh.twin))
    random = np.random.default_rng(0)
    while True:
        mesh = sheet.mesh
        heights = mesh.vertices[:, axis] - offset
        heights[np.abs(heights) < 1e-10] = 0
        tails, heads = heights[mesh.tail], heights[mesh.head]
        edges = np.flatnonzero((tails * heads < 0) & (mesh.twin < np.arange(len(tails))))
        if len(edges) == 0:
            break
        edges = edges[apart(mesh, edges, random.random(len(edges)))]
        sheet = split(sheet, edges, tails[edges] / (tails[edges] - heads[edges]))
    kept = heights[mesh.faces].sum(1) > 0
    cut = mesh.inner[kept[mesh.left] != kept[mesh.right]]
    on_cut = np.isin(np.arange(len(heights)), np.r_[mesh.tail[cut], mesh.head[cut]])
    data = sheet.data
    return sheet.with_data(
        seams=data["seams"] | (on_cut << axis),
        aligned=data["aligned"] | on_cut,
        corner=data["corner"] | (on_cut & mesh.on_boundary),
    ).part(kept)


def reflected(points: Floats, faces: Ints, seams: Ints, plane: Plane) -> tuple[Floats, Ints, Ints]:
    """The quads with their mirror image, joined at the vertices whose `seams` name the plane."""
    shared = (seams >> plane.axis) & 1 == 1
    points = points.copy()
    points[shared, plane.axis] = plane.offset
    numbers = np.where(shared, np.arange(len(points)), len(points) + np.cumsum(~shared) - 1)
    mirrored = numbers[faces[:, ::-1]]
    return np.r_[points, plane.reflect(points[~shared])], np.r_[faces, mirrored], np.r_[seams, seams[~shared]]
