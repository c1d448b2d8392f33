"""Find the source from the quads, along their normals. Geometry Nodes casts the rays, all at once."""

from typing import Any

import bpy
import numpy as np

from .....core.support.arrays import Bools, Floats, Ints, connected_labels, dot, norm, ordered_keys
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
# A part of the quads stands for a part of the source if it has this share of the vertices that lie on that.
OWN_SHARE = 0.2
ALL = slice(None)


class Rays:
    """Casts at a `target` in the workshop, on behalf of the mesh of `quads` and of its subdivisions."""

    def __init__(self, shop: Workshop, target: Any, quads: Any) -> None:
        points, normals = read_positions(quads), read_normals(quads)
        ends = points[read_edges(quads)]
        self.edge = float(norm(ends[:, 0] - ends[:, 1]).mean())
        self._step, self._part_count = STEP * self.edge, len(points)
        polygons = read_polygons(target.data)
        write_attribute(
            target.data, NAME, "INT", "FACE", _parts(target.data)[polygons.corners[polygons.starts]]
        )
        self._shop, self._target, self._tree = shop, target, shop.own(_casting_tree(target))
        # The quads' own vertices lie on the source, so they tell which part stands for which.
        lengths, facings, islands = self._cast(points - self._step * normals, normals)
        is_on = facings.any(axis=1) & (lengths < 2 * self._step)
        keys = ordered_keys(islands, _parts(quads), self._part_count)[is_on]
        keys, votes = np.unique(keys, return_counts=True)
        self._claims = keys[votes >= OWN_SHARE * np.bincount(islands[is_on])[keys // self._part_count]]
        self._claimed = np.unique(self._claims // self._part_count)

    def landings(self, mesh: Any, chosen: Bools | slice = ALL) -> Floats:
        """Where the `chosen` vertices of `mesh` land on the target.

        Each goes up or down its normal to the nearest face of its own part that looks the same way: never to
        the back of a thin wall, or from a body to its clothes. Failing that, it goes to the nearest point.
        """
        points, normals, parts = (read(mesh)[chosen] for read in (read_positions, read_normals, _parts))
        heights = self.heights(points, normals, parts)
        is_lost = np.isinf(heights)
        points += np.where(is_lost, 0, heights)[:, None] * normals
        if is_lost.any():
            lost = self._cloud(points[is_lost])
            lost.modifiers.new(NAME, "SHRINKWRAP").target = self._target
            points[is_lost] = read_positions(self._shop.shown(lost))
        return points

    def heights(self, points: Floats, normals: Floats, parts: Ints | None = None) -> Floats:
        """How far along each normal, up or down, a face looks the same way. Infinite where none does."""
        # Each ray starts a step back, so as not to miss a face that the point lies on.
        up = self._distances(points - self._step * normals, normals, 1, parts) - self._step
        down = self._distances(points + self._step * normals, -normals, -1, parts) - self._step
        return np.where(up < down, up, -down)

    def clearances(self, points: Floats, normals: Floats) -> Floats:
        """How far above each point of the target another face looks back at it, or infinity."""
        return self._distances(points + self._step * normals, normals, -1) + self._step

    def _distances(self, starts: Floats, ways: Floats, facing: int, parts: Ints | None = None) -> Floats:
        """To the first face whose normal points along the ray (1), or against it (-1), or infinity."""
        found, gone = np.full(len(starts), np.inf), np.zeros(len(starts))
        rays = np.arange(len(starts), dtype=np.int64)
        for _ in range(MOST_PASSED + 1):
            lengths, normals, islands = self._cast(starts[rays] + gone[rays, None] * ways[rays], ways[rays])
            gone[rays] += lengths
            is_hit = normals.any(axis=1) & (gone[rays] < REACH * self.edge)
            is_right = is_hit & (facing * dot(normals, ways[rays]) > 0)
            if parts is not None:
                is_own = np.isin(ordered_keys(islands, parts[rays], self._part_count), self._claims)
                is_right &= is_own | ~np.isin(islands, self._claimed)
            found[rays[is_right]] = gone[rays[is_right]]
            if len(rays := rays[is_hit & ~is_right]) == 0:
                break
            gone[rays] += self._step
        return found

    def _cast(self, starts: Floats, ways: Floats) -> list[Floats]:
        """Of the first face on each ray: its distance, its normal (zero if there is none) and its part."""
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


def _parts(mesh: Any) -> Ints:
    """Numbered by their first vertices, which subdividing leaves first."""
    edges = read_edges(mesh)
    return connected_labels(edges[:, 0], edges[:, 1], len(mesh.vertices))


_STORED = {
    "Hit Distance": ("length", "FLOAT"),
    "Hit Normal": ("facing", "FLOAT_VECTOR"),
    "Attribute": ("part", "INT"),
}


def _casting_tree(target: Any) -> Any:
    tree: Any = bpy.data.node_groups.new(NAME, "GeometryNodeTree")
    nodes, link = tree.nodes, tree.links.new
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    aim, way = nodes.new("GeometryNodeObjectInfo"), nodes.new("GeometryNodeInputNamedAttribute")
    aim.inputs["Object"].default_value = target
    way.data_type, way.inputs["Name"].default_value = "FLOAT_VECTOR", "way"
    islands = nodes.new("GeometryNodeInputNamedAttribute")
    islands.data_type, islands.inputs["Name"].default_value = "INT", NAME
    cast = nodes.new("GeometryNodeRaycast")
    cast.name, cast.data_type = "Cast", "INT"
    link(islands.outputs["Attribute"], cast.inputs["Attribute"])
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
