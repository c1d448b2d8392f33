"""The poles and wandering loops of each result, kept in step with the artist's edits. None of it is saved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...core.quads.measures import edges_of, poles_of
from ...core.quads.mesh.loops import FaceLoops
from ...core.support.arrays import Floats, Ints
from ...core.support.errors import FieldliftError
from ...core.surface.repair.polygons import Polygons
from ..data.mesh.meshes import read_polygons, read_positions
from ..data.mesh.shape import fingerprint
from ..data.outputs.links import is_result
from .jobs import Job


@dataclass(frozen=True, eq=False)
class Review:
    """`wandering` (n, 2, 3) runs along the middle of those loops, and the longest has rank 0."""

    pole_places: Floats
    valences: Ints
    loop_length: float
    wandering: Floats
    wandering_ranks: Ints

    @classmethod
    def of(cls, positions: Floats, polygons: Polygons) -> Review:
        """Loops end at any face that is not a quad, as Blender's do."""
        poles, valences = poles_of(*edges_of(polygons))
        quads = polygons.corners[polygons.starts[polygons.sizes == 4, None] + np.arange(4)]
        loops = FaceLoops.of(quads)
        rows, sides = np.nonzero(loops.wanders)
        ends = quads[rows[:, None], (sides[:, None] + np.arange(4)) % 4].reshape(-1, 2, 2)
        _, members, sizes = np.unique(loops.labels[rows, sides], return_inverse=True, return_counts=True)
        ranks = np.argsort(np.argsort(-sizes))[members]
        return cls(positions[poles], valences, loops.mean_length, positions[ends].mean(axis=2), ranks)

    @property
    def poles(self) -> int:
        return len(self.valences)


@dataclass
class _Entry:
    name: str
    dirty: bool = True
    signature: str = ""
    job: Job | None = None
    review: Review | None = None
    graphics: dict[str, Any] = field(default_factory=dict)


_entries: dict[int, _Entry] = {}


def note_change(obj: Any) -> None:
    if is_result(obj):
        _entries.setdefault(obj.session_uid, _Entry(obj.name)).dirty = True


def review_of(obj: Any) -> Review | None:
    entry = _entries.get(obj.session_uid)
    return entry.review if entry else None


def current() -> Iterator[tuple[Any, Review, dict[str, Any]]]:
    """Each result that can be marked, with its review and its batches. In other modes it is being edited."""
    for uid, entry in list(_entries.items()):
        obj = _find(uid, entry)
        if obj is not None and entry.review is not None and obj.mode == "OBJECT":
            yield obj, entry.review, entry.graphics


def advance() -> bool:
    """Take what is finished, and start what is due. Returns whether there is anything new to draw."""
    before = [entry.review for entry in _entries.values()]
    for uid, entry in list(_entries.items()):
        obj = _find(uid, entry)
        if obj is None:
            del _entries[uid]
        elif entry.job is not None:
            _collect(entry, entry.job)
        elif entry.dirty and obj.mode == "OBJECT" and not obj.data.is_editmode and obj.visible_get():
            _start(entry, read_positions(obj.data), read_polygons(obj.data))
    return before != [entry.review for entry in _entries.values()]


def clear() -> None:
    _entries.clear()


def _start(entry: _Entry, positions: Floats, polygons: Polygons) -> None:
    # Posing reports a change of geometry at every frame, and leaves the mesh as it is.
    entry.dirty, signature = False, fingerprint(positions, polygons.corners, polygons.sizes)
    if signature != entry.signature:
        entry.signature, entry.review = signature, None
        entry.job = Job(lambda _: Review.of(positions, polygons))


def _collect(entry: _Entry, job: Job) -> None:
    if job.done:
        entry.job = None
        try:
            entry.review = job.outcome()
        except FieldliftError:
            entry.review = None


def _find(uid: int, entry: _Entry) -> Any:
    obj: Any = bpy.data.objects.get(entry.name)
    if obj is None or obj.session_uid != uid:
        obj = next((other for other in bpy.data.objects if other.session_uid == uid), None)
    if obj is None or not is_result(obj):
        return None
    entry.name = obj.name
    return obj
