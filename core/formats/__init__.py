"""Mesh and field files."""

from .exports import export_field, export_quadwild
from .imports import import_field
from .meshes import read_mesh, write_mesh

__all__ = ["export_field", "export_quadwild", "import_field", "read_mesh", "write_mesh"]
