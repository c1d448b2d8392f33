"""Runs inside the Blender window, and answers gui_window.py over a pair of pipes.

The code that it is sent sees every name of gui_probes.py, gui_quads.py and gui_scenes.py.
"""

import importlib
import json
import os
import select
import sys
import traceback
from pathlib import Path
from typing import Any

import bpy

NAMES: dict[str, Any] = {}


def later(code: str) -> None:
    """Run code outside our context override, which would not survive the loading of a file."""
    bpy.app.timers.register(lambda: exec(code, NAMES))


def answer() -> float:
    if select.select([QUESTIONS], [], [], 0)[0]:
        line = QUESTIONS.readline()
        if not line:
            os._exit(1)
        mode, code = json.loads(line)
        try:
            context: Any = bpy.context
            window = context.window_manager.windows[0]
            with context.temp_override(window=window, area=NAMES["area"](), region=NAMES["region"]()):
                reply = json.dumps({"value": eval(compile(code, "<test>", mode), NAMES)})
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        print(reply, file=ANSWERS, flush=True)
    return 0.02


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parent))
    for name in ("gui_probes", "gui_quads", "gui_scenes"):
        NAMES.update(vars(importlib.import_module(name)), later=later)
    QUESTIONS, ANSWERS = os.fdopen(int(sys.argv[-2])), os.fdopen(int(sys.argv[-1]), "w")
    bpy.app.timers.register(answer, first_interval=0.5, persistent=True)
