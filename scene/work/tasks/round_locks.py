"""Remesh Again on a result that has locked faces: a retouch of all the others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....core.support.arrays import Floats
from ....core.support.progress import Monitor
from ...data.outputs.carry.drivers import blocks_of, retarget_drivers
from ...data.outputs.quads import last_result
from ...data.outputs.untouched import is_untouched
from ...data.outputs.visibility import bring_back, leave_mode, show_alone, show_wherever
from ...data.retouch.locks import has_locks, read_locks
from ...data.retouch.patch import Patch
from ...data.retouch.writing import refuse_multires
from ..session import Session, session_of
from .patching import Pair, Pending, prepared
from .steps import Steps

ALL_LOCKED = "All faces are locked, so nothing changed. Unlock some in Edit Mode."


def locked_result(source: Any, preferred: int | None) -> Session | None:
    old = last_result(source, preferred)
    return session_of(old) if old is not None and not old.data.library and has_locks(old) else None


def remade(source: Session, result: Session, count: int) -> Steps[Pending]:
    refuse_multires(result.require_object())
    pair = Pair.read(result)
    # The source's data is finer than the old quads', but those hold whatever the artist did to them.
    uses_old = not is_untouched(result.require_object())

    def make(monitor: Monitor) -> tuple[Patch, Floats | None]:
        return pair.patch(monitor, redo_faces=~pair.cage.locked, fill=True, target_faces=count), pair.density

    return (yield from prepared(source, pair, make, uses_old))


def write_remade(pending: Pending, hide_source: bool) -> tuple[Any, tuple[str, ...]]:
    """Returns the object that has the new quads, and the warnings."""
    result, source = pending.pair.unchanged()
    if result.fieldlift.keep and pending.patch.is_changed:
        leave_mode()
        kept, result = result, result.copy()
        result.data, result.fieldlift.keep = kept.data.copy(), False
        show_wherever(result, kept)
        retarget_drivers(result, blocks_of(kept))
        pending = replace(pending, pair=replace(pending.pair, result=session_of(result)))
    report = pending.write(is_repeatable=True)
    leave_mode()
    if hide_source:
        show_alone(result, source)
    else:
        bring_back(result)
    return result, (*report.warnings, *[ALL_LOCKED] * bool(read_locks(result.data).all()))
