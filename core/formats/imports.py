"""Reading fields that QuadWild, Directional or Fieldlift wrote."""

from __future__ import annotations

from array import array
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..field.triangle_field import TriangleField
from ..solver.pipeline import restore
from ..solver.result import Field
from ..solver.settings import MAX_DEGREE, Settings
from ..solver.workspace import Workspace
from ..support.arrays import Floats, Ints, normalized
from ..support.errors import FieldliftError
from ..support.progress import SILENT
from ..surface.repair.polygons import Faces
from ..surface.surface import Surface
from .exports import FIELD_SUFFIXES
from .files import PathLike, bad_line, cut_short, decode, numbered_rows, parse_row, reading
from .triangles import FileMesh


def import_field(path: PathLike, vertices: ArrayLike, faces: Faces, **settings: Any) -> Field:
    """The field in a .rosy or .rawfield file, on this mesh. The file sets the degree.

    The file has a row for each face, or for each triangle that `export_field` makes of them. Arms that are
    not evenly spaced give the evenly spaced ones nearest them. `settings` are as for `solve`.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in FIELD_SUFFIXES:
        raise FieldliftError(f"Cannot read {path} as a field: the name must end in .rosy or .rawfield.")
    surface = Workspace.of(vertices, faces, Settings(cleanup=settings.get("cleanup", False)), SILENT).surface
    with reading(path) as content:
        degree, arms = _read_arms(decode(content), all_arms=suffix == ".rawfield")
        field = _on_triangles(surface, degree, arms[_row_of_each_triangle(surface, len(arms))])
    directions = field.directions[surface.stand_in]
    restored = restore(surface.vertices, surface.polygons, directions, **{**settings, "degree": degree})
    if len(arms) != len(surface.mesh.faces):
        return restored
    # `restore` takes one direction per polygon, and the file has one per triangle.
    return replace(restored, triangles=replace(field, mesh=restored.surface.mesh))


def _read_arms(text: str, all_arms: bool) -> tuple[int, Floats]:
    """The degree, and the arms that the file lists (rows, arms, 3)."""
    rows = numbered_rows(text)
    expected = "the degree and the face count" if all_arms else "the face count, and then the degree"
    number, words = next(rows, (1, []))
    if len(words) == 1:
        words += next(rows, (2, []))[1]
    degree, count = parse_row(number, words, 2, int, expected)[:: 1 if all_arms else -1]
    if len(words) != 2 or count < 1 or not 1 <= degree <= MAX_DEGREE:
        raise bad_line(number, words, expected)
    width, values = 3 * degree if all_arms else 3, array("d")
    for number, words in rows:
        if len(words) % 3:
            raise bad_line(number, words, f"{width} numbers")
        values.extend(parse_row(number, words, len(words), float, f"{width} numbers"))
    if len(values) < count * width:
        raise cut_short(len(values) // width, count, "rows")
    if len(values) > count * width:
        raise FieldliftError(f"The file holds more than the {count:,} rows that its header counts.")
    arms = np.array(values).reshape(count, -1, 3)
    if not np.isfinite(arms).all():
        raise FieldliftError(f"The row of face {np.argwhere(~np.isfinite(arms))[0, 0]} is NaN or infinite.")
    return degree, arms


def _row_of_each_triangle(surface: Surface, count: int) -> Ints:
    if count == len(surface.mesh.faces):
        return np.argsort(FileMesh.of(surface).rows)
    if count == len(surface.polygons):
        return surface.source_face
    raise FieldliftError(
        f"The field has {count:,} rows, and the mesh has {len(surface.polygons):,} faces "
        f"({len(surface.mesh.faces):,} triangles). Use the mesh that the field was made for."
    )


def _on_triangles(surface: Surface, degree: int, arms: Floats) -> TriangleField:
    mesh = surface.mesh
    tangents = np.stack([mesh.to_tangent(normalized(arm)) for arm in arms.transpose(1, 0, 2)])
    # An arm in its face's plane keeps its length. A few may not, on folded polygons or at zeros.
    lying = np.abs(tangents[0]) > np.cos(np.radians(25))
    if np.average(lying, weights=mesh.areas) < 0.85:
        raise FieldliftError(
            "The directions do not lie in this mesh's faces. The field belongs to another mesh, or to this "
            "one turned or with its faces in another order. Import the mesh without changing its axes."
        )
    return TriangleField(mesh, degree, np.angle((tangents**degree).sum(axis=0)))
