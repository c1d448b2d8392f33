"""Random actions in the window, with no pause for the work that each of them starts."""

import math
import random
import time
from collections import Counter
from collections.abc import Callable

from fieldlift.core import PRESETS
from gui_window import Window, line

CHECKS = 12
# Drawing without a graphics card takes most of the time, so the window is small.
SIZE = (800, 480)
TOOLS = ("mask", "guide", "ring", "pole", "density")
# Blender's own undo stack and GPU caches come and go by about this much.
ALLOWED_GROWTH = 80


class Artist:
    """Each `do_` method is an action. Each `interrupt_` method comes during a solve or a retouch."""

    def __init__(self, window: Window, seed: int) -> None:
        self.window, self.random = window, random.Random(seed)
        self.file = str(window.folder / "soak.blend")
        self.handed_over = self.retouched = 0

    def actions(self) -> list[Callable[[], None]]:
        names = [name for name in dir(self) if name.startswith(("do_", "interrupt_"))]
        return [
            getattr(self, name)
            for name in [
                *names,
                *["do_tool"] * 4,
                *["do_steer_quads"] * 3,
                *["do_remove_controls"] * 2,
                "do_live",
            ]
        ]

    def attempt(self, operator: str, **properties: object) -> None:
        self.window.run(f"attempt(ops.{operator}, **{properties!r})")

    def stroke(self, key: str = "") -> None:
        x, y = self.window.ask("on_screen((0, 0, 0.2))")
        ends = [(x + self.random.uniform(-70, 70), y + self.random.uniform(-45, 45)) for _ in range(2)]
        self.window.drag(line(ends[0], ends[1], 3), key=key)

    def do_tool(self) -> None:
        self.attempt("object.mode_set", mode=self.random.choice(["OBJECT", "OBJECT", "WEIGHT_PAINT"]))
        self.attempt("wm.tool_set_by_id", name="fieldlift." + self.random.choice(TOOLS))
        self.stroke(self.random.choice(["", "", "ctrl"]))

    def _result(self) -> bool:
        """Make quads if the active object is none. Returns whether it is now."""
        if not self.window.ask("bool(source())"):
            self.attempt("fieldlift.remesh_selected")
            self.window.settle()
        return self.window.ask("bool(source())")

    def do_steer_quads(self) -> None:
        """It does not wait, so the next action comes in the middle of the retouch."""
        window = self.window
        self.attempt("object.mode_set", mode="OBJECT")
        if self._result() and (poles := window.ask("poles_in_view()")):
            self.attempt("wm.tool_set_by_id", name="fieldlift." + self.random.choice(TOOLS))
            x, y = self.random.choice(poles)
            window.drag(line((x, y), (x + self.random.uniform(-25, 25), y + self.random.uniform(-25, 25)), 2))

    def do_check_retouch(self) -> None:
        """After a stroke over a pole, either no pole is under the mask or the panel says so."""
        window = self.window
        self.attempt("object.mode_set", mode="OBJECT")
        window.settle()
        if self._result() and (poles := window.ask("poles_in_view()")):
            window.run("source().fieldlift.mask_mode = 'hard'; ops.fieldlift.clear_mask(on_source=True)")
            window.run("context.scene.fieldlift.brush_radius = 12; ops.ed.undo_push()")
            self.attempt("wm.tool_set_by_id", name="fieldlift.mask")
            before = window.ask("mesh_signature()")
            window.click(self.random.choice(poles))
            window.settle()
            assert not window.ask("masked_poles()") or window.ask("warnings_shown()"), (
                "A pole stayed, unreported"
            )
            self.retouched += window.ask("mesh_signature()") != before

    def do_edit_quads(self) -> None:
        if self._result():
            self.attempt("object.mode_set", mode="EDIT")
            x, y = self.window.ask("on_screen((0, 0, 0.2))")
            place = [x + self.random.randint(-50, 50), y + self.random.randint(-40, 40)]
            self.window.run(f"if context.mode == 'EDIT_MESH': select_round({place}, 20)")
            size = {"size": self.random.choice(["SAME", "FINER", "COARSER"])}
            name = self.random.choice(
                ["redo_selected", "redo_selected", "next_fill", "relax", "lock", "unlock", "fill"]
            )
            if name == "fill":
                self.window.run(
                    "if context.mode == 'EDIT_MESH': ops.mesh.delete('EXEC_DEFAULT', True, type='FACE')"
                )
            self.attempt(f"fieldlift.{name}", **(size if name == "redo_selected" else {}))

    def do_loop(self) -> None:
        self.attempt("object.mode_set", mode="OBJECT")
        self.attempt("wm.tool_set_by_id", name="fieldlift.guide")
        x, y = self.window.ask("on_screen((0, 0, 0.5))")
        x, radius = x + self.random.uniform(-25, 25), self.random.uniform(12, 25)
        angles = [math.tau * step / 7 for step in range(8)]
        self.window.drag((x + radius * math.cos(one), y + radius * math.sin(one)) for one in angles)

    def do_change_guide(self) -> None:
        self.attempt("object.mode_set", mode="OBJECT")
        name, value = self.random.choice(
            [("exact", False), ("exact", True), ("edges", self.random.randrange(40))]
        )
        self.window.run(
            f"for one in context.object.fieldlift.guides[-1:]: one.{name} = {value}\nops.ed.undo_push()"
        )

    def do_remove_controls(self) -> None:
        """Controls that pile up contradict one another, and then each retouch is slow to give up."""
        self.attempt("object.mode_set", mode="OBJECT")
        for _ in range(self.window.ask("len((source() or context.object).fieldlift.guides)")):
            self.attempt("fieldlift.remove_guide", on_source=True)
        for name in ("clear_mask", "clear_pins"):
            self.attempt(f"fieldlift.{name}", on_source=True)

    def do_keep_edges(self) -> None:
        self.attempt("object.mode_set", mode="EDIT")
        self.window.run(f"select_edge_loop({self.random.random()})")
        self.attempt("fieldlift.guides_from_edges")

    def do_preview(self) -> None:
        self.window.run(
            f"context.scene.fieldlift.preview_quads = {self.random.random() < 0.8}; ops.ed.undo_push()"
        )

    def do_check_preview(self) -> None:
        """What is shown at rest answers the object, and Remesh hands over just that."""
        window = self.window
        window.run("context.scene.fieldlift.preview_quads = True; ops.ed.undo_push()")
        self.attempt("fieldlift.back_to_source")
        self.attempt("fieldlift.live")
        window.settle()
        assert not (stale := window.ask("stale_parts()")), stale
        if window.ask("preview_stage() == 'quads' and len(context.selected_objects) == 1"):
            shown = window.ask("previewed_signature()")
            self.attempt("fieldlift.remesh_selected")
            window.settle()
            assert window.ask("mesh_signature()") == shown, "Remesh gave other quads than were shown"
            self.handed_over += 1

    def do_weight_paint(self) -> None:
        self.attempt("fieldlift.paint_mask")
        self.attempt("wm.tool_set_by_id", name="builtin.brush")
        self.stroke()

    def do_live(self) -> None:
        self.attempt("fieldlift.live", enable=self.random.random() < 0.85)

    def do_setting(self) -> None:
        choices = [
            f"object.fieldlift.singularity_cost = {self.random.uniform(0.005, 0.3)}",
            f"object.fieldlift.target_faces = {self.random.choice([300, 500, 800])}",
            f"object.fieldlift.preset = {self.random.choice(list(PRESETS))!r}",
            f"object.fieldlift.mask_mode = {self.random.choice(['hard', 'soft'])!r}",
            f"object.fieldlift.symmetry[0] = {self.random.random() < 0.3}",
            f"scene.fieldlift.style = {self.random.choice(['LINES', 'CROSSES', 'NONE'])!r}",
            f"scene.fieldlift.show_separatrices = {self.random.random() < 0.5}",
            f"scene.fieldlift.show_charts = {self.random.random() < 0.5}",
        ]
        self.window.run(f"context.{self.random.choice(choices)}; ops.ed.undo_push()")

    def do_button(self) -> None:
        names = [
            "invert_mask",
            "clear_mask",
            "clear_mask",
            "clear_pins",
            "clear",
            "separatrices",
            "inspect",
            "retouch",
        ]
        self.attempt(f"fieldlift.{self.random.choice(names)}")

    def do_apply(self) -> None:
        self.attempt("fieldlift.apply")
        self.window.settle()

    def do_solve(self) -> None:
        self.attempt("fieldlift.solve")
        self.window.settle()

    def do_remesh(self) -> None:
        self.attempt("fieldlift.remesh")

    def do_remesh_again(self) -> None:
        self.attempt("fieldlift.remesh_selected")

    def do_redo(self) -> None:
        self.window.key("ctrl+shift+z")

    def interrupt_escape(self) -> None:
        self.window.key("Escape")

    def interrupt_undo(self) -> None:
        self.window.key(*["ctrl+z"] * self.random.randint(1, 3))

    def interrupt_duplicate(self) -> None:
        self.attempt("object.mode_set", mode="OBJECT")
        self.attempt("object.duplicate", linked=self.random.random() < 0.5)

    def interrupt_rename(self) -> None:
        self.window.run(f"context.object.name = {self.random.choice(['a/b', '头', 'a.ply', 'Model'])!r}")

    def interrupt_delete(self) -> None:
        self.attempt("object.mode_set", mode="OBJECT")
        self.attempt("object.delete", confirm=False)

    def interrupt_edit(self) -> None:
        self.attempt("object.mode_set", mode="EDIT")
        self.window.run("ops.mesh.select_random(ratio=0.01); ops.mesh.vertices_smooth('EXEC_DEFAULT', True)")

    def interrupt_save(self) -> None:
        self.window.run(f"ops.wm.save_as_mainfile(filepath={self.file!r})")

    def interrupt_load(self) -> None:
        self.window.run(f"later({f'ops.wm.open_mainfile(filepath={self.file!r})'!r})")
        self.window.catch_up()

    def interrupt_render(self) -> None:
        self.window.run("add_camera()")
        self.attempt("render.render")
        self.window.wait_for("not bpy.app.is_job_running('RENDER')")

    def interrupt_disable(self) -> None:
        self.window.run("ops.preferences.addon_disable(module=ADDON)")
        assert self.window.ask("threads()") == [], "A thread outlived the add-on"
        self.window.key("Escape")
        self.window.run("ops.preferences.addon_enable(module=ADDON)")


def soak(window: Window, count: int, seed: int) -> None:
    artist, done, memory = Artist(window, seed), Counter[str](), []
    window.run("lighten_view(); ensure_model()")
    artist.interrupt_save()
    began = time.monotonic()
    # Dealing from shuffled decks brings every action up early, so that the first checks see its memory.
    deck: list[Callable[[], None]] = []
    for number in range(1, count + 1):
        deck = deck or artist.random.sample(artist.actions(), len(artist.actions()))
        action = deck.pop()
        window.run("ensure_model()")
        if action.__name__.startswith("interrupt_"):
            artist.do_steer_quads() if window.ask("bool(source())") else artist.attempt("fieldlift.solve")
        print(number, action.__name__, f"at {time.monotonic() - began:.0f} s", flush=True)
        action()
        done[action.__name__] += 1
        if number % max(count // CHECKS, 1) == 0:
            window.run("ensure_model()")
            window.settle()
            window.wait_for("not threads()")
            assert not (stale := window.ask("stale_parts()")), stale
            memory.append(window.ask("megabytes()"))
            print(f"{memory[-1]:.0f} MB, with {window.ask('field_count()')} fields alive", flush=True)
            assert "Traceback" not in (window.folder / "blender.log").read_text(), "See blender.log"
    third = max(len(memory) // 3, 1)
    growth = max(memory[-third:]) - max(memory[:third])
    print(f"{dict(done)}\nMemory in MB: {[round(one) for one in memory]}, a growth of {growth:.0f}")
    print(f"Remesh handed over the previewed quads {artist.handed_over} times.")
    print(f"{artist.retouched} of {done['do_check_retouch']} checked strokes changed the quads.")
    assert growth < ALLOWED_GROWTH, "Memory grew"
    # The caller quits next, and that too must be safe in the middle of a solve.
    window.run("context.object.fieldlift.fiber_samples = 128")
    artist.attempt("fieldlift.solve")
