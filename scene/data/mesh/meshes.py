"""Move arrays into and out of Blender's meshes, in any mode."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ....core.support.arrays import Bools, Floats, Ints
from ....core.surface.repair.polygons import Polygons

# For each type of attribute: the name of its value, the shape of one value, and the type Blender copies fast.
_LAYOUTS: dict[str, tuple[str, tuple[int, ...], Any]] = {
    "BOOLEAN": ("value", (), bool),
    "INT": ("value", (), np.int32),
    "INT8": ("value", (), np.int8),
    "INT32_2D": ("value", (2,), np.int32),
    "FLOAT": ("value", (), np.float32),
    "FLOAT2": ("vector", (2,), np.float32),
    "FLOAT_VECTOR": ("vector", (3,), np.float32),
    "FLOAT_COLOR": ("color", (4,), np.float32),
    "BYTE_COLOR": ("color", (4,), np.float32),
    "QUATERNION": ("value", (4,), np.float32),
    "FLOAT4X4": ("value", (16,), np.float32),
}


def read_array(collection: Any, name: str, shape: tuple[int, ...] = (), kind: Any = np.float32) -> Floats:
    values = np.empty((len(collection), *shape), kind)
    collection.foreach_get(name, values.ravel())
    # Blender's integers have 32 bits, and a product of two indices needs 64.
    return values.astype(np.int64) if kind is np.int32 else values


def read_attribute(data: Any, name: str, kind: str, domain: str = "POINT") -> Floats | None:
    """A copy of an attribute, or None if there is none of this type and domain."""
    attribute = data.attributes.get(name)
    if attribute is None or (attribute.data_type, attribute.domain) != (kind, domain) or kind not in _LAYOUTS:
        return None
    return read_array(attribute.data, *_LAYOUTS[kind])


def write_attribute(data: Any, name: str, kind: str, domain: str, values: Floats) -> None:
    attribute = data.attributes.get(name)
    if attribute is not None and (attribute.data_type, attribute.domain) != (kind, domain):
        data.attributes.remove(attribute)
    attribute = data.attributes.get(name) or data.attributes.new(name, kind, domain)
    key, _, element = _LAYOUTS[kind]
    attribute.data.foreach_set(key, np.ascontiguousarray(values, element).ravel())


def remove_attribute(data: Any, name: str) -> None:
    if name in data.attributes:
        data.attributes.remove(data.attributes[name])


def read_positions(mesh: Any) -> Floats:
    positions = read_attribute(mesh, "position", "FLOAT_VECTOR")
    return np.zeros((0, 3), np.float32) if positions is None else positions


def move_vertices(mesh: Any, positions: Floats) -> None:
    write_attribute(mesh, "position", "FLOAT_VECTOR", "POINT", positions)
    mesh.update()


def read_polygons(mesh: Any) -> Polygons:
    # The attribute is copied a hundred times faster than `MeshLoop.vertex_index`.
    corners = read_attribute(mesh, ".corner_vert", "INT", "CORNER")
    starts = read_array(mesh.polygons, "loop_start", kind=np.int32)
    sizes = np.diff(starts, append=len(mesh.loops))
    return Polygons(np.zeros(0, np.int64) if corners is None else corners, sizes)


def read_edges(mesh: Any) -> Ints:
    edges = read_attribute(mesh, ".edge_verts", "INT32_2D", "EDGE")
    return np.zeros((0, 2), np.int64) if edges is None else edges


def read_edge_flags(mesh: Any, *names: str) -> Bools:
    """The edges marked in any of these attributes."""
    marked = np.zeros(len(mesh.edges), bool)
    for name in names:
        flags = read_attribute(mesh, name, "BOOLEAN", "EDGE")
        if flags is not None:
            marked |= flags
    return marked


def new_mesh(name: str, vertices: Floats, faces: Ints | list[list[int]]) -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices.tolist(), [], faces if isinstance(faces, list) else faces.tolist())
    return mesh


def copy_edits(obj: Any, mesh: Any) -> None:
    """Fill `mesh` from an object in Edit mode, whose own mesh is stale until it leaves that mode."""
    import bmesh  # It exists only once bpy has been imported, and sorts before it.

    bmesh.from_edit_mesh(obj.data).to_mesh(mesh)


@contextmanager
def readable(obj: Any) -> Iterator[Any]:
    """The object's own mesh as it is now. In Edit mode that takes a passing copy."""
    if not obj.data.is_editmode:
        yield obj.data
        return
    try:
        copy = obj.to_mesh()
        copy_edits(obj, copy)
        yield copy
    finally:
        obj.to_mesh_clear()


@contextmanager
def writable(obj: Any) -> Iterator[Any]:
    """The object's mesh, out of Edit mode for the while."""
    editing = obj.data.is_editmode
    if editing:
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield obj.data
    finally:
        obj.data.update_tag()
        if editing:
            bpy.ops.object.mode_set(mode="EDIT")


@contextmanager
def temporarily(changes: Iterable[tuple[Any, str, Any]]) -> Iterator[None]:
    """Give each owner's property a value for the while."""
    before = []
    try:
        for owner, name, value in changes:
            if (old := getattr(owner, name)) != value:
                setattr(owner, name, value)
                before.append((owner, name, old))
        yield
    finally:
        for owner, name, old in reversed(before):
            setattr(owner, name, old)


def selected_vertices(obj: Any) -> Ints:
    with readable(obj) as mesh:
        return np.flatnonzero(read_array(mesh.vertices, "select", kind=bool))


def select_vertices(obj: Any, vertices: Ints) -> None:
    """Enter Edit mode on the active object with just these vertices selected."""
    bpy.ops.object.mode_set(mode="OBJECT")
    mesh = obj.data
    chosen = np.zeros(len(mesh.vertices), bool)
    chosen[vertices[vertices < len(chosen)]] = True
    mesh.vertices.foreach_set("select", chosen)
    # Blender 5.0 crashes in foreach_set("select") on edges. With no attribute, nothing is selected.
    for name in (".select_edge", ".select_poly"):
        remove_attribute(mesh, name)
    tools: Any = bpy.context.tool_settings
    tools.mesh_select_mode = (True, False, False)
    bpy.ops.object.mode_set(mode="EDIT")
