"""Tangent frames at vertices, and the angles that relate them to the faces' frames."""

import numpy as np

from ..support.arrays import TAU, Floats
from .mesh import TriangleMesh, preceding


def corner_transport(mesh: TriangleMesh) -> Floats:
    """t (F, 3): what to add to an angle in a vertex's frame to get the angle in the face's frame.

    A vertex's frame starts at one outgoing edge, on a boundary the outgoing boundary edge. Angles round
    an interior vertex are rescaled to a full turn, and the two frames agree on the corner's bisector.
    """
    angles = mesh.corner_angles.ravel()
    first = np.empty(len(mesh.vertices), np.intp)
    first[mesh.tail[::-1]] = np.arange(len(angles))[::-1]
    first[mesh.tail[mesh.boundary]] = mesh.boundary
    swept = np.zeros(len(angles))
    corners = first
    for _ in range(mesh.valences.max() - 1):
        onward = mesh.twin[preceding(corners)]
        going = (onward >= 0) & (onward != first[mesh.tail[corners]])
        corners, previous = onward[going], corners[going]
        swept[corners] = swept[previous] + angles[previous]
    stretch = np.where(mesh.on_boundary, 1, TAU / mesh.angle_sums)[mesh.tail]
    return (mesh.halfedge_angles + angles / 2 - stretch * (swept + angles / 2)).reshape(
        -1, 3
    ) + mesh.corner_twists
