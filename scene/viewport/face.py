"""The Face tool: each click places the next of a face's points, and the last one lays its loops."""

from typing import Any

from ...core.face.landmarks import POINTS, SidesDiffer
from ...core.support.arrays import Floats
from ..data.controls.face import PROMPTS, AddedFace, add_face
from ..data.outputs.links import find_source
from ..work.session import find_session
from .gestures import Gesture


def next_prompt(obj: Any) -> str:
    """What the next click on this object stands for."""
    session = obj and find_session(find_source(obj) or obj)
    return list(PROMPTS.values())[len(session.face_points) if session else 0]


class FaceGesture(Gesture):
    """The point follows the mouse until the release. Erasing takes back the last point."""

    added: AddedFace | None = None

    def press(self, obj: Any) -> bool:
        if self.erase:
            del self.session.face_points[-1:]
            return True
        self.point = self.picker.hit(self.last)
        return self.point is not None

    def drag(self, obj: Any, mouse: Floats) -> None:
        if not self.erase and (point := self.picker.hit(mouse)) is not None:
            self.point = point

    def release(self, obj: Any) -> bool:
        if self.erase or self.point is None:
            return False
        points = [*self.session.face_points, self.point]
        if len(points) not in (len(POINTS), len(PROMPTS)):
            self.session.face_points = points
            return False
        # After any other failure the artist begins again, as it is not known which point is wrong.
        self.session.face_points = []
        try:
            self.added = add_face(obj, dict(zip(PROMPTS, points, strict=False)))
        except SidesDiffer:
            self.session.face_points = points
        return self.added is not None

    def take_back(self, obj: Any) -> None:
        if self.added is not None:
            self.added.take_back(obj)
