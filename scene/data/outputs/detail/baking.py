"""Bake: the source's shape and colour as two images on the quads, made by Cycles."""

from typing import Any

import bpy
import numpy as np
from scipy import ndimage

from .....core.support.arrays import Floats, dot
from .....core.support.errors import FieldliftError
from ...mesh.meshes import move_vertices, read_attribute, read_polygons, read_positions, write_attribute
from ...results import read_notices, write_notices
from . import atlas, materials
from .rays import Rays, read_normals
from .workshop import NAME, Workshop

SAMPLES = 4
# The source's height is probed at about this many points, and at no more than 4³ in a face.
PROBES, MOST_PROBE_LEVELS = 400_000, 3
# The cage clears the greatest height nearby by this factor, and by this share of an edge.
HEADROOM, CLEARANCE = 1.3, 0.1
# What an image shows where no ray meets the source.
FLAT_NORMAL = (0.5, 0.5, 1.0, 1.0)
# A normal with less blue lies flat or points into the quads.
LEAST_BLUE = 0.56


def bake(quads: Any, source: Any, size: int) -> bool:
    """Give the quads a material with a colour map and a normal map. Returns whether they got new UVs."""
    if not hasattr(bpy.context.scene, "cycles"):
        raise FieldliftError("Bake needs Cycles. Turn it on under Edit > Preferences > Add-ons.")
    mesh = quads.data
    with Workshop() as shop:
        high = shop.source_under(source, quads)
        is_unwrapped = atlas.ensure_uvs(shop, mesh, size)
        # A normal map cannot hide the edges between flat faces.
        if (flat := read_attribute(mesh, "sharp_face", "BOOLEAN", "FACE")) is not None and flat.all():
            mesh.shade_smooth()
        mesh.update()
        color, normal = _maps(shop, shop.at_rest(quads, sculpted_level=False), high, quads.matrix_world, size)
    materials.wear_maps(quads, source, color, normal)
    write_notices(mesh, [one for one in read_notices(mesh) if one.kind != "atlas"])
    return is_unwrapped


def _maps(shop: Workshop, low: Any, high: Any, place: Any, size: int) -> tuple[Any, Any]:
    """The packed colour and normal images."""
    cage, (material, node) = _cage(shop, low, high), materials.target_material(shop)
    low.data.materials.clear()
    low.data.materials.append(material)
    # Procedural textures may depend on the place in the world.
    low.matrix_world = high.matrix_world = cage.matrix_world = place
    scene = shop.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", SAMPLES, False
    images = {}
    for kind, blank in (("NORMAL", FLAT_NORMAL), ("EMIT", materials.PLAIN)):
        image = shop.own(bpy.data.images.new(NAME, size, size, is_data=kind == "NORMAL"))
        node.image, image.generated_color = image, blank
        if kind == "EMIT":
            materials.show_bare_colors(shop, high.data)
        with shop.acting_on(low, high):
            _run_cycles(kind, cage)
        images[kind] = image
    _patch_back_faces(images["EMIT"], images["NORMAL"])
    for image in images.values():
        image.pack()
    return shop.release(images["EMIT"]), shop.release(images["NORMAL"])


def _patch_back_faces(color: Any, normal: Any) -> None:
    """A ray that met a face from behind would render black. Its pixel takes after the nearest sound one."""
    pixels = np.empty((*normal.size, 4), np.float32)
    normal.pixels.foreach_get(pixels.ravel())
    is_wrong = pixels[..., 2] < LEAST_BLUE
    if is_wrong.any() and not is_wrong.all():
        rows, columns = ndimage.distance_transform_edt(is_wrong, return_distances=False, return_indices=True)
        for image in (normal, color):
            image.pixels.foreach_get(pixels.ravel())
            pixels[is_wrong] = pixels[rows[is_wrong], columns[is_wrong]]
            image.pixels.foreach_set(pixels.ravel())


def _run_cycles(kind: Any, cage: Any) -> None:
    options: dict[str, Any] = {"use_selected_to_active": True, "use_cage": True, "cage_object": cage.name}
    try:
        outcome = bpy.ops.object.bake(
            type=kind, margin=2 * atlas.GAP, margin_type="EXTEND", use_clear=False, **options
        )
    except RuntimeError as error:
        raise FieldliftError(f"Cycles could not bake. {str(error).strip()}") from None
    if outcome != {"FINISHED"}:
        raise FieldliftError("Cycles could not bake. See the console.")


def _cage(shop: Workshop, low: Any, high: Any) -> Any:
    """Where the rays start: above the source at each place, and below the next finger."""
    mesh, rays = low.data, Rays(shop, high, low.data)
    floors, ceilings = _heights(shop, mesh, rays)
    lifts = HEADROOM * floors + ((ceilings - HEADROOM * floors) / 2).clip(0, CLEARANCE * rays.edge)
    points = read_positions(mesh) + lifts[:, None] * read_normals(mesh)
    cage = shop.add(shop.own(mesh.copy()))
    move_vertices(cage.data, points)
    cage.hide_render = True
    return cage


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
