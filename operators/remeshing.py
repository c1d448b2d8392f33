"""Make quads, and move between them and their source."""

from typing import Any

from bpy.props import BoolProperty

from ..scene.data.outputs import links, visibility
from ..scene.work import tasks
from ..scene.work.session import find_session
from .base import MeshOperator, Run, TaskOperator, begin_on, obstacle


def selected_sources(context: Any) -> list[Any]:
    """The active mesh and the other selected ones. Quads stand for the object that they came from."""
    chosen = [context.object, *(context.selected_objects if context.mode == "OBJECT" else ())]
    sources = [links.find_source(obj) or obj for obj in chosen if obj.type == "MESH"]
    usable = [obj for obj in sources if not obstacle(obj) and obj.fieldlift.role != "Inspection"]
    return list(dict.fromkeys(usable)) or [context.object]


class RemeshOperator(TaskOperator):
    def remesh(self, objects: list[Any], **options: bool) -> None:
        # Another task may have begun on one of the others while this object was not active.
        idle = [obj for obj in objects if not ((session := find_session(obj)) and session.task_name)]
        sessions = [begin_on(obj) for obj in idle]
        self._run = Run(sessions, "Remesh", tasks.remesh(*sessions, **options))


class FIELDLIFT_OT_remesh(RemeshOperator):
    """Make a new object of quads that follow the field, solving first if there is no field"""

    bl_idname, bl_label = "fieldlift.remesh", "Remesh"

    hide_source: BoolProperty(name="Hide Source", description="Hide this object afterwards", default=True)

    def start(self, context: Any) -> None:
        self.remesh([context.object], hide_source=self.hide_source)


class FIELDLIFT_OT_remesh_selected(RemeshOperator):
    """Make quads of the selected meshes. They replace the last result, unless you have edited or kept it"""

    bl_idname, bl_label = "fieldlift.remesh_selected", "Remesh Selected"

    def start(self, context: Any) -> None:
        sources = selected_sources(context)
        share_count = len(sources) > 1 and context.scene.fieldlift.share_count
        self.remesh(sources, replace_result=True, update_field=True, share_count=share_count)


class ResultOperator(MeshOperator):
    @classmethod
    def hindrance(cls, obj: Any) -> str:
        return "" if links.is_result(obj) else "Remesh did not make this object"


class FIELDLIFT_OT_back_to_source(ResultOperator):
    """Hide these quads, and go back to the object that they were made from"""

    bl_idname, bl_label = "fieldlift.back_to_source", "Back to Source"

    def act(self, obj: Any) -> None:
        visibility.return_to_source(obj)


class FIELDLIFT_OT_detach(ResultOperator):
    """Cut the link to the source, so that these quads can be masked, solved and remeshed themselves"""

    bl_idname, bl_label = "fieldlift.detach", "Use as Source"

    def act(self, obj: Any) -> None:
        links.unlink(obj)
