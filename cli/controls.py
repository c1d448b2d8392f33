"""The keywords of `solve`, from the arguments and the small text files that they name."""

from __future__ import annotations

import argparse
import re
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.field.rules.guides import MAX_RINGS, is_closed
from ..core.formats.files import bad_line, decode, numbered_rows, parse_row, reading
from ..core.solver.settings import PRESETS, Guide, Settings
from ..core.support.arrays import Floats, Ints
from ..core.support.errors import FieldliftError, Notice

FROM_FILES = ("mask", "creases", "guides", "density")
# The numbers that a stroke of --loops may give: the least, the most, and both in words.
COUNTS = {"edges": (1, np.inf, "above zero"), "rings": (0, MAX_RINGS, f"from 0 to {MAX_RINGS}")}


def plain_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that need no file, checked."""
    # A field from a file has made no room for sizes, creases or mirror planes that we would find.
    preset = "retopology" if getattr(arguments, "field", None) else arguments.default_preset
    keywords = dict(PRESETS.get(arguments.preset or preset, {}))
    has_strokes = arguments.guides or arguments.loops
    if arguments.pin or has_strokes or arguments.only_pins or getattr(arguments, "density", None):
        # They would be mirrored unseen, and may contradict their images.
        keywords.pop("find_symmetry", None)
    if getattr(arguments, "faces", None):
        keywords["target_faces"] = arguments.faces
    for setting in fields(Settings):
        value = getattr(arguments, setting.name, None)
        if value is not None and setting.name not in FROM_FILES:
            keywords[setting.name] = None if value == "full" else value
    if arguments.pin:
        keywords["pins"] = dict(arguments.pin)
        if len(keywords["pins"]) < len(set(arguments.pin)):
            raise FieldliftError("--pin gives one vertex two different indices.")
    Settings(**keywords)
    return keywords


def file_keywords(arguments: argparse.Namespace, vertex_count: int) -> dict[str, Any]:
    keywords: dict[str, Any] = {}
    if arguments.mask:
        keywords["mask"] = read_weights(arguments.mask, vertex_count)
    if getattr(arguments, "density", None):
        keywords["density"] = read_weights(arguments.density, vertex_count)
    if arguments.creases:
        keywords["creases"] = _read_edges(arguments.creases)
    return keywords


def read_guides(arguments: argparse.Namespace) -> dict[str, Guide]:
    """The strokes of --guides and then of --loops, by the place where each is written."""
    guides = {}
    for path, exact in ((arguments.guides, False), (arguments.loops, True)):
        for stroke in _strokes(path, exact) if path else ():
            place = f"--{'loops' if exact else 'guides'}, line {stroke.line}"
            strength, counts = 1.0 if exact else arguments.guide_strength, stroke.counts
            guides[place] = Guide(
                stroke.points, strength, exact, counts.get("edges"), counts.get("rings", 0), stroke.hole
            )
    return guides


def with_places(notice: Notice, places: list[str]) -> Notice:
    """Say where each guide that the core names by its number is written."""

    def placed(match: re.Match[str]) -> str:
        return f"{match[0]} ({places[int(match[1])]})" if int(match[1]) < len(places) else match[0]

    if notice.kind != "guides":
        return notice
    return replace(notice, message=re.sub(r"\b[Gg]uide (\d+)", placed, notice.message))


def read_weights(path: Path, vertex_count: int) -> Floats:
    """A weight from 0 to 1 for each vertex, between spaces or newlines."""
    weights, expected = [], "a weight from 0 to 1"
    with reading(path) as content:
        for number, words in numbered_rows(decode(content)):
            row = parse_row(number, words, len(words), float, expected)
            if not all(0 <= weight <= 1 for weight in row):
                raise bad_line(number, words, expected)
            weights += row
        if len(weights) != vertex_count:
            raise FieldliftError(
                f"There are {len(weights):,} weights for {vertex_count:,} vertices. "
                "Give one for each vertex, in the mesh file's order."
            )
    return np.array(weights)


def _exact_row(number: int, words: list[str], count: int, kind: type, expected: str) -> list[Any]:
    if len(words) != count:
        raise bad_line(number, words, expected)
    return parse_row(number, words, count, kind, expected)


def _read_edges(path: Path) -> Ints:
    with reading(path) as content:
        edges = [_exact_row(*row, 2, int, "two vertex numbers") for row in numbered_rows(decode(content))]
    return np.array(edges).reshape(-1, 2)


def _strokes(path: Path, exact: bool) -> list[_Stroke]:
    strokes = [_Stroke()]
    with reading(path) as content:
        for number, line in enumerate(decode(content).split("\n"), 1):
            if words := line.partition("#")[0].split():
                strokes[-1].read(number, words, exact)
            elif not line.strip():
                strokes.append(_Stroke())
        strokes = [stroke for stroke in strokes if stroke.line]
        for stroke in strokes if exact else ():
            if len(stroke.points) < 2:
                raise FieldliftError(f"The stroke at line {stroke.line} needs at least two points.")
            if (stroke.counts.get("rings") or stroke.hole) and not is_closed(np.array(stroke.points)):
                raise FieldliftError(
                    f"The stroke at line {stroke.line} must end on its first point to have rings or a hole."
                )
        if exact and not strokes:
            raise FieldliftError("There are no strokes. Give x y z on each line.")
    return strokes


@dataclass
class _Stroke:
    """`line` is where it begins in its file."""

    line: int = 0
    points: list[list[float]] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    hole: bool = False

    def read(self, number: int, words: list[str], exact: bool) -> None:
        self.line, name = self.line or number, words[0].lower()
        if exact and name == "hole" and len(words) == 1:
            self.hole = True
        elif exact and name in COUNTS:
            least, most, bounds = COUNTS[name]
            expected = f'"{name}" and a whole number {bounds}, once in a stroke'
            if name in self.counts or len(words) != 2:
                raise bad_line(number, words, expected)
            (self.counts[name],) = parse_row(number, words[1:], 1, int, expected)
            if not least <= self.counts[name] <= most:
                raise bad_line(number, words, expected)
        else:
            self.points.append(_exact_row(number, words, 3, float, "three coordinates"))
