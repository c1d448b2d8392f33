"""Our quads against QuadriFlow's and Instant Meshes', the success rate, and hard masks."""

import time
from dataclasses import dataclass

import common
import numpy as np
import quads_pictures
from fieldlift.core import PRESETS, FieldliftError, quadrangulate, solve
from fieldlift.core.support.arrays import Floats, Ints
from fieldlift.core.support.progress import SILENT
from fieldlift.core.surface.repair.pipeline import repair
from fieldlift.core.surface.repair.polygons import Faces, read_input
from masks import random_mask
from quads_measures import Measures, irregular_vertices, measure
from scipy.spatial import cKDTree

TARGET = 3000
CAD = ("fandisk_part_03", "plane_holes", "torus", "wingnut")
# A figure of quads, which is only drawn.
FIGURE = "artist-body"
MASKED, MASK_SHARES = ("head0", "hand0"), (0.1, 0.2, 0.3, 0.4, 0.5)
# A ratio needs a floor: a torus has no irregular vertex, and a flat mesh no distance.
FLOORS = {"irregular": 1, "angle_error": 0.1, "distance": 1e-5, "size_spread": 0.01}

Mesh = tuple[Floats, Faces]


@dataclass(frozen=True)
class Run:
    quads: common.Remeshed
    measures: Measures


def suzanne() -> Mesh:
    import bpy

    bpy.ops.mesh.primitive_monkey_add()
    mesh = bpy.data.meshes["Suzanne"]
    return np.array([vertex.co[:] for vertex in mesh.vertices]), [face.vertices[:] for face in mesh.polygons]


def ours(mesh: Mesh, preset: str, target: int) -> common.Remeshed | None:
    start = time.perf_counter()
    try:
        quads = quadrangulate(solve(*mesh, **PRESETS[preset], target_faces=target), target)
    except FieldliftError:
        return None
    return common.Remeshed(quads.vertices, quads.faces, time.perf_counter() - start)


def repaired(mesh: Mesh) -> tuple[Floats, Ints]:
    surface = repair(*read_input(*mesh), SILENT)
    return surface.to_world(surface.mesh.vertices), surface.mesh.faces


def judged(quads: common.Remeshed | None, mesh: Mesh) -> Run | None:
    return None if quads is None else Run(quads, measure(quads.vertices, quads.faces, *repaired(mesh)))


def shortfall(run: Run | None, target: int) -> str:
    """Why a run does not count as a success, or nothing."""
    if run is None or not run.measures.valid:
        return "no mesh" if run is None else "not valid"
    count, folded = run.measures.count, run.measures.folded
    faults = [f"{count:,} quads"] * (abs(count / target - 1) > 0.2) + [f"{folded:.2%} folded"] * (
        folded > 0.002
    )
    return ", ".join(faults)


def success_table(runs: dict[tuple[str, int], dict[str, Run | None]]) -> str:
    rows = []
    for (tool, target), results in runs.items():
        faults = {name: fault for name, run in results.items() if (fault := shortfall(run, target))}
        valid = sum(run is not None and run.measures.valid for run in results.values())
        named = (
            "; ".join(f"{name} ({fault})" for name, fault in faults.items()) if tool == "Fieldlift" else None
        )
        rows.append([tool, target, f"{valid} of {len(results)}", len(results) - len(faults), named or None])
    return common.table(["Tool", "Quads asked", "Valid", "Successes", "Our misses"], rows)


def ratio_table(tools: dict[str, dict[str, Run | None]]) -> str:
    rows = []
    for tool in ("Fieldlift", "Instant Meshes"):
        both = [(run, tools["QuadriFlow"][name]) for name, run in tools[tool].items()]
        pairs = [(own, peer) for own, peer in both if own and peer]
        ratios = [
            common.geometric_mean(
                max(getattr(own.measures, key), floor) / max(getattr(peer.measures, key), floor)
                for own, peer in pairs
            )
            for key, floor in FLOORS.items()
        ]
        rows.append(
            [
                tool,
                len(pairs),
                *ratios,
                common.geometric_mean(a.quads.seconds / b.quads.seconds for a, b in pairs),
            ]
        )
    header = [
        "Over QuadriFlow",
        "Meshes",
        "Irregular vertices",
        "Angle error",
        "Distance",
        "Size spread",
        "Time",
    ]
    return common.table(header, rows)


def mesh_table(tools: dict[str, dict[str, Run | None]]) -> str:
    def cells(run: Run | None) -> list[str]:
        if run is None:
            return ["–"] * 7
        own = run.measures
        shape = [
            f"{own.angle_error:.1f}",
            f"{1e4 * own.distance:.1f}",
            f"{100 * own.folded:.2f}",
            f"{own.size_spread:.2f}",
        ]
        return [
            f"{own.count}{'' if own.valid else '†'}",
            str(own.irregular),
            *shape,
            f"{run.quads.seconds:.1f}",
        ]

    rows = [
        [
            name,
            *(
                " / ".join(column)
                for column in zip(*(cells(runs[name]) for runs in tools.values()), strict=True)
            ),
        ]
        for name in tools["Fieldlift"]
    ]
    header = [
        "Mesh",
        "Quads",
        "Irregular",
        "Angle error (°)",
        "Distance (10⁻⁴)",
        "Folded (%)",
        "Size spread",
        "Time (s)",
    ]
    return common.table(header, rows)


def mask_row(name: str, mesh: Mesh) -> list[object]:
    """Poles under masks that are grown round the free field's singularities, before and after."""
    free, tree = solve(*mesh, **PRESETS["retopology"]), cKDTree(mesh[0])
    unmasked = quadrangulate(free, TARGET)
    before = after = successes = 0
    for seed, share in enumerate(MASK_SHARES):
        mask = random_mask(free, share, np.random.default_rng(seed))
        quads = quadrangulate(solve(*mesh, **PRESETS["retopology"], mask=mask), TARGET)
        inside = [
            int(mask[tree.query(q.vertices[irregular_vertices(q.faces)])[1]].sum()) for q in (unmasked, quads)
        ]
        before, after = before + inside[0], after + inside[1]
        successes += not shortfall(judged(common.Remeshed(quads.vertices, quads.faces, 0), mesh), TARGET)
    return [name, len(MASK_SHARES), successes, before, after]


def draw_figure(mesh: Mesh) -> None:
    results = {"Input": common.Remeshed(mesh[0], np.array(mesh[1]), 0)}
    for preset in ("retopology", "automatic"):
        results[preset.title()] = common.isolated(ours, mesh, preset, len(mesh[1]))
    quads_pictures.draw_close_ups(results)


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument(
        "--cad", nargs="*", default=CAD, metavar="NAME", help="meshes for the Hard Surface preset"
    )
    arguments = parser.parse_args()
    meshes, write = common.load_folder(arguments.folder, arguments.only), not arguments.no_write
    if not arguments.only:
        meshes["Suzanne"] = common.isolated(suzanne)
    if (figure := meshes.pop(FIGURE, None)) and write:
        draw_figure(figure)
    runs: dict[tuple[str, int], dict[str, Run | None]] = {}
    for name, mesh in meshes.items():
        print(name, flush=True)
        preset = "hard_surface" if name in arguments.cad else "retopology"
        results = {("Fieldlift", TARGET): common.isolated(ours, mesh, preset, TARGET)}
        results["QuadriFlow", TARGET] = common.quadriflow(*mesh, TARGET)
        results["Instant Meshes", TARGET] = common.instant_meshes(*mesh, TARGET)
        for key, quads in results.items():
            runs.setdefault(key, {})[name] = judged(quads, mesh)

    tools = {tool: results for (tool, count), results in runs.items() if count == TARGET}
    common.publish("quads-success", success_table(runs), write=write, timed=False)
    common.publish("quads-ratios", ratio_table(tools), write=write)
    common.publish("quads-meshes", mesh_table(tools), write=write, timed=False)
    header = ["Mesh", "Masks", "Successes", "Poles there without the mask", "Poles there with it"]
    rows = [mask_row(name, meshes[name]) for name in MASKED if name in meshes]
    common.publish("quads-masks", common.table(header, rows), write=write, timed=False)
    for name in quads_pictures.VIEWS.keys() & meshes.keys() if write else ():
        shown = {tool: run.quads for tool in ("Fieldlift", "QuadriFlow") if (run := tools[tool][name])}
        quads_pictures.draw(name, shown)


if __name__ == "__main__":
    main()
