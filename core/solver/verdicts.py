"""Recount a finished field, and put into words each promise that it could not keep."""

import numpy as np

from ..field.triangle_field import TriangleField
from ..support.arrays import Bools
from ..support.errors import FieldliftError, Notice
from ..surface.surface import Surface
from .constraints import Constraints
from .settings import Settings


def broken_promises(
    surface: Surface, constraints: Constraints, field: TriangleField, settings: Settings
) -> list[Notice]:
    rules, indices, notices = constraints.rules, field.indices, []

    def note(kind: str, where: Bools, message: str) -> Bools:
        if where.any():
            notices.append(Notice(kind, message.format(int(where.sum())), surface.to_input(where)))
        return where

    inside = constraints.forbidden & (indices != 0)
    if inside.any() and not settings.refine:
        inside &= ~note("mask", inside, "Poles inside the mask: {}. Only a refined solve keeps them out.")
    if inside.any():
        domain = rules.domain
        parts = field.mesh.parts
        has_room = np.bincount(parts, ~rules.held & ~field.mesh.on_boundary) > 0
        has_room[parts[domain.vertex[domain.is_open]]] = True
        causes = [
            (constraints.pinned, "They are pinned there. Remove the pins, or erase the mask round them."),
            (domain.natural_indices != 0, "Creases meet there. Clear the creases, or erase the mask there."),
            (~has_room[parts], "The shape needs them, and the mask leaves them no room. Erase some of it."),
            (
                inside,
                "The mesh is too sharp or thin there for its few faces. Subdivide it, or erase the mask.",
            ),
        ]
        for places, cause in causes:
            inside = inside & ~note("mask", inside & places, "Poles inside the mask: {}. " + cause)

    message = "Pins that could not be met: {}. A vertex needs more faces round it for a high index."
    note("pins", constraints.pinned & (indices != rules.indices), message)
    if settings.only_pins:
        note("pins", ~constraints.pinned & (indices != 0), "Poles that the shape needs besides the pins: {}.")
    return notices


def check_pin_sums(surface: Surface, constraints: Constraints, field: TriangleField) -> None:
    """With only pins allowed, refuse a set whose indices break the Poincaré-Hopf theorem.

    Loose parts without any pin are left to have what they need, unless there are no pins at all.
    """
    parts, pinned = field.mesh.parts, constraints.pinned
    needed, given = (
        np.bincount(parts, values).astype(np.int64) for values in (field.indices, constraints.rules.indices)
    )
    for part in np.flatnonzero((needed != given) & ((np.bincount(parts, pinned) > 0) | ~pinned.any()))[:1]:
        gap = needed[part] - given[part]
        kind = f" (valence {3 if gap > 0 else 5})" if field.degree == 4 else ""
        raise FieldliftError(
            f"The pins' indices add up to {given[part]}, but by the Poincaré-Hopf theorem this surface needs "
            f"{needed[part]}. Pin {abs(gap)} more of index {np.sign(gap):+}{kind}, or allow other poles.",
            surface.to_input(pinned & (parts == part)),
        )
