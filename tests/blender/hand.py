"""Drive the tools' modal operators with events, as Blender's window would. bpy has none to send them.

The view is from straight above the unit square, which fills 400 pixels, and places are (x, y) in the world.
"""

import time
from types import SimpleNamespace

import bpy
import studio
from fieldlift.operators import gestures
from mathutils import Matrix

PIXELS = 400
VIEW, LENS = Matrix.Translation((-0.5, -0.5, -2)), Matrix.Diagonal((2, 2, -0.1, 1))
EYE = SimpleNamespace(
    is_perspective=False,
    view_perspective="ORTHO",
    view_distance=2,
    view_matrix=VIEW,
    window_matrix=LENS,
    perspective_matrix=LENS @ VIEW,
)


class Hand:
    """`running` holds the modal operators, the newest first, and `told` what they have reported."""

    def __init__(self):
        self.running, self.told, self.place = [], [], (0, 0)

    def use(self, tool, *places):
        """A whole stroke, and the wait for its end."""
        self.stroke(tool, *places)
        self.wait()

    def stroke(self, tool, *places):
        self.press(tool, places[0])
        self.move(*places[1:])
        self.send("LEFTMOUSE", "RELEASE")

    def press(self, tool, place):
        kind, self.place = getattr(gestures, f"FIELDLIFT_OT_use_{tool}"), place
        bpy.context.view_layer.update()
        if kind.poll(bpy.context):
            self._stand_in(kind).invoke(self._context(), self._event("LEFTMOUSE", "PRESS"))

    def move(self, *places, kind="MOUSEMOVE"):
        for self.place in places:
            self.send(kind)

    def send(self, kind, value="NOTHING", **keys):
        for operator in list(self.running):
            outcome = operator.modal(self._context(), self._event(kind, value, **keys))
            if outcome & {"FINISHED", "CANCELLED"}:
                self.running.remove(operator)
            if "FINISHED" in outcome:
                bpy.ops.ed.undo_push()
            if "PASS_THROUGH" not in outcome:
                break

    def wait(self, until=None):
        deadline = time.monotonic() + 60
        while not (until() if until else not self.running):
            assert time.monotonic() < deadline, "The stroke never ended."
            self.send("TIMER")
            studio.step()
            time.sleep(0.002)

    def _stand_in(self, kind):
        """Only Blender can make an operator, so a plain object gets its methods."""
        ours = [one for one in reversed(kind.__mro__) if one.__module__.startswith("fieldlift")]
        members = {name: value for one in ours for name, value in vars(one).items() if name[:2] != "__"}
        return type(kind.__name__, (), members | {"report": lambda _, *words: self.told.append(words)})()

    def _event(self, kind, value, ctrl=False):
        x, y = (PIXELS * one for one in self.place)
        keys = {"ctrl": ctrl, "shift": False, "oskey": False}
        return SimpleNamespace(type=kind, value=value, mouse_region_x=x, mouse_region_y=y, **keys)

    def _context(self):
        real = bpy.context
        manager = SimpleNamespace(
            event_timer_add=real.window_manager.event_timer_add,
            modal_handler_add=lambda operator: self.running.insert(0, operator),
        )
        view = {"region": SimpleNamespace(width=PIXELS, height=PIXELS), "region_data": EYE}
        return SimpleNamespace(
            object=real.object, scene=real.scene, window=real.window, window_manager=manager, **view
        )
