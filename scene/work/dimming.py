"""Weight Paint's blue hides a face's lids and lips. It is dimmed for as long as our group is painted."""

from collections.abc import Iterator
from typing import Any

import bpy

# Blender's own opacity, and ours, which a float of single precision holds exactly.
USUAL, DIMMED = 1.0, 0.3125

_is_dimmed = False


def dim_weights() -> None:
    """An opacity that the artist has chosen stays."""
    global _is_dimmed
    _is_dimmed = True
    _replace(USUAL, DIMMED)


def undim_weights(at_once: bool = False) -> None:
    """Once Weight Paint has been left."""
    global _is_dimmed
    if _is_dimmed and (at_once or bpy.context.mode != "PAINT_WEIGHT"):
        _is_dimmed = False
        _replace(DIMMED, USUAL)


def _replace(old: float, new: float) -> None:
    for overlay in _overlays():
        if overlay.weight_paint_mode_opacity == old:
            overlay.weight_paint_mode_opacity = new


def _overlays() -> Iterator[Any]:
    screens: Any = bpy.data.screens
    areas = (area for screen in screens for area in screen.areas if area.type == "VIEW_3D")
    return (area.spaces.active.overlay for area in areas)
