"""Custom normals. Blender packs them against the faces round each vertex, so new faces would turn them."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Floats
from ..mesh.meshes import read_array
from .splice import Numbers


class Normals:
    """Made before the mesh is changed."""

    def __init__(self, mesh: Any) -> None:
        self.old = read_array(mesh.corner_normals, "vector", (3,))

    def kept(self, mesh: Any, numbers: Numbers) -> Floats:
        """The old normal at each kept corner, and that of its vertex at each new one."""
        normals = read_array(mesh.vertex_normals, "vector", (3,))[numbers.polygons.corners]
        is_kept = numbers.old_corners >= 0
        normals[numbers.old_corners[is_kept]] = self.old[is_kept]
        return normals

    def write(self, mesh: Any, numbers: Numbers, normals: Floats) -> None:
        """Blender packs all of them at once, which rounds them. So it packs a copy, and a few are taken."""
        import bmesh  # It exists only once bpy has been imported, and sorts before it.

        polygons = numbers.polygons
        touched = np.delete(polygons.corners, numbers.old_corners[numbers.old_corners >= 0])
        near = np.flatnonzero(np.isin(polygons.corners, touched))
        faces = polygons.corner_faces[near]
        copy, edited = mesh.copy(), bmesh.new()
        try:
            copy.normals_split_custom_set(normals.tolist())
            edited.from_mesh(mesh, use_shape_key=mesh.shape_keys is not None)
            active = edited.faces.active
            edited.from_mesh(copy)
            both: Any = list(edited.faces)
            for face, rank in zip(faces.tolist(), (near - polygons.starts[faces]).tolist(), strict=True):
                ours, theirs = both[face].loops[rank], both[len(polygons) + face].loops[rank]
                if numbers.is_new_edge[ours.edge.index]:
                    ours.edge.smooth = theirs.edge.smooth
                ours.copy_from(theirs)
            for vertex in list(edited.verts)[len(mesh.vertices) :]:
                edited.verts.remove(vertex)
            edited.faces.active = active
            edited.to_mesh(mesh)
        finally:
            edited.free()
            bpy.data.meshes.remove(copy)
