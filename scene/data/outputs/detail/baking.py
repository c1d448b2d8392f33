"""One pass of Bake: Cycles looks at the source from a cage round the quads.

Its rays stop at the first face, be it the shirt over the skin. So the parts are set apart for the while, each
with its own quads, and the materials are told where they were.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from .....core.support.arrays import Floats, dot, norm
from .....core.support.errors import FieldliftError
from ...mesh.meshes import (
    move_vertices,
    read_attribute,
    read_polygons,
    read_positions,
    temporarily,
    write_attribute,
)
from .atlas import Atlas, leave_one_uv_map
from .parts import Groups
from .rays import REACH, Rays, mean_edge, read_normals
from .shaders import Copies, new_material
from .workshop import NAME, Workshop, source_to_quads

SAMPLES = 4
# The source's height is probed at about this many points, and at no more than 4³ in a face.
PROBES, MOST_PROBE_LEVELS = 400_000, 3
# The cage clears the greatest height nearby by this factor, and by this share of an edge.
HEADROOM, CLEARANCE = 1.3, 0.1
# Occlusion looks this far, as a share of the source's diagonal, with this many rays for each sample.
OCCLUSION_REACH, OCCLUSION_RAYS = 0.1, 16
GREATEST_HALF_FLOAT = 65504


@dataclass(frozen=True, eq=False)
class Cage:
    """Where the rays start: above the source at each place, and below the next finger.

    `points` are in the quads' space, and each group has been moved there by its row of `shifts`.
    """

    atlas: Atlas
    groups: Groups
    shifts: Floats
    points: Floats
    # No ray needs to go further.
    depth: float

    @classmethod
    def round(cls, quads: Any, source: Any, groups: Groups, atlas: Atlas) -> Cage:
        with Workshop() as shop:
            high, mesh = shop.source_under(source, quads), _low(shop, quads, atlas).data
            places, edge = read_positions(high.data), mean_edge(mesh)
            extent = np.ptp(np.r_[places, read_positions(mesh)], axis=0)
            shifts = groups.spread(1.25 * extent + 6 * REACH * mean_edge(quads.data))
            move_vertices(high.data, places + shifts[groups.of_source])
            move_vertices(mesh, read_positions(mesh) + shifts[groups.of_vertices(mesh)])
            floors, ceilings = _heights(shop, mesh, Rays(shop, high, edge))
            lifts = HEADROOM * floors + ((ceilings - HEADROOM * floors) / 2).clip(0, CLEARANCE * edge)
            points = read_positions(mesh) + lifts[:, None] * read_normals(mesh)
        return cls(atlas, groups, shifts, points, 3 * REACH * mean_edge(quads.data) + float(lifts.max()))


def require_cycles() -> None:
    if not hasattr(bpy.context.scene, "cycles"):
        raise FieldliftError("Bake needs Cycles. Turn it on under Edit > Preferences > Add-ons.")


def smooth_if_flat(mesh: Any) -> None:
    """A normal map cannot hide the edges between flat faces."""
    if (flat := read_attribute(mesh, "sharp_face", "BOOLEAN", "FACE")) is not None and flat.all():
        mesh.shade_smooth()


def bake_pass(quads: Any, source: Any, cage: Cage, name: str, size: int) -> Floats:
    """(size, size, 3) linear values, black where no ray meets the source.

    The pass is "normal", "occlusion", or one of `Shader.emitted`.
    """
    with Workshop() as shop:
        # The source keeps its own space and place, on which procedural textures depend.
        world, to_source = np.array(source.matrix_world), np.linalg.inv(source_to_quads(source, quads))
        high, low = shop.at_rest(source, sculpted_level=True), _low(shop, quads, cage.atlas)
        move_vertices(low.data, read_positions(low.data) + cage.shifts[cage.groups.of_vertices(low.data)])
        starts = shop.add(shop.own(low.data.copy()))
        move_vertices(starts.data, cage.points)
        starts.hide_render = True
        for obj, matrix in ((high, world), (low, world @ to_source), (starts, world @ to_source)):
            shop.place(obj, matrix)
        copies = Copies(shop, source, high.data)
        shifts = (cage.shifts @ to_source[:3, :3].T)[cage.groups.of_source]
        if name == "occlusion":
            _show_occlusion(copies, high.data, shifts, world)
        elif shifts.any():
            _shift_coordinates_back(copies, high.data, shifts, world)
        if name not in ("normal", "occlusion"):
            copies.emit(name)
        if shifts.any():
            _set_apart(high, shifts)
        image = _blank_image(shop, low, size)
        with _posing_as(high, source, copies), shop.acting_on(low, high):
            depth = cage.depth * float(np.linalg.norm((world @ to_source)[:3, :3], 2))
            _run_cycles(shop, "NORMAL" if name == "normal" else "EMIT", starts, depth)
        pixels = np.empty((size, size, 4), np.float32)
        image.pixels.foreach_get(pixels.ravel())
    return pixels[..., :3].clip(0, GREATEST_HALF_FLOAT).astype(np.float16)


def _low(shop: Workshop, quads: Any, atlas: Atlas) -> Any:
    """The quads as they will render."""
    mesh = shop.own(quads.data.copy())
    write_attribute(mesh, leave_one_uv_map(mesh), "FLOAT2", "CORNER", atlas.uvs)
    smooth_if_flat(mesh)
    # Cycles would load their images.
    mesh.materials.clear()
    return shop.at_rest(quads, sculpted_level=False, mesh=mesh)


def _blank_image(shop: Workshop, low: Any, size: int) -> Any:
    """Cycles writes to the active image of the quads' material."""
    material = shop.own(new_material(NAME))
    low.data.materials.clear()
    low.data.materials.append(material)
    # The quads must cast no shade on the source.
    low.visible_shadow = low.visible_diffuse = False
    nodes = material.node_tree.nodes
    nodes.active = node = nodes.new("ShaderNodeTexImage")
    node.image = shop.own(bpy.data.images.new(NAME, size, size, float_buffer=True, is_data=True))
    return node.image


def _set_apart(high: Any, shifts: Floats) -> None:
    """With a shape key, which leaves Generated coordinates as they were."""
    high.shape_key_add(from_mix=False)
    points = (read_positions(high.data) + shifts).astype(np.float32)
    high.shape_key_add(from_mix=False).points.foreach_set("co", points.ravel())
    high.active_shape_key_index = 1


def _shift_coordinates_back(copies: Copies, mesh: Any, shifts: Floats, world: Floats) -> None:
    for node in copies.nodes:
        if node.type == "NEW_GEOMETRY":
            output, space, matrix = node.outputs["Position"], "world", world
        elif node.type == "TEX_COORD" and node.object is not None:
            output, space = node.outputs["Object"], str(node.object.session_uid)
            matrix = np.array(node.object.matrix_world.inverted_safe()) @ world
        elif node.type == "TEX_COORD":
            output, space, matrix = node.outputs["Object"], "own", np.eye(4)
        else:
            continue
        if users := [one.to_socket for one in output.links if not one.is_muted]:
            tree = node.id_data
            back = tree.nodes.new("ShaderNodeVectorMath")
            tree.links.new(output, back.inputs[0])
            tree.links.new(_attribute(tree, mesh, space, -shifts @ matrix[:3, :3].T), back.inputs[1])
            for socket in users:
                tree.links.new(back.outputs[0], socket)


def _show_occlusion(copies: Copies, mesh: Any, shifts: Floats, world: Floats) -> None:
    """The parts must shade each other. Displacement rejoins them once the cage's rays are cast."""
    diagonal = float(norm(np.ptp(read_positions(mesh) @ world[:3, :3].T, axis=0)[None])[0])
    for material, _, (output, *_) in copies.materials:
        tree = material.node_tree
        shade = tree.nodes.new("ShaderNodeAmbientOcclusion")
        shade.samples, shade.only_local = OCCLUSION_RAYS, True
        shade.inputs["Distance"].default_value = OCCLUSION_REACH * diagonal
        tree.links.new(shade.outputs["AO"], output.inputs["Surface"])
        tree.links.new(
            _attribute(tree, mesh, "world", -shifts @ world[:3, :3].T), output.inputs["Displacement"]
        )
        material.displacement_method = "DISPLACEMENT"


def _attribute(tree: Any, mesh: Any, name: str, vectors: Floats) -> Any:
    """An output that gives these vectors, one for each vertex."""
    node = tree.nodes.new("ShaderNodeAttribute")
    node.attribute_name = f"{NAME}_{name}"
    write_attribute(mesh, node.attribute_name, "FLOAT_VECTOR", "POINT", vectors)
    return node.outputs["Vector"]


@contextmanager
def _posing_as(high: Any, source: Any, copies: Copies) -> Iterator[None]:
    """Give the stand-in what Object Info and Attribute nodes read from the source."""
    high.color, high.pass_index = source.color, source.pass_index
    asked = {node.attribute_name.strip('[]"') for node in copies.nodes if node.type == "ATTRIBUTE"}
    for owner, stand_in in ((source, high), (source.data, high.data)):
        for key in asked & set(owner.keys()):
            stand_in[key] = owner[key]
    # Random is a hash of the object's name, so the stand-in borrows that.
    is_random = any(node.type == "OBJECT_INFO" and node.outputs["Random"].is_linked for node in copies.nodes)
    names = [(source, "name", f"{NAME}_source")] * (source.library is None) + [(high, "name", source.name)]
    with temporarily(names * is_random):
        yield


def _run_cycles(shop: Workshop, kind: Any, cage: Any, depth: float) -> None:
    scene = shop.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", SAMPLES, False
    # Or the normal of a cut-out would be that of the face behind it.
    shop.layer.pass_alpha_threshold = 0
    options: dict[str, Any] = {"use_selected_to_active": True, "use_cage": True, "cage_object": cage.name}
    try:
        outcome = bpy.ops.object.bake(type=kind, margin=0, use_clear=False, max_ray_distance=depth, **options)
    except RuntimeError as error:
        raise FieldliftError(f"Cycles could not bake. {str(error).strip()}") from None
    if outcome != {"FINISHED"}:
        raise FieldliftError("Cycles could not bake. See the console.")


def _heights(shop: Workshop, mesh: Any, rays: Rays) -> tuple[Floats, Floats]:
    """Over the faces round each vertex: the source's greatest height, and the least of what faces it."""
    polygons, probe = read_polygons(mesh), shop.add(mesh)
    splitting = probe.modifiers.new(NAME, "SUBSURF")
    levels = int(np.clip(np.log(PROBES / len(polygons)) // np.log(4), 0, MOST_PROBE_LEVELS))
    splitting.subdivision_type, splitting.levels, splitting.use_limit_surface = "SIMPLE", levels, False
    write_attribute(mesh, NAME, "INT", "FACE", np.arange(len(polygons)))
    probe = shop.applied(probe)
    pieces, owners = read_polygons(probe.data), np.asarray(read_attribute(probe.data, NAME, "INT", "FACE"))

    def greatest(values: Floats, least: float) -> Floats:
        on_faces, on_vertices = np.full(len(polygons), least), np.full(len(mesh.vertices), least)
        np.maximum.at(on_faces, owners[pieces.corner_faces], values[pieces.corners].astype(float))
        np.maximum.at(on_vertices, polygons.corners, on_faces[polygons.corner_faces])
        return on_vertices

    landings, normals = rays.landings(probe.data), read_normals(probe.data)
    heights = dot(landings - read_positions(probe.data), normals)
    return greatest(heights, 0.0), -greatest(-heights - rays.clearances(landings, normals), -np.inf)
