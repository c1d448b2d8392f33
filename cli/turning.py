"""Turning a model so that it stands upright in another format."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..core.formats.meshes.axes import up_axis
from ..core.support.errors import Notice

# These say which way is up. Of the others, programs only assume it.
ALWAYS_UPRIGHT = (".glb", ".gltf")


def up_axes(arguments: argparse.Namespace, source: Path, result: Path) -> tuple[str | None, str | None]:
    """The source's up axis, and the one that it is turned to in this result. None stands for no turn."""
    old = arguments.up or (up_axis(source) if result.suffix.lower() in ALWAYS_UPRIGHT else None)
    return old, up_axis(result)


def axis_notices(arguments: argparse.Namespace, source: Path, result: Path) -> list[Notice]:
    usual, (old, new) = up_axis(source), up_axes(arguments, source, result)
    if arguments.up or not (usual and new) or usual == new:
        return []
    message = (
        f"Blender takes {source.suffix} as {usual.upper()} up, and {result.suffix} as {new.upper()} up. "
    )
    if old:
        message += f"The result was turned to stand upright. Pass --up {new} to keep the coordinates."
    else:
        message += f"It will import the result on its side. Pass --up {usual} to turn it."
    return [Notice("export", message, is_warning=False)]
