"""A real Blender window on a screen of its own, with the built zip installed, and a mouse to drive it."""

from __future__ import annotations

import json
import os
import select
import shutil
import subprocess
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import build_zips
import numpy as np
from environments import ROOT, Failure
from gui_install import require_programs

WIDTH, HEIGHT = 1400, 900
PATIENCE = 180
PREFERENCES = """
import bpy
view = bpy.context.preferences.view
view.show_splash = view.show_tooltips = view.use_save_prompt = False
view.smooth_view, view.render_display_type = 0, "NONE"
bpy.context.preferences.system.viewport_aa = "FXAA"
bpy.ops.wm.save_userpref()
"""
# The search for a button takes steps smaller than the lowest button.
BUTTON_STEP = 17

Place = Sequence[float]


def make_profile(blender: Path, folder: Path) -> Path:
    """A clean profile with a freshly built zip installed in it."""
    profile = folder / "profile"
    shutil.rmtree(profile, ignore_errors=True)
    profile.mkdir(parents=True)
    install = ["--command", "extension", "install-file", "--repo", "user_default", "--enable"]
    for arguments in ([*install, build_zips.build("linux-x64")], ["-b", "--python-expr", PREFERENCES]):
        variables = {**os.environ, "BLENDER_USER_RESOURCES": str(profile)}
        subprocess.run([blender, *arguments], env=variables, check=True, timeout=PATIENCE)
    return profile


@contextmanager
def _process(command: Sequence[object], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


@contextmanager
def open_window(
    blender: Path, profile: Path, folder: Path, size: Place = (WIDTH, HEIGHT)
) -> Iterator[Window]:
    require_programs({"Xvfb": "xvfb", "xdotool": "xdotool", "import": "imagemagick"})
    with ExitStack() as stack:
        log = stack.enter_context((folder / "blender.log").open("w"))
        command = ["Xvfb", "-displayfd", 1, "-screen", 0, f"{size[0]}x{size[1]}x24", "-nolisten", "tcp"]
        screen: Any = stack.enter_context(_process(command, stdout=subprocess.PIPE, stderr=log))
        variables = os.environ | {
            "DISPLAY": f":{int(screen.stdout.readline())}",
            "BLENDER_USER_RESOURCES": str(profile),
            "LIBGL_ALWAYS_SOFTWARE": "1",
            "PYTHONUNBUFFERED": "1",
            "WAYLAND_DISPLAY": "",
            "TMPDIR": str(folder),
        }
        (asked, ask), (hear, told) = os.pipe(), os.pipe()
        command = [blender, "--offline-mode", "-noaudio", "-p", 0, 0, *size]
        command += ["--python", ROOT / "tools/gui_agent.py", "--", asked, told]
        process = stack.enter_context(
            _process(command, env=variables, pass_fds=(asked, told), stdout=log, stderr=log)
        )
        os.close(asked)
        os.close(told)
        pipes = stack.enter_context(os.fdopen(ask, "w")), stack.enter_context(os.fdopen(hear))
        window = Window(process, variables, pipes, folder)
        try:
            yield window
        except (AssertionError, Failure):
            window.shoot("failure")
            raise


class Window:
    def __init__(self, process: Any, variables: dict[str, str], pipes: tuple[Any, Any], folder: Path) -> None:
        self.process, self.variables, self.folder = process, variables, folder
        self._questions, self._answers = pipes
        self._found: dict[str, int] = {}

    def ask(self, expression: str, mode: str = "eval") -> Any:
        """Evaluate Python in Blender, among the names of gui_probes.py, gui_quads.py and gui_scenes.py."""
        print(json.dumps([mode, expression]), file=self._questions, flush=True)
        line = self._answers.readline() if select.select([self._answers], [], [], PATIENCE)[0] else None
        if not line:
            raise Failure(f"Blender {'hangs' if line is None else 'crashed'}. See {self.folder}/blender.log.")
        reply = json.loads(line)
        if "error" in reply:
            raise Failure(f"{expression}\n{reply['error']}")
        return reply["value"]

    def run(self, statements: str) -> None:
        self.ask(statements, "exec")

    def wait_for(self, expression: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.ask(f"bool({expression})"):
            if time.monotonic() > deadline:
                raise Failure(f"This never became true: {expression}")
            time.sleep(0.1)

    def catch_up(self) -> None:
        """Each answer takes a turn of Blender's main loop, which handles events and redraws."""
        for _ in range(3):
            self.ask("None")

    def settle(self) -> None:
        for _ in range(2):
            time.sleep(0.12)
            self.catch_up()
            self.wait_for("is_idle()")
        self.catch_up()

    def send(self, *words: object) -> None:
        subprocess.run(["xdotool", *map(str, words)], env=self.variables, check=True)
        self.catch_up()

    def move(self, place: Place) -> None:
        self.send("mousemove", round(place[0]), round(place[1]))

    def click(self, place: Place, key: str = "") -> None:
        self.move((place[0] + 1, place[1]))
        self.drag([place], key=key)

    def drag(
        self, path: Iterable[Place], button: int = 1, key: str = "", each: Callable[[], object] | None = None
    ) -> None:
        places = iter(path)
        self.move(next(places))
        self.send(*(("keydown", key) if key else ()), "mousedown", button)
        for place in places:
            self.move(place)
            if each:
                each()
        self.send("mouseup", button, *(("keyup", key) if key else ()))

    def key(self, *keys: str) -> None:
        """Type with the mouse over the viewport."""
        left, top, _, bottom = self.ask("box()")
        self.move((left + 150, (top + bottom) / 2))
        for key in keys:
            self.send("key", key)

    def find(self, call: str, region: str = "UI", share: float = 0.3) -> Place:
        """The place of the button that makes this call. Ctrl+C over a button copies its call."""
        left, top, right, bottom = self.ask(f"box({region!r})")
        first = self._found.get(region + call, top + (70 if region == "UI" else HEIGHT // 2))
        for height in sorted(range(top + 2, bottom, BUTTON_STEP), key=lambda one: abs(one - first)):
            self.run("context.window_manager.clipboard = ''")
            self.move(place := (left + share * (right - left), height))
            self.send("key", "ctrl+c")
            if call in self.ask("context.window_manager.clipboard"):
                self._found[region + call] = height
                return place
        raise Failure(f"No button calls {call}.")

    def press(self, operator: str) -> None:
        """Click one of the sidebar's buttons."""
        self.click(self.find(f"fieldlift.{operator}(", share=0.7 if operator == "live" else 0.3))

    def press_tool(self, name: str) -> None:
        """Pick a tool in the sidebar."""
        self.click(self.find(f'"fieldlift.{name}"', share=0.7 if name in ("pole", "ring") else 0.3))

    def enter(self, place: Place, text: str) -> None:
        """Type into a number field."""
        self.click(place)
        self.send("key", "ctrl+a", *text, "Return")

    def take_tool(self, name: str) -> None:
        self.click(self.find(f'"fieldlift.{name}"', "TOOLS", 0.5))
        assert self.ask("tool()") == f"fieldlift.{name}"

    def show_model(self, model: Path | None = None) -> None:
        """Start on a model, with the sidebar and its Field panel open."""
        self.run(f"add_model({str(model) if model else None!r}); frame(); open_field_panel()")
        self.open_sidebar()

    def open_sidebar(self) -> None:
        # No window manager gives Blender the focus, without which it shows no hints in its status bar.
        self.send("search", "--name", "Blender", "windowfocus")
        self.key("n")
        self.run("region('UI').active_panel_category = 'Fieldlift'; area().tag_redraw()")
        self.settle()

    def shoot(self, name: str) -> Path:
        path = self.folder / f"{name}.png"
        subprocess.run(["import", "-window", "root", path], env=self.variables, check=True)
        return path

    def quit(self) -> None:
        """Quit as an artist would, and check that nothing went wrong from start to end."""
        self.key()
        subprocess.run(["xdotool", "key", "ctrl+q"], env=self.variables, check=True)
        assert self.process.wait(60) == 0, "Blender crashed on quitting"
        log = (self.folder / "blender.log").read_text()
        assert "Traceback" not in log, log


def line(start: Place, end: Place, steps: int = 10) -> list[Place]:
    return np.linspace(start, end, steps + 1).tolist()


def spiral(middle: Place, radius: float, steps: int = 14) -> list[Place]:
    turns = np.linspace(0, 1, steps + 1)
    offsets = radius * np.minimum(3 * turns, 1) * np.exp(2.6j * np.pi * turns)
    return (np.column_stack([offsets.real, offsets.imag]) + middle).tolist()
