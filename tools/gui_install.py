"""Get a Blender that has a window, which bpy has not: Debian 13's, unpacked under .dev/."""

import platform
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

from environments import DEV, Failure, install_system_packages, output_of, pip, run

HOME = DEV / "window"
RELEASE = "trixie"
PACKAGES = "blender python3-numpy python3-requests libgl1 libegl1 libglx-mesa0 libegl-mesa0 libgl1-mesa-dri"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"


def require_programs(packages: dict[str, str]) -> None:
    install_system_packages([package for program, package in packages.items() if not shutil.which(program)])


def window_blender() -> Path:
    """The path of a launcher. The first call downloads about 1 GB, and installs none of it in the system."""
    launcher = HOME / "blender"
    if launcher.exists() and str(HOME) in launcher.read_text():
        return launcher
    if platform.machine() != "x86_64" or not Path(KEYRING).exists():
        raise Failure("Only Debian on x86-64 can fetch a window. Name a Blender with --blender PATH.")
    print(f"Unpacking Debian's Blender into .dev/{HOME.name}", flush=True)
    require_programs({"patchelf": "patchelf"})
    shutil.rmtree(HOME, ignore_errors=True)
    root, downloads = HOME / "root", HOME / "downloads"
    root.mkdir(parents=True)
    for package in _download(downloads):
        run("dpkg-deb", "--extract", package, root)
    libraries = root / "usr/lib/x86_64-linux-gnu"
    # These programs need the newer C library that came with them.
    for program in (root / "usr/bin/blender", root / "usr/bin/python3.13"):
        run("patchelf", "--set-interpreter", libraries / "ld-linux-x86-64.so.2", program)
    _add_brushes(downloads, root / "usr/share/blender/datafiles")
    shutil.rmtree(downloads)
    extra = [libraries / name for name in ("blas", "lapack", "pulseaudio", "libproxy")]
    variables = {
        "LD_LIBRARY_PATH": ":".join(map(str, [libraries, libraries.parent, *extra])),
        "LIBGL_DRIVERS_PATH": libraries / "dri",
        "__EGL_VENDOR_LIBRARY_DIRS": root / "usr/share/glvnd/egl_vendor.d",
        "BLENDER_SYSTEM_RESOURCES": root / "usr/share/blender",
        "BLENDER_SYSTEM_PYTHON": root / "usr",
    }
    command = ["env", *(f"{name}={value}" for name, value in variables.items()), f"{root}/usr/bin/blender"]
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    launcher.chmod(0o755)
    return launcher


def _download(folder: Path) -> list[Path]:
    """Every package that Blender needs, by an apt that believes nothing is installed."""
    listed = output_of("apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI)").split()
    mirrors = [address for address in listed if address.rstrip("/").endswith("debian")]
    if not mirrors:
        raise Failure("apt lists no Debian mirror. Name a Blender with --blender PATH.")
    for name in ("lists/partial", "archives/partial", "parts"):
        (folder / name).mkdir(parents=True)
    (folder / "status").touch()
    (folder / "sources.list").write_text(f"deb [signed-by={KEYRING}] {mirrors[0]} {RELEASE} main\n")
    places = {
        "State": folder,
        "State::status": folder / "status",
        "Cache": folder,
        "Etc::sourcelist": folder / "sources.list",
        "Etc::sourceparts": folder / "parts",
    }
    apt = ["apt-get", "-qq", *(f"-oDir::{name}={path}" for name, path in places.items())]
    run(*apt, "update")
    run(*apt, "install", "--download-only", "--no-install-recommends", *PACKAGES.split())
    return sorted(folder.glob("archives/*.deb"))


def _add_brushes(downloads: Path, datafiles: Path) -> None:
    """Debian leaves out the brushes, without which Weight Paint does nothing. The bpy wheel has them."""
    wheel_for = ["--python-version", "3.11", "--platform", "manylinux_2_28_x86_64", "--only-binary=:all:"]
    pip(Path(sys.executable), "download", "bpy==4.3.0", "--no-deps", *wheel_for, "--dest", downloads)
    with zipfile.ZipFile(next(downloads.glob("*.whl"))) as wheel:
        wheel.extractall(downloads, [name for name in wheel.namelist() if "/datafiles/assets/" in name])
    shutil.copytree(downloads / "bpy/4.3/datafiles/assets", datafiles / "assets", dirs_exist_ok=True)
