"""A mesh file, placed for a picture."""

from pathlib import Path

from fieldlift.core.arrays import Floats
from fieldlift.core.formats import read_mesh


def standing(path: Path) -> tuple[Floats, list[list[int]]]:
    """The mesh centred, about as large as Suzanne, with the axis up that Blender's importers assume."""
    vertices, faces = read_mesh(path)
    if path.suffix.lower() == ".obj":
        vertices = vertices[:, [0, 2, 1]] * [1, -1, 1]
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    polygons = [[int(vertex) for vertex in face] for face in faces]
    return (vertices - (low + high) / 2) * 2.2 / (high - low).max(), polygons
