"""Reading text however it was saved, and writing files whole or not at all."""

from __future__ import annotations

import codecs
import os
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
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
    """Text with plain newlines. Names in any 8-bit code page keep their bytes when they are written again."""
    encoding = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    text = content.decode(encoding, errors=errors).replace("\r\n", "\n").replace("\r", "\n")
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
    """The first `count` words as numbers of this kind, which is int or float."""
    if len(words) >= count >= 0:
        try:
            return list(map(kind, words[:count]))
        except ValueError:
            if kind is int:
                with suppress(ValueError):
                    return list(map(whole_number, words[:count]))
    raise bad_line(number, words, expected)


def whole_number(word: str) -> int:
    """However it is spelt: numpy.savetxt writes 10 as 1.000000000000000000e+01."""
    if not (value := float(word)).is_integer():
        raise ValueError(word)
    return int(value)


def cut_short(found: int, expected: int, things: str) -> FieldliftError:
    return FieldliftError(f"The file ends after {found:,} of its {expected:,} {things}. It may be cut short.")


def format_rows(pattern: str, rows: NDArray[Any]) -> str:
    """One line for each row of a table, in the % style."""
    blocks = np.array_split(rows, len(rows) // 50_000 + 1)
    return "".join(((pattern + "\n") * len(block)) % tuple(block.ravel().tolist()) for block in blocks)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FieldliftError(f"Cannot make the folder {folder}: {error.strerror}.") from error


def as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="surrogateescape")


def check_writable(path: Path) -> None:
    """A rename asks only the folder's permission, so it would replace these unasked."""
    if os.path.isdir(path):
        raise FieldliftError(f"Cannot write {path}: it is a folder.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise FieldliftError(f"Cannot write {path}: it is not an ordinary file.")
    # The system lets an administrator write anything.
    if os.path.exists(path) and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
        raise FieldliftError(f"Cannot write {path}: it is read-only. Choose another name, or unlock it.")


def write_together(contents: Mapping[Path, str | bytes]) -> list[Path]:
    """Write all the files or none: after a failure or an interrupt, the old ones are as they were."""
    # Resolving writes through a symbolic link, where a rename would replace the link.
    targets = {path: path.resolve() for path in contents}
    drafts = {path: _hidden_beside(target, "part") for path, target in targets.items()}
    earlier = {path: _hidden_beside(target, "old") for path, target in targets.items()}
    try:
        with ExitStack() as undo:
            for path, content in contents.items():
                check_writable(path)
                undo.callback(_discard, drafts[path])
                with open(drafts[path], "xb") as file:
                    file.write(as_bytes(content))
                    file.flush()
                    os.fsync(file.fileno())
            for path, target in targets.items():
                # Windows renames no file that is open, so any step may fail after others have been taken.
                if not target.exists():
                    undo.callback(_discard, target)
                elif len(targets) > 1:
                    undo.callback(_put_back, earlier[path], target)
                    os.replace(target, earlier[path])
                os.replace(drafts[path], target)
            undo.pop_all()
    except OSError as error:
        is_locked = isinstance(error, PermissionError) and os.path.exists(path)
        advice = " If it is open in another program, close it there." if is_locked else ""
        raise FieldliftError(
            f"Cannot write {path}: {error.strerror}. No file was changed.{advice}"
        ) from error
    for old in earlier.values():
        _discard(old)
    return list(contents)


def _hidden_beside(path: Path, suffix: str) -> Path:
    return path.with_name(f".fieldlift-{secrets.token_hex(8)}.{suffix}")


def _discard(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _put_back(old: Path, target: Path) -> None:
    try:
        if old.exists():
            os.replace(old, target)
    except OSError as error:
        raise FieldliftError(f"Cannot restore {target}: {error.strerror}. It is kept as {old}.") from error
