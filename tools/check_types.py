"""Run mypy on the package. It reads a copy, as mypy takes a package's name from its folder."""

import subprocess
import sys

from build_zips import copy_package
from environments import DEV, ROOT

if __name__ == "__main__":
    folder = DEV / "typing"
    copy_package(folder / "fieldlift")
    mypy = [sys.executable, "-m", "mypy", "--config-file", str(ROOT / "pyproject.toml")]
    sys.exit(subprocess.run([*mypy, "--package", "fieldlift"], cwd=folder).returncode)
