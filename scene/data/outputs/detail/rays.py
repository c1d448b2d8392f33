"""Find the source from the quads, along their normals. Geometry Nodes casts the rays, all at once."""

from typing import Any

import bpy
import numpy as np

from .....core.support.arrays import Floats, dot, norm
from ...mesh.meshes import read_array, read_attribute, read_edges, read_positions, write_attribute
from .workshop import NAME, Workshop

# How far a ray goes, and how far it steps past a face, in edges of the quads.
REACH, STEP = 1.5, 1e-3
# The faces that a ray may pass before it finds one that looks the right way.
MOST_PASSED = 3


class Rays:
    """Casts at a `target` in the workshop, on behalf of the mesh of `quads`."""

    def __init__(self, shop: Workshop, target: Any, quads: Any) -> None:
        ends = read_positions(quads)[read_edges(quads)]
        self.edge = float(norm(ends[:, 0] - ends[:, 1]).mean())
        self._shop, self._target, self._tree = shop, target, shop.own(_casting_tree(target))

    def landings(self, mesh: Any) -> Floats:
        """Where each vertex of `mesh` lands on the target.

        It goes up or down its normal to the nearest face that looks the same way, so never to the back of a
        thin wall. With none in reach, it goes to the nearest point.
        """
        points, normals = read_positions(mesh), read_normals(mesh)
        # Each ray starts a step back, so as not to miss a face that the vertex lies on.
        step = STEP * self.edge
        up = self._distances(points - step * normals, normals, facing=1) - step
        down = self._distances(points + step * normals, -normals, facing=-1) - step
        heights = np.where(up < down, up, -down)
        is_lost = np.isinf(heights)
        points += np.where(is_lost, 0, heights)[:, None] * normals
        if is_lost.any():
            lost = self._cloud(points[is_lost])
            lost.modifiers.new(NAME, "SHRINKWRAP").target = self._target
            points[is_lost] = read_positions(self._shop.shown(lost))
        return points

    def clearances(self, points: Floats, normals: Floats) -> Floats:
        """How far above each point of the target another face looks back at it, or infinity."""
        step = STEP * self.edge
        return self._distances(points + step * normals, normals, facing=-1) + step

    def _distances(self, starts: Floats, ways: Floats, facing: int) -> Floats:
        """To the first face whose normal points along the ray (1), or against it (-1), or infinity."""
        found, gone = np.full(len(starts), np.inf), np.zeros(len(starts))
        rays = np.arange(len(starts), dtype=np.int64)
        for _ in range(MOST_PASSED + 1):
            lengths, normals = self._cast(starts[rays] + gone[rays, None] * ways[rays], ways[rays])
            gone[rays] += lengths
            sides = facing * dot(normals, ways[rays]) * (gone[rays] < REACH * self.edge)
            found[rays[sides > 0]] = gone[rays[sides > 0]]
            if len(rays := rays[sides < 0]) == 0:
                break
            gone[rays] += STEP * self.edge
        return found

    def _cast(self, starts: Floats, ways: Floats) -> tuple[Floats, Floats]:
        """The distance to the first face on each ray, and its normal, which is zero where there is none."""
        cloud = self._cloud(starts)
        write_attribute(cloud.data, "way", "FLOAT_VECTOR", "POINT", ways)
        self._tree.nodes["Cast"].inputs["Ray Length"].default_value = REACH * self.edge
        cloud.modifiers.new(NAME, "NODES").node_group = self._tree
        hits = self._shop.shown(cloud)
        lengths, normals = (np.asarray(read_attribute(hits, *one)) for one in _STORED.values())
        cloud.modifiers.clear()
        cloud.data.clear_geometry()
        return lengths, normals

    def _cloud(self, points: Floats) -> Any:
        mesh = self._shop.own(bpy.data.meshes.new(NAME))
        mesh.vertices.add(len(points))
        write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points)
        return self._shop.add(mesh)


def read_normals(mesh: Any) -> Floats:
    return read_array(mesh.vertex_normals, "vector", (3,))


_STORED = {"Hit Distance": ("length", "FLOAT"), "Hit Normal": ("facing", "FLOAT_VECTOR")}


def _casting_tree(target: Any) -> Any:
    tree: Any = bpy.data.node_groups.new(NAME, "GeometryNodeTree")
    nodes, link = tree.nodes, tree.links.new
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    aim, way = nodes.new("GeometryNodeObjectInfo"), nodes.new("GeometryNodeInputNamedAttribute")
    aim.inputs["Object"].default_value = target
    way.data_type, way.inputs["Name"].default_value = "FLOAT_VECTOR", "way"
    cast = nodes.new("GeometryNodeRaycast")
    cast.name = "Cast"
    link(aim.outputs["Geometry"], cast.inputs["Target Geometry"])
    link(way.outputs["Attribute"], cast.inputs["Ray Direction"])
    geometry = nodes.new("NodeGroupInput").outputs[0]
    for output, (name, kind) in _STORED.items():
        store = nodes.new("GeometryNodeStoreNamedAttribute")
        store.data_type, store.inputs["Name"].default_value = kind, name
        link(geometry, store.inputs["Geometry"])
        link(cast.outputs[output], store.inputs["Value"])
        geometry = store.outputs[0]
    link(geometry, nodes.new("NodeGroupOutput").inputs[0])
    return tree
