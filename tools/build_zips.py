"""Write the add-on's zips, with scipy's wheels inside, for the platforms named or for all. Needs bpy."""

import importlib.util
import json
import shutil
import sys
import tomllib
from pathlib import Path

from environments import DEV, ROOT, SCIPY, Failure, pip, run

# numpy is Blender's own, and must not be bundled.
PLATFORMS = {
    "windows-x64": ("win_amd64", ["3.11", "3.13"]),
    "linux-x64": ("manylinux2014_x86_64", ["3.11", "3.13"]),
    "macos-arm64": ("macosx_12_0_arm64", ["3.11", "3.13"]),
    "macos-x64": ("macosx_11_0_x86_64", ["3.11"]),
}


def copy_package(target: Path) -> None:
    """Copy the files that `pip install` would install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shutil.rmtree(target, ignore_errors=True)
    for pattern in ["*.py", *project["tool"]["setuptools"]["package-data"]["fieldlift"]]:
        for source in ROOT.glob(pattern):
            copy = target / source.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, copy)


def scipy_wheel(tag: str, python: str) -> Path:
    folder = DEV / "wheels" / f"{SCIPY[python]}-{python}-{tag}"
    if not any(folder.glob("*.whl")):
        options = ["--no-deps", "--only-binary=:all:", "--python-version", python, "--platform", tag]
        pip(Path(sys.executable), "download", f"scipy=={SCIPY[python]}", *options, "--dest", folder)
    return next(folder.glob("*.whl"))


def build(platform: str) -> Path:
    stage, (tag, pythons) = DEV / "zip", PLATFORMS[platform]
    copy_package(stage)
    shutil.rmtree(stage / "cli")
    (stage / "__main__.py").unlink()
    shutil.copy2(ROOT / "LICENSE", stage)
    (stage / "wheels").mkdir()
    wheels = [Path(shutil.copy2(scipy_wheel(tag, python), stage / "wheels")) for python in pythons]
    manifest = stage / "blender_manifest.toml"
    text = manifest.read_text(encoding="utf-8")
    listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels])
    manifest.write_text(f'platforms = ["{platform}"]\nwheels = {listed}\n{text}', encoding="utf-8")

    archive = ROOT / "dist" / f"fieldlift-{tomllib.loads(text)['version']}-{platform}.zip"
    archive.parent.mkdir(exist_ok=True)
    run(sys.executable, extension_tool(), "build", "--source-dir", stage, "--output-filepath", archive)
    run(sys.executable, extension_tool(), "validate", archive)
    return archive


def extension_tool() -> Path:
    """Blender's own script that builds and validates extensions."""
    bpy = importlib.util.find_spec("bpy")
    if bpy is None or bpy.origin is None:
        raise Failure("bpy is not installed. Run `python tools/dev.py build`.")
    return next(Path(bpy.origin).parent.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))


if __name__ == "__main__":
    try:
        print(
            "\n".join(
                [f"Built {build(platform).relative_to(ROOT)}" for platform in sys.argv[1:] or PLATFORMS]
            )
        )
    except Failure as failure:
        sys.exit(str(failure))
