"""Time live mode: from a stroke to a preview that obeys it, and the longest hold of Blender's thread."""

import time
from collections.abc import Callable
from typing import Any

import common
import numpy as np
from fieldlift.core.support.arrays import Floats, Ints

STROKES = 12
# The brush's radius, as a share of the square root of the area.
RADIUS = 0.04
HEADER = (
    "Mesh", "Triangles", "QuadriFlow (s)", "Preview, median (ms)", "Preview, worst (ms)",
    "Worst ÷ QuadriFlow", "Finished, median (ms)", "Longest hold (ms)", "Hold ÷ QuadriFlow",
)  # fmt: skip
TEXT = """## Live mode

    python tools/dev.py bench live MESHES --only head0-subdiv nefertiti-lowres

The add-on runs in `bpy` with the Retopology preset, and a loop calls its timer as Blender's own would. Each
of {strokes} strokes paints over a pole. *Preview* runs from the start of the stroke until the overlay has the
lines and poles of a field with no pole under the mask. *Finished* runs until the final field and its curves
are there. A *hold* is one turn of the loop: a stroke or the final Apply, the timer, and any wait for Python's
lock. Drawing by the GPU is not included. The targets are 1/20 of QuadriFlow's time at 3,000 quads for a
preview, and 1/100 for a hold.

{table}
"""


class MainLoop:
    """Stands in for Blender's main loop, which bpy does not have, and notes how long each turn takes."""

    def __init__(self) -> None:
        self.longest = 0.0

    def run(self, event: Callable[[], object], until: Callable[[], bool]) -> None:
        import bpy
        from fieldlift.scene.work import watcher

        due = time.perf_counter()
        event()
        while True:
            bpy.context.view_layer.update()  # type: ignore[union-attr]
            pause = watcher.tick()
            is_done = until()
            self.longest = max(self.longest, time.perf_counter() - due)
            if is_done:
                return
            due = time.perf_counter() + pause
            time.sleep(pause)


def measure(vertices: Floats, triangles: Ints) -> tuple[Floats, Floats, float]:
    """Seconds to each preview and to each finished field, and the longest hold."""
    import bpy
    import fieldlift
    from fieldlift.scene.work import live, tasks
    from fieldlift.scene.work.session import session_of

    fieldlift.register()
    ops: Any = bpy.ops
    model = common.blender_object(vertices, triangles)
    ops.fieldlift.solve()
    session, random = session_of(model), np.random.default_rng(0)

    def is_at_rest() -> bool:
        return not session.dirty and live.is_settled(session)

    MainLoop().run(ops.fieldlift.live, is_at_rest)
    loop = MainLoop()

    def stroke() -> tuple[float, float]:
        before: Any = session.view
        pole = random.choice(before.summary.poles)
        points, radius = [{"name": "", "co": vertices[pole]}], RADIUS * before.field.surface.scale
        start = time.perf_counter()
        loop.run(
            lambda: ops.fieldlift.brush_mask(points=points, radius=radius),
            lambda: session.view is not before or is_at_rest(),
        )
        preview = time.perf_counter() - start
        shown: Any = session.view
        masked = shown.request.settings.mask >= 0.5
        if not masked[pole] or masked[shown.summary.poles].any():
            raise AssertionError("A preview left a pole under the mask.")
        loop.run(lambda: None, is_at_rest)
        return preview, time.perf_counter() - start

    previews, finishes = np.transpose([stroke() for _ in range(STROKES)])
    applying = tasks.apply(session)
    loop.run(lambda: None, lambda: next(applying, "done") == "done")
    return previews, finishes, loop.longest


def main() -> None:
    arguments = common.parser(__doc__).parse_args()
    rows = []
    for name, (vertices, faces) in common.load_folder(arguments.folder, arguments.only).items():
        triangles = common.triangles_of(vertices, faces)
        peer, ours = common.quadriflow(vertices, faces), common.isolated(measure, vertices, triangles)
        if ours is None:
            raise SystemExit(f"Live mode failed on {name}.")
        previews, finishes, hold = ours
        ratios = [peer and f"1/{peer.seconds / seconds:.0f}" for seconds in (max(previews), hold)]
        median, worst, finished = (
            1e3 * one for one in (np.median(previews), max(previews), np.median(finishes))
        )
        rows.append(
            [
                name,
                len(triangles),
                peer and peer.seconds,
                median,
                worst,
                ratios[0],
                finished,
                1e3 * hold,
                ratios[1],
            ]
        )
    text = TEXT.format(strokes=STROKES, table=common.table(HEADER, rows))
    common.publish("live", text, write=not arguments.no_write)


if __name__ == "__main__":
    main()
