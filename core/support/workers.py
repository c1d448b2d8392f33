"""Threads for array work that releases the interpreter's lock. None outlives the call that needs it."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Self, TypeVar

from .linear.blas import one_blas_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

# More threads than this only queue for the interpreter's lock.
MAX_THREADS = 4


def thread_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MAX_THREADS)


class Workers:
    """A context whose `map` shares items between the calling thread and a few others."""

    def __init__(self, enabled: bool = True) -> None:
        self._helpers = thread_count() - 1 if enabled else 0
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), thread_name_prefix="fieldlift")

    def __enter__(self) -> Self:
        self._exits = ExitStack()
        self._exits.enter_context(one_blas_thread())
        self._exits.callback(self._pool.shutdown)
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def meanwhile(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Start `work` on another thread. The result waits for it, or runs it if there is no other thread."""
        return self._pool.submit(work).result if self._helpers else work

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        results: dict[int, Result] = {}
        queue = iter(range(len(items)))

        def drain() -> None:
            for position in queue:
                results[position] = work(items[position])

        helpers = [self._pool.submit(drain) for _ in range(min(self._helpers, len(items) - 1))]
        drain()
        for helper in helpers:
            # One that is still queued behind other work has nothing left to do.
            if not helper.cancel():
                helper.result()
        return [results[position] for position in range(len(items))]
