"""Lines and fills through Blender's built-in shaders, which work on every graphics backend."""

from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ...core.support.arrays import Floats
from ..data.palette import Color


def line_batch(segments: Floats) -> Any:
    """A batch for segments (n, 2, 3), or None if there are none."""
    if len(segments) == 0:
        return None
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    return batch_for_shader(shader, "LINES", {"pos": _rows(segments, 3)})


def fill_batch(corners: Floats, color: Color | Floats, opacity: Floats | float = 1.0) -> Any:
    """A batch for triangles (n, 3, 3), with a colour and an opacity for all, or for each corner."""
    if len(corners) == 0:
        return None
    colors = np.empty((*corners.shape[:2], 4), np.float32)
    colors[..., :3], colors[..., 3] = color, opacity
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    return batch_for_shader(shader, "TRIS", {"pos": _rows(corners, 3), "color": _rows(colors, 4)})


def draw_lines(batch: Any, color: Color, width: float, opacity: float = 1.0) -> None:
    if batch is None:
        return
    shader: Any = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    shader.bind()
    shader.uniform_float("viewportSize", viewport_size())
    shader.uniform_float("lineWidth", width * pixel_size())
    shader.uniform_float("color", (*color, opacity))
    batch.draw(shader)


def draw_fill(batch: Any) -> None:
    if batch is not None:
        batch.draw(gpu.shader.from_builtin("SMOOTH_COLOR"))


def viewport_size() -> tuple[int, int]:
    state: Any = gpu.state
    return state.viewport_get()[2:]


def pixel_size() -> float:
    context: Any = bpy.context
    return context.preferences.system.ui_scale or 1.0


def _rows(values: Floats, width: int) -> Any:
    return np.ascontiguousarray(values, np.float32).reshape(-1, width)
