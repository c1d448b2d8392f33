"""Time a whole remesh under Automatic: beside the peers, on slow models, at scale, and after a stroke."""

import argparse
import math
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import common
import numpy as np
import timing
import zoo
from fieldlift.core import PRESETS, quadrangulate, solve
from fieldlift.core.support import cache
from fieldlift.core.support.arrays import Floats, Ints, norm
from fieldlift.core.surface.repair.polygons import Faces

Mesh = tuple[Floats, Ints]

QUADS, FEW_QUADS, SCULPT_QUADS, COUNTS = 3000, 500, 10_000, (3000, 30_000, 300_000)
LARGE, SCULPT = 50_000, 1_000_000
# The brush's radius is a share of the square root of the area.
STROKES, RADIUS = 3, 0.04
# Of a folder that was timed once, this many of the slowest are timed again.
SLOWEST = 2
OURS, QUADRIFLOW, INSTANT = "Fieldlift", "QuadriFlow", "Instant Meshes"


def remeshed(vertices: Floats, faces: Faces, count: int) -> tuple[float, float, int]:
    """The seconds, the process's peak memory and the quads, with nothing kept from an earlier remesh."""
    cache.clear()
    # numpy is slower at some things on an array that came through a pipe, whose dtype is a copy.
    vertices, start = vertices.astype(float), time.perf_counter()
    quads = quadrangulate(solve(vertices, faces, **PRESETS["automatic"], target_faces=count), count)
    return time.perf_counter() - start, common.peak_gigabytes(), len(quads.faces)


def stroked(vertices: Floats, triangles: Ints) -> list[float]:
    """The median seconds from a stroke to the quads, the first field, the final one and the grid."""
    vertices = vertices.astype(float)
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
        runs.append([moment - start for moment in (done, first.time or solved, solved, grid.time or done)])
    return [statistics.median(column) for column in zip(*runs, strict=True)]


class Moment:
    """A callback that notes when it was first called."""

    time = 0.0

    def __call__(self, _: object) -> None:
        self.time = self.time or time.perf_counter()


def raced_here(mesh: Mesh, count: int, runs: int) -> timing.Race | None:
    """All three tools in this process. None if QuadriFlow refuses the mesh."""
    tools: dict[str, Callable[[], timing.Run]] = {
        QUADRIFLOW: lambda: _seconds(common.quadriflow_here(*mesh, count)),
        OURS: partial(remeshed, *mesh, count),
        INSTANT: lambda: _seconds(common.instant_meshes_here(*mesh, count)),
    }
    # A tool's first call also loads its code.
    remeshed(*zoo.sphere(100), 100)
    common.instant_meshes_here(*zoo.sphere(100), 100)
    race = timing.race(tools, runs)
    return race if race.runs[QUADRIFLOW] else None


class Benchmark:
    """Each part gives a table, and adds to `doubts` whatever forbids publishing it."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.runs = arguments, int(arguments.runs)
        self.models = common.load_folder(arguments.folder, arguments.only)
        self.doubts: list[str] = []

    def whole(self, count: int = QUADS) -> str:
        rows: list[list[Any]] = []
        for name in self.models:
            mesh = self._triangles(name)
            if race := common.isolated(raced_here, mesh, count, self.runs):
                ours, theirs, quick = map(self._noted(name, race).seconds, (OURS, QUADRIFLOW, INSTANT))
                rows.append(
                    [name, len(mesh[1]), ours, theirs, quick, _ratio(ours, theirs), _ratio(ours, quick)]
                )
            else:
                _ours(remeshed, *mesh, count)
                print(name, "is left out: a peer gave no result", flush=True)
        header = ["Mesh", "Triangles", "Fieldlift (s)", "QuadriFlow (s)", "Instant Meshes (s)"]
        return self._summed_up([*header, "÷ QuadriFlow", "÷ Instant Meshes"], rows, 2)

    def few(self) -> str:
        return self.whole(FEW_QUADS)

    def slowest(self) -> str:
        """Every mesh is timed once, and those that the table shows are then raced."""
        remeshed(*zoo.sphere(100), 100)
        first = {}
        for name, model in self.models.items():
            first[name] = remeshed(*model, QUADS)[0]
            print(name, f"{first[name]:.3g}", flush=True)
        order, median = sorted(first, key=first.__getitem__), statistics.median(first.values())
        middle = order[len(order) // 2]
        shown = {name: self.models[name] for name in (middle, *order[-SLOWEST:])}
        shown |= common.load_folder(self.arguments.extra) if self.arguments.extra else {}
        rows = []
        for name, model in shown.items():
            race = self._noted(name, timing.race({OURS: partial(remeshed, *model, QUADS)}, self.runs))
            seconds = race.medians(OURS)[0]
            rows.append([name, len(model[1]), seconds, seconds / median])
            # It stands for the meshes that were timed only once.
            if name == middle and max(seconds, first[name]) > timing.SPREAD * min(seconds, first[name]):
                self.doubts.append(f"{name} took {first[name]:.3g} s at first, and {seconds:.3g} s later")
        rows.insert(0, [f"**The median of {len(first)} meshes**", "", median, 1.0])
        return common.table(["Mesh", "Faces", "Time (s)", "÷ the median"], rows)

    def sculpt(self) -> str:
        rows: list[list[Any]] = []
        for name in self._sculpts():
            small = self._triangles(name)
            mesh = zoo.subdivide(*small, _splits(len(small[1])))
            if race := self._raced_apart(
                name, mesh, SCULPT_QUADS, partial(_ours, remeshed, *mesh, SCULPT_QUADS)
            ):
                (ours, gigabytes, quads), theirs = race.medians(OURS), race.seconds(QUADRIFLOW)
                rows.append([name, len(mesh[1]), int(quads), ours, theirs, _ratio(ours, theirs), gigabytes])
            if len(rows) == self.arguments.sculpts:
                break
        header = ["Mesh", "Triangles", "Quads", "Fieldlift (s)", "QuadriFlow (s)"]
        return self._summed_up([*header, "÷ QuadriFlow", "Peak memory (GB)"], rows, 2)

    def counts(self) -> str:
        name, rows, before = self._sculpts()[0], [], None
        tools = {
            f"{count:,}": partial(_ours, remeshed, *self.models[name], count)
            for count in self.arguments.counts
        }
        race = self._noted(name, timing.race(tools, self.runs, self.arguments.tries))
        for asked in tools:
            seconds, gigabytes, quads = race.medians(asked)
            rows.append([name, asked, int(quads), seconds, _ratio(seconds, before), gigabytes])
            before = seconds
        return common.table(
            ["Mesh", "Asked", "Quads", "Time (s)", "÷ the row above", "Peak memory (GB)"], rows
        )

    def stroke(self) -> str:
        rows: list[list[Any]] = []
        for name in self.models:
            mesh = common.subdivided(*self._triangles(name), LARGE)
            if race := self._raced_apart(name, mesh, QUADS, partial(_ours, stroked, *mesh)):
                last, *earlier = (_ratio(seconds, race.seconds(QUADRIFLOW)) for seconds in race.medians(OURS))
                rows.append([name, len(mesh[1]), *earlier, last])
        return self._summed_up(["Mesh", "Triangles", "First field", "Final field", "Grid", "Quads"], rows, 4)

    def _triangles(self, name: str) -> Mesh:
        return self.models[name][0], common.triangles_of(*self.models[name])

    def _sculpts(self) -> list[str]:
        """First those that need the fewest splits, and of those the nearest to a million triangles."""

        def misfit(name: str) -> tuple[int, float]:
            count = len(self._triangles(name)[1])
            return _splits(count), abs(math.log(count * 4 ** _splits(count) / SCULPT))

        return sorted(self.models, key=misfit)

    def _raced_apart(
        self, name: str, mesh: Mesh, count: int, ours: Callable[[], timing.Run]
    ) -> timing.Race | None:
        """Each run has a process of its own. None if QuadriFlow refuses the mesh."""
        refused = False

        def quadriflow() -> timing.Run:
            nonlocal refused
            refused = (result := common.quadriflow(*mesh, count)) is None
            return _seconds(result)

        tools = {QUADRIFLOW: quadriflow, OURS: lambda: None if refused else ours()}
        race = timing.race(tools, self.runs, self.arguments.tries)
        if refused:
            print(name, "is left out: QuadriFlow gave no result", flush=True)
        return None if refused else self._noted(name, race)

    def _noted(self, name: str, race: timing.Race) -> timing.Race:
        self.doubts += [f"{name}: {doubt}" for doubt in race.doubts]
        times = (f"{tool}: {', '.join(f'{run[0]:.3g}' for run in runs)}." for tool, runs in race.runs.items())
        print(name, *times, flush=True)
        return race

    def _summed_up(self, header: Sequence[str], rows: list[list[Any]], columns: int) -> str:
        """The table, with the geometric mean and the worst of its last columns."""
        if not rows:
            self.doubts.append("no mesh gave a result")
        values = [[row[at] for row in rows if row[at]] for at in range(-columns, 0)]
        blank = [""] * (len(header) - columns - 1)
        means = ["**Geometric mean**", *blank, *map(common.geometric_mean, values)]
        worst = ["**Worst**", *blank, *(max(column, default=None) for column in values)]
        return common.table(header, [*rows, means, worst] if len(rows) > 1 else rows)


def _splits(triangles: int) -> int:
    return max(round(math.log(SCULPT / triangles, 4)), 0)


def _seconds(result: common.Remeshed | None) -> timing.Run:
    return None if result is None else [result.seconds]


def _ratio(first: float | None, second: float | None) -> float | None:
    return first / second if first and second else None


def _ours(function: Callable[..., Any], *arguments: Any) -> Any:
    if (result := common.isolated(function, *arguments)) is None:
        raise SystemExit("Fieldlift gave no result.")
    return result


PARTS = ("whole", "few", "slowest", "sculpt", "counts", "stroke")


def main() -> None:
    parser = common.parser(__doc__)
    add = parser.add_argument
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    add("--extra", type=Path, metavar="FOLDER", help="more models for slowest, which stay out of its median")
    add("--sculpts", type=int, default=3, help="how many meshes sculpt takes")
    add("--counts", type=int, nargs="+", default=COUNTS, metavar="N", help="the quads that counts asks for")
    add("--runs", type=int, default=timing.RUNS, help=f"with fewer than {timing.RUNS}, nothing is written")
    add("--tries", type=int, default=1, help="how often sculpt, counts and stroke may race a mesh")
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error("--runs must be 1 or more")
    benchmark, refusals = Benchmark(arguments), []
    for part in arguments.parts:
        benchmark.doubts = []
        table = getattr(benchmark, part)()
        common.publish(f"remesh-{part}", table, write=not (arguments.no_write or benchmark.doubts))
        refusals += [f"Not written, {part}: {doubt}." for doubt in benchmark.doubts]
    if refusals:
        sys.exit("\n".join([*refusals, f"A table needs {timing.RUNS} runs of each tool on an idle machine."]))


if __name__ == "__main__":
    main()
