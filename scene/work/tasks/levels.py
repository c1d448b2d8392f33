"""The task of Levels of Detail."""

from ....core.support.errors import FieldliftError
from ...data.outputs.visibility import leave_mode, make_active
from ...data.retouch.cage import Cage
from ...data.retouch.levels import Chain
from ..session import Session
from .steps import Report, Task, in_background


def levels_of_detail(session: Session, levels: int) -> Task:
    leave_mode()
    chain, signature = Chain.read(session.require_object()), Cage.signature_of(session.require_object())
    counts = chain.counts(levels)
    made = yield from in_background(session, lambda monitor: list(chain.levels(counts, monitor)))
    if not made:
        raise FieldliftError(
            "These quads cannot be halved: they are too few, or too many of them are locked."
        )
    leave_mode()
    result = session.require_object()
    if Cage.signature_of(result) != signature:
        raise FieldliftError("The mesh changed while Fieldlift worked, so nothing was written. Try again.")
    objects = chain.write(result, made)
    make_active(objects[0])
    for obj in objects:
        obj.select_set(True)
    warnings = [
        f"{obj.name}: {notice.message}"
        for obj, level in zip(objects[1:], made, strict=True)
        for notice in (*level.patch.notices, *(level.layers.notices if level.layers else ()))
        if notice.kind != "atlas"
    ]
    if len(made) < levels:
        warnings.append(f"{objects[-1].name} is the last level that these quads allow.")
    faces = ", ".join(f"{len(obj.data.polygons):,}" for obj in objects)
    return Report(f"Made {objects[0].name} to {objects[-1].name}, of {faces} faces.", tuple(warnings))
