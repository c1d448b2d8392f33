"""Pinned poles: an index on each vertex, so that they follow the mesh through edits."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ....core.support.arrays import Ints, connected_labels
from ....core.support.errors import FieldliftError
from ..mesh.meshes import read_attribute, read_edges, remove_attribute, writable, write_attribute

PIN = "fieldlift_pin"


def read_pins(obj: Any, mesh: Any = None) -> dict[int, int]:
    """`mesh` stands in for the object's own while that is being edited."""
    mesh = mesh or obj.data
    indices = read_attribute(mesh, PIN, "INT")
    if indices is None:
        return {}
    if 0 < obj.fieldlift.pinned_on < len(indices):
        indices = _thinned(mesh, indices)
    return {int(vertex): int(indices[vertex]) for vertex in np.flatnonzero(indices)}


def set_pins(obj: Any, changes: Mapping[int, int]) -> None:
    """Give these vertices these indices. Zero removes a pin."""
    with writable(obj) as mesh:
        indices = np.zeros(len(mesh.vertices), np.int64)
        for vertex, index in {**read_pins(obj), **changes}.items():
            if not 0 <= vertex < len(indices):
                raise FieldliftError(f"There is no vertex {vertex}: the mesh has {len(indices)}.")
            indices[vertex] = index
        write_attribute(mesh, PIN, "INT", "POINT", indices)
        obj.fieldlift.pinned_on = len(indices)


def clear_pins(obj: Any) -> None:
    with writable(obj) as mesh:
        remove_attribute(mesh, PIN)


def thin_pins(mesh: Any) -> None:
    indices = read_attribute(mesh, PIN, "INT")
    if indices is not None:
        write_attribute(mesh, PIN, "INT", "POINT", _thinned(mesh, indices))


def _thinned(mesh: Any, indices: Ints) -> Ints:
    """Subdividing smears a pin over a patch. Keep its lowest vertex, which is the original one."""
    edges = read_edges(mesh)
    links = edges[indices[edges[:, 0]] * indices[edges[:, 1]] > 0]
    firsts = np.unique(connected_labels(links[:, 0], links[:, 1], len(indices)), return_index=True)[1]
    return indices * np.isin(np.arange(len(indices)), firsts)
