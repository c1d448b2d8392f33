"""Which quads came from which source. The link outlasts renaming, and keeps neither object in the file."""

import uuid
from typing import Any

import bpy

from ....core.support.errors import FieldliftError
from ..results import has_result, write_notices


def link(quads: Any, source: Any) -> None:
    settings = source.fieldlift
    # Duplicating an object duplicates its identity. The results so far stay with the one that they name.
    if not settings.identity or len(_bearers(settings.identity)) > 1:
        own, settings.identity = results_of(source), uuid.uuid4().hex
        for result in own:
            result.fieldlift.source_identity = settings.identity
    quads.fieldlift.source, quads.fieldlift.source_identity = source.name, settings.identity


def unlink(quads: Any) -> None:
    quads.fieldlift.role = quads.fieldlift.source = quads.fieldlift.source_identity = ""
    # Remesh's notices name the vertices of the source.
    if not has_result(quads):
        write_notices(quads.data, ())


def is_result(obj: Any) -> bool:
    return obj.type == "MESH" and obj.is_property_set("fieldlift") and bool(obj.fieldlift.source)


def find_source(quads: Any) -> Any:
    """The object that these quads were made from, or None."""
    if not is_result(quads):
        return None
    settings = quads.fieldlift
    bearers = [one for one in _bearers(settings.source_identity) if one != quads]
    return min(bearers, key=lambda one: (one.name != settings.source, one.session_uid), default=None)


def require_source(quads: Any, in_view_layer: bool = True) -> Any:
    source = find_source(quads)
    if source is None:
        raise FieldliftError(f'The source of these quads, "{quads.fieldlift.source}", was deleted.')
    layer: Any = bpy.context.view_layer
    if in_view_layer and layer.objects.get(source.name) != source:
        raise FieldliftError(
            f'"{source.name}" is not in this view layer. Tick its collection in the Outliner.'
        )
    return source


def results_of(source: Any) -> list[Any]:
    """The quads that were made from this object, the oldest first."""
    identity = source.fieldlift.identity
    named = [one for one in _ours() if identity and one.fieldlift.source_identity == identity]
    return sorted((one for one in named if find_source(one) == source), key=lambda one: one.session_uid)


def refresh_names() -> None:
    """The name tells a source from its duplicates once the file is opened again."""
    for quads in filter(is_result, _ours()):
        source = find_source(quads)
        if source is not None and quads.fieldlift.source != source.name:
            quads.fieldlift.source = source.name


def _bearers(identity: str) -> list[Any]:
    return [one for one in _ours() if identity and one.fieldlift.identity == identity]


def _ours() -> list[Any]:
    objects: Any = bpy.data.objects
    return [
        one for one in objects if one.type == "MESH" and one.is_property_set("fieldlift") and not one.library
    ]
