"""Quads and UVs from a cross field."""

from .pipeline import quadrangulate
from .result import QuadMesh
from .uvs import field_aligned_uvs

__all__ = ["QuadMesh", "field_aligned_uvs", "quadrangulate"]
