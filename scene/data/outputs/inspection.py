"""The relaxation itself, as attributes on the mesh and as objects beside it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import bpy
import numpy as np

from ....core.relaxation import diagnostics, views
from ....core.relaxation.admm import Relaxation
from ....core.solver.result import Field
from ....core.support.arrays import Floats, Ints
from ....core.support.errors import FieldliftError
from .. import curves, palette
from ..controls.request import Request
from ..mesh.meshes import new_mesh, writable, write_attribute
from ..results import FIBER_DISTANCE, FOURIER, GAMMA

INSPECTION = "Inspection"
COLOR = "fieldlift_color"
# A voxel is drawn if it has this share of the highest density.
LEAST_DENSITY = 0.15

VIEWS = (
    ("NONE", "Figures Only", "Measure the relaxation and write the attributes, with no picture"),
    ("DISTANCE", "Fiber Distance W₂", "Dark where one direction is certain, bright where the solver wavers"),
    ("GAMMA", "Measure Γ", "Where the relaxation puts its poles: orange is positive, blue is negative"),
    ("FOURIER", "Fourier Component", "The size of one frequency of the fibers. Bright is sharp"),
    ("FIBERS", "Fibers", "Polar plots: a thin star is one sharp cross, a circle is no preference"),
    ("SURFACE", "Current as Surface", "Over a flat mesh: a sheet whose height is the field's angle"),
    ("VOLUME", "Current as Volume", "Over a flat mesh: the current's density, with the angle as height"),
)


@dataclass(frozen=True, eq=False)
class Findings:
    """`values` holds each attribute, per vertex of the relaxation's own mesh."""

    request: Request
    field: Field
    relaxation: Relaxation
    exactness: diagnostics.Exactness
    values: dict[str, Floats]

    @classmethod
    def of(cls, request: Request, field: Field, frequency: int) -> Findings:
        relaxation = field.relaxation
        if relaxation is None:
            raise FieldliftError("This field was made without a relaxation, so there is none to inspect.")
        components = diagnostics.fourier_components(relaxation)
        if frequency > len(components):
            raise FieldliftError(f"The highest frequency is {len(components)}. Raise Angle Steps N for more.")
        exactness = diagnostics.exactness(relaxation)
        values = {
            FIBER_DISTANCE: exactness.distances,
            GAMMA: diagnostics.measure(relaxation) / relaxation.problem.mesh.vertex_areas,
            FOURIER: components[frequency - 1],
        }
        return cls(request, field, relaxation, exactness, values)

    def field_for(self, request: Request) -> Field | None:
        return self.field if request.signature == self.request.signature else None

    def local(self, points: Floats) -> Floats:
        return self.request.shape.local(self.field.surface.to_world(points))


class Picture(NamedTuple):
    """A mesh in the object's space, with a screen colour per vertex."""

    vertices: Floats
    faces: Ints
    colors: Floats


def picture(findings: Findings, view: str) -> Picture | None:
    if view == "NONE":
        return None
    makers = {"FIBERS": _fibers, "SURFACE": _surface, "VOLUME": _volume}
    return makers[view](findings) if view in makers else _painted(findings, view)


def _painted(findings: Findings, view: str) -> Picture:
    """A skin just above the surface, coloured by one of the values."""
    mesh, surface = findings.field.triangles.mesh, findings.field.surface
    working = findings.field.working_vertex[surface.source_vertex]
    if view == "GAMMA":
        density = findings.values[GAMMA][working]
        colors = palette.diverging(density / max(np.quantile(np.abs(density), 0.995), 1e-9))
    elif view == "DISTANCE":
        colors = palette.ramp(findings.values[FIBER_DISTANCE][working] / diagnostics.UNIFORM_DISTANCE)
    else:
        colors = palette.ramp(findings.values[FOURIER][working])
    outwards = np.ones(len(mesh.vertices))
    outwards[mesh.faces[surface.flipped]] = -1
    lifted = mesh.vertices + 0.002 * outwards[:, None] * mesh.vertex_normals
    return Picture(findings.local(lifted), mesh.faces, colors)


def _fibers(findings: Findings) -> Picture:
    loops = views.polar_plots(findings.relaxation)
    count, length = loops.shape[:2]
    middles = loops.mean(axis=1, keepdims=True)
    normals = np.cross(loops - middles, np.roll(loops, -1, axis=1) - middles).sum(axis=1, keepdims=True)
    lift = 0.004 * normals / np.linalg.norm(normals, axis=2, keepdims=True)
    if findings.field.surface.flipped.mean() > 0.5:
        lift = -lift
    vertices = np.concatenate([loops, middles], axis=1) + lift
    ring = np.arange(length)
    fan = np.column_stack([ring, np.roll(ring, -1), np.full(length, length)])
    faces = (fan + (length + 1) * np.arange(count, dtype=np.int64)[:, None, None]).reshape(-1, 3)
    vertices = findings.local(vertices.reshape(-1, 3))
    return Picture(vertices, faces, palette.ramp(np.full(len(vertices), 0.2)))


def _surface(findings: Findings) -> Picture:
    sheets = views.current_surface(findings.relaxation)
    sharpness = sheets.density / (findings.relaxation.problem.fiber_samples / 2)
    return Picture(findings.local(sheets.vertices), sheets.faces, palette.ramp(sharpness))


def _volume(findings: Findings) -> Picture:
    """An octahedron for each voxel, as large as its density."""
    volume = views.current_volume(findings.relaxation, cells=40)
    shares = volume.density / volume.density.max()
    points, shares = volume.points[shares > LEAST_DENSITY], shares[shares > LEAST_DENSITY]
    vertices = points[:, None] + 0.016 * np.cbrt(shares)[:, None, None] * np.vstack([np.eye(3), -np.eye(3)])
    sides = np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])
    faces = (sides + 6 * np.arange(len(points), dtype=np.int64)[:, None, None]).reshape(-1, 3)
    return Picture(findings.local(vertices.reshape(-1, 3)), faces, palette.ramp(np.repeat(shares, 6)))


def write(obj: Any, findings: Findings, shown: Picture | None) -> str:
    """Returns the name of the object that shows the picture, if there is one."""
    working = findings.field.working_vertex
    with writable(obj) as mesh:
        for name, values in findings.values.items():
            write_attribute(mesh, name, "FLOAT", "POINT", np.where(working >= 0, values[working], 0))
    if shown is None:
        clear(obj)
        return ""
    mesh = new_mesh(INSPECTION, shown.vertices, shown.faces)
    write_attribute(mesh, COLOR, "FLOAT_COLOR", "POINT", palette.linear_rows(shown.colors))
    mesh.attributes.active_color_name = mesh.attributes.default_color_name = COLOR
    mesh.shade_smooth()
    space: Any = bpy.context.space_data
    if space is not None and space.type == "VIEW_3D":
        space.shading.color_type = "VERTEX"
    return curves.put_child(obj, INSPECTION, mesh).name


def clear(obj: Any) -> None:
    curves.remove_child(obj, INSPECTION)
