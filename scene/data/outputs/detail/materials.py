"""The materials of a bake: the source's, made to glow in their colour, and the one that shows the maps."""

from typing import Any

import bpy
import numpy as np

from ...mesh.meshes import read_attribute, remove_attribute
from .workshop import NAME, Workshop

# The colour of a material that no one has changed.
PLAIN = (0.8, 0.8, 0.8, 1.0)
# The custom property that tells what Bake made from what the artist did.
BAKED = "fieldlift_baked"
KEPT_INPUTS = ("Roughness", "Metallic")
ALWAYS_NODES = bpy.app.version >= (5, 0, 0)


def show_bare_colors(shop: Workshop, mesh: Any) -> None:
    """Give a stand-in's mesh materials that emit their base colour. Metal and glass have no diffuse one.

    Where there is no material, or a plain one, that is the mesh's painted colour.
    """
    paint = mesh.attributes.default_color_name or mesh.attributes.active_color_name
    if not mesh.materials:
        mesh.materials.append(None)
    for slot, old in enumerate(mesh.materials):
        has_nodes = old is not None and old.node_tree is not None and (ALWAYS_NODES or old.use_nodes)
        new = shop.own(old.copy() if has_nodes else _new_material(NAME))
        if old is not None and not has_nodes:
            _principled(new).inputs["Base Color"].default_value = old.diffuse_color
        base = (shader := _principled(new)) and shader.inputs["Base Color"]
        if base and paint in mesh.color_attributes and _is_plain(base):
            node = new.node_tree.nodes.new("ShaderNodeVertexColor")
            node.layer_name = paint
            new.node_tree.links.new(node.outputs["Color"], base)
        _make_glow(shop, new.node_tree)
        # Or Cycles would sort every triangle into a tree of lights.
        new.cycles.emission_sampling = "NONE"
        mesh.materials[slot] = new


def target_material(shop: Workshop) -> tuple[Any, Any]:
    """A material to bake onto, and its node that takes the image."""
    material = shop.own(_new_material(NAME))
    nodes = material.node_tree.nodes
    nodes.active = node = nodes.new("ShaderNodeTexImage")
    return material, node


def wear_maps(quads: Any, source: Any, color: Any, normal: Any) -> None:
    """Give the quads one material with these images, in place of all that they had."""
    mesh, material = quads.data, _new_material(f"{quads.name} Baked")
    nodes, links, shader = material.node_tree.nodes, material.node_tree.links, _principled(material)
    if (model := _principled(_commonest_material(source))) is not None:
        for name in KEPT_INPUTS:
            if not model.inputs[name].is_linked:
                shader.inputs[name].default_value = model.inputs[name].default_value
    uvs, bumps = nodes.new("ShaderNodeUVMap"), nodes.new("ShaderNodeNormalMap")
    uvs.uv_map = bumps.uv_map = mesh.uv_layers.active.name
    mesh.uv_layers.active.active_render = True
    uvs.location, bumps.location = (-800, 100), (-250, -50)
    links.new(bumps.outputs["Normal"], shader.inputs["Normal"])
    # The colour comes last, as the active image is the one that Solid view shows.
    for image, socket, height in (
        (normal, bumps.inputs["Color"], -50),
        (color, shader.inputs["Base Color"], 300),
    ):
        nodes.active = node = nodes.new("ShaderNodeTexImage")
        node.image, node.location = image, (-550, height)
        links.new(uvs.outputs["UV"], node.inputs["Vector"])
        links.new(node.outputs["Color"], socket)
        image[BAKED] = True
    material[BAKED] = True
    earlier = {slot.material for slot in quads.material_slots if slot.material and BAKED in slot.material}
    mesh.materials.clear()
    remove_attribute(mesh, "material_index")
    mesh.materials.append(material)
    quads.material_slots[0].link = "DATA"
    _remove_unused(earlier)
    material.name, color.name, normal.name = (f"{quads.name} {one}" for one in ("Baked", "Color", "Normal"))


def _new_material(name: str) -> Any:
    material = bpy.data.materials.new(name)
    if not ALWAYS_NODES:
        material.use_nodes = True
    return material


def _principled(material: Any) -> Any:
    nodes = material.node_tree.nodes if material and material.node_tree else ()
    return next((node for node in nodes if node.type == "BSDF_PRINCIPLED"), None)


def _is_plain(color: Any) -> bool:
    return not color.is_linked and np.allclose(color.default_value, PLAIN, atol=1e-3)


def _make_glow(shop: Workshop, tree: Any) -> None:
    """Put an Emission node in the place of each shader that has a colour, in copies of its groups too."""
    for node in list(tree.nodes):
        if node.type == "GROUP" and node.node_tree is not None:
            node.node_tree = shop.own(node.node_tree.copy())
            _make_glow(shop, node.node_tree)
        elif node.type.startswith(("BSDF_", "SUBSURFACE_")) and node.type != "BSDF_TRANSPARENT":
            if (color := node.inputs.get("Base Color") or node.inputs.get("Color")) is None:
                continue
            glow = tree.nodes.new("ShaderNodeEmission")
            glow.inputs["Color"].default_value = color.default_value
            for link in color.links:
                tree.links.new(link.from_socket, glow.inputs["Color"])
            for socket in [link.to_socket for link in node.outputs[0].links]:
                tree.links.new(glow.outputs[0], socket)


def _commonest_material(obj: Any) -> Any:
    indices, slots = read_attribute(obj.data, "material_index", "INT", "FACE"), obj.material_slots
    index = 0 if indices is None else int(np.bincount(indices.clip(0)).argmax())
    return slots[min(index, len(slots) - 1)].material if slots else None


def _remove_unused(materials: set[Any]) -> None:
    """An earlier bake's images are packed, and would fill the memory."""
    unused = [one for one in materials if not one.users]
    images = {getattr(node, "image", None) for one in unused for node in one.node_tree.nodes}
    bpy.data.batch_remove(unused)
    bpy.data.batch_remove([one for one in images if one and BAKED in one and not one.users])
