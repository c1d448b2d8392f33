"""The manual's examples run, and its lists are whole."""

import re
from pathlib import Path

import bpy

DOCS = Path(__file__).parents[2] / "docs"
SCRIPTING = (DOCS / "blender-scripting.md").read_text(encoding="utf-8")


def test_the_scripting_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", SCRIPTING, re.DOTALL)
    exec("\n".join(examples), {})
    assert (tmp_path / "ball.sings").exists() and bpy.context.object.name == "Icosphere Quads"


def test_every_operator_for_scripts_is_listed():
    public = [
        name
        for name in dir(bpy.ops.fieldlift)
        if "INTERNAL" not in getattr(bpy.ops.fieldlift, name).bl_options
    ]
    assert len(public) > 20 and [name for name in public if f"`{name}`" not in SCRIPTING] == []
