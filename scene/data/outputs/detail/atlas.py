"""The UV map that Bake paints on: the quads' own if it will do, or else a new one."""

from typing import Any

import bpy
import numpy as np

from .....core.carry import SourceMesh
from .....core.carry.charts import MOST_CURVATURE, chart_seams, overlapping_share
from .....core.support.arrays import Bools, Floats
from .....core.support.errors import FieldliftError
from ...controls.borders import MOST_PATCHES, surplus_patches
from ...mesh.meshes import read_attribute, read_edge_flags, read_polygons, read_positions, write_attribute
from .workshop import NAME, Workshop

BAKE_UV = "Fieldlift Bake"
MOST_UV_MAPS = 8
# A usable map covers this share of the image, and no more than this share of it overlaps or has no area.
LEAST_COVER, MOST_FLAWED = 0.15, 0.001
# Marks on more than this share of the edges are scraps, and no plan of the artist's.
MOST_MARKED = 0.15
# Between islands, in pixels.
GAP = 8
# Where an island overlaps itself, they are cut again, each time flatter. Bare rectangles come last.
CURVATURES = (MOST_CURVATURE, MOST_CURVATURE / 2, 0.0)


def ensure_uvs(shop: Workshop, mesh: Any, size: int) -> bool:
    """Leave a usable UV map active, for images of this size. Returns whether it is a new one."""
    surface, active = SourceMesh(read_positions(mesh), read_polygons(mesh)), mesh.uv_layers.active
    uvs = read_attribute(mesh, active.name, "FLOAT2", "CORNER") if active else None
    if uvs is not None and _is_usable(surface, uvs, may_be_scraps=active.name == BAKE_UV):
        return False
    if BAKE_UV not in mesh.uv_layers and len(mesh.uv_layers) >= MOST_UV_MAPS:
        raise FieldliftError("Bake needs a new UV map, and Blender allows no more. Remove one.")
    edges = np.asarray(read_attribute(mesh, ".corner_edge", "INT", "CORNER"))
    walls = np.zeros(len(mesh.edges), bool)
    for marks in (read_edge_flags(mesh, "sharp_edge"), read_edge_flags(mesh, "uv_seam", ".uv_seam")):
        walls |= marks & (marks.mean() < MOST_MARKED)
    for curvature in CURVATURES:
        seams = np.zeros(len(mesh.edges), bool)
        seams[edges[chart_seams(surface.vertices, surface.polygons, walls[edges], curvature)]] = True
        uvs = _unwrapped(shop, mesh, seams, GAP / size)
        if overlapping_share(uvs[surface.corners]) <= MOST_FLAWED:
            break
    assert uvs is not None
    mesh.edges.foreach_set("use_seam", seams)
    write_attribute(mesh, BAKE_UV, "FLOAT2", "CORNER", uvs)
    mesh.uv_layers.active = mesh.uv_layers[BAKE_UV]
    return True


def _is_usable(surface: SourceMesh, uvs: Floats, may_be_scraps: bool) -> bool:
    if not (np.abs(uvs - 0.5) <= 0.5 + 1e-4).all():
        return False
    triangles = uvs[surface.corners].astype(float)
    areas = np.abs(np.linalg.det(triangles[:, 1:] - triangles[:, :1])) / 2
    return (
        areas.sum() >= LEAST_COVER
        and (areas < 1e-4 * areas.mean()).mean() <= MOST_FLAWED
        and (may_be_scraps or surplus_patches(surface, surface.islands(uvs)) <= MOST_PATCHES)
        and overlapping_share(triangles) <= MOST_FLAWED
    )


def _unwrapped(shop: Workshop, original: Any, seams: Bools, gap: float) -> Floats:
    """Blender unwraps a copy, which has no materials to stretch it for, and no hidden faces or pins."""
    mesh = shop.own(original.copy())
    mesh.materials.clear()
    mesh.edges.foreach_set("use_seam", seams)
    while mesh.uv_layers:
        mesh.uv_layers.remove(mesh.uv_layers[0])
    mesh.uv_layers.new(name=NAME, do_init=False)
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
                # Packing by outlines takes a minute, and gains little on charts that are nearly rectangles.
                bpy.ops.uv.pack_islands(
                    shape_method="AABB",
                    rotate_method="AXIS_ALIGNED",
                    margin_method="FRACTION",
                    margin=gap / 2,
                )
        finally:
            bpy.ops.object.mode_set(mode="OBJECT")
    shop.scene.collection.objects.unlink(obj)
    return np.asarray(read_attribute(mesh, NAME, "FLOAT2", "CORNER"))
