"""glTF's materials in the words of MTL, as Blender reads them."""

from __future__ import annotations

import re
import unicodedata
from pathlib import Path
from typing import Any

from ....support.errors import FieldliftError, Notice
from ..links import image_suffix
from ..model import Material, Texture
from .document import Document

ROLES = {
    "baseColorTexture": "map_Kd",
    "diffuseTexture": "map_Kd",
    "normalTexture": "map_Bump",
    "emissiveTexture": "map_Ke",
}
# These pack several maps into one image, or have no keyword.
WITHOUT_ROLE = {
    "metallicRoughnessTexture": "metal and roughness textures",
    "specularGlossinessTexture": "specular textures",
    "occlusionTexture": "occlusion textures",
}
SPECULAR_GLOSSINESS = "KHR_materials_pbrSpecularGlossiness"


class Materials:
    """`found` has the materials with these `indices`. `unread` and `notices` say what they lost."""

    def __init__(self, document: Document, indices: list[int]) -> None:
        self.document = document
        self.unread: list[str] = []
        self.notices: dict[str, Notice] = {}
        self.found: list[Material] = []
        self._names: set[str] = set()
        for index in indices:
            self.found.append(self._material(document.item("materials", index), index))

    def _material(self, source: dict[str, Any], index: int) -> Material:
        extensions = source.get("extensions", {})
        is_older_kind = SPECULAR_GLOSSINESS in extensions
        values = source | source.get("pbrMetallicRoughness", {}) | extensions.get(SPECULAR_GLOSSINESS, {})
        *colour, opacity = values.get("diffuseFactor", values.get("baseColorFactor", [1, 1, 1, 1]))
        roughness = (
            1 - values.get("glossinessFactor", 1) if is_older_kind else values.get("roughnessFactor", 1)
        )
        # The factor scales a texture that is dropped, and alone would make the whole material metal.
        is_metal_known = not is_older_kind and "metallicRoughnessTexture" not in values
        numbers = {
            "Kd": colour,
            "Ke": values.get("emissiveFactor", [0, 0, 0]),
            "d": [opacity if values.get("alphaMode", "OPAQUE") != "OPAQUE" else 1],
            "Pr": [roughness],
            "Pm": [values.get("metallicFactor", 1) if is_metal_known else 0],
        }
        statements = [" ".join([key, *(f"{float(n):g}" for n in row)]) for key, row in numbers.items()]
        textures = [self._texture(role, values[key]) for key, role in ROLES.items() if key in values]
        self.unread += [name for key, name in WITHOUT_ROLE.items() if key in values]
        if extensions.keys() - {SPECULAR_GLOSSINESS}:
            self.unread.append("material extensions")
        return Material(self._name(source, index), tuple(statements), tuple(filter(None, textures)))

    def _name(self, source: dict[str, Any], index: int) -> str:
        """One word, which no other material has."""
        given = unicodedata.normalize("NFC", str(source.get("name") or "")).strip()
        name = re.sub(r"[^\w.-]", "_", given) or f"material{index}"
        while name in self._names:
            name += f"_{index}"
        self._names.add(name)
        return name

    def _texture(self, role: str, use: dict[str, Any]) -> Texture | None:
        transform = use.get("extensions", {}).get("KHR_texture_transform", {})
        if transform.get("texCoord", use.get("texCoord", 0)) or transform.get("rotation"):
            self.unread.append("textures that are turned or use other UVs")
            return None
        options = [f"-bm {float(use.get('scale', 1)):g}"] if role == "map_Bump" else []
        if transform:
            (u, v), (width, height) = transform.get("offset", [0, 0]), transform.get("scale", [1, 1])
            # glTF's v runs downwards.
            options.append(f"-o {u:.9g} {1 - v - height:.9g} 0 -s {width:.9g} {height:.9g} 1")
        image = self._image(self.document.item("textures", use["index"]))
        return None if image is None else Texture(role, image, " ".join(options))

    def _image(self, texture: dict[str, Any]) -> Path | bytes | None:
        index = (texture.get("extensions", {}).get("EXT_texture_webp", {}) | texture).get("source")
        image: Path | bytes = b""
        if index is not None:
            source = self.document.item("images", index)
            try:
                image = (
                    self.document.follow(source["uri"])
                    if "uri" in source
                    else self.document.view(source["bufferView"])
                )
            except FieldliftError as error:
                message = f"A texture is dropped: {error} Export the model with its images packed."
                self.notices[message] = Notice("data", message)
                return None
        if isinstance(image, Path):
            return image.resolve()
        if image_suffix(image) is None:
            self.unread.append("textures that are not PNG, JPEG or WebP")
            return None
        return image
