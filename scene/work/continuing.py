"""Go on from an earlier field once the mesh has been edited, so that what the artist steered is kept."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from ...core.field.transfer.reshaped import nearest_faces
from ...core.solver.result import Field
from ...core.solver.warm import reopened
from ...core.support.errors import Notice
from ...core.support.progress import Monitor
from ..data.controls.request import Request, guide_signature
from ..data.results import Stored, to_store

# A pole has stayed in place if it is within this share of the square root of the area.
POLE_REACH = 0.05


def from_view(earlier: Request, field: Field, request: Request) -> Stored:
    """A preview of another shape, as if it had been stored on the mesh before the edit."""
    stored, old, new = to_store(earlier, field)[0], earlier.shape, request.shape
    if old.topology == new.topology:
        return stored
    donors = nearest_faces((old.polygons, old.positions), (new.polygons, new.positions))
    origin = replace(stored.origin, positions=new.positions)
    return replace(stored, directions=stored.directions[donors], origin=origin)


def carry_on(stored: Stored, request: Request, monitor: Monitor, **more: Any) -> tuple[Field, list[Notice]]:
    """The stored field on the present shape, changed only where the mask, pins, guides or creases ask."""
    origin, settings = stored.origin, request.settings
    is_remeshed = origin.topology != request.shape.topology
    # The solver reworks the field round whatever its start did not have to obey.
    guides = tuple(guide for guide in settings.guides if guide_signature(guide) in origin.guides)
    has_same_creases = is_remeshed or origin.crease_count == request.crease_count
    obeyed = (request if is_remeshed else stored.without_new_density(request)).with_settings(guides=guides)
    obeyed = obeyed if has_same_creases else obeyed.without_creases()
    directions, guessed = stored.directions_on(request.shape)
    field = obeyed.restore(directions, None if is_remeshed else stored.singularities)
    is_intact = (
        not is_remeshed
        and origin.local_signature == request.local_signature
        and np.array_equal(field.singular_vertices, stored.summary.poles)
    )
    if settings.refine and not is_intact:
        if is_remeshed:
            polygons = request.shape.polygons
            field = reopened(field, polygons.corners[guessed[polygons.corner_faces]])
        field = request.solve(monitor, start=field, **more)
    return field, [_account(stored, request, field)] if is_remeshed else []


def _account(stored: Stored, request: Request, field: Field) -> Notice:
    """What a change of topology cost."""
    origin, lost = stored.origin, np.ones(len(stored.origin.pole_places), bool)
    before = request.shape.positions if origin.positions is None else origin.positions
    if len(field.singular_vertices) and len(lost):
        gaps = cKDTree(before[field.singular_vertices]).query(origin.pole_places)[0]
        size = np.linalg.norm(np.ptp(before, axis=0)) / np.linalg.norm(np.ptp(request.shape.vertices, axis=0))
        lost = gaps > POLE_REACH * field.surface.scale * size
    lost_pins = origin.pin_count - len(request.settings.pins or ())
    losses = [f"{lost.sum()} of its {len(lost)} poles"] * bool(lost.any())
    losses += [f"{lost_pins} of its {origin.pin_count} pins"] * (lost_pins > 0)
    news = "The mesh's topology changed. The layout was carried over"
    if not losses:
        return Notice("carried", f"{news}, with its poles in place.", is_warning=False)
    places = cKDTree(before, balanced_tree=False).query(origin.pole_places[lost].reshape(-1, 3))[1]
    message = f"{news}, but {' and '.join(losses)} could not stay. Steer those again, or press Solve."
    return Notice("carried", message, np.unique(places).astype(np.int64))
