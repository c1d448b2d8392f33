"""What refers to a result's vertices by their numbers: hooks, children, and modifiers that were bound."""

from __future__ import annotations

from typing import Any

import bpy
import numpy as np
from scipy.spatial import cKDTree

from ....core.support.arrays import Floats, Ints
from ....core.support.errors import Notice
from ..mesh.meshes import read_positions

PARENT_VERTICES = {"VERTEX": 1, "VERTEX_3": 3}


class References:
    """Made before the mesh is changed, as Blender drops the numbers that are then too high."""

    def __init__(self, result: Any) -> None:
        self.result = result
        self.hooks = [(one, list(one.vertex_indices)) for one in result.modifiers if one.type == "HOOK"]
        children = [one for one in result.children if one.parent_type in PARENT_VERTICES and not one.library]
        if children:
            _evaluate()
        self.children = [(one, list(one.parent_vertices), one.matrix_world.copy()) for one in children]

    def follow(self, old_positions: Floats, numbers: Ints, new_vertices: Ints, likenesses: Ints) -> None:
        """`numbers` has each old vertex's number now, or -1. Each new vertex is like an old one, or -1."""
        for hook, held in self.hooks:
            old = np.array([one for one in held if one < len(numbers)], np.int64)
            now = np.r_[numbers[old][numbers[old] >= 0], new_vertices[np.isin(likenesses, old)]]
            if len(old):
                hook.vertex_indices_set((now if len(now) else self._heirs(old[:1], old_positions)).tolist())
        displaced = []
        for child, held, place in self.children:
            count = PARENT_VERTICES[child.parent_type]
            if max(held[:count]) >= len(numbers):
                continue
            now = numbers[held[:count]]
            if (now < 0).any():
                now = self._heirs(np.array(held[:count]), old_positions)
                displaced.append((child, place))
            child.parent_vertices = now.tolist() + held[count:]
        if displaced:
            _evaluate()
        for child, place in displaced:
            # The child stays where it was, though its new vertices lie a little to one side.
            to_parent = child.matrix_parent_inverse @ child.matrix_basis
            shift = to_parent @ child.matrix_world.inverted_safe() @ place @ to_parent.inverted_safe()
            child.matrix_parent_inverse = shift @ child.matrix_parent_inverse

    def _heirs(self, old: Ints, old_positions: Floats) -> Ints:
        """A vertex of its own for each old one, as near as can be."""
        heirs: list[int] = []
        for near in cKDTree(read_positions(self.result.data)).query(old_positions[old], 3)[1].tolist():
            heirs.append(next(one for one in near if one not in heirs))
        return np.array(heirs, np.int64)


def stale_bindings(result: Any) -> list[Notice]:
    """A binding is to each vertex and face of a mesh, and Blender cannot update a part of it."""
    objects: Any = bpy.data.objects
    names = [
        f'"{one.name}" on "{obj.name}"'
        for obj in objects
        for one in obj.modifiers
        if (getattr(one, "is_bound", False) or getattr(one, "is_bind", False))
        and result in (obj, getattr(one, "target", None), getattr(one, "object", None))
    ]
    return [Notice("data", f"The mesh has changed, so bind {' and '.join(names)} again.")] if names else []


def _evaluate() -> None:
    layer: Any = bpy.context.view_layer
    layer.update()
