"""Mesh and field files."""

from .meshes import read_mesh, write_mesh

__all__ = ["read_mesh", "write_mesh"]
