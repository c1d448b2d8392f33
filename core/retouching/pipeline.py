"""The public calls: retouch a mesh, or relax some of its vertices."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..solver.constraints import read_weights
from ..solver.settings import DEFAULT_QUADS, MAX_QUADS, Settings
from ..solver.workspace import Workspace
from ..support.arrays import Bools, Floats
from ..support.errors import FieldliftError
from ..support.linear.blas import one_blas_thread
from ..support.progress import CancelSignal, Monitor, ProgressCallback
from ..surface.repair.polygons import Faces
from .cages import cage_points_for, on_smooth_surface, refitted
from .draft import PLUG, Draft, Edit
from .filling import Hole
from .findings import Finding, as_notices, broken_controls
from .judging import UNSOUND
from .mending import Mender
from .recounting import is_other_count, recount
from .regions import faces_under
from .relaxing import relaxed_points
from .result import Retouched, retouched
from .rings import add_rings, open_holes
from .source import Source
from .start import Start, read_flags, with_plugs

# The count that the source is prepared for moves in steps of this factor, so that it is seldom prepared anew.
COUNT_STEP = 1.3
# The most places that one call mends.
MAX_CURES = 60
MAX_MARKS = 20_000
COUNT_TOLERANCE = 0.2
COUNT_KEPT = "The count was left as it is. To change it, give no mask, and nothing to redo or drag."


def retouch(
    vertices: ArrayLike,
    faces: Faces,
    start: tuple[ArrayLike, Faces],
    *,
    redo: ArrayLike | None = None,
    locked: ArrayLike | None = None,
    redo_faces: ArrayLike | None = None,
    dragged: Mapping[int, ArrayLike] | None = None,
    fill: bool = True,
    variation: int = 0,
    subdivision: bool = False,
    progress: ProgressCallback | None = None,
    cancel: CancelSignal | None = None,
    **keywords: Any,
) -> Retouched:
    """Remake only what must change in `start`, a mesh on or near the source, and keep all else to the bit.

    That is where it breaks a control, what `redo` (a weight for each vertex of the source) or `redo_faces`
    (a flag for each face of `start`) marks, and with `fill` what it does not cover. `locked` faces never
    change. `dragged` maps vertices of `start` to the points that they slide to, and a `variation` above 0
    gives another fill. `keywords` are the settings of `solve`. New quads are as large as their neighbours,
    unless `target_faces` gives the total. With `subdivision`, `start` is a cage, and new quads are fitted as
    one. docs/python.md says more.
    """
    monitor, total = Monitor(progress, cancel), keywords.get("target_faces")
    if not isinstance(variation, numbers.Integral) or variation < 0:
        raise FieldliftError(f"variation must be a whole number from 0, not {variation!r}.")
    with one_blas_thread():
        stage = monitor.stage("Reading", 0, 0.2)
        source, given = _read(vertices, faces, start, locked, subdivision, keywords, stage)
        marked = read_flags(redo_faces, len(given.polygons), "redo_faces", "faces")
        marked |= _faces_marked(source, given.draft, redo)
        given.check_distance(source.surface.target, given.draft.mesh.corners_of(marked & ~given.draft.locked))
        goals = _read_drags(source, given, dragged)
        draft, pinholes = with_plugs(source, given.draft)
        marked = np.pad(marked, (0, len(draft.locked) - len(marked)))
        covers = bool(fill) and bool(source.sides_to_fill(draft).any() or len(source.bare_parts(draft)))
        hole = Hole(marked & ~draft.locked, covers, pinholes if covers else pinholes[:0])
        mender = Mender(source, draft, monitor.stage("Filling", 0.2, 0.7))
        findings: list[Finding] = []
        if covers or hole.removed.any():
            mender.remake(hole, total, int(variation))
        elif total is not None and is_other_count(draft, total):
            is_edit = redo is not None or marked.any() or goals or keywords.get("mask") is not None
            findings = (
                [("quads", COUNT_KEPT, draft.mesh.points[:1], False)] if is_edit else recount(mender, total)
            )
        monitor.stage("Mending", 0.7, 0.95)
        for vertex, goal in goals.items():
            mender.drag(vertex, goal)
        mender.keep_promises(MAX_CURES)
        add_rings(mender)
        open_holes(mender)
        if fill and len((specks := _specks(source, mender.draft)).polygons):
            mender.take(mender.draft.edited(specks, source.surface.target))
        held = draft.mesh.middles[marked & draft.locked & (draft.old_faces != PLUG)]
        findings += [*broken_controls(mender), *_about_new_faces(mender, total)]
        findings.append(("quads", f"Locked faces that were not remade: {len(held):,}.", held, False))
        result = retouched(source.surface, given, mender.draft, as_notices(source.surface, findings))
        if subdivision:
            result = refitted(source, given, mender.draft, result, monitor.stage("Fitting", 0.95, 1))
    monitor.stage("Done", 1, 1)
    return result


def relaxed(
    vertices: ArrayLike,
    faces: Faces,
    start: tuple[ArrayLike, Faces],
    chosen: ArrayLike,
    *,
    locked: ArrayLike | None = None,
    subdivision: bool = False,
    progress: ProgressCallback | None = None,
    cancel: CancelSignal | None = None,
    **keywords: Any,
) -> Floats:
    """The vertices of `start`, with the `chosen` ones evened and laid on the source."""
    monitor = Monitor(progress, cancel)
    with one_blas_thread():
        stage = monitor.stage("Reading", 0, 0.5)
        source, given = _read(vertices, faces, start, locked, subdivision, keywords, stage)
        is_chosen = read_flags(chosen, len(given.points), "chosen", "vertices")
        given.check_distance(source.surface.target, is_chosen)
        moved, places = relaxed_points(source, given.draft, is_chosen, monitor.stage("Relaxing", 0.5, 1))
        if subdivision:
            places = cage_points_for(source, given, moved, places, monitor.stage("Fitting", 1, 1))
    points = given.points.copy()
    points[moved] = source.surface.to_world(places)
    return points


def _read(
    vertices: ArrayLike,
    faces: Faces,
    start: Any,
    locked: ArrayLike | None,
    subdivision: bool,
    keywords: dict[str, Any],
    monitor: Monitor,
) -> tuple[Source, Start]:
    keywords = {
        name: value for name, value in keywords.items() if name != "target_faces" or value is not None
    }
    if unknown := set(keywords) - {one.name for one in fields(Settings)}:
        raise TypeError(f"retouch() got an unexpected keyword argument {min(unknown)!r}")
    settings = Settings(**keywords)
    if settings.degree != 4:
        raise FieldliftError(f"Quads need a cross field (degree 4), not one of degree {settings.degree}.")
    workspace = Workspace.of(vertices, faces, settings, monitor)
    given = Start.read(workspace, start, locked)
    # The source's area is 1, so this is the count that would cover all of it.
    count = keywords.get("target_faces", len(given.polygons) / max(given.draft.mesh.areas.sum(), 1e-9))
    count = DEFAULT_QUADS * COUNT_STEP ** np.rint(np.log(count / DEFAULT_QUADS) / np.log(COUNT_STEP))
    settings = Settings(**{**keywords, "target_faces": int(np.clip(count, 1, MAX_QUADS))})
    source = Source.of(workspace, settings, monitor)
    return source, replace(given, draft=on_smooth_surface(source, given.draft)) if subdivision else given


def _faces_marked(source: Source, draft: Draft, redo: ArrayLike | None) -> Bools:
    """The faces that lie over marked vertices of the source, and those that are nearest to one."""
    marked, mesh = np.zeros(len(draft.locked), bool), source.surface.mesh
    if redo is None:
        return marked
    is_marked = read_weights(source.surface, redo, "redo") >= 0.5
    marked = is_marked[source.nearest_vertices(draft.mesh.middles, draft.under_faces)]
    vertices = np.flatnonzero(is_marked)[:: 1 + is_marked.sum() // MAX_MARKS]
    nearest = faces_under(draft.mesh, mesh.vertices[vertices], mesh.vertex_normals[vertices])
    marked[nearest[draft.face_parts[nearest] == mesh.parts[vertices]]] = True
    return marked


def _read_drags(source: Source, start: Start, dragged: Mapping[int, ArrayLike] | None) -> dict[int, Floats]:
    goals = {}
    for vertex, point in (dragged or {}).items():
        goal = np.asarray(point, float)
        is_vertex = isinstance(vertex, numbers.Integral) and 0 <= int(vertex) < len(start.points)
        if not (is_vertex and goal.shape == (3,) and np.isfinite(goal).all()):
            raise FieldliftError(
                f"dragged must map vertices of start to points, not {vertex!r} to {point!r}."
            )
        goals[int(vertex)] = source.surface.to_unit(goal)
    return goals


def _specks(source: Source, draft: Draft) -> Edit:
    """A box for each part of the source that is too small for a grid, and has no faces yet."""
    boxes = source.stock.debris.boxes
    boxes = boxes.some(
        ~np.isin(boxes.data.part[boxes.faces[:, 0]], draft.face_parts) & (not source.settings.cleanup)
    )
    polygons = PolygonMesh.of(boxes.points, len(draft.parts) + boxes.faces).polygons
    return Edit(
        np.zeros(len(draft.locked), bool),
        boxes.points,
        boxes.data.part,
        polygons,
        boxes.patched,
        boxes.points,
    )


def _about_new_faces(mender: Mender, total: int | None) -> Iterator[Finding]:
    draft, mesh = mender.draft, mender.draft.mesh
    for kind, message, places in mender.refusals:
        # A pole that no slide could drag may since have gone to its pin by a fill.
        if kind != "pins" or (mesh.points == places).all(1).any():
            yield kind, message, places, True
    is_new = draft.old_faces == -1
    if not is_new.any():
        return
    new = mesh.some(is_new)
    triangles = new.middles[new.polygons.sizes == 3]
    message = (
        f"Triangles made: {len(triangles):,}. Quads alone cannot fill a border with an odd number of edges."
    )
    yield "quads", message, triangles, False
    message = f"New quads that are folded or not convex: {new.folded.sum():,}. Redo a larger or finer region."
    yield "quads", message, new.middles[new.folded], True
    yield (
        "quads",
        "The new quads miss part of the shape. Redo that place with finer quads.",
        mender.missed(UNSOUND),
        True,
    )
    count = int((draft.old_faces != PLUG).sum())
    if total is not None and abs(count - total) > COUNT_TOLERANCE * total:
        cause = "kept faces" if (draft.old_faces >= 0).any() else "creases and the shape"
        message = f"Made {count:,} faces in place of {total:,}: the {cause} allow no nearer count."
        yield "quads", message, new.middles[:1], True
