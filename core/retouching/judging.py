"""What an edit does to a draft, and one figure by which to choose among edits."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..quads.mesh.distances import distances_to
from ..support.arrays import Bools, Floats
from .draft import Draft, Edit, gaps_to
from .promises import Breaches
from .source import Source

# Each of these adds one to the cost: so many degrees more in the worst corner, so many quads more in the
# worst distance, so many more poles, loops that are longer by this factor, and so many faces changed.
ANGLE, DISTANCE, POLES, LOOPS, CHANGED = 10.0, 0.05, 1.5, 1.15, 600
# What a folded quad and a broken control cost.
FOLD, BREACH = 10.0, 20.0
# In quads: beyond this distance from the source, a mesh is not sound.
UNSOUND = 1.0
MAX_PROBES = 4000


@dataclass(frozen=True)
class Quality:
    """Of some faces: the folds, the worst corner's degrees off square, and the worst distance in quads."""

    folds: int
    angle: float
    distance: float

    @classmethod
    def of(cls, source: Source, draft: Draft, faces: Bools, probes: Floats) -> Quality:
        mesh = draft.mesh
        if not faces.any():
            return cls(0, 0.0, 0.0)
        own = mesh.some(faces)
        errors = np.abs(own.corner_angles - np.pi / 2)[own.polygons.sizes[own.face] == 4]
        sag = gaps_to(source.surface.target, draft.under_faces[faces], own.middles).max()
        around = mesh.some(mesh.touching(mesh.corners_of(faces)))
        gap = distances_to(around, probes[:: 1 + len(probes) // MAX_PROBES]).max(initial=0)
        return cls(
            int(own.folded.sum()), float(np.degrees(errors.max(initial=0))), max(sag, gap) / source.unit
        )


@dataclass(frozen=True, eq=False)
class Verdict:
    """A draft after an edit. `before` is about the faces that went, and `after` about those that came."""

    draft: Draft
    breaches: Breaches
    before: Quality
    after: Quality
    blemish: float
    probes: Floats
    # How far a fill misses the count that it was asked for, where 1 is just tolerable.
    miscount: float = 0.0

    @property
    def gain(self) -> float:
        """How much better the mesh is for the edit, the controls apart."""
        return FOLD * (self.before.folds - self.after.folds) - self.blemish

    @property
    def cost(self) -> float:
        return BREACH * len(self.breaches) - self.gain

    @property
    def is_sound(self) -> bool:
        """Whether the edit leaves the mesh as sound as it was."""
        before, after = self.before, self.after
        return after.folds <= before.folds and after.distance <= max(before.distance, UNSOUND)


class Judge:
    """Compares edits of one draft."""

    def __init__(self, source: Source, draft: Draft) -> None:
        self.source, self.draft = source, draft
        self._before: tuple[Floats, Quality] | None = None

    def __call__(self, edit: Edit) -> Verdict:
        source, old = self.source, self.draft
        new = old.edited(edit, source.surface.target)
        # Edits of one region come one after another, and share their probes.
        if self._before is None or self._before[0] is not edit.probes:
            self._before = edit.probes, Quality.of(source, old, edit.removed, edit.probes)
        is_new = np.arange(len(new.locked)) >= (~edit.removed).sum()
        before, after = self._before[1], Quality.of(source, new, is_new, edit.probes)
        blemish = (
            (after.angle - before.angle) / ANGLE
            + (after.distance - before.distance) / DISTANCE
            + (len(new.mesh.poles) - len(old.mesh.poles)) / POLES
            + np.log(new.mesh.loop_length / old.mesh.loop_length) / np.log(LOOPS)
            + edit.removed.sum() / CHANGED
        )
        return Verdict(new, Breaches.of(source, new), before, after, float(blemish), edit.probes)
