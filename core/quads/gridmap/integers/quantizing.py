"""From the relaxed map to one with whole numbers of quads between its poles and features."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ....support.arrays import Floats
from ....support.progress import Monitor
from ..fitting import Fit
from ..untangling import untangled
from .gaps import Gaps, gaps_of
from .layouts import FAULT, Search, loop_cost
from .reconnecting import reconnected
from .rounding import Energy, Rounding, rounded_in_blocks
from .skeleton import skeleton_of

# Inverted area, in quads, that extraction takes in its stride, and as much where the skeleton shows that
# the folds can all be undone.
HARMLESS, HARMLESS_IF_VALID = 3.0, 12.0
# The most integers that are rounded one at a time, which takes the cube of their number.
MAX_DENSE = 1500
# Fewer integers than this are cheap to round several times, and to search for a layout.
FEW, SEARCHED = 400, 600
# A layout may not take the count further off than this share.
MISCOUNT = 0.14
# In energy for each quad: a closed gap, a guide with the wrong number of edges, and a rounding of no use.
CLOSED, WRONG_EDGES, RUNAWAY = 0.02, 0.5, 50.0
# The scales that are tried, and their number times that of the integers at most.
SCALES, SCALE_BUDGET = 6, 1800
# The quads for each site in the layouts that the search sets out from, the most promising first.
# A further round follows while the loops are longer than fair, in roots of the count.
STARTS, FAIR_LOOP = ((13.0, 8.0, 19.0, 10.5, 27.0), (16.0, 6.0, 23.0, 9.0, 12.0)), 6.0
# The starts times the number of integers at most, and the layouts that are widened in the end.
START_BUDGET, WIDENED = 600, 2
# So many of the best layouts get so many more batches of moves, and more if there are more integers.
HEATS, USUAL_INTEGERS = ((5, 2), (2, 5), (1, 12)), 70


class Rounded(NamedTuple):
    cost: float
    integers: Floats
    scale: float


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
        unknowns = untangled(fit, fit.settled(best.integers, 3, monitor), monitor)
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


def _best_integers(fit: Fit, gaps: Gaps, scale: float, monitor: Monitor) -> tuple[Rounded, float, bool]:
    """Where loops are to be short, also gives what they cost, and whether the skeleton has no fault."""
    energy, wanted = Energy(fit, monitor), float(fit.areas.sum())
    rounding = Rounding(energy.matrix, energy.best, gaps)

    def judged(integers: Floats, scale: float) -> tuple[Rounded, float]:
        ratio = max(fit.quad_count(energy.unknowns(integers, scale)), 1) / wanted
        cost = (
            abs(rounding.cost(integers, scale)) / wanted
            + 5 * np.log(ratio) ** 2
            + (abs(ratio - 1) > MISCOUNT)
        )
        cost += CLOSED * gaps.closed(integers) + WRONG_EDGES * gaps.miscounted(integers)
        return Rounded(cost, integers, scale), ratio

    is_searching = fit.space.sheet.options.joined and rounding.count < SEARCHED
    scales = 1 if fit.border else SCALES
    plain = _best_scale(rounding, None, judged, scale, min(scales, 2) if is_searching else scales, monitor)
    if not is_searching:
        return plain, 0.0, False
    try:
        search = Search(skeleton_of(fit.space, plain.integers, monitor), rounding, scale, wanted)
    except np.linalg.LinAlgError:
        return plain, 0.0, False
    if (outside := fit.space.sheet.options.outside) is not None and not gaps.miscounted(plain.integers):
        integers = reconnected(fit.space, search.skeleton, rounding, plain.integers, outside, monitor)
        return judged(integers, scale)[0], 0.0, search.judged(integers)[1] == 0
    tries = [(plain, *search.judged(plain.integers))]
    for starts in STARTS:
        shares = np.minimum(np.array(starts) * fit.space.sites.sum() / wanted, 1)
        # The map can do without a layout.
        with suppress(ArithmeticError, np.linalg.LinAlgError):
            for strands in _layouts(search, rounding, scale, shares.tolist(), monitor):
                widened = _best_scale(rounding.of_widths(strands), strands, judged, scale, scales, monitor)
                tries.append((widened, *search.judged(widened.integers)))
        best, loops, faults = min(tries, key=lambda one: one[0].cost + one[1] + FAULT * one[2])
        if loops < loop_cost(FAIR_LOOP, FAIR_LOOP / 2) or rounding.count > FEW / 2:
            break
    return best, loops, faults == 0


def _layouts(
    search: Search, rounding: Rounding, scale: float, shares: list[float], monitor: Monitor
) -> list[Floats]:
    """The strands of the best few layouts, from starts that have these shares of the count."""
    shares = list(dict.fromkeys(shares))
    layouts = [
        search.start_at(rounding.integers(scale * np.sqrt(share), monitor, is_exact=False), monitor)
        for share in shares[: max(START_BUDGET // rounding.count, 1)]
    ]
    effort = np.clip(rounding.count / USUAL_INTEGERS, 1, 2.5)
    for entrants, batches in HEATS:
        results = [search.improved(layout, round(batches * effort), monitor) for layout in layouts[:entrants]]
        layouts[:entrants] = [layout for _, layout in sorted(results, key=lambda result: result[0])]
    return [search.strands_of(layout) for layout in layouts[:WIDENED]]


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
        scale *= np.clip(ratio, 0.7, 1.4) ** -0.4 * (1 + 0.012 * (-1) ** number)
    if not tries:
        raise ArithmeticError("The rounding ran away.")
    return min(tries, key=lambda one: one.cost)
