"""The edges that a field must follow: creases, boundaries, and edges that lie in a mirror plane."""

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Bools, Ints, connected_labels, dot, pair_keys, sum_by
from ..support.errors import FieldliftError
from .artefacts import sliver_edges
from .mesh import TriangleMesh
from .planes import Plane
from .repair.polygons import whole_numbers
from .surface import Surface

# As shares of the square root of the area.
SHORTEST_CREASE = 0.03
TINY_HOLE = 0.1
TINY_GAP, GAP_EDGES = 0.35, 6


def read_creases(creases: ArrayLike | None, vertex_count: int) -> Ints:
    """The caller's creases as (E, 2) vertices."""
    pairs = whole_numbers(() if creases is None else creases, "creases")
    if pairs.size == 0:
        return pairs.reshape(0, 2)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise FieldliftError(f"creases must be pairs of vertices, of shape (E, 2), not {pairs.shape}.")
    if pairs.min() < 0 or pairs.max() >= vertex_count:
        raise FieldliftError(f"creases names a vertex that is out of range for {vertex_count} vertices.")
    return pairs


def marked_edges(surface: Surface, pairs: Ints) -> tuple[Bools, Ints]:
    """The half-edges between these input vertices, and the pairs that are no edge of any face."""
    mesh, count = surface.mesh, len(surface.vertices)
    if len(pairs) == 0:
        return np.zeros(len(mesh.twin), bool), pairs
    welded, ends = surface.weld[surface.source_vertex], surface.weld[pairs]
    keys, wanted = (
        pair_keys(welded[mesh.tail], welded[mesh.head], count),
        pair_keys(ends[:, 0], ends[:, 1], count),
    )
    marked = np.isin(keys, wanted)
    is_found = np.isin(wanted, keys[marked]) | (ends[:, 0] == ends[:, 1])
    if surface.pieces is not None:
        # A piece's side lies along that side of the whole triangle if the third corner has no weight on it.
        whole, weights = surface.weld[surface.polygons.corners[surface.source_corner]], surface.pieces.weights
        tail, head, third = [0, 1, 2], [1, 2, 0], [2, 0, 1]
        keys = pair_keys(whole.ravel(), whole[:, head].ravel(), count)
        is_part = (weights[:, tail, third] + weights[:, head, third] == 0).ravel() & np.isin(keys, wanted)
        marked[is_part] = marked[mesh.twin[is_part & (mesh.twin >= 0)]] = True
        is_found |= np.isin(wanted, keys[is_part])
    return marked, pairs[~is_found]


def sharp_edges(mesh: TriangleMesh, degrees: float) -> Bools:
    """The half-edges that fold by more than this angle, but for specks and folded slivers."""
    edges = mesh.inner[dot(mesh.normals[mesh.left], mesh.normals[mesh.right]) < np.cos(np.radians(degrees))]
    edges = edges[~sliver_edges(mesh)[edges]]
    lines = connected_labels(mesh.tail[edges], mesh.head[edges], len(mesh.vertices))[mesh.tail[edges]]
    lengths = sum_by(lines, mesh.lengths.ravel()[edges], len(mesh.vertices))[lines]
    edges = edges[lengths > SHORTEST_CREASE * np.sqrt(mesh.part_areas[mesh.tail[edges]])]
    sharp = np.zeros(len(mesh.twin), bool)
    sharp[edges] = sharp[mesh.twin[edges]] = True
    return sharp


def large_boundaries(mesh: TriangleMesh) -> Ints:
    """The boundary half-edges, but for tiny holes: following one would ring it with singularities."""
    edges = mesh.boundary
    if len(edges) == 0:
        return edges
    loops = mesh.boundary_loops
    perimeters = np.bincount(loops, mesh.lengths.ravel()[edges])[loops] / np.sqrt(
        mesh.part_areas[mesh.tail[edges]]
    )
    return edges[perimeters > np.where(np.bincount(loops)[loops] <= GAP_EDGES, TINY_GAP, TINY_HOLE)]


def orient(mesh: TriangleMesh, features: Bools, planes: tuple[Plane, ...] = ()) -> Ints:
    """1 where the field runs along a half-edge, -1 where against it, and 0 off the features.

    The sign matters to odd degrees only. It is kept along each crease, and across it.
    """
    alignment = features.astype(np.int8)
    creases = np.flatnonzero(features & (mesh.twin >= 0))
    if len(creases):
        creases = np.union1d(creases, mesh.twin[creases])
        back, tails = np.searchsorted(creases, mesh.twin[creases]), mesh.tail[creases]
        order = np.argsort(tails, kind="stable")
        passing = order[np.bincount(tails)[tails[order]] == 2].reshape(-1, 2)
        ways = connected_labels(back[passing].ravel(), passing[:, ::-1].ravel(), len(creases))
        alignment[creases] = np.where(ways < ways[back], 1, -1)
    for plane in planes:
        edges = plane.edges(mesh)
        along = mesh.vertices[mesh.head[edges]] - mesh.vertices[mesh.tail[edges]]
        alignment[edges] = np.where(dot(along, plane.trace(mesh, edges // 3)) < 0, -1, 1)
    return alignment
