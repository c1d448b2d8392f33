"""Plots of the last relaxation, in a corner of the viewport."""

from typing import Any

import blf
import bpy
import gpu
import numpy as np

from ...core.support.arrays import Floats
from ..data import palette
from ..work.session import find_session
from . import marks, pens

WIDTH, HEIGHT, MARGIN = 210, 90, 26
RESIDUAL_COLORS = (palette.POSITIVE, palette.NEGATIVE, palette.GUIDE, palette.MASK)
GREY = (0.55, 0.55, 0.55)

Series = tuple[Floats, palette.Color]


def draw() -> None:
    context: Any = bpy.context
    session = context.object and context.scene.fieldlift.show_charts and find_session(context.object)
    if not session or session.findings is None:
        return
    history, exactness = session.findings.relaxation.history, session.findings.exactness
    objective, powers = history[:, 0], np.log10(np.maximum(history[:, 1:], 1e-9))
    low, high = np.floor(powers.min()), np.ceil(powers.max())
    even = np.linspace(0, 1, 2)
    charts: list[tuple[str, list[Series]]] = [
        ("Mass near the field, within 0 to π", [(even, GREY), (exactness.concentration, palette.LIGHT)]),
        (
            f"Residuals, from 1e{low:.0f} to 1e{high:.0f}",
            list(zip(((powers - low) / max(high - low, 1)).T, RESIDUAL_COLORS, strict=True)),
        ),
        (
            f"Objective, over {len(history)} iterations",
            [((objective - objective.min()) / max(np.ptp(objective), 1e-30), palette.LIGHT)],
        ),
    ]
    toolbar = max(region.width for region in context.area.regions if region.type == "TOOLS")
    scale = pens.pixel_size()
    for row, (title, series) in enumerate(charts):
        corner = np.array([toolbar / scale + MARGIN, MARGIN + row * (HEIGHT + 1.6 * MARGIN)])
        _draw_chart(corner, title, series, scale)
    gpu.state.blend_set("NONE")


def _draw_chart(corner: Floats, title: str, series: list[Series], scale: float) -> None:
    def on_screen(shares: Floats) -> Floats:
        return np.pad(scale * (corner + shares * [WIDTH, HEIGHT]), ((0, 0), (0, 1)))

    gpu.state.blend_set("ALPHA")
    frame = on_screen(np.array([(-0.04, -0.08), (1.04, -0.08), (1.04, 1.3), (-0.04, 1.3)]))
    pens.draw_fill(pens.fill_batch(frame[[[0, 1, 2], [0, 2, 3]]], palette.DARK, 0.85))
    for values, color in series:
        points = on_screen(np.column_stack([np.linspace(0, 1, len(values)), values]))
        pens.draw_lines(pens.line_batch(marks.segments_of(points)), color, 1.5)
    blf.size(0, 11 * scale)
    blf.color(0, *palette.LIGHT, 1.0)
    blf.position(0, scale * corner[0], scale * (corner[1] + 1.1 * HEIGHT), 0)
    blf.draw(0, title)
