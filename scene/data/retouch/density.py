"""Finer and Coarser as paint on the source, and the paint that a result's quads were made for."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ....core.solver.constraints import DENSITY_RANGE
from ....core.support.arrays import Bools, Floats, Ints
from ....core.support.errors import Notice
from ....core.surface.detail.nearest import Target
from ..controls.mask import NEUTRAL_DENSITY, density_group
from ..mesh.anchors import fan_triangles
from ..mesh.faces import any_corner, middles, side_lengths, some_faces
from ..mesh.meshes import read_attribute, write_attribute
from ..mesh.shape import Shape
from ..mesh.weights import read_weights, write_weights
from .cage import Cage
from .patch import Patch
from .placement import moved
from .splice import Numbers

# On a result's vertices: the source's density when they were made, less the neutral weight.
MADE_FOR = "fieldlift_density"
# A smaller difference from that is no reason to remake a face.
NOTABLE = 0.1
# In quads: how far from the selected faces the source's vertices are looked at.
REACH = 2


def with_images(cage: Cage, chosen: Bools, images: list[Floats]) -> Bools:
    """The chosen faces, and the free ones at their places on the other sides of a symmetric source."""
    points = moved(cage.positions, cage.to_source)
    places, polygons = middles(cage.polygons, points), cage.polygons
    sizes = np.add.reduceat(side_lengths(polygons, points), polygons.starts) / polygons.sizes
    tree, found = cKDTree(places, balanced_tree=False), chosen.copy()
    for image in images[1:]:
        gaps, nearest = tree.query(moved(places, image))
        found |= chosen[nearest] & (gaps < sizes[nearest])
    return found & ~cage.locked


def repainted(cage: Cage, shape: Shape, density: Floats | None, chosen: Bools, factor: float) -> Floats:
    """The source's density, changed under the chosen faces so that `factor` times as many quads lie there."""
    weights = (
        np.full(len(shape.positions), NEUTRAL_DENSITY, np.float32) if density is None else density.copy()
    )
    under = _vertices_under(cage, shape, chosen)
    weights[under] = (weights[under] + np.log(factor) / np.log(DENSITY_RANGE) / 2).clip(0, 1)
    return weights


def write_density(source: Any, before: Floats | None, after: Floats) -> list[Notice]:
    changed = np.flatnonzero(after != (NEUTRAL_DENSITY if before is None else before))
    if len(changed) and any(part.library or part.override_library for part in (source, source.data)):
        return [Notice("data", "The source is linked from another file, so Remesh will forget this size.")]
    if len(changed):
        write_weights(source, density_group(source), changed, after[changed])
    return []


def read_made_for(result: Any, mesh: Any, source: Any) -> Floats:
    """Until its first retouch, a result has this in its copy of the source's group."""
    if (stored := read_attribute(mesh, MADE_FOR, "FLOAT")) is not None:
        return stored + NEUTRAL_DENSITY
    group = result.vertex_groups.get(source.fieldlift.density_group)
    return np.full(len(mesh.vertices), NEUTRAL_DENSITY) if group is None else read_weights(result, group)


def write_made_for(mesh: Any, patch: Patch, numbers: Numbers, before: Floats, wanted: Floats) -> None:
    """Kept vertices hold what they did `before`, and new ones what is `wanted` at those of the patch."""
    weights, stays = np.zeros(len(mesh.vertices)), numbers.old_vertices >= 0
    weights[numbers.old_vertices[stays]] = before[stays]
    weights[numbers.vertices[patch.new_vertices]] = wanted[patch.new_vertices]
    write_attribute(mesh, MADE_FOR, "FLOAT", "POINT", weights - NEUTRAL_DENSITY)


def wanted_counts(cage: Cage, patch: Patch, made_for: Floats, wanted: Floats) -> Floats:
    """How many quads the `wanted` density puts in place of each face of the cage. 1 where it may stay."""
    changes, is_kept = np.zeros(len(made_for)), patch.kept_vertices >= 0
    changes[patch.kept_vertices[is_kept]] = wanted[is_kept] - made_for[patch.kept_vertices[is_kept]]
    polygons, changes = cage.polygons, changes[cage.polygons.corners]
    stays = any_corner(polygons, np.abs(changes) <= NOTABLE) | cage.locked
    means = np.add.reduceat(changes, polygons.starts) / polygons.sizes
    return np.where(stays, 1, DENSITY_RANGE ** (2 * means))


def _vertices_under(cage: Cage, shape: Shape, chosen: Bools) -> Ints:
    points, polygons = cage.start(shape)
    part = some_faces(polygons, np.flatnonzero(chosen))
    size, corners = float(np.median(side_lengths(part, points))), points[part.corners]
    low, high = corners.min(axis=0) - REACH * size, corners.max(axis=0) + REACH * size
    near = np.flatnonzero(((shape.vertices > low) & (shape.vertices < high)).all(axis=1))
    triangles, none = points[fan_triangles(polygons)], np.zeros(len(near))
    # With no reach, the way that a triangle faces plays no part.
    target = Target(triangles, triangles[:, 0], np.zeros(len(triangles), np.int64), size / 2)
    under = target.nearest(shape.vertices[near], shape.vertices[near], none, none)[1]
    return near[chosen.repeat(polygons.sizes - 2)[under]]
