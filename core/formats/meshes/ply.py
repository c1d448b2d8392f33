"""Reading PLY, with its colours, UVs and textures as scanners, MeshLab and Blender write them."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...surface.repair.polygons import Polygons, whole_numbers
from ..files import decode
from .links import image_named
from .model import Material, Model, Texture, unit_colours
from .ply_tables import Element, read_tables

CHANNELS = [("red", "green", "blue"), ("diffuse_red", "diffuse_green", "diffuse_blue"), ("r", "g", "b")]
UV_NAMES = [("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t")]
# White for each `struct` code. Other types do not say.
WHITES = {"B": 255, "H": 65535}
PLAIN_WORDS = {
    "vertex": dict.fromkeys(("nx", "ny", "nz"), "normals"),
    "face": dict.fromkeys(("nx", "ny", "nz"), "normals")
    | dict.fromkeys(("red", "green", "blue", "alpha"), "face colours"),
}


def read_ply(content: bytes, path: Path) -> Model:
    """Each step takes the columns that it uses out of the tables, so what is left was not read."""
    vertex, face, list_name = read_tables(content)
    points = _take(vertex, ("x", "y", "z"))
    corners = whole_numbers(face.values.pop(list_name), "faces")
    polygons = Polygons(corners, np.asarray(face.sizes[list_name], np.int64))
    colours, uvs = _colours(vertex), _uvs(vertex, face, polygons)
    materials, face_materials = _materials(content, face, path.parent) if uvs is not None else ((), None)
    unread = [
        PLAIN_WORDS[table.name].get(name, f"{table.name} property {name!r}")
        for table in (vertex, face)
        for name in table.values
    ]
    return Model(points, polygons, colours, uvs, materials, face_materials, tuple(dict.fromkeys(unread)))


def _has(table: Element, names: tuple[str, ...]) -> bool:
    return all(name in table.values and name not in table.sizes for name in names)


def _take(table: Element, names: tuple[str, ...]) -> Floats:
    return np.column_stack([table.values.pop(name) for name in names])


def _colours(vertex: Element) -> Floats | None:
    for names in CHANNELS:
        if _has(vertex, names) and vertex.count:
            kind = next(one.type for one in vertex.properties if one.name == names[0])
            alpha = [name for name in ("alpha", "a") if _has(vertex, (name,))][:1]
            return unit_colours(_take(vertex, (*names, *alpha)), WHITES.get(kind))
    return None


def _uvs(vertex: Element, face: Element, polygons: Polygons) -> Floats | None:
    if "texcoord" in face.sizes:
        counts = np.asarray(face.sizes["texcoord"], np.int64)
        # A face that no photograph saw may have none.
        if counts.any() and ((counts == 2 * polygons.sizes) | (counts == 0)).all():
            uvs = np.zeros((len(polygons.corners), 2))
            uvs[counts[polygons.corner_faces] > 0] = np.reshape(face.values.pop("texcoord"), (-1, 2))
            return uvs
    for names in UV_NAMES:
        if _has(vertex, names) and vertex.count:
            # An index out of range is reported with the other faults of the surface.
            return _take(vertex, names).take(polygons.corners, axis=0, mode="clip")
    return None


def _materials(content: bytes, face: Element, folder: Path) -> tuple[tuple[Material, ...], Ints | None]:
    header = re.split(r"(?im)^[ \t]*end_header", decode(content[:65536]))[0]
    names = re.findall(r"(?im)^[ \t]*comment[ \t]+TextureFile[ \t]+(.*\S)", header)
    if not names:
        return (), None
    materials = tuple(
        Material(f"texture{number}", ("Kd 1 1 1",), (Texture("map_Kd", image_named(folder, name)),))
        for number, name in enumerate(names, 1)
    )
    numbers = _take(face, ("texnumber",))[:, 0] if _has(face, ("texnumber",)) else np.zeros(face.count)
    return materials, np.where((numbers >= 0) & (numbers < len(names)), numbers, -1).astype(np.int64)
