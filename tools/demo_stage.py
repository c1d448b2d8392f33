"""Models, paint, captions and a camera for the demo's render."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from fieldlift.core.support.arrays import Floats, Ints
from fieldlift.scene.data import curves, palette
from fieldlift.scene.data.mesh.meshes import read_attribute, write_attribute
from fieldlift.scene.data.mesh.weights import read_weights
from mathutils import Euler, Vector

ops: Any = bpy.ops
context: Any = bpy.context

VIEW = Euler(np.radians([78, 0, 18]).tolist()).to_matrix()
CLAY = (0.9, 0.88, 0.85)
SPACING = 2.9
PANEL_PIXELS = 640


def add_suzanne() -> Any:
    ops.mesh.primitive_monkey_add()
    ops.object.subdivision_set(level=2)
    ops.object.convert()
    ops.object.shade_smooth()
    return context.object


def add_mesh(name: str, vertices: Floats, faces: list[list[int]]) -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices.tolist(), [], faces)
    mesh.shade_smooth()
    obj = bpy.data.objects.new(name, mesh)
    context.scene.collection.objects.link(obj)
    context.view_layer.objects.active = obj
    obj.select_set(True)
    return obj


def indices(obj: Any) -> Ints:
    return np.asarray(read_attribute(obj.data, "fieldlift_singularity", "INT"))


def weights(obj: Any) -> Floats:
    return read_weights(obj, obj.vertex_groups["Fieldlift Mask"])


def exposure(obj: Any, vertex: Any) -> float:
    """How squarely a vertex faces the camera, or -1 if something is in the way."""
    to_eye = VIEW.col[2]
    return -1.0 if obj.ray_cast(vertex.co + 0.02 * to_eye, to_eye)[0] else vertex.normal.dot(to_eye)


def line_up(models: dict[str, Any]) -> None:
    """Set the models side by side over their captions, each with its mask tinted."""
    clay = _clay()
    for column, (caption, obj) in enumerate(models.items()):
        across = (column - (len(models) - 1) / 2) * SPACING
        obj.location = VIEW @ Vector((across, 0, 0))
        shares = np.clip(4 * weights(obj) - 1.5, 0, 1)[:, None]
        colors = palette.linear_rows((1 - shares) * CLAY + shares * (0.96, 0.6, 0.78))
        write_attribute(obj.data, "Mask Tint", "FLOAT_COLOR", "POINT", colors)
        obj.data.materials.clear()
        obj.data.materials.append(clay)
        if obj.fieldlift.source:
            _add_edges(obj)
        text: Any = bpy.data.curves.new(caption, "FONT")
        text.body, text.align_x, text.size = caption, "CENTER", 0.17
        text.materials.append(curves.material("Caption", palette.DARK))
        _place(bpy.data.objects.new(caption, text), (across, -1.5, 2))
    camera: Any = bpy.data.cameras.new("Camera")
    camera.type, camera.ortho_scale = "ORTHO", SPACING * len(models) + 0.3
    scene = context.scene
    scene.camera = _place(bpy.data.objects.new("Camera", camera), (0, -0.15, 10))
    scene.world = bpy.data.worlds.new("World")
    scene.world.color = (0.62, 0.64, 0.68)
    sun: Any = bpy.data.lights.new("Sun", "SUN")
    sun.energy, sun.angle = 1.6, 0.6
    _place(bpy.data.objects.new("Sun", sun), (0, 4, 4)).rotation_euler = (0.9, -0.4, 0)
    scene.render.engine, scene.view_settings.view_transform = "CYCLES", "Standard"
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.use_denoising = 16, 1, False
    scene.render.resolution_x, scene.render.resolution_y = PANEL_PIXELS * len(models), PANEL_PIXELS


def _clay() -> Any:
    clay: Any = bpy.data.materials.new("Clay")
    clay.use_nodes, clay.diffuse_color = True, palette.linear(CLAY)
    shader = next(node for node in clay.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
    shader.inputs["Roughness"].default_value = 0.8
    tint = clay.node_tree.nodes.new("ShaderNodeAttribute")
    tint.attribute_name = "Mask Tint"
    clay.node_tree.links.new(tint.outputs["Color"], shader.inputs["Base Color"])
    return clay


def _place(obj: Any, seen_at: tuple[float, float, float]) -> Any:
    obj.location, obj.rotation_euler = VIEW @ Vector(seen_at), VIEW.to_euler()
    context.scene.collection.objects.link(obj)
    return obj


def _add_edges(quads: Any) -> None:
    """A render leaves out the viewport's wireframe."""
    edges: Any = bpy.data.objects.new(f"{quads.name} Edges", quads.data.copy())
    edges.parent, edges.data.materials[0] = quads, curves.material("Edges", palette.DARK)
    wires = edges.modifiers.new("Edges", "WIREFRAME")
    wires.thickness, wires.use_even_offset, wires.use_boundary = 0.006, False, True
    context.scene.collection.objects.link(edges)


def render(path: Path) -> None:
    context.scene.render.filepath = str(path)
    ops.render.render(write_still=True)
