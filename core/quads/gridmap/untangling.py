"""Undo a map's folds, after Garanzha and others, "Foldover-Free Maps in 50 Lines of Code".

Each face pays its distortion over a smoothed positive part of its area. As the smoothing goes, that becomes a
barrier. Only the patches round the folds move, each with its own smoothing and its own steps.
"""

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Floats, Ints, connected_labels
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from .fitting import Fit

# The rings of faces round a fold that may move, and the most faces that are worth the time.
RINGS, MOST_FACES = 3, 6000
MAX_STEPS, HALVINGS = 30, 8
# The share of the distortion that is of area and not of shape, and of its area that the worst face must gain.
AREA_SHARE, GAIN = 0.3, 0.4
# In quads: the least weight of a face, so that a sliver's fold counts too.
LIGHTEST = 0.03


def untangled(fit: Fit, unknowns: Floats, monitor: Monitor) -> Floats:
    """The same integers. A patch whose folds cannot all be undone stays as it was."""
    mesh, count = fit.space.sheet.mesh, len(fit.areas)
    near = fit.determinants(unknowns) <= 0
    for _ in range(RINGS):
        loose = mesh.face_to_vertex @ near > 0
        near = loose[mesh.faces].any(1)
    faces = np.flatnonzero(near)
    if not 0 < len(faces) <= MOST_FACES:
        return unknowns
    columns = np.setdiff1d(*(fit.space.corners[np.repeat(own, 3)].indices for own in (near, ~near)))
    columns = np.intersect1d(columns, fit.border.free)
    if len(columns) == 0:
        return unknowns
    rows = fit.jacobian[np.arange(4 * count).reshape(4, -1)[:, faces].T.ravel()]
    matrix, jacobians = rows[:, columns].tocoo(), (rows @ unknowns).reshape(-1, 4)
    labels = connected_labels(matrix.row // 4, len(faces) + matrix.col, len(faces) + len(columns))
    patches = _Patches(matrix.tocsr(), labels[: len(faces)], labels[len(faces) :], fit.areas[faces])
    result = unknowns.copy()
    result[columns] += patches.moves(jacobians, monitor)
    return result


class _Patches:
    """`matrix` takes the unknowns that move to the Jacobians. `of_face` and `of_unknown` name patches."""

    def __init__(self, matrix: sparse.csr_matrix, of_face: Ints, of_unknown: Ints, areas: Floats) -> None:
        self.matrix, self.of_face, self.of_unknown = matrix, of_face, of_unknown
        self.weights, self.count = np.maximum(areas, LIGHTEST), max(of_face.max(), of_unknown.max()) + 1

    def moves(self, jacobians: Floats, monitor: Monitor) -> Floats:
        total, smoothing = np.zeros(len(self.of_unknown)), np.ones(self.count)
        for _ in range(MAX_STEPS):
            monitor.check()
            least = self._least(jacobians)
            if (least > 0).all():
                break
            wanted = (1 - GAIN) * _positive(least, smoothing)
            smoothing = np.maximum(2 * np.sqrt(wanted * np.maximum(wanted - least, 0)), 1e-4)
            step = self._newton_step(jacobians, smoothing[self.of_face], (least <= 0)[self.of_face])
            change, lengths = (self.matrix @ step).reshape(-1, 4), 1.0 * (least <= 0)
            before = self._energies(jacobians, smoothing)
            for number in range(HALVINGS + 1):
                is_worse = ~(
                    self._energies(jacobians + lengths[self.of_face, None] * change, smoothing) <= before
                )
                if not is_worse.any():
                    break
                lengths[is_worse] *= 0.4 * (number < HALVINGS)
            jacobians = jacobians + lengths[self.of_face, None] * change
            total += lengths[self.of_unknown] * step
        return total * (self._least(jacobians) > 0)[self.of_unknown]

    def _least(self, jacobians: Floats) -> Floats:
        least = np.ones(self.count)
        np.minimum.at(least, self.of_face, _areas(jacobians))
        return least

    def _energies(self, jacobians: Floats, smoothing: Floats) -> Floats:
        energies = (_residuals(jacobians) ** 2).sum(1) / _positive(_areas(jacobians), smoothing[self.of_face])
        return np.bincount(self.of_face, self.weights * energies, self.count)

    def _newton_step(self, jacobians: Floats, smoothing: Floats, is_active: Bools) -> Floats:
        """The energy is convex in the residuals and the area taken apart, which gives a Hessian to trust."""
        jacobians, smoothing = jacobians[is_active], smoothing[is_active]
        areas, residuals = _areas(jacobians), _residuals(jacobians)
        growth = jacobians[:, [1, 0, 3, 2]] * [1, 1, -1, -1]
        slopes = np.zeros((len(areas), 6, 4))
        slopes[:, :4], slopes[:, 4] = np.sqrt(1 - AREA_SHARE) * np.eye(4), np.sqrt(AREA_SHARE) * growth
        drift = residuals[:, :, None] * (growth / np.hypot(areas, smoothing)[:, None])[:, None]
        weights = self.weights[is_active] / _positive(areas, smoothing)
        gradient = weights[:, None] * np.einsum("nr,nrk->nk", residuals, 2 * slopes - drift)
        blocks = 2 * weights[:, None, None] * ((slopes - drift).transpose(0, 2, 1) @ (slopes - drift))
        middle = sparse.bsr_matrix((blocks, np.arange(len(areas)), np.arange(len(areas) + 1))).tocsr()
        matrix = self.matrix[np.repeat(is_active, 4)]
        hessian = (matrix.T @ middle @ matrix).tocsr()
        return -factorize(hessian + sparse.diags(1e-9 * hessian.diagonal() + 1e-6))(
            matrix.T @ gradient.ravel()
        )


def _areas(jacobians: Floats) -> Floats:
    return jacobians[:, 0] * jacobians[:, 1] - jacobians[:, 2] * jacobians[:, 3]


def _residuals(jacobians: Floats) -> Floats:
    areas = np.sqrt(AREA_SHARE) * _areas(jacobians)
    return np.c_[np.sqrt(1 - AREA_SHARE) * jacobians, areas, np.full(len(areas), np.sqrt(AREA_SHARE))]


def _positive(areas: Floats, smoothing: Floats) -> Floats:
    """Near the area where that is positive, and near zero elsewhere."""
    total = np.abs(areas) + np.hypot(areas, smoothing)
    return np.where(areas > 0, total, smoothing**2 / total) / 2
