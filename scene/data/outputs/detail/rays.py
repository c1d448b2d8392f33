"""Find the source from the quads, along their normals. Geometry Nodes casts the rays, all at once."""

from typing import Any

import bpy
import numpy as np

from .....core.support.arrays import Bools, Floats, Ints, dot, norm
from ...mesh.meshes import (
    read_array,
    read_attribute,
    read_edges,
    read_polygons,
    read_positions,
    write_attribute,
)
from .workshop import NAME, Workshop

# How far a ray goes, and how far it steps past a face, in edges of the quads.
REACH, STEP = 1.5, 1e-3
# The faces that a ray may pass before it finds one that looks the right way.
MOST_PASSED = 3
ALL = slice(None)


class Rays:
    """Casts at a `target` in the workshop, on behalf of quads whose mean edge is this long.

    The target's vertices may have `labels`. A ray that has one passes all faces that have another.
    """

    def __init__(self, shop: Workshop, target: Any, edge: float, labels: Ints | None = None) -> None:
        self.edge, self._step = edge, STEP * edge
        polygons = read_polygons(target.data)
        firsts = polygons.corners[polygons.starts]
        write_attribute(target.data, NAME, "INT", "FACE", 0 * firsts if labels is None else labels[firsts])
        self._shop, self._target, self._tree = shop, target, shop.own(_casting_tree(target))

    def landings(self, mesh: Any, labels: Ints | None = None, chosen: Bools | slice = ALL) -> Floats:
        """Where the `chosen` vertices of `mesh` land on the target.

        Each goes up or down its normal to the nearest face with its label that looks the same way: never to
        the back of a thin wall, or from a body to its clothes. Failing that, it goes to the nearest point.
        """
        points, normals = read_positions(mesh)[chosen], read_normals(mesh)[chosen]
        heights = self.heights(points, normals, None if labels is None else labels[chosen])
        is_lost = np.isinf(heights)
        points += np.where(is_lost, 0, heights)[:, None] * normals
        if is_lost.any():
            lost = self._cloud(points[is_lost])
            lost.modifiers.new(NAME, "SHRINKWRAP").target = self._target
            points[is_lost] = read_positions(self._shop.shown(lost))
        return points

    def heights(self, points: Floats, normals: Floats, labels: Ints | None = None) -> Floats:
        """How far along each normal, up or down, a face looks the same way. Infinite where none does."""
        # Each ray starts a step back, so as not to miss a face that the point lies on.
        up = self._distances(points - self._step * normals, normals, 1, labels) - self._step
        down = self._distances(points + self._step * normals, -normals, -1, labels) - self._step
        return np.where(up < down, up, -down)

    def labels_under(self, points: Floats, normals: Floats) -> Ints:
        """The label of that face, or -1."""
        heights = self.heights(points, normals)
        is_found, labels = np.isfinite(heights), np.full(len(points), -1, np.int64)
        above = points[is_found] + (heights[is_found, None] + self._step) * normals[is_found]
        if len(above):
            _, facings, found = self._cast(above, -normals[is_found])
            labels[is_found] = np.where(facings.any(axis=1), found, -1)
        return labels

    def clearances(self, points: Floats, normals: Floats) -> Floats:
        """How far above each point of the target another face looks back at it, or infinity."""
        return self._distances(points + self._step * normals, normals, -1) + self._step

    def _distances(self, starts: Floats, ways: Floats, facing: int, labels: Ints | None = None) -> Floats:
        """To the first face whose normal points along the ray (1), or against it (-1), or infinity."""
        found, gone = np.full(len(starts), np.inf), np.zeros(len(starts))
        rays = np.arange(len(starts), dtype=np.int64)
        for _ in range(MOST_PASSED + 1):
            lengths, normals, met = self._cast(starts[rays] + gone[rays, None] * ways[rays], ways[rays])
            gone[rays] += lengths
            is_hit = normals.any(axis=1) & (gone[rays] < REACH * self.edge)
            is_right = is_hit & (facing * dot(normals, ways[rays]) > 0)
            if labels is not None:
                is_right &= met == labels[rays]
            found[rays[is_right]] = gone[rays[is_right]]
            if len(rays := rays[is_hit & ~is_right]) == 0:
                break
            gone[rays] += self._step
        return found

    def _cast(self, starts: Floats, ways: Floats) -> list[Floats]:
        """Of the first face on each ray: its distance, its normal (zero if there is none) and its label."""
        cloud = self._cloud(starts)
        write_attribute(cloud.data, "way", "FLOAT_VECTOR", "POINT", ways)
        self._tree.nodes["Cast"].inputs["Ray Length"].default_value = REACH * self.edge
        cloud.modifiers.new(NAME, "NODES").node_group = self._tree
        hits = self._shop.shown(cloud)
        answers = [np.asarray(read_attribute(hits, *one)) for one in _STORED.values()]
        cloud.modifiers.clear()
        cloud.data.clear_geometry()
        return answers

    def _cloud(self, points: Floats) -> Any:
        mesh = self._shop.own(bpy.data.meshes.new(NAME))
        mesh.vertices.add(len(points))
        write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", points)
        return self._shop.add(mesh)


def read_normals(mesh: Any) -> Floats:
    return read_array(mesh.vertex_normals, "vector", (3,))


def mean_edge(mesh: Any) -> float:
    ends = read_positions(mesh)[read_edges(mesh)]
    return float(norm(ends[:, 0] - ends[:, 1]).mean())


_STORED = {
    "Hit Distance": ("length", "FLOAT"),
    "Hit Normal": ("facing", "FLOAT_VECTOR"),
    "Attribute": ("label", "INT"),
}


def _casting_tree(target: Any) -> Any:
    tree: Any = bpy.data.node_groups.new(NAME, "GeometryNodeTree")
    nodes, link = tree.nodes, tree.links.new
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    aim, way = nodes.new("GeometryNodeObjectInfo"), nodes.new("GeometryNodeInputNamedAttribute")
    aim.inputs["Object"].default_value = target
    way.data_type, way.inputs["Name"].default_value = "FLOAT_VECTOR", "way"
    labels = nodes.new("GeometryNodeInputNamedAttribute")
    labels.data_type, labels.inputs["Name"].default_value = "INT", NAME
    cast = nodes.new("GeometryNodeRaycast")
    cast.name, cast.data_type = "Cast", "INT"
    link(labels.outputs["Attribute"], cast.inputs["Attribute"])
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
