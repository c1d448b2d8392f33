"""MTL, the materials of an OBJ file."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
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
        if keyword.lower() == "newmtl":
            # Only the OBJ's use of it can tell whether a name ends in a comment.
            statements, textures = found[rest.strip()] = [], []
            found.setdefault(uncommented(rest), (statements, textures))
            continue
        rest = file_names(rest) if IMAGE_KEYWORD.fullmatch(keyword) else uncommented(rest)
        if not IMAGE_KEYWORD.fullmatch(keyword):
            statements.append(f"{keyword} {rest}")
        elif (options := OPTIONS.match(rest)) and (name := rest[options.end() :].strip('"')):
            textures.append(Texture(keyword, image_named(folder, name), options[0].strip()))
    return {name: Material(name, tuple(lines), tuple(images)) for name, (lines, images) in found.items()}


def uncommented(rest: str) -> str:
    """A name may hold a #, as 3ds Max's "Material #25" does, so a comment needs a space after it too."""
    return re.split(r"\s#(?:\s|$)", rest)[0].strip()


def file_names(rest: str) -> str:
    """Without a comment. That can begin only after an extension, as a folder may be named "Take # 2"."""
    names = re.match(r'.*?\.[a-zA-Z]\w{1,3}"?(?=\s+#(?:\s|$)|\s*$)', rest)
    return names[0].strip() if names else uncommented(rest)


def material_names(materials: Iterable[Material]) -> list[str]:
    """A different name for each, with nothing that would end its line or run it on into the next."""
    names: dict[str, None] = {}
    for material in materials:
        name = _one_line(material.name, "_")
        while name in names:
            name += f"_{len(names)}"
        names[name] = None
    return list(names)


def mtl_text(materials: Sequence[Material], image_names: Mapping[Path | bytes, str]) -> str:
    """Textures whose image has no name are left out."""
    lines = []
    for name, material in zip(material_names(materials), materials, strict=True):
        lines += [f"newmtl {name}", *material.statements]
        for texture in material.textures:
            if image := image_names.get(texture.image):
                lines.append(" ".join(filter(None, [texture.role, texture.options, image])))
        lines.append("")
    return "\n".join(_one_line(line, " ") for line in lines)


def _one_line(text: str, filler: str) -> str:
    # In a two-byte code page, a backslash after a byte that is not UTF-8 is half of a letter.
    return re.sub(r"[\0-\x1f\x85\u2028\u2029]|(?<![\udc80-\udcff])\\$", filler, text)
