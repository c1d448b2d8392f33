"""The three steps of every retouch: read a result and its source, work in the background, and write."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import bpy
import numpy as np

from ....core.quads.measures import edges_of
from ....core.support.arrays import Floats, Ints
from ....core.support.errors import FieldliftError, Notice
from ....core.support.progress import Monitor
from ...data.controls.request import Request
from ...data.mesh.faces import some_faces
from ...data.mesh.meshes import read_positions, readable
from ...data.mesh.shape import stretch_of
from ...data.outputs import links
from ...data.outputs.carry.layers import Layers
from ...data.outputs.untouched import own_edit
from ...data.results import read_notices, write_notices
from ...data.retouch import density as densities
from ...data.retouch.cage import Cage
from ...data.retouch.covers import Covers
from ...data.retouch.patch import Patch
from ...data.retouch.placement import moved
from ...data.retouch.splice import Numbers
from ...data.retouch.writing import in_object_mode, own_mesh, refuse_multires, write_patch
from .. import reviews
from ..session import Session, session_of
from .steps import Report, Steps, in_background, warnings_of


@dataclass(frozen=True, eq=False)
class Retouch(Report):
    """`changed_faces` are numbers in the result's mesh, and `changed_edges` (n, 2, 3) lie in its space."""

    changed_faces: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    changed_edges: Floats = field(default_factory=lambda: np.zeros((0, 2, 3), np.float32))
    notices: tuple[Notice, ...] = ()
    numbers: Numbers | None = None


@dataclass(frozen=True, eq=False)
class Pair:
    """A result and its source as they were read."""

    result: Session
    source: Session
    request: Request
    density: Floats | None
    cage: Cage

    @classmethod
    def read(cls, session: Session) -> Pair:
        result = session.require_object()
        source = links.require_source(result, in_view_layer=False)
        of_source = session_of(source)
        request, density = _controls(of_source)
        if (degree := request.settings.degree) != 4:
            raise FieldliftError(f'Quads need 4 directions, not {degree}. Set that on "{source.name}".')
        return cls(session, of_source, request, density, Cage.read(result, source, request.shape))

    def unchanged(self) -> tuple[Any, Any]:
        """The two objects, provided that what was worked out still holds for them."""
        result, source = self.result.require_object(), self.source.require_object()
        if links.find_source(result) == source and Cage.signature_of(result) == self.cage.signature:
            request, density = _controls(self.source)
            if request.signature == self.request.signature and np.array_equal(density, self.density):  # type: ignore[arg-type]
                return result, source
        raise FieldliftError(
            "The quads or their source changed while Fieldlift worked, so nothing was written. Try again."
        )

    def patch(self, monitor: Monitor, **more: Any) -> Patch:
        more.setdefault("density", self.density)
        return self.cage.retouched(self.request, monitor, **more)


@dataclass(frozen=True, eq=False)
class Pending:
    """A patch that waits to be written. `density` is what it was made for, and goes onto the source."""

    pair: Pair
    patch: Patch
    covers: Covers
    layers: Layers | None
    density: Floats | None

    def write(self, is_repeatable: bool) -> Retouch:
        """A patch `is_repeatable` if Remesh would obey it too, so that the result may still be replaced."""
        pair, patch = self.pair, self.patch
        result, source = pair.unchanged()
        if not patch.is_changed:
            if result.data.users == 1:
                _note(result, patch.notices)
            return Retouch("Nothing was changed.", warnings_of(patch.notices), notices=patch.notices)
        refuse_multires(result)
        with in_object_mode(result), own_edit(result) if is_repeatable else nullcontext():
            made_for = None if self.density is None else densities.read_made_for(result, result.data, source)
            notices = own_mesh(result)
            numbers, more = write_patch(
                result, source, pair.request, pair.cage, patch, self.covers, self.layers
            )
            if made_for is not None and self.density is not None:
                wanted = patch.at_vertices(pair.request.shape.polygons, self.density)
                densities.write_made_for(result.data, patch, numbers, made_for, wanted)
                notices += densities.write_density(source, pair.density, self.density)
                pair.source.dirty |= self.density is not pair.density
            notices = [*patch.notices, *notices, *more]
            _note(result, notices)
        reviews.note_change(result)
        edges = patch.positions[edges_of(some_faces(patch.polygons, patch.new_faces))[0]]
        news = f"Made {len(patch.new_faces):,} of the {len(patch.polygons):,} faces anew."
        if len(patch.new_faces) == 0:
            news = f"Removed {len(pair.cage.polygons) - len(patch.polygons):,} faces."
        changed = np.sort(numbers.faces[patch.new_faces])
        return Retouch(news, warnings_of(notices), changed, edges, tuple(notices), numbers)


def prepared(
    runner: Session, pair: Pair, make: Callable[[Monitor], tuple[Patch, Floats | None]], uses_old: bool = True
) -> Steps[Pending]:
    """`make` gives a patch and the density that it is for. Without `uses_old`, all data is the source's."""
    request, cage = pair.request, pair.cage

    def work(monitor: Monitor) -> Pending:
        patch, density = make(monitor.stage("Retouching", 0, 0.95))
        points = request.shape.stretched(moved(patch.positions, cage.to_source))
        return Pending(pair, patch, Covers.of(cage, patch, points, uses_old), None, density)

    pending = yield from in_background(runner, work)
    if (cover := pending.covers.on_source) is None:
        return pending
    result, source = pair.unchanged()
    with readable(source) as mesh, readable(result) as ours:
        own, names = Layers.read(mesh, request.shape), set(ours.attributes.keys())
    own = replace(own, layers=[one for one in own.layers if one.name in names])
    del result, source, mesh, ours
    layers = yield from in_background(
        runner, lambda monitor: own.carried(request, cover.quads, monitor.stage("Carrying data", 0.95, 1))
    )
    return replace(pending, layers=layers)


def _controls(session: Session) -> tuple[Request, Floats | None]:
    """The source's request and density. A sculpt is slow to read, so that is done only after a change."""
    source = session.require_object()
    if session.request is None or _has_changed_unheard(source, session.request):
        session.dirty = True
    controls = session.controls()
    return controls.request, controls.density


def _has_changed_unheard(source: Any, request: Request) -> bool:
    """Blender tells nothing of an object that it does not evaluate, or of vertices that a script moves."""
    evaluated = source.evaluated_get(bpy.context.evaluated_depsgraph_get())
    if source.data.is_editmode or source.hide_viewport or not evaluated.is_evaluated:
        return True
    shape = request.shape
    is_same = np.array_equal(read_positions(source.data), shape.positions)
    return not (is_same and np.array_equal(stretch_of(source), shape.stretch))


def _note(result: Any, notices: Any) -> None:
    """What Remesh said of the source's UV map is still true."""
    lasting = [one for one in read_notices(result.data) if one.kind == "atlas"]
    write_notices(result.data, {one.message: one for one in (*lasting, *notices)}.values())
