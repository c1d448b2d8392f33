"""Follow the tutorial with the mouse, and take the manual's pictures on the way."""

import subprocess
from pathlib import Path
from typing import Any

import numpy as np
from environments import ROOT
from gui_controls import CONTROLS
from gui_window import Window, line

IMAGES = ROOT / "docs/images"
CHEEK, BROW, EAR = (0.45, -0.7, 0.0), (0.1, -0.8, 0.35), (1.05, 0.3, 0.2)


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
    window.move((700, 15))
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
    window.press("remesh_selected")
    window.settle()
    assert window.ask("{len(face.vertices) for face in context.object.data.polygons} == {4}")
    # Unselected edges are dark, and the flash must last for the picture.
    window.run("context.object.select_set(False); module('scene.work.facets').FLASH_SECONDS = 600")
    keep(window, "tutorial-2-quads.jpg")

    window.press_tool("mask")
    window.run("context.scene.fieldlift.brush_radius = 25")
    place = _pole_near(window, CHEEK)
    window.drag(line(place + [25, -8], place + [-25, 8], 4))
    keep(window, "tutorial-3-paint.jpg")
    assert not window.ask("masked_poles()")

    window.press_tool("ring")
    window.drag(line(*window.ask("[on_screen((x, -0.7, -0.5)) for x in (-0.45, 0.45)]"), 3))
    window.settle()
    window.press_tool("pole")
    place = _pole_near(window, BROW)
    window.drag(line(place, place + [5, -25], 3))
    keep(window, "tutorial-4-steer.jpg")
    keep(window, "screenshot.png")

    window.run("ops.wm.tool_set_by_id(name='builtin.select_box'); context.object.select_set(True)")
    window.key("Tab")
    window.run(f"select_round(on_screen({EAR}), 75)")
    before = window.ask("len(context.object.data.polygons)")
    window.click(window.find("redo_selected(size='FINER')"))
    window.settle()
    assert window.ask("len(context.object.data.polygons)") > before
    window.press("lock")
    window.run("note_locked()")
    window.key("alt+a")
    keep(window, "tutorial-5-edit.jpg")
    window.key("Tab")
    window.enter(window.find("3000", share=0.45), "5000")
    window.press("remesh_selected")
    window.settle()
    assert window.ask("len(context.object.data.polygons)") > 4000 and not window.ask("changed_parts()")
    window.run(
        "module('scene.work.facets').FLASH_SECONDS = 0; ops.wm.tool_set_by_id(name='builtin.select_box')"
    )


def _pole_near(window: Window, point: tuple[float, ...]) -> Any:
    places = np.array(window.ask("poles_in_view()"))
    return places[np.linalg.norm(places - window.ask(f"on_screen({point})"), axis=1).argmin()]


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


def take_all(window: Window, with_controls: bool) -> None:
    IMAGES.mkdir(exist_ok=True)
    follow_tutorial(window)
    if with_controls:
        compare_controls(window)
