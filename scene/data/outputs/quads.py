"""The object that Remesh makes, and when the next one may take its place."""

from typing import Any

import bpy
import numpy as np

from ....core.quads import QuadMesh
from ..mesh.meshes import new_mesh
from ..mesh.shape import Shape, fingerprint
from ..results import write_notices
from . import links, subdivision
from .carry import drivers, modifiers, rig
from .carry.layers import Layers, not_carried
from .copies import copy_settings, place_like
from .untouched import mark_untouched, may_replace
from .visibility import bring_back, show_alone, show_wherever

QUADS = "Quads"


def write_quads(
    source: Any,
    shape: Shape,
    quads: QuadMesh,
    layers: Layers,
    hide_source: bool,
    old: Any = None,
    is_fitted: bool = False,
) -> Any:
    """Make an object of the quads. Given an `old` result, that object gets them, and keeps all else."""
    mesh = new_mesh(f"{source.name} {QUADS}", shape.local(quads.vertices), quads.faces)
    mesh.shade_smooth()
    for slot in source.material_slots:
        mesh.materials.append(slot.material)
    layers.write(mesh, source.data)
    subdivision.write_creases(mesh, quads)
    write_notices(mesh, (*quads.notices, *not_carried(rig.left_behind(source))))
    result = _new_result(source, mesh) if old is None else old
    previous, pose = (None, {}) if old is None else (old.data, _slid_values(old))
    models = drivers.blocks_of(source) + ([] if old is None else drivers.blocks_of(old))
    result.data = mesh
    for slot, model in zip(result.material_slots, source.material_slots, strict=True):
        slot.link, slot.material = model.link, model.material
    links.link(result, source)
    rig.carry_deformation(source, result, shape, quads)
    drivers.retarget_drivers(result, models)
    if previous is None:
        # Not before it has its own mesh: removing Multires from the source's would wipe its sculpted levels.
        modifiers.prune(result)
    else:
        _finish_refill(result, source, previous)
    result.fieldlift["made_values"] = rig.key_values(result)
    for name in pose.keys() & rig.key_values(result).keys():
        mesh.shape_keys.key_blocks[name].value = pose[name]
    was_fitted = result.fieldlift.subdivision
    copy_settings(source, result)
    subdivision.follow_switch(result, was_fitted, is_fitted)
    mark_untouched(result)
    if hide_source:
        show_alone(result, source)
    else:
        bring_back(result)
    return result


def last_result(source: Any, preferred: int | None) -> Any:
    """The result that Remesh Again is about: the one with the `preferred` id, or else the newest."""
    layer: Any = bpy.context.view_layer
    results = [one for one in links.results_of(source) if layer.objects.get(one.name) == one]
    return next((one for one in results if one.session_uid == preferred), results[-1] if results else None)


def replaceable(source: Any, preferred: int | None) -> Any:
    old = last_result(source, preferred)
    return old if old is not None and may_replace(old) else None


def _new_result(source: Any, mesh: Any) -> Any:
    """A copy of the source has its parent, constraints, animation, modifiers and custom properties."""
    result = source.copy()
    result.data, result.name = mesh, mesh.name
    result.hide_render &= not source.fieldlift.hidden_from_render
    result.hide_viewport, result.show_wire, result.show_all_edges = False, True, True
    result.property_unset("fieldlift")
    result.fieldlift.role, result.fieldlift.made_place = QUADS, _place_signature(result)
    show_wherever(result, source)
    return result


def _slid_values(result: Any) -> dict[str, float]:
    """The values of the shape keys that the artist has set on the result itself."""
    made = result.fieldlift.get("made_values", {})
    return {name: value for name, value in rig.key_values(result).items() if made.get(name) != value}


def _finish_refill(result: Any, source: Any, previous: Any) -> None:
    name = previous.name
    bpy.data.meshes.remove(previous)
    result.data.name = name
    modifiers.renew(source, result)
    # Unless the artist has moved the result, it follows a source that has had its transform applied.
    if result.fieldlift.made_place == _place_signature(result) and source not in result.children_recursive:
        place_like(result, source)
        result.fieldlift.made_place = _place_signature(result)


def _place_signature(obj: Any) -> str:
    """Of all that `place_like` sets or asks. It is saved in files."""
    parts: list[Any] = [np.array(obj.matrix_basis), np.array(obj.matrix_parent_inverse), obj.parent is None]
    if obj.parent is not None:
        parts += [obj.parent.name, obj.parent_type, obj.parent_bone, tuple(obj.parent_vertices)]
    if obj.constraints or obj.rotation_mode != "XYZ":
        parts += [len(obj.constraints), obj.rotation_mode]
    return fingerprint(*parts)
