"""Change a part of a result, lock a part, and give any mesh a source."""

from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, IntProperty, StringProperty

from ..core.support.errors import FieldliftError
from ..scene.data.mesh.meshes import read_array, writable
from ..scene.data.outputs import links
from ..scene.data.outputs.untouched import own_edit
from ..scene.data.retouch.locks import read_locks, write_locks
from ..scene.work import reviews, tasks
from ..scene.work.session import Session
from .base import MeshOperator, TaskOperator, begin_on, obstacle

NO_SOURCE = "This mesh has no source. Remesh a model, or press Set Source"


class RetouchOperator(TaskOperator):
    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return TaskOperator.hindrance(obj) if links.is_result(obj) else NO_SOURCE


class SelectionOperator(RetouchOperator):
    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return RetouchOperator.hindrance(obj) or ("" if obj.mode == "EDIT" else "Select faces in Edit Mode")


class FIELDLIFT_OT_retouch(RetouchOperator):
    """Change these quads only where they break the source's mask, pins, exact guides or density"""

    bl_idname, bl_label = "fieldlift.retouch", "Retouch"

    def task(self, session: Session) -> tasks.Task:
        return tasks.catch_up(session)


class FIELDLIFT_OT_fill(RetouchOperator):
    """Cover the rest of the source with quads, and weld them to this mesh"""

    bl_idname, bl_label = "fieldlift.fill", "Fill"

    def task(self, session: Session) -> tasks.Task:
        return tasks.retouch(session, fill=True)


class FIELDLIFT_OT_redo_selected(SelectionOperator):
    """Make the selected faces anew on the source, and keep the rest"""

    bl_idname, bl_label = "fieldlift.redo_selected", "Redo Selected"

    size: EnumProperty(
        name="Size",
        items=(
            ("SAME", "Same", "Make the selected faces anew on the source, at the size of their neighbours"),
            ("FINER", "Finer", "Put twice as many quads in the selection. A later Remesh does so too"),
            ("COARSER", "Coarser", "Put half as many quads in the selection. A later Remesh does so too"),
        ),
        options={"SKIP_SAVE"},
    )
    variation: IntProperty(
        name="Variation",
        description="0 is the best fill, and higher are others",
        min=0,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        return properties.bl_rna.properties["size"].enum_items[properties.size].description

    def task(self, session: Session) -> tasks.Task:
        return tasks.redo_selected(session, self.size, self.variation)


class FIELDLIFT_OT_next_fill(SelectionOperator):
    """Try another way to fill the selected faces"""

    bl_idname, bl_label = "fieldlift.next_fill", "Next Fill"

    step: IntProperty(
        name="Step", description="1 for the next, -1 to go back", default=1, options={"SKIP_SAVE"}
    )

    def task(self, session: Session) -> tasks.Task:
        return tasks.next_fill(session, self.step)


class FIELDLIFT_OT_relax(SelectionOperator):
    """Even out the selected vertices and lay them on the source. Creases and the mirror plane are kept"""

    bl_idname, bl_label = "fieldlift.relax", "Relax"

    def task(self, session: Session) -> tasks.Task:
        return tasks.relax(session)


class LockOperator(MeshOperator):
    locks: bool

    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return "" if links.is_result(obj) else NO_SOURCE

    def act(self, obj: Any) -> None:
        is_editing = obj.mode == "EDIT"
        with writable(obj) as mesh, own_edit(obj):
            chosen = read_array(mesh.polygons, "select", kind=bool) | (not is_editing)
            if not chosen.any():
                raise FieldliftError("Select some faces first.")
            write_locks(mesh, np.where(chosen, self.locks, read_locks(mesh)))


class FIELDLIFT_OT_lock(LockOperator):
    """Keep the selected faces through every retouch and Remesh Again. Out of Edit Mode, all faces"""

    bl_idname, bl_label, locks = "fieldlift.lock", "Lock", True


class FIELDLIFT_OT_unlock(LockOperator):
    """Let Fieldlift change the selected faces again. Out of Edit Mode, all faces"""

    bl_idname, bl_label, locks = "fieldlift.unlock", "Unlock", False


class FIELDLIFT_OT_set_source(MeshOperator):
    """Name the model that this mesh lies on, so that Fill can cover the rest of it. Your faces are locked"""

    bl_idname, bl_label = "fieldlift.set_source", "Set Source"

    source: StringProperty(
        name="Source", description="With none, the other selected mesh", options={"SKIP_SAVE"}
    )

    def invoke(self, context: Any, _event: Any) -> Any:
        if self.source or len(_other_selected(context.object)) == 1 or bpy.app.background:
            return self.execute(context)
        return context.window_manager.invoke_props_dialog(self)

    def draw(self, context: Any) -> None:
        layout: Any = self.layout
        layout.prop_search(self, "source", context.scene, "objects")

    def act(self, obj: Any) -> None:
        objects: Any = bpy.data.objects
        found = [objects.get(self.source)] if self.source else _other_selected(obj)
        if len(found) != 1 or found[0] is None:
            missing = f'There is no object "{self.source}". ' * bool(self.source)
            raise FieldliftError(f"{missing}Select the source, then Shift-click your own mesh.")
        is_new = not links.is_result(obj)
        links.link(obj, found[0])
        self.source = found[0].name
        if not obstacle(found[0]):
            begin_on(found[0])
        if is_new:
            with writable(obj) as mesh:
                write_locks(mesh, np.ones(len(mesh.polygons), bool))
        reviews.note_change(obj)


def _other_selected(obj: Any) -> list[Any]:
    return [one for one in bpy.context.selected_objects if one != obj and one.type == "MESH"]
