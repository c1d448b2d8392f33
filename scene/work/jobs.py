"""Work in a background thread. That thread never touches Blender: it gets copies and gives back arrays."""

from __future__ import annotations

import sys
import threading
import traceback
from collections.abc import Callable
from typing import Any

from ...core.support.errors import FieldliftError
from ...core.support.progress import Monitor

# Blender's whole interface is drawn by Python, and each panel waits this long for a busy thread to yield.
SWITCH_INTERVAL = 0.0002

_running: set[Job] = set()
_lock = threading.Lock()
_usual_interval = sys.getswitchinterval()


class Job:
    """Starts `work(job)` at once. It may leave unfinished results in `partial` as it goes."""

    def __init__(self, work: Callable[[Job], Any]) -> None:
        global _usual_interval
        self.fraction, self.stage = 0.0, "Starting"
        self.partial: Any = None
        self._result: Any = None
        self._error: FieldliftError | None = None
        self._cancel = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), name="Fieldlift", daemon=True)
        with _lock:
            if not _running:
                _usual_interval = sys.getswitchinterval()
                sys.setswitchinterval(SWITCH_INTERVAL)
            _running.add(self)
        self._thread.start()

    @property
    def monitor(self) -> Monitor:
        return Monitor(self._report, self._cancel)

    @property
    def done(self) -> bool:
        return not self._thread.is_alive()

    def cancel(self) -> None:
        """Ask the work to stop, without waiting for it."""
        self._cancel.set()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def outcome(self) -> Any:
        """What the finished work returned. If it failed, this raises an error that is fit to show."""
        if self._error is not None:
            raise fit_to_show(self._error)
        return self._result

    def _report(self, fraction: float, stage: str) -> None:
        self.fraction, self.stage = fraction, stage

    def _run(self, work: Callable[[Job], Any]) -> None:
        try:
            self._result = work(self)
        except Exception as error:
            self._error = fit_to_show(error)
        finally:
            with _lock:
                _running.discard(self)
                if not _running:
                    sys.setswitchinterval(_usual_interval)


def fit_to_show(error: Exception) -> FieldliftError:
    """An error for the panel. It has no traceback, which would keep a solve's arrays and Blender's data."""
    if isinstance(error, FieldliftError):
        return type(error)(str(error), error.vertices)
    if isinstance(error, MemoryError):
        return FieldliftError("Out of memory. Lower the resolution, or decimate a copy.")
    traceback.print_exception(error)
    return FieldliftError(f"Fieldlift failed, which is a bug: {error!r}. See the console.")


def running_count() -> int:
    return len(_running)


def stop_all() -> None:
    """Cancel every job, and wait until its thread has ended."""
    with _lock:
        jobs = list(_running)
    for job in jobs:
        job.cancel()
    for job in jobs:
        job.wait()
