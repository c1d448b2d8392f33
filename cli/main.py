"""The entry point. It imports nothing of the core until it knows that numpy and scipy work."""

from __future__ import annotations

import importlib
import os
import signal
import sys
from collections.abc import Sequence

from . import memory

# A part of scipy loads its compiled code only when it is imported.
NEEDED = ("numpy", "scipy.linalg", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.spatial")
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # A shell starts a background job with Ctrl+C ignored, and so it stays.
    stops = [stop for stop in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(stop) != signal.SIG_IGN]
    # An exception in the middle of an import may be swallowed, or taken for damage. Nothing is written yet.
    usual = {stop: signal.signal(stop, lambda *_: os._exit(INTERRUPTED)) for stop in stops}
    try:
        if complaint := _load_libraries():
            print(f"fieldlift: error: {complaint}", file=sys.stderr)
            return 1
        from .session import run_session

        for stop in stops:
            signal.signal(stop, signal.default_int_handler)
        return run_session(argv)
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        for stop, handler in usual.items():
            signal.signal(stop, handler)


def _load_libraries() -> str | None:
    """What is wrong, if anything."""
    try:
        with memory.within_limit():
            for module in NEEDED:
                importlib.import_module(module)
    except MemoryError:
        return "Out of memory: there is too little to start. Raise the limit, which `ulimit -v` sets."
    # Files that are cut short, or built for another numpy, fail in many ways.
    except Exception:
        name = module.partition(".")[0]
        return f"{name} is missing or damaged. Run: python -m pip install --force-reinstall {name}"
    return None
