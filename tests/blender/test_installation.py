"""Starting the add-on when its scipy is missing, broken, or about to be deleted. Each has its own Blender."""

import os
import subprocess
import sys
from pathlib import Path

import addon_utils
import fieldlift
import pytest

PACKAGE_HOME = str(Path(fieldlift.__file__).parents[1])


def _run(script, profile, *arguments):
    variables = os.environ | {"BLENDER_USER_RESOURCES": str(profile), "PYTHONPATH": PACKAGE_HOME}
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(
        command, env=variables, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=200
    )
    return done.stdout + done.stderr


START = """
import sys, bpy, fieldlift
{spoil}
try:
    fieldlift.register()
except Exception as error:
    print("Said:", error, "| Chained:", error.__context__)
else:
    fieldlift.unregister()
"""


@pytest.mark.parametrize(
    "spoil",
    [
        "sys.modules['scipy'] = None",
        "sys.modules['scipy.spatial._ckdtree'] = None",
        "sys.path.insert(0, sys.argv[1])",
    ],
    ids=["missing", "a compiled part is lost", "built for another numpy"],
)
def test_one_line_says_what_to_do_about_scipy(tmp_path, spoil):
    (tmp_path / "scipy.py").write_text("raise ValueError('numpy.dtype size changed')")
    output = _run(START.format(spoil=spoil), tmp_path, tmp_path)
    (line,) = [line for line in output.splitlines() if "scipy" in line or "Said" in line]
    assert "install the Fieldlift zip" in line and line.endswith("Chained: None")
    assert "Traceback" not in output


# As on Windows, where a folder that holds a loaded DLL can be neither deleted nor renamed.
UNTICK_AND_TICK = """
import sys, bpy, addon_utils, fieldlift
from unittest import mock
with mock.patch("os.rename", side_effect=PermissionError):
    addon_utils.stale_pending_stage_paths(sys.argv[1], sys.argv[2:])
fieldlift.register()
fieldlift.unregister()
"""


@pytest.mark.skipif(not hasattr(addon_utils, "stale_pending_remove_paths"), reason="Blender keeps no list")
def test_scipy_is_whole_after_unticking_ticking_and_restarting(tmp_path):
    wheels = tmp_path / "extensions" / ".local"
    packages = wheels / "lib" / "python{}.{}".format(*sys.version_info) / "site-packages"
    ours = [packages / "scipy.libs" / "blas.dll", packages / "scipy" / "sparse" / "tools.pyd"]
    leftovers = [packages / "other" / "other.dll", packages / "scipy" / ".~stale~0001"]
    for path in ours + leftovers:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    assert "Traceback" not in _run(UNTICK_AND_TICK, tmp_path, wheels, ours[0].parent, ours[1], *leftovers)
    _run("import bpy", tmp_path)
    assert [path.exists() for path in ours + leftovers] == [True, True, False, False]
