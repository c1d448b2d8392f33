"""What a quad mesh must satisfy before it is handed over."""

import numpy as np

from ...support.arrays import Ints, connected_labels, pair_keys
from ...surface.mesh import TriangleMesh, pair_equal_keys
from .grid import Grid


def tangled_vertices(grid: Grid) -> Ints:
    """The vertices at which the quads do not form a plain manifold: loops, double edges and doublets."""
    once = np.flatnonzero(grid.partner < np.arange(len(grid.partner)))
    keys = pair_keys(grid.tail[once], grid.head[once], len(grid.valences))
    _, inverse, counts = np.unique(keys, return_inverse=True, return_counts=True)
    doubled = once[counts[inverse] > 1]
    pinched = grid.faces[(np.diff(np.sort(grid.faces), axis=1) == 0).any(1)]
    sharp = np.flatnonzero((grid.valences < 3) & ~grid.on_boundary)
    return np.unique(np.r_[grid.tail[doubled], grid.head[doubled], pinched.ravel(), sharp])


def _shapes(tail: Ints, head: Ints, open_: np.ndarray, sides: int, parts: Ints, count: int) -> Ints:
    """Per part: its pieces, its boundary loops and its Euler characteristic."""

    def groups(first: Ints, second: Ints) -> Ints:
        labels = connected_labels(first, second, len(parts))
        return np.bincount(parts[first[np.unique(labels[first], return_index=True)[1]]], minlength=count)

    euler = np.bincount(parts, minlength=count) + np.bincount(parts[tail], 1 / sides - (1 + open_) / 2, count)
    return np.c_[groups(tail, head), groups(tail[open_], head[open_]), np.rint(euler).astype(np.int64)]


def misshapen_parts(mesh: TriangleMesh, grid: Grid, parts: Ints) -> Ints:
    """The parts whose holes and handles the quads lack. `parts` names one for each quad vertex."""
    count = mesh.parts.max() + 1
    wanted = _shapes(mesh.tail, mesh.head, mesh.twin < 0, 3, mesh.parts, count)
    return np.flatnonzero((_shapes(grid.tail, grid.head, grid.partner < 0, 4, parts, count) != wanted).any(1))


def has_shape_of(mesh: TriangleMesh, faces: Ints) -> bool:
    """Whether quads, given by their vertices, are a manifold with the mesh's parts, holes and handles."""
    count = faces.max() + 1
    partner, uses = pair_equal_keys(pair_keys(faces.ravel(), np.roll(faces, -1, 1).ravel(), count))
    grid = Grid(partner, np.full(len(partner), -1))
    if uses.max() > 2 or len(grid.valences) != count or len(tangled_vertices(grid)):
        return False
    wanted = _shapes(mesh.tail, mesh.head, mesh.twin < 0, 3, np.zeros(len(mesh.vertices), np.int64), 1)
    return bool((_shapes(grid.tail, grid.head, partner < 0, 4, np.zeros(count, np.int64), 1) == wanted).all())
