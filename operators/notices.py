"""Take the artist to the place that a message is about."""

from typing import Any

import numpy as np
from bpy.props import IntProperty

from ..core.support.errors import FieldliftError, Notice
from ..scene.data.mesh.meshes import select_vertices
from ..scene.data.outputs import links, visibility
from ..scene.data.results import has_result, read_notices
from ..scene.viewport.framing import frame_place
from ..scene.work.session import find_session, session_of
from .base import MeshOperator


def notices_of(obj: Any) -> tuple[Notice, ...]:
    session = find_session(obj)
    previewed = session.summary if session is not None and session.is_previewing else None
    if previewed is not None:
        return previewed.notices
    return read_notices(obj.data) if obj.data.is_property_set("fieldlift") else ()


def trouble_of(obj: Any) -> tuple[FieldliftError | None, Any]:
    """The error to show for this object, and whose it is: a result shows its source's too."""
    for owner in filter(None, (links.find_source(obj), obj)):
        session = find_session(owner)
        if session is not None and (trouble := session.trouble if owner == obj else session.error):
            return trouble, owner
    return None, obj


class NoticeOperator(MeshOperator):
    index: IntProperty(name="Notice", description="Its place in the list, or -1 for the error", min=-1)

    def place(self, obj: Any) -> tuple[Any, Any]:
        """The vertices that the message names, and the object that has them."""
        notices, (trouble, owner) = notices_of(obj), trouble_of(obj)
        reports: list[Any] = [*notices, trouble]
        if self.index >= len(notices) or reports[self.index] is None:
            raise FieldliftError("There is no such message.")
        if self.index >= 0:
            # Remesh's notices are kept with the quads, and name the source's vertices.
            is_remeshed = links.is_result(obj) and not (has_result(obj) or session_of(obj).is_previewing)
            owner = links.require_source(obj) if is_remeshed else obj
        return np.asarray(reports[self.index].vertices, np.int64), owner


class FIELDLIFT_OT_select_notice(NoticeOperator):
    """Enter Edit mode with the vertices that this message is about selected"""

    bl_idname, bl_label = "fieldlift.select_notice", "Select Reported Vertices"

    def act(self, obj: Any) -> None:
        vertices, owner = self.place(obj)
        select_vertices(obj if owner == obj else visibility.return_to_source(obj), vertices)


class FIELDLIFT_OT_frame_notice(NoticeOperator):
    """Turn the view to the place that this message is about. Press again for the next place"""

    bl_idname, bl_label = "fieldlift.frame_notice", "Show"
    # Like Blender's own changes of view, it makes no undo step.
    bl_options = set()

    def act(self, obj: Any) -> None:
        vertices, owner = self.place(obj)
        session = session_of(obj)
        turn = session.framed[1] + 1 if session.framed[0] == self.index else 0
        number, count = frame_place(owner, vertices, turn, seen_on=obj)
        session.framed = self.index, turn
        self.report({"INFO"}, f"Place {number + 1} of {count}.")


class FIELDLIFT_OT_enable_cleanup(MeshOperator):
    """Let the next Solve or Remesh join cracks, close pinholes and leave out specks, on a copy"""

    bl_idname, bl_label = "fieldlift.enable_cleanup", "Turn On Clean Up"

    def act(self, obj: Any) -> None:
        (links.find_source(obj) or obj).fieldlift.cleanup = True
