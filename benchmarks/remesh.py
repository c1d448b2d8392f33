"""Time a whole remesh under Automatic beside the peers: at 3,000 quads, at scale, and after a stroke."""

import argparse
import math
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import common
import numpy as np
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.support.arrays import Floats, Ints, norm

Meshes = dict[str, tuple[Floats, Ints]]

QUADS, SCULPT_QUADS, COUNTS = 3000, 10_000, (3000, 30_000, 300_000)
LARGE, SCULPT = 50_000, 1_000_000
# The brush's radius is a share of the square root of the area.
STROKES, RADIUS = 3, 0.04


def remeshed(vertices: Floats, triangles: Ints, count: int) -> tuple[float, float, int]:
    """The seconds, the peak memory and the quads."""
    start = time.perf_counter()
    quads = quadrangulate(solve(vertices, triangles, **PRESETS["automatic"], target_faces=count), count)
    return time.perf_counter() - start, common.peak_gigabytes(), len(quads.faces)


def stroked(vertices: Floats, triangles: Ints) -> list[float]:
    """The median seconds from a stroke to the first field, the final one, the grid and the quads."""
    field, mask = solve(vertices, triangles, **PRESETS["automatic"]), np.zeros(len(vertices))
    quadrangulate(field, QUADS)
    random, runs = np.random.default_rng(0), []
    for _ in range(STROKES):
        middle = random.choice(field.singular_vertices) if len(field.singular_vertices) else 0
        mask = np.maximum(mask, norm(vertices - vertices[middle]) < RADIUS * field.surface.scale)
        first, grid, start = Moment(), Moment(), time.perf_counter()
        field = solve(vertices, triangles, **PRESETS["automatic"], mask=mask, start=field, preview=first)
        solved = time.perf_counter()
        quadrangulate(field, QUADS, preview=grid)
        done = time.perf_counter()
        runs.append([moment - start for moment in (first.time or solved, solved, grid.time or done, done)])
    return [statistics.median(column) for column in zip(*runs, strict=True)]


class Moment:
    """A callback that notes when it was first called."""

    time = 0.0

    def __call__(self, _: object) -> None:
        self.time = self.time or time.perf_counter()


def whole(meshes: Meshes, _: argparse.Namespace) -> str:
    rows: list[list[Any]] = []
    for name, mesh in meshes.items():
        if theirs := _quadriflow(name, mesh, QUADS):
            ours, instant = _ours(name, remeshed, *mesh, QUADS)[0], common.instant_meshes(*mesh, QUADS)
            quick = instant.seconds if instant else None
            rows.append([name, len(mesh[1]), ours, theirs, quick, ours / theirs, quick and ours / quick])
            print(*rows[-1], flush=True)
    header = ["Mesh", "Triangles", "Fieldlift (s)", "QuadriFlow (s)", "Instant Meshes (s)"]
    return _summed_up([*header, "÷ QuadriFlow", "÷ Instant Meshes"], rows, 2)


def sculpt(meshes: Meshes, arguments: argparse.Namespace) -> str:
    rows: list[list[Any]] = []
    for name in _sculpts(meshes):
        if len(rows) == arguments.sculpts:
            break
        mesh = zoo.subdivide(*meshes[name], _splits(meshes[name]))
        if theirs := _quadriflow(name, mesh, SCULPT_QUADS):
            ours, gigabytes, quads = _ours(name, remeshed, *mesh, SCULPT_QUADS)
            rows.append([name, len(mesh[1]), quads, ours, theirs, ours / theirs, gigabytes])
            print(*rows[-1], flush=True)
    header = ["Mesh", "Triangles", "Quads", "Fieldlift (s)", "QuadriFlow (s)"]
    return _summed_up([*header, "÷ QuadriFlow", "Peak memory (GB)"], rows, 2)


def counts(meshes: Meshes, arguments: argparse.Namespace) -> str:
    rows = []
    for name in _sculpts(meshes)[: arguments.sculpts]:
        before = None
        for count in COUNTS:
            seconds, gigabytes, quads = _ours(name, remeshed, *meshes[name], count)
            rows.append([name, count, quads, seconds, before and seconds / before, gigabytes])
            print(*rows[-1], flush=True)
            before = seconds
    return common.table(["Mesh", "Asked", "Quads", "Time (s)", "÷ the row above", "Peak memory (GB)"], rows)


def stroke(meshes: Meshes, _: argparse.Namespace) -> str:
    rows: list[list[Any]] = []
    for name, small in meshes.items():
        mesh = common.subdivided(*small, LARGE)
        if theirs := _quadriflow(name, mesh, QUADS):
            times = _ours(name, stroked, *mesh)
            rows.append([name, len(mesh[1]), theirs, *(seconds / theirs for seconds in times)])
            print(*rows[-1], flush=True)
    header = ["Mesh", "Triangles", "QuadriFlow (s)", "First field", "Final field", "Grid", "Quads"]
    return _summed_up(header, rows, 4)


def _splits(mesh: tuple[Floats, Ints]) -> int:
    return max(round(math.log(SCULPT / len(mesh[1]), 4)), 0)


def _sculpts(meshes: Meshes) -> list[str]:
    """First those that need the fewest splits, and of those the ones that then come nearest to a million."""

    def misfit(name: str) -> tuple[int, float]:
        splits = _splits(meshes[name])
        return splits, abs(math.log(len(meshes[name][1]) * 4**splits / SCULPT))

    return sorted(meshes, key=misfit)


def _quadriflow(name: str, mesh: tuple[Floats, Ints], count: int) -> float | None:
    if result := common.quadriflow(*mesh, count):
        return result.seconds
    print(name, "is left out: QuadriFlow gave no result", flush=True)
    return None


def _ours(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    if (result := common.isolated(function, *arguments)) is None:
        raise SystemExit(f"Fieldlift gave no result on {name}.")
    return result


def _summed_up(header: Sequence[str], rows: list[list[Any]], columns: int) -> str:
    """The table, with the geometric mean and the worst of its last columns."""
    values = [[row[at] for row in rows if row[at]] for at in range(-columns, 0)]
    blank = [""] * (len(header) - columns - 1)
    means = ["**Geometric mean**", *blank, *map(common.geometric_mean, values)]
    worst = ["**Worst**", *blank, *(max(column, default=None) for column in values)]
    return common.table(header, [*rows, means, worst] if len(rows) > 1 else rows)


PARTS: dict[str, Callable[[Meshes, argparse.Namespace], str]] = {
    part.__name__: part for part in (whole, sculpt, counts, stroke)
}


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS), help="default: all")
    parser.add_argument("--sculpts", type=int, default=1, help="how many meshes sculpt and counts take")
    arguments = parser.parse_args()
    loaded = common.load_folder(arguments.folder, arguments.only)
    meshes = {name: (mesh[0], common.triangles_of(*mesh)) for name, mesh in loaded.items()}
    for name in arguments.parts:
        common.publish(f"remesh-{name}", PARTS[name](meshes, arguments), write=not arguments.no_write)


if __name__ == "__main__":
    main()
