"""Vertex groups as arrays."""

from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Floats, Ints
from ....core.support.errors import FieldliftError
from .meshes import copy_edits, read_array, writable

_PROBE = "fieldlift_probe"


def find_group(obj: Any, name: str, purpose: str) -> Any:
    group = obj.vertex_groups.get(name)
    if group is None:
        raise FieldliftError(
            f'The {purpose} group "{name}" was renamed or deleted. Choose another, or clear that setting.'
        )
    return group


def read_weights(obj: Any, group: Any) -> Floats:
    """The weight of every vertex.

    Python can only read weights one by one, which would stall a brush stroke. So Geometry Nodes copies them
    to an attribute, in a scene of its own that is gone again on return.
    """
    scene = bpy.data.scenes.new(_PROBE)
    # On the mesh itself, the probe would count as a change to it, and call for another reading.
    mesh = obj.data.copy()
    probe = bpy.data.objects.new(_PROBE, mesh)
    tree = _copying_tree(group.name)
    try:
        if obj.data.is_editmode:
            copy_edits(obj, mesh)
        scene.collection.objects.link(probe)
        probe.modifiers.new(_PROBE, "NODES").node_group = tree  # type: ignore[attr-defined]
        layer: Any = scene.view_layers[0]
        layer.update()
        evaluated: Any = probe.evaluated_get(layer.depsgraph).data
        attribute = evaluated.attributes.get(_PROBE)
        return np.zeros(0, np.float32) if attribute is None else read_array(attribute.data, "value")
    finally:
        bpy.data.batch_remove([scene, probe, mesh, tree])


def _copying_tree(group_name: str) -> Any:
    tree: Any = bpy.data.node_groups.new(_PROBE, "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    source, store = tree.nodes.new("NodeGroupInput"), tree.nodes.new("GeometryNodeStoreNamedAttribute")
    weight = tree.nodes.new("GeometryNodeInputNamedAttribute")
    weight.inputs["Name"].default_value = group_name
    store.inputs["Name"].default_value = _PROBE
    tree.links.new(source.outputs[0], store.inputs[0])
    tree.links.new(weight.outputs[0], store.inputs["Value"])
    tree.links.new(store.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
    return tree


def write_weights(obj: Any, group: Any, vertices: Ints, weights: Floats | float) -> None:
    """Set the weights of some vertices. Those at zero leave the group."""
    weights = np.broadcast_to(weights, len(vertices))
    order = np.argsort(weights, kind="stable")
    levels, starts = np.unique(weights[order], return_index=True)
    with writable(obj):
        for level, members in zip(levels, np.split(vertices[order], starts[1:]), strict=False):
            if level > 0:
                group.add(members.tolist(), float(level), "REPLACE")
            else:
                group.remove(members.tolist())
