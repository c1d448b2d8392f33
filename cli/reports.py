"""What is printed: progress, messages and results."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any, TypeAlias

Report: TypeAlias = dict[str, Any]

# The core's messages name Blender's controls.
OPTIONS = {"cleanup": " The option is --cleanup."}
FIGURES = (
    " They have {poles:,} poles and a loop length of {loop_length:.1f}, and lie {mean_distance:.2f} quads "
    "from the source, {worst_distance:.2f} at worst."
)


def draw_progress(fraction: float, label: str) -> None:
    bar = "#" * round(24 * fraction)
    print(f"\r[{bar:<24}] {fraction:4.0%} {label[:38]:<38}", end="", file=sys.stderr, flush=True)


def clear_progress() -> None:
    print("\r" + " " * 70, end="\r", file=sys.stderr)


def print_report(report: Report, arguments: argparse.Namespace, names_source: bool) -> None:
    """With `names_source`, each line says which input it is about, and a failure has its line of result."""
    about = f"{report['source']}: " if names_source else ""
    for notice in sorted(report.get("notices", ()), key=lambda notice: notice["is_warning"]):
        if notice["is_warning"]:
            _tell("warning", about + notice["message"] + OPTIONS.get(notice["kind"], ""))
        elif not arguments.quiet:
            _tell("repaired" if notice["kind"] == "repair" else "note", about + notice["message"])
    if "error" in report:
        # A reader's errors begin with the file's name already.
        own = f"{Path(report['source']).name}: " if names_source else ""
        _tell("error", about + report["error"].removeprefix(own))
    if arguments.json:
        print(json.dumps(report), flush=True)
    elif not arguments.quiet and ("files" in report or names_source):
        print(about + (_summary(report) if "files" in report else "Nothing was written."), flush=True)


def _tell(label: str, message: str) -> None:
    print(f"fieldlift: {label}: {message}", file=sys.stderr)


def _summary(report: Report) -> str:
    wrote = f"Wrote {', '.join(report['files'])}"
    if "kept" in report:
        kept, old, quads = report["kept"]["faces"], report["start"]["faces"], report["quads"]
        return (
            f"Kept {kept:,} of the start's {old:,} faces and made {quads['faces'] - kept:,} "
            f"in {report['seconds']:.1f} s. The mesh has {quads['poles']:,} poles. {wrote}"
        )
    count = len(report["singular_vertices"])
    poles = f"a field with {count} pole{'s' * (count != 1)}"
    made = f"{report['quads']['faces']:,} quads from {poles}" if "quads" in report else poles
    figures = FIGURES.format(**report["quads"]) if "quads" in report else ""
    return f"Made {made} in {report['seconds']:.1f} s.{figures} {wrote}"
