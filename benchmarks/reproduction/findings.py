"""What an experiment returns, and the measures that several share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from fieldlift.core import solve
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.solver.result import Field
from fieldlift.core.support.arrays import Floats, Ints, wrap
from fieldlift.core.surface.repair.polygons import Faces
from matplotlib.figure import Figure

from .shapes import Mesh

Folder = dict[str, tuple[Floats, Faces]]

# The paper's stopping rule and fiber samples. We also stop after a fixed number of iterations.
PUBLISHED = {"refine": False, "tolerance": 5e-4, "fiber_samples": 64, "max_iterations": 1000}


@dataclass(frozen=True)
class Finding:
    """`checks` maps each of the paper's claims, with what we measured, to whether it holds."""

    figure: Figure
    table: str
    checks: dict[str, bool]
    caption: str = ""

    @property
    def verdict(self) -> str:
        held = self.checks.values()
        return "Agrees" if all(held) else "Agrees in part" if any(held) else "Does not agree"


def published(mesh: Mesh, **settings: Any) -> Field:
    return solve(*mesh, **(PUBLISHED | settings))


def singularities(field: TriangleField) -> int:
    return int(np.abs(field.indices).sum())


def degrees_apart(first: TriangleField, second: TriangleField) -> float:
    """The mean angle between two fields on the same triangles, each taken in its own faces' frames."""
    apart = np.abs(wrap(first.angles - second.angles)) / first.degree
    return float(np.degrees(np.average(apart, weights=first.mesh.areas)))


def holding(share: float, amounts: Floats, areas: Floats) -> float:
    """The least share of the area that holds this share of the amounts."""
    order: Ints = np.argsort(-amounts / areas)
    return float(
        np.interp(share, np.cumsum(amounts[order]) / amounts.sum(), np.cumsum(areas[order]) / areas.sum())
    )


def rises(values: list[Any]) -> bool:
    """No value is below the one before, but for the solver's tolerance, and the last is above the first."""
    return bool((np.diff(values) > -0.01 * np.abs(values[:-1]) - 1e-9).all() and values[-1] > values[0])


def credit(*names: str) -> str:
    if "head0" in names:
        return f"{' and '.join(names)}: from David R. Palmer's minsec repository (BSD-3-Clause)."
    return f"On generated shapes: {', '.join(names)}."
