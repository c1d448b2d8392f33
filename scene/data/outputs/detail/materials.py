"""The material that shows the baked maps, and what becomes of those that it replaces."""

import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...mesh.meshes import remove_attribute
from ...mesh.shape import fingerprint
from .maps import Maps, to_srgb
from .shaders import ALWAYS_NODES, new_material, principled
from .survey import Survey

# The custom property that tells what Bake made from what the artist did. On a material it is a checksum.
BAKED = "fieldlift_baked"
# The input of Principled BSDF for each channel. The last image is the one that Solid view shows.
INPUTS = {
    "Occlusion": "",
    "Normal": "Normal",
    "Roughness": "Roughness",
    "Metallic": "Metallic",
    "Emission": "Emission Color",
    "Alpha": "Alpha",
    "Color": "Base Color",
}
# Blender's glTF exporter looks for occlusion in a group of this name.
GLTF_GROUP = "glTF Material Output"
# Blender cuts names at 63 bytes, and the channel's name must stay.
LONGEST_STEM = 48
# These change as one looks at a material, or as Blender saves and evaluates it.
PASSING = {
    *("rna_type", "original", "preview", "session_uid", "users", "tag", "use_extra_user", "select"),
    *("dimensions", "active", "view_center", "has_data", "bindcode", "is_runtime_data", "resolution"),
    *("paint_active_slot", "paint_clone_slot", "texture_paint_images", "texture_paint_slots"),
    *("show_texture", "pixels", "render_slots", "internal_links", "frame_current", "frame_duration"),
    # Blender 5 warns of reading this.
    *["use_nodes"] * ALWAYS_NODES,
}


def wear_maps(quads: Any, uv_map: str, maps: Maps, survey: Survey) -> list[str]:
    """Give the quads one material in place of all that they had. Returns those that were kept aside."""
    kept, mesh, stem = (
        _take_off(quads),
        quads.data,
        quads.name.encode()[:LONGEST_STEM].decode(errors="ignore"),
    )
    material = new_material(f"{stem} Baked")
    shader = principled(material)
    for name, setting in survey.settings.items():
        setattr(material, name, setting)
    plain = {
        INPUTS[name]: value for name, value in maps.values.items() if name not in ("Normal", "Occlusion")
    }
    for name, value in (survey.inputs | plain).items():
        socket, values = shader.inputs[name], np.ravel(value).tolist()
        socket.default_value = values[0] if len(values) == 1 else values + [1.0] * (socket.type == "RGBA")
    glows = "Emission" in maps.images or maps.values["Emission"].any()
    shader.inputs["Emission Strength"].default_value = maps.emission_strength * glows
    if not glows:
        shader.inputs["Emission Color"].default_value = (1, 1, 1, 1)
    if "Color" in maps.values:
        material.diffuse_color = shader.inputs["Base Color"].default_value
    _plug_in_images(material, stem, uv_map, maps)
    mesh.materials.append(material)
    quads.material_slots[0].link = "DATA"
    material[BAKED] = _signature(material)
    return kept


def _plug_in_images(material: Any, stem: str, uv_map: str, maps: Maps) -> None:
    nodes, link, shader = material.node_tree.nodes, material.node_tree.links.new, principled(material)
    if not maps.images:
        return
    uvs = nodes.new("ShaderNodeUVMap")
    uvs.uv_map, uvs.location = uv_map, (-900, 100)
    # Alpha goes with the colour, where FBX, glTF and game engines look for it.
    names = [one for one in INPUTS if one in maps.images and not (one == "Alpha" and "Color" in maps.images)]
    for row, name in enumerate(names):
        nodes.active = node = nodes.new("ShaderNodeTexImage")
        node.image, node.location = (
            _image(f"{stem} {name}", name, maps),
            (-650, 600 - 300 * (len(names) - row)),
        )
        link(uvs.outputs["UV"], node.inputs["Vector"])
        output = node.outputs["Color"]
        if name in ("Color", "Alpha") and "Alpha" in maps.images:
            link(node.outputs["Alpha"], shader.inputs["Alpha"])
        if name == "Normal":
            bumps = nodes.new("ShaderNodeNormalMap")
            bumps.uv_map, bumps.location = uv_map, (-300, node.location.y)
            link(output, bumps.inputs["Color"])
            output = bumps.outputs["Normal"]
        if name == "Occlusion":
            group = nodes.new("ShaderNodeGroup")
            group.node_tree, group.location = _gltf_group(), (-300, node.location.y)
            link(output, group.inputs["Occlusion"])
        elif name != "Alpha":
            link(output, shader.inputs[INPUTS[name]])


def _image(title: str, name: str, maps: Maps) -> Any:
    size, is_color = len(maps.images[name]), name in ("Color", "Alpha")
    has_alpha, pixels = is_color and "Alpha" in maps.images, np.ones((size, size, 4), np.float32)
    pixels[..., :3] = (
        to_srgb(maps.values["Color"]) if name == "Alpha" else maps.images[name] / np.float32(255)
    )
    if has_alpha:
        pixels[..., 3:] = maps.images["Alpha"] / np.float32(255)
    image: Any = bpy.data.images.new(
        title, size, size, alpha=has_alpha, is_data=not is_color and name != "Emission"
    )
    if has_alpha:
        image.alpha_mode = "CHANNEL_PACKED"
    image.pixels.foreach_set(pixels.ravel())
    # No file is written. But FBX tells its images by their file names.
    image.filepath_raw, image.file_format = _free_path(image.name), "PNG"
    image.pack()
    image[BAKED] = True
    return image


def _free_path(name: str) -> str:
    """A file name that no other image or file has, whatever the case of its letters."""
    images: Any = bpy.data.images
    stem, taken = re.sub(r"[^\w-]", "_", name), {bpy.path.basename(one.filepath).lower() for one in images}
    files = (f"{stem}{f'_{number}' * (number > 1)}.png" for number in count(1))
    paths = (f"//textures/{one}" for one in files if one.lower() not in taken)
    return next(one for one in paths if not Path(bpy.path.abspath(one)).exists())


def _gltf_group() -> Any:
    groups: Any = bpy.data.node_groups
    for group in groups:
        is_fit = group.type == "SHADER" and "Occlusion" in group.interface.items_tree
        if group.name.startswith(GLTF_GROUP) and is_fit:
            return group
    group = groups.new(GLTF_GROUP, "ShaderNodeTree")
    group.interface.new_socket("Occlusion", socket_type="NodeSocketFloat")
    group[BAKED] = True
    return group


def _take_off(quads: Any) -> list[str]:
    """Empty the slots. An untouched bake is deleted, and any other material that is left unused is kept."""
    mesh, earlier = quads.data, []
    for slot in quads.material_slots:
        # A slot holds one material for the mesh and one for the object.
        for slot.link in ("OBJECT", "DATA"):
            earlier.append(slot.material)
    mesh.materials.clear()
    remove_attribute(mesh, "material_index")
    kept = []
    for material in [one for one in dict.fromkeys(earlier) if one is not None and not one.users]:
        if BAKED in material and material[BAKED] == _signature(material):
            nodes = material.node_tree.nodes
            parts = {getattr(node, name, None) for node in nodes for name in ("image", "node_tree")}
            bpy.data.materials.remove(material)
            bpy.data.batch_remove([one for one in parts if one and BAKED in one and not one.users])
        else:
            material.use_fake_user = True
            kept.append(material.name)
    return kept


def _signature(material: Any) -> str:
    """Changes with any edit to a material, its nodes or its images, whether or not we know of that kind."""
    return fingerprint(*_contents(material, set()))


def _contents(thing: Any, seen: set[Any]) -> Iterator[Any]:
    if thing in seen:
        return
    seen.add(thing)
    if isinstance(thing, bpy.types.ID | bpy.types.Node):
        yield sorted(key for key in thing.keys() if key != BAKED and key not in thing.bl_rna.properties)  # noqa: SIM118
    if isinstance(thing, bpy.types.NodeLink):
        yield [one and one.path_from_id() for one in (thing.from_socket, thing.to_socket)]
    for definition in thing.bl_rna.properties:
        name = definition.identifier
        if name in PASSING or (isinstance(thing, bpy.types.Image) and name.startswith("filepath")):
            continue
        value = getattr(thing, name)
        if definition.type in ("POINTER", "COLLECTION"):
            for item in value if definition.type == "COLLECTION" else [value] * (value is not None):
                yield name
                yield from _contents(item, seen)
        elif name != "filepath":
            yield (
                np.array(value)
                if getattr(definition, "is_array", False)
                else sorted(value)
                if isinstance(value, set)
                else value
            )
