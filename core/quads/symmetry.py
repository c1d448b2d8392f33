"""Quadrangulate one side of each mirror plane, and reflect the result."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..surface.mesh import TriangleMesh
from .edits import split
from .remeshing import apart
from .sheet import Sheet

ON_PLANE = 1e-9


def halved(sheet: Sheet, axis: int, offset: float) -> Sheet:
    """The side of the plane with greater coordinates."""
    mesh, points = sheet.mesh, sheet.mesh.vertices.copy()
    heights = points[:, axis] - offset
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, mesh.tail, np.minimum(mesh.lengths, mesh.lengths[:, [2, 0, 1]]).ravel())
    # A vertex that all but lies on the plane would leave slivers.
    points[np.abs(heights) < np.minimum(0.05 * shortest, 1e-3) + 1e-6, axis] = offset
    sheet = replace(sheet, mesh=TriangleMesh(points, mesh.faces, mesh.twin))
    random = np.random.default_rng(0)
    while True:
        mesh = sheet.mesh
        heights = mesh.vertices[:, axis] - offset
        heights[np.abs(heights) < ON_PLANE] = 0
        tails, heads = heights[mesh.tail], heights[mesh.head]
        edges = np.flatnonzero((tails * heads < 0) & (mesh.twin < np.arange(len(tails))))
        if len(edges) == 0:
            return sheet.part(heights[mesh.faces].sum(1) > 0)
        edges = edges[apart(mesh, edges, random.random(len(edges)))]
        sheet = split(sheet, edges, tails[edges] / (tails[edges] - heads[edges]))


def reflected(points: Floats, faces: Ints, axis: int, offset: float) -> tuple[Floats, Ints]:
    """The quads with their mirror image, joined along the plane."""
    shared = np.abs(points[:, axis] - offset) < 100 * ON_PLANE
    points = points.copy()
    points[shared, axis] = offset
    images = points[~shared]
    images[:, axis] = 2 * offset - images[:, axis]
    numbers = np.where(shared, np.arange(len(points)), len(points) + np.cumsum(~shared) - 1)
    return np.r_[points, images], np.r_[faces, numbers[faces[:, ::-1]]]
