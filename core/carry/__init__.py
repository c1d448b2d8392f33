"""Carrying a mesh's colours, weights, UVs and other data over to the quads that were made from it."""

from .carrier import Carrier
from .source import SourceMesh

__all__ = ["Carrier", "SourceMesh"]
