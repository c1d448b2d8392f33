"""Quads and UVs from a cross field."""

from .pipeline import QuadMesh, quadrangulate
from .uvs import field_aligned_uvs

__all__ = ["QuadMesh", "field_aligned_uvs", "quadrangulate"]
