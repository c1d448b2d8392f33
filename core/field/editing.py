"""Change which singularities a field has."""

import numpy as np

from ..arrays import Bools, Ints
from ..progress import SILENT
from ..surface.features import orient
from .domain import Domain, Winding
from .easing import ease
from .routing import retarget
from .smoothing import Smoother
from .triangle_field import TriangleField

# As a share of the square root of the area: a change fades out over about this distance.
REACH = 0.15


def with_indices(field: TriangleField, indices: Ints, features: Bools) -> TriangleField:
    """The smooth field nearest this one that has these vertex indices and follows these half-edges."""
    mesh = field.mesh
    winding = Winding.from_angles(Domain(mesh, field.degree, orient(mesh, features)), field.angles)
    retarget(winding, indices, REACH, SILENT)
    Smoother(winding.domain, mesh.areas / REACH**2 * np.exp(1j * field.angles)).relax(winding)
    ease(winding)
    return winding.field
