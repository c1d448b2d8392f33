"""How a written file gets its images: by their names, as copies beside it, or packed inside."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from ...support.errors import FieldliftError, Notice
from .links import file_within, read_companion

IMAGE_MARKS = {b"\x89PNG": ".png", b"\xff\xd8\xff": ".jpg", b"RIFF": ".webp"}
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp", ".tga", ".bmp", ".tif", ".tiff", ".exr", ".hdr", ".dds")
# What a reader of MTL or PLY takes for a comment, an option, a quote, or the end of the name or the header.
SYNTAX = re.compile(r'[#"\0-\x1f\x7f\x85\u2028\u2029]|^[-\s]|[\s\\]$|end_header')


def image_suffix(content: bytes) -> str | None:
    return next((suffix for mark, suffix in IMAGE_MARKS.items() if content.startswith(mark)), None)


def read_image(image: Path | bytes, folders: Iterable[Path]) -> bytes:
    """The content of an image that is packed, or that lies in or below the folder of a model."""
    if isinstance(image, bytes):
        return image
    name, whole = PureWindowsPath(image).name, Path(os.path.normpath(image))
    for folder in folders:
        if whole.is_relative_to(folder):
            relative = whole.relative_to(folder).as_posix()
        elif is_nearby(image, folder):
            continue
        else:
            # A model that has moved still names its images by their old folder.
            relative = name
        with suppress(FieldliftError):
            content = read_companion(file_within(folder, relative))
            if image.suffix.lower() in IMAGE_SUFFIXES or image_suffix(content):
                return content
    raise FieldliftError(f"{name[:80]!r} is not an image in the model's folder.")


def is_nearby(image: Path, folder: Path) -> bool:
    """Whether it is a file on the folder's drive. On Windows, looking elsewhere may reach a host."""
    return image.is_absolute() and image.drive == folder.resolve().drive and os.path.isfile(image)


def can_point_to(image: Path | bytes, path: Path) -> bool:
    """Whether a glTF at `path` can name the image in place of holding it."""
    return (
        isinstance(image, Path)
        and image.suffix.lower() in (".png", ".jpg", ".jpeg")
        and is_nearby(image, path.parent)
    )


def lost_image(error: FieldliftError) -> Notice:
    return Notice("data", f"A texture is dropped: {error} Put the image beside the model.")


def name_from(path: Path, image: Path) -> str:
    """What a file at `path` calls the image."""
    # Windows has no path from one drive to another.
    with suppress(ValueError):
        if image.is_absolute():
            return Path(os.path.relpath(image, path.parent.resolve())).as_posix()
    return str(image)


class NamedImages:
    """What a text file at `path` calls each image, and the `files` to write beside it.

    An image stays where it is, unless it was packed or its name would be read as something else.
    """

    def __init__(
        self, images: Iterable[Path | bytes], folders: tuple[Path, ...], path: Path, stem: str
    ) -> None:
        self.names: dict[Path | bytes, str] = {}
        self.files: dict[Path, bytes] = {}
        self.notices: list[Notice] = []
        for image in dict.fromkeys(images):
            if isinstance(image, Path) and not SYNTAX.search(name := name_from(path, image)):
                self.names[image] = name
                continue
            try:
                content = read_image(image, folders)
            except FieldliftError as error:
                self.notices.append(lost_image(error))
                continue
            suffix = image_suffix(content) or Path(str(image)).suffix
            self.names[image] = f"{stem}_texture{len(self.files) + 1}{suffix}"
            self.files[path.with_name(self.names[image])] = content
