"""MTL, the materials of an OBJ file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..files import decode
from .links import image_named
from .model import Material, Texture

IMAGE_KEYWORD = re.compile(r"(?i)map_\w+|bump|disp|decal|refl|norm")
# Options come before the image's name, which may hold spaces.
OPTIONS = re.compile(r"(?:-(?:[ost]|mm)(?:\s+[-+]?[\d.]+(?:[eE][-+]?\d+)?){1,3}\s+|-[a-zA-Z]+\s+\S+\s+)*")


def read_mtl(content: bytes, folder: Path) -> dict[str, Material]:
    found: dict[str, tuple[list[str], list[Texture]]] = {}
    statements: list[str] = []
    textures: list[Texture] = []
    for keyword, rest in re.findall(r"(?m)^[^\S\n]*(\w+)(.*)", decode(content)):
        rest = uncommented(rest)
        if keyword.lower() == "newmtl":
            statements, textures = found[rest] = [], []
        elif not IMAGE_KEYWORD.fullmatch(keyword):
            statements.append(f"{keyword} {rest}")
        elif (options := OPTIONS.match(rest)) and (name := rest[options.end() :].strip('"')):
            textures.append(Texture(keyword, image_named(folder, name), options[0].strip()))
    return {name: Material(name, tuple(lines), tuple(images)) for name, (lines, images) in found.items()}


def uncommented(rest: str) -> str:
    """A name may hold a #, as 3ds Max's "Material #25" does, so a comment needs a space after it too."""
    return re.split(r"\s#(?:\s|$)", rest)[0].strip()


def mtl_text(materials: Iterable[Material], image_names: Mapping[Path | bytes, str]) -> str:
    lines = []
    for material in materials:
        lines += [f"newmtl {material.name}", *material.statements]
        for texture in material.textures:
            lines.append(" ".join(filter(None, [texture.role, texture.options, image_names[texture.image]])))
        lines.append("")
    return "\n".join(lines)
