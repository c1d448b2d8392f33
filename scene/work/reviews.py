"""The poles, long loops and locks of each result, kept in step with the artist's edits. None is saved."""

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
from ..data.mesh.meshes import read_polygons, read_positions, readable
from ..data.mesh.shape import fingerprint
from ..data.outputs.links import is_result
from ..data.retouch.locks import LOCK, read_locks
from .facets import Facets, Flash
from .jobs import Job

# So few faces are reviewed at once, and their marks never lag behind them.
FEW_FACES = 10_000


@dataclass(frozen=True, eq=False)
class Review:
    """`wandering` (n, 2, 3) runs along the middle of those loops, and the longest has rank 0."""

    facets: Facets
    pole_vertices: Ints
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
        middles = positions[ends].mean(axis=2)
        return cls(Facets(positions, polygons), poles, valences, loops.mean_length, middles, ranks)

    @property
    def pole_places(self) -> Floats:
        return self.facets.positions[self.pole_vertices]

    @property
    def faces(self) -> int:
        return len(self.facets.polygons)

    @property
    def poles(self) -> int:
        return len(self.valences)


@dataclass
class Marks:
    """What is drawn on one result. `earlier` are its faces as they were last reviewed."""

    name: str
    dirty: bool = True
    signature: str = ""
    job: Job | None = None
    review: Review | None = None
    earlier: Facets | None = None
    flash: Flash | None = None
    locked: Facets | None = None
    graphics: dict[str, Any] = field(default_factory=dict)


_entries: dict[int, Marks] = {}


def note_change(obj: Any) -> None:
    if is_result(obj):
        _entries.setdefault(obj.session_uid, Marks(obj.name)).dirty = True


def review_of(obj: Any) -> Review | None:
    entry = _entries.get(obj.session_uid)
    return entry.review if entry else None


def current() -> Iterator[tuple[Any, Marks]]:
    for uid, entry in list(_entries.items()):
        if (obj := _find(uid, entry)) is not None:
            yield obj, entry


def advance(is_moving: bool = False) -> bool:
    """Take what is finished, and start what is due. Returns whether there is anything new to draw.

    While vertices are being moved, nothing is read.
    """
    before = _appearance()
    for uid, entry in list(_entries.items()):
        obj = _find(uid, entry)
        entry.flash = entry.flash and entry.flash.unless_over()
        if obj is None:
            del _entries[uid]
        elif entry.job is not None:
            _collect(entry, entry.job)
        elif entry.dirty and obj.visible_get() and not is_moving:
            _start(entry, obj)
    return before != _appearance()


def clear() -> None:
    _entries.clear()


def _appearance() -> list[tuple[Any, ...]]:
    return [(entry.review, entry.flash, entry.locked) for entry in _entries.values()]


def _start(entry: Marks, obj: Any) -> None:
    with readable(obj) as mesh:
        positions, polygons = read_positions(mesh), read_polygons(mesh)
        locks = read_locks(mesh) if LOCK in mesh.attributes else np.zeros(0, bool)
    # Posing reports a change of geometry at every frame, and leaves the mesh as it is.
    entry.dirty, signature = False, fingerprint(positions, polygons.corners, polygons.sizes, locks)
    if signature == entry.signature:
        return
    entry.signature, entry.review = signature, None
    entry.locked = Facets(positions, polygons).only(locks) if locks.any() else None
    # What the artist has modelled needs no pointing at.
    earlier = entry.earlier if obj.mode in ("OBJECT", "WEIGHT_PAINT") else None

    def work(_: Job) -> tuple[Review, Flash | None]:
        review = Review.of(positions, polygons)
        return review, Flash.between(earlier, review.facets) if earlier else None

    entry.job = Job(work)
    if len(polygons) <= FEW_FACES:
        entry.job.wait()
        _collect(entry, entry.job)


def _collect(entry: Marks, job: Job) -> None:
    if job.done:
        entry.job = None
        try:
            entry.review, entry.flash = job.outcome()
        except FieldliftError:
            entry.review = entry.flash = None
        entry.earlier = entry.review and entry.review.facets


def _find(uid: int, entry: Marks) -> Any:
    obj: Any = bpy.data.objects.get(entry.name)
    if obj is None or obj.session_uid != uid:
        obj = next((other for other in bpy.data.objects if other.session_uid == uid), None)
    if obj is None or not is_result(obj):
        return None
    entry.name = obj.name
    return obj
