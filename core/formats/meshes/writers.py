"""A model whose faces are of one size as OBJ, PLY or OFF text, with the files that go beside it."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Ints
from ..files import format_rows
from .links import companion_stem, place_images
from .model import Model, present
from .mtl import mtl_text


class Written(NamedTuple):
    """The content of each file, and the names of what the format has no place for."""

    files: dict[Path, str | bytes]
    dropped: tuple[str, ...]


def obj_text(vertices: Floats, faces: Ints) -> str:
    return _obj_body(Model.plain(vertices, faces))


def as_obj(model: Model, path: Path) -> Written:
    files: dict[Path, str | bytes] = {path: _obj_body(model)}
    if model.materials:
        library = path.with_name(f"{companion_stem(path)}.mtl")
        names, images = place_images(model.textures, path)
        text = f"mtllib {library.name}\n{files[path]!s}"
        files = {path: text, library: mtl_text(model.materials, names)}
        files.update(images)
    return Written(files, present({"the opacity of vertex colours": not model.is_opaque}))


def _obj_body(model: Model) -> str:
    faces, corners = model.faces + 1, [" %d" if model.uvs is None else " %d/%d"] * model.faces.shape[1]
    if model.colours is None:
        parts = [format_rows("v %r %r %r", model.vertices)]
    else:
        parts = [format_rows("v %r %r %r %.5g %.5g %.5g", np.c_[model.vertices, model.colours[:, :3]])]
    if model.uvs is not None:
        # Corners that share a UV share its number, by which some programs tell an island.
        uvs, numbers = np.unique(model.uvs[:, 0] + 1j * model.uvs[:, 1], return_inverse=True)
        parts.append(format_rows("vt %.9g %.9g", np.c_[uvs.real, uvs.imag]))
        faces = np.column_stack([faces.ravel(), numbers + 1]).reshape(len(faces), -1)
    uses = np.full(len(faces), -1) if model.face_materials is None else model.face_materials
    # Faces without a material come first, as OBJ cannot take one off again.
    for number in np.unique(uses):
        parts.append(f"usemtl {model.materials[number].name}\n" if number >= 0 else "")
        parts.append(format_rows("".join(["f", *corners]), faces[uses == number]))
    return "".join(parts)


def as_ply(model: Model, path: Path) -> Written:
    """UVs and textures are written as MeshLab writes them, which splits no vertex at a seam."""
    textures = [
        next((t for t in one.textures if t.role.lower() == "map_kd"), None) for one in model.materials
    ]
    names, images = place_images([one for one in textures if one and model.uvs is not None], path)
    header = ["ply", "format ascii 1.0", *(f"comment TextureFile {name}" for name in names.values())]
    header += [f"element vertex {len(model.vertices)}", *(f"property double {axis}" for axis in "xyz")]
    if model.colours is not None:
        header += [f"property uchar {channel}" for channel in ("red", "green", "blue", "alpha")]
    header += [f"element face {len(model.faces)}", "property list uchar int vertex_indices"]
    size = model.faces.shape[1]
    pattern, table = f"{size}" + " %d" * size, model.faces
    if model.uvs is not None:
        header.append("property list uchar float texcoord")
        pattern, table = (
            f"{pattern} {2 * size}" + " %.9g" * 2 * size,
            np.c_[table, model.uvs.reshape(len(table), -1)],
        )
    if names and model.face_materials is not None:
        header.append("property int texnumber")
        numbers = np.array([list(names).index(one.image) if one else -1 for one in (*textures, None)])
        pattern, table = pattern + " %d", np.c_[table, numbers[model.face_materials]]
    text = "\n".join([*header, "end_header\n"]) + _vertex_rows(model) + format_rows(pattern, table)
    files: dict[Path, str | bytes] = {path: text}
    files.update(images)
    has_more = any(
        texture is None or texture.options or len(one.textures) > 1 or set(one.statements) - {"Kd 1 1 1"}
        for one, texture in zip(model.materials, textures, strict=True)
    )
    lost = "materials, but for their colour textures" if names else "materials"
    return Written(files, present({lost: has_more or (model.materials and not names)}))


def as_off(model: Model, path: Path) -> Written:
    size = model.faces.shape[1]
    header = f"{'OFF' if model.colours is None else 'COFF'}\n{len(model.vertices)} {len(model.faces)} 0\n"
    text = header + _vertex_rows(model) + format_rows(f"{size}" + " %d" * size, model.faces)
    return Written({path: text}, present({"UVs": model.uvs is not None, "materials": model.materials}))


def _vertex_rows(model: Model) -> str:
    if model.colours is None:
        return format_rows("%r %r %r", model.vertices)
    return format_rows("%r %r %r %d %d %d %d", np.c_[model.vertices, np.rint(255 * model.colours)])
