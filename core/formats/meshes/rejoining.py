"""Undo what glTF and STL do to a mesh of quads: they split its vertices, and cut its faces into triangles."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...quads.mesh.polygon_mesh import PolygonMesh
from ...support.arrays import Ints
from ...surface.repair.polygons import Polygons
from .model import Model

# A mesh was made of quads if this share of its triangles pair up.
MOSTLY_QUADS = 0.8
# The ways in which writers cut a quad. Of two triangles' six corners: two pairs that are one, and the quad's.
CUTS = (([0, 2], [3, 4], [0, 1, 2, 5]), ([1, 2], [3, 5], [0, 1, 4, 2]))


def rejoined(model: Model) -> Model:
    """`model` has only triangles."""
    return _paired(_welded(model))


def _welded(model: Model) -> Model:
    _, firsts, numbers = np.unique(model.vertices + 0.0, axis=0, return_index=True, return_inverse=True)
    kept = np.sort(firsts)
    corners = np.searchsorted(kept, firsts[numbers.ravel()][model.polygons.corners])
    polygons = Polygons(corners, model.polygons.sizes)
    # Sheets that only touch, as the two sides of a card do, stay apart.
    if len(PolygonMesh(model.vertices[kept], polygons).clashes):
        return model
    colours = None if model.colours is None else model.colours[kept]
    return replace(model, vertices=model.vertices[kept], polygons=polygons, colours=colours)


def _paired(model: Model) -> Model:
    triangles, uses = model.faces, model.material_numbers
    count, sixes = len(triangles), np.c_[triangles[:-1], triangles[1:]]
    cuts = np.full(count, -1)
    for number, (ones, others, _) in enumerate(CUTS):
        fits = (sixes[:, ones] == sixes[:, others]).all(axis=1) & (uses[:-1] == uses[1:])
        for uvs in model.uv_layers:
            both = np.hstack([uvs.reshape(-1, 3, 2)[:-1], uvs.reshape(-1, 3, 2)[1:]])
            fits &= (both[:, ones] == both[:, others]).all(axis=(1, 2))
        cuts[:-1][fits] = number
    faces: list[Ints] = []
    triangle = 0
    while triangle < count:
        faces.append(3 * triangle + np.array(CUTS[cuts[triangle]][2] if cuts[triangle] >= 0 else [0, 1, 2]))
        triangle += len(faces[-1]) - 2
    if 2 * (count - len(faces)) < MOSTLY_QUADS * count:
        return model
    corners = np.concatenate(faces)
    polygons = Polygons(model.polygons.corners[corners], np.fromiter(map(len, faces), np.int64))
    return replace(
        model,
        polygons=polygons,
        uvs=None if model.uvs is None else model.uvs[corners],
        further_uvs=tuple(uvs[corners] for uvs in model.further_uvs),
        face_materials=uses[corners[polygons.starts] // 3],
    )
