"""Drive the built add-on in a real Blender window with the mouse, and check what it does.

Screenshots and Blender's log go to .dev/gui/.
"""

import argparse
import json
import sys
from pathlib import Path

import gui_head
import gui_loops
import gui_pictures
import gui_results
import gui_soak
import gui_speed
import numpy as np
from demo_models import standing
from environments import DEV, Failure
from gui_install import window_blender
from gui_window import HEIGHT, WIDTH, Window, line, make_profile, open_window, spiral

STORED = "attribute('fieldlift_direction')"


def poles(window: Window) -> dict[int, int]:
    return dict(window.ask("shown_poles()"))


def paint_and_solve(window: Window) -> None:
    """Blender's own brush, Esc, and a solve with the view orbiting."""
    window.press("solve")
    window.settle()
    window.shoot("1-solved")
    pole, stored = window.ask("clearest_pole()"), window.ask(STORED)
    window.run("attempt(ops.fieldlift.paint_mask)")
    assert window.ask("context.mode") == "PAINT_WEIGHT"
    window.drag(spiral(window.ask(f"vertex_on_screen({pole})"), 25))
    window.settle()
    masked = set(window.ask("masked()"))
    assert pole in masked and window.ask("session().is_out_of_date")

    # Enough work to be still running while the mouse does its part.
    window.run("context.object.fieldlift.fiber_samples = 128")
    window.press("solve")
    assert window.ask("session().task_name")
    window.key("Escape")
    assert not window.ask("session().task_name") and window.ask(STORED) == stored
    window.press("solve")
    turned = "list(region().data.view_rotation)"
    before = window.ask(turned)
    window.drag(line((300, 700), (330, 700), 2), button=2)
    assert window.ask(turned) != before and window.ask("session().task_name"), "No orbit during the solve"
    window.shoot("2-solving")
    window.settle()
    assert window.ask(STORED) != stored and not masked & set(poles(window))
    window.run("context.object.fieldlift.fiber_samples = 16; frame(); ops.ed.undo_push()")
    window.press("solve")
    window.settle()
    window.shoot("3-masked")


def paint_live(window: Window) -> None:
    window.press("live")
    window.settle()
    before, stored = poles(window), window.ask(STORED)
    pole = window.ask("clearest_pole()")
    seen = []
    path = spiral(window.ask(f"vertex_on_screen({pole})"), 20, 24)
    window.drag(path, each=lambda: seen.append(pole in poles(window)))
    assert not seen[-1], "The pole stayed until the stroke ended"
    window.settle()
    after = poles(window)
    assert not set(window.ask("masked()")) & set(after) and window.ask(STORED) == stored
    assert len(before.items() & after.items()) > len(before) / 2, "Distant poles moved"
    window.shoot("4-live")
    # One undo takes back the stroke, so the previews left no steps of their own.
    window.key("ctrl+z")
    window.settle()
    assert poles(window) == before and pole not in window.ask("masked()")
    window.key("ctrl+shift+z")
    window.settle()
    assert poles(window) == after


def use_tools(window: Window) -> None:
    window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")
    window.take_tool("mask")
    pole = window.ask("clearest_pole()")
    place = np.array(window.ask(f"vertex_on_screen({pole})"))
    window.drag(line(place - [15, 0], place + [15, 0], 3))
    window.settle()
    assert pole in window.ask("masked()") and pole not in poles(window)
    window.click(place, key="ctrl")
    assert pole not in window.ask("masked()")

    window.take_tool("guide")
    middle = np.array(window.ask("on_screen((0, 0, 0.65))"))
    for stroke in (line(middle + [-40, 45], middle + [0, 60], 4), line(middle - [60, 30], middle + [60, 15])):
        window.drag(stroke)
    assert window.ask("len(context.object.fieldlift.guides)") >= 2
    window.drag(line(middle + [-40, 45], middle + [0, 60], 4), key="ctrl")
    window.settle()
    assert window.ask("len(context.object.fieldlift.guides)") == 1 and window.ask("guide_error()") < 5

    window.take_tool("pole")
    window.run("ops.fieldlift.clear_mask('EXEC_DEFAULT', True)")
    window.settle()
    before, pole = poles(window), window.ask("clearest_pole()")
    place = np.array(window.ask(f"vertex_on_screen({pole})"))
    target = np.array(window.ask(f"vertex_on_screen(clear_vertex_near({pole}))"))
    window.drag(line(place, target, 5))
    window.settle()
    (pinned,) = np.flatnonzero(window.ask("attribute('fieldlift_pin')")).tolist()
    assert np.hypot(*(window.ask(f"vertex_on_screen({pinned})") - target)) < 15
    assert poles(window)[pinned] == before[pole] and pole not in poles(window)
    window.shoot("5-tools")


def apply_and_undo(window: Window) -> None:
    stored, shown = window.ask(STORED), window.ask("session().view.field.face_directions.tolist()")
    window.press("apply")
    window.settle()
    assert np.allclose(window.ask(STORED), shown, atol=1e-6)
    window.shoot("6-applied")
    window.key("ctrl+z")
    window.settle()
    assert window.ask(STORED) == stored and any(window.ask("attribute('fieldlift_pin')"))
    window.key("ctrl+shift+z")
    window.settle()
    assert np.allclose(window.ask(STORED), shown, atol=1e-6)


def solve_and_undo(window: Window) -> None:
    state = "session().stored.signature, len(context.object.children[0].data.splines)"
    before = window.ask(state)
    window.press("solve")
    window.settle()
    assert window.ask(state) != before
    window.key("ctrl+z")
    window.settle()
    assert window.ask(state) == before


def visit_modes(window: Window) -> None:
    window.press("live")
    for mode in ("EDIT", "SCULPT"):
        window.run(f"ops.object.mode_set('EXEC_DEFAULT', True, mode={mode!r})")
        window.settle()
        shown = window.shoot(f"7-{mode.lower()}")
        window.run("context.object.fieldlift.show_overlay = False")
        window.settle()
        assert gui_pictures.changed_pixels(shown, window.shoot("plain")) > 10_000, f"No overlay in {mode}"
        window.run("context.object.fieldlift.show_overlay = True")
        if mode == "EDIT":
            solve_and_undo(window)
    # A mask for the sculpt stroke and the remeshing to keep.
    window.run("ops.fieldlift.live(); mask_round(clearest_pole())")
    window.settle()
    window.press("apply")
    window.settle()
    window.press("live")
    window.drag(line(place := np.array(window.ask("on_screen((0, 0, 0.6))")), place + 40, 4))
    window.settle()
    assert window.ask("session().is_out_of_date"), "Sculpting went unnoticed"
    window.run("ops.object.mode_set('EXEC_DEFAULT', True, mode='OBJECT')")


def preview_quads(window: Window) -> None:
    window.run("add_model(None); frame(); ops.ed.undo_push()")
    window.press("live")
    window.run("context.scene.fieldlift.preview_quads = True; ops.ed.undo_push()")
    window.take_tool("mask")
    window.wait_for("preview_stage() == 'quads'")
    before = window.ask("previewed_signature()")
    window.click(window.ask("on_screen(clearest_previewed_pole())"))
    window.settle()
    window.wait_for("preview_stage() == 'quads'")
    window.shoot("14-previewed")
    after = window.ask("previewed_signature()")
    assert after != before and not window.ask("stale_parts()")
    for keys, expected in (("ctrl+z", before), ("ctrl+shift+z", after)):
        window.key(keys)
        window.settle()
        assert window.ask("previewed_signature()") == expected
    window.press("remesh_selected")
    window.settle()
    assert window.ask("mesh_signature()") == after
    window.shoot("15-handed-over")
    window.run("context.scene.fieldlift.preview_quads = False")


def as_json(mesh: Path, path: Path) -> Path:
    vertices, faces = standing(mesh)
    path.write_text(json.dumps([vertices.tolist(), faces]))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--blender", type=Path, help="a Blender to use, instead of fetching one")
    parser.add_argument("--mesh", type=Path, help="a head to work on instead of Suzanne")
    parser.add_argument("--figure", type=Path, help="for --film, a light hand-made figure to give a new body")
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--soak", type=int, nargs="?", const=300, metavar="N", help="do N random actions")
    choice.add_argument("--pictures", action="store_true", help="follow the tutorial, and redo docs/images/")
    choice.add_argument("--tutorial", action="store_true", help="the same, for the tutorial alone")
    with_body = "with MakeHuman's body as --mesh,"
    choice.add_argument(
        "--film", action="store_true", help=f"{with_body} finish a head, and redo the animation"
    )
    choice.add_argument("--speed", action="store_true", help=f"{with_body} time strokes beside QuadriFlow")
    choice.add_argument(
        "--loops",
        action="store_true",
        help="only draw loops; with MakeHuman's body as --mesh, redo their picture",
    )
    parser.add_argument("--seed", type=int, default=0, help="of the soak")
    arguments = parser.parse_args()
    if (arguments.film or arguments.speed) and not arguments.mesh or arguments.film and not arguments.figure:
        parser.error("--speed needs --mesh, and --film needs --figure too")
    if sys.platform != "linux":
        raise Failure("The window test needs Linux, for Xvfb and xdotool.")
    folder = DEV / "gui"
    folder.mkdir(parents=True, exist_ok=True)
    model = arguments.mesh and as_json(arguments.mesh, folder / "model.json")
    blender = arguments.blender or window_blender()
    sizes = {"soak": gui_soak.SIZE, "speed": gui_speed.SIZE, "film": gui_head.SIZE}
    size = next((size for name, size in sizes.items() if getattr(arguments, name)), (WIDTH, HEIGHT))
    with open_window(blender, make_profile(blender, folder), folder, size) as window:
        if arguments.pictures or arguments.tutorial:
            gui_pictures.take_all(window, with_controls=arguments.pictures)
        elif arguments.film:
            gui_head.film_head(window, model, as_json(arguments.figure, folder / "figure.json"))
        elif arguments.speed:
            gui_speed.measure_speed(window, model)
        elif arguments.loops:
            window.show_model()
            gui_loops.draw_loops(window, model, keeps_picture=model is not None)
        elif arguments.soak:
            window.show_model(model)
            if model is None:
                window.run("add_light_model()")
            gui_soak.soak(window, arguments.soak, arguments.seed)
        else:
            window.show_model(model)
            steering = paint_and_solve, paint_live, use_tools, apply_and_undo, visit_modes
            for act in (
                *steering,
                gui_results.remesh_again,
                gui_results.steer_quads,
                gui_results.bring_detail_back,
                preview_quads,
            ):
                act(window)
                print(f"passed  {act.__name__}", flush=True)
            gui_loops.draw_loops(window, None)
            print("passed  draw_loops")
        window.quit()
    print(f"All passed. The screenshots are in {folder}.")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
