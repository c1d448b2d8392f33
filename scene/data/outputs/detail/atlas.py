"""The UV map that Bake paints on: one of the quads' own if it will do, or else a new one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from .....core.carry import SourceMesh
from .....core.carry.charts import MOST_CURVATURE, chart_seams, overlapping_share
from .....core.carry.packing import triangle_areas
from .....core.support.arrays import Bools, Floats, Ints
from .....core.support.errors import FieldliftError
from ...controls.borders import MOST_PATCHES, surplus_patches
from ...mesh.meshes import (
    read_attribute,
    read_edge_flags,
    read_polygons,
    read_positions,
    write_attribute,
)
from .workshop import NAME, Workshop

BAKE_UV = "Fieldlift Bake"
MOST_UV_MAPS = 8
# A usable map covers this share of the image, and no more than this share of it overlaps or has no area.
LEAST_COVER, MOST_FLAWED = 0.15, 0.001
# Marks on more than this share of the edges are scraps, and no plan of the artist's.
MOST_MARKED = 0.15
# Islands are this share of the image apart, and at least this many pixels.
GAP, LEAST_GAP = 1 / 256, 2
# Where an island overlaps itself, they are cut again, each time flatter. Bare rectangles come last.
CURVATURES = (MOST_CURVATURE, MOST_CURVATURE / 2, 0.0)


@dataclass(frozen=True, eq=False)
class Atlas:
    """The UVs of each corner. A map that the quads have already has its `name`, and a new one its `seams`."""

    uvs: Floats
    name: str = ""
    seams: Bools | None = None

    def write(self, mesh: Any) -> str:
        """Make this the first and the active UV map, as exporters and engines expect. Returns its name."""
        layers, name = mesh.uv_layers, self.name
        if self.seams is not None:
            name = layers.new(name=BAKE_UV, do_init=False).name
            mesh.edges.foreach_set("use_seam", self.seams | read_edge_flags(mesh, "uv_seam", ".uv_seam"))
            write_attribute(mesh, name, "FLOAT2", "CORNER", self.uvs)
        if layers[0].name != name:
            for other in [one.name for one in layers if one.name != name]:
                _move_last(mesh, other)
        layers.active = layers[name]
        layers[name].active_render = True
        return name


@dataclass(frozen=True, eq=False)
class Layouts:
    """A copy of what decides the UVs. The methods that take no mesh are fit for a background thread."""

    surface: SourceMesh
    corner_edges: Ints
    walls: Bools
    # The active map, and then those of earlier bakes.
    candidates: dict[str, Floats]
    has_room: bool

    @classmethod
    def read(cls, mesh: Any) -> Layouts:
        layers, walls = mesh.uv_layers, np.zeros(len(mesh.edges), bool)
        for marks in (read_edge_flags(mesh, "sharp_edge"), read_edge_flags(mesh, "uv_seam", ".uv_seam")):
            walls |= marks & (marks.mean() < MOST_MARKED)
        names = [layers.active.name] if layers.active else []
        names += [one.name for one in layers if one.name.startswith(BAKE_UV)]
        return cls(
            SourceMesh(read_positions(mesh), read_polygons(mesh)),
            np.asarray(read_attribute(mesh, ".corner_edge", "INT", "CORNER")),
            walls,
            {name: np.asarray(read_attribute(mesh, name, "FLOAT2", "CORNER")) for name in names},
            len(layers) < MOST_UV_MAPS,
        )

    def has_uvs_of(self, mesh: Any) -> bool:
        now = Layouts.read(mesh)
        return (now.has_room, *now.candidates) == (self.has_room, *self.candidates) and all(
            uvs.tobytes() == now.candidates[name].tobytes() for name, uvs in self.candidates.items()
        )

    def usable(self) -> Atlas | None:
        """A map that will do as it is. None is ever laid out anew: images may have been painted for it."""
        for name, uvs in self.candidates.items():
            if self._is_usable(uvs, may_be_scraps=name.startswith(BAKE_UV)):
                return Atlas(uvs, name)
        if not self.has_room:
            raise FieldliftError("Bake needs a new UV map, and Blender allows no more. Remove one.")
        return None

    def seams(self, curvature: float) -> Bools:
        surface, edges = self.surface, self.corner_edges
        seams = np.zeros(len(self.walls), bool)
        seams[edges[chart_seams(surface.vertices, surface.polygons, self.walls[edges], curvature)]] = True
        return seams

    def overlaps(self, uvs: Floats) -> bool:
        return overlapping_share(uvs[self.surface.corners]) > MOST_FLAWED

    def new_atlas(self, uvs: Floats) -> Atlas:
        surface, seams = self.surface, np.zeros(len(self.walls), bool)
        is_seam = surface.smooth_twins(surface.corner_rows(uvs)) != surface.twins
        seams[self.corner_edges[surface.corners.ravel()[is_seam]]] = True
        return Atlas(uvs, seams=seams)

    def _is_usable(self, uvs: Floats, may_be_scraps: bool) -> bool:
        if not (np.abs(uvs - 0.5) <= 0.5 + 1e-4).all():
            return False
        areas = triangle_areas(uvs[self.surface.corners])
        return (
            areas.sum() >= LEAST_COVER
            and (areas < 1e-4 * areas.mean()).mean() <= MOST_FLAWED
            and (may_be_scraps or surplus_patches(self.surface, self.surface.islands(uvs)) <= MOST_PATCHES)
            and not self.overlaps(uvs)
        )


def gap_for(size: int) -> float:
    return max(GAP, LEAST_GAP / size)


def unwrapped(original: Any, seams: Bools, gap: float) -> Floats:
    """Blender unwraps a copy, which has no materials to stretch it for, and no hidden faces or pins."""
    with Workshop() as shop, _same_tool():
        mesh = shop.own(original.copy())
        mesh.materials.clear()
        mesh.edges.foreach_set("use_seam", seams)
        name = leave_one_uv_map(mesh)
        shop.scene.tool_settings.use_uv_select_sync = True
        obj, context = shop.add(mesh), bpy.context
        with shop.acting_on(obj):
            bpy.ops.object.mode_set(mode="EDIT")
            try:
                with context.temp_override(edit_object=obj):  # type: ignore[call-arg]
                    bpy.ops.mesh.reveal()
                    bpy.ops.mesh.select_all(action="SELECT")
                    bpy.ops.uv.unwrap(method="ANGLE_BASED")
                    bpy.ops.uv.average_islands_scale()
                    bpy.ops.uv.pack_islands(
                        shape_method="AABB",
                        rotate_method="AXIS_ALIGNED",
                        margin_method="FRACTION",
                        margin=gap / 2,
                    )
            finally:
                bpy.ops.object.mode_set(mode="OBJECT")
        return np.asarray(read_attribute(mesh, name, "FLOAT2", "CORNER"))


def leave_one_uv_map(stand_in: Any) -> str:
    """Put one empty map in the place of all that this mesh has, and return its name."""
    while stand_in.uv_layers:
        stand_in.uv_layers.remove(stand_in.uv_layers[0])
    return stand_in.uv_layers.new(name=NAME, do_init=False).name


def _move_last(mesh: Any, name: str) -> None:
    """Blender cannot reorder UV maps, so this one is removed and made again."""
    layers = mesh.uv_layers
    uvs = np.asarray(read_attribute(mesh, name, "FLOAT2", "CORNER"))
    # Pins go through their attribute, as foreach_set("pin_uv") corrupts Blender's memory.
    pins, is_clone = read_attribute(mesh, f".pn.{name}", "BOOLEAN", "CORNER"), layers[name].active_clone
    layers.remove(layers[name])
    layers.new(name=name, do_init=False)
    write_attribute(mesh, name, "FLOAT2", "CORNER", uvs)
    if pins is not None:
        write_attribute(mesh, f".pn.{name}", "BOOLEAN", "CORNER", pins)
    if is_clone:
        layers[name].active_clone = True


@contextmanager
def _same_tool() -> Iterator[None]:
    """Unwrapping enters Edit Mode on a stand-in, and Blender drops a tool that it does not find there."""
    context: Any = bpy.context
    tool = context.area and context.workspace.tools.from_space_view3d_mode("OBJECT")
    name = tool and tool.idname
    try:
        yield
    finally:
        if name and tool.idname != name:
            bpy.ops.wm.tool_set_by_id(name=name, space_type="VIEW_3D")
