"""Take a head from one click to a finished mesh with the mouse, join a body to a head, and film it all."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from gui_loops import oval
from gui_pictures import IMAGES, crop, magick
from gui_window import Place, Window, line

SIZE = (1200, 760)
# On the head of `add_head`: ovals (x, z, two radii), strokes (x, z, half the length, the brush's pixels), and
# ellipsoids (middle, radii).
EYE_LOOP, MOUTH_LOOP = (0.042, 0.941, 0.028, 0.02), (0, 0.851, 0.044, 0.021)
LIDS, LIPS = (0.042, 0.941, 0.012, 18), (0, 0.851, 0.02, 21)
PARTS = {
    "eyes": ((0.042, -0.03, 0.941), (0.026, 0.04, 0.018)),
    "mouth": ((0, -0.05, 0.851), (0.04, 0.04, 0.018)),
    "ears": ((0.11, 0.08, 0.92), (0.018, 0.04, 0.04)),
    "nose": ((0, -0.078, 0.894), (0.009, 0.02, 0.008)),
}


class Film:
    def __init__(self, window: Window) -> None:
        self.window, self.caption = window, ""
        self.frames: list[object] = []

    def shoot(self, delay: int = 10) -> None:
        window = self.window
        window.catch_up()
        left, top, right, bottom = window.ask("box()")
        frame = window.shoot(f"frame-{len(self.frames) // 3:03}")
        words = ["-font", "DejaVu-Sans", "-pointsize", 21, "-fill", "white", "-undercolor", "#202020"]
        words += ["-gravity", "SouthWest", "-annotate", "+70+14", f" {self.caption} "]
        magick("convert", frame, *crop(left, top + 54, right, bottom), *words, frame)
        self.frames += ["-delay", delay, frame]

    def stroke(self, caption: str, path: Iterable[Place], every: int = 1) -> None:
        self.caption, steps = caption, iter(range(1000))
        self.window.drag(path, each=lambda: next(steps) % every or self.shoot())
        self.rest()

    def rest(self) -> None:
        """The flash is held for the camera, and then put out."""
        self.window.settle()
        self.shoot(70)
        self.window.run("for _, marks in module('scene.work.reviews').current(): marks.flash = None")
        self.window.run("area().tag_redraw()")
        self.shoot(90)
        figures = self.window.ask("len(context.object.data.polygons), len(quad_poles()), changed_parts()")
        print("{}: {:,} faces, {} poles. Finished parts that changed: {}".format(self.caption, *figures))
        for message in self.window.ask("warnings_shown()"):
            print(f"    {message}")

    def save(self, path: Path) -> None:
        colors = ["-dither", "None", "-colors", 96, "+remap", "-fuzz", "4%", "-layers", "Optimize"]
        magick("convert", *self.frames, *colors, "-loop", 0, path)


def _finish(window: Window, part: str) -> None:
    window.run(f"note_finished({part!r}, *{PARTS[part]})")


def _loop_and_mask(film: Film, part: str, loop: Place, fold: Place, words: tuple[str, str]) -> None:
    window = film.window
    window.press_tool("guide")
    film.stroke(f"Draw a loop round the {words[0]}", oval(window, *loop), every=5)
    window.press_tool("mask")
    x, z, width, radius = fold
    window.run(f"context.scene.fieldlift.brush_radius = {radius}")
    ends = window.ask(f"[on_screen((x, 0, {z})) for x in ({x - width}, {x + width})]")
    film.stroke(f"Brush the poles off the {words[1]}", line(*ends, 4))
    print("Poles under the mask:", window.ask("masked_poles()"))
    _finish(window, part)


def _box_select(window: Window, corner: Place, other: Place) -> None:
    ends = window.ask(f"[on_screen((x, 0, z)) for x, z in {(corner, other)}]")
    window.drag(line(*ends, 3))


def steer_head(film: Film, body: Path) -> None:
    window = film.window
    window.run(f"add_head({str(body)!r}); tidy_view(); look_at_head(); ops.ed.undo_push()")
    window.run("module('scene.work.facets').FLASH_SECONDS = 600")
    window.open_sidebar()
    window.find("fieldlift.remesh_selected(")
    film.caption = "Press Remesh once"
    film.shoot(130)
    window.press("remesh_selected")
    window.settle()
    # Unselected edges are dark.
    window.run("context.object.select_set(False); ops.ed.undo_push()")
    film.rest()
    _loop_and_mask(film, "eyes", EYE_LOOP, LIDS, ("eye", "lids"))
    _loop_and_mask(film, "mouth", MOUTH_LOOP, LIPS, ("mouth", "lips"))


def edit_head(film: Film) -> None:
    window = film.window
    window.run("ops.wm.tool_set_by_id(name='builtin.select_box'); context.object.select_set(True)")
    window.key("Tab", "3", "alt+a", "alt+z")
    _box_select(window, (0.094, 0.97), (0.14, 0.87))
    window.key("alt+z")
    window.run("look_at_head(turn=60)")
    film.caption = "Select an ear, and press Finer"
    film.shoot(110)
    window.click(window.find("redo_selected(size='FINER')"))
    window.key()
    film.rest()
    _finish(window, "ears")

    window.run("look_at_head()")
    window.key("alt+a")
    _box_select(window, (-0.007, 0.9), (0.007, 0.888))
    window.run("look_at_head(turn=35)")
    film.caption = "Pull the nose by hand, and lock it"
    film.shoot(70)
    window.key("g", "y", "minus", "0", "period", "0", "0", "5", "Return", "ctrl+KP_Add")
    film.shoot(70)
    window.press("lock")
    window.key("alt+a", "Tab")
    window.run("context.object.select_set(False)")
    _finish(window, "nose")
    film.rest()

    window.press_tool("pole")
    cheek = window.ask("on_screen((0.08, 0.02, 0.91))")
    pole = min(np.array(window.ask("poles_in_view()")), key=lambda one: np.linalg.norm(one - cheek))
    film.caption = "Drag a pole"
    window.drag(
        line(pole, pole + [-18, 12], 3), each=lambda: (window.wait_for("not threads()"), film.shoot(30))
    )
    film.rest()
    changed = window.ask("changed_parts()")
    assert not changed, f"A later step changed {changed}"
    assert not window.ask("masked_poles()"), "Poles lie under the mask"


def join_body(film: Film, figure: Path) -> None:
    window = film.window
    window.run(f"add_model({str(figure)!r})")
    own_openings = window.ask("open_edges()")
    window.run(f"ops.wm.tool_set_by_id(name='builtin.select_box'); add_head_and_body({str(figure)!r})")
    window.run(
        "forget_finished(); note_finished('head', (0, 0, 0), (9, 9, 9)); look_from_front(0.2, 0.55, 1.7)"
    )
    film.caption = "A hand-made head on a sculpted body"
    film.shoot(130)
    window.press("set_source")
    film.caption = "Set Source, and Fill"
    window.press("fill")
    window.settle()
    window.key()
    window.run("context.object.select_set(False)")
    window.run("context.scene.fieldlift.show_review = False")
    film.rest()
    window.run("look_from_front(0.06, 0.82, 0.7)")
    film.shoot(250)
    assert not window.ask("changed_parts()"), "Fill changed the head"
    assert window.ask("open_edges()") <= own_openings, "The body is not welded to the head"


def film_head(window: Window, body: Path, figure: Path) -> None:
    film = Film(window)
    steer_head(film, body)
    edit_head(film)
    join_body(film, figure)
    film.save(IMAGES / "live.gif")
