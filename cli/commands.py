"""What each command does, and the report that it gives."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core import quadrangulate, retouch, solve
from ..core.formats import import_field
from ..core.formats.exports import field_files, quadwild_files
from ..core.formats.meshes import Model, read_model
from ..core.formats.meshes.axes import turned
from ..core.formats.triangles import FileMesh
from ..core.quads import QuadMesh
from ..core.quads.measures import edges_of, measure_quads, poles_of
from ..core.solver.result import Field
from ..core.solver.settings import DEFAULT_QUADS
from ..core.support.errors import Notice
from ..core.support.progress import Monitor, ProgressCallback
from .controls import file_keywords, read_guides, read_weights, with_places
from .face import read_face
from .looks import carried_model, loss_notices
from .outputs import Job
from .replacing import Destination
from .reports import Report
from .start import read_start, with_kept_looks
from .turning import axis_notices, up_axes

# A warning of these kinds says that a control could not be met.
CONTROLS = ("mask", "pins", "creases", "guides", "symmetry")


class Outcome(NamedTuple):
    files: list[Path]
    report: Report
    notices: list[Notice]


def run(arguments: argparse.Namespace, job: Job, keywords: dict[str, Any], monitor: Monitor) -> Report:
    monitor.stage("Reading", 0, 0)
    model = read_model(job.source)
    start = read_start(arguments, job.source) if getattr(arguments, "start", None) else None
    destination = Destination(arguments, job, [model, start] if start else [model])
    guides = read_guides(arguments)
    keywords = keywords | file_keywords(arguments, len(model.vertices))
    if arguments.face_points:
        loops, weights = read_face(arguments.face_points, model, keywords)
        guides, keywords = guides | loops, keywords | weights
    keywords["guides"] = list(guides.values())
    if start:
        files, report, notices = _retouch(arguments, model, start, keywords, destination, monitor)
    elif arguments.command == "quads":
        files, report, notices = _remesh(arguments, model, keywords, destination, monitor)
    else:
        files, report, notices = _export_field(arguments, model, keywords, destination, monitor)
    is_met = report["mask_holds"] and not any(one.is_warning and one.kind in CONTROLS for one in notices)
    return {
        "status": "ok" if is_met else "unmet",
        "files": [str(path) for path in files],
        "input": {"vertices": len(model.vertices), "faces": len(model.polygons)},
        **report,
        "notices": [
            {
                "kind": one.kind,
                "message": with_places(one, list(guides)).message,
                "is_warning": bool(one.is_warning),
                "vertices": np.asarray(one.vertices).tolist(),
            }
            for one in notices
        ],
    }


def _export_field(
    arguments: argparse.Namespace,
    model: Model,
    keywords: dict[str, Any],
    destination: Destination,
    monitor: Monitor,
) -> Outcome:
    field = solve(model.vertices, model.polygons, **keywords, progress=_part(monitor, 0, 1))
    notices, is_for_quadwild = list(field.notices), arguments.command == "quadwild"
    files = destination.write(
        (quadwild_files if is_for_quadwild else field_files)(field, destination.job.output)
    )
    if not (is_for_quadwild or FileMesh.of(field.surface).is_input):
        message = f"The input was triangulated or repaired: use the field with {files[-1].name}."
        notices.append(Notice("export", message, is_warning=False))
    return Outcome(files, _about_field(field), notices)


def _remesh(
    arguments: argparse.Namespace,
    model: Model,
    keywords: dict[str, Any],
    destination: Destination,
    monitor: Monitor,
) -> Outcome:
    count, density = arguments.faces or DEFAULT_QUADS, keywords.get("density")
    # The field makes room for sizes only if it is adaptive.
    keywords = keywords | {"target_faces": count, "density": density if keywords.get("adaptivity") else None}
    if arguments.field:
        field = import_field(arguments.field, model.vertices, model.polygons, **keywords)
    else:
        field = solve(model.vertices, model.polygons, **keywords, progress=_part(monitor, 0, 0.4))
    quads = quadrangulate(
        field, count, density=density, subdivision=arguments.subdivision, progress=_part(monitor, 0.4, 1)
    )
    figures = {"vertices": len(quads.vertices), **asdict(measure_quads(field, quads, count))}
    files, losses = _write(arguments, carried_model(model, quads), destination)
    outcome = Outcome(
        files, _about_field(field) | {"quads": figures}, [*field.notices, *quads.notices, *losses]
    )
    return _with_creases(outcome, quads) if arguments.subdivision else outcome


def _retouch(
    arguments: argparse.Namespace,
    model: Model,
    start: Model,
    keywords: dict[str, Any],
    destination: Destination,
    monitor: Monitor,
) -> Outcome:
    result = retouch(
        model.vertices,
        model.polygons,
        (start.vertices, start.polygons),
        redo=read_weights(arguments.redo, len(model.vertices)) if arguments.redo else None,
        locked=np.full(len(start.polygons), arguments.lock),
        subdivision=arguments.subdivision,
        progress=_part(monitor, 0, 1),
        **keywords,
    )
    files, losses = _write(
        arguments, with_kept_looks(carried_model(model, result), start, result), destination
    )
    report = {
        "mask_holds": not any(one.is_warning and one.kind == "mask" for one in result.notices),
        "start": {"vertices": len(start.vertices), "faces": len(start.polygons)},
        "kept": {
            "vertices": int((result.kept_vertices >= 0).sum()),
            "faces": int((result.kept_faces >= 0).sum()),
        },
        "quads": {
            "vertices": len(result.vertices),
            "faces": len(result.polygons),
            "poles": len(poles_of(*edges_of(result.polygons))[0]),
        },
    }
    outcome = Outcome(files, report, [*result.notices, *losses])
    return _with_creases(outcome, result) if arguments.subdivision else outcome


def _with_creases(outcome: Outcome, quads: QuadMesh) -> Outcome:
    """None of the mesh formats has a place for crease weights, so the report lists them."""
    edges, vertices = quads.creased_edges.tolist(), quads.creased_vertices.tolist()
    message = (
        f"Edges and vertices that need a crease weight of 1: {len(edges):,} and {len(vertices):,}. "
        "The file has no place for it, so --json lists them."
    )
    report = outcome.report | {"creases": {"edges": edges, "vertices": vertices}}
    return Outcome(
        outcome.files, report, outcome.notices + [Notice("data", message)] * bool(edges or vertices)
    )


def _write(
    arguments: argparse.Namespace, model: Model, destination: Destination
) -> tuple[list[Path], list[Notice]]:
    source, output = destination.job.source, destination.job.output
    points = turned(model.vertices, *up_axes(arguments, source, output))
    files, written = destination.write_model(replace(model, vertices=points))
    return files, loss_notices(output, model, written) + axis_notices(arguments, source, output)


def _about_field(field: Field) -> Report:
    found = field.symmetries
    return {
        "degree": field.degree,
        "symmetry": field.symmetry,
        "symmetries": found
        and {
            "description": found.description,
            "center": found.center.tolist(),
            "normals": found.normals.tolist(),
            "is_exact": bool(found.is_exact),
            "axis": None if found.axis is None else found.axis.tolist(),
            "sectors": int(found.sectors),
        },
        "singular_vertices": field.singular_vertices.tolist(),
        "singular_indices": field.singular_indices.tolist(),
        "score": float(field.score),
        "objective": None if field.relaxation is None else float(field.relaxation.objective),
        "mask_holds": bool(field.mask_holds),
    }


def _part(monitor: Monitor, start: float, end: float) -> ProgressCallback:
    return lambda fraction, label: monitor.stage(label, start + fraction * (end - start), end)
