"""From a field to checked quads."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..solver.constraints import read_weights
from ..support.arrays import Floats, Ints
from ..support.errors import FieldliftError, Notice
from ..support.progress import CancelSignal, Monitor, ProgressCallback
from ..surface.features import marked_edges, read_creases
from ..surface.planes import Plane
from ..surface.surface import Surface
from .mesh.checks import has_shape_of
from .notices import count_notices, departures, input_vertices
from .prepare.creases import lone_corners, near
from .prepare.rims import ragged_vertices
from .prepare.sheet import Sheet
from .prepare.sizing import quad_count
from .result import QuadMesh, Sources
from .retries import outcomes
from .symmetry import halved, is_symmetric, reflected

if TYPE_CHECKING:
    from ..solver.result import Field

MAX_FACES = 500_000
MAX_PARTS = 2000
# Up to this share of folded quads is handed over, with a notice, when no attempt does better.
TOLERABLE_FOLDS = 0.02
# Full weight against none, in edge length.
DENSITY_RANGE = 4.0


def quadrangulate(
    field: Field,
    target_faces: int = 3000,
    *,
    density: ArrayLike | None = None,
    progress: ProgressCallback | None = None,
    cancel: CancelSignal | None = None,
) -> QuadMesh:
    """About `target_faces` quads whose edges follow a cross field, and whose poles are its singularities.

    `density` holds a weight from 0 to 1 for each input vertex: 0.5 is neutral, and more gives smaller quads.
    `notices` says where the field or the count had to change. If no sound mesh is found, `FieldliftError`
    names the place.
    """
    monitor, surface = Monitor(progress, cancel), field.surface
    sheet = _sheet_of(field, target_faces, density)
    planes = tuple(plane for plane in field.constraints.mirrors if is_symmetric(surface.mesh, plane))
    points, faces, notices = _quads(
        surface,
        sheet,
        planes,
        target_faces,
        monitor.stage("Preparing the surface", 0, 0.9 if planes else 0.98),
    )
    if planes and not has_shape_of(surface.mesh, faces):
        planes = ()
        points, faces, notices = _quads(
            surface, sheet, planes, target_faces, monitor.stage("Preparing the surface", 0.9, 0.98)
        )
    if not has_shape_of(surface.mesh, faces):
        raise FieldliftError("The quads lost a hole or a handle of the mesh. Try another number of faces.")
    for plane in sorted(set(field.constraints.mirrors) - set(planes)):
        message = f"The two sides of the mesh differ in {'XYZ'[plane.axis]}, so the quads are not mirrored."
        notices.append(Notice("symmetry", message))
    if len(breaches := np.flatnonzero(field.constraints.forbidden & (field.triangles.indices != 0))):
        message = "The field has poles under the mask, and so have the quads. Erase some of the mask."
        notices.append(Notice("mask", message, surface.to_input(breaches)))
    sources = Sources(surface, points, faces)
    monitor.stage("Done", 1, 1)
    notices = count_notices(len(faces), target_faces) + notices
    return sources.quad_mesh(notices)


def _quads(
    surface: Surface, sheet: Sheet, planes: tuple[Plane, ...], target: int, monitor: Monitor
) -> tuple[Floats, Ints, list[Notice]]:
    for plane in planes:
        sheet = halved(sheet, plane)
    ragged = ragged_vertices(sheet)
    sheet = sheet.with_data(ragged=ragged, corner=sheet.data["corner"] | (lone_corners(sheet) & ~ragged))
    results = outcomes(sheet, surface.mesh.parts, target / 2 ** len(planes), monitor)
    layouts = [result.quads for result in results if result.quads is not None]
    counts = [len(layout.grid.faces) for layout in layouts]
    folded = sum(count * result.folded_share for count, result in zip(counts, results, strict=False))
    if len(layouts) < len(results) or folded > TOLERABLE_FOLDS * sum(counts):
        worst = max(results, key=lambda result: result.folded_share)
        raise FieldliftError(
            f"No sound quad mesh was found: {worst.fault}. Ask for more faces, or at that place "
            "shrink the mask, fill tiny holes or smooth the mesh.",
            input_vertices(surface, worst.trouble),
        )
    starts = np.cumsum([0] + [len(layout.points) for layout in layouts])
    points = np.concatenate([layout.points for layout in layouts])
    faces = np.concatenate(
        [layout.grid.faces + start for layout, start in zip(layouts, starts, strict=False)]
    )
    seams = np.concatenate([layout.seams for layout in layouts])
    for plane in planes:
        points, faces, seams = reflected(points, faces, seams, plane)
    return points, faces, departures(surface, sheet, layouts, 2 ** len(planes))


def _sheet_of(field: Field, target_faces: int, density: ArrayLike | None) -> Sheet:
    surface = field.surface
    if field.degree != 4:
        raise FieldliftError(f"Quads need a cross field (degree 4), and this one has degree {field.degree}.")
    whole = isinstance(target_faces, numbers.Integral) and not isinstance(target_faces, bool)
    if not (whole and 1 <= target_faces <= MAX_FACES):
        raise FieldliftError(
            f"target_faces must be a whole number from 1 to {MAX_FACES:,}, not {target_faces!r}."
        )
    if (parts := surface.mesh.parts.max() + 1) > MAX_PARTS:
        raise FieldliftError(
            f"The mesh has {parts:,} separate parts, and quads take at most {MAX_PARTS:,}. "
            "Merge vertices by distance, or delete the loose pieces."
        )
    sizes = np.ones(len(surface.mesh.vertices))
    if density is not None:
        sizes = DENSITY_RANGE ** (0.5 - read_weights(surface, density, "density"))
    mesh, constraints = surface.mesh, field.constraints
    marked = marked_edges(surface, read_creases(field.settings.creases, len(surface.vertices)))[0]
    sheet = Sheet.from_field(field.triangles, constraints.features).with_data(
        size=sizes * np.sqrt(quad_count(mesh, sizes) / target_faces),
        painted=sizes.max() > 1.1 * sizes.min(),
        marked=np.bincount(mesh.tail, marked) > 0,
        pinned=constraints.pinned,
    )
    # Where the field itself could not obey the mask, the quads cannot either.
    breaches = np.flatnonzero(constraints.forbidden & (field.triangles.indices != 0))
    forbidden = constraints.forbidden & ~near(sheet, breaches, 2.5)
    return sheet.with_data(forbidden=forbidden, mask=forbidden)
