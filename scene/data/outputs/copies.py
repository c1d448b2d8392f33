"""New objects that take the place of the artist's."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ..controls.guides import follow_mesh
from ..controls.pins import thin_pins
from ..mesh.meshes import temporarily
from ..results import clear_result
from .visibility import leave_mode, make_active, show_instead, show_wherever


def add_beside(obj: Any, mesh: Any) -> Any:
    """A new object for `mesh`, in the place and the collections of `obj`."""
    new: Any = bpy.data.objects.new(mesh.name, mesh)
    place_like(new, obj)
    show_wherever(new, obj)
    return new


def place_like(new: Any, obj: Any) -> None:
    if obj.constraints and not new.constraints:
        new.parent, new.matrix_world = None, obj.matrix_world
        return
    new.parent = obj.parent
    if obj.parent is not None:
        new.parent_type, new.parent_bone = obj.parent_type, obj.parent_bone
        new.parent_vertices = obj.parent_vertices
    new.matrix_parent_inverse, new.rotation_mode = obj.matrix_parent_inverse, obj.rotation_mode
    for name in ("location", "rotation_euler", "rotation_quaternion", "scale"):
        setattr(new, name, getattr(obj, name))
        setattr(new, f"delta_{name}", getattr(obj, f"delta_{name}"))
    new.rotation_axis_angle = obj.rotation_axis_angle


def copy_settings(obj: Any, new: Any) -> None:
    """The controls and guides, without what Fieldlift has noted about `obj` itself."""
    follow_mesh(obj)
    _copy_properties(obj.fieldlift, new.fieldlift)
    follow_mesh(new)


def copy_evaluated(obj: Any) -> Any:
    """A local copy with modifiers and shape keys applied. It keeps the mask, pins, guides and settings."""
    leave_mode()
    with at_sculpted_level(obj):
        depsgraph = bpy.context.evaluated_depsgraph_get()
        mesh = bpy.data.meshes.new_from_object(
            obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
        )
    mesh.name = f"{obj.name} Evaluated"
    clear_result(mesh)
    new = add_beside(obj, mesh)
    copy_settings(obj, new)
    if len(mesh.vertices) != len(obj.data.vertices):
        thin_pins(mesh)
    new.fieldlift.pinned_on = len(mesh.vertices)
    show_instead(new, [obj])
    make_active(new)
    return new


@contextmanager
def at_sculpted_level(obj: Any) -> Iterator[None]:
    """For the while, Multires shows all that was sculpted, whatever the viewport is set to."""
    scene: Any = bpy.context.scene
    modifiers = [modifier for modifier in obj.modifiers if modifier.type == "MULTIRES"]
    changes = [(one, "levels", one.total_levels) for one in modifiers]
    changes += [(one, "show_viewport", True) for one in modifiers]
    changes += [(scene.render, "use_simplify", False)] * bool(modifiers)
    with temporarily(changes):
        yield


def _copy_properties(source: Any, target: Any) -> None:
    for definition in source.bl_rna.properties:
        name = definition.identifier
        if definition.type == "COLLECTION":
            getattr(target, name).clear()
            for item in getattr(source, name):
                _copy_properties(item, getattr(target, name).add())
        elif not (definition.is_readonly or definition.is_hidden or name in ("preset", "keep")):
            setattr(target, name, getattr(source, name))
