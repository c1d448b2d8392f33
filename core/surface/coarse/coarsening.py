"""A coarse copy of a mesh with the same topology, boundaries and creases, and the maps between them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...support.arrays import Bools, Complexes, Floats, Ints, dot, in_pieces, ordered_keys, sum_by
from ...support.progress import SILENT, Monitor
from ..mesh import TriangleMesh
from .cells import Cells
from .scattering import scattered

# A mesh with fewer than this many times the wanted vertices is not worth coarsening.
WORTHWHILE = 1.5
CENTERING_ROUNDS = 2
FITTING_ROUNDS, ROUGH_FITTING_ROUNDS = 4, 2
MENDING_ROUNDS = 60
# A cell whose normals cancel by this share wraps round a thin part.
MISFIT = 0.12


@dataclass(frozen=True, eq=False)
class Coarsening:
    """`seeds` is the fine vertex at each vertex of `mesh`, and `cell` the coarse vertex of each fine one.

    `features` holds the fine values for each coarse half-edge.
    """

    fine: TriangleMesh
    mesh: TriangleMesh
    seeds: Ints
    cell: Ints
    features: Ints | Bools

    @property
    def is_identity(self) -> bool:
        return self.mesh is self.fine

    def then(self, further: Coarsening) -> Coarsening:
        """This one, followed by a coarsening of its mesh."""
        seeds, cell = self.seeds[further.seeds], further.cell[self.cell]
        return Coarsening(self.fine, further.mesh, seeds, cell, further.features)

    @cached_property
    def coarse_face(self) -> Ints:
        """For each fine face, the nearest coarse face of those round its cell."""
        fine, mesh = self.fine, self.mesh
        # With the normal as part of the position, the far side of a crease or thin sheet is never near.
        spacing = np.sqrt(mesh.areas.mean())
        targets = np.c_[mesh.centroids, spacing * mesh.normals].astype(np.float32)
        around, starts = np.argsort(mesh.tail, kind="stable") // 3, np.cumsum(mesh.valences) - mesh.valences

        def find(piece: slice) -> Ints:
            places = np.c_[fine.centroids[piece], spacing * fine.normals[piece]].astype(np.float32)
            cells = self.cell[fine.faces[piece, 0]]
            nearest, least = np.empty(len(cells), np.intp), np.full(len(cells), np.inf, np.float32)
            faces, valences, firsts = np.arange(len(cells)), mesh.valences[cells], starts[cells]
            for slot in range(valences.max()):
                faces = faces[valences[faces] > slot]
                candidates = around[firsts[faces] + slot]
                gaps = places.take(faces, 0) - targets.take(candidates, 0)
                squares = dot(gaps, gaps)
                better = np.flatnonzero(squares < 0.999 * least[faces])
                nearest[faces[better]], least[faces[better]] = candidates[better], squares[better]
            return nearest

        return in_pieces(find, len(fine.faces))

    @cached_property
    def rotations(self) -> Floats:
        """What to add to an angle in a coarse face to get it in each fine one, by the least tilt."""
        coarse, fine, faces = np.conj(self.mesh.frames), self.fine.frames, self.coarse_face
        return in_pieces(lambda piece: np.angle(dot(coarse.take(faces[piece], 0), fine[piece])), len(faces))

    def prolong(self, powers: Complexes, degree: int) -> Complexes:
        """Carry a per-face field of d-th powers to the fine mesh."""
        if self.is_identity:
            return powers
        return powers[self.coarse_face] * np.exp(1j * degree * self.rotations)

    def restrict(self, powers: Complexes, degree: int) -> Complexes:
        """Carry a per-face field of d-th powers to the coarse mesh, keeping its integral."""
        if self.is_identity:
            return powers
        shares = powers * self.fine.areas * np.exp(-1j * degree * self.rotations)
        return sum_by(self.coarse_face, shares, len(self.mesh.faces)) / self.mesh.areas


def coarsen(
    mesh: TriangleMesh,
    count: int | None,
    features: Ints | Bools,
    monitor: Monitor = SILENT,
    metric: TriangleMesh | None = None,
) -> Coarsening:
    """Reduce to about `count` vertices, and more where topology, lines or thin parts need them.

    `features` is non-zero on the half-edges of creases. The vertices are even in `metric`, a copy of the mesh
    with other lengths.
    """
    total = len(mesh.vertices)
    if count is not None and total > WORTHWHILE * count:
        cells = Cells(metric or mesh, features != 0)
        kept = cells.junctions
        cells.grow(np.union1d(kept, _scatter(cells, count)))
        for done in range(CENTERING_ROUNDS):
            monitor.report(0.25 + 0.2 * done)
            centers = cells.centers()
            centers[cells.cell[kept]] = kept
            cells.grow(centers)
        if _mend(cells, count, FITTING_ROUNDS, monitor):
            return _assemble(mesh, cells, features)
    return _whole(mesh, features)


def coarsen_roughly(mesh: TriangleMesh, count: int, features: Ints | Bools, monitor: Monitor) -> Coarsening:
    """As `coarsen` in a third of the time, with less even triangles."""
    if len(mesh.vertices) > WORTHWHILE * count:
        spacings = np.full(len(mesh.vertices), np.sqrt(mesh.areas.sum() / count))
        if cells := rough_cells(mesh, spacings, features != 0, np.zeros(0, np.int64), monitor):
            return _assemble(mesh, cells, features)
    return _whole(mesh, features)


def rough_cells(
    mesh: TriangleMesh, spacings: Floats, features: Bools, kept: Ints, monitor: Monitor
) -> Cells | None:
    """Cells of about these widths whose dual is sound, if there are any. The `kept` vertices are seeds."""
    cells = Cells(mesh, features)
    monitor.check()
    seeds = scattered(cells, spacings)
    cells.grow(np.concatenate([kept, cells.junctions, seeds]))
    return cells if _mend(cells, len(seeds), ROUGH_FITTING_ROUNDS, monitor) else None


def _whole(mesh: TriangleMesh, features: Ints | Bools) -> Coarsening:
    return Coarsening(mesh, mesh, np.arange(len(mesh.vertices)), np.arange(len(mesh.vertices)), features)


def _scatter(cells: Cells, count: int) -> Ints:
    """First seeds: evenly spread by area, and by length along lines."""
    mesh = cells.mesh
    spacing = np.sqrt(mesh.areas.sum() / count)
    chances = np.where(cells.on_line, cells.line_lengths / spacing, 0.85 * mesh.vertex_areas / spacing**2)
    draws = np.random.default_rng(0).random(len(chances))
    # Sampling in step through patches spreads seeds more evenly than independent draws do.
    cells.grow(np.flatnonzero(draws < 0.25 * chances))
    order = np.lexsort((cells.distances, cells.cell, cells.on_line))
    marks = np.floor(np.cumsum(np.minimum(chances, 1)[order]))
    return order[np.diff(marks, prepend=-1) > 0]


def _mend(cells: Cells, count: int, fitting_rounds: int, monitor: Monitor) -> bool:
    """Split cells until their dual is sound. False if that fails, and the mesh must be used whole."""
    suspects = np.ones(len(cells.seeds), bool)
    for done in range(MENDING_ROUNDS):
        monitor.report(min(0.65 + 0.03 * done, 1))
        broken, bent = cells.broken(suspects), cells.bent()
        chosen = broken.copy()
        if done < fitting_rounds:
            # Noise looks like detail, so only the worst share may split.
            misfit = cells.misfit()
            worst = np.argsort(-misfit, kind="stable")[: count // 8]
            chosen[worst[misfit[worst] > MISFIT]] = True
        seeds = cells.splitters(chosen, bent & (done < MENDING_ROUNDS // 4))
        if done < 2 * FITTING_ROUNDS:
            seeds = np.union1d(seeds, cells.corner_rings())
        if len(seeds) == 0:
            return not broken.any()
        suspects = cells.add(seeds) | np.pad(broken, (0, len(seeds)))
    return False


def _assemble(fine: TriangleMesh, cells: Cells, features: Ints | Bools) -> Coarsening:
    count = len(cells.seeds)
    triangles = cells.dual()
    mesh = TriangleMesh.from_faces(fine.vertices[cells.seeds], triangles)
    marked = np.flatnonzero(features)
    tails, heads = cells.cell[fine.tail[marked]], cells.cell[fine.head[marked]]
    _, coarse, found = np.intersect1d(
        ordered_keys(mesh.tail, mesh.head, count), ordered_keys(tails, heads, count), return_indices=True
    )
    values = np.zeros(len(mesh.twin), features.dtype)
    values[coarse] = features[marked[found]]
    return Coarsening(fine, mesh, cells.seeds, cells.cell, values)
