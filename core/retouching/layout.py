"""Add or dissolve whole face loops of a mesh. Only its connections matter here, and not the source."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..quads.mesh.polygon_mesh import PolygonMesh
from ..support.arrays import Bools, Floats, Ints, connected_labels, norm, ordered_keys, ragged, sum_by
from ..support.progress import Monitor
from ..surface.repair.polygons import Polygons

# The count is met within this share, and no loop may take it further past than the second.
NEAR, OVERSHOOT = 0.015, 0.06
# A loop costs its width, in widths that the count asks for. These are added to that: for the turn of the
# surface across it in radians, for the square of its width in average quads, for merging poles at all, and
# for each merge in a loop of usual length.
BENDING, LENGTH, MERGING, EACH_MERGE = 1.0, 0.3, 0.9, 0.03
# In widths that the count asks for: no loop goes that is wider than this on average.
WIDEST = 1.9


@dataclass(frozen=True, eq=False)
class Layout:
    """A mesh, and what must last while its loops change.

    Per vertex: its `origins`, a vertex of the first mesh, and whether it is `held` in place.
    Per side: its `loops`, one number for a face loop and its mirror images, the length of the side that
    it came from, and whether it lies `on_line`: a crease, a rim, a guide or a mirror plane.
    Per loop: whether it is `fixed`.
    """

    mesh: PolygonMesh
    origins: Ints
    held: Bools
    loops: Ints
    rests: Floats
    on_line: Bools
    fixed: Bools

    @property
    def count(self) -> int:
        return len(self.mesh.polygons)

    @cached_property
    def onward(self) -> Ints:
        """The side that runs straight on from each, or -1 at a pole or a rim."""
        mesh = self.mesh
        across = mesh.partner[mesh.after]
        is_regular = mesh.valences == np.where(mesh.on_boundary, 2, 4)
        return np.where(is_regular[mesh.head] & (across >= 0), mesh.after[across], -1)

    @cached_property
    def is_on_line(self) -> Bools:
        return np.bincount(self.mesh.tail, self.on_line | self.on_line[self.mesh.before], len(self.held)) > 0

    def with_fewer(self, target: int, monitor: Monitor) -> Layout:
        """Dissolve the narrowest and flattest loop again and again, and those that merge poles last."""
        layout, width = self, np.sqrt(self.count / target)
        unit = np.sqrt(self.mesh.areas.sum() / target)
        while layout.count > (1 + NEAR) * target:
            monitor.report((self.count - layout.count) / (self.count - target))
            costs, fixed = (
                layout._costs(width, unit, layout.count - (1 - OVERSHOOT) * target),
                layout.fixed.copy(),
            )
            if np.isinf(costs).all() and layout.count > (1 + OVERSHOOT) * target:
                # Only long loops are left. One of them goes, and shorter ones are added for it.
                costs = layout._costs(width, unit, layout.count - target / 2)
            for loop in np.argsort(costs)[: np.isfinite(costs).sum()]:
                if (fewer := layout._without(loop)) is not None:
                    layout = replace(fewer, fixed=fixed)
                    break
                fixed[loop] = True
            else:
                if np.isinf(costs).all():
                    break
                layout = replace(layout, fixed=fixed)
        return layout.with_more(target) if layout.count < (1 - OVERSHOOT) * target else layout

    def with_more(self, target: int) -> Layout:
        """Cut the widest loop once more, again and again."""
        mesh, count = self.mesh, len(self.fixed)
        first = mesh.polygons.starts
        ways, next_to = (self.loops[first], self.loops[first + 1]), np.flatnonzero(self.onward >= 0)
        crossings, beside = (
            _tally(*ways, count),
            _tally(self.loops[next_to], self.loops[self.onward[next_to]], count),
        )
        beside = sparse.diags(1 / np.maximum(beside @ np.ones(count), 1)) @ beside
        spans = np.bincount(self.loops, mesh.lengths / self.rests, count)
        spans = spans / np.bincount(self.loops, minlength=count).clip(1)
        cuts, total = np.ones(count, np.int64), self.count
        while total < (1 - NEAR) * target:
            gains = crossings @ cuts + crossings.diagonal() / 2
            is_open = ~self.fixed & (gains > 0) & (total + gains < (1 + OVERSHOOT) * target)
            if not is_open.any():
                break
            # Its neighbours count too, so that the cuts spread evenly.
            near = beside @ (spans / cuts)
            loop = np.where(is_open, spans / cuts + (near + beside @ near) / 3, 0).argmax()
            cuts[loop], total = cuts[loop] + 1, total + int(gains[loop])
        return self._cut(cuts[self.loops])

    def _costs(self, width: float, unit: float, room: float) -> Floats:
        """Of dissolving each loop. That merges each of its rungs, a chain of its edges, into one vertex."""
        mesh, count, loops = self.mesh, len(self.fixed), self.loops
        edges = np.flatnonzero((mesh.partner < np.arange(len(loops))) & ~self.fixed[loops])
        if len(edges) == 0:
            return np.full(count, np.inf)
        keys = [ordered_keys(loops[edges], ends[edges], len(self.held)) for ends in (mesh.tail, mesh.head)]
        nodes, ends = np.unique(np.concatenate(keys), return_inverse=True)
        rungs = connected_labels(ends[: len(edges)], ends[len(edges) :], len(nodes))
        owners, vertices = np.divmod(nodes, len(self.held))
        of_edge, loop_of = rungs[ends[: len(edges)]], np.zeros(rungs.max() + 1, np.int64)
        loop_of[rungs] = owners

        def total(values: Floats) -> Floats:
            return np.bincount(rungs, values[vertices])

        def mean(values: Floats) -> Floats:
            return np.bincount(loop_of, values, count) / np.bincount(loop_of, minlength=count).clip(1)

        indices = np.where(mesh.on_boundary, 2, 4) - mesh.valences
        lines = total(self.is_on_line | self.held) - np.bincount(of_edge, self.on_line[edges])
        merged = np.where(total(mesh.on_boundary) > 0, 2, 4) - total(indices)
        merges = (total(indices != 0) - 1).clip(0)
        is_odd = (merged < np.where(total(mesh.on_boundary) > 0, 1, 3)) | (merged > 6)
        is_barred = (lines > 1) | (total(self.held) > 1) | ((merges > 0) & (is_odd | (total(self.held) > 0)))

        spans = mesh.lengths / self.rests
        around = np.where(self.onward >= 0, spans[self.onward], spans)
        around = (around + np.where(mesh.partner >= 0, around[mesh.partner], around)) / 2
        widths = np.bincount(of_edge, (0.6 * spans + 0.4 * around)[edges]) / width
        turns = norm(mesh.vertex_normals[mesh.tail[edges]] - mesh.vertex_normals[mesh.head[edges]])
        bends = np.sqrt(mean(np.bincount(of_edge, turns) ** 4)) ** 0.5
        sizes, merging = np.bincount(loops, minlength=count) / 2, np.bincount(loop_of, merges, count)
        widths = np.sqrt(mean(widths**2))
        lengths = np.bincount(of_edge, mesh.lengths[edges]) / unit
        costs = widths + BENDING * bends + LENGTH * mean(lengths**2) + MERGING * (merging > 0)
        costs += EACH_MERGE * merging * np.sqrt(self.count) / sizes.clip(1)
        is_open = ~self.fixed & (mean(is_barred) == 0) & (sizes > 0) & (sizes < room) & (widths < WIDEST)
        return np.where(is_open, costs, np.inf)

    def _without(self, loop: int) -> Layout | None:
        """None if that would close a handle or a hole, or leave no manifold."""
        mesh, gone = self.mesh, self.loops == loop
        labels = connected_labels(mesh.tail[gone], mesh.head[gone], len(self.held))
        is_kept = mesh.per_face(gone) == 0
        sides = is_kept[mesh.face]
        # The vertex that matters most decides where the others go.
        is_pole = mesh.valences != np.where(mesh.on_boundary, 2, 4)
        ranks = np.where(self.held, 4, 2 * self.is_on_line + is_pole)
        highest = np.zeros(labels.max() + 1, np.int64)
        np.maximum.at(highest, labels, ranks)
        leads = np.flatnonzero(ranks == highest[labels])
        points = sum_by(labels[leads], mesh.points[leads], len(highest)) / np.bincount(labels[leads])[:, None]
        origins = np.zeros(len(highest), np.int64)
        origins[labels[leads]] = self.origins[leads]
        new = PolygonMesh(points, Polygons(labels[mesh.tail[sides]], mesh.polygons.sizes[is_kept]))
        if not is_kept.any() or len(new.clashes) or _topology(new) != _topology(mesh):
            return None
        on_line = np.zeros(len(new.tail) + 1, bool)
        tails, heads = labels[mesh.tail[self.on_line]], labels[mesh.head[self.on_line]]
        on_line[new.side_between(np.r_[tails, heads], np.r_[heads, tails])] = True
        return Layout(
            new, origins, highest == 4, self.loops[sides], self.rests[sides], on_line[:-1], self.fixed
        )

    def _cut(self, pieces: Ints) -> Layout:
        """With each side in so many `pieces`, and each quad as a grid."""
        mesh, count = self.mesh, len(self.held)
        first = mesh.polygons.starts
        is_cut = pieces[first] * pieces[first + 1] > 1
        sides = first[is_cut, None] + np.arange(4)
        wide, high = pieces[sides[:, 0]], pieces[sides[:, 1]]
        face, rank = ragged(wide * high)
        sides, m, n = sides[face], wide[face, None], high[face, None]
        i, j = rank[:, None] % m + [0, 1, 1, 0], rank[:, None] // m + [0, 0, 1, 1]

        # A point of a grid is named by its old vertex, or by a side and the steps along or into it.
        borders = [j == 0, i == m, j == n, i == 0]
        side = np.select(borders, [sides[:, [k]] for k in range(4)], sides[:, :1])
        steps, is_inside = np.select(borders, [i, j, m - i, n - j], j * m + i), ~np.any(borders, 0)
        is_back = ~is_inside & (mesh.partner[side] > side)
        side, steps = (
            np.where(is_back, mesh.partner[side], side),
            np.where(is_back, pieces[side] - steps, steps),
        )
        is_old = ~is_inside & (steps % pieces[side] == 0)
        keys = ordered_keys(2 * side + is_inside, steps, int(steps.max(initial=0)) + 1)[~is_old]
        _, one, fresh = np.unique(keys, return_index=True, return_inverse=True)
        numbers = np.where(steps == 0, mesh.tail[side], mesh.head[side])
        numbers[~is_old] = count + fresh
        u, v = i / m, j / n
        blends = np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], 2)[~is_old][one]
        corners = mesh.tail[sides[np.nonzero(~is_old)[0][one]]]
        points = np.r_[mesh.points, np.einsum("nk,nkx->nx", blends, mesh.points[corners])]

        whole = np.flatnonzero(~is_cut[mesh.face])
        parents = np.r_[whole, sides.ravel()]
        lies_on = np.r_[
            np.ones(len(whole), bool), np.column_stack([borders[k][:, k] for k in range(4)]).ravel()
        ]
        polygons = Polygons(
            np.r_[mesh.tail[whole], numbers.ravel()],
            np.r_[mesh.polygons.sizes[~is_cut], np.full(len(face), 4)],
        )
        return Layout(
            PolygonMesh(points, polygons),
            np.r_[self.origins, self.origins[corners[:, 0]]],
            np.pad(self.held, (0, len(one))),
            self.loops[parents],
            self.rests[parents],
            self.on_line[parents] & lies_on,
            self.fixed,
        )


def _tally(first: Ints, second: Ints, count: int) -> sparse.csr_matrix:
    """How often each pair of loops occurs, in either order."""
    pairs = sparse.csr_matrix((np.ones(len(first)), (first, second)), (count, count))
    return pairs + pairs.T


def _topology(mesh: PolygonMesh) -> tuple[int, ...]:
    """Twice the Euler number, the vertices that are pinched or unused, the holes, and the pieces."""
    glued, rim = np.flatnonzero(mesh.partner >= 0), mesh.partner < 0
    fans = connected_labels(glued, mesh.after[mesh.partner[glued]], len(rim)).max() + 1
    holes = np.unique(connected_labels(mesh.tail[rim], mesh.head[rim], len(mesh.points))[mesh.tail[rim]])
    euler = 2 * (fans + len(mesh.polygons)) - len(rim) - rim.sum()
    return euler, fans - (mesh.valences > 0).sum(), (mesh.valences == 0).sum(), len(holes), mesh.islands.max()
