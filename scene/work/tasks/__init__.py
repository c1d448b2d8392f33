"""Long tasks, as generators that run on Blender's thread and yield while a job works.

Anything may happen to the object during a yield, so each task looks it up again before it writes. It writes
only after its last yield: Blender's undo crashes on data that was replaced with no undo step to follow.
"""

from .fields import apply, import_field, inspect, solve
from .products import export, make_seams, make_separatrices, make_uvs
from .remeshing import remesh
from .steps import Report, Task

__all__ = [
    "Report",
    "Task",
    "apply",
    "export",
    "import_field",
    "inspect",
    "make_seams",
    "make_separatrices",
    "make_uvs",
    "remesh",
    "solve",
]
