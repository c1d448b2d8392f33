"""Short texts that change with any edit to some of Blender's data.

Every property that Blender lists counts, and the lists here name only those that do not. So an edit that
nobody thought of is noticed, and the worst that a gap in them does is to keep something needlessly.
"""

from collections.abc import Collection, Iterator
from functools import cache
from typing import Any, cast

import bpy
import numpy as np

from .meshes import read_array, read_attribute
from .shape import fingerprint

# What is selected, active or unfolded, and what Blender sets by itself.
NO_EDIT = ("select", "active_index", "show_expanded", "open_", "is_", "texspace_", "last_slot_", "slot_name")
BOOKKEEPING = {
    "rna_type",
    "fieldlift",
    "tag",
    "preview",
    "library_weak_reference",
    "use_extra_user",
    "active",
}
# A mesh's elements. They are read as attributes, which is many times faster.
ELEMENTS = {
    *("vertices", "edges", "loops", "polygons", "loop_triangles", "loop_triangle_polygons", "attributes"),
    *("vertex_normals", "polygon_normals", "corner_normals", "color_attributes", "vertex_colors"),
    *("uv_layers", "uv_layer_clone", "uv_layer_stencil", "uv_layer_clone_index", "uv_layer_stencil_index"),
}
SELECTIONS = (".select_", ".vs.", ".es.", ".uv_select_")
# Blender adds and drops these while they are all zero, and so it does with hidden attributes.
BUILT_IN = ("material_index", "sharp_face", "sharp_edge", "uv_seam", "custom_normal")
NUMBERS = {"FLOAT": np.float32, "INT": np.int32, "BOOLEAN": bool}


def signature(*structs: Any, own: Collection[Any] = (), skip: Collection[str] = ()) -> str:
    """Of these structs and all that they hold, but for the properties named in `skip`.

    Other data-blocks count by their names. The `own` ones count by their type, so that a copy signs alike.
    """
    reader = _Reader(own, skip)
    return fingerprint(*(part for struct in structs if struct is not None for part in reader.parts(struct)))


def data_signature(data: Any) -> str:
    """Of a curve, or a mesh outside Edit mode. Its materials do not count, nor more of keys than points."""
    keys = data.shape_keys.key_blocks if data.shape_keys else ()
    parts: list[Any] = [read_array(key.points, "co", (3,)) for key in keys]
    if not isinstance(data, bpy.types.Mesh):
        return fingerprint(signature(data, skip=["materials"]), *parts)
    parts += [signature(data, own=[data], skip={*ELEMENTS, "materials"}), *_elements(data)]
    return fingerprint(*parts)


def _elements(mesh: Any) -> Iterator[Any]:
    yield read_array(mesh.polygons, "loop_start", kind=np.int32)
    # Seams are a hidden attribute before Blender 4.5.
    named = {one.name.replace(".uv_seam", "uv_seam"): one for one in mesh.attributes}
    for name, attribute in sorted(named.items()):
        if name.startswith(SELECTIONS) or name == "custom_normal":
            continue
        values = read_attribute(mesh, attribute.name, attribute.data_type, attribute.domain)
        if values is None:
            yield from (name, signature(*attribute.data))
        elif values.any() or not (name.startswith(".") or name in BUILT_IN):
            yield from (name, attribute.domain, values)
    yield [one.name for one in mesh.uv_layers if one.active_render], mesh.attributes.default_color_name
    if mesh.has_custom_normals:
        # Rounded, as Edit mode encodes them anew.
        yield np.round(read_array(mesh.corner_normals, "vector", (3,)), 2) + 0.0
    # Before Blender 5 these marks are no attributes.
    for elements in (mesh.edges, mesh.polygons):
        if len(elements) and hasattr(elements[0], "use_freestyle_mark"):
            yield from np.flatnonzero(read_array(elements, "use_freestyle_mark", kind=bool)).tolist()


class _Reader:
    """Values that are at their default are left out, so that a newer Blender's properties change nothing."""

    def __init__(self, own: Collection[Any], skip: Collection[str]) -> None:
        self.own, self.skip = own, skip

    def parts(self, struct: Any, within: tuple[Any, ...] = ()) -> Iterator[Any]:
        if struct in within:
            return
        usual = _as_new(struct.bl_rna.identifier)
        for name, found in self.fields(struct, within):
            if found != usual.get(name, []):
                yield name
                yield from found
        yield from self._custom(struct)

    def fields(self, struct: Any, within: tuple[Any, ...] = ()) -> Iterator[tuple[str, list[Any]]]:
        is_block, within = isinstance(struct, bpy.types.ID), (*within, struct)
        for name, kind, is_readonly, default in _properties(struct.__class__):
            if name in self.skip or (is_block and name == "name"):
                continue
            value = getattr(struct, name)
            if kind == "COLLECTION":
                yield name, list(self._items(value, within))
            elif kind == "POINTER":
                yield name, list(self._pointer(value, is_readonly, within))
            else:
                yield name, [value] if (value := _plain(value)) != default else []

    def _pointer(self, value: Any, is_readonly: bool, within: tuple[Any, ...]) -> Iterator[Any]:
        """What cannot be assigned is a part of its owner, or else the way back to an owner."""
        if isinstance(value, bpy.types.ID):
            if not is_readonly:
                yield value.id_type if value in self.own else value.name_full
        elif value is not None and value.id_data == within[-1].id_data:
            yield from self.parts(value, within) if is_readonly else [getattr(value, "name", "")]

    def _items(self, items: Any, within: tuple[Any, ...]) -> Iterator[Any]:
        first = next(iter(items), None)
        if isinstance(first, (bpy.types.SplinePoint, bpy.types.MeshSkinVertex)):
            # There are thousands of these, and they hold nothing but numbers.
            for name, kind, _, default in _properties(cast(Any, type(first))):
                yield read_array(items, name, np.shape(default), NUMBERS[kind])
            return
        for item in items:
            yield from self._pointer(item, not isinstance(item, bpy.types.ID), within)
            yield None

    def _custom(self, struct: Any) -> Iterator[Any]:
        try:
            # The values of registered properties are listed here too.
            names = sorted(set(struct.keys()) - set(struct.bl_rna.properties.keys()) - set(self.skip))
        except TypeError:
            return
        for name in names:
            yield name, self._custom_value(struct[name])

    def _custom_value(self, value: Any) -> Any:
        if isinstance(value, bpy.types.ID):
            return list(self._pointer(value, False, ()))
        if hasattr(value, "items"):
            return [(name, self._custom_value(one)) for name, one in value.items()]
        if isinstance(value, list) or hasattr(value, "to_list"):
            return [self._custom_value(one) for one in value]
        return value


@cache
def _as_new(kind: str) -> dict[str, list[Any]]:
    """What a new data-block holds, for the kinds that we make. Blender's stated defaults often differ."""
    data: Any = bpy.data
    makers = {
        "Mesh": lambda: data.meshes.new(""),
        "Curve": lambda: data.curves.new("", "CURVE"),
        "Object": lambda: data.objects.new("", None),
    }
    if kind not in makers:
        return {}
    block = makers[kind]()
    try:
        return dict(_Reader((), ELEMENTS).fields(block))
    finally:
        data.batch_remove([block])


@cache
def _properties(kind: Any) -> list[tuple[str, str, bool, Any]]:
    """The name, type, whether it is read-only, and the default of each property that can hold an edit."""
    found = []
    for one in kind.bl_rna.properties:
        holds_more = one.type in ("POINTER", "COLLECTION")
        if one.identifier in BOOKKEEPING or one.identifier.startswith(NO_EDIT):
            continue
        if getattr(one, "is_deprecated", False):
            continue
        if holds_more or not one.is_readonly or one.identifier == "type":
            default = one.default_array if getattr(one, "is_array", False) else getattr(one, "default", None)
            default = one.default_flag if one.is_enum_flag else default
            found.append((one.identifier, one.type, one.is_readonly, _plain(default)))
    return sorted(found, key=lambda one: one[0])


def _plain(value: Any) -> Any:
    if isinstance(value, set):
        return sorted(value)
    return (
        [_plain(one) for one in value]
        if hasattr(value, "__len__") and not isinstance(value, (str, bytes))
        else value
    )
