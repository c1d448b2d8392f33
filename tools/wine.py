"""Windows' own Python under wine, in .dev/windows, with the Windows builds of bpy 4.5 and its numpy."""

from __future__ import annotations

import platform
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from environments import (
    BLENDERS,
    DEV,
    ROOT,
    SCIPY,
    Failure,
    blender,
    install_system_packages,
    pip,
    run,
    stamp_of,
)

HOME = DEV / "windows"
PYTHON, PREFIX = HOME / "python", HOME / "prefix"
BLENDER_PACKAGES, TEST_PACKAGES = HOME / "bpy", HOME / "test"
VERSION, BLENDER = BLENDERS["4.5"]
# No prompt to install Mono or Gecko, no menu entries, and no debugger that waits after a crash.
# numpy needs functions that only Microsoft's ucrtbase has, and conda-forge's Python brings that.
DLL_OVERRIDES = "mscoree=;mshtml=;winemenubuilder.exe=d;winedbg.exe=d;ucrtbase=n,b"


def windows_blender() -> list[str]:
    """The command of a Python with bpy and nothing more, as an artist's Blender has."""
    _set_up_python()
    _install(BLENDER_PACKAGES, BLENDER)
    return _command([BLENDER_PACKAGES])


def windows_development() -> list[str]:
    """The command of a Python with bpy, scipy, the tests' libraries and this checkout as `fieldlift`."""
    windows_blender()
    # pip picks dependencies for the system that it runs on, so it leaves out pytest's colorama.
    _install(TEST_PACKAGES, ["numpy<2", f"scipy=={SCIPY[VERSION]}", "colorama", ".[test]"])
    checkout = TEST_PACKAGES / "fieldlift"
    if not checkout.is_symlink():
        shutil.rmtree(checkout)
        checkout.symlink_to(ROOT)
    return _command([BLENDER_PACKAGES, TEST_PACKAGES])


def start_server() -> None:
    """Start wine's server apart from any check, whose pipe it would hold open for as long as others run."""
    subprocess.run([*_wine(), "wine", "wineboot"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def through_a_pipe(command: Sequence[str]) -> list[str]:
    """Under wine, Python does not start if its output is a plain file."""
    return ["bash", "-o", "pipefail", "-c", '"$@" </dev/null 2>&1 | cat', "bash", *command]


def _command(packages: Sequence[Path]) -> list[str]:
    return [
        *_wine(),
        f"PYTHONPATH={';'.join(f'Z:{path}' for path in packages)}",
        "wine",
        f"{PYTHON}/python.exe",
    ]


def _wine() -> list[str]:
    return [
        "env",
        "LC_ALL=C.UTF-8",
        "WINEDEBUG=-all",
        f"WINEPREFIX={PREFIX}",
        f"WINEPATH=Z:{PYTHON}/Library/bin",
        f"WINEDLLOVERRIDES={DLL_OVERRIDES}",
    ]


def _set_up_python() -> None:
    if sys.platform != "linux" or platform.machine() != "x86_64":
        raise Failure("--windows runs wine, on Linux for x64. On Windows itself, leave it out.")
    stamp = HOME / "made-in"
    is_made = stamp.exists() and stamp.read_bytes() == bytes(ROOT)
    if not (is_made or shutil.which("micromamba")):
        raise Failure(
            "--windows fetches Windows' Python with micromamba, which is not on the PATH. It is one file: "
            'follow "Micromamba Installation" in the manual of mamba, or run `brew install micromamba` or '
            "`conda install -c conda-forge micromamba`. Then run this again."
        )
    if not shutil.which("wine"):
        install_system_packages(["wine", "wine64"])
    if is_made:
        return
    print(f"Making .dev/windows with Python {VERSION} for Windows", flush=True)
    shutil.rmtree(HOME, ignore_errors=True)
    HOME.mkdir(parents=True)
    create = ["micromamba", "create", "--yes", "--quiet", "--root-prefix", HOME / "downloads"]
    source = ["--platform", "win-64", "--override-channels", "--channel", "conda-forge"]
    run("env", "CONDA_SUBDIR=win-64", *create, *source, "--prefix", PYTHON, f"python={VERSION}")
    run(*_wine(), "wine", "wineboot", "--init")
    stamp.write_bytes(bytes(ROOT))


def _install(folder: Path, requirements: Sequence[str]) -> None:
    stamp = stamp_of(folder, requirements)
    if not stamp.exists():
        print(f"Installing {' '.join(requirements)} into {folder.relative_to(ROOT)}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        target = ["--only-binary=:all:", "--platform", "win_amd64", "--target", folder]
        pip(blender(), "install", "--no-compile", *target, *requirements)
        stamp.touch()
