"""Reading OFF, with the colours and UVs of its vertices."""

from __future__ import annotations

import re
from array import array
from itertools import islice
from pathlib import Path

import numpy as np

from ...support.arrays import Floats
from ...support.errors import FieldliftError
from ...support.limits import check_size
from ...surface.repair.polygons import Polygons
from ..files import bad_line, cut_short, decode, numbered_rows, parse_row
from .model import Model, present, unit_colours


def read_off(content: bytes, path: Path) -> Model:
    rows = numbered_rows(decode(content))
    number, words = next(rows, (1, [""]))
    prefix = ""
    # Some writers leave out the keyword, and some run the counts on from it.
    if keyword := re.match(r"(?i)((?:ST|C|N){0,3})OFF", words[0]):
        prefix, words = keyword[1].upper(), " ".join(words)[keyword.end() :].split()
        if not words:
            number, words = next(rows, (number, []))
    expected = "the numbers of vertices and faces of a text OFF file"
    vertex_count, face_count = parse_row(number, words, 2, int, expected)
    if min(vertex_count, face_count) < 0:
        raise bad_line(number, words, expected)
    check_size(face_count)
    points, corners, sizes = array("d"), array("q"), array("q")
    extras, has_face_colours = [], False
    for number, words in islice(rows, min(vertex_count, len(content))):
        if prefix not in ("", "N"):
            extras.append(_without_normal(words[3:], prefix))
        points.extend(parse_row(number, words, 3, float, "three coordinates"))
    if len(points) < 3 * vertex_count:
        raise cut_short(len(points) // 3, vertex_count, "vertices")
    for number, words in islice(rows, face_count):
        sizes.extend(parse_row(number, words, 1, int, "a face"))
        corners.extend(parse_row(number, words, sizes[-1] + 1, int, f"a face of {sizes[-1]} vertices")[1:])
        has_face_colours |= len(words) > sizes[-1] + 1
    if len(sizes) < face_count:
        raise cut_short(len(sizes), face_count, "faces")
    if (extra := next(rows, None)) and len(extra[1]) > 3 and extra[1][0].isdigit():
        raise FieldliftError(
            f"Line {extra[0]} holds a face beyond the {face_count:,} that the header counts."
        )
    polygons = Polygons(np.array(corners), np.array(sizes))
    colours, uvs = _looks(extras, prefix)
    unread = {"normals": "N" in prefix, "face colours": has_face_colours}
    unread |= {"vertex colours": "C" in prefix and colours is None, "UVs": "ST" in prefix and uvs is None}
    # An index out of range is reported with the other faults of the surface.
    uvs = None if uvs is None else uvs.take(polygons.corners, axis=0, mode="clip")
    return Model(np.array(points).reshape(-1, 3), polygons, colours, uvs, unread=present(unread))


def _without_normal(words: list[str], prefix: str) -> list[str]:
    """The format puts the normal before the colour. MeshLab's NCOFF and NCSTOFF have it after."""
    if "N" not in prefix:
        return words
    end = len(words) - 2 * ("ST" in prefix) if prefix.startswith("NC") else 3
    return words[: end - 3] + words[end:]


def _looks(extras: list[list[str]], prefix: str) -> tuple[Floats | None, Floats | None]:
    """The colours and UVs of the vertices, from the words that follow their positions and normals."""
    try:
        table = np.array(extras, float).reshape(len(extras), -1)
    except ValueError:
        return None, None
    uvs = None
    if "ST" in prefix and table.shape[1] >= 2:
        table, uvs = table[:, :-2], table[:, -2:]
    return unit_colours(table) if "C" in prefix and table.shape[1] in (3, 4) else None, uvs
