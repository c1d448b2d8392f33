"""Reading .gltf and .glb. trimesh, an optional extra, decodes the arrays and composes the transforms."""

from .scene import read_gltf

__all__ = ["read_gltf"]
