"""Whether a result is still as Fieldlift left it. Only then may it be replaced."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..mesh.meshes import read_array, read_attribute, read_edges, read_polygons, readable
from ..mesh.shape import fingerprint


def mark_untouched(result: Any) -> None:
    result.fieldlift.made_signature = _signature(result)


def is_untouched(result: Any) -> bool:
    made = result.fieldlift.made_signature
    return bool(made) and made == _signature(result)


@contextmanager
def own_edit(result: Any) -> Iterator[None]:
    """Wrap an edit in place that the artist could not miss: an untouched result stays untouched.

    A touched one stays touched. Enter and leave it in the same mode.
    """
    was_untouched = is_untouched(result)
    yield
    if was_untouched:
        mark_untouched(result)


def _signature(obj: Any) -> str:
    with readable(obj) as mesh:
        parts: list[Any] = [
            read_polygons(mesh).corners,
            read_edges(mesh),
            [one.name for one in obj.vertex_groups],
        ]
        for attribute in sorted(mesh.attributes, key=lambda one: one.name):
            if not attribute.name.startswith(".") or attribute.name in (".sculpt_face_set", ".uv_seam"):
                values = read_attribute(mesh, attribute.name, attribute.data_type, attribute.domain)
                # Blender adds and drops attributes that are all zero as it changes modes.
                parts += [values] if values is not None and values.any() else []
        if obj.vertex_groups:
            weights = [
                (one.index, g.group, g.weight) for one in mesh.vertices for g in one.groups if g.weight
            ]
            parts.append(np.array(sorted(weights)))
    for key in obj.data.shape_keys.key_blocks if obj.data.shape_keys else ():
        parts.append(read_array(key.points, "co", (3,)))
    return fingerprint(*parts, len(obj.data.materials), any(one.type == "MULTIRES" for one in obj.modifiers))
