"""A mesh file, placed for a picture."""

from pathlib import Path

import numpy as np
from fieldlift.core.formats import read_mesh
from fieldlift.core.support.arrays import Floats


def standing(path: Path) -> tuple[Floats, list[list[int]]]:
    """The mesh centred, about as large as Suzanne, with the axis up that Blender's importers assume."""
    vertices, faces = read_mesh(path)
    if path.suffix.lower() == ".obj":
        vertices = vertices[:, [0, 2, 1]] * [1, -1, 1]
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    polygons = [[int(vertex) for vertex in face] for face in faces]
    return (vertices - (low + high) / 2) * 2.2 / (high - low).max(), polygons


def broadside(vertices: Floats, faces: list[list[int]]) -> Floats:
    """A thin model turned so that its broad side, and not its edge, looks to the front."""
    extents = np.ptp(vertices, axis=0)
    thinnest = extents.argmin()
    if extents[thinnest] > 0.6 * extents[1]:
        return vertices
    first, second, third = vertices[[face[:3] for face in faces]].transpose(1, 0, 2)
    front = np.eye(3)[thinnest] * (
        1 if np.cross(second - first, third - first)[:, thinnest].sum() >= 0 else -1
    )
    up = np.eye(3)[1 if thinnest == 2 else 2]
    return vertices @ np.column_stack([np.cross(up, front), -front, up])
