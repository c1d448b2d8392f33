"""Reading STL, as text or as binary."""

from __future__ import annotations

import re
from array import array
from pathlib import Path

import numpy as np

from ...support.arrays import Floats
from ...support.errors import FieldliftError
from ...support.limits import check_size
from ...surface.repair.polygons import Polygons
from ..files import cut_short, decode, numbered_rows, parse_row
from .model import Model, present

STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def read_stl(content: bytes, path: Path) -> Model:
    """Three vertices of its own for each triangle, as the file has them. `solve` welds them."""
    count = int.from_bytes(content[80:84], "little")
    room = (len(content) - 84) // STL_TRIANGLE.itemsize
    has_colours = False
    # Binary files may begin with "solid" too, so the keyword alone decides nothing.
    if count != room and re.search(r"(?i)\b(facet|endsolid)\s", decode(content[:4096])):
        points = _text_points(decode(content))
    elif room < 0:
        raise FieldliftError("The file is too short to be STL.")
    elif count > room:
        raise cut_short(room, count, "triangles")
    else:
        check_size(count)
        triangles = np.frombuffer(content, STL_TRIANGLE, count, 84)
        points = triangles["corners"].reshape(-1, 3)
        has_colours = bool((triangles["attributes"] != triangles["attributes"][:1]).any())
    polygons = Polygons(np.arange(len(points)), np.full(len(points) // 3, 3))
    return Model(points, polygons, unread=present({"face colours": has_colours}))


def _text_points(text: str) -> Floats:
    check_size(text.count("endfacet"))
    points, closed = array("d"), False
    for number, (keyword, *words) in numbered_rows(text):
        keyword = keyword.lower()
        if keyword == "vertex":
            points.extend(parse_row(number, words, 3, float, "three coordinates"))
        elif keyword == "endloop" and len(points) % 9:
            raise FieldliftError(f"The facet that ends on line {number} does not have three vertices.")
        closed = keyword == "endsolid" or (closed and keyword != "vertex")
    if not closed or len(points) % 9:
        raise FieldliftError("The file does not end with endsolid. It may be cut short.")
    return np.array(points).reshape(-1, 3)
