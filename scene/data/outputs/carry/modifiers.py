"""The source's modifiers on a result. Each follows the source until the artist changes or deletes it."""

from typing import Any

import bpy

from ...mesh.signatures import signature
from .drivers import blocks_of, retarget_drivers

# These would undo the quads, or hold data for the source's own vertices.
LEFT_BEHIND = {
    *("MULTIRES", "REMESH", "DECIMATE", "TRIANGULATE", "SKIN", "MESH_CACHE", "MESH_SEQUENCE_CACHE"),
    *("SURFACE_DEFORM", "MESH_DEFORM", "LAPLACIANDEFORM", "EXPLODE", "PARTICLE_SYSTEM"),
    *("CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT"),
}
# These work on whatever vertices they are given.
ANY_MESH = ("REMESH", "DECIMATE", "TRIANGULATE")


def is_carried(modifier: Any) -> bool:
    if modifier.type == "HOOK":
        return bool(modifier.vertex_group)
    if modifier.type == "CORRECTIVE_SMOOTH":
        return modifier.rest_source != "BIND"
    return modifier.type not in LEFT_BEHIND


def fits_any_mesh(modifier: Any) -> bool:
    return is_carried(modifier) or modifier.type in ANY_MESH


def prune(result: Any) -> None:
    """For a result that began as a copy of its source."""
    for name in [one.name for one in result.modifiers if not is_carried(one)]:
        result.modifiers.remove(result.modifiers[name])
    result.fieldlift["inherited"] = {name: _signature(result, name) for name in result.modifiers.keys()}  # noqa: SIM118


def renew(source: Any, result: Any) -> None:
    """Bring the inherited modifiers up to date. Those that the artist added, changed or deleted stay so."""
    stack, made = result.modifiers, dict(result.fieldlift.get("inherited", {}))
    wanted = {one.name: _signature(source, one.name) for one in source.modifiers if is_carried(one)}
    now = {name: _signature(result, name) for name in made if name in stack}
    untouched = [name for name in now if now[name] in (made[name], wanted.get(name))]
    is_in_order = list(now) == sorted(now, key=stack.find)
    for name in untouched:
        if name not in wanted:
            stack.remove(stack[name])
            del made[name]
    place = 0
    for name in wanted:
        if name in untouched or not (name in made or name in stack):
            if now.get(name) != wanted[name]:
                _copy(source, result, name, stack.find(name) if name in stack else place)
            made[name] = _signature(result, name)
        if name in stack:
            place = stack.find(name) + 1
    if is_in_order:
        made = {name: made[name] for name in (*wanted, *made) if name in made}
        _sort(stack, [name for name in made if name in stack])
    result.fieldlift["inherited"] = made


def _signature(obj: Any, name: str) -> str:
    return signature(obj.modifiers[name], *_drivers(obj, name), own=blocks_of(obj), skip=["color"])


def _drivers(obj: Any, name: str) -> list[Any]:
    path, animation = obj.modifiers[name].path_from_id(), obj.animation_data
    return [one for one in (animation.drivers if animation else ()) if one.data_path.startswith(path)]


def _copy(source: Any, result: Any, name: str, place: int) -> None:
    if name in result.modifiers:
        for driver in _drivers(result, name):
            result.animation_data.drivers.remove(driver)
        result.modifiers.remove(result.modifiers[name])
    context: Any = bpy.context
    with context.temp_override(object=source, active_object=source, selected_objects=[source, result]):
        bpy.ops.object.modifier_copy_to_selected(modifier=name)
    result.modifiers.move(result.modifiers.find(name), place)
    for driver in _drivers(source, name):
        drivers = result.animation_data_create().drivers
        if not drivers.find(driver.data_path, index=driver.array_index):
            drivers.from_existing(src_driver=driver)
    retarget_drivers(result, blocks_of(source))


def _sort(stack: Any, names: list[str]) -> None:
    """Put these modifiers in this order, in the places that they have among the others."""
    ordered = iter(names)
    for place, name in enumerate([next(ordered) if one.name in names else one.name for one in stack]):
        if stack.find(name) != place:
            stack.move(stack.find(name), place)
