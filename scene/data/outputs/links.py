"""Which quads came from which source.

A source bears a random identity, and its results name that. A pointer would keep a deleted sculpt in the
file, and bring the sculpt along wherever the quads are appended or pasted.

A copy bears the same identity at first. So each object notes which object it was when it was last seen, and
one whose note is wrong is a newcomer. Newcomers that came together belong together: `pair_newcomers`.
"""

import uuid
from collections import defaultdict
from typing import Any

import bpy

from ....core.support.errors import FieldliftError
from ..curves import is_editable
from ..results import has_result, write_notices

# Blender numbers objects anew each time that it runs.
_RUN = uuid.uuid4().hex[:8]


def link(quads: Any, source: Any) -> None:
    """Make `source` the source of any mesh object. Remesh never replaces a mesh that it did not make."""
    if quads.type != "MESH" or source.type != "MESH":
        raise FieldliftError("Only a mesh can have a source, or be one.")
    ancestors = [source]
    while (ancestor := find_source(ancestors[-1])) is not None and ancestor not in ancestors:
        ancestors.append(ancestor)
    if quads in ancestors:
        raise FieldliftError(f'"{quads.name}" cannot have itself, or quads made from it, as its source.')
    pair_newcomers()
    # What is written on an object of another file is not saved, so that may have to go by its name.
    if not source.fieldlift.identity and is_editable(source):
        source.fieldlift.identity = uuid.uuid4().hex
    quads.fieldlift.source, quads.fieldlift.source_identity = source.name, source.fieldlift.identity
    pair_newcomers()


def unlink(quads: Any) -> None:
    settings = quads.fieldlift
    settings.role = settings.source = settings.source_identity = settings.made_signature = ""
    # Remesh's notices name the vertices of the source.
    if not has_result(quads) and quads.data.users == 1:
        write_notices(quads.data, ())


def is_result(obj: Any) -> bool:
    return _is_ours(obj) and bool(obj.fieldlift.source)


def is_newcomer(obj: Any) -> bool:
    """Whether it is one end of a link, and was copied, appended or loaded since `pair_newcomers` ran."""
    if not (_is_ours(obj) and is_editable(obj) and (obj.fieldlift.identity or obj.fieldlift.source)):
        return False
    return bool(obj.fieldlift.seen_as != _note(obj))


def find_source(quads: Any) -> Any:
    """The object that these quads were made from, or None."""
    return _source_among(quads, _by_identity()) if is_result(quads) else None


def require_source(quads: Any, in_view_layer: bool = True) -> Any:
    source = find_source(quads)
    if source is None:
        raise FieldliftError(f'The source of these quads, "{quads.fieldlift.source}", was deleted.')
    layer: Any = bpy.context.view_layer
    if in_view_layer and source not in layer.objects.values():
        raise FieldliftError(
            f'"{source.name}" is not in this view layer. Tick its collection in the Outliner.'
        )
    return source


def results_of(source: Any) -> list[Any]:
    """The meshes of this file that have this source, the oldest first."""
    found = [quads for quads, one in _links().items() if one == source]
    return sorted(found, key=lambda one: one.session_uid)


def pair_newcomers() -> None:
    """Give each copied source an identity of its own, and that to the results that were copied with it."""
    objects: Any = bpy.data.objects
    newcomers = [one for one in objects if is_newcomer(one)]
    if not newcomers:
        return
    links = _links()
    for bearers in _by_identity().values():
        for copy in sorted(filter(is_editable, bearers), key=lambda one: (is_newcomer(one), one.session_uid))[
            1:
        ]:
            copy.fieldlift.identity = uuid.uuid4().hex
    for quads, source in links.items():
        if is_editable(source):
            source.fieldlift.identity = quads.fieldlift.source_identity = (
                source.fieldlift.identity or uuid.uuid4().hex
            )
            newcomers.append(source)
    for one in newcomers:
        one.fieldlift.seen_as = _note(one)
    refresh_names()


def refresh_names() -> None:
    """Messages need the source's name once it is gone."""
    for quads, source in _links().items():
        if quads.fieldlift.source != source.name:
            quads.fieldlift.source = source.name


def _links() -> dict[Any, Any]:
    """The source of each result of this file that has one."""
    objects: Any = bpy.data.objects
    bearers = _by_identity()
    found = {one: _source_among(one, bearers) for one in objects if is_result(one) and is_editable(one)}
    return {quads: source for quads, source in found.items() if source is not None}


def _source_among(quads: Any, bearers: dict[str, list[Any]]) -> Any:
    settings = quads.fieldlift
    objects: Any = bpy.data.objects
    # Format 1 knew a source by its name alone.
    named = (one for one in objects if one.name == settings.source and one.type == "MESH")
    found = bearers.get(settings.source_identity, ()) if settings.source_identity else named
    candidates = [one for one in found if one != quads]

    def unlikeliness(one: Any) -> tuple[Any, ...]:
        return (
            _home(one) != _home(quads),
            is_newcomer(one) != is_newcomer(quads),
            # Several copies may have been made unseen, by a script or with an older Fieldlift.
            set(one.users_scene).isdisjoint(quads.users_scene),
            one.matrix_basis != quads.matrix_basis,
            set(one.users_collection).isdisjoint(quads.users_collection),
            one.name != settings.source,
            one.session_uid,
        )

    return min(candidates, key=unlikeliness) if len(candidates) > 1 else next(iter(candidates), None)


def _home(obj: Any) -> Any:
    """The library override or the library that it is a part of, if any."""
    return obj.override_library.hierarchy_root if obj.override_library else obj.library


def _by_identity() -> dict[str, list[Any]]:
    bearers = defaultdict(list)
    objects: Any = bpy.data.objects
    for one in objects:
        if _is_ours(one) and one.fieldlift.identity:
            bearers[one.fieldlift.identity].append(one)
    return bearers


def _is_ours(obj: Any) -> bool:
    return bool(obj.type == "MESH" and obj.is_property_set("fieldlift"))


def _note(obj: Any) -> str:
    return f"{_RUN} {obj.session_uid}"
