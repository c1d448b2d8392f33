"""The JSON of a glTF file, and the bytes that it points to."""

from __future__ import annotations

import base64
import json
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

from ....support.errors import FieldliftError
from ...files import decode
from ..links import file_within, read_companion

GLB_HEADER, CHUNK_HEADER = struct.Struct("<4sII"), struct.Struct("<I4s")
FLOAT = 5126
GENERATOR = "Fieldlift"


class Document:
    """Every file that the model names is found here, so that none is read from outside its folder."""

    def __init__(self, content: bytes, folder: Path) -> None:
        self.folder = folder
        self.companions: list[Path] = []
        self._buffers: dict[int, bytes] = {}
        # Downloads often have the other of the two extensions, so the content decides.
        text, self._packed = chunks_of(content) if content.startswith(b"glTF") else (content, None)
        try:
            self.tree: dict[str, Any] = json.loads(decode(text), parse_float=_number)
        except json.JSONDecodeError as error:
            raise FieldliftError(
                f"The file is not glTF, or is damaged: line {error.lineno}, column {error.colno} is not JSON."
            ) from None
        version = str(self.tree.get("asset", {}).get("version", "2"))
        if version.partition(".")[0] != "2":
            raise FieldliftError(f"The file is glTF {version[:10]!r}, and only 2 is read. Export it again.")

    def item(self, table: str, index: Any) -> dict[str, Any]:
        items = self.tree.get(table, [])
        if not (isinstance(index, int) and 0 <= index < len(items)):
            raise FieldliftError(f"The file refers to {table}[{index!r:.20}], which it does not have.")
        return items[index]

    def buffer(self, index: int) -> bytes:
        if index not in self._buffers:
            source = self.item("buffers", index)
            content = self.follow(source["uri"]) if "uri" in source else self._packed or b""
            if isinstance(content, Path):
                self.companions.append(content)
                content = read_companion(content)
            self._buffers[index] = content
        return self._buffers[index]

    def view(self, index: int) -> bytes:
        view = self.item("bufferViews", index)
        start, length = view.get("byteOffset", 0), view["byteLength"]
        content = self.buffer(view["buffer"])[start : start + length]
        if start < 0 or len(content) != length:
            raise FieldliftError(f"The data of buffer {view['buffer']} ends too soon. It may be cut short.")
        return content

    def follow(self, uri: str) -> Path | bytes:
        """The content of a data URI, or else the file in the model's folder that the URI names."""
        if uri.lower().startswith("data:"):
            kind, _, data = uri.partition(",")
            return (
                base64.b64decode(data + "==") if kind.lower().endswith("base64") else unquote_to_bytes(data)
            )
        # Some writers do not escape names, and a name may hold a %.
        with suppress(FieldliftError):
            return file_within(self.folder, uri)
        return file_within(self.folder, unquote(uri))


def _number(word: str) -> float:
    """glTF allows an index or a count to be spelt 1.0."""
    value = float(word)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def as_binary(text: bytes, binary: bytes) -> bytes:
    """The .glb of this JSON and this data."""
    chunks = {b"JSON": text + b" " * (-len(text) % 4), b"BIN\0": binary + bytes(-len(binary) % 4)}
    body = b"".join(CHUNK_HEADER.pack(len(chunk), kind) + chunk for kind, chunk in chunks.items())
    return GLB_HEADER.pack(b"glTF", 2, GLB_HEADER.size + len(body)) + body


def chunks_of(content: bytes) -> tuple[bytes, bytes | None]:
    """The JSON and the binary data of a .glb."""
    if len(content) < GLB_HEADER.size or (header := GLB_HEADER.unpack_from(content))[2] > len(content):
        raise FieldliftError("The file is shorter than its header says. It may be cut short.")
    if header[1] != 2:
        raise FieldliftError(f"The file is glTF {header[1]}, and only 2 is read. Export it again.")
    chunks: dict[bytes, bytes] = {}
    offset = GLB_HEADER.size
    while offset + CHUNK_HEADER.size <= header[2]:
        length, kind = CHUNK_HEADER.unpack_from(content, offset)
        offset += CHUNK_HEADER.size + length
        chunks.setdefault(kind, content[offset - length : offset])
    return chunks.get(b"JSON", b""), chunks.get(b"BIN\0")
