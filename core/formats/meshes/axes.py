"""Which way is up in each format, and turning a model from one to the other."""

from __future__ import annotations

from pathlib import Path

from ...support.arrays import Floats

# As Blender imports them. OFF has no custom, and Blender does not read it.
UP_AXES = {".obj": "y", ".glb": "y", ".gltf": "y", ".ply": "z", ".stl": "z"}


def up_axis(path: Path) -> str | None:
    return UP_AXES.get(path.suffix.lower())


def turned(points: Floats, old_up: str | None, new_up: str | None) -> Floats:
    """A quarter turn about X where the axes are known and differ. It rounds nothing."""
    if (old_up, new_up) == ("z", "y"):
        return points[:, [0, 2, 1]] * [1, 1, -1]
    if (old_up, new_up) == ("y", "z"):
        return points[:, [0, 2, 1]] * [1, -1, 1]
    return points
