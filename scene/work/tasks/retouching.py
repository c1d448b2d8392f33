"""The tasks that change a part of a result in place."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ....core.support.arrays import Bools, Floats, Ints
from ....core.support.errors import FieldliftError
from ....core.support.progress import Monitor
from ...data.mesh.meshes import read_array, readable, selected_vertices
from ...data.outputs.visibility import put_away
from ...data.retouch import density as densities
from ...data.retouch.cage import Cage
from ...data.retouch.patch import Patch, through
from ...data.retouch.writing import in_object_mode, own_mesh, refuse_multires, write_positions
from .. import reviews
from ..session import Session
from .patching import Pair, Pending, Retouch, prepared
from .steps import Report, Steps, Task, in_background

# How many times as many quads each size puts in the selection.
SIZES = {"SAME": 1.0, "FINER": 2.0, "COARSER": 0.5}


@dataclass(frozen=True, eq=False)
class _Redo:
    """The last Redo Selected. Each other fill starts from its `cage` too, so that the region stays the same.

    It `left` a mesh with this `selection`, in which that cage's `vertices` and `faces` have these numbers.
    """

    cage: Cage
    keywords: dict[str, Any]
    variation: int
    left: str
    selection: Bools
    vertices: Ints
    faces: Ints


_redos: WeakKeyDictionary[Session, _Redo] = WeakKeyDictionary()


def retouch(
    session: Session,
    redo: Floats | None = None,
    redo_faces: Bools | None = None,
    dragged: Mapping[int, Any] | None = None,
    variation: int = 0,
    fill: bool = False,
) -> Steps[Retouch]:
    """Meet the source's controls, and remake what is marked. `dragged` has points in the source's space."""
    pair = _begin(session)
    more = {"redo": redo, "redo_faces": redo_faces, "dragged": dragged, "variation": variation, "fill": fill}
    pending = yield from prepared(session, pair, lambda monitor: (pair.patch(monitor, **more), pair.density))
    report = pending.write(is_repeatable=redo_faces is None and not variation)
    if fill and pending.patch.is_changed:
        result, source = session.require_object(), pair.source.require_object()
        # Two surfaces in one place flicker through each other.
        is_there = np.allclose(
            np.array(source.matrix_world) @ pair.cage.to_source, result.matrix_world, atol=1e-4
        )
        if is_there and source.mode == "OBJECT" and not source.library:
            put_away(source)
    return report


def catch_up(session: Session) -> Steps[Retouch]:
    """Meet the source's controls, and its density too where that has been painted since."""
    pair, made_for = _begin(session), None
    if pair.density is not None:
        with readable(session.require_object()) as mesh:
            made_for = densities.read_made_for(session.require_object(), mesh, pair.source.require_object())
        del mesh

    def make(monitor: Monitor) -> tuple[Patch, Floats | None]:
        patch = pair.patch(monitor)
        if made_for is not None and pair.density is not None:
            wanted = patch.at_vertices(pair.request.shape.polygons, pair.density)
            counts = densities.wanted_counts(pair.cage, patch, made_for, wanted)
            if (counts != 1).any():
                patch = pair.patch(monitor, redo_faces=counts != 1, target_faces=round(counts.sum()))
        return patch, pair.density

    return (yield from prepared(session, pair, make)).write(is_repeatable=True)


def redo_selected(session: Session, size: str = "SAME", variation: int = 0) -> Steps[Retouch]:
    pair, factor = _begin(session), SIZES[size]
    cage, chosen = pair.cage, _selection(session) & ~pair.cage.locked
    if not chosen.any():
        raise FieldliftError("Select some faces that are not locked.")
    keywords: dict[str, Any] = {"redo_faces": chosen}
    if factor != 1:
        chosen = densities.with_images(cage, chosen, pair.source.images(pair.source.require_object()))
        keywords = {"redo_faces": chosen, "target_faces": len(chosen) + round((factor - 1) * chosen.sum())}

    def make(monitor: Monitor) -> tuple[Patch, Floats | None]:
        density = pair.density
        if factor != 1:
            density = densities.repainted(cage, pair.request.shape, density, chosen, factor)
        return pair.patch(monitor, variation=variation, density=density, **keywords), density

    pending = yield from prepared(session, pair, make)
    vertices, faces = (np.arange(len(one), dtype=np.int64) for one in (cage.positions, chosen))
    return _write_redo(pending, _Redo(cage, keywords, variation, "", chosen, vertices, faces))


def next_fill(session: Session, step: int = 1) -> Steps[Retouch]:
    """Another fill of the region that was redone last, or else of the selection."""
    pair, last = _begin(session), _redos.get(session)
    if last is None or last.left != pair.cage.signature or (last.selection != _selection(session)).any():
        return (yield from redo_selected(session, variation=max(step, 0)))
    redo = replace(last, variation=max(last.variation + step, 0))
    first = replace(pair, cage=replace(redo.cage, to_source=pair.cage.to_source))

    def make(monitor: Monitor) -> tuple[Patch, Floats | None]:
        patch = first.patch(monitor, variation=redo.variation, **redo.keywords)
        vertices, faces = through(patch.kept_vertices, redo.vertices), through(patch.kept_faces, redo.faces)
        return replace(patch, kept_vertices=vertices, kept_faces=faces), pair.density

    return _write_redo((yield from prepared(session, pair, make)), redo)


def relax(session: Session) -> Task:
    pair = Pair.read(session)
    cage = pair.cage
    chosen = np.isin(np.arange(len(cage.positions)), selected_vertices(session.require_object()))
    if not chosen.any():
        raise FieldliftError("Select the vertices to relax.")
    positions = yield from in_background(
        session, lambda monitor: cage.relaxed(pair.request, monitor, chosen, density=pair.density)
    )
    result, count = pair.unchanged()[0], int((positions != cage.positions).any(axis=1).sum())
    if not count:
        return Report("Nothing moved. The vertices of locked faces stay where they are.")
    with in_object_mode(result):
        own_mesh(result)
        write_positions(result, cage, positions)
    reviews.note_change(result)
    return Report(f"Relaxed {count:,} {'vertex' if count == 1 else 'vertices'}.")


def _begin(session: Session) -> Pair:
    refuse_multires(session.require_object())
    return Pair.read(session)


def _selection(session: Session) -> Bools:
    with readable(session.require_object()) as mesh:
        return read_array(mesh.polygons, "select", kind=bool)


def _write_redo(pending: Pending, redo: _Redo) -> Retouch:
    # The artist chose this fill, and Remesh would not find it again.
    report, pair = pending.write(is_repeatable=False), pending.pair
    if (numbers := report.numbers) is not None:
        vertices, faces = (
            through(redo.vertices, numbers.old_vertices),
            through(redo.faces, numbers.old_faces),
        )
        redo = replace(redo, vertices=vertices, faces=faces)
    left = Cage.signature_of(pair.result.require_object())
    _redos[pair.result] = replace(redo, left=left, selection=_selection(pair.result))
    return replace(report, news=f"Fill {redo.variation + 1}. {report.news}") if redo.variation else report
