"""Fit a seamless map to the field by reweighted least squares."""

import numpy as np
from scipy import sparse

from ...support.arrays import Complexes, Floats, dot
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from .border import Border
from .seamless import Seamless

# The costs of skewed quads, of quads turned off the field, and of oblong ones. A wrong size costs one.
SHEAR, TWIST, ASPECT = 6.0, 2.0, 0.3
FLATTEST = 0.12


class Fit:
    """The energy of a map. Its Jacobian in each face's chart, in units of the quad size, should be one.

    A Jacobian is held as four rows over the faces: the two stretches along the arms, then the two slants.
    Errors count relative to the stretch of the last map, so that a squeezed face resists more.
    """

    def __init__(self, space: Seamless) -> None:
        sheet, mesh = space.sheet, space.sheet.mesh
        self.space, self.sizes = space, sheet.data.size[mesh.faces].mean(1)
        sides = mesh.halfedge_vectors * np.exp(1j * sheet.heading[::3, None])
        arms = mesh.frames * np.exp(1j * sheet.heading[::3, None])
        lengthening = np.exp((dot(arms[:, None], sheet.data.stretch[mesh.faces]) ** 2).real.mean(1) / 2)[
            :, None
        ]
        sides = sides.real / lengthening + 1j * sides.imag * lengthening
        self.slopes = 1j * sides[:, [1, 2, 0]] * (self.sizes / (2 * mesh.areas))[:, None]
        self.loose = self.differentiate(self.slopes, space.loose)
        self.jacobian = self.loose @ space.basis
        self.areas = mesh.areas / self.sizes**2
        self.stretch = np.ones((2, len(self.areas)))
        self.stiffness = np.ones(len(self.areas))
        self.scale, self.border = 1.0, Border(space)

    @staticmethod
    def differentiate(slopes: Complexes, corners: sparse.csr_matrix) -> sparse.csr_matrix:
        layout = np.arange(slopes.size), np.arange(0, slopes.size + 1, 3)
        along, across = (
            sparse.csr_matrix((part.flatten(), *layout)) @ corners for part in (slopes.real, slopes.imag)
        )
        jacobian = sparse.vstack([along.real, across.imag, across.real, along.imag]).tocsr()
        jacobian.eliminate_zeros()
        return jacobian

    def weights(self) -> sparse.csr_matrix:
        """The energy's present quadratic form on Jacobians."""
        weights, count = self.areas * self.stiffness, len(self.areas)
        first, second = self.stretch
        mean = np.sqrt(first * second)
        slant = (SHEAR + TWIST) * mean
        diagonal = [
            1 / first + ASPECT / mean,
            1 / second + ASPECT / mean,
            slant / first**2,
            slant / second**2,
        ]
        # Each row has two entries, as the two stretches are coupled, and so are the two slants.
        coupling = np.repeat([-ASPECT / mean, (SHEAR - TWIST) / mean], 2, 0)
        values = np.stack([diagonal * weights, coupling * weights], -1).ravel()
        rows = np.arange(4 * count).reshape(4, -1)
        columns = np.stack([rows, rows[[1, 0, 3, 2]]], -1).ravel()
        return sparse.csr_matrix((values, columns, np.arange(0, len(values) + 1, 2)))

    def system(self) -> tuple[sparse.csr_matrix, Floats]:
        """The matrix and the load of the energy's present quadratic model."""
        basis, loose = self.space.basis, self.loose
        matrix = basis.T.tocsr() @ (loose.T.tocsr() @ (self.weights() @ loose) @ basis)
        pull = self.scale * self.areas * self.stiffness / self.stretch
        load = self.jacobian.T @ np.r_[pull, 0 * pull].ravel()
        if self.border:
            matrix, load = matrix + self.border.stiffness, load + self.border.load
        # Sliding a whole part costs nothing, so hold it lightly.
        return matrix + 1e-8 * sparse.identity(matrix.shape[0]), load

    def determinants(self, unknowns: Floats) -> Floats:
        a, d, b, c = (self.jacobian @ unknowns).reshape(4, -1)
        return a * d - b * c

    def quad_count(self, unknowns: Floats) -> float:
        return float(self.determinants(unknowns) @ self.areas)

    def reweigh(self, unknowns: Floats, stiffen: bool) -> None:
        a, d, b, c = (self.jacobian @ unknowns).reshape(4, -1) / self.scale
        self.stretch = self.stretch**0.4 * np.clip([a, d], FLATTEST, 1 / FLATTEST) ** 0.6
        if stiffen:
            gather = self.space.sheet.mesh.face_to_vertex
            self.stiffness *= 1 + np.minimum(gather.T @ (gather @ (a * d - b * c <= 0)) / 3, 1)

    def relaxed(self, rounds: int, monitor: Monitor) -> Floats:
        """The best map while the integers may take any value."""
        for _ in range(rounds):
            monitor.check()
            matrix, load = self.system()
            monitor.check()
            unknowns = factorize(matrix)(load)
            self.reweigh(unknowns, stiffen=False)
        return unknowns

    def settled(self, integers: Floats, rounds: int, monitor: Monitor) -> Floats:
        """The best map with these integers."""
        free, given = self.border.free, self.border.spaced(integers)
        for number in range(rounds):
            monitor.check()
            matrix, load = self.system()
            monitor.check()
            unknowns = given.copy()
            unknowns[free] = factorize(matrix[free][:, free])((load - matrix @ given)[free])
            if (number >= 1 or not self.border) and (self.determinants(unknowns) > 0).all():
                break
            self.reweigh(unknowns, stiffen=True)
        return unknowns

    def positions(self, unknowns: Floats) -> Complexes:
        return self.space.corners @ unknowns
