"""Time strokes on a result: from the button's release to the frame that draws the new quads."""

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from gui_window import Place, Window, line

SIZE = (900, 600)
# Each tool makes so many strokes, or fewer once they have taken so long.
STROKES, MOST_SECONDS = 3, 6
# Triangles and quads. The first is the one that QuadriFlow is timed on.
CASES = ((150_000, 3000), (1_000_000, 3000), (150_000, 30_000))
# The heights of the rings, round the skull of `add_head`.
RING_HEIGHTS = (1.03, 1.05, 1.01, 1.07, 0.99)


class Timer:
    """Each stroke is undone, so that all begin from the same quads."""

    def __init__(self, window: Window) -> None:
        self.window = window
        self.holds: list[float] = []
        self.side = 0.0

    def run(self, tool: str, strokes: Iterator[Callable[[], object]]) -> list[float]:
        """Each of `strokes` ends with the button down. One that changes nothing is not counted."""
        window, seconds = self.window, list[float]()
        for stroke in strokes:
            window.run("watch.arm()")
            stroke()
            self.holds += window.ask("watch.arm()")
            start = time.monotonic()
            window.send("mouseup", 1)
            window.wait_for("is_idle()")
            window.catch_up()
            if shown_at := window.ask("watch.shown_at"):
                seconds.append(shown_at - start)
            else:
                print(f"A stroke of {tool} changed nothing.", flush=True)
            window.run("later('ops.ed.undo()')")
            window.settle()
            if len(seconds) == STROKES or sum(seconds) > MOST_SECONDS:
                break
        return seconds

    def measure(self) -> dict[str, list[float]]:
        window = self.window
        poles = np.array(window.ask("poles_in_view()")[: 2 * STROKES])
        self.side = window.ask("quad_pixels()")
        radius = max(round(1.5 * self.side), 4)
        window.run(f"context.scene.fieldlift.brush_radius = {radius}; ops.ed.undo_push()")
        across = [window.ask(f"[on_screen((x, 0, {z})) for x in (-0.13, 0.13)]") for z in RING_HEIGHTS]
        paths = {
            "mask": [line(pole - [radius / 2, 0], pole + [radius / 2, 0], 3) for pole in poles],
            "pole": [line(pole, pole + [0, -max(2 * self.side, 6)], 2) for pole in poles],
            "ring": [line(start, end, 2) for start, end in across],
        }
        times = {}
        for tool, each in paths.items():
            window.run(f"ops.wm.tool_set_by_id(name='fieldlift.{tool}')")
            times[tool] = self.run(tool, (self._stroke(path) for path in each))
        window.run("watch.arm()")
        window.drag(line((200, 450), (230, 450), 2) + line((230, 450), (200, 450), 2), button=2)
        self.holds += window.ask("watch.arm()")
        window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='EDIT'); look_at_head()")
        times["redo"] = self.run("redo", (self._redo(pole) for pole in poles))
        window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")
        return times

    def _stroke(self, path: list[Place]) -> Callable[[], None]:
        def draw() -> None:
            self.window.move(path[0])
            self.window.send("mousedown", 1)
            for place in path[1:]:
                self.window.move(place)

        return draw

    def _redo(self, pole: Place) -> Callable[[], None]:
        def press() -> None:
            self.window.run(f"select_round({list(map(int, pole))}, {4 * self.side})")
            x, y = self.window.find("redo_selected(size='FINER')")
            # The search leaves the button asleep until the mouse moves.
            self.window.move((x + 1, y))
            self.window.send("mousedown", 1)

        return press


def measure_speed(window: Window, body: Path) -> None:
    window.run(f"add_head({str(body)!r}, {CASES[0][0]}); lighten_view(); hide_surface(); watch = Stopwatch()")
    peer = window.ask(f"quadriflow_seconds({CASES[0][1]})")
    print(f"QuadriFlow takes {peer:.1f} s, and a fifth of that is {peer / 5:.2f} s.", flush=True)
    window.open_sidebar()
    rows = []
    for triangles, quads in CASES:
        window.run(f"prepare_result({str(body)!r}, {triangles}, {quads}); look_at_head()")
        window.settle()
        timer = Timer(window)
        times = timer.measure()
        print({tool: np.round(seconds, 2).tolist() for tool, seconds in times.items()}, flush=True)
        counts = window.ask("len(source().data.polygons), len(context.object.data.polygons)")
        cells = [f"{count:,}" for count in counts]
        cells += [
            f"{np.median(one):.2f} s (1/{peer / np.median(one):.1f})" if one else "–"
            for one in times.values()
        ]
        rows.append([*cells, f"{1e3 * np.median(timer.holds):.0f} ms, {1e3 * max(timer.holds):.0f} ms"])
    header = ["Triangles", "Quads", "Mask", "Drag", "Ring", "Redo", "Hold of a frame: median, longest"]
    for cells in (header, ["---:"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
