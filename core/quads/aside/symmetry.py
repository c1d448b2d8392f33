"""Quadrangulate one side of each mirror plane, and reflect the result."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Ints, connected_labels, norm, pair_keys
from ...surface.detail.nearest import Target
from ...surface.mesh import TriangleMesh, pair_equal_keys
from ...surface.planes import ON_PLANE, Plane
from ..mesh.quads import Quads
from ..sheet.batches import apart
from ..sheet.columns import VertexData
from ..sheet.edits import split
from ..sheet.sheet import Sheet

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
    guides = [np.bitwise_or.reduce(data.guides[side * heights > 0]) for side in (-1, 1)]
    is_halved = data.guides & guides[0] & guides[1] > 1
    return sheet.with_data(
        edges=(data.edges + is_halved) >> is_halved,
        seams=data.seams | (on_cut << axis),
        aligned=data.aligned | on_cut,
        corner=data.corner | (on_cut & mesh.on_boundary),
    ).part(kept)


def reflected(half: Quads, plane: Plane, whole: Sheet) -> Quads:
    """The quads with their mirror image, joined at the vertices whose `seams` name the plane."""
    shared = (half.data.seams >> plane.axis) & 1 == 1
    points = half.points.copy()
    points[shared, plane.axis] = plane.offset
    numbers = np.where(shared, np.arange(len(points)), len(points) + np.cumsum(~shared) - 1)
    images = half.data[~shared]
    parts, first = np.unique(images.part, return_index=True)
    nearest = cKDTree(whole.mesh.vertices, balanced_tree=False).query(plane.reflect(points[~shared][first]))[
        1
    ]
    others = np.where(np.isin(parts, half.data.part[shared]), parts, whole.data.part[nearest])
    images.part[:] = others[np.searchsorted(parts, images.part)]
    return Quads(
        np.r_[points, plane.reflect(points[~shared])],
        np.r_[half.faces, numbers[half.faces[:, ::-1]]],
        VertexData.joined([half.data, images]),
        np.r_[half.features, numbers[half.features]],
        np.r_[half.patched, half.patched],
    )


def has_shape_of(mesh: TriangleMesh, faces: Ints) -> bool:
    """Whether these quads are a manifold with the mesh's parts, holes and handles."""
    return _shape(faces) == _shape(mesh.faces)


def _shape(faces: Ints) -> tuple[int, int, int] | None:
    """The numbers of parts and holes, and the Euler characteristic. None unless it is a manifold."""
    tail, head, count = faces.ravel(), np.roll(faces, -1, 1).ravel(), faces.max() + 1
    partner, uses = pair_equal_keys(pair_keys(tail, head, count))
    glued, rim = np.flatnonzero(partner >= 0), partner < 0
    after = np.roll(np.arange(faces.size).reshape(faces.shape), -1, 1).ravel()
    if uses.max() > 2 or connected_labels(glued, after[partner[glued]], faces.size).max() + 1 != count:
        return None
    holes = np.unique(connected_labels(tail[rim], head[rim], count)[tail[rim]])
    return (
        connected_labels(tail, head, count).max() + 1,
        len(holes),
        count - rim.sum() - len(glued) // 2 + len(faces),
    )
