"""The public calls: solve a field, or restore one that was stored."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..field.domain import Winding
from ..field.transfer.stored import conform, followed_part, read_stored
from ..field.triangle_field import TriangleField
from ..support.errors import FieldliftError
from ..support.linear.blas import one_blas_thread
from ..support.progress import SILENT, CancelSignal, Monitor, ProgressCallback
from ..support.workers import Workers
from ..surface.repair.polygons import Faces
from .constraints import read_constraints
from .result import Field
from .settings import DEFAULT_QUADS, DEFAULT_RESOLUTION, Guide, Settings
from .stages import Stages
from .verdicts import check_pin_sums
from .warm import WarmStart
from .workspace import Workspace

# Faces times fiber samples below which a second thread costs more than it saves.
THREADS_FROM = 20_000


@one_blas_thread()
def solve(
    vertices: ArrayLike,
    faces: Faces,
    degree: int = 4,
    singularity_cost: float | str = 0.1,
    fiber_radius: float | str = 0.1,
    fiber_samples: int | None = None,
    mask: ArrayLike | None = None,
    mask_mode: str = "hard",
    refine: bool = True,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    progress: ProgressCallback | None = None,
    cancel: CancelSignal | None = None,
    *,
    mask_strength: float = 1.0,
    pins: Mapping[int, int] | None = None,
    only_pins: bool = False,
    creases: ArrayLike | None = None,
    crease_angle: float | None = None,
    align_boundary: bool = True,
    curvature_alignment: float = 0.0,
    guides: Sequence[Guide] = (),
    symmetry: str = "",
    resolution: int | str | None = DEFAULT_RESOLUTION,
    cleanup: bool = False,
    target_faces: int = DEFAULT_QUADS,
    adaptivity: float = 0.0,
    density: ArrayLike | None = None,
    find_creases: bool = False,
    find_symmetry: bool = False,
    start: Field | None = None,
    preview: Callable[[Field], object] | None = None,
) -> Field:
    """Solve a directional field on a mesh. docs/python.md describes every argument.

    `faces` is an (F, 3) array or a list of polygons. `singularity_cost`, `fiber_radius` and `fiber_samples`
    are the paper's λ, r and N, on the surface scaled to area 1. `mask` is a weight from 0 to 1 per vertex.
    `refine=False` is the method as published. `progress(fraction, stage)` is called as work goes on, and
    `cancel` is an Event or a callable. Raises FieldliftError on bad input, and Cancelled on request.
    """
    settings = Settings(
        degree=degree,
        singularity_cost=cast(float, singularity_cost),
        fiber_radius=cast(float, fiber_radius),
        fiber_samples=fiber_samples,
        mask=mask,
        mask_mode=mask_mode,
        refine=refine,
        max_iterations=max_iterations,
        tolerance=tolerance,
        mask_strength=mask_strength,
        pins=pins,
        only_pins=only_pins,
        creases=creases,
        crease_angle=crease_angle,
        align_boundary=align_boundary,
        curvature_alignment=curvature_alignment,
        guides=guides,
        symmetry=symmetry,
        resolution=cast(int, resolution),
        cleanup=cleanup,
        target_faces=target_faces,
        adaptivity=adaptivity,
        density=density,
        find_creases=find_creases,
        find_symmetry=find_symmetry,
    )
    monitor = Monitor(progress, cancel)
    workspace = Workspace.of(vertices, faces, settings, monitor.stage("Repairing", 0, 0.06))
    return solve_in(workspace, settings, monitor, start, preview)


def solve_in(
    workspace: Workspace,
    settings: Settings,
    monitor: Monitor,
    start: Field | None = None,
    preview: Callable[[Field], object] | None = None,
) -> Field:
    """`solve`, on a mesh that is repaired already."""
    features = workspace.features(settings, monitor.stage("Finding features", 0.06, 0.08))
    constraints = read_constraints(workspace, features, settings, monitor.stage("Finding detail", 0.08, 0.12))
    level = features.level(settings, constraints.metric_sizes, monitor.stage("Coarsening", 0.12, 0.2))
    stages = Stages(features, level, constraints, settings, Monitor(None, monitor.cancel))

    def wrap(triangles: TriangleField) -> Field:
        return Field(workspace.surface, settings, constraints, triangles)

    with Workers(len(level.domain.mesh.faces) * settings.fiber_samples >= THREADS_FROM) as workers:
        result = None
        if settings.refine and start is not None and _continues(start, workspace, settings.degree):
            result = _solve_warm(stages, start, wrap, preview, workers, monitor)
            preview = None
        result = result or _solve_cold(stages, wrap, preview, workers, monitor)
    if settings.only_pins:
        check_pin_sums(workspace.surface, constraints, result.triangles)
    monitor.stage("Done", 1, 1)
    return result


def _continues(start: Field, workspace: Workspace, degree: int) -> bool:
    """An earlier field of another degree, or on other triangles, says nothing about this one."""
    if not isinstance(start, Field):
        raise FieldliftError("start must be a field that solve or restore returned.")
    return start.degree == degree and np.array_equal(start.surface.mesh.faces, workspace.surface.mesh.faces)


def _solve_cold(
    stages: Stages,
    wrap: Callable[[TriangleField], Field],
    preview: Callable[[Field], object] | None,
    workers: Workers,
    monitor: Monitor,
) -> Field:
    settings, domain = stages.settings, stages.domain
    run = stages.relaxation(workers, monitor.stage("Factoring", 0.2, 0.26))
    prepared = workers.meanwhile(stages.prepare_lift)
    relaxing = monitor.stage("Relaxing", 0.26, 0.42 if settings.refine else 1)
    relaxation = run.admm.run(*settings.stopping_rule, relaxing)
    if settings.refine:
        angles = run.concentrate(monitor.stage("Concentrating", 0.42, 0.56))
        del run
        winding = stages.admit(Winding.from_angles(domain, angles))
        prepared()
        if preview is not None:
            preview(wrap(stages.lift(winding, stages.monitor, rounds=1)))
        stages.improve(winding, workers, monitor.stage("Placing poles", 0.56, 0.84))
        triangles = stages.lift(winding, monitor.stage("Smoothing", 0.84, 1))
    else:
        triangles = TriangleField(domain.mesh, domain.degree, run.angles())
    return replace(wrap(triangles), relaxation=relaxation, level=stages.level)


def _solve_warm(
    stages: Stages,
    start: Field,
    wrap: Callable[[TriangleField], Field],
    preview: Callable[[Field], object] | None,
    workers: Workers,
    monitor: Monitor,
) -> Field | None:
    """None when a setting has changed that bears on the whole field, which then needs a fresh solve."""
    warm, earlier = WarmStart(stages, start), start.triangles.indices
    if not warm.is_local and preview is None:
        return None
    winding, active = warm.winding()
    if preview is not None:
        preview(wrap(stages.lift(winding, stages.monitor, earlier, rounds=1)))
    if not warm.is_local:
        return None
    stages.improve(winding, workers, monitor.stage("Placing poles", 0.2, 0.7), active)
    return wrap(stages.lift(winding, monitor.stage("Smoothing", 0.7, 1), earlier))


@one_blas_thread()
def restore(
    vertices: ArrayLike,
    faces: Faces,
    directions: ArrayLike,
    singularities: ArrayLike | None = None,
    **keywords: Any,
) -> Field:
    """A Field from one stored direction per face, without solving. `keywords` are the settings of `solve`.

    With `singularities`, an index per vertex, the field is taken to be one of ours, and gets back the detail
    that one direction per polygon loses. Without, the directions are kept as they are.
    """
    settings = Settings(**keywords)
    workspace = Workspace.of(vertices, faces, settings, SILENT)
    surface = workspace.surface
    constraints = read_constraints(workspace, workspace.features(settings, SILENT), settings)
    triangles, indices = read_stored(surface, settings.degree, directions, singularities)
    domain = constraints.rules.domain
    if indices is None:
        constraints = replace(
            constraints, rules=replace(constraints.rules, domain=followed_part(domain, triangles))
        )
    elif surface.polygons.sizes.max() > 3 or (triangles.indices != indices).any():
        triangles = conform(domain, triangles, indices, settings.refine)
    return Field(surface, settings, constraints, triangles)
