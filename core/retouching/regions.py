"""Choose the faces that an edit may replace."""

import numpy as np
from scipy.spatial import cKDTree

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, connected_labels
from .mirroring import Half

# The rounds in which a region's notches are filled.
TIDYING = 3


def around(half: Half, vertices: Ints, steps: float) -> Bools:
    """The free faces within so many steps of these vertices, on a way that crosses no lock."""
    free = half.draft.mesh.some(half.free)
    return half.free & half.draft.mesh.touching(free.steps_from(vertices, steps) < steps)


def tidied(half: Half, region: Bools) -> Bools:
    """With its notches filled, so that its border has few sides and does not touch itself."""
    mesh = half.draft.mesh
    for _ in range(TIDYING):
        beside = mesh.per_face(region[mesh.face[mesh.partner]] & (mesh.partner >= 0))
        region = region | (half.free & (beside >= 2))
    return region


def clusters(mesh: PolygonMesh, vertices: Ints, steps: float) -> list[Ints]:
    """These vertices, in groups that lie more than about twice so many steps apart. The largest is first."""
    is_near = mesh.steps_from(vertices, steps) <= steps
    links = is_near[mesh.tail] & is_near[mesh.head]
    labels = connected_labels(mesh.tail[links], mesh.head[links], len(is_near))[vertices]
    return sorted((vertices[labels == label] for label in np.unique(labels)), key=len, reverse=True)


def faces_under(mesh: PolygonMesh, points: Floats, normals: Floats) -> Ints:
    """For each point of the source, the nearest face that looks its way."""
    side = 0.3 * float(np.median(mesh.face_sizes))
    tree = cKDTree(np.c_[mesh.middles, side * mesh.normals], balanced_tree=False)
    return tree.query(np.c_[points, side * normals])[1]
