"""No source depends on the default integer, which has 32 bits on Windows under numpy 1."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
from fieldlift.core.field.network import Network
from fieldlift.core.support.arrays import ordered_keys, pair_keys

ROOT = Path(__file__).resolve().parents[2]
FOLDERS = ("cli", "core", "operators", "panels", "scene")
SOURCES = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
NARROW_TYPES = re.compile(r"int|np\.(int_|intc|long|uint)")
COUNTS = re.compile(r"len\(.*\)|([\w.]*[._])?(count|n)|.*\.max\(.*\) \+ 1|[\w.]+\.(size|shape\[\d\])")


def narrow_types(node):
    """The arguments of a call to numpy that name a type whose width depends on the platform."""
    if not isinstance(node, ast.Call):
        return []
    name = ast.unparse(node.func)
    is_numpy = name.startswith(("np.", "sparse.")) or name.endswith((".astype", ".view"))
    arguments = [key.value for key in node.keywords if key.arg == "dtype"] + (node.args if is_numpy else [])
    return [argument for argument in arguments if NARROW_TYPES.fullmatch(ast.unparse(argument))]


def is_bare_key(node):
    """Whether this is `a * count + b`, in any order, where `a` is not a plain number."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add)):
        return False
    for term in (node.left, node.right):
        if isinstance(term, ast.BinOp) and isinstance(term.op, ast.Mult):
            factors = [ast.unparse(factor) for factor in (term.left, term.right)]
            is_scalar = [re.fullmatch(r"[\d.]+|[A-Z_]+|np\.int64\(.*\)", factor) for factor in factors]
            if any(map(COUNTS.fullmatch, factors)) and not any(is_scalar):
                return True
    return False


def faults_in(source):
    nodes = ast.walk(ast.parse(source))
    return [
        f"{node.lineno}: {ast.unparse(node)}" for node in nodes if narrow_types(node) or is_bare_key(node)
    ]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_integers_have_64_bits_by_declaration(path):
    source = path.read_text(encoding="utf-8")
    if path == ROOT / "core/support/arrays.py":
        source = source.replace("np.asarray(first, np.int64) * count + second", "None")
    assert not faults_in(source), "Write np.int64 for int, and ordered_keys(a, b, count) for a * count + b."


@pytest.mark.parametrize(
    "source",
    [
        "x.astype(int)",
        "np.zeros(n, int)",
        "x.sum(dtype=np.int_)",
        "tails * count + heads",
        "b + len(mesh.faces) * a",
        "low * (high.max() + 1) + middle",
        "a * self.vertex_count + b",
    ],
)
def test_the_scan_finds_each_form(source):
    assert faults_in(source)


def test_keys_of_narrow_numbers_do_not_wrap():
    first, second = np.array([[2_000_000, 7], [7, 2_000_000]], np.int32)
    assert ordered_keys(first, second, 3_000_000).tolist() == [6 * 10**12 + 7, 23_000_000]
    assert pair_keys(first, second, 3_000_000).tolist() == [23_000_000] * 2


def test_a_network_of_narrow_numbers_finds_its_paths():
    count = 100_000
    tails = np.arange(count - 1, dtype=np.int32)
    network = Network(tails, tails + 1, tails, np.ones(count - 1), count)
    # scipy takes a broken matrix on trust, and the process would die in it.
    network.graph.check_format()
    distances, predecessors = network.trees(np.array([count - 1]), 10.5)
    _, edges, signs = network.paths(predecessors, np.array([0]), np.array([count - 11]))
    assert distances[0, count - 11] == 10
    assert sorted(edges) == list(range(count - 11, count - 1)) and (signs == -1).all()
