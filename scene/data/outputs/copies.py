"""New objects that take the place of the artist's."""

from typing import Any

import bpy

from ..controls.pins import thin_pins
from ..curves import FLOW, find_child, link_beside
from ..results import clear_result


def leave_mode() -> None:
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def make_active(obj: Any) -> None:
    layer: Any = bpy.context.view_layer
    for other in list(layer.objects.selected):
        other.select_set(False)
    obj.select_set(True)
    layer.objects.active = obj


def hide(obj: Any) -> None:
    for one in filter(None, (obj, find_child(obj, FLOW))):
        if one.visible_get():
            one.hide_set(True)


def add_beside(obj: Any, mesh: Any) -> Any:
    """A new object for `mesh`, with the place and the settings of `obj`."""
    new: Any = bpy.data.objects.new(mesh.name, mesh)
    if obj.constraints or obj.parent_type != "OBJECT":
        new.matrix_world = obj.matrix_world
    else:
        new.parent, new.matrix_parent_inverse = obj.parent, obj.matrix_parent_inverse
        new.matrix_basis = obj.matrix_basis
    _copy_properties(obj.fieldlift, new.fieldlift)
    new.fieldlift.role, new.fieldlift.source, new.fieldlift.format_version = "", "", 0
    link_beside(new, obj)
    return new


def copy_evaluated(obj: Any) -> Any:
    """A local copy with modifiers and shape keys applied. It keeps the mask, pins, guides and settings."""
    leave_mode()
    depsgraph = bpy.context.evaluated_depsgraph_get()
    mesh = bpy.data.meshes.new_from_object(
        obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
    )
    mesh.name = f"{obj.name} Evaluated"
    clear_result(mesh)
    new = add_beside(obj, mesh)
    if len(mesh.vertices) != len(obj.data.vertices):
        thin_pins(mesh)
    make_active(new)
    hide(obj)
    return new


def _copy_properties(source: Any, target: Any) -> None:
    for definition in source.bl_rna.properties:
        name = definition.identifier
        if definition.type == "COLLECTION":
            for item in getattr(source, name):
                _copy_properties(item, getattr(target, name).add())
        elif not definition.is_readonly and name != "preset":
            setattr(target, name, getattr(source, name))
