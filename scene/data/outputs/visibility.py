"""Show one object of a source and its results at a time, in the viewport and in renders."""

from contextlib import suppress
from typing import Any

import bpy
import numpy as np

from ..curves import yield_to_overlay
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


def put_away(obj: Any) -> None:
    """Hide an object with its curves and pictures, and note what `bring_back` must undo."""
    for one in _with_helpers(obj):
        if one.visible_get():
            one.hide_set(True)
            one.fieldlift.hidden_from_view = True
        if not one.hide_render:
            one.hide_render = one.fieldlift.hidden_from_render = True


def bring_back(obj: Any) -> None:
    """What the artist kept out of renders stays out."""
    for one in _with_helpers(obj):
        settings = one.fieldlift
        if one == obj or settings.hidden_from_view:
            # Only an object in the present view layer can be shown.
            with suppress(RuntimeError):
                one.hide_set(False)
        if settings.hidden_from_render:
            one.hide_render = False
        settings.hidden_from_view = settings.hidden_from_render = False
    yield_to_overlay(obj)


def show_alone(quads: Any, source: Any) -> None:
    """Hide the source and the earlier attempts. Results that were moved elsewhere are in no one's way."""
    put_away(source)
    bring_back(quads)
    layer: Any = bpy.context.view_layer
    layer.update()
    for other in results_of(source):
        if other != quads and np.allclose(other.matrix_world, quads.matrix_world, atol=1e-4):
            put_away(other)


def return_to_source(quads: Any) -> Any:
    source = require_source(quads)
    leave_mode()
    bring_back(source)
    make_active(source)
    put_away(quads)
    return source


def _with_helpers(obj: Any) -> list[Any]:
    ours = [child for child in obj.children if child.is_property_set("fieldlift") and not child.library]
    return [obj, *(child for child in ours if child.fieldlift.role and not child.fieldlift.source)]
