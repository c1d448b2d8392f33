"""Cut out the piece of a symmetric model that is remeshed, and unfold its quads into the whole."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints, connected_labels, norm, ordered_keys, pair_keys
from ...surface.detail.nearest import Target
from ...surface.mesh import TriangleMesh, pair_equal_keys
from ...surface.planes import ON_PLANE, Plane, without_islands
from ...surface.symmetry.group import Symmetry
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
    """The positive side of the plane. The cut is marked in `seams`, by a bit for the plane's `axis`."""
    mesh, points = sheet.mesh, sheet.mesh.vertices.copy()
    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, mesh.tail, np.minimum(mesh.lengths, mesh.lengths[:, [2, 0, 1]]).ravel())
    # A vertex that all but lies on the plane would leave slivers.
    snap = np.clip(0.1 * shortest, ON_PLANE, 1e-3)
    heights = plane.heights(points)
    is_near = np.abs(heights) < snap
    heights[is_near] = 0
    if plane.bend is None:
        points[is_near] = plane.projected(points[is_near])
    else:
        heights = without_islands(mesh, heights)
    sheet = replace(sheet, mesh=TriangleMesh(points, mesh.faces, mesh.twin))
    random = np.random.default_rng(0)
    while True:
        mesh = sheet.mesh
        heights = np.r_[heights, np.zeros(len(mesh.vertices) - len(heights))]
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
        seams=data.seams | (on_cut << plane.axis),
        aligned=data.aligned | on_cut,
        corner=data.corner | (on_cut & mesh.on_boundary),
    ).part(kept)


def unfolded(piece: Quads, symmetry: Symmetry, whole: Sheet) -> Quads:
    """The quads with all their images, joined at the vertices whose `seams` name a wall."""
    points, count = piece.points.copy(), len(symmetry.matrices)
    for wall in () if symmetry.is_bent else symmetry.walls:
        shared = _on_wall(piece.data, wall)
        points[shared] = wall.projected(points[shared])
    numbers, faces = _glued(piece.faces, piece.data, symmetry)
    firsts = np.unique(numbers, return_index=True)[1]
    images = np.array(symmetry.images(points))
    parts = _parts_of(images, piece.data.part, numbers, whole)
    return Quads(
        images.reshape(-1, 3)[firsts],
        faces,
        piece.data[firsts % len(points)].changed(part=parts.ravel()[firsts]),
        np.unique(np.sort(numbers[:, piece.features].reshape(-1, 2), 1), axis=0),
        np.tile(piece.patched, count),
    )


def unfolds_to(piece: Sheet, symmetry: Symmetry, whole: Sheet) -> bool:
    """Whether a piece and its images have the parts, holes and handles of the whole."""
    return has_shape_of(whole.mesh, _glued(piece.mesh.faces, piece.data, symmetry)[1])


def _on_wall(data: VertexData, wall: Plane) -> Ints:
    return np.flatnonzero(data.seams >> wall.axis & 1)


def _glued(faces: Ints, data: VertexData, symmetry: Symmetry) -> tuple[Ints, Ints]:
    """The number (pieces, V) of each image of each vertex, and the faces of all the pieces."""
    own = np.arange(len(symmetry.matrices) * len(data), dtype=np.int64).reshape(-1, len(data))
    links = [
        (own[:, _on_wall(data, wall)].ravel(), own[beyond][:, _on_wall(data, wall)].ravel())
        for wall, beyond in zip(symmetry.walls, symmetry.beyond.T, strict=True)
    ]
    first, second = np.concatenate(links, 1)
    numbers = connected_labels(first, second, own.size).reshape(own.shape)
    is_mirrored = np.linalg.det(symmetry.matrices)[:, None, None] < 0
    return numbers, np.concatenate(np.where(is_mirrored, numbers[:, faces[:, ::-1]], numbers[:, faces]))


def _parts_of(images: Floats, parts: Ints, numbers: Ints, whole: Sheet) -> Ints:
    """The part of the input (pieces, V) that each image of each vertex lies on."""
    names, firsts, own = np.unique(parts, return_index=True, return_inverse=True)
    copies = ordered_keys(np.arange(len(images))[:, None], own, len(names))
    size = len(images) * len(names)
    groups = connected_labels(copies.ravel(), size + numbers.ravel(), size + numbers.max() + 1)[:size]
    # An image that is joined to the first piece is of the same part. Another takes the nearest.
    leaders = np.unique(groups, return_index=True)[1][groups]
    found, apart = np.tile(names, len(images)), np.flatnonzero(leaders >= len(names))
    if len(apart):
        places = images[:, firsts].reshape(-1, 3)[leaders[apart]]
        found[apart] = whole.data.part[cKDTree(whole.mesh.vertices, balanced_tree=False).query(places)[1]]
    return found[leaders][copies]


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
