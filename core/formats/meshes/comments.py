"""A line of plain words in a mesh file, where no reader takes it for data."""

from __future__ import annotations

from pathlib import Path

from .gltf.document import GENERATOR, as_binary, chunks_of


def with_comment(path: Path, content: bytes, comment: str) -> bytes:
    """`content` is what we wrote for this path. The comment has only letters, digits and spaces."""
    suffix, line = path.suffix.lower(), comment.encode()
    if suffix == ".ply":
        return content.replace(b"\nelement ", b"\ncomment %b\nelement " % line, 1)
    if suffix == ".gltf":
        return content.replace(GENERATOR.encode(), line, 1)
    if suffix == ".glb":
        text, binary = chunks_of(content)
        return as_binary(text.replace(GENERATOR.encode(), line, 1), binary or b"")
    # Many readers of OFF take no comment before the faces.
    return b"%b# %b\n" % (content, line)
