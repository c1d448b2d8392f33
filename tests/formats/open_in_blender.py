"""python open_in_blender.py ANSWER FILE...: write what Blender shows at each corner of each file."""

import json
import os
import sys
from pathlib import Path

import bpy


def images_behind(socket):
    """The first pixel of each image that feeds this input."""
    nodes = [link.from_node for link in socket.links]
    own = [
        [round(255 * value) for value in node.image.pixels[:4]] for node in nodes if node.type == "TEX_IMAGE"
    ]
    return own + [pixel for node in nodes for one in node.inputs for pixel in images_behind(one)]


def opened(path):
    bpy.data.batch_remove([*bpy.data.objects, *bpy.data.materials, *bpy.data.images])
    if path.endswith((".glb", ".gltf")):
        bpy.ops.import_scene.gltf(filepath=path, disable_bone_shape=True)
    else:
        getattr(bpy.ops.wm, f"{path[-3:]}_import")(filepath=path)
    found = {"points": [], "uvs": [], "colours": [], "inputs": {}}
    for obj in bpy.data.objects:
        if obj.type != "MESH":
            continue
        mesh = obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data
        corners = [loop.vertex_index for loop in mesh.loops]
        found["points"] += [list(obj.matrix_world @ mesh.vertices[vertex].co) for vertex in corners]
        for layer in mesh.uv_layers[:1]:
            found["uvs"] += [list(one.uv) for one in layer.data]
        for layer in mesh.color_attributes[:1]:
            rows = corners if layer.domain == "POINT" else range(len(corners))
            found["colours"] += [list(layer.data[row].color_srgb[:3]) for row in rows]
    for material in bpy.data.materials:
        for socket in material.node_tree.nodes["Principled BSDF"].inputs:
            if pixels := images_behind(socket):
                found["inputs"][socket.name] = pixels
    return found


Path(sys.argv[1]).write_text(json.dumps(list(map(opened, sys.argv[2:]))))
# bpy can hang at exit.
os._exit(0)
