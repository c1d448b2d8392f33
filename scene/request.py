"""Everything that a solve needs, copied out of Blender so that another thread can use it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import core
from ..core.solver.result import Field
from ..core.support.arrays import Floats, Ints
from ..core.support.limits import check_size
from ..core.support.progress import Monitor
from .guides import read_guides
from .meshes import read_edge_flags, read_edges, readable
from .pins import read_pins
from .settings import FORMAT_VERSION
from .shape import Shape, fingerprint, mirror_axes
from .weights import find_group, read_weights


@dataclass(frozen=True, eq=False)
class Request:
    """A shape and the keywords of `solve`. It holds no reference to Blender's data."""

    shape: Shape
    keywords: dict[str, Any]

    @cached_property
    def signature(self) -> str:
        """Equal for requests that ask for the same field."""
        parts: list[Any] = [self.shape.signature]
        for name, value in sorted(self.keywords.items()):
            if name == "guides":
                parts += [part for guide in value for part in (np.float32(guide.points), guide.strength)]
            else:
                parts += [name, value]
        return fingerprint(*parts)

    def solve(self, monitor: Monitor, **more: Any) -> Field:
        return core.solve(
            self.shape.vertices, self.shape.polygons, **self.keywords, **callbacks(monitor), **more
        )

    def restore(self, directions: Floats, singularities: Ints | None = None, **changes: Any) -> Field:
        shape = self.shape
        return core.restore(
            shape.vertices, shape.polygons, directions, singularities, **self.keywords | changes
        )


def callbacks(monitor: Monitor) -> dict[str, Any]:
    """The `progress` and `cancel` keywords that make a call to the core fill this monitor's span."""
    return {"progress": lambda done, label: monitor.stage(label, done, done), "cancel": monitor.cancel}


def read_request(obj: Any) -> Request:
    settings = obj.fieldlift
    if settings.format_version > FORMAT_VERSION:
        raise core.FieldliftError("This object was saved by a newer Fieldlift. Update the add-on.")
    keywords = _plain_keywords(obj)
    with readable(obj) as mesh:
        triangle_count = len(mesh.loops) - 2 * len(mesh.polygons)
        check_size(triangle_count, keywords["fiber_samples"], keywords["resolution"])
        shape = Shape.read(obj, mesh)
        # Seams are a hidden attribute before Blender 4.5.
        marks = ["sharp_edge"] * settings.use_sharp_edges + ["uv_seam", ".uv_seam"] * settings.use_seams
        creased = read_edge_flags(mesh, *marks)
        keywords["creases"] = read_edges(mesh)[creased] if creased.any() else None
        keywords["pins"] = read_pins(mesh) or None
    keywords["mask"] = read_mask(obj)
    keywords["guides"] = tuple(
        core.Guide(shape.stretched(points), strength) for points, strength in read_guides(obj)
    )
    return Request(shape, keywords)


def read_mask(obj: Any) -> Floats | None:
    name = obj.fieldlift.mask_group
    weights = read_weights(obj, find_group(obj, name, "mask")) if name else np.zeros(0)
    return np.clip(weights, 0, 1) if weights.any() else None


def _plain_keywords(obj: Any) -> dict[str, Any]:
    settings = obj.fieldlift
    same = ("degree", "refine", "mask_mode", "only_pins", "align_boundary")
    # Blender keeps single precision, in which 0.1 is not the 0.1 that a script would pass.
    rounded = ("singularity_cost", "fiber_radius", "mask_strength", "curvature_alignment")
    mirrored = mirror_axes(obj)
    return {
        **{name: getattr(settings, name) for name in same},
        **{name: float(f"{getattr(settings, name):.6g}") for name in rounded},
        "fiber_samples": settings.fiber_samples + settings.fiber_samples % 2,
        "resolution": None if settings.use_full_resolution or not settings.refine else settings.resolution,
        "crease_angle": round(math.degrees(settings.crease_angle), 4) if settings.use_crease_angle else None,
        "symmetry": "".join("XYZ"[axis] for axis in range(3) if settings.symmetry[axis] or axis in mirrored),
    }
