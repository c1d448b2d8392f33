"""The checks of `dev.py test` and `dev.py release-test`. They run in two lanes at once."""

from __future__ import annotations

import os
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from environments import (
    ROOT,
    Failure,
    blender,
    development,
    environment,
    install_system_packages,
    pip,
)
from wine import start_server, windows_blender, windows_development

# bpy can hang at exit, so every check has a limit.
TIME_LIMIT = 1500
SUITESPARSE_FOLDERS = ("/usr/include", "/usr/local/include", "/opt/homebrew/include")
PYTEST = ("-m", "pytest", "-q", "-p", "no:cacheprovider", "--durations=5")
CORE_TESTS, BLENDER_TESTS = (*PYTEST, "--ignore=tests/blender"), (*PYTEST, "tests/blender")
# These run after the Blender tests, so that both lanes take about as long.
SECOND_LANE = ("tests/core/test_damage.py", "tests/formats", "tests/tools")
# What another solver, numpy or Blender is most likely to break.
BRIEF_CORE_TESTS = (
    *PYTEST,
    *(f"tests/core/test_{name}.py" for name in ("linear", "inputs", "relaxation")),
    *(f"tests/quads/test_{name}.py" for name in ("quad_steps", "layouts")),
    "tests/formats/test_mesh_files.py",
)
BRIEF_BLENDER_TESTS = (*PYTEST, *(f"tests/blender/test_{name}.py" for name in ("saved_files", "sidebar")))


class Check(NamedTuple):
    name: str
    command: Sequence[object]
    solver: str = "superlu"


def everyday(version: str) -> list[list[Check]]:
    """ruff, mypy and every test, on one version of bpy."""
    python = development(version, "test,lint")
    ignored = [f"--ignore={path}" for path in SECOND_LANE]
    return [
        [Check(f"core tests, beside bpy {version}", [python, *CORE_TESTS, *ignored])],
        [
            Check("ruff", [python, "-m", "ruff", "check", "."]),
            Check("mypy", [python, "tools/check_types.py"]),
            Check(f"Blender tests on bpy {version}", [python, *BLENDER_TESTS]),
            Check("tests of damage, files and tools", [python, *PYTEST, *SECOND_LANE]),
        ],
    ]


def release(is_brief: bool) -> list[list[Check]]:
    """What users install: the package with CHOLMOD and the newest numpy, the newest Blender, and the zips."""
    newest, plain = development("5", "test"), _plain_install()
    core, addon = (BRIEF_CORE_TESTS, BRIEF_BLENDER_TESTS) if is_brief else (CORE_TESTS, BLENDER_TESTS)
    return [
        [
            Check("pip install without bpy", [plain, "tools/check_install.py"]),
            Check("core tests, with CHOLMOD and the newest numpy", [plain, *core], "cholmod"),
        ],
        [Check("Blender tests on bpy 5", [newest, *addon]), *zips(["4.5", "5"])],
    ]


def windows(is_brief: bool) -> list[list[Check]]:
    """The tests and the zip under wine. The brief form has only the tests of what differs on Windows."""
    python, bare = windows_development(), windows_blender()
    start_server()
    is_narrow = "import numpy; assert numpy.dtype(int).itemsize == 4"
    own = [
        Check("numpy's integer has 32 bits under wine", [*python, "-c", is_narrow]),
        Check("Windows' own tests under wine", [*python, *PYTEST, "tests/windows"]),
    ]
    archive = [
        Check("build the Windows zip", [blender(), "tools/build_zips.py", "windows-x64"]),
        Check("the zip in a clean bpy under wine", [*bare, "tools/check_zip.py"]),
    ]
    if is_brief:
        return [own, [*archive, Check("tests of files under wine", [*python, *PYTEST, "tests/formats"])]]
    return [
        [Check("core tests under wine", [*python, *CORE_TESTS, "--ignore=tests/windows"])],
        [*own, *archive, Check("Blender tests under wine", [*python, *BLENDER_TESTS])],
    ]


def zips(versions: Sequence[str]) -> Iterator[Check]:
    yield Check("build the zips", [blender(), "tools/build_zips.py"])
    for version in versions:
        yield Check(f"the zip in a clean bpy {version}", [blender(version), "tools/check_zip.py"])


def _plain_install() -> Path:
    if not any(Path(folder, "suitesparse/cholmod.h").exists() for folder in SUITESPARSE_FOLDERS):
        install_system_packages(["libsuitesparse-dev", "g++"])
    python = environment("plain", "3.11", [])
    # setuptools would reuse files that an earlier build left here.
    shutil.rmtree(ROOT / "build", ignore_errors=True)
    print("Installing .[test,cholmod] into .dev/plain", flush=True)
    pip(python, "install", "--no-compile", ".[test,cholmod]")
    return python


def run_lanes(lanes: Sequence[Sequence[Check]]) -> None:
    with ThreadPoolExecutor(len(lanes)) as pool:
        outcomes = [one for lane in pool.map(lambda lane: list(map(_run, lane)), lanes) for one in lane]
    print("\n" + "\n".join(line for _, line in outcomes))
    if failed := sum(not passed for passed, _ in outcomes):
        raise Failure(f"{failed} of {len(outcomes)} checks failed.")


def _run(check: Check) -> tuple[bool, str]:
    name, command, solver = check
    print(f"Running {name}", flush=True)
    started = time.monotonic()
    try:
        done = subprocess.run(
            [str(word) for word in command],
            cwd=ROOT,
            env={
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
                **os.environ,
                "FIELDLIFT_SOLVER": solver,
            },
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=TIME_LIMIT,
        )
        passed, output = done.returncode == 0, done.stdout
    except subprocess.TimeoutExpired as expired:
        passed, output = False, (expired.stdout or b"") + b"\nStopped at the time limit."
    line = f"{'passed' if passed else 'FAILED'}  {name} ({time.monotonic() - started:.0f} s)"
    print(f"\n{line}\n{output.decode(errors='replace').rstrip()}", flush=True)
    return passed, line
