"""Seams and a UV map that follow the field."""

from typing import Any

import numpy as np

from ....core.support.arrays import Floats, Ints, pair_keys
from ....core.support.errors import FieldliftError
from ..mesh.meshes import read_array, read_edges, writable, write_attribute

UV_NAME = "Fieldlift UV"


def write_seams(obj: Any, edges: Ints) -> None:
    """Mark these edges as seams, beside those that are marked already."""
    with writable(obj) as mesh:
        own, count = read_edges(mesh), len(mesh.vertices)
        marked = np.isin(pair_keys(own[:, 0], own[:, 1], count), pair_keys(edges[:, 0], edges[:, 1], count))
        mesh.edges.foreach_set("use_seam", marked | read_array(mesh.edges, "use_seam", kind=bool))


def write_uvs(obj: Any, uvs: Floats) -> None:
    with writable(obj) as mesh:
        if (mesh.uv_layers.get(UV_NAME) or mesh.uv_layers.new(name=UV_NAME, do_init=False)) is None:
            raise FieldliftError("The mesh has as many UV maps as Blender allows. Remove one.")
        write_attribute(mesh, UV_NAME, "FLOAT2", "CORNER", uvs)
