"""The caller's mask, pins and guides, checked and carried to the repaired mesh."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..field.rules.guides import Guide, read_guides, stroke_pull
from ..field.rules.rules import Rules
from ..field.rules.sides import distances_outside
from ..field.rules.strokes import Stroke, exact_strokes, with_room
from ..support.arrays import Bools, Complexes, Floats, Ints
from ..support.errors import FieldliftError, Notice
from ..support.progress import SILENT, Monitor
from ..surface.detail.grading import graded, quad_count
from ..surface.detail.sizes import GRADING, Detail
from ..surface.planes import Plane
from ..surface.surface import Surface
from ..surface.symmetry.group import Symmetry
from .settings import Settings
from .workspace import Features, Workspace

HARD_FROM = 0.5
# Full weight against none, in edge length.
DENSITY_RANGE = 4.0
# A soft mask of full weight and strength 1 adds λ plus this many r² to a singularity's cost. The second
# term is the scale of what a singularity saves, so the mask works even where λ is zero.
SOFT_PRICE = 5.0
# In quads: a singularity this near to an exact guide pays as if under a soft mask.
CLEARANCE = 0.8


@dataclass(frozen=True, eq=False)
class Constraints:
    """`forbidden` is the hard mask and `pinned` marks the pins, per vertex of the repaired mesh.

    `detail` has the sizes that adaptivity asks for, and `painted` those of the density, if there is one.
    `roomy` has both together, if exact guides ask for smaller ones still.
    """

    rules: Rules
    forbidden: Bools
    pinned: Bools
    notices: tuple[Notice, ...]
    symmetry: Symmetry
    detail: Detail | None = None
    painted: Floats | None = None
    roomy: Floats | None = None

    @property
    def metric_sizes(self) -> Floats | None:
        """The sizes that the field makes room for, or None if they are even."""
        if self.roomy is not None:
            return self.roomy
        if self.detail is None:
            return self.painted
        return self.detail.sizes if self.painted is None else self.detail.sizes * self.painted

    @property
    def features(self) -> Bools:
        """The half-edges that the field follows."""
        return self.rules.domain.alignment != 0

    @property
    def mirrors(self) -> tuple[Plane, ...]:
        return self.rules.domain.planes


def read_constraints(
    workspace: Workspace, features: Features, settings: Settings, monitor: Monitor = SILENT
) -> Constraints:
    surface, notices = workspace.surface, list(features.notices)
    mesh = surface.mesh
    weights = (
        np.zeros(len(mesh.vertices))
        if settings.mask is None
        else read_weights(surface, settings.mask, "mask")
    )
    pinned, indices = _read_pins(surface, settings, notices)
    for reflection in features.reflections:
        weights = reflection.spread(weights)
        pins = np.flatnonzero(pinned & (reflection.vertices >= 0))
        partners = reflection.vertices[pins]
        # A pin that the artist has mirrored already may be a vertex off its exact image.
        lacking = (mesh.graph[partners] @ pinned == 0) & ~pinned[partners] & ~mesh.on_boundary[partners]
        pinned[partners[lacking]], indices[partners[lacking]] = True, indices[pins[lacking]]

    is_hard = settings.mask_mode == "hard"
    forbidden = (weights >= HARD_FROM) & is_hard
    surcharge = settings.mask_strength * (settings.singularity_cost + SOFT_PRICE * settings.fiber_radius**2)
    prices = settings.singularity_cost + surcharge * weights * (not is_hard)
    guides, strokes = read_guides(settings.guides), []
    if any(guide.exact for guide in guides):
        planes = features.domain.planes
        strokes = exact_strokes(surface, workspace.finder.target, guides, planes, settings.target_faces)
    for stroke in strokes:
        reach = CLEARANCE * min(stroke.sizes.min(), settings.target_faces**-0.5)
        is_near = np.zeros(len(prices), bool)
        is_near[stroke.near(mesh.vertices, reach)[0]] = True
        if stroke.is_closed and (stroke.rings or stroke.hole):
            away = distances_outside(mesh, workspace.finder.target, stroke.points)
            is_ringed = np.abs(away) < reach * (stroke.rings + 1)
            is_near = is_ringed & (away > 0) if stroke.outside else is_ringed
            # The poles that a loop needs inside it go with the faces there.
            forbidden &= ~((away < 0) & stroke.hole)
        prices[is_near] += SOFT_PRICE * settings.fiber_radius**2
    held = forbidden | pinned | bool(settings.only_pins)
    pull = _pull_of(workspace, features, guides, strokes, notices)
    rules = Rules(features.domain, held, _polygon_margin(surface, forbidden), indices, prices, pull)
    painted = None if settings.density is None else painted_sizes(surface, settings.density)
    for reflection in features.reflections:
        painted = None if painted is None else 1 / reflection.spread(1 / painted)
    if painted is not None:
        # A step in size is two curvatures that cancel, and draws in no pole until it is spread.
        unit = np.sqrt(quad_count(mesh, painted) / settings.target_faces)
        painted = graded(mesh, painted, GRADING / unit)
    result = Constraints(
        rules,
        forbidden,
        pinned,
        tuple(notices),
        features.symmetry,
        features.detail(settings, monitor),
        painted,
    )
    if strokes:
        sizes = np.ones(len(weights)) if result.metric_sizes is None else result.metric_sizes
        shares = with_room(mesh, sizes, strokes, settings.target_faces) / sizes
        if shares.min() < 0.9 * shares.max():
            return replace(result, roomy=sizes * shares / shares.max())
    return result


def painted_sizes(surface: Surface, density: ArrayLike) -> Floats:
    return DENSITY_RANGE ** (0.5 - read_weights(surface, density, "density"))


def read_weights(surface: Surface, values: ArrayLike, name: str) -> Floats:
    """The caller's weights from 0 to 1, checked, on the repaired mesh. `name` is their keyword."""
    try:
        weights = np.asarray(values, float)
    except (TypeError, ValueError) as error:
        raise FieldliftError(f"{name} must be an array of numbers, one for each vertex.") from error
    if weights.shape != (count := len(surface.vertices),):
        raise FieldliftError(
            f"{name} must have one weight for each of {count} vertices, not shape {weights.shape}."
        )
    if len(wrong := np.flatnonzero(~((weights > -1e-6) & (weights < 1 + 1e-6)))):
        raise FieldliftError(
            f"{name} must be from 0 to 1, but is {weights[wrong[0]]} at vertex {wrong[0]}.", wrong
        )
    return surface.gather(np.clip(weights, 0, 1))


def _read_pins(surface: Surface, settings: Settings, notices: list[Notice]) -> tuple[Bools, Ints]:
    count = len(surface.mesh.vertices)
    unusable: list[int] = []
    pinned, indices = np.zeros(count, bool), np.zeros(count, np.int64)
    for vertex, index in (settings.pins or {}).items():
        if not isinstance(vertex, numbers.Integral) or not 0 <= int(vertex) < len(surface.vertices):
            raise FieldliftError(
                f"pins names vertex {vertex!r}, out of range for {len(surface.vertices)} vertices."
            )
        if not isinstance(index, numbers.Integral) or abs(int(index)) > 4 * settings.degree:
            limit = 4 * settings.degree
            message = (
                f"The pin at vertex {vertex} needs a whole index from -{limit} to {limit}, not {index!r}."
            )
            raise FieldliftError(message, np.array([vertex]))
        place = surface.mesh_vertex[vertex]
        if place < 0 or surface.mesh.on_boundary[place]:
            unusable.append(vertex)
        else:
            pinned[place], indices[place] = True, index
    if unusable:
        message = f"Pins on a boundary or a loose vertex, ignored: {len(unusable)}. Move them inwards."
        notices.append(Notice("pins", message, np.array(unusable)))
    return pinned, indices


def _pull_of(
    workspace: Workspace,
    features: Features,
    guides: list[Guide],
    strokes: list[Stroke],
    notices: list[Notice],
) -> Complexes | None:
    total, missed, degree = np.zeros(1, complex), 0, features.domain.degree
    for number, guide in enumerate(guides):
        if guide.exact:
            copies = [stroke.polyline for stroke in strokes if stroke.number == number]
        else:
            copies = features.symmetry.images(workspace.surface.to_unit(np.asarray(guide.points)))
        strength = 1.0 if guide.exact else guide.strength
        pulls = [stroke_pull(workspace.finder, degree, copy, strength) for copy in copies]
        missed += not guide.exact and pulls[0] is None
        total = sum((pull for pull in pulls if pull is not None), total)
    if missed:
        notices.append(Notice("guides", f"Guides that do not run along the surface, ignored: {missed}"))
    return total if total.any() else None


def _polygon_margin(surface: Surface, forbidden: Bools) -> Bools:
    """The other corners of quads and n-gons at the mask.

    A polygon gets one direction, so a recount may find a singularity at any of its corners.
    """
    margin, polygons = np.zeros(len(forbidden), bool), surface.polygons
    if polygons.sizes.max() > 3 and forbidden.any():
        touched = np.bincount(surface.source_face, forbidden[surface.mesh.faces].any(1), len(polygons)) > 0
        margin[surface.mesh.faces[(touched & (polygons.sizes > 3))[surface.source_face]]] = True
    return margin
