"""Which files the command may replace: the one that -o names, and those that it wrote and nobody has changed.

It knows its own by a receipt: a comment in the mesh file, with a digest of each file written with it.
"""

from __future__ import annotations

import argparse
import hashlib
import itertools
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from ..core.formats.exports import FIELD_SUFFIXES, triangles_path
from ..core.formats.files import MAX_FILE_BYTES, as_bytes, check_writable, make_folder, write_together
from ..core.formats.meshes import Model, model_files
from ..core.formats.meshes.comments import with_comment
from ..core.formats.meshes.links import companion_stem
from ..core.formats.meshes.writers import Written
from ..core.support.errors import FieldliftError
from .outputs import Job

HEADING = "Made by Fieldlift with checksums"
RECEIPT = re.compile(rb"%b((?: [0-9a-f]{16})+)" % HEADING.encode())
# The mesh file's own digest comes first, and is taken with this in its place.
BLANK = "0" * 16
# The options that name a file to read.
READ_OPTIONS = ("mask", "creases", "guides", "loops", "density", "field", "start", "redo")


class Destination:
    """The files of one job. What is known to be in the way is refused at once, before a long solve."""

    def __init__(self, arguments: argparse.Namespace, job: Job, models: list[Model]) -> None:
        self.arguments, self.job, output = arguments, job, job.output
        self.mesh = {"quads": output, "field": triangles_path(output), "quadwild": output / "mesh.obj"}[
            arguments.command
        ]
        self._own = _digests_in_receipt(self.mesh)
        self._inputs = [*arguments.inputs, *(path for model in models for path in model.companions)]
        self._inputs += filter(None, (getattr(arguments, option, None) for option in READ_OPTIONS))
        self._images = {
            os.path.normpath(texture.image)
            for model in models
            for texture in model.textures
            if isinstance(texture.image, Path)
        }
        if output.suffix.lower() == ".obj" and any(model.materials for model in models):
            self._check_spares_inputs(output.with_name(f"{companion_stem(output)}.mtl"))
        if arguments.command == "quads":
            self._check(output, None)
        self._check_spares_inputs(self.mesh)

    def write_model(self, model: Model) -> tuple[list[Path], Written]:
        """Materials and images take the first names that are free: low.mtl, low_2.mtl and so on."""
        stem = companion_stem(self.mesh)
        for number in itertools.count(2):
            written = model_files(self.mesh, model, stem)
            if all(self._is_free(path, new) for path, new in written.files.items() if path != self.mesh):
                break
            stem = f"{companion_stem(self.mesh)}_{number}"
        return self.write(written.files), written

    def write(self, files: Mapping[Path, str | bytes]) -> list[Path]:
        contents = {path: as_bytes(content) for path, content in files.items()}
        for path, content in contents.items():
            self._check(path, content)
        others = [content for path, content in contents.items() if path != self.mesh]
        if self.arguments.command == "field":
            # NAME.rosy and NAME.rawfield share one mesh file, and so one receipt.
            fields = [self.job.output.with_suffix(suffix) for suffix in (*FIELD_SUFFIXES, ".sings")]
            others += [_content(path) for path in fields if path not in contents and self._is_own(path)]
        contents[self.mesh] = _with_receipt(self.mesh, contents[self.mesh], others)
        make_folder(self.mesh.parent)
        return write_together(contents)

    def _check(self, path: Path, content: bytes | None) -> None:
        self._check_spares_inputs(path)
        check_writable(path)
        is_asked = self.arguments.overwrite or (self.job.is_named and path == self.job.output)
        if os.path.exists(path) and not (is_asked or self._is_own(path) or _content(path) == content):
            raise FieldliftError(
                f"{path} is in the way: this command did not write it, or it was changed since. "
                "Choose another output, or pass --overwrite to replace it."
            )

    def _check_spares_inputs(self, path: Path) -> None:
        if self._is_input(path):
            raise FieldliftError(f"Writing {path} would replace the input. Choose another name.")

    def _is_input(self, path: Path) -> bool:
        return os.path.exists(path) and (
            str(path.resolve()) in self._images
            or any(os.path.exists(other) and os.path.samefile(path, other) for other in self._inputs)
        )

    def _is_own(self, path: Path) -> bool:
        content = _content(path)
        if path == self.mesh and (receipt := RECEIPT.search(content)):
            start = receipt.start(1) + 1
            content = content[:start] + BLANK.encode() + content[start + len(BLANK) :]
        return _digest(content) in self._own

    def _is_free(self, path: Path, content: str | bytes) -> bool:
        if not os.path.lexists(path):
            return True
        is_harmless = self._is_own(path) or _content(path) == as_bytes(content)
        return is_harmless and not self._is_input(path)


def _content(path: Path) -> bytes:
    """Nothing, for what is missing or cannot be read."""
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES else b""
    except OSError:
        return b""


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[: len(BLANK)]


def _digests_in_receipt(mesh: Path) -> list[str]:
    receipt = RECEIPT.search(_content(mesh))
    return receipt[1].decode().split() if receipt else []


def _with_receipt(mesh: Path, content: bytes, others: Iterable[bytes]) -> bytes:
    draft = with_comment(mesh, content, " ".join([HEADING, BLANK, *map(_digest, others)]))
    return draft.replace(f"{HEADING} {BLANK}".encode(), f"{HEADING} {_digest(draft)}".encode(), 1)
