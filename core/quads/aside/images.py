"""Lay the quads that a bent plane mirrored on the true shape, and find where the two sides differ."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ...support.arrays import Bools, Floats, norm
from ...support.progress import Monitor
from ...surface.planes import Plane
from ..mesh.distances import MAX_SAMPLES, distances_to
from ..mesh.ground import Ground
from ..mesh.placement import Placement
from ..mesh.polishing import polished
from ..mesh.polygon_mesh import PolygonMesh
from ..mesh.quads import Quads, vertex_normals
from ..sheet.sheet import Sheet

# In quads: the image of a crease's edge keeps to a crease that is this near to it.
SAME_CREASE = 0.4
# In quads: the sides differ where an image is this far from the surface, or the surface from the images.
ASTRAY, MISSED = 1.0, 0.9
# In quads: what is missed is joined to the images that are this near to it.
ROOT = 2.0
# They also differ where the sides of a quad's image are longer or shorter by this factor.
STRAIN = 2.0
# The fewest such quads that are worth a fill, and the rounds in which its border is straightened.
SMALLEST_PATCH, SQUARING_ROUNDS = 25, 10
# In edges: how far beyond the seam the quads relax, and how far beyond a difference they are given up.
BAND, MARGIN = 2, 2


def laid_images(
    whole: Sheet, quads: Quads, plane: Plane, unit: float, monitor: Monitor
) -> tuple[Quads, Bools]:
    """The second half of the faces are the images. Gives the quads, and the faces that do not fit."""
    ground, count = Ground.of(whole, unit), len(quads.faces) // 2
    is_image = np.arange(len(quads.faces)) >= count
    facing = vertex_normals(quads.points, quads.faces)
    points, own = quads.points.copy(), np.unique(quads.faces[is_image])
    own = own[quads.data.seams[own] == 0]
    points[own] = ground.faces.nearest(points[own], facing[own], quads.data.part[own], quads.data.size[own])[
        0
    ]
    mesh = PolygonMesh.of(points, quads.faces)
    # The images run the other way round, which takes each pair of opposite sides to itself.
    lengths = mesh.lengths.reshape(2, count, 2, 2).sum(2) + 1e-12
    is_strained = np.abs(np.log(lengths[1] / lengths[0])).max(1) > np.log(STRAIN)
    is_astray = mesh.touching(norm(points - quads.points) > ASTRAY * unit)
    differing = _grown(mesh, _large_patches(mesh, is_astray | np.r_[np.zeros(count, bool), is_strained]), 1)
    differing |= _given_up(mesh, differing, is_image)

    moving = _grown(mesh, is_image, BAND) & ~differing
    used, held = mesh.corners_of(moving), mesh.corners_of(~moving)
    if moving.any():
        data = quads.data.changed(seams=0, locked=quads.data.locked | held)
        loose = replace(
            quads, points=points, features=quads.features[_is_on_feature(ground, quads)], data=data
        )
        points[used] = _relaxed(ground, loose, moving, monitor)
    quads = replace(quads, points=points)
    mesh = PolygonMesh.of(points, quads.faces)
    places, gaps = missed_points(whole, quads, plane, MISSED * unit)
    roots = cKDTree(mesh.middles).query(places[gaps < ROOT * unit])[1]
    missed = _grown(mesh, np.bincount(roots, minlength=len(is_image)) > 0, MARGIN)
    differing = _squared_off(mesh, _grown(mesh, differing, MARGIN - 1) | missed)
    return quads, differing | _given_up(mesh, differing, is_image)


def missed_points(whole: Sheet, quads: Quads, plane: Plane, limit: float) -> tuple[Floats, Floats]:
    """Vertices on the side of the images that are further than this from the quads, and how far."""
    points = whole.mesh.vertices[:: 1 + len(whole.data) // MAX_SAMPLES]
    points = points[plane.heights(points) < 0]
    gaps = distances_to(PolygonMesh.of(quads.points, quads.faces), points, limit)
    return points[gaps > limit], gaps[gaps > limit]


def _grown(mesh: PolygonMesh, faces: Bools, steps: int) -> Bools:
    for _ in range(steps):
        faces = mesh.touching(mesh.corners_of(faces))
    return faces


def _large_patches(mesh: PolygonMesh, faces: Bools) -> Bools:
    """Relaxing evens out the small ones."""
    patches = mesh.some(faces).islands[mesh.tail[::4]]
    return faces & (np.bincount(patches, faces)[patches] >= SMALLEST_PATCH)


def _squared_off(mesh: PolygonMesh, faces: Bools) -> Bools:
    """With its notches filled, so that its border runs along edge loops. Each corner of it costs a pole."""
    for _ in range(SQUARING_ROUNDS):
        faces = faces | (mesh.per_face(faces[mesh.face[mesh.partner]] & (mesh.partner >= 0)) >= 2)
    return faces


def _given_up(mesh: PolygonMesh, differing: Bools, is_image: Bools) -> Bools:
    """The images that these faces cut off from the rest of their part, as an arm does a hand."""
    rest = mesh.some(~differing)
    islands = rest.islands[mesh.tail[::4]]
    return np.isin(mesh.islands[mesh.tail[::4]], mesh.islands[mesh.corners_of(differing)]) & ~np.isin(
        islands, islands[~is_image & ~differing]
    )


def _is_on_feature(ground: Ground, quads: Quads) -> Bools:
    """Which of the quads' features the true shape has too."""
    ends, data = quads.features, quads.data
    if ground.features is None or len(ends) == 0:
        return np.zeros(len(ends), bool)
    points, none = quads.points[ends.ravel()], np.zeros(ends.size)
    gaps = norm(ground.features.nearest(points, points, data.part[ends.ravel()], none)[0] - points)
    is_near = (gaps < SAME_CREASE * data.size[ends.ravel()]).reshape(-1, 2).all(1)
    # The seam is a feature of the piece alone, even where it crosses a crease.
    is_near &= ~(data.seams[ends] != 0).all(1)
    return is_near | quads.on_boundary[ends].all(1) | (data.guides[ends[:, 0]] & data.guides[ends[:, 1]] != 0)


def _relaxed(ground: Ground, quads: Quads, moving: Bools, monitor: Monitor) -> Floats:
    """The vertices of the moving faces. They hug only the surface that they are nearest to, and near."""
    middles, samples = quads.points[quads.faces].mean(1), ground.faces.samples
    covered = np.arange(0, len(samples), 1 + len(samples) // (16 * len(middles)))
    nearest = cKDTree(middles).query(samples[covered, :3], distance_upper_bound=ROOT * ground.unit)[1]
    covered = covered[np.r_[moving, False][nearest]]
    return polished(Placement(replace(ground, covered=covered), quads.some(moving)), monitor).points
