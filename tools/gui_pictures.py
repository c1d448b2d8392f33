"""Follow the tutorial with the mouse, and take the manual's pictures on the way."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from environments import ROOT
from gui_controls import CONTROLS
from gui_window import Place, Window, line

IMAGES = ROOT / "docs/images"
CHEEK = (0.45, -0.7, 0.0)
FILM_QUADS, FILM_STEPS, FILM_REST = 1500, 15, 5


def magick(*words: object) -> None:
    subprocess.run([str(word) for word in words], check=True)


def changed_pixels(first: Path, second: Path) -> int:
    done = subprocess.run(
        ["compare", "-metric", "AE", first, second, "null:"], capture_output=True, text=True
    )
    return round(float(done.stderr.split()[0]))


def crop(left: float, top: float, right: float, bottom: float) -> list[str]:
    return ["-crop", f"{right - left:.0f}x{bottom - top:.0f}+{left:.0f}+{top:.0f}", "+repage"]


def keep(window: Window, name: str) -> None:
    """The viewport, with its toolbar and sidebar."""
    window.move((700, 880))
    window.settle()
    left, top, right, bottom = window.ask("box()")
    size = (
        ["-resize", "900x", "-quality", 84] if name.endswith(".jpg") else ["-dither", "None", "-colors", 255]
    )
    magick("convert", window.shoot("picture"), *crop(left, top, right, bottom - 50), *size, IMAGES / name)


def follow_tutorial(window: Window) -> None:
    window.key("x", "Return")
    window.run("ops.mesh.primitive_monkey_add('EXEC_DEFAULT', True); frame(); tidy_view()")
    window.key("ctrl+3")
    window.run("ops.object.shade_smooth()")
    window.open_sidebar()
    keep(window, "tutorial-1-start.jpg")
    window.press("copy_evaluated")
    window.press("solve")
    keep(window, "tutorial-2-solve.jpg")

    window.press("live")
    window.press("paint_mask")
    window.settle()
    pole = window.ask(f"pole_near({CHEEK})")
    place = np.array(window.ask(f"vertex_on_screen({pole})"))
    for _ in range(2):
        window.drag(line(place + [40, -12], place + [-60, 20], 6))
    keep(window, "tutorial-3-paint.jpg")
    assert pole in window.ask("masked()") and window.ask("session().summary.mask_holds")

    window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")
    window.take_tool("guide")
    brow = [(x, -0.45 + 0.9 * x * x, 0.8 - 0.3 * x * x) for x in np.linspace(-0.4, 0.5, 10).tolist()]
    window.drag([window.ask(f"on_screen({point})") for point in brow])
    window.take_tool("pole")
    window.settle()
    place = np.array(window.ask("vertex_on_screen(pole_near((0.1, -0.8, 0.35)))"))
    window.drag(line(place, place + [5, -25], 3))
    keep(window, "tutorial-4-steer.jpg")
    window.press("apply")
    keep(window, "screenshot.png")
    assert not window.ask("session().is_out_of_date")

    window.run("context.object.fieldlift.target_faces = 6000")
    window.press("remesh_selected")
    keep(window, "tutorial-5-quads.jpg")
    assert window.ask("{len(face.vertices) for face in context.object.data.polygons} == {4}")
    window.press("back_to_source")
    assert window.ask("context.object.name") == "Suzanne Evaluated"


def film_stroke(window: Window, model: Path | None) -> None:
    """The brush chases the pole that has the most room, and rests now and then for the quads to follow."""
    window.run(f"add_model({str(model) if model else None!r}); tidy_view()")
    window.run(f"context.object.fieldlift.target_faces = {FILM_QUADS}; ops.fieldlift.solve()")
    window.run("ops.fieldlift.live(); context.scene.fieldlift.size = 1.35")
    window.run("context.scene.fieldlift.preview_quads = True")
    window.take_tool("mask")
    window.settle()
    start = window.ask("face_the_loneliest_pole()")
    window.settle()
    frames: list[object] = []

    def shoot(delay: int) -> None:
        window.catch_up()
        frames.extend(["-delay", delay, window.shoot(f"frame-{len(frames):03}")])

    def chase() -> Iterator[Place]:
        pole, mouse = start, np.array(window.ask(f"vertex_on_screen({start})")) + [-45.0, 75.0]
        yield mouse.tolist()
        for step in range(1, FILM_STEPS + 1):
            pole = window.ask(f"pole_near(context.object.data.vertices[{pole}].co)")
            offset = window.ask(f"vertex_on_screen({pole})") - mouse
            mouse += 13 * offset / np.linalg.norm(offset)
            yield mouse.tolist()
            window.wait_for("session().view.request is session().request and not session().dirty")
            shoot(12)
            if step % FILM_REST == 0:
                window.wait_for("preview_stage() != 'field'")
                shoot(35)
                window.wait_for("preview_stage() == 'quads'")
                shoot(110)

    window.move(next(chase()))
    shoot(130)
    window.drag(chase())
    window.settle()
    shoot(150)
    left, top, right, bottom = window.ask("box()")
    view = crop(left, top + 54, right, bottom - 20)
    colors = ["-dither", "None", "-colors", 96, "+remap", "-fuzz", "4%", "-layers", "Optimize"]
    magick("convert", *frames, *view, *colors, "-loop", 0, IMAGES / "live.gif")
    window.run("ops.fieldlift.live(enable=False); context.scene.property_unset('fieldlift')")
    window.run("ops.wm.tool_set_by_id(name='builtin.select_box')")


def compare_controls(window: Window, only: tuple[str, ...] = ()) -> None:
    for name, (setup, variants) in CONTROLS.items():
        if only and name not in only:
            continue
        window.run("context.scene.property_unset('fieldlift'); frame(); tidy_view()")
        window.run("context.scene.fieldlift.size = 1.4")
        window.run(
            f"{setup}\nobj = context.object; settings = obj.fieldlift; display = context.scene.fieldlift"
        )
        # Found symmetry and creases would hide what one control does.
        window.run("if settings.preset == 'automatic': settings.preset = 'retopology'")
        tiles: list[object] = []
        for label, change in variants.items():
            window.run(change if "ops.fieldlift.inspect" in change else f"{change}\nshow_result()")
            window.settle()
            x, y = window.ask("on_screen((0, 0, 0))")
            tile = window.shoot(f"tile-{len(tiles)}")
            magick("mogrify", *crop(x - 350, y - 290, x + 350, y + 290), tile)
            tiles += ["-label", label, tile]
        style = ["-background", "#303030", "-fill", "white", "-pointsize", 17, "-quality", 80]
        # The default, Helvetica, is missing from a minimal ImageMagick.
        style += ["-font", "DejaVu-Sans"]
        layout = ["-tile", f"{min(len(variants), 3)}x", "-geometry", "420x+2+2"]
        magick("montage", *style, *tiles, *layout, IMAGES / f"control-{name}.jpg")


def take_all(window: Window, filmed: Path | None) -> None:
    IMAGES.mkdir(exist_ok=True)
    follow_tutorial(window)
    film_stroke(window, filmed)
    compare_controls(window)
