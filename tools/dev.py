"""Fieldlift's development commands. Each sets up what it needs under .dev/, from any Python 3.9 or later."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import checks
from environments import BLENDERS, ROOT, Failure, blender, development, run

# Commands that run a script, and pass their arguments on: its path, its extras and its purpose.
SCRIPTS = {
    "demo": ("tools/demo.py", "", "[MESH]: mask, solve, remesh and render, in bpy"),
    "gui-test": ("tools/gui_test.py", "", "drive a real Blender window with the mouse (Linux)"),
    "reproduce": ("benchmarks/reproduce.py", "test,bench", "[MESHES]: redraw docs/reproduction.md"),
}


def benchmark_names() -> list[str]:
    scripts = sorted((ROOT / "benchmarks").glob("*.py"))
    return [path.stem for path in scripts if '"__main__"' in path.read_text(encoding="utf-8")]


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    test = commands.add_parser(
        "test", help="run ruff, mypy and the tests; other arguments go to pytest alone"
    )
    scope = test.add_mutually_exclusive_group()
    scope.add_argument("--full", action="store_true", help="all that CI runs")
    scope.add_argument("--bpy", choices=BLENDERS, default="4.5", help="the version of Blender (default 4.5)")
    build = commands.add_parser("build", help="write the add-on's zips into dist/")
    build.add_argument(
        "--check", nargs="+", choices=BLENDERS, help="install and use the zip in these Blenders"
    )
    bench = commands.add_parser("bench", help="NAME ...: run a benchmark", add_help=False)
    bench.add_argument("name", choices=benchmark_names())
    for name, (_, _, purpose) in SCRIPTS.items():
        commands.add_parser(name, help=purpose, add_help=False)
    return parser


def main() -> None:
    parser = build_parser()
    arguments, rest = parser.parse_known_args()
    if rest and (arguments.command == "build" or getattr(arguments, "full", False)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if arguments.command == "test" and rest:
        run(development(arguments.bpy, "test"), "-m", "pytest", *rest)
    elif arguments.command == "test":
        checks.run_lanes(checks.full() if arguments.full else checks.everyday(arguments.bpy))
    elif arguments.command == "build" and arguments.check:
        checks.run_lanes([list(checks.zips(arguments.check))])
    elif arguments.command == "build":
        run(blender(), "tools/build_zips.py")
    else:
        is_benchmark = arguments.command == "bench"
        script, extras = (
            (f"benchmarks/{arguments.name}.py", "test,bench")
            if is_benchmark
            else SCRIPTS[arguments.command][:2]
        )
        # The user's paths are relative to where they stand.
        run(development(extras=extras), ROOT / script, *rest, folder=Path.cwd())


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
    except KeyboardInterrupt:
        sys.exit(130)
