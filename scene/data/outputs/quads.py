"""The object that Remesh makes, and when the next one may take its place."""

from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ..curves import link_beside
from ..mesh.meshes import new_mesh
from ..mesh.shape import Shape, fingerprint
from ..results import write_notices
from . import links
from .carry import rig
from .carry.layers import Layers, not_carried
from .copies import copy_settings, place_like
from .untouched import is_untouched, mark_untouched
from .visibility import bring_back, show_alone

QUADS = "Quads"


def write_quads(
    source: Any, shape: Shape, quads: QuadMesh, layers: Layers, hide_source: bool, old: Any = None
) -> Any:
    """Make an object of the quads. Given an `old` result, that object gets them, and keeps all else."""
    mesh = new_mesh(f"{source.name} {QUADS}", shape.local(quads.vertices), quads.faces)
    mesh.shade_smooth()
    for slot in source.material_slots:
        mesh.materials.append(slot.material)
    layers.write(mesh, source.data)
    write_notices(mesh, (*quads.notices, *not_carried(rig.left_behind(source))))
    result = _new_result(source, mesh) if old is None else _refill(old, source, mesh)
    links.link(result, source)
    rig.carry_deformation(source, result, shape, quads)
    copy_settings(source, result)
    mark_untouched(result)
    if hide_source:
        show_alone(result, source)
    else:
        bring_back(result)
    return result


def replaceable(source: Any, preferred: int | None) -> Any:
    """The result that a new one may replace: the one with the `preferred` id, or else the newest."""
    layer: Any = bpy.context.view_layer
    results = [one for one in links.results_of(source) if layer.objects.get(one.name) == one]
    old = next((one for one in results if one.session_uid == preferred), results[-1] if results else None)
    if old is None or old.fieldlift.keep or old.data.users > 1 or old.data.library:
        return None
    return old if is_untouched(old) else None


def _new_result(source: Any, mesh: Any) -> Any:
    """A copy of the source has its parent, constraints, animation, modifiers and custom properties."""
    result = source.copy()
    # The mesh goes first: removing Multires from the source's own would wipe its sculpted levels.
    result.data, result.name = mesh, mesh.name
    result.hide_render &= not source.fieldlift.hidden_from_render
    result.hide_viewport, result.show_wire, result.show_all_edges = False, True, True
    result.property_unset("fieldlift")
    result.fieldlift.role, result.fieldlift.made_place = QUADS, _place_signature(result)
    rig.prune_modifiers(result)
    link_beside(result, source)
    return result


def _refill(old: Any, source: Any, mesh: Any) -> Any:
    previous, old.data = old.data, mesh
    name = previous.name
    bpy.data.meshes.remove(previous)
    mesh.name = name
    rig.renew_modifiers(source, old)
    # Unless the artist has moved the result, it follows a source that has had its transform applied.
    if old.fieldlift.made_place == _place_signature(old):
        place_like(old, source)
        old.fieldlift.made_place = _place_signature(old)
    return old


def _place_signature(obj: Any) -> str:
    return fingerprint(np.array(obj.matrix_basis), np.array(obj.matrix_parent_inverse), obj.parent is None)
