"""Rebuild a field on the repaired triangles from directions that were stored per face."""

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Ints, norm, wrap
from ...support.errors import FieldliftError
from ...support.progress import SILENT
from ...surface.repair.polygons import whole_numbers
from ...surface.surface import Surface
from ..domain import Domain, Winding
from ..rules.routing import retarget
from ..smoothing.easing import ease
from ..triangle_field import TriangleField
from .directions import from_polygons

# A field from elsewhere follows a feature if it runs within this angle of it.
FOLLOWS_WITHIN = np.radians(20)


def read_stored(
    surface: Surface, degree: int, directions: ArrayLike, singularities: ArrayLike | None
) -> tuple[TriangleField, Ints | None]:
    """The stored field, and the stored index of each vertex of the repaired mesh."""
    try:
        arms = np.asarray(directions, float)
    except (TypeError, ValueError) as error:
        raise FieldliftError("directions must be an array of numbers.") from error
    if arms.shape != (len(surface.polygons), 3):
        count = len(surface.polygons)
        raise FieldliftError(
            f"directions must have one vector for each of {count} faces, not shape {arms.shape}."
        )
    lengths = norm(arms[surface.source_face])
    if len(lacking := surface.source_face[~(np.isfinite(lengths) & (lengths > 0))]):
        raise FieldliftError(f"Face {lacking[0]} has no direction. Solve the field again.")
    field = from_polygons(surface, degree, arms)
    if singularities is None:
        return field, None
    indices = whole_numbers(singularities, "singularities")
    if indices.shape != (len(surface.vertices),):
        raise FieldliftError(
            f"singularities must have one index for each of {len(surface.vertices)} vertices."
        )
    source = surface.source_vertex
    return field, np.where(surface.mesh_vertex[source] == np.arange(len(source)), indices[source], 0)


def conform(domain: Domain, field: TriangleField, indices: Ints, follow: bool) -> TriangleField:
    """Put the singularities back on their vertices and, with `follow`, the field back along its features."""
    if not follow:
        domain = Domain(domain.mesh, domain.degree, np.zeros_like(domain.alignment))
    winding = Winding.from_angles(domain, field.angles)
    if (winding.indices != indices).any():
        retarget(winding, indices, 4 * domain.network.spacing, SILENT)
        ease(winding)
    return winding.field


def followed_part(domain: Domain, field: TriangleField) -> Domain:
    """The domain without the features that this field does not follow."""
    mesh, degree = domain.mesh, domain.degree
    along = degree * (mesh.halfedge_angles + np.pi * (domain.alignment < 0))
    follows = np.abs(wrap(np.repeat(field.angles, 3) - along)) < degree * FOLLOWS_WITHIN
    follows &= follows[mesh.twin] | (mesh.twin < 0)
    return Domain(mesh, degree, domain.alignment * follows, domain.planes)
