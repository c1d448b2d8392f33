"""What a source's materials have beside the maps: settings that can come over, and what Bake cannot take."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from .shaders import METALS, Copies, Copy, fed_by, is_maker, link_to, new_material, principled
from .workshop import NAME, Workshop

PASSES = ("color", "surface", "clear", "emission")
MAPPED = ("Base Color", "Roughness", "Metallic", "Alpha", "Emission Color", "Emission Strength", "Normal")
# The inputs whose names begin so count only where the second is not zero.
LAYERS = {name: f"{name} Weight" for name in ("Subsurface", "Coat", "Sheen")} | {
    "Thin Film": "Thin Film Thickness",
    "Anisotropic ": "Anisotropic",
    "Tangent": "Anisotropic",
}
# The maps say all about these shaders. Of any other they take the colour and the roughness.
WHOLE_SHADERS = ("BSDF_PRINCIPLED", "BSDF_DIFFUSE", "BSDF_TRANSPARENT", "EMISSION", *METALS)
# These change with the view or the light.
VIEW_NODES = ("FRESNEL", "LAYER_WEIGHT", "CAMERA", "SHADERTORGB")
VIEW_OUTPUTS = {"TEX_COORD": ("Camera", "Window", "Reflection"), "NEW_GEOMETRY": ("Incoming",)}
SETTINGS = ("use_backface_culling", "surface_render_method")


@dataclass(frozen=True, eq=False)
class Survey:
    # For each pass, what it gives everywhere, or None if it must be baked.
    passes: dict[str, tuple[float, ...] | None]
    # The other inputs of Principled BSDF, and the material's settings, on which all materials agree.
    inputs: dict[str, Any]
    settings: dict[str, Any]
    losses: tuple[str, ...]

    @classmethod
    def of(cls, source: Any, is_in_parts: bool) -> Survey:
        with Workshop() as shop:
            copies = Copies(shop, source, shop.own(source.data.copy()))
            inputs = _other_inputs(copies, principled(shop.own(new_material(NAME))))
            agreed = {name: one[0] for name, one in inputs.items() if _is_one_value(one)}
            losses = [f'the input "{name}", which varies' for name in inputs if name not in agreed]
            for one in copies.materials:
                losses += [f'{what} in "{one.original.name}"' for what in _losses(one, is_in_parts)]
            settings = {name: {getattr(one.material, name) for one in copies.materials} for name in SETTINGS}
            return cls(
                {name: copies.plain_value(name) for name in PASSES},
                agreed,
                {name: values.pop() for name, values in settings.items() if len(values) == 1},
                tuple(dict.fromkeys(losses)),
            )


def _other_inputs(copies: Copies, default: Any) -> dict[str, list[Any]]:
    """What each lit shader has for the inputs that get no map. A shader of another kind has the defaults."""
    found = defaultdict(list)
    for node in copies.nodes:
        if is_maker(node) and not node.mute and node.type not in ("BSDF_TRANSPARENT", "EMISSION"):
            shader = node if node.type == "BSDF_PRINCIPLED" else default
            inputs = {one.name: fed_by(one) for one in shader.inputs if one.enabled}
            for name, value in inputs.items():
                switch = next((one for start, one in LAYERS.items() if name.startswith(start)), name)
                if name not in MAPPED and (name == switch or inputs[switch] != 0):
                    found[name].append(value)
    return found


def _is_one_value(values: list[Any]) -> bool:
    return not isinstance(values[0], bpy.types.NodeSocket) and all(one == values[0] for one in values)


def _losses(copy: Copy, is_in_parts: bool) -> Iterator[str]:
    if link_to(copy.nodes[0].inputs["Volume"]):
        yield "the volume"
    if (
        copy.original
        and copy.original.displacement_method != "BUMP"
        and link_to(copy.nodes[0].inputs["Displacement"])
    ):
        yield "the true displacement"
    for node in filter(lambda one: not one.mute, copy.nodes):
        if node.type in VIEW_NODES or (is_maker(node) and node.type not in WHOLE_SHADERS):
            yield f"the {node.bl_label} node"
        for name in VIEW_OUTPUTS.get(node.type, ()):
            if node.outputs[name].is_linked:
                yield f"the {name} coordinates"
        if node.type == "BSDF_TRANSPARENT":
            is_added = any(one.to_node.type == "ADD_SHADER" for one in node.outputs[0].links)
            if is_added or fed_by(node.inputs["Color"]) != (1, 1, 1):
                yield "the tinted or added transparency"
        if node.type == "AMBIENT_OCCLUSION" and is_in_parts:
            yield "the shade of one part on another"
        if node.type == "ATTRIBUTE" and node.attribute_type == "VIEW_LAYER":
            yield f'the view layer\'s attribute "{node.attribute_name}"'
        if (image := getattr(node, "image", None)) is not None and _is_missing(image):
            yield f'the missing image "{image.name}"'


def _is_missing(image: Any) -> bool:
    if image.source != "FILE" or image.packed_file or image.has_data:
        return False
    return not Path(bpy.path.abspath(image.filepath, library=image.library)).is_file()
