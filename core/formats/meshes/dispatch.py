"""Reading and writing meshes in the format that the file's extension names."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import FieldliftError
from ...surface.repair.polygons import read_input
from ..files import PathLike, reading, write_together
from .gltf import as_gltf, read_gltf
from .links import companion_stem
from .model import Model
from .obj import read_obj
from .off import read_off
from .ply import read_ply
from .stl import read_stl
from .writers import Written, as_obj, as_off, as_ply

READERS: dict[str, Callable[[bytes, Path], Model]] = {
    ".obj": read_obj,
    ".ply": read_ply,
    ".off": read_off,
    ".stl": read_stl,
    ".glb": read_gltf,
    ".gltf": read_gltf,
}
WRITERS = {".obj": as_obj, ".ply": as_ply, ".off": as_off, ".glb": as_gltf, ".gltf": as_gltf}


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
    return replace(model, vertices=vertices, polygons=polygons, folders=(Path(path).parent.resolve(),))


def write_mesh(path: PathLike, vertices: Floats, faces: Ints | Sequence[Sequence[int]]) -> list[Path]:
    """Write faces, (F, k) or a list of polygons, as OBJ, PLY, OFF or glTF."""
    return write_model(path, Model.plain(vertices, faces))[0]


def write_model(path: PathLike, model: Model) -> tuple[list[Path], tuple[str, ...]]:
    """Returns the files, and what the format has no place for."""
    written = model_files(Path(path), model, companion_stem(Path(path)))
    return write_together(written.files), written.dropped


def model_files(path: Path, model: Model, stem: str) -> Written:
    """What to write. The names of the files that go beside `path` begin with `stem`."""
    check_mesh_path(path)
    return WRITERS[path.suffix.lower()](model, path, stem)


def check_mesh_path(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise FieldliftError(f"Cannot write {path} as a mesh: the name must end in {', '.join(WRITERS)}.")
