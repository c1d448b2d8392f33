"""Levels of detail: copies of a result with fewer loops, which take all their data from that result."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Floats, Ints, norm
from ....core.support.progress import Monitor
from ..controls.request import Request, read_request
from ..mesh.faces import twin_sides
from ..mesh.meshes import read_attribute, read_edge_flags, read_edges, remove_attribute
from ..outputs.carry.drivers import blocks_of, retarget_drivers
from ..outputs.carry.layers import SEAMS, Layer, Layers
from ..outputs.carry.modifiers import fits_any_mesh
from ..outputs.links import find_source
from ..outputs.visibility import show_wherever
from ..results import clear_result
from .cage import Cage
from .covers import Covers
from .locks import LOCK, read_locks
from .patch import Patch, through
from .writing import write_patch

# No level is asked for fewer quads.
FEWEST_QUADS = 24
# Two UVs nearer than this are one.
SAME_UV = 1e-5
# Blender cuts a name at 63 bytes, which would lose the level's number.
LONGEST_STEM = 50


@dataclass(frozen=True, eq=False)
class Level:
    """`patch` leads from the result itself to this level."""

    patch: Patch
    covers: Covers
    layers: Layers | None


@dataclass(frozen=True, eq=False)
class Chain:
    """A result, read as its own source. So each level lies on the very faces that were baked and rigged."""

    request: Request
    cage: Cage
    layers: Layers

    @classmethod
    def read(cls, result: Any) -> Chain:
        """The result must be in Object Mode."""
        mesh, request = result.data, read_request(result)
        shape = request.shape
        request = replace(request, borders=None).with_settings(
            mask=None, pins=None, density=None, cleanup=False, creases=_lines(mesh, request)
        )
        cage = Cage(shape.positions, shape.polygons, read_locks(mesh), np.eye(4))
        layers = Layers.read(mesh, shape)
        if "sharp_face" not in mesh.attributes:
            # Blender makes new faces flat.
            smooth = Layer("sharp_face", "BOOLEAN", "FACE", np.zeros(len(shape.polygons), bool))
            layers = replace(layers, layers=[*layers.layers, smooth])
        return cls(request, cage, layers)

    def counts(self, levels: int) -> list[int]:
        halved = (round(len(self.cage.polygons) / 2**level) for level in range(1, levels + 1))
        return [count for count in halved if count >= FEWEST_QUADS]

    def levels(self, counts: list[int], monitor: Monitor) -> Iterator[Level]:
        """Each is made from the one before, so that their loops agree."""
        cage, vertices, faces = (
            self.cage,
            np.arange(len(self.cage.positions)),
            np.arange(len(self.cage.locked)),
        )
        for number, count in enumerate(counts):
            stage = monitor.stage(f"Level {number + 1}", number / len(counts), (number + 1) / len(counts))
            patch = cage.retouched(self.request, stage, target_faces=count)
            vertices, faces = through(patch.kept_vertices, vertices), through(patch.kept_faces, faces)
            patch = replace(patch, kept_vertices=vertices, kept_faces=faces)
            if len(patch.polygons) >= len(cage.polygons):
                return
            cage = Cage(patch.positions, patch.polygons, (faces >= 0) & self.cage.locked[faces], np.eye(4))
            covers = Covers.of(
                self.cage, patch, self.request.shape.stretched(patch.positions), uses_old=False
            )
            stage, cover = stage.stage("Carrying data", 1, 1), covers.on_source
            yield Level(
                patch, covers, self.layers.carried(self.request, cover.quads, stage) if cover else None
            )

    def write(self, result: Any, levels: list[Level]) -> list[Any]:
        """New objects from level 0 on. They are plain meshes, which Remesh leaves alone."""
        stem = _free_stem((find_source(result) or result).name, len(levels) + 1)
        made = [_copy(result, f"{stem}_LOD{number}") for number in range(len(levels) + 1)]
        for obj, level in zip(made[1:], levels, strict=True):
            write_patch(obj, result, self.request, self.cage, level.patch, level.covers, level.layers)
        return made


def _lines(mesh: Any, request: Request) -> Ints | None:
    """The edges that each level must have: seams, marked or not, sharp edges, and borders of materials."""
    polygons, own = request.shape.polygons, request.settings.creases
    twins, heads = twin_sides(polygons, len(mesh.vertices)), polygons.following
    is_border = np.zeros(len(twins), bool)
    for uv_map in mesh.uv_layers:
        uvs: Floats = np.asarray(read_attribute(mesh, uv_map.name, "FLOAT2", "CORNER"))
        if uv_map.active or uv_map.active_render:
            is_border |= (norm(uvs - uvs[heads[twins]]) > SAME_UV) | (norm(uvs[heads] - uvs[twins]) > SAME_UV)
    if (slots := read_attribute(mesh, "material_index", "INT", "FACE")) is not None:
        is_border |= slots[polygons.corner_faces] != slots[polygons.corner_faces[twins]]
    borders = np.c_[polygons.corners, polygons.corners[heads]][is_border & (twins > np.arange(len(twins)))]
    marked = read_edges(mesh)[read_edge_flags(mesh, "sharp_edge", *SEAMS)]
    lines = np.r_[borders, marked, borders[:0] if own is None else own]
    return lines if len(lines) else None


def _free_stem(name: str, count: int) -> str:
    """Blender would number a name that is taken, and an engine would then not know it for a level."""
    name = name.encode()[:LONGEST_STEM].decode(errors="ignore")
    stems = itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))
    taken = {*bpy.data.objects.keys(), *bpy.data.meshes.keys()}
    return next(stem for stem in stems if taken.isdisjoint(f"{stem}_LOD{level}" for level in range(count)))


def _copy(result: Any, name: str) -> Any:
    obj = result.copy()
    obj.data = result.data.copy()
    obj.name = obj.data.name = name
    obj.property_unset("fieldlift")
    clear_result(obj.data)
    remove_attribute(obj.data, LOCK)
    for modifier in [one for one in obj.modifiers if not fits_any_mesh(one)]:
        obj.modifiers.remove(modifier)
    retarget_drivers(obj, blocks_of(result))
    # They all lie in one place.
    obj.hide_render = True
    show_wherever(obj, result)
    return obj
