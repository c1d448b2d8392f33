"""Move and add poles, so that a region's quads come out at their sizes inside its border.

A field follows the directions of the border, but knows nothing of its number of edges. Where quads are
square, the logarithm of their size is the potential of electric charges: the poles, and the curvature. So
whole charges are moved among sample vertices until that potential fits the sizes, at the border above all.
"""

import numpy as np
from scipy import sparse

from ..quads.prepare.patches import Patches
from ..quads.prepare.poles import with_moves
from ..quads.sheet.sheet import QUARTER, Sheet
from ..support.arrays import Floats, Ints, norm
from ..support.linear.factors import factorize
from ..support.progress import Monitor
from ..surface.detail.grading import stiffness_matrix

# A vertex of the border weighs as much as so many quads inside.
BORDER_WEIGHT = 4.0
# In quads: the least distance of a sample from the others, and from features.
SPACING, CLEARANCE = 1.2, 0.8
MOST_SAMPLES, MOST_PAIRS = 250, 16
# What a pole costs: a fixed part, and a share of the misfit at the start. The first pair is for strict sizes.
STRICT_PRICE, PRICE = (0.05, 0.012), (1.0, 0.03)
# The least gain for which a pole moves, as a share of its price.
LEAST_GAIN = 0.2


def with_poles_for_sizes(sheet: Sheet, is_strict: bool, monitor: Monitor) -> Sheet:
    patches = Patches(sheet)
    mesh, data = patches.mesh, sheet.data[patches.original]
    is_movable = ~mesh.on_boundary & ~data.pinned
    indices = np.where(is_movable, 4 - sheet.valences[patches.original], 0)
    samples = _samples(patches, np.flatnonzero(indices))
    if len(samples) < 2:
        return sheet
    charges = mesh.angle_sums.copy()
    charges[patches.vertex] = mesh.angle_sums[patches.vertex] - QUARTER * sheet.quarters
    loads = np.zeros((len(charges), len(samples) + 1))
    loads[samples, np.arange(len(samples))], loads[:, -1] = QUARTER, charges
    areas = mesh.vertex_areas / patches.sizes**2
    misfits = factorize(stiffness_matrix(mesh) + sparse.diags(1e-6 * areas))(loads)
    misfits[:, -1] += np.log(patches.sizes)
    # Each patch may take any scale. The border has most say in that.
    weights = areas + BORDER_WEIGHT * (data.weld > 0)
    scaling = sparse.csr_matrix((areas + 1e3 * (data.weld > 0), (mesh.parts, np.arange(len(areas)))))
    misfits -= (scaling @ misfits / (scaling @ np.ones(len(areas)))[:, None])[mesh.parts]
    products = misfits.T @ (weights[:, None] * misfits)
    fixed, share = STRICT_PRICE if is_strict else PRICE
    parts = mesh.parts[samples]
    changes = _best_changes(products, indices[samples], parts, fixed + share * products[-1, -1], monitor)

    moves = []
    ends = np.repeat(samples, np.maximum(changes, 0))
    for start in np.repeat(samples, np.maximum(-changes, 0)):
        gaps = norm(mesh.vertices[ends] - mesh.vertices[start]) + 100 * (
            mesh.parts[ends] != mesh.parts[start]
        )
        moves.append((patches.path(start, ends[gaps.argmin()]), 1))
        ends = np.delete(ends, gaps.argmin())
    return with_moves(sheet, moves)


def _samples(patches: Patches, poles: Ints) -> Ints:
    """The poles, and free vertices that keep clear of them, of each other and of the features."""
    mesh, sizes = patches.mesh, patches.sizes
    spacing = max(SPACING, np.sqrt(0.7 * (mesh.vertex_areas / sizes**2).sum() / MOST_SAMPLES))
    is_open = patches.free & (patches.clearance > CLEARANCE)
    chosen: list[int] = []
    # Those next to the border come first, since a change of size begins there.
    for vertex in [*poles.tolist(), *np.argsort(patches.clearance, kind="stable").tolist()]:
        if is_open[vertex] or len(chosen) < len(poles):
            chosen.append(vertex)
            is_open &= norm(mesh.vertices - mesh.vertices[vertex]) > spacing * sizes[vertex]
    return np.array(chosen, np.int64)


def _best_changes(products: Floats, indices: Ints, parts: Ints, price: float, monitor: Monitor) -> Ints:
    """Whole changes of the indices that bring the misfit down, with `price` for each pole.

    The misfit is a quadratic form, `products`, in the changes and a final 1. One pair of poles alone often
    makes it worse, so pairs are added in any case, and the best state on the way is kept.
    """
    form = products[:-1, :-1]
    # From one sample, in the row, to another, in the column.
    steps = form.diagonal()[:, None] + form.diagonal() - 2 * form
    steps[(parts[:, None] != parts) | np.eye(len(parts), dtype=bool)] = np.inf
    now, slopes, cost = indices.copy(), 2 * products[-1, :-1], 0.0
    best, least, idle = indices.copy(), 0.0, 0

    def move(is_forced: bool) -> bool:
        nonlocal slopes, cost
        giving, taking = np.where(now > 0, -price, price), np.where(now < 0, -price, price)
        giving[now < 0], taking[now > 0] = np.inf, np.inf
        costs = steps + (giving - slopes)[:, None] + (taking + slopes)
        # A forced move makes a new pair. Any other keeps the number of poles, unless the sizes allow fewer.
        if is_forced:
            costs[now != 0], costs[:, now != 0] = np.inf, np.inf
        elif idle:
            costs[np.ix_(now > 0, now < 0)] = np.inf
        first, second = np.unravel_index(costs.argmin(), costs.shape)
        if not costs[first, second] < (np.inf if is_forced else -LEAST_GAIN * price):
            return False
        now[first], now[second] = now[first] - 1, now[second] + 1
        slopes, cost = slopes + 2 * (form[second] - form[first]), cost + costs[first, second]
        return True

    for _ in range(MOST_PAIRS):
        monitor.check()
        while move(is_forced=False):
            pass
        if cost < least:
            best, least, idle = now.copy(), cost, 0
        idle += 1
        if idle > 4 or not move(is_forced=True):
            break
    return best - indices
