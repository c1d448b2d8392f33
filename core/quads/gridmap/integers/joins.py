"""Join separatrices to the poles that they nearly meet, so that the loops between them close soon.

A separatrix meets a pole when the map's step between them has no sideways part: one linear equation in the
integers. Joins that are chosen one by one soon contradict each other. So the map is first rounded to a few
quads for each pole, where every separatrix is short, and the joins are those of that coarse layout. The
widths of its loops stay free. After Bommes and others, "Integer-Grid Maps for Reliable Quad Meshing".
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ....support.arrays import Floats
from ....support.progress import Monitor
from ..fitting import Fit
from .gaps import ways_home
from .rays import loop_lengths, near_misses
from .rounding import Rounding

# The range of a coarse layout's quads for each node, and the most that it may have of the wanted count.
COARSE, FINEST = (2.0, 8.0), 0.4
# The layouts that are drawn, times the number of integers and at most, and those that are tried.
DRAWN, MOST_DRAWN, TRIED = 2500, 36, 3
# In roots of the count: loops that need not be shorter.
SHORT_LOOP = 2.0
# The energy for each quad that is worth paying for loops that are shorter by a factor of e.
LOOP_PRICE = 0.2
# In roots of the count: how far separatrices are followed in each round.
REACHES = (1, 1.5, 2.5, 4, 6)


def sets_of_joins(fit: Fit, rounding: Rounding, scale: float, monitor: Monitor) -> Iterator[Floats]:
    """For each of a few coarse layouts, the rows (n, integers) that vanish in every map with that layout."""
    space, count = fit.space, fit.areas.sum()
    nodes, layouts, costs = np.flatnonzero(space.sheet.nodes), [], []
    for coarse in len(nodes) * np.geomspace(*COARSE, min(DRAWN // rounding.count, MOST_DRAWN)):
        if 0 < coarse < FINEST * count:
            integers = rounding.integers(scale * np.sqrt(coarse / count), monitor)
            pull = rounding.energy @ integers
            growth = scale * (pull @ rounding.best) / max(pull @ integers, 1e-9)
            if (
                growth > 1
                and (cost := round(rounding.cost(growth * integers, scale) / count, 6)) not in costs
            ):
                layouts.append(growth * integers)
                costs.append(cost)
    if layouts:
        uv = np.array([fit.positions(rounding.unknowns(layout, scale)) for layout in layouts])
        lengths = loop_lengths(space.sheet, uv, monitor).clip(SHORT_LOOP)
        nearest = space.corners + sparse.diags(space.turn) @ ways_home(space, nodes)[0][space.sheet.mesh.tail]
        for number in np.argsort(np.array(costs) + LOOP_PRICE * np.log(lengths))[:TRIED]:
            yield _joins(fit, rounding, nearest, layouts[number], scale, monitor)


def _joins(
    fit: Fit, rounding: Rounding, nearest: sparse.csr_matrix, layout: Floats, scale: float, monitor: Monitor
) -> Floats:
    """Each round bends the map towards the layout, so that longer separatrices find their poles."""
    mean, covariance = scale * rounding.best, rounding.covariance.copy()
    joins: list[Floats] = []
    for reach in np.sqrt(fit.areas.sum()) * np.array(REACHES):
        misses, all_ended = near_misses(fit.space, nearest, rounding.unknowns(mean, scale), reach, monitor)
        before, fitting = len(joins), misses[np.abs(misses @ layout) < 1e-6]
        for row in fitting[np.sort(np.unique(fitting, axis=0, return_index=True)[1])]:
            column = covariance @ row
            if (variance := row @ column) > 1e-7:
                mean, covariance = (
                    mean - column * (row @ mean) / variance,
                    covariance - np.outer(column, column / variance),
                )
                joins.append(row)
        if all_ended and len(joins) == before:
            break
    return np.reshape(joins, (-1, rounding.count))
