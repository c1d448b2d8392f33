"""A passing scene in which Blender's own tools work on stand-ins, which leaves the artist's alone."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from mathutils import Matrix

from .....core.support.arrays import Floats, norm
from .....core.support.errors import FieldliftError
from ...mesh.meshes import read_positions
from ..subdivision import MODIFIER

NAME = "fieldlift_workshop"
# The quads have left their source if their bounding boxes differ by more than this share of its diagonal.
FURTHEST_DRIFT = 0.3


class Workshop:
    """Whatever it makes or is given to `own` is removed when its `with` block ends.

    A task never yields inside that block, or the stand-ins would get into an undo step or a saved file.
    """

    def __enter__(self) -> Workshop:
        self._owned: list[Any] = []
        self.scene = self.own(bpy.data.scenes.new(NAME))
        self.layer = self.scene.view_layers[0]
        return self

    def __exit__(self, *_: object) -> None:
        bpy.data.batch_remove(self._owned)

    def own(self, block: Any) -> Any:
        self._owned.append(block)
        return block

    def add(self, mesh: Any) -> Any:
        """An object for this mesh, which shows no shape key."""
        obj = self.own(bpy.data.objects.new(NAME, mesh))
        obj.show_only_shape_key = True
        self.scene.collection.objects.link(obj)
        return obj

    def shown(self, obj: Any) -> Any:
        """The mesh that one of our objects shows, until the next change."""
        self.layer.update()
        return obj.evaluated_get(self.layer.depsgraph).data

    def snapshot(self, obj: Any) -> Any:
        """A lasting copy of that mesh. Its own `copy` would leave an orphan Key, which can crash Blender."""
        self.layer.update()
        depsgraph = self.layer.depsgraph
        return self.own(
            bpy.data.meshes.new_from_object(
                obj.evaluated_get(depsgraph), preserve_all_data_layers=True, depsgraph=depsgraph
            )
        )

    def applied(self, obj: Any) -> Any:
        """A new object with the modifiers of one of ours applied."""
        mesh = self.snapshot(obj)
        self.scene.collection.objects.unlink(obj)
        return self.add(mesh)

    def at_rest(self, obj: Any, sculpted_level: bool, mesh: Any = None) -> Any:
        """A stand-in with no pose, shape key or modifier but Multires, at its top level or as it renders.

        A fitted cage keeps its subdivision too.
        """
        copy = self.own(obj.copy())
        copy.data = mesh or obj.data
        copy.animation_data_clear()
        copy.property_unset("fieldlift")
        copy.hide_viewport, copy.show_only_shape_key, copy.active_shape_key_index = False, True, 0
        for one in copy.modifiers:
            one.show_viewport = (one.type == "MULTIRES" or one.name == MODIFIER) and (
                sculpted_level or one.show_render
            )
            if one.name == MODIFIER:
                one.levels = one.render_levels
            if one.type == "MULTIRES":
                one.levels = one.total_levels if sculpted_level else one.render_levels
        self.scene.collection.objects.link(copy)
        return self.applied(copy)

    def source_under(self, source: Any, quads: Any) -> Any:
        """A stand-in for the sculpted source, in the space of its quads."""
        matrix, target = source_to_quads(source, quads), self.at_rest(source, sculpted_level=True)
        if not np.array_equal(matrix, np.eye(4)):
            target.data.transform(Matrix(matrix.tolist()))
            if np.linalg.det(matrix) < 0:
                target.data.flip_normals()
        return target

    def place(self, obj: Any, matrix: Floats) -> None:
        """Through a parent, since an object's own transform cannot hold a shear."""
        obj.parent = self.own(bpy.data.objects.new(NAME, None))
        self.scene.collection.objects.link(obj.parent)
        obj.matrix_parent_inverse = Matrix(matrix.tolist())

    @contextmanager
    def acting_on(self, active: Any, *others: Any) -> Iterator[None]:
        """For the while, Blender's operators see this scene, with these objects selected."""
        chosen = [active, *others]
        self.layer.update()
        for obj in self.layer.objects:
            obj.select_set(obj in chosen, view_layer=self.layer)
        self.layer.objects.active = active
        context: Any = bpy.context
        with context.temp_override(
            scene=self.scene,
            view_layer=self.layer,
            object=active,
            active_object=active,
            selected_objects=chosen,
            selected_editable_objects=chosen,
        ):
            yield


def source_to_quads(source: Any, quads: Any) -> Floats:
    """The matrix that lays the source's mesh on that of its quads.

    Quads that were moved aside still share the source's own space. After Apply Transform on one of the two,
    they share the world's.
    """
    if not (len(quads.data.polygons) and len(source.data.polygons)):
        raise FieldliftError("The quads or their source have no faces left.")
    ours, theirs = (read_positions(one.data) for one in (quads, source))
    options = [np.eye(4), np.array(quads.matrix_world.inverted_safe() @ source.matrix_world)]
    drifts = [_drift(ours, theirs @ one[:3, :3].T + one[:3, 3]) for one in options]
    if not min(drifts) < FURTHEST_DRIFT:
        raise FieldliftError(f'These quads no longer lie on "{source.name}". Press Remesh Again first.')
    return options[drifts[1] < drifts[0] / 2 or drifts[0] >= FURTHEST_DRIFT]


def take_own_mesh(quads: Any) -> tuple[str, ...]:
    """Levels, UVs and materials are in the mesh, where other objects would get them. Returns a warning."""
    if quads.data.users - quads.data.use_fake_user == 1:
        return ()
    quads.data = quads.data.copy()
    return ("These quads shared their mesh, and now have their own. Its other users are as they were.",)


def _drift(first: Floats, second: Floats) -> float:
    boxes = [np.array([points.min(axis=0), points.max(axis=0)]) for points in (first, second)]
    return float(norm(boxes[0] - boxes[1]).max() / max(norm(boxes[1][1] - boxes[1][0]), 1e-30))
