"""The edges that a mesh's shading shows as hard: those marked sharp, or where custom normals split."""

from typing import Any

import numpy as np

from ....core.support.arrays import Bools, Floats, Ints, dot, normalized, pair_keys
from .meshes import read_array, read_attribute, read_edge_flags, read_edges
from .shape import Shape

# Directions differ if they are this far apart, and normals are split on purpose from the second angle on.
DIFFERENT, SPLIT = np.radians(2), np.radians(12)
# If more than this share of the edges that bend are hard, the mesh is shaded flat, which tells nothing.
FACETED = 0.9


def hard_edges(mesh: Any, shape: Shape) -> Bools:
    is_hard = read_edge_flags(mesh, "sharp_edge")
    if not (is_hard.any() or mesh.has_custom_normals) or not len(shape.polygons):
        return np.zeros_like(is_hard)
    polygons, edges = shape.polygons, np.asarray(read_attribute(mesh, ".corner_edge", "INT", "CORNER"))
    places = _places(read_edges(mesh), edges, shape.positions)[edges]
    # One of the corners on each edge stands for it, and the others are compared with that.
    chosen = np.zeros(len(is_hard), np.int64)
    chosen[places] = np.arange(len(edges))
    own = np.flatnonzero(chosen[places] != np.arange(len(edges)))
    other, faces = chosen[places[own]], polygons.corner_faces
    normals = read_array(mesh.polygon_normals, "vector", (3,))
    bends = dot(normals[faces[own]], normals[faces[other]]) < np.cos(DIFFERENT)
    breaks = is_hard[edges[own]]
    # Importers mark edges freely to store their normals, so then only those count.
    if mesh.has_custom_normals:
        normals, after = read_array(mesh.corner_normals, "vector", (3,)), polygons.following
        cosines = dot(*(normalized(normals[one] + normals[after[one]]) for one in (own, other)))
        breaks, is_hard = cosines < np.cos(DIFFERENT), np.zeros_like(is_hard)
        is_hard[edges[own[cosines < np.cos(SPLIT)]]] = True
    return is_hard & ((breaks & bends).sum() <= FACETED * bends.sum())


def _places(edges: Ints, corner_edges: Ints, points: Floats) -> Ints:
    """For each edge, the first in the same place. Files split a mesh's vertices along with its normals."""
    places = np.arange(len(edges), dtype=np.int64)
    rim = np.flatnonzero(np.bincount(corner_edges, minlength=len(edges)) == 1)
    if len(rim):
        ends = np.unique(points[edges[rim].ravel()], axis=0, return_inverse=True)[1].reshape(-1, 2)
        keys = pair_keys(ends[:, 0], ends[:, 1], ends.size)
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        places[rim] = rim[firsts[groups]]
    return places
