"""A glTF scene as one model."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ....support.arrays import Floats
from ....support.errors import FieldliftError
from ....surface.repair.polygons import Polygons
from ..model import Model, present, unit_colours
from .document import Document
from .geometry import TRIANGLES, Piece, read_pieces
from .materials import Materials

# What a file whose JSON has the wrong shape raises, here or in trimesh.
MALFORMED = (AssertionError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
ATTRIBUTES = {
    "NORMAL": "normals",
    "TANGENT": "normals",
    "JOINTS": "the rig",
    "WEIGHTS": "the rig",
    "COLOR": "further colour layers",
}


def read_gltf(content: bytes, path: Path) -> Model:
    try:
        document = Document(content, path.parent)
        return _joined(document, read_pieces(document))
    except FieldliftError:
        raise
    except MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error) or "an array does not fit"
        raise FieldliftError(f"The file is not valid glTF ({cause:.100}). Export it again.") from error


def _joined(document: Document, pieces: list[Piece]) -> Model:
    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces)], dtype=np.int64)
    corners = np.concatenate(
        [piece.faces + start for piece, start in zip(pieces, starts, strict=False)]
    ).ravel()
    colours = None
    if any(piece.colours is not None for piece in pieces):
        colours = np.concatenate([_colours(piece) for piece in pieces])
    layers = [
        np.concatenate([_uvs(piece, layer) for piece in pieces])[corners]
        for layer in range(max(len(piece.uvs) for piece in pieces))
    ]
    uses = [piece.primitive.get("material") for piece in pieces]
    indices = sorted({use for use in uses if use is not None})
    materials, numbers = Materials(document, indices), {use: number for number, use in enumerate(indices)}
    face_materials = np.repeat([numbers.get(use, -1) for use in uses], [len(piece.faces) for piece in pieces])
    return Model(
        np.concatenate([piece.vertices for piece in pieces]),
        Polygons(corners, np.full(len(corners) // 3, 3)),
        colours=colours,
        uvs=layers[0] if layers else None,
        further_uvs=tuple(layers[1:]),
        materials=tuple(materials.found),
        face_materials=face_materials if indices else None,
        unread=tuple(dict.fromkeys([*_unread(document, pieces), *materials.unread])),
        notices=tuple(materials.notices.values()),
        companions=tuple(document.companions),
    )


def _colours(piece: Piece) -> Floats:
    """glTF's colours are linear, and those of the other formats are sRGB."""
    if piece.colours is None:
        return np.ones((len(piece.vertices), 4))
    colours = unit_colours(piece.colours, 1)
    linear = colours[:, :3]
    colours[:, :3] = np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    return colours


def _uvs(piece: Piece, layer: int) -> Floats:
    """glTF's v runs downwards."""
    return (
        piece.uvs[layer] * [1, -1] + [0, 1] if layer < len(piece.uvs) else np.zeros((len(piece.vertices), 2))
    )


def _unread(document: Document, pieces: list[Piece]) -> list[str]:
    tree = document.tree
    attributes = {name for piece in pieces for name in piece.primitive["attributes"]}
    attributes = {name for name in attributes - {"POSITION", "COLOR_0"} if not name.startswith("TEXCOORD")}
    modes = [one.get("mode", TRIANGLES) for mesh in tree["meshes"] for one in mesh["primitives"]]
    others = {
        "shape keys": any(piece.primitive.get("targets") for piece in pieces),
        "animations": tree.get("animations"),
        "points and lines": min(modes) < TRIANGLES,
        "material variants": "KHR_materials_variants" in tree.get("extensions", {}),
        "other scenes": len(tree.get("scenes", [])) > 1,
    }
    names = [ATTRIBUTES.get(name.partition("_")[0], "custom attributes") for name in sorted(attributes)]
    return [*names, *present(others)]
