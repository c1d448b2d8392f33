"""What the benchmarks share: meshes, the peers, and tables in the docs."""

import argparse
import multiprocessing
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from fieldlift.core.formats.meshes import READERS, read_mesh
from fieldlift.core.support.arrays import Floats, Ints
from fieldlift.core.support.progress import SILENT
from fieldlift.core.surface.repair.polygons import Faces, read_input
from fieldlift.core.surface.repair.triangulation import triangulate

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
# The benchmarks use the tests' generated meshes.
sys.path.append(str(ROOT / "tests"))


@dataclass(frozen=True)
class Remeshed:
    """A peer's quads in the input's space, and the wall time of the remeshing call alone."""

    vertices: Floats
    faces: Ints
    seconds: float


def parser(description: str | None) -> argparse.ArgumentParser:
    """The arguments of every benchmark: `folder`, `only` and `no_write`."""
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("folder", type=Path, help="a folder of OBJ, PLY, OFF or STL files")
    arguments.add_argument("--only", nargs="+", default=(), metavar="NAME", help="meshes, without extension")
    arguments.add_argument("--no-write", action="store_true", help="print the tables, and leave the docs")
    return arguments


def load_folder(folder: Path, only: Sequence[str] = ()) -> dict[str, tuple[Floats, Faces]]:
    """Each mesh's vertices and faces, by the file's name without its extension."""
    paths = {path.stem: path for path in sorted(Path(folder).glob("*")) if path.suffix.lower() in READERS}
    if missing := [name for name in only if name not in paths]:
        sys.exit(f"{folder} has no mesh named {', '.join(missing)}.")
    if not paths:
        sys.exit(f"{folder} holds no meshes.")
    return {name: read_mesh(paths[name]) for name in only or paths}


def triangles_of(vertices: Floats, faces: Faces) -> Ints:
    points, polygons = read_input(vertices, faces)
    return polygons.corners[triangulate(points, polygons, SILENT)]


def subdivided(vertices: Floats, triangles: Ints, count: int) -> tuple[Floats, Ints]:
    import zoo

    while len(triangles) < count:
        vertices, triangles = zoo.subdivide(vertices, triangles)
    return vertices, triangles


def peak_gigabytes() -> float:
    # On Linux, ru_maxrss starts at the parent's peak.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def isolated(function: Callable[..., Any], *arguments: Any, timeout: float = 600) -> Any:
    """Call a module's function in a new process. None if it crashes or runs out of time."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_answer, args=(theirs,))
    # Once imported, bpy puts a package of the same name in the path, which a new process would find first.
    path, sys.path[:] = sys.path[:], [entry for entry in sys.path if "scripts" not in Path(entry).parts[-3:]]
    try:
        process.start()
    finally:
        sys.path[:] = path
    theirs.close()
    try:
        # As the process's own arguments, large arrays would block for ever if it died while starting.
        ours.send((function, arguments))
        return ours.recv() if ours.poll(timeout) else None
    except (EOFError, ConnectionError):
        return None
    finally:
        process.kill()
        process.join()


def _answer(connection: Connection) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    function, arguments = connection.recv()
    connection.send(function(*arguments))


def quadriflow(vertices: Floats, faces: Faces, target_faces: int = 3000) -> Remeshed | None:
    """Blender's QuadriFlow, keeping boundaries. None where it refuses the mesh or fails."""
    return isolated(quadriflow_here, np.asarray(vertices), triangles_of(vertices, faces), target_faces)


def instant_meshes(vertices: Floats, faces: Faces, target_faces: int = 3000) -> Remeshed | None:
    """Instant Meshes, with pure quads and aligned boundaries. None where it fails."""
    return isolated(instant_meshes_here, np.asarray(vertices), triangles_of(vertices, faces), target_faces)


def quadriflow_here(vertices: Floats, triangles: Ints, target_faces: int) -> Remeshed | None:
    import bpy

    # QuadriFlow refuses edges shorter than a fixed length, so it gets a large copy.
    center, scale = vertices.mean(axis=0), 100 / np.ptp(vertices, axis=0).max()
    model: Any = blender_object((vertices - center) * scale, triangles)
    start = time.perf_counter()
    try:
        outcome = bpy.ops.object.quadriflow_remesh(
            target_faces=target_faces, use_mesh_symmetry=False, use_preserve_boundary=True, seed=0
        )
    except RuntimeError:
        return None
    seconds = time.perf_counter() - start
    if "FINISHED" not in outcome or len(model.data.loops) != 4 * len(model.data.polygons):
        return None
    points = np.array([vertex.co for vertex in model.data.vertices])
    return Remeshed(
        points / scale + center, np.array([face.vertices for face in model.data.polygons]), seconds
    )


def blender_object(vertices: Floats, triangles: Ints) -> Any:
    """The mesh as the active object of an empty scene."""
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)
    context: Any = bpy.context
    mesh = bpy.data.meshes.new("Model")
    mesh.from_pydata(vertices.tolist(), [], triangles.tolist())
    model = bpy.data.objects.new("Model", mesh)
    context.collection.objects.link(model)
    context.view_layer.objects.active = model
    model.select_set(True)
    return model


def instant_meshes_here(vertices: Floats, triangles: Ints, target_faces: int) -> Remeshed:
    from pynanoinstantmeshes import remesh

    points, indices = vertices.astype(np.float32), triangles.astype(np.uint32)
    start = time.perf_counter()
    # Making the mesh pure quads splits each face in four.
    points, quads = remesh(
        points, indices, target_faces // 4, align_to_boundaries=True, smooth_iter=2, deterministic=True
    )
    seconds = time.perf_counter() - start
    return Remeshed(np.array(points, float), np.array(quads, int), seconds)


def geometric_mean(values: Iterable[float]) -> float:
    logarithms = np.log(list(values))
    return float(np.exp(logarithms.mean())) if len(logarithms) else float("nan")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table. Floats get three significant digits, and None a dash."""

    def cell(value: object) -> str:
        if isinstance(value, float | np.floating):
            return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"
        return (
            "–" if value is None else f"{value:,}" if type(value) is int else str(value).replace("|", "\\|")
        )

    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join(map(cell, line)) + " |" for line in lines)


def hardware() -> str:
    information = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", information.read_text()) if information.exists() else None
    processor = model[1] if model else platform.processor() or platform.machine()
    versions = f"Python {platform.python_version()}, numpy {np.__version__}, scipy {scipy.__version__}"
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}, {versions}"


def publish(
    name: str, text: str, page: str = "benchmarks.md", write: bool = True, timed: bool = True
) -> None:
    """Print `text`, and put it between `<!-- name -->` and `<!-- /name -->` in a page of the docs.

    A page without these markers gets them at its end. `timed` adds a line on the hardware.
    """
    text = text.strip() + (f"\n\nMeasured on {hardware()}." if timed else "")
    print(f"\n{text}\n", flush=True)
    if not write:
        return
    path, opening, closing = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
    before, found, rest = path.read_text(encoding="utf-8").partition(opening)
    if found and closing not in rest:
        sys.exit(f"{path} has {opening} without {closing}.")
    before, after = (before, rest.partition(closing)[2]) if found else (before + "\n", "\n")
    path.write_text(f"{before}{opening}\n{text}\n{closing}{after}", encoding="utf-8")
