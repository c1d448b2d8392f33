"""A model as one .glb or .gltf file, with its images inside."""

from __future__ import annotations

import base64
import json
import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from ....support.arrays import Floats, Ints, dot, norm, normalized, sum_by
from ....support.errors import FieldliftError, Notice
from ....support.progress import SILENT
from ....surface.mesh import corner_fans
from ....surface.repair.joining import area_vectors, pair_edges
from ....surface.repair.triangulation import triangulate
from ..images import can_point_to, image_suffix, lost_image, name_from, read_image
from ..model import Material, Model, SampledImage
from ..writers import Written
from .document import FLOAT, GENERATOR, as_binary
from .from_mtl import Translator

UNSIGNED_INT, VERTEX_DATA, INDEX_DATA = 5125, 34962, 34963
MEDIA_TYPES = {".png": "image/png", ".jpg": "image/jpeg", ".webp": "image/webp"}
# glTF has no smooth shading but by normals. They part at edges that bend more than this.
SHARP = np.radians(60)
# A model this many times its size from the origin is moved there by its node, as positions have 7 digits.
FAR = 100


def as_gltf(model: Model, path: Path, stem: str) -> Written:
    """glTF has only triangles. Those of one face follow one another."""
    file = _File(model, path)
    is_binary = path.suffix.lower() == ".glb"
    buffer: dict[str, Any] = {"byteLength": len(file.binary)}
    if not is_binary:
        buffer["uri"] = f"data:application/octet-stream;base64,{base64.b64encode(file.binary).decode()}"
    text = json.dumps(file.tree | {"buffers": [buffer]}).encode()
    content = as_binary(text, bytes(file.binary)) if is_binary else text
    notices = {notice.message: notice for notice in (*file.translator.notices, *file.notices)}
    dropped = dict.fromkeys([*file.translator.dropped, *file.dropped])
    return Written({path: content}, tuple(dropped), tuple(notices.values()))


class _File:
    def __init__(self, model: Model, path: Path) -> None:
        self.model, self.path, self.translator = model, path, Translator(model.folders, path)
        self.tree: dict[str, Any] = {"asset": {"generator": GENERATOR, "version": "2.0"}, "scene": 0}
        self.binary = bytearray()
        self.dropped: list[str] = []
        self.notices: list[Notice] = []
        self._images: dict[Path | bytes, tuple[int, str | None]] = {}

        low, high = model.vertices.min(axis=0), model.vertices.max(axis=0)
        origin = (low + high) / 2 if np.abs(low).max() > FAR * (high - low).max() else np.zeros(3)
        name = _text(path.stem)
        mesh = self._add("meshes", {"name": name, "primitives": self._primitives(model.vertices - origin)})
        node = {"name": name, "mesh": mesh} | ({"translation": origin.tolist()} if origin.any() else {})
        self._add("scenes", {"nodes": [self._add("nodes", node)]})

    def _add(self, table: str, item: Any) -> int:
        """The number of this item, which is added unless the table has it."""
        items = self.tree.setdefault(table, [])
        if item not in items:
            items.append(item)
        return items.index(item)

    def _view(self, content: bytes, **more: int) -> int:
        view = {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(content), **more}
        self.binary += content + bytes(-len(content) % 4)
        return self._add("bufferViews", view)

    def _accessor(self, values: NDArray[Any]) -> int:
        """Of indices (n,), or of a row for each vertex."""
        if values.ndim == 1:
            view = self._view(values.astype("<u4").tobytes(), target=INDEX_DATA)
            layout: dict[str, Any] = {"componentType": UNSIGNED_INT, "type": "SCALAR"}
        else:
            with np.errstate(over="ignore"):
                values = values.astype("<f4")
            if not np.isfinite(values).all():
                raise FieldliftError("The model is too large for glTF's numbers. Scale it down.")
            view = self._view(values.tobytes(), target=VERTEX_DATA)
            layout = {"componentType": FLOAT, "type": f"VEC{values.shape[1]}"}
            layout |= {"min": values.min(axis=0).tolist(), "max": values.max(axis=0).tolist()}
        return self._add("accessors", {"bufferView": view, "count": len(values), **layout})

    def _primitives(self, points: Floats) -> list[dict[str, Any]]:
        """One for each material. A vertex is split where its corners differ in normal or in UVs."""
        model, polygons = self.model, self.model.polygons
        corners = triangulate(points, polygons, SILENT)
        faces, vertices = polygons.corner_faces[corners[:, 0]], polygons.corners[corners.ravel()]
        arrays = {"POSITION": points[vertices], "NORMAL": _normals(points, vertices.reshape(-1, 3), faces)}
        for number, uvs in enumerate(model.uv_layers):
            # glTF's v runs downwards.
            arrays[f"TEXCOORD_{number}"] = np.nan_to_num(uvs[corners.ravel()], posinf=0, neginf=0) * [
                1,
                -1,
            ] + [0, 1]
        if model.colours is not None:
            arrays["COLOR_0"] = _linear(model.colours)[vertices, : 3 if model.is_opaque else 4]
        table, uses = np.column_stack([vertices, *arrays.values()]), model.material_numbers[faces].repeat(3)
        primitives = []
        for number in np.unique(uses):
            rows = np.flatnonzero(uses == number)
            _, firsts, indices = np.unique(table[rows], axis=0, return_index=True, return_inverse=True)
            attributes = {name: self._accessor(values[rows[firsts]]) for name, values in arrays.items()}
            primitives.append({"attributes": attributes, "indices": self._accessor(indices.ravel())})
            if number >= 0 or model.colours is not None:
                primitives[-1]["material"] = self._material(model.materials[number] if number >= 0 else None)
        return primitives

    def _material(self, material: Material | None) -> int:
        if material is None:
            # glTF's default is metal, on which vertex colours look dark.
            plain = Material("Colours", ("Kd 1 1 1", "Pr 1"))
            blended = {} if self.model.is_opaque else {"alphaMode": "BLEND"}
            return self._add("materials", self.translator.material(plain) | blended)
        source = self.translator.material(material) if material.gltf is None else material.gltf
        return self._add("materials", self._numbered(source))

    def _numbered(self, value: Any) -> Any:
        """A copy of part of a material, with its textures and extensions entered in the file's tables."""
        if not isinstance(value, dict):
            return _text(value) if isinstance(value, str) else value
        copy = {}
        for key, item in value.items():
            if isinstance(item, dict) and isinstance(item.get("index"), SampledImage):
                if (index := self._texture(item)) is None:
                    continue
                item = item | {"index": index}
            copy[key] = item if key == "extras" else self._numbered(item)
        for extension in copy.get("extensions", ()):
            self._add("extensionsUsed", extension)
        return copy

    def _texture(self, use: dict[str, Any]) -> int | None:
        image, sampler = use["index"]
        transform = use.get("extensions", {}).get("KHR_texture_transform", {})
        if transform.get("texCoord", use.get("texCoord", 0)) not in range(len(self.model.uv_layers)):
            self.dropped.append("textures without UVs")
            return None
        if image not in self._images:
            try:
                self._images[image] = self._image(image)
            except FieldliftError as error:
                self.notices.append(lost_image(error))
                return None
        number, suffix = self._images[image]
        texture: dict[str, Any] = {"source": number}
        if suffix == ".webp":
            texture = {"extensions": {"EXT_texture_webp": texture}}
            self._add("extensionsUsed", "EXT_texture_webp")
            self._add("extensionsRequired", "EXT_texture_webp")
        return self._add(
            "textures", texture | ({"sampler": self._add("samplers", sampler)} if sampler else {})
        )

    def _image(self, image: Path | bytes) -> tuple[int, str | None]:
        """Its number, and the kind of a packed one."""
        try:
            content = read_image(image, self.model.folders)
        except FieldliftError:
            if isinstance(image, bytes) or not can_point_to(image, self.path):
                raise
            message = (
                f"{image.name[:80]!r} is outside the model's folder, so it is not packed, and the output "
                "points to it. To pack it, put it beside the model."
            )
            self.notices.append(Notice("data", message))
            return self._add("images", {"uri": quote(os.fsencode(name_from(self.path, image)))}), None
        if (suffix := image_suffix(content)) is None:
            raise FieldliftError("glTF takes only PNG, JPEG and WebP.")
        return self._add(
            "images", {"bufferView": self._view(content), "mimeType": MEDIA_TYPES[suffix]}
        ), suffix


def _normals(points: Floats, triangles: Ints, faces: Ints) -> Floats:
    """A unit normal for each corner of the triangles, which belong to these faces."""
    vectors = area_vectors(points / (np.abs(points).max() or 1), triangles)
    vectors = sum_by(faces, vectors, faces.max() + 1)[faces]
    twin, tails, facing = pair_edges(triangles, len(points))[0], triangles.ravel(), normalized(vectors)
    is_smooth = (dot(facing.repeat(3, axis=0), facing[twin // 3]) > np.cos(SHARP)) & (tails != tails[twin])
    fans = corner_fans(np.where(is_smooth, twin, -1))
    normals = normalized(sum_by(fans, vectors.repeat(3, axis=0), fans.max() + 1))
    normals[norm(normals) < 0.5] = 0, 1, 0
    return normals[fans]


def _linear(colours: Floats) -> Floats:
    """glTF's colours are linear, and those of the other formats are sRGB."""
    colours = np.clip(colours, 0, 1)
    shown = colours[:, :3]
    return np.c_[np.where(shown <= 0.04045, shown / 12.92, ((shown + 0.055) / 1.055) ** 2.4), colours[:, 3]]


def _text(name: str) -> str:
    """JSON is Unicode, so the bytes of a name in an old code page cannot stay as they are."""
    return name.encode(errors="replace").decode()
