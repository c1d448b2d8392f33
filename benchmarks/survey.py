"""Remesh every mesh of a folder, each in a new process, and count the results that are sound."""

import csv
import resource
import time
from dataclasses import dataclass
from pathlib import Path

import common
import numpy as np
import quads_measures as measures
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.formats.meshes import READERS, read_mesh

SECONDS = 300
MEANS = {"poles": "Poles", "angle": "Angle error (°)", "far": "Far", "worst": "Worst", "loops": "Loop length"}
# A geometric mean needs a floor: a torus has no pole, and a cube no distance.
FLOORS = {"poles": 1, "angle": 0.01, "far": 0.01, "worst": 0.01, "loops": 0.01}


@dataclass(frozen=True)
class Result:
    """`far` and `worst` are distances in quads. `patched` is the last resort's share of the area."""

    quads: int
    valid: bool
    sound: bool
    on_count: bool
    poles: int
    angle: float
    far: float
    worst: float
    loops: float
    patched: float
    seconds: float
    gigabytes: float


def surveyed(path: Path, preset: str, count: int) -> Result:
    vertices, faces = read_mesh(path)
    start = time.perf_counter()
    field = solve(vertices, faces, **PRESETS[preset], target_faces=count)
    quads = quadrangulate(field, count)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    surface, mesh = field.surface, field.surface.mesh
    parts, holes, _ = shape = measures.topology(quads.faces)
    wanted = mesh.parts.max() + 1, len(np.unique(mesh.boundary_loops)), mesh.euler_characteristic
    # A rim that repair made in a closed input is closed again.
    is_reclosed = parts == wanted[0] and holes < wanted[1] and surface.closed[mesh.boundary // 3].any()
    valid = measures.is_manifold(quads.faces) and bool(shape == wanted or is_reclosed)
    far, worst = measures.distances_in_quads(
        quads.vertices, quads.faces, surface.to_world(mesh.vertices), mesh.faces, count
    )
    a, b, c, d = quads.vertices[quads.faces.T]
    return Result(
        quads=len(quads.faces),
        valid=valid,
        sound=valid
        and worst <= 1
        and bool(measures.reflex_quads(quads.vertices, quads.faces).mean() <= 0.002),
        on_count=abs(len(quads.faces) / count - 1) <= 0.2,
        poles=len(measures.irregular_vertices(quads.faces)),
        angle=float(measures.angle_errors(quads.vertices, quads.faces).mean()),
        far=far,
        worst=worst,
        loops=measures.loop_length(quads.faces),
        patched=float(np.average(quads.patched, weights=np.linalg.norm(np.cross(c - a, d - b), axis=1))),
        seconds=seconds,
        gigabytes=peak / 2**20,
    )


def kinds_in(folder: Path) -> dict[str, str]:
    """Each file's kind, where the folder has an INDEX.tsv with the columns `file` and `kind`."""
    if not (index := folder / "INDEX.tsv").exists():
        return {}
    rows = csv.DictReader(index.read_text(encoding="utf-8").splitlines(), delimiter="\t")
    return {row["file"]: row["kind"] for row in rows if {"file", "kind"} <= set(row)}


def summary(kinds: dict[str, list[Result | None]]) -> str:
    rows, everything = [], [result for results in kinds.values() for result in results]
    for kind, results in [*sorted(kinds.items()), ("All", everything)]:
        made = [result for result in results if result]
        counts = [sum(getattr(result, name) for result in made) for name in ("valid", "sound", "on_count")]
        means = [
            common.geometric_mean(max(getattr(one, name), FLOORS[name]) for one in made) for name in MEANS
        ]
        rows.append([kind, len(results), *counts, *means])
    text = common.table(["Kind", "Meshes", "Valid", "Sound", "On count", *MEANS.values()], rows)
    if not made:
        return text
    patched = np.array([result.patched for result in made])
    return (
        f"{text}\n\nThe last resort covers under 2% of the area on {(patched < 0.02).sum()} meshes, and "
        f"{patched.max():.1%} at most. "
        f"The most memory is {max(result.gigabytes for result in made):.2f} GB."
    )


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--preset", choices=PRESETS, default="automatic")
    parser.add_argument("--faces", type=int, default=3000)
    arguments = parser.parse_args()
    kinds, results = kinds_in(arguments.folder), dict[str, list[Result | None]]()
    for path in sorted(arguments.folder.iterdir()):
        if path.suffix.lower() in READERS and (not arguments.only or path.stem in arguments.only):
            result = common.isolated(surveyed, path, arguments.preset, arguments.faces, timeout=SECONDS)
            print(path.name, result or "gave no result", flush=True)
            results.setdefault(kinds.get(path.name, "mesh"), []).append(result)
    is_usual = (arguments.preset, arguments.faces) == ("automatic", 3000) and not arguments.only
    common.publish("survey", summary(results), write=is_usual and not arguments.no_write)


if __name__ == "__main__":
    main()
