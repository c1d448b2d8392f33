"""Progress reports and cancellation for long steps."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from .errors import Cancelled

ProgressCallback: TypeAlias = Callable[[float, str], object]
CancelSignal: TypeAlias = Callable[[], bool] | threading.Event


@dataclass(frozen=True)
class Monitor:
    """Reports one stage's progress as a part of the whole, and raises `Cancelled` on request."""

    progress: ProgressCallback | None = None
    cancel: CancelSignal | None = None
    label: str = ""
    start: float = 0.0
    end: float = 1.0

    def stage(self, label: str, start: float, end: float) -> Monitor:
        """Begin a stage that spans `start` to `end` of this one."""
        span = self.end - self.start
        child = replace(self, label=label, start=self.start + start * span, end=self.start + end * span)
        child.report(0.0)
        return child

    def report(self, fraction: float) -> None:
        self.check()
        if self.progress is not None:
            self.progress(self.start + min(fraction, 1.0) * (self.end - self.start), self.label)

    def check(self) -> None:
        cancel = self.cancel
        if cancel is not None and (cancel() if callable(cancel) else cancel.is_set()):
            raise Cancelled("Cancelled.")


SILENT = Monitor()
