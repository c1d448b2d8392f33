"""Read a source's materials, and rewire copies of them so that Cycles can bake any of their inputs.

Cycles has no pass for metallic or alpha, and metal has no diffuse colour. But where each shader is swapped
for one that emits its input, the material's own Mix Shaders blend those inputs as they blend the shaders.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...mesh.meshes import read_attribute
from .workshop import NAME, Workshop

# The colour of a material that no one has changed.
PLAIN = (0.8, 0.8, 0.8, 1.0)
ALWAYS_NODES = bpy.app.version >= (5, 0, 0)
METALS = ("BSDF_GLOSSY", "BSDF_ANISOTROPIC", "BSDF_METALLIC")


class Shader(NamedTuple):
    """One shader's inputs, each a plain value or the output socket that feeds it."""

    color: Any = (0.0, 0.0, 0.0)
    lit: float = 0.0
    roughness: Any = 0.0
    metallic: Any = 0.0
    transparent: float = 0.0
    alpha: Any = 1.0
    glow: Any = (0.0, 0.0, 0.0)
    strength: Any = 1.0

    @classmethod
    def behind(cls, link: Any) -> Shader:
        """What comes down this link. A colour that is used as a shader glows."""
        node = link.from_node
        if link.from_socket.type != "SHADER":
            return cls(glow=link.from_socket)
        inputs = {one.name: fed_by(one) for one in node.inputs if one.type != "SHADER" and one.enabled}
        if node.mute or node.type == "HOLDOUT":
            return cls()
        if node.type == "BSDF_TRANSPARENT":
            return cls(transparent=1.0, alpha=0.0)
        if node.type == "EMISSION":
            return cls(glow=inputs["Color"], strength=inputs["Strength"])
        glow, strength = inputs.get("Emission Color", (0.0,) * 3), inputs.get("Emission Strength", 0.0)
        return cls(
            color=inputs.get("Base Color", inputs.get("Color", PLAIN[:3])),
            lit=1.0,
            # A Diffuse shader's own roughness is another matter: it has no highlight at all.
            roughness=1.0 if node.type == "BSDF_DIFFUSE" else inputs.get("Roughness", 1.0),
            metallic=inputs.get("Metallic", float(node.type in METALS)),
            alpha=inputs.get("Alpha", 1.0),
            glow=(0.0,) * 3 if strength == 0 else glow,
            strength=0.0 if glow == (0.0,) * 3 else strength,
        )

    def emitted(self, name: str) -> tuple[Any, Any]:
        """The colour and the strength for one pass. `maps.py` reads the sums back."""
        return {
            "color": (self.color, 1.0),
            "surface": ((self.lit, self.roughness, self.metallic), 1.0),
            "clear": ((self.transparent, self.alpha, 1.0), 1.0),
            "emission": (self.glow, self.strength),
        }[name]


class Copy(NamedTuple):
    """`nodes` are those of the copy that bear on what it shows, its output first."""

    material: Any
    original: Any
    nodes: list[Any]


class Copies:
    """Copies of the materials that the faces of a source show, put on its stand-in's `mesh`."""

    def __init__(self, shop: Workshop, source: Any, mesh: Any) -> None:
        self._shop, slots = shop, [one.material for one in source.material_slots] or [None]
        paint = mesh.attributes.default_color_name or mesh.attributes.active_color_name
        self._paint = paint if paint in mesh.color_attributes else ""
        indices = read_attribute(mesh, "material_index", "INT", "FACE")
        used = [0] if indices is None else np.unique(indices.clip(0, len(slots) - 1)).tolist()
        self.materials: list[Copy] = []
        while len(mesh.materials) < len(slots):
            mesh.materials.append(None)
        for slot in range(len(mesh.materials)):
            mesh.materials[slot] = None
        for slot in used:
            copy = mesh.materials[slot] = self._copy(slots[slot])
            nodes = list(self._upstream(_only_output(copy.node_tree)))
            self.materials.append(Copy(copy, slots[slot], nodes))
        for node in self.nodes:
            if node.type == "SHADERTORGB":
                _leave_unlit(node)

    @property
    def nodes(self) -> list[Any]:
        return [node for one in self.materials for node in one.nodes]

    def shaders(self) -> list[tuple[Any, Shader]]:
        """Each socket that takes a shader straight from its maker, and that shader. An empty one is black."""
        found = []
        for node in self.nodes:
            for socket in filter(lambda one: one.type == "SHADER", _followed_inputs(node)):
                if (link := link_to(socket)) is None:
                    found.append((socket, Shader()))
                elif link.from_socket.type != "SHADER" or is_maker(link.from_node):
                    found.append((socket, Shader.behind(link)))
        return found

    def plain_value(self, name: str) -> tuple[float, ...] | None:
        """What a pass would give everywhere, if that can be told without baking it."""
        values = set()
        for _, shader in self.shaders():
            color, strength = shader.emitted(name)
            if not isinstance(color, tuple) or not all(isinstance(one, float) for one in (*color, strength)):
                return None
            values.add(tuple(one * strength for one in color))
        # Add Shader sums its inputs, where Mix Shader leaves equal ones as they are.
        is_summed = any(node.type == "ADD_SHADER" for node in self.nodes)
        return values.pop() if len(values) == 1 and not (is_summed and any(next(iter(values)))) else None

    def emit(self, name: str) -> None:
        for socket, shader in self.shaders():
            tree, (color, strength) = socket.id_data, shader.emitted(name)
            glow = tree.nodes.new("ShaderNodeEmission")
            _feed(glow.inputs["Color"], color)
            _feed(glow.inputs["Strength"], strength)
            tree.links.new(glow.outputs[0], socket)

    def _copy(self, old: Any) -> Any:
        has_nodes = old is not None and old.node_tree is not None and (ALWAYS_NODES or old.use_nodes)
        new = self._shop.own(old.copy() if has_nodes else new_material(NAME))
        tree, shader = new.node_tree, principled(new)
        if old is not None and not has_nodes:
            shader.inputs["Base Color"].default_value = old.diffuse_color
            shader.inputs["Metallic"].default_value = old.metallic
            shader.inputs["Roughness"].default_value = old.roughness
        base = shader and shader.inputs["Base Color"]
        if base and self._paint and not base.is_linked and np.allclose(base.default_value, PLAIN, atol=1e-3):
            node = tree.nodes.new("ShaderNodeVertexColor")
            node.layer_name = self._paint
            tree.links.new(node.outputs["Color"], base)
        # Or Cycles would sort every triangle into a tree of lights.
        new.cycles.emission_sampling = "NONE"
        # The quads lie on the mesh as it is before any displacement.
        new.displacement_method = "BUMP"
        return new

    def _upstream(self, last: Any) -> Iterator[Any]:
        """This node and all that feed it. Each group is copied as it is entered."""
        seen, waiting = {last}, [last]
        while waiting:
            yield (node := waiting.pop())
            if node.type == "GROUP" and node.node_tree is not None:
                node.node_tree = self._shop.own(node.node_tree.copy())
                for inner in list(node.node_tree.nodes):
                    if inner.type == "GROUP_OUTPUT" and inner.is_active_output:
                        yield from self._upstream(inner)
            for link in filter(None, map(link_to, _followed_inputs(node))):
                if link.from_node not in seen:
                    seen.add(link.from_node)
                    waiting.append(link.from_node)


def new_material(name: str) -> Any:
    material = bpy.data.materials.new(name)
    if not ALWAYS_NODES:
        material.use_nodes = True
    return material


def principled(material: Any) -> Any:
    return next((node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED"), None)


def link_to(socket: Any) -> Any:
    links = socket.links if socket.is_linked and socket.enabled else ()
    return next((one for one in links if one.is_valid and not one.is_muted), None)


def fed_by(socket: Any) -> Any:
    """The output that is linked to this input, or else its plain value, with no alpha."""
    if (link := link_to(socket)) is not None:
        return link.from_socket
    value = socket.default_value
    return tuple(value)[:3] if socket.type in ("RGBA", "VECTOR") else value


def is_maker(node: Any) -> bool:
    """Whether this node makes a shader, where others mix it or pass it on."""
    is_passing = node.type in ("MIX_SHADER", "ADD_SHADER", "REROUTE", "GROUP", "GROUP_INPUT")
    return not is_passing and any(one.type == "SHADER" for one in node.outputs)


def _followed_inputs(node: Any) -> list[Any]:
    return [one for one in node.inputs if not (node.type == "OUTPUT_MATERIAL" and one.name == "Volume")]


def _only_output(tree: Any) -> Any:
    """Leave Cycles the output that the artist's engine shows, or else that of the other engine."""
    scene: Any = bpy.context.scene
    engines = ("CYCLES", "EEVEE") if scene.render.engine == "CYCLES" else ("EEVEE", "CYCLES")
    outputs = list(filter(None, map(tree.get_output_node, engines))) or [
        tree.nodes.new("ShaderNodeOutputMaterial")
    ]
    output = next((one for one in outputs if one.inputs["Surface"].is_linked), outputs[0])
    for other in [one for one in tree.nodes if one.type == "OUTPUT_MATERIAL" and one != output]:
        tree.nodes.remove(other)
    output.target, output.is_active_output = "ALL", True
    return output


def _leave_unlit(node: Any) -> None:
    """Cycles has no Shader to RGB. It gives the colour of its shader here, as if that were fully lit."""
    link = link_to(node.inputs[0])
    is_direct = link is not None and is_maker(link.from_node)
    color = Shader.behind(link).color if is_direct else PLAIN[:3]
    source = node.id_data.nodes.new("ShaderNodeVectorMath")
    _feed(source.inputs[0], color)
    for socket in [one.to_socket for one in node.outputs["Color"].links]:
        node.id_data.links.new(source.outputs[0], socket)


def _feed(socket: Any, value: Any) -> None:
    """`value` is an output, a number, or three of either."""
    tree = socket.id_data
    if isinstance(value, tuple):
        joined = tree.nodes.new("ShaderNodeCombineXYZ")
        for part, one in zip(joined.inputs, value, strict=True):
            _feed(part, one)
        value = joined.outputs[0]
    if isinstance(value, float):
        socket.default_value = value
    else:
        tree.links.new(value, socket)
