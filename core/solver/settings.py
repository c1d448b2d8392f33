"""The settings of a solve, their checks, and the presets."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..field.rules.guides import Guide
from ..support.errors import FieldliftError
from ..support.limits import DEFAULT_RESOLUTION

MAX_DEGREE = 64
MAX_FIBER_SAMPLES, USUAL_FIBER_SAMPLES, QUICK_FIBER_SAMPLES = 512, 16, 8
TOLERANCE = 5e-4
# The singularities settle long before the residuals do, and refinement needs no more than that.
PUBLISHED_ITERATIONS, REFINED_ITERATIONS, QUICK_ITERATIONS = 2000, 20, 8

MAX_QUADS, DEFAULT_QUADS, DEFAULT_ADAPTIVITY = 500_000, 3000, 0.5
# In place of a number: let it follow the count.
AUTO = "auto"

_FOLLOW_THE_FORM = {"singularity_cost": 0.004, "fiber_radius": 0.05, "curvature_alignment": 0.5}
PRESETS: dict[str, dict[str, Any]] = {
    "retopology": {**_FOLLOW_THE_FORM},
    "hard_surface": {**_FOLLOW_THE_FORM, "crease_angle": 35.0},
    "automatic": {
        **_FOLLOW_THE_FORM,
        "singularity_cost": AUTO,
        "fiber_radius": AUTO,
        "resolution": AUTO,
        "adaptivity": DEFAULT_ADAPTIVITY,
        "find_creases": True,
        "find_symmetry": True,
    },
    "fewest_poles": {**_FOLLOW_THE_FORM, "singularity_cost": 0.05},
}


def values_for(target_faces: int) -> dict[str, Any]:
    """What "auto" stands for. The fiber's radius is a few quads, and a pole costs the area of a few."""
    ratio = min(max(target_faces / DEFAULT_QUADS, 0.25), 8)
    return {
        "singularity_cost": 0.002 / ratio,
        "fiber_radius": 0.04 / ratio**0.5,
        "resolution": max(round(3000 * ratio**0.7), 1500),
    }


@dataclass(frozen=True, eq=False)
class Settings:
    """The keywords of `solve`, which documents them. Those that index the mesh are checked against it."""

    degree: int = 4
    singularity_cost: float = 0.1
    fiber_radius: float = 0.1
    # None becomes a number at once.
    fiber_samples: Any = None
    mask: ArrayLike | None = None
    mask_mode: str = "hard"
    refine: bool = True
    max_iterations: int | None = None
    tolerance: float | None = None
    mask_strength: float = 1.0
    pins: Mapping[int, int] | None = None
    only_pins: bool = False
    creases: ArrayLike | None = None
    crease_angle: float | None = None
    align_boundary: bool = True
    curvature_alignment: float = 0.0
    guides: Sequence[Guide] = ()
    symmetry: str = ""
    resolution: int | None = DEFAULT_RESOLUTION
    cleanup: bool = False
    target_faces: int = DEFAULT_QUADS
    adaptivity: float = 0.0
    density: ArrayLike | None = None
    find_creases: bool = False
    find_symmetry: bool = False
    # No keyword: where the resolution is "auto", the effort is the solver's to choose too.
    is_quick: bool = False

    def __post_init__(self) -> None:
        self._require("target_faces", 1, MAX_QUADS, whole=True)
        if isinstance(self.resolution, str):
            object.__setattr__(self, "is_quick", True)
        if self.fiber_samples is None:
            samples = QUICK_FIBER_SAMPLES if self.is_quick else USUAL_FIBER_SAMPLES
            object.__setattr__(self, "fiber_samples", samples)
        for name, value in values_for(self.target_faces).items():
            if isinstance(given := getattr(self, name), str) and given == AUTO:
                object.__setattr__(self, name, value)
        self._require("adaptivity", 0, 1)
        self._require("degree", 1, MAX_DEGREE, whole=True)
        self._require("singularity_cost", 0, 1e3)
        self._require("fiber_radius", 1e-3, 1e2)
        self._require("fiber_samples", 4, MAX_FIBER_SAMPLES, whole=True)
        self._require("mask_strength", 0, 1e3)
        self._require("curvature_alignment", 0, 10)
        self._require("max_iterations", 1, 10**7, whole=True, optional=True)
        self._require("tolerance", 0, 1e3, optional=True)
        self._require("crease_angle", 0, 180, optional=True)
        self._require("resolution", 100, 10**8, whole=True, optional=True)
        if self.fiber_samples % 2:
            raise FieldliftError(f"fiber_samples must be even, not {self.fiber_samples}.")
        if self.mask_mode not in ("hard", "soft"):
            raise FieldliftError(f'mask_mode must be "hard" or "soft", not {self.mask_mode!r}.')
        if not isinstance(self.symmetry, str) or set(self.symmetry.upper()) - set("XYZ"):
            raise FieldliftError(f'symmetry must name axes, such as "X" or "XZ", not {self.symmetry!r}.')
        if self.pins is not None and not isinstance(self.pins, Mapping):
            raise FieldliftError("pins must map each vertex to its index, such as {12: 1, 40: -1}.")
        if not self.refine and (self.pins or self.only_pins):
            raise FieldliftError("Pins need refine=True: the relaxation alone cannot place a singularity.")

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(axis for axis, name in enumerate("XYZ") if name in self.symmetry.upper())

    @property
    def working_resolution(self) -> int | None:
        return self.resolution if self.refine else None

    @property
    def stopping_rule(self) -> tuple[int, float]:
        """The most iterations of the relaxation, and the residual at which it stops sooner."""
        refined = QUICK_ITERATIONS if self.is_quick else REFINED_ITERATIONS
        iterations = refined if self.refine and not self.tolerance else PUBLISHED_ITERATIONS
        return self.max_iterations or iterations, TOLERANCE if self.tolerance is None else self.tolerance

    def _require(
        self, name: str, least: float, most: float, whole: bool = False, optional: bool = False
    ) -> None:
        value: Any = getattr(self, name)
        if value is None and optional:
            return
        kind = numbers.Integral if whole else numbers.Real
        is_number = isinstance(value, kind) and not isinstance(value, bool | np.bool_)
        if not (is_number and least <= value <= most):
            noun = "a whole number" if whole else "a number"
            raise FieldliftError(f"{name} must be {noun} from {least:g} to {most:g}, not {value!r}.")
