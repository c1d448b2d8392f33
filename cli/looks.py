"""Quads with their source's colours, UVs and materials, and naming what they lost."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.carry import Carrier
from ..core.formats.meshes import Model
from ..core.formats.meshes.writers import Written
from ..core.quads import QuadMesh
from ..core.support.arrays import Floats, ragged
from ..core.support.errors import Notice

# With less than this share of the surface in islands of this many quads' worth, a texture is mostly smeared.
WHOLE_SHARE, ISLAND_QUADS = 0.5, 4


def carried_model(source: Model, result: QuadMesh) -> Model:
    """The result, whose faces may have any number of corners, with the source's looks."""
    polygons = Model.plain(result.vertices, result.faces).polygons
    # A carrier takes quads, so a larger face is a fan of them, and a triangle has one corner twice.
    owners, ranks = ragged((polygons.sizes - 1) // 2)
    steps = np.minimum((2 * ranks[:, None] + np.arange(4)) * [0, 1, 1, 1], polygons.sizes[owners, None] - 1)
    corners = polygons.starts[owners, None] + steps
    quads = replace(result, faces=polygons.corners[corners], source_faces=result.source_faces[owners])
    carrier = Carrier(source.vertices, source.polygons, quads)
    layers = [np.empty((len(polygons.corners), 2)) for _ in source.uv_layers]
    for layer, uvs in zip(layers, source.uv_layers, strict=True):
        layer[corners] = carrier.corner_values(uvs)
    scraps = _scrap_notices(carrier, source.uvs) if source.uvs is not None and source.textures else []
    return replace(
        source,
        vertices=result.vertices,
        polygons=polygons,
        colours=None if source.colours is None else carrier.vertex_values(source.colours),
        uvs=layers[0] if layers else None,
        further_uvs=tuple(layers[1:]),
        face_materials=source.material_numbers[result.source_faces],
        notices=(*source.notices, *scraps),
    )


def loss_notices(path: Path, model: Model, written: Written) -> list[Notice]:
    notices = [*model.notices, *written.notices]
    is_gltf = path.suffix.lower() in (".glb", ".gltf")
    if written.dropped:
        message = (
            f"Dropped, as {path.suffix} has no place for them: {'; '.join(written.dropped)}. "
            f"{'.obj' if is_gltf else '.glb'} keeps them."
        )
        notices.append(Notice("data", message))
    if model.unread:
        notices.append(Notice("data", f"Not carried over: {', '.join(model.unread)}.", is_warning=False))
    if is_gltf:
        message = "glTF has only triangles, so each quad is written as two. To edit the quads, write an .obj."
        notices.append(Notice("export", message, is_warning=False))
    return notices


def _scrap_notices(carrier: Carrier, uvs: Floats) -> list[Notice]:
    islands = carrier.source.islands(uvs)
    under_quads = carrier.face_values(islands)
    if (np.bincount(under_quads)[under_quads] >= ISLAND_QUADS).mean() >= WHOLE_SHARE:
        return []
    message = (
        f"The UVs are in {islands.max() + 1:,} islands, many of them hardly larger than a quad, so the "
        "textures will fit badly. Ask for more faces, or bake new textures in Blender."
    )
    return [Notice("data", message)]
