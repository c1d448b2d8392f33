"""What a fitted cage needs in Blender: its creases, and a Subdivision Surface modifier."""

from typing import Any

import numpy as np

from ....core.quads import QuadMesh
from ....core.support.arrays import Floats, pair_keys
from ..mesh.meshes import read_attribute, read_edges, write_attribute

MODIFIER = "Fieldlift Subdivision"
LEVELS = 2


def write_creases(mesh: Any, quads: QuadMesh) -> None:
    """A creased edge is marked sharp too, or smooth shading would blur it."""
    count = len(mesh.vertices)
    own, creased = (pair_keys(one[:, 0], one[:, 1], count) for one in (read_edges(mesh), quads.creased_edges))
    _raise(mesh, "crease_edge", "FLOAT", "EDGE", np.isin(own, creased).astype(np.float32))
    _raise(mesh, "sharp_edge", "BOOLEAN", "EDGE", np.isin(own, creased))
    is_corner = np.isin(np.arange(count), quads.creased_vertices)
    _raise(mesh, "crease_vert", "FLOAT", "POINT", is_corner.astype(np.float32))


def follow_switch(result: Any, was_fitted: bool, is_fitted: bool) -> None:
    """The modifier comes and goes with the switch. In between, it is the artist's to change or delete."""
    result.fieldlift.subdivision = is_fitted
    if is_fitted and not was_fitted and not any(one.type == "SUBSURF" for one in result.modifiers):
        modifier = result.modifiers.new(MODIFIER, "SUBSURF")
        modifier.levels = modifier.render_levels = LEVELS
    elif was_fitted and not is_fitted:
        remove_modifier(result)


def remove_modifier(result: Any) -> None:
    if (modifier := result.modifiers.get(MODIFIER)) is not None:
        result.modifiers.remove(modifier)


def _raise(mesh: Any, name: str, kind: str, domain: str, values: Floats) -> None:
    if values.any():
        carried = read_attribute(mesh, name, kind, domain)
        write_attribute(mesh, name, kind, domain, values if carried is None else np.maximum(values, carried))
