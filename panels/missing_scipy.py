"""All there is of the add-on when scipy cannot be used. The rest cannot be imported without it."""

import importlib
import textwrap
from typing import Any

import bpy

# A part of scipy loads its compiled code only when it is imported.
NEEDED = ("scipy.linalg", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.spatial")
ADVICE = (
    "Fieldlift cannot start, because its scipy library is missing or damaged: uninstall Fieldlift, "
    "restart Blender, and install the Fieldlift zip for your system."
)
# The letters that fit in a sidebar of the usual width.
LINE_LENGTH = 32


class FIELDLIFT_PT_missing_scipy(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category, bl_label = "VIEW_3D", "UI", "Fieldlift", "Fieldlift"

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        column = layout.column(align=True)
        column.alert = True
        for line in textwrap.wrap(ADVICE, LINE_LENGTH):
            column.label(text=line)


def scipy_works() -> bool:
    try:
        for name in NEEDED:
            importlib.import_module(name)
    # Files that are cut short, or built for another numpy, fail in many ways.
    except Exception:
        return False
    return True


def register() -> None:
    """Fail in a script. In a window, where an add-on that fails at start-up just vanishes, show why."""
    if bpy.app.background:
        raise ImportError(ADVICE)
    print(ADVICE)
    bpy.utils.register_class(FIELDLIFT_PT_missing_scipy)


def is_registered() -> bool:
    return hasattr(bpy.types, FIELDLIFT_PT_missing_scipy.__name__)


def unregister() -> None:
    bpy.utils.unregister_class(FIELDLIFT_PT_missing_scipy)
