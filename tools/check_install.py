"""Check a plain `pip install .`: it is complete, and its commands work without bpy."""

import importlib.util
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import fieldlift
from environments import ROOT

SQUARE = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n"


def check(scratch: Path) -> None:
    installed = Path(fieldlift.__file__).parent
    assert importlib.util.find_spec("bpy") is None, "bpy is installed, so this proves nothing"
    assert installed != ROOT, "this is the checkout, not an installed copy"
    for package in (path.parent for path in ROOT.glob("*/__init__.py")):
        for source in package.rglob("*.py"):
            assert (installed / source.relative_to(ROOT)).exists(), f"pyproject.toml leaves out {source}"
    (scratch / "square.obj").write_text(SQUARE)
    field = [
        Path(sys.executable).with_name("fieldlift"),
        "field",
        "square.obj",
        "-o",
        "square.rosy",
        "--json",
    ]
    report = json.loads(subprocess.check_output(field, cwd=scratch))
    assert report["status"] == "ok" and report["singular_vertices"] == []
    quads = [sys.executable, "-m", "fieldlift", "quads", "square.obj", "-o", "quads.obj", "--faces", "100"]
    subprocess.run(quads, cwd=scratch, check=True)
    assert 80 <= (scratch / "quads.obj").read_text().count("f ") <= 120


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(folder))
