"""Starting under a limit on memory, such as `ulimit -v` or a cluster's.

OpenBLAS maps a buffer when a thread first calls it. If that fails it tries again for ever, in C, where no
signal handler of Python's can run. So it gets its buffers at the start, once we know that they fit.
"""

from __future__ import annotations

import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# numpy and scipy map about 180 MB as they load, and each has a copy of OpenBLAS with a buffer of 32 MB.
LIBRARY_BYTES, BUFFER_BYTES = 256 << 20, 96 << 20
# OpenBLAS multiplies smaller matrices without a buffer.
MATRIX_SIZE = 300


@contextmanager
def within_limit() -> Iterator[None]:
    """Goes round the imports of numpy and scipy. Raises MemoryError if they would not fit."""
    if not _is_limited():
        yield
        return
    # Each further thread would need buffers of its own.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    _check_room(LIBRARY_BYTES)
    yield
    import numpy as np
    from scipy.linalg import blas

    from ..core.support import workers

    workers.MAX_THREADS = 1
    _check_room(BUFFER_BYTES)
    square = np.ones((MATRIX_SIZE, MATRIX_SIZE))
    blas.dgemm(1, square @ square, square)


def _is_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return any(limit != resource.RLIM_INFINITY for limit in limits)


def _check_room(size: int) -> None:
    try:
        mmap.mmap(-1, size, access=mmap.ACCESS_COPY).close()
    except OSError:
        raise MemoryError from None
