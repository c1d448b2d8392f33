"""Where each input's result goes. A name that would fail is refused before a long solve."""

from __future__ import annotations

import argparse
import glob
import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ..core.formats.exports import FIELD_SUFFIXES, check_field_path
from ..core.formats.meshes import WRITERS, check_mesh_path
from ..core.formats.meshes.links import companion_stem
from ..core.support.errors import FieldliftError


class Job(NamedTuple):
    """`is_named` says that the user gave the output's name, and not only its folder."""

    source: Path
    output: Path
    is_named: bool = False


def input_paths(names: Iterable[str]) -> list[Path]:
    """Windows' shells leave wildcards to the program."""
    paths = []
    for name in names:
        matches = glob.glob(name.replace("[", "[[]")) if os.name == "nt" else []
        paths += sorted(matches) or [name]
    return [Path(path) for path in dict.fromkeys(paths)]


def fills_a_folder(arguments: argparse.Namespace) -> bool:
    """Whether -o names a folder for each input's result. For quadwild it always names some folder."""
    if len(arguments.inputs) > 1 or arguments.command == "quadwild":
        return len(arguments.inputs) > 1
    return arguments.output.endswith(("/", os.sep)) or os.path.isdir(arguments.output)


def plan_jobs(arguments: argparse.Namespace, degree: int) -> list[Job]:
    output, chosen = Path(arguments.output), getattr(arguments, "format", None)
    if not fills_a_folder(arguments):
        if chosen and output.suffix.lower() != f".{chosen}":
            raise FieldliftError(f"--format {chosen} is for a folder. For one file, its extension decides.")
        _check_name(arguments.command, output, degree)
        _check_folder(output, _first_existing(output) if arguments.command == "quadwild" else output.parent)
        return [Job(arguments.inputs[0], output, is_named=True)]
    if output.suffix.lower() in (*WRITERS, *FIELD_SUFFIXES) and not os.path.isdir(output):
        raise FieldliftError(f"With several inputs, -o must name a folder, not {output}.")
    usual = {"quads": "obj", "field": "rosy" if degree == 4 else "rawfield"}.get(arguments.command)
    suffix = f".{chosen or usual}" if usual else ""
    jobs: dict[str, Job] = {}
    for source in arguments.inputs:
        job = Job(source, output / f"{source.stem}{suffix}")
        _check_name(arguments.command, job.output, degree)
        # Names that differ only in case are one file on Windows and macOS.
        if (other := jobs.setdefault(companion_stem(source).casefold(), job)) is not job:
            raise FieldliftError(
                f"The results of {other.source} and {source} would share a name. Rename one."
            )
    _check_folder(output, _first_existing(output))
    return list(jobs.values())


def _check_name(command: str, output: Path, degree: int) -> None:
    if command == "quads":
        check_mesh_path(output)
    elif command == "field":
        check_field_path(output, degree)


def _first_existing(folder: Path) -> Path:
    return next((path for path in (folder, *folder.absolute().parents) if os.path.exists(path)), folder)


def _check_folder(output: Path, folder: Path) -> None:
    if not os.path.isdir(folder):
        raise FieldliftError(f"Cannot write {output}: {folder} is not a folder that exists.")
    if not os.access(folder, os.W_OK):
        raise FieldliftError(f"Cannot write {output}: the folder {folder} is read-only.")
