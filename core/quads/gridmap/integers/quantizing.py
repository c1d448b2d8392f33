"""From the relaxed map to one with whole numbers of quads between its poles and features."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats
from ....support.progress import Monitor
from ..fitting import Fit
from ..seamless import Seamless
from ..untangling import untangled
from .gaps import Gaps, gaps_of
from .layouts import FAULT, Loops, Search
from .reconnecting import reconnected
from .rounding import Energy, Rounding, rounded_in_blocks
from .skeleton import skeleton_of

# Inverted area, in quads, that extraction takes in its stride, and as much where the skeleton shows that
# the folds can all be undone.
HARMLESS, HARMLESS_IF_VALID = 3.0, 12.0
# The most integers that are rounded one at a time, which takes the cube of their number.
MAX_DENSE = 1500
# Fewer integers than these are cheap to round twice, and to search for a layout.
FEW, SEARCHED = 400, 600
# A layout may not take the count further off than this share.
MISCOUNT = 0.14
# In energy for each quad: a closed gap, a guide with the wrong number of edges, and a rounding of no use.
CLOSED, WRONG_EDGES, RUNAWAY = 0.02, 0.5, 50.0
# The scales that are tried, and their number times that of the integers at most.
SCALES, SCALE_BUDGET = 6, 1800
# The search goes in stages. Each is skipped once the loops are no longer than its first number, in roots of
# the whole model's count. It sets out from layouts with so many quads for each site, and then gives the best
# layout so far so many batches of moves.
STAGES = (
    (1.0, (13.0,), 2),
    (1.8, (8.0,), 3),
    (2.8, (19.0, 10.5), 5),
    (4.5, (27.0, 6.0), 10),
    (8.0, (16.0, 23.0, 9.0), 12),
)
# The batches that each start gets. More integers than usual need more batches, but each then takes longer,
# so the factor on all batches times the number of integers has a bound.
FIRST_BATCHES, USUAL_INTEGERS, BATCH_BUDGET = 2, 70, 180
# The starts times the number of integers at most, and the layouts that are widened in the end.
START_BUDGET, WIDENED = 600, 2


class Rounded(NamedTuple):
    cost: float
    integers: Floats
    scale: float
    unknowns: Floats


def integer_map(fit: Fit, relaxed: Floats, monitor: Monitor) -> Floats:
    """The map's unknowns.

    Unfolding stiffens the faces at fault, so a second rounding may avoid the first one's folds.
    """
    wanted = float(fit.areas.sum())
    # A locked border sets the scale.
    scale = 1.0 if fit.border else np.sqrt(wanted / max(fit.quad_count(relaxed), 0.05 * wanted))
    count, tries = len(relaxed) - fit.space.reals, []
    for number in range(0 if count > MAX_DENSE else 2 if count < FEW else 1):
        gaps = gaps_of(fit.space, relaxed)
        try:
            best, loops, is_valid = _best_integers(fit, gaps, scale, monitor)
        except (ArithmeticError, np.linalg.LinAlgError):
            break
        fit.scale = best.scale
        unknowns = _unfolded(fit, best, monitor)
        damage = gaps.closed(best.integers) - np.minimum(fit.determinants(unknowns), 0) @ fit.areas
        miss = np.log(max(fit.quad_count(unknowns), 1) / wanted)
        tries.append(
            (damage + 200 * miss**2 + 15 * loops + 20 * gaps.miscounted(best.integers), number, unknowns)
        )
        if damage < (HARMLESS_IF_VALID if is_valid else HARMLESS):
            break
    if tries:
        return min(tries)[2]
    # There are too many gaps, or they contradict each other. Extraction keeps open those that close.
    fit.scale = scale
    return fit.settled(rounded_in_blocks(fit, monitor), 4, monitor)


def _unfolded(fit: Fit, rounded: Rounded, monitor: Monitor) -> Floats:
    """The map of a rounding. It is fitted again only if it folds, or must pass through a locked border."""
    if fit.border:
        return untangled(fit, fit.settled(rounded.integers, 3, monitor), monitor)
    if (fit.determinants(rounded.unknowns) > 0).all():
        return rounded.unknowns
    fit.reweigh(rounded.unknowns, stiffen=True)
    return untangled(fit, fit.settled(rounded.integers, 2, monitor), monitor)


def _best_integers(fit: Fit, gaps: Gaps, scale: float, monitor: Monitor) -> tuple[Rounded, float, bool]:
    """Where loops are to be short, also gives what they cost, and whether the skeleton has no fault."""
    energy, wanted = Energy(fit, monitor), float(fit.areas.sum())
    rounding = Rounding(energy.matrix, energy.best, gaps)

    def judged(integers: Floats, scale: float) -> tuple[Rounded, float]:
        unknowns = energy.unknowns(integers, scale)
        ratio = max(fit.quad_count(unknowns), 1) / wanted
        cost = (
            abs(rounding.cost(integers, scale)) / wanted
            + 5 * np.log(ratio) ** 2
            + (abs(ratio - 1) > MISCOUNT)
        )
        cost += CLOSED * gaps.closed(integers) + WRONG_EDGES * gaps.miscounted(integers)
        return Rounded(cost, integers, scale, unknowns), ratio

    sheet = fit.space.sheet
    # No loop is long on a part that has fewer quads than one row of the whole model.
    largest = np.bincount(sheet.mesh.parts[sheet.mesh.faces[:, 0]], fit.areas).max()
    is_small = largest**2 < wanted / sheet.options.share and not fit.border
    is_searching = sheet.options.joined and rounding.count < SEARCHED and not is_small
    scales = 1 if fit.border else SCALES
    first_scales = 2 if is_searching else 3 if is_small else SCALES
    plain = _best_scale(rounding, None, judged, scale, min(scales, first_scales), monitor)
    if not is_searching:
        return plain, 0.0, False
    try:
        search = Search(skeleton_of(fit.space, plain.integers, monitor), rounding, scale, wanted)
    except np.linalg.LinAlgError:
        return plain, 0.0, False
    if (outside := sheet.options.outside) is not None and not gaps.miscounted(plain.integers):
        integers = reconnected(fit.space, search.skeleton, rounding, plain.integers, outside, monitor)
        return judged(integers, scale)[0], 0.0, search.judged(integers).faults == 0
    tries = [(plain, search.judged(plain.integers))]
    if not _is_good(tries[0][1], STAGES[0][0], sheet.options.share):
        # The map can do without a layout.
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            for strands in _layouts(search, rounding, scale, fit.space, monitor):
                widened = _best_scale(rounding.of_widths(strands), strands, judged, scale, scales, monitor)
                tries.append((widened, search.judged(widened.integers)))
    best, loops = min(tries, key=lambda one: one[0].cost + one[1].cost + FAULT * one[1].faults)
    return best, loops.cost, loops.faults == 0


def _is_good(loops: Loops, fair: float, share: float) -> bool:
    """On a small share of the model, loops that are long for their part are still short for the whole."""
    return loops.faults == 0 and loops.mean * share**0.5 <= fair


def _layouts(
    search: Search, rounding: Rounding, scale: float, space: Seamless, monitor: Monitor
) -> list[Floats]:
    """The strands of the best few layouts."""
    effort = min(max(rounding.count / USUAL_INTEGERS, 1), BATCH_BUDGET / rounding.count)
    found: list[tuple[float, Floats]] = []
    started: set[float] = set()
    for fair, starts, batches in STAGES:
        if found and _is_good(search.widened_loops(found[0][1]), fair, space.sheet.options.share):
            break
        for quads in starts:
            coarseness = min(quads * space.sites.sum() / search.count, 1)
            if coarseness not in started and len(started) < max(START_BUDGET // rounding.count, 1):
                started.add(coarseness)
                integers = rounding.integers(scale * np.sqrt(coarseness), monitor, is_exact=False)
                start = search.start_at(integers, monitor)
                found.append(search.improved(start, math.ceil(FIRST_BATCHES * effort), monitor))
        found.sort(key=lambda one: one[0])
        found[0] = search.improved(found[0][1], math.ceil(batches * effort), monitor)
    return [search.strands_of(layout) for _, layout in found[:WIDENED]]


def _best_scale(
    rounding: Rounding,
    strands: Floats | None,
    judged: Callable[[Floats, float], tuple[Rounded, float]],
    scale: float,
    most: int,
    monitor: Monitor,
) -> Rounded:
    """Round at several scales, and keep the one that best meets the count, the field and the gaps."""
    tries = []
    for number in range(int(np.clip(SCALE_BUDGET // max(rounding.count, 1), 1, most))):
        ratio = 0.95
        with suppress(ArithmeticError):
            integers = rounding.integers(scale, monitor)
            rounded, ratio = judged(integers if strands is None else integers @ strands, scale)
            tries += [rounded] if rounded.cost < RUNAWAY else []
        scale *= np.clip(ratio, 0.7, 2.5) ** -0.4 * (1 + 0.012 * (-1) ** number)
    if not tries:
        raise ArithmeticError("The rounding ran away.")
    return min(tries, key=lambda one: one.cost)
