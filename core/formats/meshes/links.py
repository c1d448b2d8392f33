"""Files that a mesh file names. It may come from anyone, so it can make us read only from its own folder."""

from __future__ import annotations

import os
import re
from pathlib import Path, PureWindowsPath

from ...support.errors import FieldliftError
from ..files import MAX_FILE_BYTES


def file_within(folder: Path, name: str) -> Path:
    """The file of this name in the folder, or below it."""
    outside = FieldliftError(f"{name[:80]!r} is not in the model's folder, so it is not read.")
    # By its spelling first: on Windows, even looking for \\host\file reaches that host.
    relative = os.path.normpath(name.replace("\\", "/"))
    if PureWindowsPath(name).anchor or re.search(r"[:\0-\x1f]", name) or Path(relative).parts[:1] == ("..",):
        raise outside
    path = folder / relative
    try:
        is_inside = Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))
    except (OSError, ValueError):
        raise outside from None
    if not is_inside:
        raise outside
    if not os.path.isfile(path):
        raise FieldliftError(f"{name[:80]!r} is missing from the model's folder.")
    return path


def read_companion(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise FieldliftError(f"{path.name} is larger than {MAX_FILE_BYTES >> 30} GB.")
        return path.read_bytes()
    except OSError as error:
        raise FieldliftError(f"{path.name} cannot be read: {error.strerror}.") from error


def image_named(folder: Path, name: str) -> Path:
    """Where a file in this folder says that its image is. Nothing is looked for there."""
    return Path(name) if _is_elsewhere(name) else folder.resolve() / name.replace("\\", "/")


def companion_stem(path: Path) -> str:
    """To many readers, a space or a quote ends a name, # begins a comment, and a dash an option."""
    return re.sub(r'[\s#"\\:\0-\x1f]|^-', "_", path.stem)


def _is_elsewhere(name: str) -> bool:
    """Whether the name has a drive, a host or a root of its own."""
    return bool(PureWindowsPath(name).anchor)
