"""What each command does, and the report that it gives."""

from __future__ import annotations

import argparse
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..core import quadrangulate, solve
from ..core.formats import import_field
from ..core.formats.exports import field_files, quadwild_files
from ..core.formats.meshes import read_model
from ..core.formats.meshes.axes import turned
from ..core.formats.triangles import FileMesh
from ..core.quads.measures import measure_quads
from ..core.support.errors import Notice
from ..core.support.progress import Monitor, ProgressCallback
from .controls import file_keywords, read_guides, read_weights, with_places
from .looks import carried_model, loss_notices
from .outputs import Job
from .replacing import Destination
from .reports import Report
from .turning import axis_notices, up_axes

# A warning of these kinds says that a control could not be met.
CONTROLS = ("mask", "pins", "creases", "guides", "symmetry")


def run(arguments: argparse.Namespace, job: Job, keywords: dict[str, Any], monitor: Monitor) -> Report:
    monitor.stage("Reading", 0, 0)
    model = read_model(job.source)
    destination = Destination(arguments, job, [model])
    vertices, faces = model.vertices, model.polygons
    guides = read_guides(arguments)
    keywords = keywords | file_keywords(arguments, len(vertices)) | {"guides": list(guides.values())}
    wants_quads = arguments.command == "quads"
    density = read_weights(arguments.density, len(vertices)) if wants_quads and arguments.density else None
    if keywords.get("adaptivity"):
        keywords["density"] = density

    if wants_quads and arguments.field:
        field = import_field(arguments.field, vertices, faces, **keywords)
    else:
        field = solve(vertices, faces, **keywords, progress=_part(monitor, 0, 0.4 if wants_quads else 1))
    notices = list(field.notices)
    report: Report = {
        "input": {"vertices": len(vertices), "faces": len(faces)},
        "degree": field.degree,
        "symmetry": field.symmetry,
        "singular_vertices": field.singular_vertices.tolist(),
        "singular_indices": field.singular_indices.tolist(),
        "score": float(field.score),
        "objective": None if field.relaxation is None else float(field.relaxation.objective),
        "mask_holds": bool(field.mask_holds),
    }
    if wants_quads:
        quads = quadrangulate(field, arguments.faces, density=density, progress=_part(monitor, 0.4, 1))
        notices += quads.notices
        figures = measure_quads(field, quads, arguments.faces)
        report["quads"] = {"vertices": len(quads.vertices), **asdict(figures)}
        result = carried_model(model, quads)
        points = turned(result.vertices, *up_axes(arguments, job.source, job.output))
        written, contents = destination.write_model(replace(result, vertices=points))
        notices += loss_notices(job.output, result, contents) + axis_notices(
            arguments, job.source, job.output
        )
    elif arguments.command == "quadwild":
        written = destination.write(quadwild_files(field, job.output))
    else:
        written = destination.write(field_files(field, job.output))
        if not FileMesh.of(field.surface).is_input:
            message = f"The input was triangulated or repaired: use the field with {written[-1].name}."
            notices.append(Notice("export", message, is_warning=False))
    is_met = field.mask_holds and not any(one.is_warning and one.kind in CONTROLS for one in notices)
    return {
        "status": "ok" if is_met else "unmet",
        "files": [str(path) for path in written],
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


def _part(monitor: Monitor, start: float, end: float) -> ProgressCallback:
    return lambda fraction, label: monitor.stage(label, start + fraction * (end - start), end)
