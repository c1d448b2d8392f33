"""Which quads came from which source.

The link is a pointer, so Blender itself keeps it right through renaming, copying, appending and linking. A
pointer also counts as a use, and would hold a deleted sculpt in the file: `finish_deletions` lets that go.
"""

from typing import Any

import bpy

from ....core.support.errors import FieldliftError
from ..controls.settings import FORMAT_VERSION
from ..results import has_result, write_notices

# Before this format, a link was a name and a random text.
FIRST_WITH_POINTER = 3


def link(quads: Any, source: Any) -> None:
    """Make `source` the source of any mesh object. Remesh never replaces a mesh that it did not make."""
    if quads.type != "MESH" or source.type != "MESH":
        raise FieldliftError("Only a mesh can have a source, or be one.")
    ancestor = source
    while ancestor is not None:
        if ancestor == quads:
            raise FieldliftError(f'"{quads.name}" cannot have itself, or quads made from it, as its source.')
        ancestor = _pointed_at(ancestor)
    settings = quads.fieldlift
    settings.source_object, settings.source, settings.link_version = source, source.name, FORMAT_VERSION
    settings.property_unset("source_identity")


def unlink(quads: Any) -> None:
    settings = quads.fieldlift
    settings.role = settings.source = settings.source_identity = settings.made_signature = ""
    settings.source_object = None
    # Remesh's notices name the vertices of the source.
    if not has_result(quads) and quads.data.users == 1:
        write_notices(quads.data, ())


def is_result(obj: Any) -> bool:
    return obj.type == "MESH" and obj.is_property_set("fieldlift") and bool(obj.fieldlift.source)


def has_old_link(obj: Any) -> bool:
    return is_result(obj) and obj.fieldlift.link_version < FIRST_WITH_POINTER


def find_source(quads: Any) -> Any:
    """The object that these quads were made from, or None."""
    if has_old_link(quads):
        return _source_of_old_link(quads)
    source = _pointed_at(quads)
    if source is None or source.type != "MESH" or _is_deleted(source):
        return None
    return _override_beside(source, quads) if source.library and quads.override_library else source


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
    found = [one for one in _results() if not one.library and find_source(one) == source]
    return sorted(found, key=lambda one: one.session_uid)


def finish_deletions() -> None:
    """Remove each source that the artist has deleted, and that only its results still hold."""
    while deleted := {one for one in map(_pointed_at, _results()) if one is not None and _is_deleted(one)}:
        refresh_names()
        bpy.data.batch_remove(deleted)


def refresh_names() -> None:
    """Messages need the source's name once it is gone."""
    for quads in _results():
        source = _pointed_at(quads)
        if source is not None and not quads.library and quads.fieldlift.source != source.name:
            quads.fieldlift.source = source.name


def _pointed_at(quads: Any) -> Any:
    # Replacing the users of a source by its own result makes that point at itself.
    source = quads.fieldlift.source_object if is_result(quads) else None
    return None if source == quads else source


def _is_deleted(source: Any) -> bool:
    if source.library or source.users_collection:
        return False
    return bool(source.users <= sum(_pointed_at(one) == source for one in _results()))


def _override_beside(source: Any, quads: Any) -> Any:
    """A library override points at the linked source, though that may have been overridden with it."""
    objects: Any = bpy.data.objects
    wanted = source, quads.override_library.hierarchy_root
    for one in objects:
        if (
            one.override_library
            and (one.override_library.reference, one.override_library.hierarchy_root) == wanted
        ):
            return one
    return source


def _source_of_old_link(quads: Any) -> Any:
    """Format 1 knew a source by its name, and format 2 by an identity that its copies share."""
    settings = quads.fieldlift
    objects: Any = bpy.data.objects
    home = quads.override_library.reference.library if quads.override_library else quads.library
    meshes = [one for one in objects if one.type == "MESH" and one != quads and one.library == home]
    if not settings.source_identity:
        return next((one for one in meshes if one.name == settings.source), None)
    ours = [one for one in meshes if one.is_property_set("fieldlift")]
    bearers = [one for one in ours if one.fieldlift.identity == settings.source_identity]

    def unlikeliness(one: Any) -> tuple[bool, bool, bool, int]:
        # A source that was appended along with the quads is not upgraded yet either.
        is_upgraded = one.fieldlift.format_version >= FIRST_WITH_POINTER
        is_elsewhere = one.matrix_basis != quads.matrix_basis
        return is_upgraded, is_elsewhere, one.name != settings.source, one.session_uid

    return min(bearers, key=unlikeliness, default=None)


def _results() -> list[Any]:
    objects: Any = bpy.data.objects
    return [one for one in objects if is_result(one)]
