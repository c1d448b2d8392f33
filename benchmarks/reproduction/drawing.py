"""Pictures of fields and currents, with matplotlib."""

from pathlib import Path

import igl
import numpy as np
from fieldlift.core.curves.integral import integral_curves
from fieldlift.core.relaxation import diagnostics, views
from fieldlift.core.relaxation.admm import Relaxation
from fieldlift.core.solver.result import Field
from fieldlift.core.support.arrays import Bools, Floats, Ints, normalized
from fieldlift.core.surface.mesh import TriangleMesh
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

PLAIN, MASKED = np.array([0.95, 0.93, 0.88]), np.array([1.0, 0.72, 0.3])
POSITIVE, NEGATIVE = "#d7191c", "#1f5fd0"


def view(turn: float = 0, tilt: float = 0) -> Floats:
    """Rows that point right, up and at the eye, after turning about Z and tilting Z up, in degrees."""
    (cos, cos_tilt), (sin, sin_tilt) = np.cos(np.radians([turn, tilt])), np.sin(np.radians([turn, tilt]))
    tilting = np.array([[1, 0, 0], [0, cos_tilt, sin_tilt], [0, -sin_tilt, cos_tilt]])
    return tilting @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])


FRONT, OBLIQUE = view(), view(20, 62)
EYES = {"head0": view(-25, 62), "hand0": np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]])}


def panels(rows: int, columns: int, size: float = 2.4) -> tuple[Figure, np.ndarray]:
    figure = Figure((size * columns, size * rows), layout="constrained")
    return figure, figure.subplots(rows, columns)


def save(figure: Figure, path: Path) -> None:
    """With a small palette, which keeps the repository light."""
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)
    picture = Image.open(path).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    picture.save(path, optimize=True)


def _frame(axes: Axes, title: str) -> None:
    axes.use_sticky_edges = False
    axes.autoscale()
    axes.margins(0.02)
    axes.set_aspect(1)
    axes.axis("off")
    axes.set_title(title, fontsize=9)


def _shade(axes: Axes, vertices: Floats, faces: Ints, colours: Floats, eye: Floats) -> None:
    corners = vertices[faces] @ eye.T
    normals = normalized(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    order = np.argsort(corners[..., 2].mean(axis=1))
    colours = (colours * (0.55 + 0.45 * np.abs(normals[:, 2:])))[order]
    axes.add_collection(PolyCollection(corners[order, :, :2], facecolors=colours, edgecolors=colours, lw=0.3))


def _visible(mesh: TriangleMesh, points: Floats, eye: Floats) -> Bools:
    tree = igl.AABB()
    tree.init(mesh.vertices, mesh.faces)
    rays = np.tile(eye[2], (len(points), 1))
    return tree.intersect_ray_first(mesh.vertices, mesh.faces, points + 0.01 * rays, rays)[0] < 0


def draw_field(
    axes: Axes, field: Field, title: str = "", eye: Floats = FRONT, mask: Floats | None = None
) -> None:
    """Curves and singularities. Those on the far side are hollow."""
    mesh, indices = field.triangles.mesh, field.triangles.indices
    weights = np.zeros(len(mesh.vertices)) if mask is None else field.surface.gather(mask)
    colours = PLAIN + np.outer(weights[mesh.faces].mean(axis=1), MASKED - PLAIN)
    _shade(axes, mesh.vertices, mesh.faces, colours, eye)
    curves = integral_curves(field, 0.035)
    points = field.surface.to_unit(curves.points)
    first = np.delete(np.arange(len(points)), np.cumsum(curves.sizes) - 1)
    segments = points[np.c_[first, first + 1]]
    segments = segments[_visible(mesh, segments.mean(axis=1), eye)]
    axes.add_collection(LineCollection(segments @ eye[:2].T, colors="0.25", lw=0.45))
    poles = mesh.vertices[indices != 0]
    if len(poles):
        edges = np.where(indices[indices != 0] > 0, POSITIVE, NEGATIVE)
        fills = np.where(_visible(mesh, poles, eye), edges, "none")
        axes.scatter(*(eye[:2] @ poles.T), s=22, facecolors=fills, edgecolors=edges, zorder=3, clip_on=False)
    _frame(axes, title)


def draw_values(
    axes: Axes, mesh: TriangleMesh, values: Floats, top: float, title: str = "", eye: Floats = FRONT
) -> None:
    """Values per vertex, from dark at zero to yellow at `top`."""
    colours = colormaps["viridis"](values[mesh.faces].mean(axis=1) / top)[:, :3]
    _shade(axes, mesh.vertices, mesh.faces, colours, eye)
    _frame(axes, title)


def draw_measure(axes: Axes, relaxation: Relaxation, title: str = "") -> None:
    """Γ's density, red where positive and blue where negative."""
    mesh = relaxation.problem.mesh
    density = (diagnostics.measure(relaxation) / mesh.vertex_areas)[mesh.faces].mean(axis=1)
    colours = colormaps["coolwarm"](0.5 + density / (2 * np.quantile(np.abs(density), 0.99)))[:, :3]
    _shade(axes, mesh.vertices, mesh.faces, colours, FRONT)
    _frame(axes, title)


def draw_fibers(axes: Axes, relaxation: Relaxation, title: str = "") -> None:
    mesh = relaxation.problem.mesh
    _shade(axes, mesh.vertices, mesh.faces, PLAIN, FRONT)
    axes.add_collection(
        PolyCollection(views.polar_plots(relaxation, 110)[..., :2], facecolors="#3b528b", lw=0)
    )
    _frame(axes, title)


def draw_current(axes: Axes, relaxation: Relaxation, title: str = "", pixels: int = 220) -> None:
    """|Σ| as a cloud above its domain: clear where it is thin, and opaque and yellow where it is dense."""
    mesh, (points, density) = relaxation.problem.mesh, views.current_volume(relaxation, height=0.75)
    _shade(axes, mesh.vertices - [0, 0, 0.05], mesh.faces, PLAIN * 1.05, OBLIQUE)
    origin, steps = points[0, 0, 0], np.array([points[1, 0, 0], points[0, 1, 0], points[0, 0, 1]])
    seen = points[density > 0] @ OBLIQUE.T
    low, high = seen.min(axis=0), seen.max(axis=0)
    across, up = np.meshgrid(*(np.linspace(low[axis], high[axis], pixels) for axis in (0, 1)))
    colour, cover, top = (
        np.zeros((pixels, pixels, 3)),
        np.zeros((pixels, pixels, 1)),
        np.quantile(density, 0.997),
    )
    for depth in np.linspace(high[2], low[2], 140):
        cells = (np.dstack([across, up, 0 * up + depth]) @ OBLIQUE - origin) @ np.linalg.inv(steps - origin)
        level = np.minimum(ndimage.map_coordinates(density, np.moveaxis(cells, -1, 0), order=1) / top, 1)
        gained = (1 - cover) * 0.5 * level[..., None] ** 2
        colour, cover = colour + gained * colormaps["viridis"](level)[..., :3], cover + gained
    picture = np.clip(np.dstack([colour / np.maximum(cover, 1e-9), cover]), 0, 1)
    axes.imshow(picture, origin="lower", extent=(low[0], high[0], low[1], high[1]), zorder=2)
    _frame(axes, title)


def draw_sheets(axes: Axes, relaxation: Relaxation, title: str = "") -> None:
    """The current's ridges above their domain, coloured by height."""
    mesh, sheets = relaxation.problem.mesh, views.current_surface(relaxation, height=0.75)
    _shade(axes, mesh.vertices - [0, 0, 0.05], mesh.faces, PLAIN * 1.05, OBLIQUE)
    heights = sheets.vertices[sheets.faces, 2].mean(axis=1) / 0.75
    _shade(axes, sheets.vertices, sheets.faces, colormaps["plasma"](heights)[:, :3], OBLIQUE)
    _frame(axes, title)
