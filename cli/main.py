"""The entry point. It imports nothing of ours until it knows that numpy and scipy work."""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence

# A part of scipy loads its compiled code only when it is imported.
NEEDED = ("numpy", "scipy.linalg", "scipy.sparse.csgraph", "scipy.sparse.linalg", "scipy.spatial")


def main(argv: Sequence[str] | None = None) -> int:
    for module in NEEDED:
        try:
            importlib.import_module(module)
        # Files that are cut short, or built for another numpy, fail in many ways.
        except Exception:
            name = module.partition(".")[0]
            advice = f"Run: python -m pip install --force-reinstall {name}"
            print(f"fieldlift: error: {name} is missing or damaged. {advice}", file=sys.stderr)
            return 1
    from .session import run_session

    return run_session(argv)
