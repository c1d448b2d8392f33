"""Reading and writing .gltf and .glb. To read, the extra trimesh decodes arrays and composes transforms."""

from .scene import read_gltf
from .writing import as_gltf

__all__ = ["as_gltf", "read_gltf"]
