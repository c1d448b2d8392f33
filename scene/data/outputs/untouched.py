"""Whether a result is still as Fieldlift left it. Only then may it get a new mesh.

The object stays, so this is about all that goes with the old mesh, or that counts on its vertices' numbers.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import bpy
import numpy as np

from ..mesh.meshes import read_array, read_attribute, read_edges, read_polygons, writable
from ..mesh.shape import fingerprint
from ..mesh.signatures import data_signature, signature
from .carry.drivers import blocks_of
from .carry.modifiers import fits_any_mesh
from .links import find_source

# These can refer to an object, but not to its vertices.
HARMLESS_USERS = (
    "SCENE",
    "COLLECTION",
    "KEY",
    "NODETREE",
    "MATERIAL",
    "SCREEN",
    "WORKSPACE",
    "WINDOWMANAGER",
)
# The keys' points are signed with the mesh. Their values are a pose, which a new mesh takes over.
NOT_OF_THE_LOOK = ("data", "points", "value", "eval_time", "reference_key", "color", "hide")


def mark_untouched(result: Any) -> None:
    with _out_of_edit_mode(result):
        result.fieldlift.made_signature = _mesh_signature(result)
        result.fieldlift["made_look"] = _look_signature(result)


def is_untouched(result: Any) -> bool:
    settings, source = result.fieldlift, find_source(result)
    with _out_of_edit_mode(result):
        if not settings.made_signature:
            return False
        now = _mesh_signature(result) if "made_look" in settings else _format_2_signature(result, source)
        if now != settings.made_signature:
            return False
        # Renaming a material or a rig changes the signature, but then the source's changes alike.
        return _look_signature(result) in (settings.get("made_look"), source and _look_signature(source))


@contextmanager
def own_edit(result: Any) -> Iterator[None]:
    """Wrap an edit in place that a new remesh may undo: an untouched result stays untouched.

    A touched one stays touched. In Edit mode it is quicker inside `writable`, which has left that mode.
    """
    was_untouched = is_untouched(result)
    yield
    if was_untouched:
        mark_untouched(result)


def may_replace(result: Any) -> bool:
    """Whether a new mesh would cost the artist nothing."""
    if result.fieldlift.keep or result.data.users > 1 or result.data.library or result.override_library:
        return False
    # Multires, a binding and a cache hold data for each vertex, which cannot be read.
    return all(map(fits_any_mesh, result.modifiers)) and not _is_relied_on(result) and is_untouched(result)


def _out_of_edit_mode(result: Any) -> Any:
    return writable(result) if result.data.is_editmode else nullcontext()


def _mesh_signature(obj: Any) -> str:
    return fingerprint(
        data_signature(obj.data), signature(*obj.vertex_groups, *obj.fieldlift.guides), *_weights(obj)
    )


def _look_signature(obj: Any) -> str:
    """Of the materials, and of the shape keys' names, settings and animation."""
    keys = obj.data.shape_keys
    slots = [(one.link, one.material and one.material.name_full) for one in obj.material_slots]
    return fingerprint(slots, signature(keys, own=blocks_of(obj), skip=NOT_OF_THE_LOOK))


def _weights(obj: Any) -> list[Any]:
    if not obj.vertex_groups:
        return []
    weights = [(one.index, g.group, g.weight) for one in obj.data.vertices for g in one.groups if g.weight]
    return [np.array(sorted(weights))]


def _is_relied_on(result: Any) -> bool:
    """Whether anything else is tied to the mesh itself, or to its vertices."""
    own = set(blocks_of(result))
    users = bpy.data.user_map(subset=list(own))
    if any(users[block] - own for block in own - {result}):
        return True
    return any(_holds_on_to(user, result) for user in users[result] - own)


def _holds_on_to(user: Any, result: Any) -> bool:
    if user.id_type != "OBJECT":
        return user.id_type not in HARMLESS_USERS
    if user.parent == result and user.parent_type != "OBJECT":
        return True
    bound = [one for one in user.modifiers if getattr(one, "is_bound", False)]
    return any(result in (getattr(one, "target", None), getattr(one, "object", None)) for one in bound)


def _format_2_signature(obj: Any, source: Any) -> str:
    """Format 2 signed less. What it left out counts as untouched only where it is still the source's."""
    mesh = obj.data
    names = {one.name for one in mesh.attributes if not one.is_internal} - {"sharp_face", "sharp_edge"}
    has_more = mesh.has_custom_normals or mesh.animation_data or set(mesh.keys()) - {"fieldlift"}
    if source is None or has_more or names - set(source.data.attributes.keys()):
        return ""
    parts: list[Any] = [read_polygons(mesh).corners, read_edges(mesh), obj.vertex_groups.keys()]
    for attribute in sorted(mesh.attributes, key=lambda one: one.name):
        if not attribute.name.startswith(".") or attribute.name in (".sculpt_face_set", ".uv_seam"):
            values = read_attribute(mesh, attribute.name, attribute.data_type, attribute.domain)
            parts += [values] if values is not None and values.any() else []
    keys = [
        read_array(key.points, "co", (3,)) for key in (mesh.shape_keys.key_blocks if mesh.shape_keys else ())
    ]
    return fingerprint(*parts, *_weights(obj), *keys, len(mesh.materials), False)
