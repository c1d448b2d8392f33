"""From a field to checked quads."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..arrays import Floats, Ints
from ..errors import FieldliftError, Notice
from ..progress import CancelSignal, Monitor, ProgressCallback
from .attempt import Outcome, attempt
from .creases import near, released
from .projection import Ground
from .remeshing import coarsened, refined
from .sheet import Sheet
from .sizing import bending_radii, quad_count, with_sizes
from .symmetry import halved, reflected

if TYPE_CHECKING:
    from ..result import Field

MAX_FACES = 500_000
ATTEMPTS = 6


@dataclass(frozen=True, eq=False)
class QuadMesh:
    """`vertices` (V, 3) in the caller's space, `faces` (Q, 4), and the input face under each quad."""

    vertices: Floats
    faces: Ints
    source_faces: Ints
    notices: tuple[Notice, ...]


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
    mirrors = field.constraints.mirrors
    for axis, offset in mirrors:
        sheet = halved(sheet, axis, offset)
    outcome = _best_outcome(sheet, surface.mesh.parts, target_faces / 2 ** len(mirrors), monitor)
    if outcome.quads is None or outcome.fault:
        places = surface.to_input(cKDTree(surface.mesh.vertices).query(outcome.trouble)[1])
        raise FieldliftError(f"No sound quad mesh was found: {outcome.fault}.", places)
    points, faces = outcome.quads.points, outcome.quads.grid.faces
    for axis, offset in mirrors:
        points, faces = reflected(points, faces, axis, offset)
    under = cKDTree(surface.mesh.centroids).query(points[faces].mean(1))[1]
    monitor.report(1.0)
    return QuadMesh(surface.to_world(points), faces, surface.source_face[under], ())


def _sheet_of(field: Field, target_faces: int, density: ArrayLike | None) -> Sheet:
    surface = field.surface
    if field.degree != 4:
        raise FieldliftError(f"Quads need a cross field (degree 4), and this one has degree {field.degree}.")
    whole = isinstance(target_faces, numbers.Integral) and not isinstance(target_faces, bool)
    if not (whole and 1 <= target_faces <= MAX_FACES):
        raise FieldliftError(
            f"target_faces must be a whole number from 1 to {MAX_FACES:,}, not {target_faces!r}."
        )
    sizes = np.ones(len(surface.mesh.vertices))
    if density is not None:
        weights = np.asarray(density)
        if weights.shape != (len(surface.vertices),) or weights.dtype.kind not in "biuf":
            raise FieldliftError(
                f"density must hold one number for each of the {len(surface.vertices):,} vertices."
            )
        if len(outside := np.flatnonzero(~((weights >= 0) & (weights <= 1)))):
            raise FieldliftError("density must lie between 0 and 1.", outside)
        sizes = 4 ** (0.5 - surface.gather(weights.astype(float)))
    sizes *= np.sqrt(quad_count(surface.mesh, sizes) / target_faces)
    sheet = Sheet.from_field(field.triangles, field.constraints.features)
    return sheet.with_data(size=sizes, forbidden=field.constraints.forbidden, pinned=field.constraints.pinned)


def _best_outcome(fine: Sheet, parts: Ints, target: float, monitor: Monitor) -> Outcome:
    preparing = monitor.stage("Preparing the surface", 0, 0.1)
    size = min(np.sqrt(fine.mesh.areas.sum() / target), 0.05)
    ground = Ground.of(fine, parts, size)
    base = fine
    if len(fine.mesh.faces) > 30_000:
        base = coarsened(fine.with_data(spacing=0.007), preparing)
    base = refined(base.with_data(spacing=max(size, 0.012)), preparing)
    radii = bending_radii(base, 0.7 * size)
    trouble: list[Ints] = []
    for number in range(ATTEMPTS):
        stage = monitor.stage("Preparing the surface", 1 - 0.9 * 0.35**number, 1 - 0.9 * 0.35 ** (number + 1))
        outcome = attempt(ground, with_sizes(base, radii, target, trouble), stage)
        if not outcome.fault:
            break
        places = np.unique(cKDTree(base.mesh.vertices).query(outcome.trouble, 3)[1])
        zone = near(base, places, 1.0 + 0.5 * number) | (number >= 3)
        base = released(base, zone, only_loose=number == 0)
        base = base.with_data(troubled=base.data["troubled"] | near(base, places, 3.0))
        trouble.append(places)
    return outcome
