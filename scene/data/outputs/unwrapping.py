"""Seams and a UV map that follow the field."""

from typing import Any

import numpy as np

from ....core.support.arrays import Floats, Ints, pair_keys
from ....core.support.errors import FieldliftError
from ..mesh.meshes import read_array, read_attribute, read_edges, writable, write_attribute
from ..mesh.shape import fingerprint

UV_NAME = "Fieldlift UV"


def write_seams(obj: Any, edges: Ints) -> None:
    """Mark these edges as seams, beside those that are marked already."""
    with writable(obj) as mesh:
        own, count = read_edges(mesh), len(mesh.vertices)
        marked = np.isin(pair_keys(own[:, 0], own[:, 1], count), pair_keys(edges[:, 0], edges[:, 1], count))
        mesh.edges.foreach_set("use_seam", marked | read_array(mesh.edges, "use_seam", kind=bool))


def write_uvs(obj: Any, uvs: Floats) -> None:
    """If the artist has edited the last such map, that is kept under another name."""
    with writable(obj) as mesh:
        old = read_attribute(mesh, UV_NAME, "FLOAT2", "CORNER")
        if old is not None and fingerprint(old) not in (
            mesh.fieldlift.get("made_uvs"),
            fingerprint(np.float32(uvs.reshape(-1, 2))),
        ):
            kept = _new_map(mesh, f"{UV_NAME} Edited")
            write_attribute(mesh, kept, "FLOAT2", "CORNER", old)
        elif old is None:
            _new_map(mesh, UV_NAME)
        write_attribute(mesh, UV_NAME, "FLOAT2", "CORNER", uvs)
        mesh.fieldlift["made_uvs"] = fingerprint(read_attribute(mesh, UV_NAME, "FLOAT2", "CORNER"))


def _new_map(mesh: Any, name: str) -> str:
    made = mesh.uv_layers.new(name=name, do_init=False)
    if made is None:
        raise FieldliftError("The mesh has as many UV maps as Blender allows. Remove one.")
    return str(made.name)
