"""Export and import fields."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, StringProperty

from ..core import formats
from ..core.support.errors import FieldliftError
from ..scene.work import tasks
from ..scene.work.session import Session
from .base import TaskOperator

FORMATS = (
    (".rawfield", "Directional (.rawfield)", "Every arm of each triangle, with the poles in a .sings file"),
    (".rosy", "QuadWild (.rosy)", "One arm of each triangle. Crosses only"),
)
SUFFIXES = [suffix for suffix, *_ in FORMATS]


def _path(text: str) -> Path:
    if not text:
        raise FieldliftError("No file or folder was named.")
    return Path(bpy.path.abspath(text))


def file_name(object_name: str) -> str:
    """An object's name is only text: it must not pick a folder or a format."""
    return "".join(letter if letter.isalnum() or letter == "-" else "_" for letter in object_name)


class FileOperator(TaskOperator):
    def invoke(self, context: Any, event: Any) -> Any:
        self.suggest(context.object)
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def suggest(self, obj: Any) -> None:
        pass


class FIELDLIFT_OT_export_field(FileOperator):
    """Write the field, with the triangles that it belongs to"""

    bl_idname, bl_label = "fieldlift.export_field", "Export Field"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH", options={"SKIP_SAVE"})
    file_format: EnumProperty(name="Format", description="For a name without an extension", items=FORMATS)
    check_existing: BoolProperty(default=True, options={"HIDDEN"})
    filter_glob: StringProperty(default="*.rawfield;*.rosy", options={"HIDDEN"})

    def suggest(self, obj: Any) -> None:
        self.filepath = str(Path(bpy.data.filepath).parent / (file_name(obj.name) + self.file_format))
        self._offered = self.file_format

    def check(self, context: Any) -> bool:
        """Keep the name and the format in step, whichever of them the artist changed."""
        before, path = (self.filepath, self.file_format), Path(self.filepath)
        if path.suffix.lower() not in SUFFIXES:
            self.filepath += self.file_format
        elif self.file_format != getattr(self, "_offered", self.file_format):
            self.filepath = str(path.with_suffix(self.file_format))
        else:
            self.file_format = path.suffix.lower()
        self._offered = self.file_format
        return before != (self.filepath, self.file_format)

    def task(self, session: Session) -> tasks.Task:
        path = _path(self.filepath)
        if not path.suffix:
            path = path.with_name(path.name + self.file_format)
        return (yield from tasks.export(session, lambda field: formats.export_field(field, path)))


class FIELDLIFT_OT_export_quadwild(FileOperator):
    """Write the mesh, the field, the creases and a settings file into a folder, for QuadWild"""

    bl_idname, bl_label = "fieldlift.export_quadwild", "Export for QuadWild"

    directory: StringProperty(name="Folder", subtype="DIR_PATH")
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    def task(self, session: Session) -> tasks.Task:
        folder = _path(self.directory)
        return (yield from tasks.export(session, lambda field: formats.export_quadwild(field, folder)))


class FIELDLIFT_OT_import_field(FileOperator):
    """Read a .rosy or .rawfield file that was made for the active mesh, and store its field"""

    bl_idname, bl_label = "fieldlift.import_field", "Import Field"

    filepath: StringProperty(name="File Path", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.rawfield;*.rosy", options={"HIDDEN"})

    def task(self, session: Session) -> tasks.Task:
        return (yield from tasks.import_field(session, _path(self.filepath)))
