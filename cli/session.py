"""One run of the command: each input in turn, and the exit code."""

from __future__ import annotations

import argparse
import io
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial

from ..core.support.errors import FieldliftError
from ..core.support.progress import Monitor
from .arguments import parse_arguments
from .commands import run
from .controls import plain_keywords
from .outputs import fills_a_folder, input_paths, plan_jobs
from .reports import Report, clear_progress, draw_progress, print_report

# From the best outcome to the worst. The worst of all the inputs' is the command's.
EXIT_CODES = {"ok": 0, "unmet": 3, "error": 1, "interrupted": 130}


def run_session(argv: Sequence[str] | None) -> int:
    # A console that cannot show a file's name should not fail a finished job.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = parse_arguments(argv)
    arguments.inputs = input_paths(arguments.inputs)
    return EXIT_CODES[max(_run_jobs(arguments), key=list(EXIT_CODES).index)]


def _run_jobs(arguments: argparse.Namespace) -> list[str]:
    """The status of each. One failure does not stop the rest."""
    try:
        keywords = plain_keywords(arguments)
        jobs = plan_jobs(arguments, keywords.get("degree", 4))
    except FieldliftError as error:
        print_report(_refusal(error) | {"seconds": 0.0}, arguments, names_source=False)
        return ["error"]
    shows_progress = sys.stderr.isatty() and not arguments.quiet
    monitor, names_source = Monitor(draw_progress if shows_progress else None), fills_a_folder(arguments)
    statuses = []
    for job in jobs:
        report = {"source": str(job.source)} | _attempt(partial(run, arguments, job, keywords, monitor))
        if shows_progress:
            clear_progress()
        print_report(report, arguments, names_source)
        statuses.append(report["status"])
        if report["status"] == "interrupted":
            break
    return statuses


def _attempt(work: Callable[[], Report]) -> Report:
    started = time.perf_counter()
    try:
        report = work()
    except FieldliftError as error:
        report = _refusal(error)
    except MemoryError:
        report = {"status": "error", "error": "Out of memory. Decimate the mesh, or lower --resolution."}
    except KeyboardInterrupt:
        report = {"status": "interrupted", "error": "Interrupted."}
    except Exception as error:
        traceback.print_exc()
        report = {"status": "error", "error": f"A fault in Fieldlift: {error!r}. Please report it."}
    return report | {"seconds": round(time.perf_counter() - started, 3)}


def _refusal(error: FieldliftError) -> Report:
    return {"status": "error", "error": str(error), "vertices": error.vertices.tolist()}
