"""Questions about a result's quads that the window test asks inside Blender, and its stopwatch."""

import time
from typing import Any

import bpy
import numpy as np
from gui_probes import context, facing, module, on_screen, vertex_on_screen

_kept: dict[str, set[Any]] = {}


def source() -> Any:
    return module("scene.data.outputs.links").find_source(context.object)


def _facets() -> Any:
    meshes = module("scene.data.mesh.meshes")
    with meshes.readable(context.object) as mesh:
        return module("scene.work.facets").Facets(meshes.read_positions(mesh), meshes.read_polygons(mesh))


def quad_poles() -> dict[int, Any]:
    """The place of each pole of the active mesh."""
    measures, facets = module("core.quads.measures"), _facets()
    poles = measures.poles_of(*measures.edges_of(facets.polygons))[0]
    return dict(zip(poles.tolist(), facets.positions[poles], strict=True))


def poles_in_view() -> list[list[int]]:
    """Where on the screen the poles are that face the eye, those with the most room first."""
    poles = quad_poles()
    places = np.array(list(poles.values()))
    room = dict(zip(poles, np.sort(np.linalg.norm(places[:, None] - places, axis=2))[:, 1], strict=True))
    return [vertex_on_screen(one) for one in sorted(poles, key=lambda one: -room[one]) if facing(one) > 0.4]


def quad_pixels() -> float:
    """The side of a usual quad on the screen."""
    return (on_screen((100 * _facets().size, 0, 0))[0] - on_screen((0, 0, 0))[0]) / 100


def masked_poles() -> int:
    """How many poles lie under the source's mask."""
    request = module("scene.work.session").session_of(source()).fresh_request()
    if request.settings.mask is None:
        return 0
    count = 0
    for place in quad_poles().values():
        corners = list(source().data.polygons[source().closest_point_on_mesh(place)[3]].vertices)
        nearest = corners[np.linalg.norm(request.shape.positions[corners] - place, axis=1).argmin()]
        count += int(request.settings.mask[nearest] >= 0.5)
    return count


def warnings_shown() -> list[str]:
    notices = module("operators.notices")
    error = notices.trouble_of(context.object)[0]
    warnings = [one.message for one in notices.notices_of(context.object) if one.is_warning]
    return warnings + [str(error)] * (error is not None)


def _faces(facets: Any) -> list[frozenset[Any]]:
    corners = np.split(facets.positions[facets.polygons.corners], facets.polygons.starts[1:])
    return [frozenset(map(tuple, face.tolist())) for face in corners]


def note_finished(name: str, middle: Any, radii: Any) -> None:
    """Remember the faces inside an ellipsoid, and inside its mirror image."""
    faces = _faces(_facets())
    middles = np.array([np.mean(list(face), axis=0) for face in faces])
    middles[:, 0] = np.abs(middles[:, 0])
    _kept[name] = {
        faces[one] for one in np.flatnonzero(np.linalg.norm((middles - middle) / radii, axis=1) < 1)
    }


def note_locked() -> None:
    with module("scene.data.mesh.meshes").readable(context.object) as mesh:
        locks = module("scene.data.retouch.locks").read_locks(mesh)
    _kept["locked"] = set(_faces(_facets().only(locks)))


def changed_parts() -> dict[str, str]:
    """The finished parts of which a face is no longer just as it was."""
    now = set(_faces(_facets()))
    return {name: f"{len(old - now)} of {len(old)}" for name, old in _kept.items() if not old or old - now}


def forget_finished() -> None:
    _kept.clear()


def open_edges() -> int:
    return len(_facets().outline)


class Stopwatch:
    """Notes when the viewport first draws other quads, and how long the add-on holds each frame.

    Its times are those of `time.monotonic`, which all processes share.
    """

    def __init__(self) -> None:
        self.signature, self.shown_at = "", 0.0
        self.holds: list[float] = []
        self._held = 0.0
        bpy.types.SpaceView3D.draw_handler_add(self._on_frame, (), "WINDOW", "POST_PIXEL")
        self._time(module("operators.gestures").ToolOperator, "_handle")
        self._time(module("operators.gestures").ToolOperator, "_gesture")
        self._time(module("scene.viewport.gestures").BrushGesture, "press")
        self._time(module("scene.work.watcher"), "_step")
        self._time(module("scene.viewport.overlay"), "draw_all")

    def arm(self) -> list[float]:
        """Wait for other quads than the present ones. Returns the holds since the last call."""
        holds, self.holds = self.holds, []
        self.signature, self.shown_at = self._signature(), 0.0
        return holds

    def _signature(self) -> str:
        # A retouch writes the mesh's own vertices, in Edit Mode too.
        places = module("scene.data.mesh.meshes").read_array(context.object.data.vertices, "co", (3,))
        return module("scene.data.mesh.shape").fingerprint(places)

    def _on_frame(self) -> None:
        self.holds.append(self._held)
        self._held = 0.0
        if self.signature and not self.shown_at and self._signature() != self.signature:
            self.shown_at = time.monotonic()

    def _time(self, owner: Any, name: str) -> None:
        function = getattr(owner, name)

        def timed(*arguments: Any) -> Any:
            start = time.perf_counter()
            try:
                return function(*arguments)
            finally:
                self._held += time.perf_counter() - start

        setattr(owner, name, timed)
