"""Everything that a solve needs, copied out of Blender so that another thread can use it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .... import core
from ....core import formats
from ....core.retouching import Retouched, relaxed
from ....core.solver.result import Field
from ....core.solver.settings import AUTO, DEFAULT_QUADS
from ....core.support.arrays import Bools, Floats, Ints
from ....core.support.errors import Notice
from ....core.support.limits import check_size
from ....core.support.progress import Monitor
from ..mesh.meshes import read_edge_flags, read_edges, readable
from ..mesh.shading import hard_edges
from ..mesh.shape import Shape, fingerprint, mirror_axes
from ..mesh.weights import find_group, read_weights
from .borders import Borders, Traced
from .guides import is_heeded, read_guides
from .pins import read_pins
from .settings import FORMAT_VERSION

# The controls that change the field only near themselves.
LOCAL = ("mask", "mask_mode", "mask_strength", "pins", "creases", "guides", "density")


@dataclass(frozen=True, eq=False, kw_only=True)
class FieldSettings:
    """An object's controls, under the names that `solve` gives them.

    The core checks them only when it is called, so controls that conflict can still be drawn and edited.
    """

    degree: int
    singularity_cost: float | str
    fiber_radius: float | str
    fiber_samples: int
    resolution: int | str | None
    refine: bool
    mask: Floats | None
    mask_mode: str
    mask_strength: float
    pins: dict[int, int] | None
    only_pins: bool
    creases: Ints | None
    crease_angle: float | None
    align_boundary: bool
    curvature_alignment: float
    guides: tuple[core.Guide, ...]
    symmetry: str
    cleanup: bool = False
    adaptivity: float = 0.0
    density: Floats | None = None
    find_creases: bool = False
    find_symmetry: bool = False
    target_faces: int = DEFAULT_QUADS

    @property
    def heeds_count(self) -> bool:
        return self.heeds_count_everywhere or any(guide.exact for guide in self.guides)

    @property
    def heeds_count_everywhere(self) -> bool:
        """Exact guides heed it too, but only to make room round themselves."""
        follows = AUTO in (self.singularity_cost, self.fiber_radius, self.resolution)
        return follows or self.adaptivity > 0 or self.find_creases

    def signed_items(self) -> list[tuple[str, Any]]:
        """A control with a default came after the first release, and counts only once it is changed.

        So a field that was saved before there was such a control is still up to date.
        """
        defaults = {one.name: one.default for one in fields(self) if one.default is not MISSING}
        unchanged = {name for name, value in defaults.items() if np.array_equal(getattr(self, name), value)}
        return [(name, value) for name, value in sorted(vars(self).items()) if name not in unchanged]


@dataclass(frozen=True, eq=False)
class Request:
    """A shape and the settings to solve it with. It holds no reference to Blender's data."""

    shape: Shape
    settings: FieldSettings
    # The first so many guides are the object's own, which move with its surface.
    own_guides: int = 0
    borders: Borders | None = None
    follows_creases: bool = True
    guide_names: tuple[str, ...] = ()

    @cached_property
    def signature(self) -> str:
        """Equal for requests that ask for the same field. It is saved in files."""
        parts: list[Any] = [self.shape.signature]
        for name, value in self.settings.signed_items():
            if name == "guides":
                parts += [part for guide in value for part in (np.float32(guide.points), *_kind(guide))]
            else:
                parts += [name, value]
        return fingerprint(*parts, *self.border_signature)

    @cached_property
    def solver_signature(self) -> str:
        """Of the settings that bear on the whole field, so that a change calls for a fresh solve."""
        local = LOCAL if self.settings.heeds_count_everywhere else (*LOCAL, "target_faces")
        return fingerprint(*(part for part in self.settings.signed_items() if part[0] not in local))

    @cached_property
    def local_signature(self) -> str:
        """Of the other controls. It stays the same while vertices move."""
        settings = self.settings
        parts = [getattr(settings, name) for name in LOCAL if name != "guides"]
        parts += self.border_signature
        parts += [settings.target_faces] * any(guide.exact for guide in settings.guides)
        parts += [guide_signature(guide) for guide in settings.guides]
        return fingerprint(
            *parts, *(np.asarray(guide.points, np.float32) for guide in settings.guides[self.own_guides :])
        )

    @property
    def crease_count(self) -> int:
        creases = self._keywords["creases"]
        return 0 if creases is None else len(creases)

    @property
    def border_signature(self) -> tuple[str, ...]:
        return (self.borders.signature,) if self.borders else ()

    @cached_property
    def _traced(self) -> Traced | None:
        if (borders := self.borders) is None:
            return None
        creases = self.settings.creases
        fixed = np.zeros(0, np.int64) if creases is None else creases.ravel()
        key = borders.signature, fingerprint(fixed)
        return self.shape.derived.get(key, lambda: borders.trace(self.shape, fixed))

    @property
    def vertices(self) -> Floats:
        """What the core is given: the shape, with any zigzag borders straightened."""
        return self._traced.vertices if self._traced else self.shape.vertices

    def donors_of(self, faces: Ints) -> Ints:
        """The faces whose data belongs at these, now that the borders are straight."""
        return self._traced.donors[faces] if self._traced else faces

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._traced.notices if self._traced else ()

    def named(self, notices: Iterable[Notice]) -> tuple[Notice, ...]:
        """The core knows a guide by its place in a list, and the artist by its name."""

        def name(match: re.Match[str]) -> str:
            names, number = self.guide_names, int(match[2])
            return f'{match[1]} "{names[number]}"' if number < len(names) else match[0]

        return tuple(
            replace(one, message=re.sub(r"\b([Gg]uide) (\d+)", name, one.message))
            if one.kind == "guides"
            else one
            for one in notices
        )

    @property
    def _keywords(self) -> dict[str, Any]:
        keywords, marked = dict(vars(self.settings)), self.settings.creases
        if not self.follows_creases:
            keywords["creases"] = None
        elif self._traced and len(edges := self._traced.edges):
            keywords["creases"] = edges if marked is None else np.r_[marked, edges]
        return keywords

    def without_creases(self) -> Request:
        """The same vertices, with nothing to run along but what the core finds by itself."""
        return replace(self, follows_creases=False)

    def with_settings(self, **changes: Any) -> Request:
        return replace(self, settings=replace(self.settings, **changes))

    def for_count(self, count: int) -> Request:
        """A field that does not depend on the count stays up to date when that changes."""
        return self.with_settings(target_faces=count) if self.settings.heeds_count else self

    def solve(self, monitor: Monitor, **more: Any) -> Field:
        return core.solve(self.vertices, self.shape.polygons, **self._keywords, **callbacks(monitor), **more)

    def restore(self, directions: Floats, singularities: Ints | None = None) -> Field:
        return core.restore(self.vertices, self.shape.polygons, directions, singularities, **self._keywords)

    def retouch(self, start: tuple[Floats, Any], monitor: Monitor, **more: Any) -> Retouched:
        """With no `target_faces` among `more`, new quads take their size from those of `start`."""
        keywords = self._keywords_without_count | callbacks(monitor) | more
        made = core.retouch(self.vertices, self.shape.polygons, start, **keywords)
        return replace(made, notices=self.named(made.notices))

    def relaxed(self, start: tuple[Floats, Any], chosen: Bools, monitor: Monitor, **more: Any) -> Floats:
        keywords = self._keywords_without_count | callbacks(monitor) | more
        return relaxed(self.vertices, self.shape.polygons, start, chosen, **keywords)

    @property
    def _keywords_without_count(self) -> dict[str, Any]:
        return {name: value for name, value in self._keywords.items() if name != "target_faces"}

    def import_field(self, path: Path) -> Field:
        return formats.import_field(path, self.vertices, self.shape.polygons, **self._keywords)


def guide_signature(guide: core.Guide) -> str:
    """It leaves out the places of the points, which move with the mesh."""
    return fingerprint(np.shape(guide.points), *_kind(guide))


def _kind(guide: core.Guide) -> tuple[Any, ...]:
    """A soft guide signs as it did before there were exact ones, so that saved fields stay up to date."""
    more = (guide.rings, guide.hole) if guide.rings or guide.hole else ()
    return (guide.strength, "exact", guide.edges, *more) if guide.exact else (guide.strength,)


def callbacks(monitor: Monitor) -> dict[str, Any]:
    """The `progress` and `cancel` keywords that make a call to the core fill this monitor's span."""
    return {"progress": lambda done, label: monitor.stage(label, done, done), "cancel": monitor.cancel}


def read_request(obj: Any) -> Request:
    settings = obj.fieldlift
    if settings.format_version > FORMAT_VERSION:
        raise core.FieldliftError("This object was saved by a newer Fieldlift. Update the add-on.")
    fiber_samples = settings.fiber_samples + settings.fiber_samples % 2
    resolution = None if settings.use_full_resolution or not settings.refine else settings.resolution
    with readable(obj) as mesh:
        check_size(len(mesh.loops) - 2 * len(mesh.polygons), fiber_samples, resolution)
        shape = Shape.read(obj, mesh)
        # Seams are a hidden attribute before Blender 4.5.
        marks = ["sharp_edge"] * settings.use_sharp_edges + ["uv_seam", ".uv_seam"] * settings.use_seams
        creased = read_edge_flags(mesh, *marks)
        if settings.find_creases:
            creased |= hard_edges(mesh, shape)
        creases = read_edges(mesh)[creased] if creased.any() else None
        pins, borders = read_pins(obj, mesh) or None, Borders.read(settings, mesh)
    mirrored, guides = mirror_axes(obj), read_guides(obj, shape)
    field_settings = FieldSettings(
        degree=settings.degree,
        singularity_cost=AUTO if settings.auto_singularity_cost else _as_typed(settings.singularity_cost),
        fiber_radius=AUTO if settings.auto_fiber_radius else _as_typed(settings.fiber_radius),
        fiber_samples=fiber_samples,
        resolution=AUTO if resolution and settings.auto_resolution else resolution,
        refine=settings.refine,
        mask=read_mask(obj),
        mask_mode=settings.mask_mode,
        mask_strength=_as_typed(settings.mask_strength),
        pins=pins,
        only_pins=settings.only_pins,
        creases=creases,
        crease_angle=round(math.degrees(settings.crease_angle), 4) if settings.use_crease_angle else None,
        align_boundary=settings.align_boundary,
        curvature_alignment=_as_typed(settings.curvature_alignment),
        guides=tuple(guide for _, guide in guides),
        symmetry="".join("XYZ"[axis] for axis in range(3) if settings.symmetry[axis] or axis in mirrored),
        cleanup=settings.cleanup,
        adaptivity=_as_typed(settings.adaptivity),
        density=read_density(obj) if settings.adaptivity else None,
        find_creases=settings.find_creases,
        find_symmetry=settings.find_symmetry,
    )
    own_guides, names = sum(map(is_heeded, settings.guides)), tuple(name for name, _ in guides)
    request = Request(shape, field_settings, own_guides, borders, guide_names=names)
    return request.for_count(settings.target_faces)


def read_mask(obj: Any) -> Floats | None:
    name = obj.fieldlift.mask_group
    weights = read_weights(obj, find_group(obj, name, "mask")) if name else np.zeros(0)
    return np.clip(weights, 0, 1) if weights.any() else None


def read_density(obj: Any) -> Floats | None:
    name = obj.fieldlift.density_group
    return read_weights(obj, find_group(obj, name, "density")).clip(0, 1) if name else None


def _as_typed(value: float) -> float:
    """Blender keeps single precision, in which 0.1 is not the 0.1 that a script would pass."""
    return float(f"{value:.6g}")
