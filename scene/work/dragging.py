"""A pole of the quads in the artist's hand, and the quads that letting go would give."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from ...core.support.arrays import Floats
from ...core.support.errors import FieldliftError
from ...core.support.progress import Monitor
from .facets import Facets
from .jobs import Job

# From a vertex of the source to the faces that change if the pole goes there, in the source's space.
Trial: TypeAlias = Callable[[int, Monitor], Facets]


class Drag:
    """The marker is at `place` at once. `shown` follows as fast as the trials come, one at a time."""

    def __init__(self, place: Floats, index: int, trial: Trial) -> None:
        self.place, self.index, self._trial = place, index, trial
        self.shown: Facets | None = None
        self._job: Job | None = None
        self._wanted: int | None = None

    def move(self, vertex: int, place: Floats) -> None:
        self.place, self._wanted = place, vertex
        self.advance()

    def advance(self) -> bool:
        """Returns whether there is something new to draw. This never waits."""
        before = self.shown
        if self._job is not None and self._job.done:
            job, self._job, self.shown = self._job, None, None
            # Letting go tells the error.
            with suppress(FieldliftError):
                self.shown = job.outcome()
        if self._job is None and (vertex := self._wanted) is not None:
            self._job, self._wanted = Job(lambda job: self._trial(vertex, job.monitor)), None
        return self.shown is not before

    def stop(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._job = self._wanted = None
