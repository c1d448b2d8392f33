"""Long tasks, as generators that run on Blender's thread and yield while a job works.

Anything may happen to the object during a yield, so each task looks it up again before it writes. It writes
only after its last yield: Blender's undo crashes on data that was replaced with no undo step to follow.
"""

from .fields import apply, import_field, inspect, solve
from .patching import Retouch
from .products import export, make_seams, make_separatrices, make_uvs
from .remeshing import remesh
from .retouching import catch_up, next_fill, redo_selected, relax, retouch
from .steps import Report, Task

__all__ = [
    "Report",
    "Retouch",
    "Task",
    "apply",
    "catch_up",
    "export",
    "import_field",
    "inspect",
    "make_seams",
    "make_separatrices",
    "make_uvs",
    "next_fill",
    "redo_selected",
    "relax",
    "remesh",
    "retouch",
    "solve",
]
