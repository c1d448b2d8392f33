"""Make a field symmetric, by copying the positive side of a plane onto the negative one."""

import numpy as np

from ...support.arrays import Bools, Floats, Ints
from ...surface.planes import Reflection
from ..triangle_field import TriangleField


def mirror_angles(field: TriangleField, reflection: Reflection) -> Floats:
    (faces, images), angles = reflection.copied_faces, field.angles.copy()
    arms = reflection.plane.reflect_vectors(field.directions[images])
    angles[faces] = field.degree * np.angle(field.mesh.to_tangent(arms, faces))
    return angles


def mirror_indices(field: TriangleField, reflection: Reflection, pinned: Bools) -> Ints:
    """Pins stay as they are, as they were mirrored when they were read."""
    indices, partners = field.indices, reflection.vertices
    sources = (reflection.sides > 0) & (partners >= 0) & (indices != 0) & ~pinned
    mirrored = np.where(reflection.copied_vertices & ~pinned, 0, indices)
    np.add.at(mirrored, partners[sources], indices[sources])
    return mirrored
