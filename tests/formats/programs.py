"""Blender's importers, MeshLab and Khronos's validator, each run once on many files in a process of its own.

The tests that use them run where bpy does on Linux, and install the other two into .dev/.
They are skipped elsewhere: on Windows, under wine, on macOS and in a plain install.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

needs_programs = pytest.mark.skipif(
    sys.platform != "linux" or importlib.util.find_spec("bpy") is None, reason="needs Linux and bpy"
)
HERE = Path(__file__).parent


def _ask(command, paths):
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        quiet = os.environ | {"BLENDER_USER_RESOURCES": folder}
        subprocess.run([*command, answer, *paths], check=True, timeout=300, env=quiet)
        return dict(zip((path.name for path in paths), json.loads(answer.read_text()), strict=True))


def in_blender(paths):
    return _ask([sys.executable, HERE / "open_in_blender.py"], paths)


def in_meshlab(paths):
    import environments

    return _ask([environments.meshlab(), HERE / "open_in_meshlab.py"], paths)


def in_validator(paths):
    import environments

    validator = environments.gltf_validator()
    return _ask(["node", HERE / "validate.js", validator], paths)
