"""Writing quads with their source's colours, UVs and materials, and naming what they lost."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.carry import Carrier
from ..core.formats.meshes import Model, write_model
from ..core.quads import QuadMesh
from ..core.support.arrays import Floats
from ..core.support.errors import Notice

# With less than this share of the surface in islands of this many quads' worth, a texture is mostly smeared.
WHOLE_SHARE, ISLAND_QUADS = 0.5, 4


def write_quads(path: Path, source: Model, quads: QuadMesh) -> tuple[list[Path], list[Notice]]:
    carrier, notices = Carrier(source.vertices, source.polygons, quads), list(source.notices)
    model = Model.plain(quads.vertices, quads.faces)
    if source.colours is not None:
        model = replace(model, colours=carrier.vertex_values(source.colours))
    if source.face_materials is not None:
        numbers = carrier.face_values(source.face_materials)
        model = replace(model, materials=source.materials, face_materials=numbers)
    if source.uvs is not None:
        model = replace(model, uvs=carrier.corner_values(source.uvs).reshape(-1, 2))
        if source.textures:
            notices += _scrap_notices(carrier, source.uvs)
    files, dropped = write_model(path, model)
    if dropped:
        other = ".ply" if path.suffix.lower() == ".obj" else ".obj"
        message = (
            f"Dropped, as {path.suffix} has no place for them: {'; '.join(dropped)}. {other} keeps them."
        )
        notices.append(Notice("data", message))
    if source.unread:
        notices.append(Notice("data", f"Not carried over: {', '.join(source.unread)}.", is_warning=False))
    return files, notices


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
