"""Draw loops round an eye and a mouth and cut a ring round an arm, remesh, and Alt-click each."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from gui_pictures import IMAGES, crop, keep, magick
from gui_window import Place, Window, line


class Figure(NamedTuple):
    """Places are (x, z), seen from the front. An oval adds two radii, and a view its distance."""

    quads: int
    face_view: tuple[float, float, float]
    eye: tuple[float, float, float, float]
    mouth: tuple[float, float, float, float]
    arm_view: tuple[float, float, float]
    knife: tuple[Place, Place]


# The one that `add_figure` builds, and the body of MakeHuman's base mesh.
DOLL = Figure(
    3000,
    (0, 0.6, 2),
    (0.19, 0.72, 0.13, 0.1),
    (0, 0.42, 0.2, 0.1),
    (0.5, -0.1, 3),
    ((0.75, 0.2), (0.7, -0.35)),
)
BODY = Figure(
    8000,
    (0, 0.92, 0.55),
    (0.042, 0.941, 0.028, 0.02),
    (0, 0.851, 0.044, 0.021),
    (0.36, 0.52, 1.1),
    ((0.44, 0.56), (0.3, 0.42)),
)


def _look(window: Window, view: tuple[float, float, float]) -> None:
    window.run(f"look_from_front{view}")
    window.catch_up()


def oval(window: Window, x: float, z: float, width: float, height: float) -> list[Place]:
    """As by hand: a little out of true, and not quite back to the start."""
    angles = np.linspace(0.3, 0.3 + 1.96 * np.pi, 28)
    wobble = 1 + 0.03 * np.sin(3 * angles + 1)
    places = np.column_stack([x + width * wobble * np.cos(angles), z + height * wobble * np.sin(angles)])
    return window.ask(f"[on_screen((x, 0, z)) for x, z in {places.tolist()}]")


def _tile(window: Window, name: str) -> Path:
    window.move((700, 880))
    window.settle()
    left, top, right, bottom = window.ask("box()")
    x, y, tile = (left + right) / 2, (top + bottom) / 2, window.shoot(f"loops-{name}")
    magick("mogrify", *crop(x - 270, y - 300, x + 270, y + 330), tile)
    return tile


def _alt_click(window: Window, guide: int, keys: str = "alt") -> None:
    window.click(window.ask(f"edge_on_guide({guide})"), key=keys)
    window.catch_up()


def draw_loops(window: Window, model: Path | None, keeps_picture: bool = False) -> None:
    figure = BODY if model else DOLL
    window.run(f"add_model({str(model)!r})" if model else "add_figure()")
    window.run(f"context.object.fieldlift.target_faces = {figure.quads}; tidy_view(); ops.ed.undo_push()")
    _look(window, figure.face_view)
    window.take_tool("guide")
    for loop in (figure.eye, figure.mouth):
        window.drag(oval(window, *loop))
    tiles = [_tile(window, "drawn")]
    _look(window, figure.arm_view)
    window.take_tool("ring")
    window.drag(line(*(window.ask(f"on_screen(({x}, 0, {z}))") for x, z in figure.knife), 4))
    kinds = window.ask("[(one.name, one.exact) for one in context.object.fieldlift.guides]")
    assert kinds == [["Loop 1", True], ["Loop 2", True], ["Ring 3", True]], kinds
    _tile(window, "ring")
    window.run(f"ops.wm.save_as_mainfile(filepath={str(window.folder / 'loops.blend')!r}, copy=True)")

    window.press("remesh_selected")
    window.settle()
    print(window.ask("context.object.data.fieldlift['figures'].to_dict()"))
    print(*window.ask("[one.message for one in context.object.data.fieldlift.notices]"), sep="\n")
    if keeps_picture:
        keep(window, "control-figures.jpg")
    window.run("embolden_selection()")
    window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='EDIT'); ops.mesh.select_mode(type='EDGE')")
    window.run("ops.wm.tool_set_by_id(name='builtin.select_box'); ops.mesh.select_all(action='DESELECT')")
    for guide, view in enumerate((figure.face_view, figure.face_view, figure.arm_view)):
        _look(window, view)
        _alt_click(window, guide)
        edges, is_closed, gap = window.ask(f"selected_loop({guide})")
        print(f"{kinds[guide][0]}: {edges} edges, at most {gap:.2f} quads from the stroke", flush=True)
        assert is_closed and gap < 0.5, f"Alt-click on {kinds[guide][0]} gave no closed loop along it"
        if guide == 1:
            _alt_click(window, 0, "alt+shift")
        if guide:
            tiles.append(_tile(window, f"selected-{guide}"))
    window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")
    if keeps_picture:
        layout = ["-tile", "3x", "-geometry", "420x+2+2", "-background", "#303030", "-quality", 86]
        magick("montage", "-font", "DejaVu-Sans", *tiles, *layout, IMAGES / "control-loops.jpg")
