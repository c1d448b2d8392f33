"""Hold OpenBLAS to one thread while ours run. Its idle threads spin, and take the cores that ours need."""

import ctypes
import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy
import scipy

# numpy and scipy each bring a copy, which these modules link.
_MODULES = ("numpy._core._multiarray_umath", "numpy.core._multiarray_umath", "scipy.linalg._fblas")
_lock = threading.Lock()
_holders = 0
_usual: list[int] = []


def _libraries() -> set[str]:
    """The files in which to look for OpenBLAS's functions."""
    if sys.platform != "win32":
        paths = {getattr(sys.modules.get(name), "__file__", None) or "" for name in _MODULES}
        return {path for path in paths if path.endswith(".so")}
    # Windows does not look into the libraries that a module links.
    homes = [Path(package.__file__).parent for package in (numpy, scipy)]
    folders = [folder for home in homes for folder in (home.with_suffix(".libs"), home / ".libs")]
    return {str(path) for folder in folders for path in folder.glob("*openblas*.dll")}


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The getter and the setter of each copy's thread count. Another BLAS has none, and is left alone."""
    controls = []
    for path in _libraries():
        try:
            library = ctypes.CDLL(path)
        except OSError:
            continue
        for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
            names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
            if all(hasattr(library, name) for name in names):
                controls.append((getattr(library, names[0]), getattr(library, names[1])))
    return controls


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The count belongs to the whole process, so the last holder to leave puts it back."""
    global _holders
    with _lock:
        _holders += 1
        if _holders == 1:
            _usual[:] = [get() for get, _ in _controls()]
            for _, set_threads in _controls():
                set_threads(1)
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                for (_, set_threads), count in zip(_controls(), _usual, strict=True):
                    set_threads(count)
