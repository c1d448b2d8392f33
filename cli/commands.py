"""What each command does, and the report that it gives."""

from __future__ import annotations

import argparse
import os
from typing import Any

import numpy as np

from ..core import quadrangulate, solve
from ..core.formats import export_field, export_quadwild, import_field, read_mesh, write_mesh
from ..core.formats.exports import check_field_path, triangles_path
from ..core.formats.meshes import check_mesh_path
from ..core.formats.triangles import FileMesh
from ..core.support.errors import FieldliftError, Notice
from ..core.support.progress import Monitor, ProgressCallback
from .controls import file_keywords, plain_keywords, read_weights

# A warning of these kinds says that a control could not be met.
CONTROLS = ("mask", "pins", "creases", "guides", "symmetry")


def run(arguments: argparse.Namespace, monitor: Monitor) -> dict[str, Any]:
    keywords = plain_keywords(arguments)
    _check_output(arguments, keywords.get("degree", 4))
    monitor.stage("Reading", 0, 0)
    vertices, faces = read_mesh(arguments.input)
    keywords |= file_keywords(arguments, len(vertices))
    wants_quads = arguments.command == "quads"
    density = read_weights(arguments.density, len(vertices)) if wants_quads and arguments.density else None

    if wants_quads and arguments.field:
        field = import_field(arguments.field, vertices, faces, **keywords)
    else:
        field = solve(vertices, faces, **keywords, progress=_part(monitor, 0, 0.4 if wants_quads else 1))
    notices = list(field.notices)
    report: dict[str, Any] = {
        "input": {"vertices": len(vertices), "faces": len(faces)},
        "degree": field.degree,
        "singular_vertices": field.singular_vertices.tolist(),
        "singular_indices": field.singular_indices.tolist(),
        "score": float(field.score),
        "objective": None if field.relaxation is None else float(field.relaxation.objective),
        "mask_holds": bool(field.mask_holds),
    }
    if wants_quads:
        quads = quadrangulate(field, arguments.faces, density=density, progress=_part(monitor, 0.4, 1))
        notices += quads.notices
        report["quads"] = {"vertices": len(quads.vertices), "faces": len(quads.faces)}
        written = write_mesh(arguments.output, quads.vertices, quads.faces)
    elif arguments.command == "quadwild":
        written = export_quadwild(field, arguments.output)
    else:
        written = export_field(field, arguments.output)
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
                "message": one.message,
                "is_warning": bool(one.is_warning),
                "vertices": np.asarray(one.vertices).tolist(),
            }
            for one in notices
        ],
    }


def _part(monitor: Monitor, start: float, end: float) -> ProgressCallback:
    return lambda fraction, label: monitor.stage(label, start + fraction * (end - start), end)


def _check_output(arguments: argparse.Namespace, degree: int) -> None:
    """Refuse now what would otherwise fail, or destroy the input, after a long solve."""
    output, targets = arguments.output, [arguments.output]
    if arguments.command == "quadwild":
        targets = [output / "mesh.obj"]
        folder = next(path for path in (output, *output.absolute().parents) if os.path.exists(path))
    else:
        folder = output.parent
        if arguments.command == "quads":
            check_mesh_path(output)
        else:
            check_field_path(output, degree)
            targets.append(triangles_path(output))
    if not os.path.isdir(folder):
        raise FieldliftError(f"Cannot write {output}: {folder} is not a folder that exists.")
    if not os.access(folder, os.W_OK):
        raise FieldliftError(f"Cannot write {output}: the folder {folder} is read-only.")
    for target in filter(os.path.exists, targets):
        if os.path.exists(arguments.input) and os.path.samefile(target, arguments.input):
            raise FieldliftError(f"Writing {target} would replace the input. Choose another name.")
