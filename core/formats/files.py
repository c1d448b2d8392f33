"""Reading text however it was saved, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..support.errors import FieldliftError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 2**31
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: PathLike) -> Iterator[bytes]:
    """The file's content. An error raised meanwhile gets the file's name in front."""
    try:
        if os.path.getsize(path) > MAX_FILE_BYTES:
            raise FieldliftError(
                f"The file is larger than {MAX_FILE_BYTES >> 30} GB. Decimate the mesh first."
            )
        content = Path(path).read_bytes()
        if not content:
            raise FieldliftError("The file is empty.")
        yield content
    except OSError as error:
        raise FieldliftError(f"Cannot read {path}: {error.strerror}.") from error
    except FieldliftError as error:
        raise type(error)(f"{Path(path).name}: {error}", error.vertices) from error


def decode(content: bytes) -> str:
    """Text with plain newlines. Only numbers and keywords matter, so any 8-bit code page will do."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    text = content.decode(encoding, errors="replace").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").replace("\u2212", "-").rstrip("\x1a\0")


def numbered_rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The number and the words of each line that holds more than a comment."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            yield number, words


def bad_line(number: int, words: Sequence[str], expected: str) -> FieldliftError:
    shown = " ".join(words)[:60]
    hint = " Use a point for decimals, and spaces between numbers." if "," in shown else ""
    return FieldliftError(f"Line {number} should hold {expected}, but has {shown!r}.{hint}")


def parse_row(number: int, words: Sequence[str], count: int, kind: type, expected: str) -> list[Any]:
    """The first `count` words as numbers."""
    try:
        if len(words) >= count >= 0:
            return list(map(kind, words[:count]))
    except ValueError:
        pass
    raise bad_line(number, words, expected)


def cut_short(found: int, expected: int, things: str) -> FieldliftError:
    return FieldliftError(f"The file ends after {found:,} of its {expected:,} {things}. It may be cut short.")


def format_rows(pattern: str, rows: NDArray[Any]) -> str:
    """One line for each row of a table, in the % style."""
    blocks = np.array_split(rows, len(rows) // 50_000 + 1)
    return "".join(((pattern + "\n") * len(block)) % tuple(block.ravel().tolist()) for block in blocks)


def write_together(contents: Mapping[Path, str]) -> list[Path]:
    """Write all the files under other names first, so that a failure leaves the old ones as they were."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            if path.is_dir():
                raise FieldliftError(f"Cannot write {path}: it is a folder.")
            # Resolving writes through a symbolic link, where a rename would replace the link.
            drafts[path] = path.resolve().with_name(f".fieldlift-{secrets.token_hex(8)}.part")
            with open(drafts[path], "x", encoding="utf-8", newline="\n") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            os.replace(draft, path.resolve())
    except OSError as error:
        raise FieldliftError(f"Cannot write {path}: {error.strerror}.") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return list(contents)
