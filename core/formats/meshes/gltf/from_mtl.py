"""The materials of MTL in the words of glTF, as Blender reads them."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ....support.errors import FieldliftError, Notice
from ..images import can_point_to, image_suffix, lost_image, read_image
from ..model import Material, SampledImage, Texture
from .extras import import_extra

# Blender writes roughness as map_Ns, metal as map_refl, and a normal map as map_Bump.
ROLES = {
    "map_kd": "colour",
    "map_d": "alpha",
    "map_ke": "emission",
    **dict.fromkeys(("map_pr", "map_ns"), "roughness"),
    **dict.fromkeys(("map_pm", "map_refl"), "metal"),
    **dict.fromkeys(("norm", "map_bump", "bump"), "normal"),
}
CLAMP_TO_EDGE = 33071


class Translator:
    """Translates materials for a file at `path`. `dropped` and `notices` say what they lost."""

    def __init__(self, folders: tuple[Path, ...], path: Path) -> None:
        self.folders, self.path = folders, path
        self.dropped: list[str] = []
        self.notices: list[Notice] = []

    def material(self, material: Material) -> dict[str, Any]:
        """With a `SampledImage` for the index of each texture."""
        maps = {ROLES[one.role.lower()]: one for one in material.textures if one.role.lower() in ROLES}
        self.dropped += [f"{one.role} textures" for one in material.textures if one not in maps.values()]
        result = _plain_values(material)
        pbr = result["pbrMetallicRoughness"]
        # In MTL a map takes the place of its value, and in glTF it is multiplied by it.
        if "colour" in maps:
            with self._or_dropped():
                pbr["baseColorTexture"] = self._use(maps["colour"], self._image(maps["colour"].image))
                pbr["baseColorFactor"][:3] = 1, 1, 1
        if "alpha" in maps:
            with self._or_dropped():
                colour = maps["colour"] if "baseColorTexture" in pbr else None
                if colour is None or colour.image != maps["alpha"].image:
                    merged = self._merged("RGBA", colour, colour, colour, maps["alpha"])
                    pbr["baseColorTexture"] = self._use(colour or maps["alpha"], merged)
                pbr["baseColorFactor"][3], result["alphaMode"] = 1, "BLEND"
        if first := maps.get("roughness") or maps.get("metal"):
            with self._or_dropped():
                merged = self._merged("RGB", None, maps.get("roughness"), maps.get("metal"))
                pbr["metallicRoughnessTexture"] = self._use(first, merged)
                pbr |= {"roughnessFactor": 1} if "roughness" in maps else {}
                pbr |= {"metallicFactor": 1} if "metal" in maps else {}
        if "emission" in maps:
            with self._or_dropped():
                result["emissiveTexture"] = self._use(maps["emission"], self._image(maps["emission"].image))
                result["emissiveFactor"] = [1, 1, 1]
        if "normal" in maps:
            with self._or_dropped():
                (scale,) = _option(maps["normal"], "bm", [1])
                use = self._use(maps["normal"], self._image(maps["normal"].image))
                result["normalTexture"] = use | {"scale": scale}
        return result

    @contextmanager
    def _or_dropped(self) -> Iterator[None]:
        try:
            yield
        except FieldliftError as error:
            self.notices.append(lost_image(error))

    def _use(self, texture: Texture, image: Path | bytes) -> dict[str, Any]:
        is_clamped = re.search(r"-clamp\s+on", texture.options)
        sampler = {"wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE} if is_clamped else {}
        (u, v), (width, height) = _option(texture, "o", [0, 0]), _option(texture, "s", [1, 1])
        use: dict[str, Any] = {"index": SampledImage(image, sampler)}
        if (u, v, width, height) != (0, 0, 1, 1):
            # glTF's v runs downwards.
            transform = {"offset": [u, 1 - v - height], "scale": [width, height]}
            use["extensions"] = {"KHR_texture_transform": transform}
        return use

    def _image(self, image: Path | bytes) -> Path | bytes:
        """As a PNG or a JPEG. One that may not be read is left where it is, for the file to point to."""
        try:
            content = read_image(image, self.folders)
        except FieldliftError:
            if not can_point_to(image, self.path):
                raise
            return image
        return content if image_suffix(content) in (".png", ".jpg") else _png(self._opened(image))

    def _merged(self, mode: str, *textures: Texture | None) -> bytes:
        """A PNG with one channel from each texture, and white for a missing one."""
        pillow = import_extra("PIL.Image")
        opened = {one: self._opened(one.image) for one in textures if one}
        size = max((image.size for image in opened.values()), key=math.prod)
        channels = []
        for band, texture in zip(mode, textures, strict=True):
            image = opened[texture] if texture else pillow.new("RGB", size, "white")
            channel = image.getchannel(band) if band in image.mode else image.convert("L")
            channels.append(channel.resize(size))
        return _png(pillow.merge(mode, channels))

    def _opened(self, image: Path | bytes) -> Any:
        pillow, content = import_extra("PIL.Image"), read_image(image, self.folders)
        try:
            opened = pillow.open(
                io.BytesIO(content), formats=["PNG", "JPEG", "WEBP", "BMP", "TIFF", "DDS", "TGA"]
            )
            if opened.mode.startswith("I"):
                # Pillow clips 16 bits to 8, and does not scale them.
                opened = opened.convert("I").point(lambda value: value / 257).convert("L")
            return opened.convert("RGBA" if opened.has_transparency_data else "RGB")
        except (OSError, ValueError, SyntaxError, pillow.DecompressionBombError):
            name = image.name if isinstance(image, Path) else "A packed image"
            raise FieldliftError(f"{name[:80]!r} cannot be converted. Save it as a PNG.") from None


def _png(image: Any) -> bytes:
    image.save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _numbers(words: list[str]) -> list[float]:
    """Those at the start that are finite numbers."""
    numbers = []
    with suppress(ValueError):
        for word in words:
            if not math.isfinite(number := float(word)):
                break
            numbers.append(number)
    return numbers


def _option(texture: Texture, name: str, defaults: list[float]) -> list[float]:
    given = _numbers(f" {texture.options}".partition(f" -{name} ")[2].split())
    return [*given, *defaults[len(given) :]][: len(defaults)]


def _plain_values(material: Material) -> dict[str, Any]:
    rows = {words[0].lower(): _numbers(words[1:]) for words in map(str.split, material.statements)}

    def value(keyword: str, default: float, count: int = 1, most: float = 1) -> list[float]:
        """One number may stand for a grey."""
        return [min(max(number, 0), most) for number in ((rows.get(keyword) or [default]) * count)[:count]]

    (opacity,) = value("d", 1 - value("tr", 0)[0])
    pbr = {
        "baseColorFactor": [*value("kd", 0.8, 3), opacity],
        "metallicFactor": value("pm", 0)[0],
        "roughnessFactor": value("pr", 1 - math.sqrt(value("ns", 250, most=1000)[0] / 1000))[0],
    }
    # MTL has no one-sided materials.
    result = {"name": material.name, "pbrMetallicRoughness": pbr, "doubleSided": True}
    extensions = {}
    emission = value("ke", 0, 3, math.inf)
    if (strength := max(*emission, 1)) > 1:
        extensions["KHR_materials_emissive_strength"] = {"emissiveStrength": strength}
    # Blender's usual highlight is Ks 0.5, and glTF's is 1.
    if (specular := 2 * sum(value("ks", 0.5, 3)) / 3) < 1:
        extensions["KHR_materials_specular"] = {"specularFactor": specular}
    result |= {"emissiveFactor": [number / strength for number in emission]} if any(emission) else {}
    result |= {"alphaMode": "BLEND"} if opacity < 1 else {}
    return result | ({"extensions": extensions} if extensions else {})
