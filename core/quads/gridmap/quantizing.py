"""From the relaxed map to one with whole numbers of quads between its poles and features."""

import numpy as np

from ...support.arrays import Floats
from ...support.progress import Monitor
from .fitting import Fit
from .gaps import Gaps, gaps_of
from .rounding import Rounding, rounded_in_blocks

# Inverted area, in quads, that extraction takes in its stride.
HARMLESS = 3.0
# The most integers that are rounded one at a time, which takes the cube of their number.
MAX_DENSE = 1500
# Fewer integers than this are cheap to round several times.
FEW = 400


def integer_map(fit: Fit, relaxed: Floats, monitor: Monitor) -> Floats:
    """The map's unknowns.

    Unfolding stiffens the faces at fault, so a second rounding may avoid the first one's folds.
    """
    wanted = float(fit.areas.sum())
    scale = np.sqrt(wanted / max(fit.quad_count(relaxed), 0.05 * wanted))
    if (count := len(relaxed) - fit.space.reals) > MAX_DENSE:
        fit.scale = scale
        return fit.settled(rounded_in_blocks(fit, monitor), 4, monitor)
    gaps, tries = gaps_of(fit.space, relaxed), []
    for number in range(2 if count < FEW else 1):
        integers, fit.scale = _best_integers(fit, gaps, scale, monitor)
        unknowns = fit.settled(integers, 6 if count < FEW else 3, monitor)
        closed = gaps.matrix @ integers < gaps.least
        damage = closed.sum() - np.minimum(fit.determinants(unknowns), 0) @ fit.areas
        miss = np.log(max(fit.quad_count(unknowns), 1) / wanted)
        tries.append((damage + 200 * miss**2, number, unknowns))
        if damage < HARMLESS:
            break
    return min(tries)[2]


def _best_integers(fit: Fit, gaps: Gaps, scale: float, monitor: Monitor) -> tuple[Floats, float]:
    """Round at several scales, and keep the one that best meets the count, the field and the gaps."""
    rounding, wanted, tries = Rounding(fit, gaps, monitor), fit.areas.sum(), []
    for number in range(6 if rounding.count < FEW else 2 if rounding.count < 2 * FEW else 1):
        integers = rounding.integers(scale, monitor)
        ratio = max(fit.quad_count(rounding.unknowns(integers, scale)), 1) / wanted
        closed = (gaps.matrix @ integers < gaps.least).sum()
        cost = abs(rounding.cost(integers, scale)) / wanted + 0.02 * closed + 5 * np.log(ratio) ** 2
        tries.append((cost, number, integers, scale))
        scale *= np.clip(ratio, 0.7, 1.4) ** -0.4 * (1 + 0.012 * (-1) ** number)
    return min(tries)[2:]
