"""Sources with ready-made quads, and what a baked material shows on each quad."""

import bpy
import numpy as np
import studio
import zoo
from fieldlift.scene.data.outputs.links import link


def ball(count=4):
    vertices, faces = zoo.cube(count, quads=True)
    return zoo.unit(vertices), faces


def pair(fine, coarse):
    source, quads = studio.add(*fine), studio.add(*coarse, "Quads")
    link(quads, source)
    return source, quads


def sheets():
    """The unit square, whose source has its left half in one material slot and its right half in the next."""
    source, quads = pair(zoo.grid(8, 8, quads=True), zoo.grid(4, 4, quads=True))
    middles = studio.positions(source)[studio.faces(source)].mean(axis=1)
    studio.set_values(source, "material_index", "INT", "FACE", 1 * (middles[:, 0] > 0.5))
    return source, quads


def material(obj, **inputs):
    """Add a slot. Returns its tree and its shader, whose inputs are named with underscores for spaces."""
    made = bpy.data.materials.new("Paint")
    if made.node_tree is None:
        made.use_nodes = True
    obj.data.materials.append(made)
    shader = made.node_tree.nodes["Principled BSDF"]
    for name, value in inputs.items():
        shader.inputs[name.replace("_", " ")].default_value = value
    return made.node_tree, shader


def shader(quads):
    (made,) = quads.data.materials
    return next(node for node in made.node_tree.nodes if node.type == "BSDF_PRINCIPLED")


def images(quads):
    """By the last word of their names."""
    nodes = shader(quads).id_data.nodes
    return {node.image.name.split()[-1]: node.image for node in nodes if node.type == "TEX_IMAGE"}


def first_corners(quads):
    """Weights for a point well inside each face, on the diagonal along which Blender splits a quad."""
    return np.tile(
        [0.7, 0, 0.3, 0] if len(quads.data.polygons[0].vertices) == 4 else [0.3, 0.3, 0.4],
        (len(quads.data.polygons), 1),
    )


def places(quads):
    return np.einsum("qk,qkx->qx", first_corners(quads), studio.positions(quads)[studio.faces(quads)])


def sample(quads, image):
    """Linear RGBA at those points, through the first UV map."""
    weights, size = first_corners(quads), image.size[0]
    uvs = studio.directions(quads, quads.data.uv_layers[0].name).reshape(*weights.shape, 2)
    x, y = (np.einsum("qk,qkx->xq", weights, uvs) * size).astype(np.int64)
    values = np.reshape(image.pixels[:], (size, size, 4))[y, x]
    if image.colorspace_settings.name == "sRGB":
        rgb = values[:, :3]
        values[:, :3] = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return values


def read(quads, name):
    """At those points, what the material gives this input of its shader."""
    return _given(quads, shader(quads).inputs[name])


def _given(quads, socket):
    if not socket.is_linked:
        value = socket.default_value
        return (
            np.full(len(quads.data.polygons), value)
            if socket.type == "VALUE"
            else np.tile(value[:3], (len(quads.data.polygons), 1))
        )
    output = socket.links[0].from_socket
    if output.node.type != "TEX_IMAGE":
        colors = _given(quads, output.node.inputs["Color"])
        return (
            colors
            if output.node.type == "NORMAL_MAP"
            else colors[:, ("Red", "Green", "Blue").index(output.name)]
        )
    values = sample(quads, output.node.image)
    return (
        values[:, 3] if output.name == "Alpha" else values[:, 0] if socket.type == "VALUE" else values[:, :3]
    )
