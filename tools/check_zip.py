"""Install this machine's zip into a clean Blender profile that has no scipy, and solve and remesh with it."""

import importlib.util
import os
import platform
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path
from typing import Any

from environments import ROOT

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


def check(profile: Path) -> None:
    os.environ["BLENDER_USER_RESOURCES"] = str(profile)
    bpy: Any = importlib.import_module("bpy")
    for name in ("scipy", "fieldlift"):
        assert importlib.util.find_spec(name) is None, f"{name} is already installed, so this proves nothing"
    install = bpy.ops.extensions.package_install_files
    assert install(filepath=str(own_zip()), repo="user_default", enable_on_install=True) == {"FINISHED"}
    try:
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
        check_beside_another_add_on(profile, bpy)
        scipy: Any = sys.modules["scipy"]
        assert profile in Path(scipy.__file__).resolve().parents
        print(
            f"Blender {bpy.app.version_string} solved and remeshed with the zip's scipy {scipy.__version__}."
        )
    finally:
        # bpy hangs at exit while an add-on is registered.
        bpy.ops.preferences.addon_disable(module="bl_ext.user_default.fieldlift")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        check(Path(scratch).resolve())
