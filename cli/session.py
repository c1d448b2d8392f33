"""One run of the command: progress, messages and exit codes."""

from __future__ import annotations

import io
import json
import signal
import sys
import time
from collections.abc import Sequence
from typing import Any

from ..core.support.errors import FieldliftError
from ..core.support.progress import Monitor
from .arguments import build_parser
from .commands import run

EXIT_CODES = {"ok": 0, "error": 1, "unmet": 3, "interrupted": 130}


def run_session(argv: Sequence[str] | None) -> int:
    # A console that cannot show a file's name should not fail a finished job.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    shows_progress = sys.stderr.isatty() and not arguments.quiet
    started = time.perf_counter()
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        report = run(arguments, Monitor(_draw_progress if shows_progress else None))
    except FieldliftError as error:
        report = {"status": "error", "error": str(error), "vertices": error.vertices.tolist()}
    except MemoryError:
        report = {"status": "error", "error": "Out of memory. Decimate the mesh, or lower --resolution."}
    except KeyboardInterrupt:
        report = {"status": "interrupted", "error": "Interrupted."}
    finally:
        signal.signal(signal.SIGTERM, handler)
        if shows_progress:
            print("\r" + " " * 70, end="\r", file=sys.stderr)
    report["seconds"] = round(time.perf_counter() - started, 3)

    if "error" in report:
        print(f"fieldlift: error: {report['error']}", file=sys.stderr)
    for notice in sorted(report.get("notices", ()), key=lambda notice: notice["is_warning"]):
        if notice["is_warning"]:
            print(f"fieldlift: warning: {notice['message']}", file=sys.stderr)
        elif not arguments.quiet:
            label = "repaired" if notice["kind"] == "repair" else "note"
            print(f"fieldlift: {label}: {notice['message']}", file=sys.stderr)
    if arguments.json:
        print(json.dumps(report))
    elif "files" in report and not arguments.quiet:
        print(_summary(report))
    return EXIT_CODES[report["status"]]


def _draw_progress(fraction: float, label: str) -> None:
    bar = "#" * round(24 * fraction)
    print(f"\r[{bar:<24}] {fraction:4.0%} {label[:38]:<38}", end="", file=sys.stderr, flush=True)


def _summary(report: dict[str, Any]) -> str:
    count = len(report["singular_vertices"])
    poles = f"a field with {count} pole{'s' * (count != 1)}"
    made = f"{report['quads']['faces']:,} quads from {poles}" if "quads" in report else poles
    return f"Made {made} in {report['seconds']:.1f} s. Wrote {', '.join(report['files'])}"
