"""A model as OBJ, PLY or OFF text, with the files that go beside it. Their names begin with `stem`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.arrays import Floats, Ints, sum_by
from ...support.errors import Notice
from ..files import format_rows
from .images import NamedImages
from .model import Model, present
from .mtl import material_names, mtl_text

# UVs at one vertex that differ by less than this, a tenth of a pixel at 1,024, are on no seam.
SAME_UV = 1e-4


class Written(NamedTuple):
    """The content of each file, the names of what the format has no place for, and what else was lost."""

    files: dict[Path, str | bytes]
    dropped: tuple[str, ...]
    notices: tuple[Notice, ...] = ()


def obj_text(vertices: Floats, faces: Ints) -> str:
    return _obj_body(Model.plain(vertices, faces))


def as_obj(model: Model, path: Path, stem: str) -> Written:
    files: dict[Path, str | bytes] = {path: _obj_body(model)}
    images = NamedImages([texture.image for texture in model.textures], model.folders, path, stem)
    if model.materials:
        library = path.with_name(f"{stem}.mtl")
        text = f"mtllib {library.name}\n{files[path]!s}"
        files = {path: text, library: mtl_text(model.materials, images.names)}
        files.update(images.files)
    lost = {"the opacity of vertex colours": not model.is_opaque, "further UV layers": model.further_uvs}
    lost |= {name: True for material in model.materials for name in material.beyond_mtl}
    return Written(files, present(lost), tuple(images.notices))


def _obj_body(model: Model) -> str:
    polygons = model.polygons
    pattern, table = " %d", polygons.corners[:, None] + 1
    if model.colours is None:
        parts = [format_rows("v %r %r %r", model.vertices)]
    else:
        parts = [format_rows("v %r %r %r %.6g %.6g %.6g", np.c_[model.vertices, model.colours[:, :3]])]
    if model.uvs is not None:
        # Corners that share a UV share its number, by which some programs tell an island.
        uvs, numbers = np.unique(model.uvs[:, 0] + 1j * model.uvs[:, 1], return_inverse=True)
        parts.append(format_rows("vt %.9g %.9g", np.c_[uvs.real, uvs.imag]))
        pattern, table = " %d/%d", np.c_[table, numbers + 1]
    uses, names = model.material_numbers, material_names(model.materials)
    # Faces without a material come first, as OBJ cannot take one off again.
    for number in np.unique(uses):
        parts.append(f"usemtl {names[number]}\n" if number >= 0 else "")
        rows = table[uses[polygons.corner_faces] == number]
        parts.append(_face_rows(lambda size: "f" + pattern * size, polygons.sizes[uses == number], rows))
    return "".join(parts)


def as_ply(model: Model, path: Path, stem: str) -> Written:
    """UVs go on the vertices, the one form that both Blender and MeshLab read with quads.

    A seam would need its vertices split, which would open the mesh. Such UVs are dropped.
    """
    polygons, uvs = model.polygons, _vertex_uvs(model)
    textures = [
        next((t for t in one.textures if t.role.lower() == "map_kd"), None) for one in model.materials
    ]
    images = NamedImages(
        [one.image for one in textures if one and uvs is not None], model.folders, path, stem
    )
    names = images.names
    header = ["ply", "format ascii 1.0", *(f"comment TextureFile {name}" for name in names.values())]
    header += [f"element vertex {len(model.vertices)}", *(f"property double {axis}" for axis in "xyz")]
    if model.colours is not None:
        header += [f"property uchar {channel}" for channel in ("red", "green", "blue", "alpha")]
    if uvs is not None:
        header += ["property float s", "property float t"]
    size_type = "uchar" if polygons.sizes.max() < 256 else "int"
    header += [f"element face {len(polygons)}", f"property list {size_type} int vertex_indices"]
    table, extra = polygons.corners, 0
    if names:
        header.append("property int texnumber")
        places = {image: number for number, image in enumerate(names)}
        numbers = np.array([places.get(one.image, -1) if one else -1 for one in (*textures, None)])
        table, extra = np.insert(table, polygons.starts + polygons.sizes, numbers[model.material_numbers]), 1
    faces = _face_rows(lambda size: f"{size}" + " %d" * (size + extra), polygons.sizes, table)
    text = "\n".join([*header, "end_header\n"]) + _vertex_rows(model, uvs) + faces
    files: dict[Path, str | bytes] = {path: text}
    files.update(images.files)
    has_more = any(
        texture is None or texture.options or len(one.textures) > 1 or set(one.statements) - {"Kd 1 1 1"}
        for one, texture in zip(model.materials, textures, strict=True)
    )
    but = ", but for their colour textures" if names else ""
    lost = {
        "UVs with seams": model.uvs is not None and uvs is None,
        "further UV layers": model.further_uvs,
        f"materials{but}": has_more or (model.materials and not names),
    }
    return Written(files, present(lost), tuple(images.notices))


def _vertex_uvs(model: Model) -> Floats | None:
    if model.uvs is None:
        return None
    corners, count = model.polygons.corners, len(model.vertices)
    means = sum_by(corners, model.uvs, count) / np.maximum(np.bincount(corners, minlength=count), 1)[:, None]
    return means if np.abs(means[corners] - model.uvs).max() < SAME_UV else None


def as_off(model: Model, path: Path, stem: str) -> Written:
    polygons = model.polygons
    header = f"{'OFF' if model.colours is None else 'COFF'}\n{len(model.vertices)} {len(polygons)} 0\n"
    faces = _face_rows(lambda size: f"{size}" + " %d" * size, polygons.sizes, polygons.corners)
    lost = {"UVs": model.uvs is not None, "materials": model.materials}
    return Written({path: header + _vertex_rows(model) + faces}, present(lost))


def _vertex_rows(model: Model, uvs: Floats | None = None) -> str:
    pattern, table = "%r %r %r", model.vertices
    if model.colours is not None:
        pattern, table = pattern + " %d %d %d %d", np.c_[table, np.rint(255 * model.colours)]
    if uvs is not None:
        pattern, table = pattern + " %.9g %.9g", np.c_[table, uvs]
    return format_rows(pattern, table)


def _face_rows(pattern_for: Callable[[int], str], sizes: Ints, numbers: NDArray[Any]) -> str:
    """A line for each face, in the % pattern for its size, filled from `numbers` in their flat order."""
    patterns = {size: pattern_for(size) + "\n" for size in np.unique(sizes).tolist()}
    return "".join(map(patterns.__getitem__, sizes.tolist())) % tuple(numbers.ravel().tolist())
