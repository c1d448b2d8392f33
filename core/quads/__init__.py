"""Quads and UVs from a cross field."""

from .gridmap.uvs import field_aligned_uvs
from .pipeline import quadrangulate
from .result import QuadMesh

__all__ = ["QuadMesh", "field_aligned_uvs", "quadrangulate"]
