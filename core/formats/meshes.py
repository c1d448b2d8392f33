"""Mesh files. Vertices, faces and polygons keep the file's order, so that results can be matched to it."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable
from itertools import islice
from pathlib import Path

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import FieldliftError
from ..support.limits import check_size
from ..surface.repair.polygons import Polygons, read_input
from .files import (
    PathLike,
    bad_line,
    cut_short,
    decode,
    format_rows,
    numbered_rows,
    parse_row,
    reading,
    write_together,
)
from .ply import read_ply

STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attributes", "<u2")])


def read_mesh(path: PathLike) -> tuple[Floats, Ints | list[list[int]]]:
    """The vertices (V, 3) and faces of an OBJ, PLY, OFF or STL file.

    Faces are an (F, k) array where all have k corners, and a list of polygons otherwise.
    """
    reader = READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise FieldliftError(f"Cannot read {path} as a mesh: the name must end in {', '.join(READERS)}.")
    with reading(path) as content:
        try:
            vertices, polygons = read_input(*reader(content))
        except OverflowError as error:
            raise FieldliftError("A count or an index is too large to be right.") from error
    if (polygons.sizes == polygons.sizes[0]).all():
        return vertices, polygons.corners.reshape(len(polygons), -1)
    corners, ends = polygons.corners.tolist(), np.cumsum(polygons.sizes).tolist()
    return vertices, [corners[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def write_mesh(path: PathLike, vertices: Floats, faces: Ints) -> list[Path]:
    """Write faces of one size, (F, k), as OBJ, PLY or OFF."""
    path = Path(path)
    check_mesh_path(path)
    return write_together({path: WRITERS[path.suffix.lower()](vertices, faces)})


def check_mesh_path(path: Path) -> None:
    if path.suffix.lower() not in WRITERS:
        raise FieldliftError(f"Cannot write {path} as a mesh: the name must end in {', '.join(WRITERS)}.")


def _read_obj(content: bytes) -> tuple[Floats, Polygons]:
    check_size(content.count(b"\nf "))
    text = decode(content)
    if "\\\n" in text:
        text = re.sub(r"(?m)^[ \t]*[vf][ \t](?:.*\\\n)+.*", _join_continued, text)
    points, corners, sizes, lines = array("d"), array("q"), array("q"), array("q")
    for number, (keyword, *words) in numbered_rows(text):
        if keyword in ("v", "V"):
            points.extend(parse_row(number, words, 3, float, "three coordinates"))
        elif keyword in ("f", "F"):
            words = [word.partition("/")[0] for word in words]
            face = parse_row(number, words, max(len(words), 3), int, "three or more vertex numbers")
            if min(face) < 0:
                face = [index if index >= 0 else index + 1 + len(points) // 3 for index in face]
            corners.extend(face)
            sizes.append(len(face))
            lines.append(number)
        elif keyword[:2] in ("v,", "v;", "f,", "f;"):
            raise bad_line(number, [keyword, *words], "words with spaces between them")
    polygons = Polygons(np.array(corners) - 1, np.array(sizes))
    outside = np.flatnonzero((polygons.corners < 0) | (polygons.corners >= len(points) // 3))
    if len(outside):
        raise FieldliftError(
            f"The face on line {lines[polygons.corner_faces[outside[0]]]} has an index out of range. "
            f"The file has {len(points) // 3:,} vertices, counted from 1."
        )
    return np.array(points).reshape(-1, 3), polygons


def _join_continued(match: re.Match[str]) -> str:
    """A statement on one line, and blank lines after it so that line numbers stay right."""
    return match[0].replace("\\\n", " ") + "\n" * match[0].count("\n")


def _read_off(content: bytes) -> tuple[Floats, Polygons]:
    rows = numbered_rows(decode(content))
    number, words = next(rows, (1, [""]))
    # Some writers leave out the keyword, and some run the counts on from it.
    if keyword := re.match(r"(?i)(ST)?C?N?OFF", words[0]):
        words = " ".join(words)[keyword.end() :].split()
        if not words:
            number, words = next(rows, (number, []))
    expected = "the numbers of vertices and faces of a text OFF file"
    vertex_count, face_count = parse_row(number, words, 2, int, expected)
    if min(vertex_count, face_count) < 0:
        raise bad_line(number, words, expected)
    check_size(face_count)
    points, corners, sizes = array("d"), array("q"), array("q")
    for number, words in islice(rows, min(vertex_count, len(content))):
        points.extend(parse_row(number, words, 3, float, "three coordinates"))
    if len(points) < 3 * vertex_count:
        raise cut_short(len(points) // 3, vertex_count, "vertices")
    for number, words in islice(rows, face_count):
        sizes.extend(parse_row(number, words, 1, int, "a face"))
        corners.extend(parse_row(number, words, sizes[-1] + 1, int, f"a face of {sizes[-1]} vertices")[1:])
    if len(sizes) < face_count:
        raise cut_short(len(sizes), face_count, "faces")
    if (extra := next(rows, None)) and len(extra[1]) > 3 and extra[1][0].isdigit():
        raise FieldliftError(
            f"Line {extra[0]} holds a face beyond the {face_count:,} that the header counts."
        )
    return np.array(points).reshape(-1, 3), Polygons(np.array(corners), np.array(sizes))


def _read_stl(content: bytes) -> tuple[Floats, Polygons]:
    """Three vertices of its own for each triangle, as the file has them. `solve` welds them."""
    count = int.from_bytes(content[80:84], "little")
    room = (len(content) - 84) // STL_TRIANGLE.itemsize
    # Binary files may begin with "solid" too, so the keyword alone decides nothing.
    if count != room and re.search(r"(?i)\b(facet|endsolid)\s", decode(content[:4096])):
        points = _stl_text_points(decode(content))
    elif room < 0:
        raise FieldliftError("The file is too short to be STL.")
    elif count > room:
        raise cut_short(room, count, "triangles")
    else:
        check_size(count)
        points = np.frombuffer(content, STL_TRIANGLE, count, 84)["corners"].reshape(-1, 3)
    return points, Polygons(np.arange(len(points)), np.full(len(points) // 3, 3))


def _stl_text_points(text: str) -> Floats:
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


def obj_text(vertices: Floats, faces: Ints) -> str:
    return format_rows("v %r %r %r", vertices) + format_rows(f"f{' %d' * faces.shape[1]}", faces + 1)


def _counted_rows(vertices: Floats, faces: Ints) -> str:
    size = faces.shape[1]
    return format_rows("%r %r %r", vertices) + format_rows(f"{size}" + " %d" * size, faces)


def _off_text(vertices: Floats, faces: Ints) -> str:
    return f"OFF\n{len(vertices)} {len(faces)} 0\n" + _counted_rows(vertices, faces)


def _ply_text(vertices: Floats, faces: Ints) -> str:
    header = ["ply", "format ascii 1.0", f"element vertex {len(vertices)}"]
    header += [f"property double {axis}" for axis in "xyz"]
    header += [f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header\n"]
    return "\n".join(header) + _counted_rows(vertices, faces)


READERS: dict[str, Callable[[bytes], tuple[Floats, Polygons]]] = {
    ".obj": _read_obj,
    ".ply": read_ply,
    ".off": _read_off,
    ".stl": _read_stl,
}
WRITERS = {".obj": obj_text, ".ply": _ply_text, ".off": _off_text}
