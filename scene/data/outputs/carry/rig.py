"""What moves a mesh: vertex groups and shape keys."""

from typing import Any

import numpy as np
from scipy import sparse

from .....core.carry.skin import blend_weights
from .....core.quads import QuadMesh
from .....core.support.arrays import Bools, Ints
from ...mesh.meshes import read_array
from ...mesh.shape import Shape
from .modifiers import is_carried

KEY_SETTINGS = (
    "slider_max",
    "slider_min",
    "slider_max",
    "value",
    "mute",
    "vertex_group",
    "interpolation",
    "lock_shape",
)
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


def left_behind(source: Any) -> list[str]:
    things = [f'the modifier "{one.name}"' for one in source.modifiers if not is_carried(one)]
    animation = source.data.shape_keys and source.data.shape_keys.animation_data
    return things + ["the shape keys' NLA tracks"] * bool(animation and animation.nla_tracks)


def key_values(obj: Any) -> dict[str, float]:
    keys = obj.data.shape_keys
    return {one.name: one.value for one in keys.key_blocks} if keys else {}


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
    carried = blend_weights(blend, table, _bone_groups(source)).tocsc()
    for old in source.vertex_groups:
        new, column = result.vertex_groups.new(name=old.name), carried[:, old.index]
        for vertex, weight in zip(column.indices.tolist(), column.data.tolist(), strict=True):
            if weight > LEAST_WEIGHT:
                new.add([vertex], weight, "REPLACE")
        new.lock_weight = old.lock_weight
    result.vertex_groups.active_index = source.vertex_groups.active_index


def _bone_groups(source: Any) -> Bools:
    """Without a rig to ask, every group is taken for a bone, unless it has another use."""
    rigs = [one.object for one in source.modifiers if one.type == "ARMATURE"] + [source.find_armature()]
    bones = {bone.name for rig in filter(None, rigs) for bone in rig.data.bones if bone.use_deform}
    if not bones:
        keys, settings = source.data.shape_keys, source.fieldlift
        users = [*source.modifiers, *(keys.key_blocks if keys else ())]
        used = {getattr(one, "vertex_group", "") for one in users} | {
            settings.mask_group,
            settings.density_group,
        }
        bones = set(source.vertex_groups.keys()) - used
    return np.array([one.name in bones for one in source.vertex_groups])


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
