"""The tables of a PLY file, as text or as binary in either byte order."""

from __future__ import annotations

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...support.errors import FieldliftError
from ...support.limits import check_size
from ..files import bad_line, cut_short, decode, numbered_rows, parse_row, whole_number

TYPES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint"), "bBhHiI", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32"), "bBhHiI", strict=True)),
    **{"int64": "q", "uint64": "Q", "float": "f", "float32": "f", "double": "d", "float64": "d"},
}
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class Property(NamedTuple):
    """Types are `struct` codes. Only a list has a `size_type`."""

    name: str
    type: str
    size_type: str = ""


@dataclass
class Element:
    """A table of the file. Reading fills `values`, flat for lists, and the lists' `sizes`."""

    name: str
    count: int
    properties: list[Property] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    sizes: dict[str, Any] = field(default_factory=dict)

    def start_reading(self) -> None:
        self.values = {one.name: array("d") for one in self.properties}
        self.sizes = {one.name: array("q") for one in self.properties if one.size_type}


def read_tables(content: bytes) -> tuple[Element, Element, str]:
    """The vertices, the faces, and the name of the faces' list of vertices."""
    byte_order, elements = _read_header(numbered_rows(decode(content[:65536])))
    tables = {element.name: element for element in elements}
    if "vertex" not in tables or not {"x", "y", "z"} <= {one.name for one in tables["vertex"].properties}:
        raise FieldliftError("The header lists no vertices with x, y and z.")
    faces = tables.get("face", Element("face", 0))
    lists = [one.name for one in faces.properties if one.size_type and one.name.startswith("vertex_ind")]
    if not lists or faces.count == 0:
        raise FieldliftError("The file has no faces. A field needs a surface, not a point cloud.")
    check_size(faces.count)
    needed = elements[: max(elements.index(faces), elements.index(tables["vertex"])) + 1]
    if byte_order:
        # A lone carriage return ends the header only in a file whose other lines end so too.
        end = re.search(rb"(?im)^[ \t]*end_header[ \t]*\r?\n|\rend_header\r", content)
        if end is None:
            raise FieldliftError("The binary file was saved as text, which damaged it.")
        offset = end.end()
        for element in needed:
            offset = _read_binary(element, content, offset, byte_order)
    else:
        rows = numbered_rows(decode(content))
        _read_header(rows)
        for element in needed:
            _read_text(element, rows)
    return tables["vertex"], faces, lists[0]


def _read_header(rows: Iterator[tuple[int, list[str]]]) -> tuple[str, list[Element]]:
    if next(rows, (1, [""]))[1][0].lower() != "ply":
        raise FieldliftError('The file does not begin with "ply".')
    byte_order = ""
    elements: list[Element] = []
    for number, words in rows:
        try:
            match [word.lower() for word in words]:
                case ["end_header"]:
                    return byte_order, elements
                case ["format", name, *_]:
                    byte_order = BYTE_ORDERS[name]
                case ["element", name, count] if 0 <= whole_number(count) < 2**31:
                    elements.append(Element(name, whole_number(count)))
                case ["property", "list", size_type, kind, name] if TYPES[size_type] not in "fd":
                    elements[-1].properties.append(Property(name, TYPES[kind], TYPES[size_type]))
                case ["property", kind, name]:
                    elements[-1].properties.append(Property(name, TYPES[kind]))
                case ["format" | "element" | "property", *_]:
                    raise ValueError
        except (KeyError, IndexError, ValueError):
            raise bad_line(number, words, "a PLY format, element or property") from None
    raise FieldliftError("The header has no end_header line.")


def _read_text(element: Element, rows: Iterator[tuple[int, list[str]]]) -> None:
    element.start_reading()
    found, expected = 0, f"one {element.name} as the header describes it"
    for number, words in islice(rows, element.count):
        numbers, position = parse_row(number, words, len(words), float, expected), 0
        for one in element.properties:
            size = 1
            if one.size_type:
                size, position = parse_row(number, words[position:], 1, int, expected)[0], position + 1
                element.sizes[one.name].append(size)
            element.values[one.name].extend(numbers[position : position + size])
            position += size
        if position != len(words):
            raise bad_line(number, words, expected)
        found += 1
    if found < element.count:
        raise cut_short(found, element.count, f"{element.name} rows")


def _read_binary(element: Element, content: bytes, offset: int, byte_order: str) -> int:
    """Returns the offset after the element."""
    if element.count == 0 or not element.properties:
        element.start_reading()
        return offset
    # Most files give every row the list sizes of the first, and can then be read in one go.
    row_size = _read_binary_rows(element, content, offset, byte_order, 1) - offset
    columns: list[tuple[Any, ...]] = []
    for number, one in enumerate(element.properties):
        if one.size_type:
            columns.append((f"size{number}", byte_order + one.size_type))
        size = element.sizes[one.name][0] if one.size_type else 1
        columns.append((f"value{number}", byte_order + one.type, (size,)))
    length = row_size * element.count
    if offset + length <= len(content):
        table = np.frombuffer(content, np.dtype(columns), element.count, offset)
        named = list(enumerate(element.properties))
        element.sizes = {one.name: table[f"size{number}"] for number, one in named if one.size_type}
        if all((sizes == sizes[0]).all() for sizes in element.sizes.values()):
            element.values = {one.name: table[f"value{number}"].ravel() for number, one in named}
            return offset + length
    return _read_binary_rows(element, content, offset, byte_order, element.count)


def _read_binary_rows(element: Element, content: bytes, offset: int, byte_order: str, count: int) -> int:
    element.start_reading()
    for row in range(count):
        try:
            for one in element.properties:
                size = 1
                if one.size_type:
                    (size,) = struct.unpack_from(byte_order + one.size_type, content, offset)
                    offset += struct.calcsize(byte_order + one.size_type)
                    element.sizes[one.name].append(size)
                layout = f"{byte_order}{size}{one.type}"
                element.values[one.name].extend(struct.unpack_from(layout, content, offset))
                offset += struct.calcsize(layout)
        except struct.error:
            raise cut_short(row, element.count, f"{element.name} rows") from None
    return offset
