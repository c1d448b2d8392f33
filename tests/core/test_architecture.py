"""Imports point one way, and the core stands on numpy and scipy alone."""

import ast
import sys
from pathlib import Path

import fieldlift.core
import pytest

ROOT = Path(__file__).resolve().parents[2]
# A module may import from its own layer and from those after it. The first entry that fits names its layer.
LAYERS = [
    ("panels",),
    ("operators",),
    ("scene.viewport",),
    ("scene.work",),
    ("scene.data.migration",),
    ("scene.data.retouch",),
    ("scene.data.outputs",),
    ("scene.data.results",),
    ("scene.data.controls",),
    ("scene.data.curves",),
    ("scene.data.mesh", "scene.data.palette"),
    ("scene", "cli"),
    ("core.__init__", "core.field.curves"),
    ("core.formats", "core.curves", "core.carry", "core.face"),
    ("core.quads.__init__", "core.quads.pipeline"),
    ("core.quads.measures",),
    ("core.quads.mirrored",),
    ("core.quads.finishing",),
    ("core.quads.notices", "core.quads.refilling"),
    ("core.retouching",),
    ("core.subdivision",),
    ("core.quads.passes",),
    ("core.quads.result", "core.quads.aside"),
    ("core.quads.mesh",),
    ("core.quads.gridmap",),
    ("core.quads.prepare",),
    ("core.quads.sheet",),
    ("core.solver",),
    ("core.field",),
    ("core.relaxation",),
    ("core.surface",),
    ("core.support",),
]
SOURCES = [
    path
    for folder in ("panels", "operators", "scene", "cli", "core")
    for path in (ROOT / folder).rglob("*.py")
]


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def layer_of(name):
    fitting = (
        depth for depth, names in enumerate(LAYERS) if any(f"{name}.".startswith(f"{n}.") for n in names)
    )
    return next(fitting, -1)


def imports_of(path):
    """Ours by their dotted names, and the top packages of all others."""
    ours, others = set(), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                options = (
                    base / f"{alias.name}.py",
                    base / alias.name / "__init__.py",
                    base.with_suffix(".py"),
                )
                ours.add(
                    name_of(next((option for option in options if option.exists()), base / "__init__.py"))
                )
        elif isinstance(node, ast.ImportFrom):
            others.add(node.module.partition(".")[0])
        elif isinstance(node, ast.Import):
            others.update(alias.name.partition(".")[0] for alias in node.names)
    return ours, others


@pytest.mark.parametrize("path", SOURCES, ids=name_of)
def test_imports_point_one_way(path):
    name, (ours, others) = name_of(path), imports_of(path)
    assert not [target for target in ours if layer_of(target) < layer_of(name)]
    assert "fieldlift" not in others, "Blender gives the package another name, so imports must be relative."
    if name.startswith(("core", "cli")):
        assert others <= {"numpy", "scipy", *sys.stdlib_module_names}
        assert not [target for target in ours if target.startswith("scene")]


def test_the_public_names_stay():
    promised = {"solve", "restore", "quadrangulate", "PRESETS", "Guide", "FieldliftError", "Cancelled"}
    assert promised <= set(fieldlift.core.__all__)
