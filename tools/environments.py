"""Virtual environments under .dev/, with the Python and the system libraries that each needs."""

from __future__ import annotations

import ctypes
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DEV = ROOT / ".dev"

# Each bpy runs on one Python only. 4.2 does not ask for the numpy that it needs. "5" is the newest.
BLENDERS = {
    "4.2": ("3.11", ["bpy>=4.2.13,<4.3", "numpy==1.24.3"]),
    "4.5": ("3.11", ["bpy==4.5.*", "numpy<2"]),
    "5.0": ("3.11", ["bpy==5.0.*"]),
    "5": ("3.13", ["bpy==5.*"]),
}
# The scipy that the zips bundle for each Python. The add-on is tested with the same.
SCIPY = {"3.11": "1.15.3", "3.13": "1.16.3"}
# What bpy links, and what it needs to render without a display, with their Debian packages.
LIBRARIES = {
    "libX11.so.6": "libx11-6",
    "libXrender.so.1": "libxrender1",
    "libXfixes.so.3": "libxfixes3",
    "libXi.so.6": "libxi6",
    "libXxf86vm.so.1": "libxxf86vm1",
    "libxkbcommon.so.0": "libxkbcommon0",
    "libSM.so.6": "libsm6",
    "libGL.so.1": "libgl1",
    "libEGL.so.1": "libegl1",
    "libEGL_mesa.so.0": "libegl-mesa0 libgl1-mesa-dri",
}
MESHLAB, GLTF_VALIDATOR = "pymeshlab==2025.7.post1", "gltf-validator@2.0.0-dev.3.10"
MESHLAB_LIBRARIES = {"libGL.so.1": "libgl1", "libOpenGL.so.0": "libopengl0"}


class Failure(Exception):
    """A step failed, or something is missing. The message says which."""


def run(*command: object, folder: Path = ROOT) -> None:
    words = [str(word) for word in command]
    if code := subprocess.run(words, cwd=folder).returncode:
        raise Failure(f"This failed with exit code {code}: {shlex.join(words)}")


def output_of(*command: object) -> str:
    """What a command prints, or nothing if it fails or does not exist."""
    try:
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    except OSError:
        return ""
    return done.stdout.strip() if done.returncode == 0 else ""


def blender(version: str = "4.5") -> Path:
    """A Python with bpy and nothing more, as an artist's Blender has: no scipy, and no Fieldlift."""
    if sys.platform == "linux":
        install_system_packages([package for name, package in LIBRARIES.items() if not _loads(name)])
    return environment(f"bpy-{version}", *BLENDERS[version])


def development(version: str = "4.5", extras: str = "") -> Path:
    """A Python with bpy, this checkout as `fieldlift`, and these extras from pyproject.toml."""
    python, requirements = BLENDERS[version]
    project = [f"scipy=={SCIPY[python]}", "--editable", f".[{extras}]" if extras else "."]
    return environment(f"dev-{version}", python, [*requirements, *project], base=blender(version))


def meshlab() -> Path:
    """A Python with MeshLab, which opens our files in the tests. It is apart, as it brings its own Qt."""
    install_system_packages([package for name, package in MESHLAB_LIBRARIES.items() if not _loads(name)])
    return environment("meshlab", "3.11", [MESHLAB])


def gltf_validator() -> Path:
    """The folder of Khronos's validator, for Node.js."""
    folder = DEV / "validator"
    stamp = stamp_of(folder, [GLTF_VALIDATOR])
    if not shutil.which("npm"):
        install_system_packages(["npm"])
    if not stamp.exists():
        print(f"Installing {GLTF_VALIDATOR} into .dev/validator", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        run(
            "npm", "install", "--silent", "--no-audit", "--ignore-scripts", "--prefix", folder, GLTF_VALIDATOR
        )
        stamp.touch()
    return folder / "node_modules" / "gltf-validator"


def environment(name: str, version: str, requirements: Sequence[str], base: Path | None = None) -> Path:
    """Make or update an environment and return its Python. It also sees the packages of `base`."""
    folder = DEV / name
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    home = folder / "made-in"
    # An environment does not survive a move of the checkout, nor an interrupted start.
    if not (home.exists() and home.read_bytes() == bytes(ROOT) and site_packages(python)):
        print(f"Making .dev/{name} with Python {version}", flush=True)
        try:
            run(base or find_python(version), "-m", "venv", "--clear", folder)
        except Failure as failure:
            raise Failure(f"{failure}\nOn Debian and Ubuntu, venv is in python{version}-venv.") from None
        if base:
            (Path(site_packages(python)) / "base.pth").write_text(site_packages(base), encoding="utf-8")
        home.write_bytes(bytes(ROOT))
    stamp = stamp_of(folder, requirements)
    if requirements and not stamp.exists():
        print(f"Installing {' '.join(requirements)} into .dev/{name}", flush=True)
        pip(python, "install", "--no-compile", *requirements)
        stamp.touch()
    return python


def stamp_of(folder: Path, requirements: Sequence[str]) -> Path:
    """The file that marks these requirements as installed. Those of the checkout follow pyproject.toml."""
    wanted = repr(requirements).encode()
    if any(requirement.startswith(".") for requirement in requirements):
        wanted += (ROOT / "pyproject.toml").read_bytes()
    return folder / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"


def pip(python: Path, *arguments: object) -> None:
    run(python, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def site_packages(python: Path) -> str:
    return output_of(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))")


def find_python(version: str) -> Path:
    """An installed Python of this version, or else one that uv downloads into .dev/."""
    ask = f"import sys; assert '%d.%d' % sys.version_info[:2] == '{version}'; print(sys.executable)"
    for command in _pythons(version):
        if found := output_of(*command, "-c", ask):
            return Path(found)
    print(f"Python {version} is not installed. Trying to download it with uv.", flush=True)
    os.environ["UV_PYTHON_INSTALL_DIR"] = str(DEV / "pythons")
    own = f"{sys.version_info.major}.{sys.version_info.minor}"
    uv = (environment("uv", own, ["uv"]), "-m", "uv", "python")
    output_of(*uv, "install", "--no-bin", version)
    if found := output_of(*uv, "find", "--system", version):
        return Path(found)
    raise Failure(
        f"This needs Python {version}, which is not installed and could not be downloaded. "
        f"Install it so that python{version} is on the PATH, or with `pyenv install {version}`."
    )


def _pythons(version: str) -> Iterator[Sequence[object]]:
    yield from ([sys.executable], [f"python{version}"], ["py", f"-{version}"])
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    yield from ([path] for path in pyenv.glob(f"versions/{version}.*/bin/python"))


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def install_system_packages(packages: Sequence[str]) -> None:
    """Install Debian packages if we may, and otherwise say which are missing."""
    names = " ".join(packages).split()
    if not names:
        return
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    may_sudo = not is_root and shutil.which("sudo") and (sys.stdin.isatty() or output_of("sudo", "-n", "id"))
    if not (shutil.which("apt-get") and (is_root or may_sudo)):
        raise Failure(
            "System libraries are missing. Install these, or your system's equivalents, and run this again:\n"
            f"  sudo apt-get install {' '.join(names)}"
        )
    print(f"Installing system packages: {' '.join(names)}", flush=True)
    apt = [*([] if is_root else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    run(*apt, "update")
    run(*apt, "install", "--yes", "--no-install-recommends", *names)
