"""The keywords of `solve`, from the arguments and the small text files that they name."""

from __future__ import annotations

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from ..core.formats.files import bad_line, decode, numbered_rows, parse_row, reading
from ..core.solver.settings import PRESETS, Guide, Settings
from ..core.support.arrays import Floats, Ints
from ..core.support.errors import FieldliftError

FROM_FILES = ("mask", "creases", "guides", "density")


def plain_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that need no file, checked."""
    # A field from a file has made no room for sizes, creases or mirror planes that we would find.
    preset = "retopology" if getattr(arguments, "field", None) else arguments.default_preset
    keywords = dict(PRESETS.get(arguments.preset or preset, {}))
    if arguments.pin or arguments.guides or arguments.only_pins or getattr(arguments, "density", None):
        # They would be mirrored unseen, and may contradict their images.
        keywords.pop("find_symmetry", None)
    if arguments.command == "quads":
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
    if arguments.creases:
        keywords["creases"] = _read_edges(arguments.creases)
    if arguments.guides:
        keywords["guides"] = [
            Guide(points, arguments.guide_strength) for points in _strokes(arguments.guides)
        ]
    return keywords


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


def _strokes(path: Path) -> list[list[list[float]]]:
    strokes: list[list[list[float]]] = [[]]
    with reading(path) as content:
        for number, line in enumerate(decode(content).split("\n"), 1):
            if words := line.partition("#")[0].split():
                strokes[-1].append(_exact_row(number, words, 3, float, "three coordinates"))
            elif not line.strip():
                strokes.append([])
    return [stroke for stroke in strokes if stroke]
