"""What moves a mesh: vertex groups, shape keys and modifiers."""

from typing import Any

import bpy
import numpy as np
from scipy import sparse

from .....core.quads import QuadMesh
from .....core.support.arrays import Ints
from ...mesh.meshes import read_array
from ...mesh.shape import Shape

# These would undo the quads, or hold data for the source's own vertices.
LEFT_BEHIND = {
    *("MULTIRES", "REMESH", "DECIMATE", "TRIANGULATE", "SKIN", "MESH_CACHE", "MESH_SEQUENCE_CACHE"),
    *("SURFACE_DEFORM", "MESH_DEFORM", "LAPLACIANDEFORM", "EXPLODE", "PARTICLE_SYSTEM"),
    *("CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT"),
}
KEY_SETTINGS = ("slider_max", "slider_min", "slider_max", "value", "mute", "vertex_group", "interpolation")
# Smaller weights are rounding, from a vertex that lies on the far edge of its triangle.
LEAST_WEIGHT = 1e-5


def carry_deformation(source: Any, result: Any, shape: Shape, quads: QuadMesh) -> None:
    """Give the result the source's vertex groups and shape keys."""
    used, columns = np.unique(shape.polygons.corners[quads.source_corners], return_inverse=True)
    rows = np.arange(len(quads.vertices)).repeat(3)
    blend = sparse.csr_matrix((quads.source_weights.ravel(), (rows, columns.ravel())))
    if source.vertex_groups:
        _carry_groups(source, result, used, blend)
    if source.data.shape_keys:
        _carry_keys(source, result, used, blend, shape)


def is_carried(modifier: Any) -> bool:
    if modifier.type == "HOOK":
        return bool(modifier.vertex_group)
    if modifier.type == "CORRECTIVE_SMOOTH":
        return modifier.rest_source != "BIND"
    return modifier.type not in LEFT_BEHIND


def left_behind(source: Any) -> list[str]:
    things = [f'the modifier "{one.name}"' for one in source.modifiers if not is_carried(one)]
    animation = source.data.shape_keys and source.data.shape_keys.animation_data
    return things + ["the shape keys' NLA tracks"] * bool(animation and animation.nla_tracks)


def prune_modifiers(result: Any) -> None:
    """For a result that began as a copy of its source."""
    for name in [one.name for one in result.modifiers if not is_carried(one)]:
        result.modifiers.remove(result.modifiers[name])
    result.fieldlift["inherited"] = {one.name: True for one in result.modifiers}


def renew_modifiers(source: Any, result: Any) -> None:
    """Replace the modifiers that came from the source. Those that the artist added stay, after them."""
    for name in result.fieldlift.get("inherited", ()):
        if name in result.modifiers:
            result.modifiers.remove(result.modifiers[name])
    names = [one.name for one in source.modifiers if is_carried(one) and one.name not in result.modifiers]
    context: Any = bpy.context
    with context.temp_override(object=source, active_object=source, selected_objects=[source, result]):
        for place, name in enumerate(names):
            bpy.ops.object.modifier_copy_to_selected(modifier=name)
            result.modifiers.move(result.modifiers.find(name), place)
    result.fieldlift["inherited"] = dict.fromkeys(names, True)


def _carry_groups(source: Any, result: Any, used: Ints, blend: Any) -> None:
    # Python reads weights one by one, so only the few vertices under the quads are read.
    vertices, count = source.data.vertices, len(source.vertex_groups)
    found = [
        (row, one.group, one.weight)
        for row, vertex in enumerate(used.tolist())
        for one in vertices[vertex].groups
        if one.group < count
    ]
    rows, groups, weights = np.reshape(found, (-1, 3)).T
    table = sparse.csr_matrix((weights, (rows.astype(np.int64), groups.astype(np.int64))), (len(used), count))
    carried = (blend @ table).tocsc()
    for old in source.vertex_groups:
        new, column = result.vertex_groups.new(name=old.name), carried[:, old.index]
        for vertex, weight in zip(column.indices.tolist(), column.data.tolist(), strict=True):
            if weight > LEAST_WEIGHT:
                new.add([vertex], weight, "REPLACE")
        new.lock_weight = old.lock_weight
    result.vertex_groups.active_index = source.vertex_groups.active_index


def _carry_keys(source: Any, result: Any, used: Ints, blend: Any, shape: Shape) -> None:
    old_keys, rest = source.data.shape_keys, read_array(result.data.vertices, "co", (3,))
    for old in old_keys.key_blocks:
        new = result.shape_key_add(name=old.name, from_mix=False)
        offsets = read_array(old.points, "co", (3,))[used] - shape.positions[used]
        new.points.foreach_set("co", (rest + blend @ offsets).astype(np.float32).ravel())
        # Each end of the slider's range is held by the other, so the top is set before and after.
        for name in KEY_SETTINGS:
            setattr(new, name, getattr(old, name))
    keys = result.data.shape_keys
    for old, new in zip(old_keys.key_blocks, keys.key_blocks, strict=True):
        new.relative_key = keys.key_blocks[old.relative_key.name]
    keys.use_relative, keys.eval_time = old_keys.use_relative, old_keys.eval_time
    result.active_shape_key_index = source.active_shape_key_index
    if (animation := old_keys.animation_data) is not None:
        copy = keys.animation_data_create()
        copy.action = animation.action
        # Blender 4.4 divided actions into slots.
        if getattr(animation, "action_slot", None):
            copy.action_slot = animation.action_slot
        for driver in animation.drivers:
            copy.drivers.from_existing(src_driver=driver)
