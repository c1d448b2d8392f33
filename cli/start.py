"""The mesh that --start names: reading it, and keeping its own looks on what is kept of it."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from ..core.formats.meshes import Model, read_model
from ..core.formats.meshes.axes import turned
from ..core.formats.meshes.images import read_image
from ..core.formats.meshes.model import Material
from ..core.formats.meshes.rejoining import rejoined
from ..core.retouching import Retouched
from ..core.support.arrays import Floats, Ints, norm, ragged
from ..core.support.errors import FieldliftError, Notice
from .turning import up_axes

# The formats that split vertices and faces, whatever the artist made.
SPLITTING = (".glb", ".gltf", ".stl")
# Two UV maps are unlike if their corners are mostly further apart than this.
OTHER_MAP = 0.02


def read_start(arguments: argparse.Namespace, source: Path) -> Model:
    """In the source's space. It is taken to stand as a result of this command would in its format."""
    start = read_model(arguments.start)
    if arguments.start.suffix.lower() in SPLITTING:
        start = rejoined(start)
    source_up, start_up = up_axes(arguments, source, arguments.start)
    return replace(start, vertices=turned(start.vertices, start_up, source_up))


def with_kept_looks(model: Model, start: Model, result: Retouched) -> Model:
    """`model` is the result with the source's looks. What is kept of the start gets the start's."""
    faces = np.flatnonzero(result.kept_faces >= 0)
    old_faces = result.kept_faces[faces]
    rows, ranks = ragged(start.polygons.sizes[old_faces])
    corners, old_corners = (
        model.polygons.starts[faces][rows] + ranks,
        start.polygons.starts[old_faces][rows] + ranks,
    )
    layers, notices = [uvs.copy() for uvs in model.uv_layers], [*model.notices, *start.notices]
    if start.uvs is not None and len(faces) < len(result.kept_faces):
        notices += _uv_notices(None if model.uvs is None else model.uvs[corners], start.uvs[old_corners])
    layers += [np.zeros((len(model.polygons.corners), 2)) for _ in start.uv_layers[len(layers) :]]
    for layer, own in zip(layers, start.uv_layers, strict=False):
        layer[corners] = own[old_corners]
    model = replace(
        model,
        colours=_colours(model, start, result.kept_vertices),
        uvs=layers[0] if layers else None,
        further_uvs=tuple(layers[1:]),
        unread=tuple(dict.fromkeys([*model.unread, *start.unread])),
        notices=tuple(notices),
        folders=(*model.folders, *start.folders),
    )
    return _with_materials(model, start, faces, old_faces) if start.materials else model


def _uv_notices(carried: Floats | None, own: Floats) -> list[Notice]:
    if carried is None:
        return [Notice("data", "The new faces have no UVs, as the source has none. Unwrap them.")]
    if len(own) and np.median(norm(carried - own)) > OTHER_MAP:
        return [
            Notice("data", "The new faces have the source's UVs, which are unlike the start's. Unwrap them.")
        ]
    return []


def _colours(model: Model, start: Model, kept_vertices: Ints) -> Floats | None:
    if start.colours is None:
        return model.colours
    colours = model.colours
    if colours is None:
        colours = start.colours[cKDTree(start.vertices).query(model.vertices)[1]]
    return np.where(kept_vertices[:, None] >= 0, start.colours[kept_vertices], colours)


def _with_materials(model: Model, start: Model, faces: Ints, old_faces: Ints) -> Model:
    """Two of one name are one material: the start's if it was edited, or else the source's."""
    materials = list(model.materials)
    places = {material.name: number for number, material in enumerate(materials)}
    for material in start.materials:
        if material.name not in places:
            places[material.name] = len(materials)
            materials.append(material)
        elif _is_edited(material, materials[places[material.name]], model.folders):
            materials[places[material.name]] = material
    numbers = model.material_numbers.copy()
    numbers[faces] = np.array([*(places[one.name] for one in start.materials), -1])[
        start.material_numbers[old_faces]
    ]
    return replace(model, materials=tuple(materials), face_materials=numbers)


def _is_edited(material: Material, original: Material, folders: tuple[Path, ...]) -> bool:
    def content(image: Path | bytes) -> Path | bytes:
        try:
            return read_image(image, folders)
        except FieldliftError:
            return image

    def looks(one: Material) -> list[object]:
        return [*one.statements, *((each.role, each.options, content(each.image)) for each in one.textures)]

    return material.gltf is not None or looks(material) not in ([], looks(original))
