"""Mesh files. Vertices, faces and polygons keep the file's order, so that results can be matched to it."""

from .dispatch import READERS, check_mesh_path, model_paths, read_mesh, read_model, write_mesh, write_model
from .model import Model

__all__ = [
    "READERS",
    "Model",
    "check_mesh_path",
    "model_paths",
    "read_mesh",
    "read_model",
    "write_mesh",
    "write_model",
]
