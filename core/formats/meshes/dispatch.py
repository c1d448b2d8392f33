"""Reading and writing meshes in the format that the file's extension names."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import FieldliftError
from ...surface.repair.polygons import read_input
from ..files import PathLike, reading, write_together
from .gltf import read_gltf
from .model import Model
from .obj import read_obj
from .off import read_off
from .ply import read_ply
from .stl import read_stl
from .writers import as_obj, as_off, as_ply

READERS: dict[str, Callable[[bytes, Path], Model]] = {
    ".obj": read_obj,
    ".ply": read_ply,
    ".off": read_off,
    ".stl": read_stl,
    ".glb": read_gltf,
    ".gltf": read_gltf,
}
WRITERS = {".obj": as_obj, ".ply": as_ply, ".off": as_off}


def read_mesh(path: PathLike) -> tuple[Floats, Ints | list[list[int]]]:
    """The vertices (V, 3) and faces of an OBJ, PLY, OFF, STL or glTF file.

    Faces are an (F, k) array where all have k corners, and a list of polygons otherwise.
    """
    model = read_model(path)
    sizes = model.polygons.sizes
    if (sizes == sizes[0]).all():
        return model.vertices, model.faces
    corners, ends = model.polygons.corners.tolist(), np.cumsum(sizes).tolist()
    return model.vertices, [corners[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def read_model(path: PathLike) -> Model:
    """The mesh in a file, with its colours, UVs and materials."""
    reader = READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise FieldliftError(f"Cannot read {path} as a mesh: the name must end in {', '.join(READERS)}.")
    with reading(path) as content:
        try:
            model = reader(content, Path(path))
        except OverflowError as error:
            raise FieldliftError("A count or an index is too large to be right.") from error
        vertices, polygons = read_input(model.vertices, model.polygons)
    return replace(model, vertices=vertices, polygons=polygons)


def write_mesh(path: PathLike, vertices: Floats, faces: Ints) -> list[Path]:
    """Write faces of one size, (F, k), as OBJ, PLY or OFF."""
    return write_model(path, Model.plain(vertices, faces))[0]


def write_model(path: PathLike, model: Model) -> tuple[list[Path], tuple[str, ...]]:
    """Write a model whose faces are of one size. Returns the files, and what the format has no place for."""
    path = Path(path)
    check_mesh_path(path)
    files, dropped = WRITERS[path.suffix.lower()](model, path)
    return write_together(files), dropped


def model_paths(path: Path, model: Model) -> list[Path]:
    """The files that `write_model` would write for any mesh with this model's materials."""
    check_mesh_path(path)
    triangle = replace(
        Model.plain(np.eye(3), np.array([[0, 1, 2]])),
        uvs=None if model.uvs is None else np.zeros((3, 2)),
        materials=model.materials,
    )
    return list(WRITERS[path.suffix.lower()](triangle, path).files)


def check_mesh_path(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise FieldliftError(f"Cannot write {path} as a mesh: the name must end in {', '.join(WRITERS)}.")
