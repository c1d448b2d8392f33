"""Measure a solve at its limits: on a million triangles, on its working mesh, and past what it takes."""

import argparse
import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import common
import numpy as np
import zoo
from fieldlift.core import PRESETS, FieldliftError, solve
from fieldlift.core.curves.integral import integral_curves
from fieldlift.core.solver.settings import DEFAULT_RESOLUTION, MAX_FIBER_SAMPLES
from fieldlift.core.support.arrays import Floats, Ints, norm
from fieldlift.core.support.limits import MAX_FACE_SAMPLES, MAX_FACES

Meshes = dict[str, tuple[Floats, Ints]]

HUGE = 1_000_000
SETTINGS = {"defaults": {}, "retopology": PRESETS["retopology"]}


def first_solve(vertices: Floats, triangles: Ints, settings: dict[str, Any]) -> dict[str, Any]:
    field = solve(vertices, triangles, **settings)
    integral_curves(field)
    return {"gigabytes": common.peak_gigabytes(), "directions": field.face_directions}


def huge(meshes: Meshes, _: argparse.Namespace) -> str:
    name = max(meshes, key=lambda name: len(meshes[name][1]))
    original, rows = meshes[name], []
    for label, settings in SETTINGS.items():
        # The mask is a ball round a fifth of the vertices, where the poles would most like to be.
        poles = original[0][solve(*original, **settings).singular_vertices]
        radii = np.array([np.quantile(norm(original[0] - pole), 0.2) for pole in poles])
        covered = (norm(poles[:, None] - poles) < radii[:, None]).sum(axis=1)
        middle, radius = poles[covered.argmax()], radii[covered.argmax()]
        for vertices, triangles in (original, common.subdivided(*original, HUGE)):
            mask = norm(vertices - middle) < radius
            run = common.isolated(first_solve, vertices, triangles, settings | {"mask": mask.astype(float)})
            if run is None:
                sys.exit(f"{name} did not solve at {len(triangles):,} triangles.")
            singular = zoo.recount(vertices, triangles, run["directions"]) != 0
            counts = [int(singular.sum()), int(covered.max()), int(singular[mask].sum())]
            rows.append([f"{name}, {label}", len(triangles), run["gigabytes"], *counts])
    header = ["Mesh and settings", "Triangles", "Peak memory (GB)", "Singularities"]
    return common.table([*header, "In the region, unmasked", "In the mask"], rows)


def coarse(meshes: Meshes, _: argparse.Namespace) -> str:
    rows = []
    for name, mesh in meshes.items():
        if len(mesh[0]) > DEFAULT_RESOLUTION:
            row: list[object] = [name, len(mesh[0])]
            for settings in SETTINGS.values():
                fields = solve(*mesh, **settings), solve(*mesh, **settings, resolution=None)
                row += [" / ".join(str(len(field.singular_vertices)) for field in fields)]
                row += [" / ".join(f"{field.score:.3f}" for field in fields)]
                row += [f"{fields[0].score / fields[1].score - 1:+.1%}"]
            rows.append(row)
            print(*row, flush=True)
    columns = ("singularities, coarse / full", "score, coarse / full", "difference")
    header = [f"{label.capitalize()}: {column}" for label in SETTINGS for column in columns]
    return common.table(["Mesh", "Vertices", *header], rows)


def refusal(triangles: int, settings: dict[str, Any]) -> tuple[float, float, str]:
    """Ask for a solve on a strip of this many triangles, with 2 GB of address space."""
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    numbers = np.arange(triangles + 2)
    vertices, faces = np.c_[numbers / 2, numbers % 2, 0 * numbers], numbers[:-2, None] + np.arange(3)
    start, message = time.perf_counter(), "**Not refused**"
    try:
        solve(vertices, faces, **settings)
    except FieldliftError as error:
        message = str(error)
    return 1000 * (time.perf_counter() - start), common.peak_gigabytes(), message


def limits(_meshes: Meshes, _: argparse.Namespace) -> str:
    full = {"fiber_samples": MAX_FIBER_SAMPLES, "resolution": None}
    cases = {"Faces": (MAX_FACES + 1, {}), "Faces × N": (MAX_FACE_SAMPLES // MAX_FIBER_SAMPLES + 1, full)}
    failed = (None, None, "**Crashed or ran out of memory**")
    rows = [[name, *(common.isolated(refusal, *case, timeout=60) or failed)] for name, case in cases.items()]
    return common.table(["Limit passed", "Refused in (ms)", "Peak memory (GB)", "Message"], rows)


PARTS: dict[str, Callable[[Meshes, argparse.Namespace], str]] = {
    part.__name__: part for part in (huge, coarse, limits)
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    arguments = parser.parse_args()
    loaded = common.load_folder(arguments.folder, arguments.only)
    meshes = {name: (mesh[0], common.triangles_of(*mesh)) for name, mesh in loaded.items()}
    for name in arguments.parts:
        text = PARTS[name](meshes, arguments)
        common.publish(f"speed-{name}", text, write=not arguments.no_write, timed=name != "coarse")


if __name__ == "__main__":
    main()
