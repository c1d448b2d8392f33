"""Work that outlives one solve, kept by the content of its input and bounded in size."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Value = TypeVar("Value")

MAX_MESHES = 4
# Older meshes are dropped once all together have this many triangles. Each takes about 1 kB.
MAX_TRIANGLES = 1_000_000


def digest(*arrays: NDArray[Any]) -> bytes:
    content = hashlib.sha1(usedforsecurity=False)
    for array in arrays:
        content.update(repr((array.shape, array.dtype.str)).encode())
        content.update(np.ascontiguousarray(array).reshape(-1).data)
    return content.digest()


def forget(owner: object, *names: str) -> None:
    """Free these cached properties, which are worked out again if they are needed."""
    for name in names:
        vars(owner).pop(name, None)


class Memo:
    """The `count` values used last, or fewer once their weights pass `capacity`. Safe across threads."""

    def __init__(self, count: int = 1, capacity: float = np.inf) -> None:
        self.count, self.capacity = count, capacity
        self._entries: dict[Hashable, tuple[Any, float]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], Value], weight: float = 0) -> Value:
        with self._lock:
            entry = self._entries.pop(key, None)
            # Make room first, so that the old and the new are never in memory together.
            self._trim(self.count - 1, self.capacity - weight)
            if entry is not None:
                self._entries[key] = entry
                return entry[0]
        value = make()
        with self._lock:
            self._trim(self.count - 1, self.capacity - weight)
            self._entries[key] = value, weight
        return value

    def _trim(self, count: int, capacity: float) -> None:
        entries = self._entries
        while entries and (len(entries) > count or sum(weight for _, weight in entries.values()) > capacity):
            del entries[next(iter(entries))]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()


MESHES = Memo(MAX_MESHES, MAX_TRIANGLES)


def clear() -> None:
    """Free all that was kept."""
    MESHES.clear()
