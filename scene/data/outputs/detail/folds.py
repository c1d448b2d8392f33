"""Iron out the folds that landing on the source leaves where the quads lay far from it."""

from typing import Any

import numpy as np
from scipy import sparse

from .....core.support.arrays import Bools, Ints, norm, sum_by
from ...mesh.meshes import (
    move_vertices,
    read_array,
    read_attribute,
    read_edges,
    read_polygons,
    read_positions,
)
from .rays import Rays

# Two faces whose normals are further apart than this have folded over.
FOLD = np.radians(110)
# A face lies on the source if its middle is within this share of its diagonal.
SAG = 0.5
ROUNDS, RINGS, SMOOTHING_STEPS = 4, 2, 8


def unfold(mesh: Any, rays: Rays, labels: Ints) -> None:
    """Smooth the surroundings of each fold and land them again. Open edges stay."""
    edges, count = read_edges(mesh), len(mesh.vertices)
    links = sparse.csr_matrix((np.ones(edges.size), (edges.ravel(), edges[:, ::-1].ravel())), (count, count))
    is_inner = np.ones(count, bool)
    is_inner[edges[np.bincount(_corner_edges(mesh), minlength=len(edges)) != 2]] = False
    for _ in range(ROUNDS):
        is_loose = _folded(mesh, rays)
        for _ in range(RINGS):
            is_loose |= links @ is_loose > 0
        if not (is_loose := is_loose & is_inner).any():
            return
        points, neighbours = read_positions(mesh), links[np.flatnonzero(is_loose)]
        for _ in range(SMOOTHING_STEPS):
            points[is_loose] = neighbours @ points / np.diff(neighbours.indptr)[:, None]
        move_vertices(mesh, points)
        points[is_loose] = rays.landings(mesh, labels, is_loose)
        move_vertices(mesh, points)


def _folded(mesh: Any, rays: Rays) -> Bools:
    """The vertices of faces that are beside a fold and do not lie on the source. A blade's two sides do."""
    polygons, sides = read_polygons(mesh), _corner_edges(mesh)
    normals, count = read_array(mesh.polygon_normals, "vector", (3,)), len(mesh.edges)
    sums = norm(sum_by(sides, normals[polygons.corner_faces], count))
    is_fold = sums < np.cos(FOLD / 2) * np.bincount(sides, minlength=count)
    faces, is_folded = np.unique(polygons.corner_faces[is_fold[sides]]), np.zeros(len(mesh.vertices), bool)
    if len(faces):
        # Every face of a Multires level is a quad.
        corners = polygons.corners.reshape(-1, 4)[faces]
        points = read_positions(mesh)[corners]
        heights = rays.heights(points.mean(axis=1), normals[faces])
        is_folded[corners[np.abs(heights) > SAG * norm(points[:, 2] - points[:, 0])]] = True
    return is_folded


def _corner_edges(mesh: Any) -> Any:
    return read_attribute(mesh, ".corner_edge", "INT", "CORNER")
