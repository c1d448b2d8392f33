"""glTF's materials: whole, and in the words of MTL as Blender reads them."""

from __future__ import annotations

import json
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....support.errors import FieldliftError, Notice
from ..images import image_suffix
from ..model import Material, SampledImage, Texture, present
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
KNOWN_EXTENSIONS = ("KHR_materials_", "KHR_texture_transform")
SAMPLER_KEYS = ("magFilter", "minFilter", "wrapS", "wrapT")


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
        # Python reads NaN and 1e999, which no glTF that we write may hold.
        json.dumps(source, allow_nan=False)
        source = self._resolved(source)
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
        found = [_texture(role, values[key]) for key, role in ROLES.items() if key in values]
        textures = [texture for texture in found if texture]
        if values.get("alphaMode", "OPAQUE") != "OPAQUE":
            textures += [replace(one, role="map_d") for one in textures if one.role == "map_Kd"]
        lost = {name: key in values for key, name in WITHOUT_ROLE.items()}
        lost["textures that are turned or use other UVs"] = None in found
        lost["material extensions"] = bool(extensions.keys() - {SPECULAR_GLOSSINESS})
        return Material(self._name(source, index), tuple(statements), tuple(textures), source, present(lost))

    def _resolved(self, part: dict[str, Any]) -> dict[str, Any]:
        """A copy of part of a material that needs none of the file's tables."""
        copy = {}
        for key, value in part.items():
            if key == "extensions":
                # Others may count into tables that we do not know.
                known = {name: value[name] for name in value if name.startswith(KNOWN_EXTENSIONS)}
                self.unread += ["vendors' material extensions"] * (len(known) < len(value))
                value = known
            elif key.endswith("Texture"):
                texture = self.document.item("textures", value["index"])
                if (image := self._image(texture)) is None:
                    continue
                sampler = self.document.item("samplers", texture["sampler"]) if "sampler" in texture else {}
                sampler = {name: int(sampler[name]) for name in SAMPLER_KEYS if name in sampler}
                value = value | {"index": SampledImage(image, sampler)}
            copy[key] = self._resolved(value) if isinstance(value, dict) and key != "extras" else value
        return copy

    def _name(self, source: dict[str, Any], index: int) -> str:
        """One word, which no other material has."""
        given = unicodedata.normalize("NFC", str(source.get("name") or "")).strip()
        name = re.sub(r"[^\w.-]", "_", given) or f"material{index}"
        while name in self._names:
            name += f"_{index}"
        self._names.add(name)
        return name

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


def _texture(role: str, use: dict[str, Any]) -> Texture | None:
    transform = use.get("extensions", {}).get("KHR_texture_transform", {})
    if transform.get("texCoord", use.get("texCoord", 0)) or transform.get("rotation"):
        return None
    options = [f"-bm {float(use.get('scale', 1)):g}"] if role == "map_Bump" else []
    if transform:
        (u, v), (width, height) = transform.get("offset", [0, 0]), transform.get("scale", [1, 1])
        # glTF's v runs downwards.
        options.append(f"-o {u:.9g} {1 - v - height:.9g} 0 -s {width:.9g} {height:.9g} 1")
    return Texture(role, use["index"].image, " ".join(options))
