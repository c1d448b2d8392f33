"""Writing fields for QuadWild and Directional."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..solver.result import Field
from ..support.arrays import TAU, dot
from ..support.errors import FieldliftError
from .files import PathLike, format_rows, make_folder, write_together
from .meshes.writers import obj_text
from .triangles import FileMesh

FIELD_SUFFIXES = (".rosy", ".rawfield")
QUADWILD_SETTINGS = "do_remesh 0\nsharp_feature_thr 35\nalpha 0.01\nscaleFact 1\n"


def export_field(field: Field, path: PathLike) -> list[Path]:
    """Write NAME.rosy, or NAME.rawfield with NAME.sings, and return the files written.

    Rows belong to the triangles of NAME_triangles.obj, which is written too. That is the input, in its own
    order, unless the input had to be triangulated or repaired.
    """
    return write_together(field_files(field, Path(path)))


def field_files(field: Field, path: Path) -> dict[Path, str]:
    mesh = FileMesh.of(field.surface)
    check_field_path(path, field.degree)
    if path.suffix.lower() == ".rosy":
        contents = {path: _rosy_text(field, mesh)}
    else:
        contents = {path: _rawfield_text(field, mesh), path.with_suffix(".sings"): _sings_text(field, mesh)}
    return {**contents, triangles_path(path): obj_text(mesh.vertices, mesh.faces)}


def export_quadwild(field: Field, folder: PathLike) -> list[Path]:
    """Write all that QuadWild needs into `folder`, which is made if need be, and return the files written.

    The names are fixed, as QuadWild looks for a file's type anywhere in its path.
    """
    contents = quadwild_files(field, Path(folder))
    make_folder(Path(folder))
    return write_together(contents)


def quadwild_files(field: Field, folder: Path) -> dict[Path, str]:
    check_crosses(field.degree)
    mesh = FileMesh.of(field.surface, keep_loose=False)
    return {
        folder / "mesh.obj": obj_text(mesh.vertices, mesh.faces),
        folder / "mesh.rosy": _rosy_text(field, mesh),
        folder / "mesh.sharp": _sharp_text(field, mesh),
        folder / "prep.txt": QUADWILD_SETTINGS,
    }


def triangles_path(path: Path) -> Path:
    """Not NAME.obj, which is often the input itself."""
    return path.with_name(f"{path.stem}_triangles.obj")


def check_field_path(path: Path, degree: int) -> None:
    if path.suffix.lower() not in FIELD_SUFFIXES:
        raise FieldliftError(f"Cannot write {path} as a field: the name must end in .rosy or .rawfield.")
    if path.suffix.lower() == ".rosy":
        check_crosses(degree)


def check_crosses(degree: int) -> None:
    if degree != 4:
        raise FieldliftError(
            f"QuadWild and its .rosy files take only crosses, and this field has degree {degree}. "
            "Solve with degree 4, or write a .rawfield."
        )


def _rosy_text(field: Field, mesh: FileMesh) -> str:
    return f"{len(mesh.faces)}\n4\n" + format_rows("%.12g %.12g %.12g", field.triangles.directions[mesh.rows])


def _rawfield_text(field: Field, mesh: FileMesh) -> str:
    triangles, degree, rows = field.triangles, field.degree, mesh.rows
    angles = ((triangles.angles[rows] + TAU * arm) / degree for arm in range(degree))
    arms = np.hstack([triangles.mesh.to_space(np.exp(1j * angle), rows) for angle in angles])
    return f"{degree} {len(rows)}\n" + format_rows(" ".join(["%.12g"] * 3 * degree), arms)


def _sings_text(field: Field, mesh: FileMesh) -> str:
    indices = field.triangles.indices
    rows = np.column_stack([mesh.numbers, indices])[indices != 0]
    return f"{field.degree} {len(rows)}\n" + format_rows("%d %d", rows[np.argsort(rows[:, 0])])


def _sharp_text(field: Field, mesh: FileMesh) -> str:
    """Creases, from both sides, and boundaries. Kind 0 is concave, and 1 is convex or a boundary."""
    surface = field.triangles.mesh
    faces, sides = np.nonzero((field.constraints.features | (surface.twin < 0))[mesh.corners])
    halfedges = mesh.corners[faces, sides]
    twins = surface.twin[halfedges]
    along = surface.vertices[surface.head[halfedges]] - surface.vertices[surface.tail[halfedges]]
    bend = dot(np.cross(surface.normals[halfedges // 3], surface.normals[twins // 3]), along)
    kinds = (twins < 0) | (bend > -1e-9 * surface.lengths.ravel()[halfedges])
    return f"{len(faces)}\n" + format_rows("%d,%d,%d", np.column_stack([kinds, faces, sides]))
