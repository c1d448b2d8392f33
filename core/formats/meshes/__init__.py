"""Mesh files. Vertices, faces and polygons keep the file's order, so that results can be matched to it."""

from .dispatch import (
    READERS,
    WRITERS,
    check_mesh_path,
    model_files,
    read_mesh,
    read_model,
    write_mesh,
    write_model,
)
from .model import Model

__all__ = [
    "READERS",
    "WRITERS",
    "Model",
    "check_mesh_path",
    "model_files",
    "read_mesh",
    "read_model",
    "write_mesh",
    "write_model",
]
