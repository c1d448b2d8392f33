"""Wireframes of quad meshes side by side, for the docs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import common
import numpy as np
from fieldlift.core.support.arrays import Bools, Floats
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from quads_measures import irregular_vertices

# Towards the eye, and up.
VIEWS = {
    "head0": ((-0.5, -0.8, 0.15), (0, 0, 1)),
    "hand0": ((1, -0.2, 0), (0, -1, 0)),
    "spot": ((0.8, 0.3, -0.55), (0, 1, 0)),
    "wingnut": ((0.85, 0.5, 0.3), (0, 1, 0)),
}
FEWER, MORE, MARKED = (1, 0.62, 0.5), (0.55, 0.72, 1), (1, 0.72, 0.3)


# On the figure: the way towards the eye, the middle of the view as shares of its box, and its half width.
CLOSE_UPS = (((0.35, 0.05, 1), (0.5, 0.93, 0.4), 0.085), ((1, 0.75, 0.2), (0.95, 0.6, 0.8), 0.075))


def draw(
    name: str, results: dict[str, common.Remeshed], view: Any = None, marked: dict[str, Bools] | None = None
) -> None:
    """`view` is as in `VIEWS`, and `marked` has the quads of each result to paint orange."""
    figure = Figure(figsize=(6 * len(results), 6), layout="constrained")
    _fill(
        figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0],
        results,
        _axes(*(view or VIEWS[name])),
        marked,
    )
    _save(figure, name)


def draw_close_ups(results: dict[str, common.Remeshed]) -> None:
    """The head and a hand of a figure that stands along Y."""
    figure, vertices = (
        Figure(figsize=(4.5 * len(results), 9), layout="constrained"),
        next(iter(results.values())).vertices,
    )
    for plots, (eye, shares, width) in zip(figure.subplots(2, len(results)), CLOSE_UPS, strict=True):
        axes, reach = _axes(eye, (0, 1, 0)), width * np.ptp(vertices[:, 1])
        middle = vertices.min(0) + shares * np.ptp(vertices, axis=0)
        near = {
            title: replace(
                own,
                faces=own.faces[np.linalg.norm(own.vertices[own.faces[:, 0]] - middle, axis=1) < 1.8 * reach],
            )
            for title, own in results.items()
        }
        _fill(plots, near, axes)
        x, y, _ = axes @ middle
        for plot in plots:
            plot.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
    _save(figure, "automatic")


def _axes(eye: Sequence[float], up: Sequence[float]) -> Floats:
    axes = np.array([np.cross(up, eye), np.cross(eye, np.cross(up, eye)), eye], float)
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _fill(
    plots: Sequence[Axes],
    results: dict[str, common.Remeshed],
    axes: Floats,
    marked: dict[str, Bools] | None = None,
) -> None:
    for plot, (tool, quads) in zip(plots, results.items(), strict=True):
        corners = (quads.vertices @ axes.T)[quads.faces]
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1])
        light = 0.6 + 0.38 * np.abs(normals[:, 2]) / np.linalg.norm(normals, axis=1).clip(1e-300)
        colors = np.repeat(light[:, None], 3, 1)
        poles, valences = irregular_vertices(quads.faces), np.bincount(quads.faces.ravel())
        if is_quads := quads.faces.shape[1] == 4:
            colors[np.isin(quads.faces, poles[valences[poles] < 4]).any(1)] *= FEWER
            colors[np.isin(quads.faces, poles[valences[poles] > 4]).any(1)] *= MORE
        if marked:
            colors[marked[tool]] = light[marked[tool], None] * MARKED
        order = np.argsort(corners[:, :, 2].mean(1))
        plot.add_collection(
            PolyCollection(
                list(corners[order, :, :2]),
                facecolors=colors[order],
                edgecolors="0.1" if is_quads else "face",
                linewidths=0.45,
            )
        )
        plot.set(title=tool, aspect="equal")
        plot.autoscale()
        plot.set_axis_off()


def _save(figure: Figure, name: str) -> None:
    figure.savefig(
        common.DOCS / "images" / f"quads-{name}.jpg", dpi=115, bbox_inches="tight", pil_kwargs={"quality": 82}
    )
