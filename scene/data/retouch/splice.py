"""Put a patch's faces in place of the old ones. BMesh does it, so that Blender keeps all else as it is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....core.support.arrays import Bools, Ints, pair_keys
from ....core.surface.repair.polygons import Polygons
from ..mesh.faces import corners_of, some_faces
from ..mesh.meshes import read_edges, read_polygons
from .cage import Cage
from .covers import Covers
from .patch import Patch


@dataclass(frozen=True, eq=False)
class Numbers:
    """The mesh's present numbers for the `vertices`, `faces` and `corners` of the patch.

    The `old_` arrays have those for the mesh as it was, with -1 for what is gone.
    """

    polygons: Polygons
    vertices: Ints
    faces: Ints
    corners: Ints
    old_vertices: Ints
    old_faces: Ints
    old_corners: Ints
    is_new_edge: Bools


def splice(mesh: Any, cage: Cage, patch: Patch, covers: Covers) -> Numbers:
    import bmesh  # It exists only once bpy has been imported, and sorts before it.

    old_edges, is_removed = read_edges(mesh), patch.removed_faces(len(cage.polygons))
    edited: Any = bmesh.new()
    try:
        edited.from_mesh(mesh, use_shape_key=mesh.shape_keys is not None)
        new_vertices, new_faces, gone = _replace(edited, cage, patch, covers, is_removed)
        edited.to_mesh(mesh)
    finally:
        edited.free()
    mesh.update()

    # BMesh puts new elements wherever it has room, but never changes the order of the others.
    polygons, count = read_polygons(mesh), len(mesh.vertices)
    old_vertices = np.full(len(cage.positions), -1, np.int64)
    old_vertices[np.delete(np.arange(len(old_vertices)), gone)] = np.delete(np.arange(count), new_vertices)
    old_faces = np.full(len(is_removed), -1, np.int64)
    old_faces[~is_removed] = np.delete(np.arange(len(polygons)), new_faces)
    vertices, faces = old_vertices[patch.kept_vertices], old_faces[patch.kept_faces]
    vertices[patch.new_vertices], faces[patch.new_faces] = new_vertices, new_faces
    old_corners = np.full(len(cage.polygons.corners), -1, np.int64)
    old_corners[~is_removed[cage.polygons.corner_faces]] = corners_of(polygons, old_faces[~is_removed])
    before, now = old_vertices[old_edges], read_edges(mesh)
    keys = [pair_keys(one[:, 0], one[:, 1], count) for one in (now, before[(before >= 0).all(axis=1)])]
    corners = corners_of(polygons, faces)
    return Numbers(
        polygons, vertices, faces, corners, old_vertices, old_faces, old_corners, ~np.isin(keys[0], keys[1])
    )


def _replace(edited: Any, cage: Cage, patch: Patch, covers: Covers, is_removed: Bools) -> tuple[Ints, ...]:
    """Returns the numbers of the new vertices and faces, and the old numbers of the vertices that went."""
    edited.verts.ensure_lookup_table()
    edited.faces.ensure_lookup_table()
    old_vertices, old_faces = edited.verts[:], edited.faces[:]
    removed = [old_faces[number] for number in np.flatnonzero(is_removed).tolist()]
    edges = {edge for face in removed for edge in face.edges}
    loosened = {vertex.index: vertex for face in removed for vertex in face.verts}
    like_vertex, like_face = covers.likenesses(cage, patch)

    # Each starts as a copy of the nearest old one, which brings what Python cannot read, such as a Skin.
    vertices = [old_vertices[number] for number in patch.kept_vertices.tolist()]
    for number in patch.new_vertices.tolist():
        like = [old_vertices[like_vertex[number]]] if like_vertex[number] >= 0 else []
        vertices[number] = edited.verts.new(patch.positions[number], *like)
    new = some_faces(patch.polygons, patch.new_faces)
    rings = [[vertices[one] for one in ring.tolist()] for ring in np.split(new.corners, new.starts)[1:]]
    likes = [old_faces[number] if number >= 0 else None for number in like_face[patch.new_faces].tolist()]
    states = [(like is not None and like.select, like is not None and like.hide) for like in likes]
    # A face cannot be made while an old one has the same vertices.
    for twin in filter(None, map(edited.faces.get, rings)):
        edited.faces.remove(twin)
    faces = [
        edited.faces.new(ring, *[like] * (like is not None and like.is_valid))
        for ring, like in zip(rings, likes, strict=True)
    ]

    for face in removed:
        if face.is_valid:
            edited.faces.remove(face)
    for edge in edges:
        if edge.is_wire:
            edited.edges.remove(edge)
    # One that holds a wire edge of the artist's stays, for that edge.
    gone = [number for number, vertex in loosened.items() if not vertex.link_edges]
    for number in gone:
        edited.verts.remove(loosened[number])
    made = [vertices[number] for number in patch.new_vertices.tolist()]
    _show_and_select(faces, states, set(made), edges)
    edited.verts.index_update()
    edited.faces.index_update()
    numbers = [one.index for one in made], [one.index for one in faces], gone
    return tuple(np.array(one, np.int64) for one in numbers)


def _show_and_select(
    faces: list[Any], states: list[tuple[bool, bool]], made: set[Any], old: set[Any]
) -> None:
    """New faces are selected or hidden as the old ones were, as far as that changes no kept vertex."""
    for face, (_, is_hidden) in zip(faces, states, strict=True):
        face.hide = is_hidden or any(vertex.hide and vertex not in made for vertex in face.verts)
    for element in made | {edge for face in faces for edge in face.edges} - old:
        element.hide = all(face.hide for face in element.link_faces)
    for face, (is_selected, _) in zip(faces, states, strict=True):
        if is_selected and all(vertex.select or vertex in made for vertex in face.verts):
            face.select_set(True)
