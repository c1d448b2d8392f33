"""From the relaxed map to one with whole numbers of quads between its poles and features."""

from contextlib import suppress

import numpy as np

from ....support.arrays import Floats
from ....support.progress import Monitor
from ..fitting import Fit
from .gaps import Gaps, gaps_of
from .joins import LOOP_PRICE, SHORT_LOOP, sets_of_joins
from .rays import loop_lengths
from .rounding import Rounding, rounded_in_blocks

# Inverted area, in quads, that extraction takes in its stride.
HARMLESS = 3.0
# The most integers that are rounded one at a time, which takes the cube of their number.
MAX_DENSE = 1500
# Fewer integers than this are cheap to round several times.
FEW = 400
# Joins may not take the count further off than this share.
MISCOUNT = 0.14
# The cost for each quad from which a rounding is of no use. A good one has less than a tenth.
RUNAWAY = 50.0
# The scales that are tried, with joins and without, and their number times that of the integers at most.
SCALES, JOINED_SCALES, SCALE_BUDGET, SCALE_STEP = 6, 13, 1800, 0.025


def integer_map(fit: Fit, relaxed: Floats, monitor: Monitor) -> Floats:
    """The map's unknowns.

    Unfolding stiffens the faces at fault, so a second rounding may avoid the first one's folds. It
    joins no separatrices.
    """
    wanted = float(fit.areas.sum())
    scale = np.sqrt(wanted / max(fit.quad_count(relaxed), 0.05 * wanted))
    count, tries = len(relaxed) - fit.space.reals, []
    for number in range(0 if count > MAX_DENSE else 2 if count < FEW else 1):
        gaps = gaps_of(fit.space, relaxed)
        joining = number == 0 and bool(fit.space.sheet.data["joined"].any())
        try:
            integers, fit.scale = _best_integers(fit, gaps, scale, joining, monitor)
        except (ArithmeticError, np.linalg.LinAlgError):
            break
        unknowns = fit.settled(integers, 6 if count < FEW else 3, monitor)
        closed = gaps.matrix @ integers < gaps.least
        damage = closed.sum() - np.minimum(fit.determinants(unknowns), 0) @ fit.areas
        miss = np.log(max(fit.quad_count(unknowns), 1) / wanted)
        tries.append((damage + 200 * miss**2 - HARMLESS * joining, number, unknowns))
        if damage < HARMLESS:
            break
    if tries:
        return min(tries)[2]
    # There are too many gaps, or they contradict each other. Extraction keeps open those that close.
    fit.scale = scale
    return fit.settled(rounded_in_blocks(fit, monitor), 4, monitor)


def _best_integers(
    fit: Fit, gaps: Gaps, scale: float, joining: bool, monitor: Monitor
) -> tuple[Floats, float]:
    """The integers and the scale. With `joining`, the length of the loops that result has its price."""
    rounding = Rounding(fit, gaps, monitor)
    tries = [_best_scale(fit, rounding, scale, monitor)]
    if not (joining and 0 < rounding.count < FEW):
        return tries[0][1:]
    # A layout may be too coarse to round, and the map can do without it.
    with suppress(ArithmeticError, np.linalg.LinAlgError):
        for joins in sets_of_joins(fit, rounding, scale, monitor):
            rounding.require(joins)
            tries.append(_best_scale(fit, rounding, scale, monitor))
    uv = np.array([fit.positions(rounding.unknowns(*one[1:])) for one in tries])
    lengths = loop_lengths(fit.space.sheet, uv, monitor).clip(SHORT_LOOP)
    return tries[int(np.argmin([one[0] for one in tries] + LOOP_PRICE * np.log(lengths)))][1:]


def _best_scale(fit: Fit, rounding: Rounding, scale: float, monitor: Monitor) -> tuple[float, Floats, float]:
    """Round at several scales, and keep the one that best meets the count, the field and the gaps."""
    gaps, wanted, tries = rounding.gaps, fit.areas.sum(), []
    first, most = scale, JOINED_SCALES if rounding.joins else SCALES
    for number in range(int(np.clip(SCALE_BUDGET // max(rounding.count, 1), 1, most))):
        try:
            integers = rounding.integers(scale, monitor)
        except ArithmeticError:
            tries.append((np.inf, np.zeros(0), scale))
            scale *= 1 + SCALE_STEP
            continue
        ratio = max(fit.quad_count(rounding.unknowns(integers, scale)), 1) / wanted
        closed = (gaps.matrix @ integers < gaps.least).sum()
        cost = abs(rounding.cost(integers, scale)) / wanted + 0.02 * closed + 5 * np.log(ratio) ** 2
        tries.append((cost + (abs(ratio - 1) > MISCOUNT and rounding.joins > 0), integers, scale))
        scale *= np.clip(ratio, 0.7, 1.4) ** -0.4 * (1 + 0.012 * (-1) ** number)
        if rounding.joins:
            # Few widths are free, so the count moves in great steps, and it is no guide.
            scale = first * (1 + SCALE_STEP * (number // 2 + 1) * (-1) ** number)
    if not (best := min(tries, key=lambda one: one[0]))[0] < RUNAWAY:
        raise ArithmeticError("The rounding ran away.")
    return best
