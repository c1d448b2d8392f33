"""Fieldlift's development commands. Each sets up what it needs under .dev/, from any Python 3.9 or later."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import checks
from environments import BLENDERS, ROOT, Failure, blender, development, run
from wine import through_a_pipe, windows_development

# Commands that run a script, and pass their arguments on: its path, its extras and its purpose.
SCRIPTS = {
    "demo": ("tools/demo.py", "", "[MESH]: mask, solve, remesh and render, in bpy"),
    "gui-test": ("tools/gui_test.py", "", "drive a real Blender window with the mouse (Linux)"),
    "reproduce": ("benchmarks/reproduce.py", "test,bench", "[MESHES]: redraw docs/reproduction.md"),
}


def benchmark_names() -> list[str]:
    scripts = sorted(path for path in (ROOT / "benchmarks").glob("*.py") if path.stem not in SCRIPTS)
    return [path.stem for path in scripts if '"__main__"' in path.read_text(encoding="utf-8")]


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    test = commands.add_parser(
        "test", help="run ruff, mypy and the tests; other arguments go to pytest alone", allow_abbrev=False
    )
    test.add_argument("--bpy", choices=BLENDERS, default="4.5", help="the version of Blender (default 4.5)")
    test.add_argument("--windows", action="store_true", help="run the tests on Windows' Python, under wine")
    test.add_argument("--brief", action="store_true", help="with --windows: only what differs on Windows")
    release = commands.add_parser(
        "release-test", help="test a pip install, CHOLMOD, the newest Blender and the zips"
    )
    release.add_argument("--brief", action="store_true", help="repeat only a part of the tests there")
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
    if rest and arguments.command in ("build", "release-test"):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if arguments.command == "test":
        if arguments.brief and (rest or not arguments.windows):
            parser.error("--brief goes with --windows alone")
        if arguments.windows and arguments.bpy != "4.5":
            parser.error("--windows tests bpy 4.5 only")
        run_tests(arguments, rest)
    elif arguments.command == "release-test":
        checks.run_lanes(checks.release(arguments.brief))
    elif arguments.command == "build" and arguments.check:
        checks.run_lanes([list(checks.zips(arguments.check))])
    elif arguments.command == "build":
        run(blender(), "tools/build_zips.py")
    elif arguments.command == "bench":
        run_script(f"benchmarks/{arguments.name}.py", "test,bench", rest)
    else:
        run_script(*SCRIPTS[arguments.command][:2], rest)


def run_tests(arguments: argparse.Namespace, for_pytest: list[str]) -> None:
    if for_pytest and arguments.windows:
        run(*through_a_pipe([*windows_development(), "-m", "pytest", *for_pytest]))
    elif for_pytest:
        run(development(arguments.bpy, "test"), "-m", "pytest", *for_pytest)
    elif arguments.windows:
        checks.run_lanes(checks.windows(arguments.brief))
    else:
        checks.run_lanes(checks.everyday(arguments.bpy))


def run_script(script: str, extras: str, arguments: list[str]) -> None:
    # The user's paths are relative to where they stand.
    run(development(extras=extras), ROOT / script, *arguments, folder=Path.cwd())


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(str(failure))
    except KeyboardInterrupt:
        sys.exit(130)
