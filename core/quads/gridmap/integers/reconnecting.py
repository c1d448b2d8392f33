"""Choose the integers of a small region so that the loops of the whole mesh stay short.

A fill joins the loops that cross its border in new pairs. If it shifts a bundle of rings by one row, they
become one long spiral. So each set of integers is priced by the loops that it makes with the quads outside.
"""

import numpy as np

from ....support.arrays import Floats, Ints, connected_labels, ordered_keys
from ....support.progress import Monitor
from ...sheet.sheet import Surroundings
from ..lattice import Lattice, rows_of
from ..seamless import Seamless
from .layouts import short_vectors
from .rounding import Rounding
from .skeleton import Skeleton
from .strands import Strands

# What a factor of e in the length of the loops is worth, where a quad of the wrong size costs one.
LOOP_PRICE = 60.0
# In each round, so many of the best so far are moved, and so many of the results have their loops counted.
ROUNDS, PARENTS, CHILDREN = 4, 12, 80
MOST_MOVES = 120


def reconnected(
    space: Seamless,
    skeleton: Skeleton,
    rounding: Rounding,
    integers: Floats,
    outside: Surroundings,
    monitor: Monitor,
) -> Floats:
    """`integers` must meet each exact gap, and so does the result."""
    gaps, moves = rounding.gaps, _moves(skeleton, rounding)
    crossings = _border_crossings(space, skeleton, outside)

    def faults(tries: Floats) -> Floats:
        steps = (skeleton.steps @ tries.T).T
        closed = (gaps.least > (gaps.matrix @ tries.T).T).sum(1) + (
            ~steps.reshape(len(tries), -1, 2).any(2)
        ).sum(1)
        return closed + (skeleton.twice_areas(steps) < 0).sum(1)

    def strains(tries: Floats) -> Floats:
        errors = tries - rounding.best
        return ((errors @ rounding.energy) * errors).sum(1) + LOOP_PRICE * faults(tries)

    def costs(tries: Floats) -> Floats:
        return strains(tries) + LOOP_PRICE * np.log(_squared_lengths(skeleton, tries, crossings, outside))

    # Two sets of integers give the same quads if they give the same steps.
    mixer = skeleton.steps.T @ np.random.default_rng(0).integers(1, 2**20, skeleton.steps.shape[0], np.int64)
    pool, prices, is_moved = integers[None], costs(integers[None]), np.zeros(1, bool)
    for _ in range(ROUNDS if len(moves) else 0):
        monitor.check()
        parents = np.argsort(np.where(is_moved, np.inf, prices))[: min(PARENTS, (~is_moved).sum())]
        is_moved[parents] = True
        tries = (pool[parents, None] + moves).reshape(-1, len(integers))
        keys, first = np.unique(tries @ mixer, return_index=True)
        tries = tries[first[~np.isin(keys, pool @ mixer)]]
        if len(tries) == 0:
            break
        tries = tries[np.argsort(strains(tries), kind="stable")[:CHILDREN]]
        pool, prices = np.r_[pool, tries], np.r_[prices, costs(tries)]
        is_moved = np.pad(is_moved, (0, len(tries)))
    return pool[prices.argmin()]


def _moves(skeleton: Skeleton, rounding: Rounding) -> Floats:
    """Small changes of the integers that keep each exact gap."""
    lattice = Lattice(rounding.count)
    for row in rows_of(rounding.gaps.matrix[: rounding.gaps.exact]):
        lattice.require(lattice.express(row))
    basis = lattice.basis().toarray()
    steps, anchors = skeleton.steps @ basis, skeleton.anchors @ basis
    moves = short_vectors(steps.T @ steps + anchors.T @ anchors)
    moves = moves[(moves @ steps.T).any(1)][:MOST_MOVES] @ basis.T
    return np.r_[moves, -moves]


def _border_crossings(space: Seamless, skeleton: Skeleton, outside: Surroundings) -> tuple[Ints, Ints, Ints]:
    """For each locked edge: its edge of the skeleton, its place along that, and the loop beyond it."""
    sheet, mesh = space.sheet, space.sheet.mesh
    edges = np.flatnonzero(sheet.locked_edges)
    leaving = dict(zip(mesh.tail[edges].tolist(), edges.tolist(), strict=True))
    places = np.zeros(len(sheet.label), np.int64)
    for edge in edges[space.sites[mesh.tail[edges]]].tolist():
        while not space.sites[mesh.head[edge]]:
            places[leaving[mesh.head[edge]]], edge = places[edge] + 1, leaving[mesh.head[edge]]
    on_curve, owners = skeleton.curves >= 0, np.zeros(sheet.curves.max() + 1, np.int64)
    owners[skeleton.curves[on_curve]] = skeleton.numbers[0][on_curve] // 2
    return owners[sheet.curves[edges]], places[edges], outside.loops[sheet.data.weld[mesh.tail[edges]]]


def _squared_lengths(
    skeleton: Skeleton, tries: Floats, crossings: tuple[Ints, Ints, Ints], outside: Surroundings
) -> Floats:
    """For each row of integers, the sum over the whole mesh's face loops of their squared lengths."""
    layouts = np.rint((skeleton.steps @ tries.T).T).astype(np.int64)
    strands, (edges, places, loops) = Strands.of(skeleton, layouts), crossings
    counts = np.abs(layouts)
    firsts = (np.cumsum(counts).reshape(counts.shape) - counts)[:, 2 * edges]
    met, loops = np.unique(loops, return_inverse=True)
    beyond = len(strands.owners) + ordered_keys(np.arange(len(tries))[:, None], loops, len(met))
    owners = np.r_[strands.owners, np.repeat(np.arange(len(tries)), len(met))]
    labels = connected_labels(
        strands.labels.take(firsts + places, mode="clip").ravel(), beyond.ravel(), len(owners)
    )
    lengths = np.r_[strands.lengths(np.ones(len(strands.owners))), np.tile(outside.lengths[met], len(tries))]
    rest = (np.delete(outside.lengths, met) ** 2).sum()
    return rest + np.bincount(owners, lengths * np.bincount(labels, lengths)[labels])
