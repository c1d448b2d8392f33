"""Convert between a field on the repaired triangles and directions on the caller's faces and vertices."""

import numpy as np

from ...support.arrays import (
    Bools,
    Complexes,
    Floats,
    Ints,
    argmin_by,
    cross,
    dot,
    frames_across,
    norm,
    normalized,
    sum_by,
)
from ...surface.surface import Surface
from ..triangle_field import TriangleField

_ANY_DIRECTION = np.array([1.0, 0.0, 0.0])


def on_polygons(surface: Surface, field: TriangleField, is_fixed: Bools) -> Floats:
    """One arm for each input face. Where a face touches a feature, the triangles on it decide."""
    mesh, polygons, stand_in = surface.mesh, surface.polygons, surface.stand_in
    arms = np.where(stand_in[:, None] >= 0, field.directions.take(stand_in, 0), _ANY_DIRECTION)
    if polygons.sizes.max() == 3:
        return arms
    weights = mesh.areas * np.where(is_fixed, 1e6, 1)
    faces, means = _average(field, surface.source_face, np.arange(len(mesh.faces)), mesh.areas, weights)
    arms[faces] = means
    return arms


def on_vertices(surface: Surface, field: TriangleField) -> Floats:
    """One arm at each input vertex, tangent to the surface. A loose vertex gets the X axis."""
    mesh, place = surface.mesh, surface.mesh_vertex
    faces = np.arange(len(mesh.twin)) // 3
    arms = _average(field, mesh.tail, faces, mesh.corner_angles.ravel(), mesh.corner_angles.ravel())[1]
    return np.where(place[:, None] >= 0, arms.take(place, 0), _ANY_DIRECTION)


def _average(
    field: TriangleField, groups: Ints, faces: Ints, normal_weights: Floats, weights: Floats
) -> tuple[Ints, Floats]:
    """The groups that have faces, and for each the mean of their d-th powers, in their mean plane."""
    mesh, count = field.mesh, groups.max() + 1
    leaders = argmin_by(groups, -weights, count)
    present, leaders = np.flatnonzero(leaders >= 0), faces[leaders]
    normals = sum_by(groups, mesh.normals.take(faces, 0) * normal_weights[:, None], count)
    # Faces that fold right back on each other have no mean plane.
    folded = norm(normals) < 1e-3 * sum_by(groups, normal_weights, count)
    normals = normalized(np.where(folded[:, None], mesh.normals[leaders], normals))
    frames = frames_across(normals)
    arms = field.directions + 1j * cross(mesh.normals, field.directions)
    # The product of two complex frames turns one into the other by the least tilt.
    tilted: Complexes = dot(frames.take(groups, 0), np.conj(arms).take(faces, 0))
    angles = (
        np.angle(sum_by(groups, weights * np.exp(1j * field.degree * np.angle(tilted)), count)) / field.degree
    )
    return present, (frames.real * np.cos(angles)[:, None] + frames.imag * np.sin(angles)[:, None])[present]


def from_polygons(surface: Surface, degree: int, arms: Floats) -> TriangleField:
    """The field in which every triangle has its input face's direction."""
    return TriangleField.from_directions(surface.mesh, degree, arms[surface.source_face])
