"""Install this machine's zip into a clean Blender profile, and use it before and after a restart."""

import importlib.util
import io
import os
import platform
import re
import subprocess
import sys
import tempfile
import tomllib
import traceback
import zipfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from environments import ROOT

MODULE = "bl_ext.user_default.fieldlift"
NEIGHBOUR = """
def register():
    import scipy.stats

def unregister():
    pass
"""


def own_zip() -> Path:
    system = {"linux": "linux", "darwin": "macos", "win32": "windows"}[sys.platform]
    machine = "arm64" if platform.machine().lower() in ("arm64", "aarch64") else "x64"
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text(encoding="utf-8"))["version"]
    return ROOT / "dist" / f"fieldlift-{version}-{system}-{machine}.zip"


def check_beside_another_add_on(profile: Path, bpy: Any) -> None:
    """Blender shares wheels between add-ons, so removing one must leave ours its scipy."""
    other = profile / "neighbour.zip"
    with zipfile.ZipFile(own_zip()) as ours, zipfile.ZipFile(other, "w") as theirs:
        for name in ours.namelist():
            if name.endswith(".whl"):
                theirs.writestr(name, ours.read(name))
        manifest = ours.read("blender_manifest.toml").decode()
        theirs.writestr("blender_manifest.toml", manifest.replace('id = "fieldlift"', 'id = "neighbour"'))
        theirs.writestr("__init__.py", NEIGHBOUR)
    bpy.ops.extensions.package_install_files(filepath=str(other), repo="user_default", enable_on_install=True)
    assert "bl_ext.user_default.neighbour" in bpy.context.preferences.addons
    bpy.ops.mesh.primitive_monkey_add()
    assert bpy.ops.fieldlift.solve() == {"FINISHED"}
    folder = profile / "extensions" / "user_default"
    bpy.ops.extensions.package_uninstall(repo_directory=str(folder), pkg_id="neighbour")
    assert not (folder / "neighbour").exists()
    assert Path(importlib.import_module("scipy.signal").__file__ or "").is_file()
    bpy.ops.mesh.primitive_torus_add()
    assert bpy.ops.fieldlift.solve() == {"FINISHED"}


def check_first_session(profile: Path, bpy: Any) -> None:
    for name in ("scipy", "fieldlift"):
        assert importlib.util.find_spec(name) is None, f"{name} is already installed, so this proves nothing"
    install = bpy.ops.extensions.package_install_files
    assert install(filepath=str(own_zip()), repo="user_default", enable_on_install=True) == {"FINISHED"}
    check_solve_and_remesh(profile, bpy)
    check_beside_another_add_on(profile, bpy)
    # Windows cannot delete scipy's loaded DLLs now, so Blender lists them to be deleted at its next start.
    assert bpy.ops.preferences.addon_disable(module=MODULE) == {"FINISHED"}
    assert bpy.ops.preferences.addon_enable(module=MODULE) == {"FINISHED"}
    bpy.ops.wm.save_userpref()


def check_after_restart(profile: Path, bpy: Any) -> None:
    (packages,) = profile.glob("extensions/.local/lib/python*/site-packages")
    with zipfile.ZipFile(own_zip()) as ours:
        (name,) = [name for name in ours.namelist() if f"-cp3{sys.version_info.minor}-" in name]
        with zipfile.ZipFile(io.BytesIO(ours.read(name))) as wheel:
            lost = [file for file in wheel.namelist() if not (packages / file).exists()]
    assert not lost, f"scipy has lost {len(lost)} files, such as {lost[0]}"
    bpy.ops.wm.read_userpref()
    check_solve_and_remesh(profile, bpy)


def check_solve_and_remesh(profile: Path, bpy: Any) -> None:
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    sphere = bpy.context.object
    assert bpy.ops.fieldlift.solve() == {"FINISHED"}
    arms = [item.vector for item in sphere.data.attributes["fieldlift_direction"].data]
    for arm, face in zip(arms, sphere.data.polygons, strict=True):
        assert abs(arm.length - 1) < 1e-4 and abs(arm.dot(face.normal)) < 1e-4
    before = set(bpy.data.meshes)
    assert bpy.ops.fieldlift.remesh() == {"FINISHED"}
    made = [{len(face.vertices) for face in mesh.polygons} for mesh in set(bpy.data.meshes) - before]
    assert {4} in made, "Remesh made no mesh of quads"
    scipy: Any = sys.modules["scipy"]
    assert profile in Path(scipy.__file__).resolve().parents
    print(f"Blender {bpy.app.version_string} solved and remeshed with the zip's scipy {scipy.__version__}.")


SESSIONS = {"first": check_first_session, "restarted": check_after_restart}


def run_session(name: str, profile: Path) -> None:
    """Ends the process, as bpy hangs at exit while an add-on is registered."""
    os.environ["BLENDER_USER_RESOURCES"] = str(profile)
    printed, code = io.StringIO(), 0
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            SESSIONS[name](profile, importlib.import_module("bpy"))
        except Exception:
            traceback.print_exc()
            code = 1
    # Blender prints a line for each DLL that it cannot delete.
    print(re.sub(r"(?m)^Failed to remove.*\n", "", printed.getvalue()), end="", flush=True)
    os._exit(code)


if __name__ == "__main__":
    if sys.argv[1:]:
        run_session(sys.argv[1], Path(sys.argv[2]))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for session in SESSIONS:
            if subprocess.call([sys.executable, __file__, session, Path(scratch).resolve()]):
                sys.exit(f"The {session} Blender failed.")
