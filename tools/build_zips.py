"""Write the add-on's zips, with scipy's wheels inside, for the platforms named or for all. Needs bpy."""

import importlib.util
import json
import re
import shutil
import struct
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

from environments import DEV, ROOT, SCIPY, Failure, pip, run


class Platform(NamedTuple):
    """The wheels' `tag`, the `scipy` for each Python, and the oldest Blender and macOS that those run on."""

    tag: str
    scipy: dict[str, str]
    blender: str | None = None
    macos: tuple[int, int] | None = None


# numpy is Blender's own, and must not be bundled.
PLATFORMS = {
    "windows-x64": Platform("win_amd64", SCIPY),
    # No scipy before 1.16 has these wheels, and it needs a newer numpy than Blender 4.2 has.
    "windows-arm64": Platform("win_arm64", dict.fromkeys(SCIPY, SCIPY["3.13"]), blender="4.5.0"),
    "linux-x64": Platform("manylinux2014_x86_64", SCIPY),
    "macos-arm64": Platform("macosx_12_0_arm64", SCIPY, macos=(12, 3)),
    "macos-x64": Platform("macosx_11_0_x86_64", {"3.11": SCIPY["3.11"]}, macos=(10, 13)),
}
# Where Mach-O's two commands that name the oldest macOS hold it.
MACOS_VERSION_AT = {0x24: 8, 0x32: 12}


def copy_package(target: Path) -> None:
    """Copy the files that `pip install` would install."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    shutil.rmtree(target, ignore_errors=True)
    for pattern in ["*.py", *project["tool"]["setuptools"]["package-data"]["fieldlift"]]:
        for source in ROOT.glob(pattern):
            copy = target / source.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, copy)


def scipy_wheel(tag: str, python: str, version: str) -> Path:
    folder = DEV / "wheels" / f"{version}-{python}-{tag}"
    if not any(folder.glob("*.whl")):
        options = ["--no-deps", "--only-binary=:all:", "--python-version", python, "--platform", tag]
        pip(Path(sys.executable), "download", f"scipy=={version}", *options, "--dest", folder)
    return next(folder.glob("*.whl"))


def oldest_macos(wheel: Path) -> tuple[int, int]:
    """The oldest that loads all its libraries. The wheel's name leaves out the minor version."""
    versions = []
    with zipfile.ZipFile(wheel) as archive:
        for name in (name for name in archive.namelist() if name.endswith((".so", ".dylib"))):
            content, offset = archive.read(name), 32
            for _ in range(struct.unpack_from("<I", content, 16)[0]):
                command, size = struct.unpack_from("<II", content, offset)
                if command in MACOS_VERSION_AT:
                    minor, major = struct.unpack_from("<xBH", content, offset + MACOS_VERSION_AT[command])
                    versions.append((major, minor))
                offset += size
    return max(versions)


def manifest_text(platform: str, wheels: list[Path]) -> str:
    text = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    if oldest := PLATFORMS[platform].blender:
        text = re.sub(r"(?m)^blender_version_min = .*", f'blender_version_min = "{oldest}"', text)
    listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels])
    return f'platforms = ["{platform}"]\nwheels = {listed}\n{text}'


def build(platform: str) -> Path:
    stage, (tag, scipy, _, macos) = DEV / "zip", PLATFORMS[platform]
    copy_package(stage)
    shutil.rmtree(stage / "cli")
    (stage / "__main__.py").unlink()
    shutil.copy2(ROOT / "LICENSE", stage)
    (stage / "wheels").mkdir()
    wheels = [Path(shutil.copy2(scipy_wheel(tag, *pair), stage / "wheels")) for pair in scipy.items()]
    if macos and (needed := max(map(oldest_macos, wheels))) != macos:
        raise Failure(f"The wheels for {platform} need macOS {needed}. Say so here and in the manual.")
    text = manifest_text(platform, wheels)
    (stage / "blender_manifest.toml").write_text(text, encoding="utf-8")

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
