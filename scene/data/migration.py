"""Bring what an earlier release saved up to the present format."""

from contextlib import suppress
from typing import Any

import bpy

from ...core.support.errors import FieldliftError
from .controls.guides import follow_mesh
from .controls.request import read_request
from .controls.settings import FORMAT_VERSION
from .outputs import links
from .results import Origin, read_result, write_origin

# What format 1 showed for a setting that it had not saved, or did without one.
OLD_DEFAULTS = {
    "singularity_cost": 0.004,
    "fiber_radius": 0.05,
    "curvature_alignment": 0.5,
    "resolution": 2500,
    "adaptivity": 0.0,
    "find_creases": False,
    "find_symmetry": False,
}


def upgrade_all() -> None:
    for obj in bpy.data.objects:
        upgrade(obj)


def upgrade(obj: Any) -> None:
    """Does nothing to an object that is up to date, or was never ours."""
    # The links of every format are newcomers when they are loaded.
    if links.is_newcomer(obj):
        links.pair_newcomers()
    if obj.type != "MESH" or not obj.is_property_set("fieldlift"):
        return
    settings = obj.fieldlift
    _keep_old_defaults(settings)
    if obj.library or obj.data.is_editmode:
        return
    if settings.format_version == 1:
        settings.format_version = 2
        settings.pinned_on = len(obj.data.vertices)
        follow_mesh(obj)
    if settings.format_version == 2:
        settings.format_version = FORMAT_VERSION
    if obj.data.library is None and obj.data.is_property_set("fieldlift"):
        _upgrade_record(obj)


def _keep_old_defaults(settings: Any) -> None:
    """An object's settings may have been changed without Fieldlift ever running on it. Those count too."""
    if settings.has_present_defaults or settings.format_version > 1:
        return
    shown = [
        one.identifier for one in settings.bl_rna.properties if one.type != "COLLECTION" and not one.is_hidden
    ]
    saved = {name for name in shown if settings.is_property_set(name)} - {
        "rna_type",
        "name",
        "preset",
        "keep",
    }
    if saved or settings.format_version:
        values = {
            name: getattr(settings, name) if name in saved else old for name, old in OLD_DEFAULTS.items()
        }
        for name, value in values.items():
            # Setting a value also stops it from following the count.
            setattr(settings, name, value)
        settings.has_present_defaults = True


def _upgrade_record(obj: Any) -> None:
    """Format 1 did not say what a field was solved on, so that is taken from the object as it is."""
    record = obj.data.fieldlift
    if record.format_version == 2:
        record.format_version = FORMAT_VERSION
    if record.format_version != 1:
        return
    for notice in record.notices:
        notice.is_warning = notice.kind != "repair"
    # An object that cannot be read says why in the panel, and is tried again once it can.
    with suppress(FieldliftError):
        request, stored = read_request(obj), read_result(obj)
        if stored is not None:
            origin = Origin.of(request, stored.summary.poles)
            has_new_settings = stored.fits(request) and not stored.answers(request)
            write_origin(obj.data, origin.with_other_settings() if has_new_settings else origin)
        record.format_version = FORMAT_VERSION
