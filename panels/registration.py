"""Put every part of the add-on into Blender, and take it out again."""

from types import ModuleType
from typing import Any

import bpy
from bpy.props import PointerProperty

from ..operators import (
    base,
    controls,
    detail,
    face,
    files,
    gestures,
    guides,
    notices,
    outputs,
    remeshing,
    retouching,
    solving,
)
from ..scene.data.controls.display import FieldliftDisplay
from ..scene.data.controls.settings import FieldliftGuide, FieldliftPoint, FieldliftSettings
from ..scene.data.results import FieldliftNotice, FieldliftRecord
from ..scene.viewport import overlay
from ..scene.work import watcher
from . import field, sidebar, subpanels, toolbar


def _classes_of(*modules: ModuleType) -> list[Any]:
    named = ((name, value) for module in modules for name, value in vars(module).items())
    return [value for name, value in named if name.startswith("FIELDLIFT_")]


CLASSES = [
    *(FieldliftPoint, FieldliftGuide, FieldliftSettings, FieldliftNotice, FieldliftRecord, FieldliftDisplay),
    *_classes_of(solving, controls, guides, gestures, remeshing, retouching, detail, notices, outputs, files),
    *_classes_of(face),
    *_classes_of(sidebar, subpanels, field),
]
OWNERS: dict[Any, Any] = {
    bpy.types.Object: FieldliftSettings,
    bpy.types.Mesh: FieldliftRecord,
    bpy.types.Scene: FieldliftDisplay,
}


def _export_menu(menu: Any, _context: Any) -> None:
    menu.layout.operator("fieldlift.export_field", text="Fieldlift Field (.rawfield, .rosy)")
    menu.layout.operator("fieldlift.export_quadwild", text="Fieldlift QuadWild Folder")


def _import_menu(menu: Any, _context: Any) -> None:
    menu.layout.operator("fieldlift.import_field", text="Fieldlift Field (.rawfield, .rosy)")


def register() -> None:
    for kind in CLASSES:
        bpy.utils.register_class(kind)
    for owner, group in OWNERS.items():
        owner.fieldlift = PointerProperty(type=group)  # type: ignore[func-returns-value]
    bpy.types.TOPBAR_MT_file_export.append(_export_menu)
    bpy.types.TOPBAR_MT_file_import.append(_import_menu)
    for part in (toolbar, overlay, watcher):
        part.register()


def unregister() -> None:
    gestures.end_strokes()
    base.end_runs()
    for part in (watcher, overlay, toolbar):
        part.unregister()
    bpy.types.TOPBAR_MT_file_export.remove(_export_menu)
    bpy.types.TOPBAR_MT_file_import.remove(_import_menu)
    for owner in OWNERS:
        del owner.fieldlift
    for kind in reversed(CLASSES):
        bpy.utils.unregister_class(kind)
