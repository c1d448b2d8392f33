"""Show one object of a source and its results at a time, in the viewport and in renders."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ..curves import is_editable, link_beside, yield_to_overlay
from .links import require_source, results_of


def leave_mode() -> None:
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")


def make_active(obj: Any) -> None:
    layer: Any = bpy.context.view_layer
    for other in list(layer.objects.selected):
        other.select_set(False)
    obj.select_set(True)
    layer.objects.active = obj


def show_wherever(new: Any, obj: Any) -> None:
    """Put a new object in all the collections of another, and hide it in the view layers that hide that."""
    scenes: Any = bpy.data.scenes
    simulated = {one.rigidbody_world.collection for one in scenes if one.rigidbody_world}
    for home in obj.users_collection:
        if is_editable(home) and home not in simulated:
            home.objects.link(new)
    _join_scenes(new, obj)
    for layer in _layers_with(new, obj):
        new.hide_set(obj.hide_get(view_layer=layer) and layer != bpy.context.view_layer, view_layer=layer)


def put_away(obj: Any) -> None:
    """Hide an object with its curves and pictures, and note what `bring_back` must undo."""
    for one in _with_helpers(obj):
        for layer in _layers_with(one):
            if not one.hide_get(view_layer=layer):
                one.hide_set(True, view_layer=layer)
                one.fieldlift.hidden_from_view = True
        if not one.hide_render:
            one.hide_render = one.fieldlift.hidden_from_render = True


def bring_back(obj: Any, others: Sequence[Any] = ()) -> None:
    """Show it here, and in the view layers that show one of the `others`.

    What the artist kept out of renders stays out.
    """
    layers = [
        layer for other in others for layer in _layers_with(other) if not other.hide_get(view_layer=layer)
    ]
    for one in _with_helpers(obj):
        settings = one.fieldlift
        for layer in _layers_with(one) if one == obj or settings.hidden_from_view else ():
            if layer in layers or layer == bpy.context.view_layer:
                one.hide_set(False, view_layer=layer)
        if settings.hidden_from_render:
            one.hide_render = False
        settings.hidden_from_view = settings.hidden_from_render = False
    yield_to_overlay(obj)


def show_instead(obj: Any, others: Sequence[Any]) -> None:
    bring_back(obj, others)
    for other in others:
        put_away(other)


def show_alone(quads: Any, source: Any) -> None:
    """Hide the source and the earlier attempts. Results that were moved elsewhere are in no one's way."""
    layer: Any = bpy.context.view_layer
    layer.update()
    scenes = {*source.users_scene, *quads.users_scene}
    others = [source] + [
        one
        for one in results_of(source)
        if one != quads
        and scenes & set(one.users_scene)
        and np.allclose(one.matrix_world, quads.matrix_world, atol=1e-4)
    ]
    # An object is hidden from the renders of all scenes at once, so each of them needs the quads.
    for other in others:
        _join_scenes(quads, other)
    show_instead(quads, others)


def return_to_source(quads: Any) -> Any:
    source = require_source(quads)
    leave_mode()
    show_instead(source, [quads])
    make_active(source)
    return source


def _join_scenes(new: Any, obj: Any) -> None:
    for scene in obj.users_scene:
        if is_editable(scene) and scene not in new.users_scene:
            link_beside(new, obj, scene)


def _layers_with(*objects: Any) -> list[Any]:
    """Only an object that is in a view layer can be hidden or shown there."""
    layers = [layer for scene in objects[0].users_scene if is_editable(scene) for layer in scene.view_layers]
    for layer in layers:
        # Asking this brings the layer's list of objects up to date, without evaluating its scene.
        objects[0].hide_get(view_layer=layer)
    return [layer for layer in layers if all(one in layer.objects.values() for one in objects)]


def _with_helpers(obj: Any) -> list[Any]:
    ours = [child for child in obj.children if child.is_property_set("fieldlift") and not child.library]
    return [obj, *(child for child in ours if child.fieldlift.role and not child.fieldlift.source)]
