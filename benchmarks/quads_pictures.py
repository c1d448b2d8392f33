"""Wireframes of quad meshes side by side, for the docs."""

import common
import numpy as np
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
FEWER, MORE = (1, 0.62, 0.5), (0.55, 0.72, 1)


def draw(name: str, results: dict[str, common.Remeshed]) -> None:
    eye, up = np.array(VIEWS[name], float)
    axes = np.array([np.cross(up, eye), np.cross(eye, np.cross(up, eye)), eye])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    figure = Figure(figsize=(6 * len(results), 6), layout="constrained")
    plots = figure.subplots(1, len(results), sharex=True, sharey=True, squeeze=False)[0]
    for plot, (tool, quads) in zip(plots, results.items(), strict=True):
        corners = (quads.vertices @ axes.T)[quads.faces]
        normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
        light = 0.6 + 0.38 * np.abs(normals[:, 2]) / np.linalg.norm(normals, axis=1).clip(1e-300)
        colors = np.repeat(light[:, None], 3, 1)
        poles, valences = irregular_vertices(quads.faces), np.bincount(quads.faces.ravel())
        colors[np.isin(quads.faces, poles[valences[poles] < 4]).any(1)] *= FEWER
        colors[np.isin(quads.faces, poles[valences[poles] > 4]).any(1)] *= MORE
        order = np.argsort(corners[:, :, 2].mean(1))
        plot.add_collection(
            PolyCollection(
                list(corners[order, :, :2]), facecolors=colors[order], edgecolors="0.1", linewidths=0.45
            )
        )
        plot.set(title=tool, aspect="equal")
        plot.autoscale()
        plot.set_axis_off()
    figure.savefig(
        common.DOCS / "images" / f"quads-{name}.jpg", dpi=115, bbox_inches="tight", pil_kwargs={"quality": 82}
    )
