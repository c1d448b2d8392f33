"""Reading OBJ, with its colours, UVs and materials."""

from __future__ import annotations

import re
from array import array
from collections.abc import Container
from pathlib import Path

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.errors import FieldliftError, Notice
from ...support.limits import check_size
from ...surface.repair.polygons import Polygons
from ..files import bad_line, decode, numbered_rows, parse_row
from .links import file_within, read_companion
from .model import Material, Model, present, unit_colours
from .mtl import file_names, read_mtl, uncommented

UNREAD = {"vn": "normals", "l": "loose edges", "o": "object names", "g": "groups", "s": "smoothing groups"}


class _Looks:
    """Gathers colours and UVs. A fault in those costs only them, as the surface can do without."""

    def __init__(self) -> None:
        self.colours, self.coloured = array("d"), array("q")
        self.uvs, self.uv_corners = array("d"), array("q")
        self.damaged: dict[str, int] = {}

    def add_colour(self, number: int, words: list[str], vertex: int) -> None:
        try:
            self.colours.extend([float(word) for word in words[3:6]])
            self.coloured.append(vertex)
        except ValueError:
            self.damaged.setdefault("vertex colours", number)

    def add_uv(self, number: int, words: list[str]) -> None:
        try:
            self.uvs.extend((float(words[0]), float(words[1]) if len(words) > 1 else 0.0))
        except (ValueError, IndexError):
            self.damaged.setdefault("UVs", number)

    def add_face(self, number: int, corners: list[tuple[str, str, str]]) -> None:
        """A corner without a UV gets the number 0."""
        try:
            words = [rest.partition("/")[0] or "0" for _, _, rest in corners]
            face = parse_row(number, words, len(words), int, "UV numbers")
            self.uv_corners.extend(_counted_forwards(face, len(self.uvs) // 2))
        except (FieldliftError, OverflowError):
            self.damaged.setdefault("UVs", number)

    def corner_uvs(self, polygons: Polygons, lines: Ints) -> Floats | None:
        numbers = np.array(self.uv_corners, np.int64)
        if "UVs" in self.damaged or not (self.uvs and numbers.any()):
            return None
        if len(outside := np.flatnonzero((numbers < 0) | (numbers > len(self.uvs) // 2))):
            self.damaged["UVs"] = lines[polygons.corner_faces[outside[0]]]
            return None
        return np.r_[0, 0, np.array(self.uvs)].reshape(-1, 2)[numbers]

    def vertex_colours(self, text: str, count: int) -> Floats | None:
        if self.coloured and "vertex colours" not in self.damaged:
            colours = np.ones((count, 4))
            colours[np.array(self.coloured)] = unit_colours(np.reshape(self.colours, (-1, 3)))
            return colours
        # ZBrush writes its Polypaint into comments, as bytes of mask, red, green and blue.
        paint = "".join(re.findall(r"(?m)^#MRGB[ \t]+([0-9a-fA-F]+)", text)) if "#MRGB" in text else ""
        if paint and len(paint) == 8 * count:
            return unit_colours(np.frombuffer(bytes.fromhex(paint), np.uint8).reshape(-1, 4)[:, 1:], 255)
        return None


def read_obj(content: bytes, path: Path) -> Model:
    check_size(content.count(b"\nf "))
    text = decode(content)
    if "\\\n" in text:
        text = re.sub(r"(?m)^[ \t]*(?:vt?|f)[ \t](?:.*\\\n)+.*", _join_continued, text)
    points, corners, sizes, lines = array("d"), array("q"), array("q"), array("q")
    looks, others = _Looks(), set()
    for number, (keyword, *words) in numbered_rows(text):
        if keyword in ("v", "V"):
            if len(words) >= 6:
                looks.add_colour(number, words, len(points) // 3)
            points.extend(parse_row(number, words, 3, float, "three coordinates"))
        elif keyword in ("f", "F"):
            pieces = [word.partition("/") for word in words]
            words = [piece[0] for piece in pieces]
            face = parse_row(number, words, max(len(words), 3), int, "three or more vertex numbers")
            corners.extend(_counted_forwards(face, len(points) // 3))
            sizes.append(len(face))
            lines.append(number)
            if any(piece[2] for piece in pieces):
                looks.add_face(number, pieces)
            else:
                looks.uv_corners.frombytes(bytes(8 * len(face)))
        elif keyword in ("vt", "VT", "Vt"):
            looks.add_uv(number, words)
        elif keyword[:2] in ("v,", "v;", "f,", "f;"):
            raise bad_line(number, [keyword, *words], "words with spaces between them")
        else:
            others.add(keyword.lower())
    vertices, polygons = np.array(points).reshape(-1, 3), Polygons(np.array(corners) - 1, np.array(sizes))
    outside = np.flatnonzero((polygons.corners < 0) | (polygons.corners >= len(vertices)))
    if len(outside):
        raise FieldliftError(
            f"The face on line {lines[polygons.corner_faces[outside[0]]]} has an index out of range. "
            f"The file has {len(vertices):,} vertices, counted from 1."
        )
    uvs, colours = looks.corner_uvs(polygons, np.array(lines)), looks.vertex_colours(text, len(vertices))
    notices = [
        Notice("data", f"The {what} are dropped, as line {number} is damaged. Export the mesh again.")
        for what, number in looks.damaged.items()
    ]
    libraries = _libraries(text, path.parent, notices) if "usemtl" in others else {}
    known = {name: material for library in libraries.values() for name, material in library.items()}
    names, face_materials = _material_uses(text, np.array(lines), known) if "usemtl" in others else ([], None)
    materials = tuple(known.get(name, Material(name)) for name in names)
    unread = present({name: keyword in others for keyword, name in UNREAD.items()})
    return Model(
        vertices,
        polygons,
        colours=colours,
        uvs=uvs,
        materials=materials,
        face_materials=face_materials,
        unread=unread,
        notices=tuple(notices),
        companions=tuple(libraries),
    )


def _counted_forwards(face: list[int], count: int) -> list[int]:
    """A negative index counts back from the last of the `count` that have been read so far."""
    return face if min(face) >= 0 else [index if index >= 0 else index + 1 + count for index in face]


def _join_continued(match: re.Match[str]) -> str:
    """A statement on one line, and blank lines after it so that line numbers stay right."""
    return match[0].replace("\\\n", " ") + "\n" * match[0].count("\n")


def _material_uses(text: str, face_lines: Ints, known: Container[str]) -> tuple[list[str], Ints]:
    """The names that faces use, and each face's number among them, or -1."""
    names: dict[str, int] = {}
    lines, numbers, position = [1], [-1], 0
    for match in re.finditer(r"(?im)^[^\S\n]*usemtl\b(.*)", text):
        lines.append(lines[-1] + text.count("\n", position, match.start()))
        name, position = match[1].strip(), match.start()
        name = name if name in known else uncommented(match[1])
        # Blender writes "(null)" for faces without a material.
        numbers.append(-1 if name in ("", "(null)") else names.setdefault(name, len(names)))
    return list(names), np.array(numbers, np.int64)[np.searchsorted(lines[1:], face_lines)]


def _libraries(text: str, folder: Path, notices: list[Notice]) -> dict[Path, dict[str, Material]]:
    libraries = {}
    for line in dict.fromkeys(map(file_names, re.findall(r"(?im)^[^\S\n]*mtllib\b(.*)", text))):
        # A line holds one name with spaces in it, or several names.
        names = [name.strip().strip('"') for name in re.split(r"(?i)(?<=\.mtl)\s", line)]
        for name in filter(None, names):
            try:
                if not name.lower().endswith(".mtl"):
                    raise FieldliftError(f"{name[:80]!r} is not an .mtl file, so it is not read.")
                library = file_within(folder, name)
                libraries[library] = read_mtl(read_companion(library), library.parent)
            except FieldliftError as error:
                notices.append(
                    Notice("data", f"{error} Its materials keep only their names.", is_warning=False)
                )
    return libraries
