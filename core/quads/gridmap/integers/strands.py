"""The face loops of many layouts at once, counted from how often each crosses the edges of the skeleton.

A layout is a coarse grid, and a strand is one of its face loops. Any strand can be split into several, side
by side, and no loop gets longer for it. So a layout is as good as the best widths of its strands make it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....support.arrays import Floats, Ints, connected_labels, ordered_keys, ragged
from .skeleton import Skeleton

# The mean square of a rounding error is a twelfth, and later roundings make up for some of it.
ROUNDING = 1 / 30


@dataclass(frozen=True, eq=False)
class Strands:
    """Each row of `steps` is what one strand adds to the skeleton's steps, in the layout `owners`.

    `labels` has the strand at each crossing of an edge: layout by layout, step by step, and along the edge.
    """

    skeleton: Skeleton
    steps: sparse.csr_matrix
    owners: Ints
    labels: Ints

    @classmethod
    def of(cls, skeleton: Skeleton, layouts: Ints) -> "Strands":
        """Each row of `layouts` holds the skeleton's steps."""
        counts = np.abs(layouts)
        ends = np.cumsum(counts).reshape(counts.shape)
        leaving, arriving, opposite, ways = skeleton.corners
        # A strand that enters a triangle turns round one of its corners, the nearest strand first.
        turning = (counts[:, leaving] + counts[:, arriving] - counts[:, opposite] >> 1).ravel()
        starts, extremes = np.cumsum(turning) - turning, np.concatenate([ends - counts, ends - 1], 1)
        links = np.arange(turning.sum(), dtype=np.int64)
        linked = []
        for side, way in zip((leaving, arriving), ways, strict=True):
            nearest, way = (
                extremes[:, ordered_keys(way < 0, side, counts.shape[1])].ravel(),
                np.tile(way, len(counts)),
            )
            linked.append(np.repeat(nearest - way * starts, turning) + np.repeat(way, turning) * links)
        labels = connected_labels(linked[0], linked[1], ends[-1, -1])
        owners = np.repeat(np.arange(len(counts)), counts.sum(1))
        columns = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())
        signs = np.repeat(np.sign(layouts).ravel().astype(np.float32), counts.ravel())
        steps = sparse.csr_matrix((signs, (labels, columns)), (labels.max() + 1, counts.shape[1]))
        own = np.empty(steps.shape[0], np.int64)
        own[labels] = owners
        return cls(skeleton, steps, own, labels)

    def distinct(self) -> tuple["Strands", Ints]:
        """Strands that run side by side in one layout, as one. Also gives how many each stands for."""
        # Equal rows give equal sums, which double precision holds exactly, and other rows all but never do.
        keys = 2.0**44 * self.owners + self.steps @ self.skeleton.fingerprints
        _, firsts, numbers, repeats = np.unique(keys, True, True, True)
        return Strands(self.skeleton, self.steps[firsts], self.owners[firsts], numbers[self.labels]), repeats

    def lengths(self, widths: Floats) -> Floats:
        """The quads along each strand, where the strands are this many loops wide."""
        strands, width = np.repeat(np.arange(len(widths)), np.diff(self.steps.indptr)), self.steps.shape[1]
        places = ordered_keys(self.owners[strands], self.steps.indices, width)
        steps = np.bincount(places, widths[strands] * self.steps.data, (self.owners[-1] + 1) * width)
        # One more loop in a strand adds as many quads as that loop is long.
        growth = (self.skeleton.area_form @ steps.reshape(-1, width).T).T.ravel()
        return np.maximum(np.abs(np.bincount(strands, self.steps.data * growth[places])), 1)

    def loop_lengths(self, widths: Floats) -> tuple[Floats, Floats]:
        """Per layout, the mean length of the face loop through a quad, and the geometric mean.

        Both are over the root of the count.
        """
        lengths = self.lengths(widths)
        counts = np.bincount(self.owners, widths * lengths) / 2
        shares, lengths = widths * lengths / (2 * counts[self.owners]), lengths / np.sqrt(counts[self.owners])
        return np.bincount(self.owners, shares * lengths), np.exp(
            np.bincount(self.owners, shares * np.log(lengths))
        )

    def best_widths(self, strain: Floats, wanted: Floats, least: Ints) -> tuple[Floats, Floats]:
        """The widths, each `least` or more, that bring steps × `strain` nearest to `wanted`.

        Also gives each layout's squared distance from it, with what rounding the widths is likely to add.
        """
        counts = np.bincount(self.owners)
        places = ragged(counts)
        columns = np.zeros((len(counts), counts.max(), len(wanted)), np.float32)
        floors = np.ones(columns.shape[:2])
        columns[places], floors[places] = self.steps @ strain, least
        products, pulls = (columns @ columns.transpose(0, 2, 1)).astype(float), columns @ wanted
        diagonal = np.einsum("nii->ni", products)
        stiffness, holds = diagonal.copy(), np.zeros(diagonal.shape)
        # A width that comes out too small is held at its floor by a stiff spring, and the rest fit again.
        for _ in range(2):
            diagonal[:] = (1 + 1e-4) * stiffness + holds + 1e-9
            widths = np.linalg.solve(products, (pulls + holds * floors)[..., None])[..., 0]
            holds += 100 * stiffness * (widths < floors)
        widths = np.maximum(widths, floors)
        errors = (widths[:, None].astype(np.float32) @ columns)[:, 0] - wanted
        return widths[places], (errors**2).sum(1) + ROUNDING * (stiffness * floors).sum(1)
