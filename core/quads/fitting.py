"""Fit a seamless map to the field by reweighted least squares."""

import numpy as np
from scipy import sparse

from ..arrays import Complexes, Floats
from ..linear import factorize
from ..progress import Monitor
from .seamless import Seamless

# The costs of skewed quads, of quads turned off the field, and of oblong ones. A wrong size costs one.
SHEAR, TWIST, ASPECT = 6.0, 2.0, 0.3
FLATTEST = 0.12


class Fit:
    """The energy of a map. Its Jacobian in each face's chart, in units of the quad size, should be one.

    Errors count relative to the stretch of the last map, so that a squeezed face resists more.
    """

    def __init__(self, space: Seamless) -> None:
        sheet, mesh = space.sheet, space.sheet.mesh
        count = len(mesh.faces)
        sizes = sheet.data["size"][mesh.faces].mean(1)
        sides = mesh.halfedge_vectors * np.exp(1j * sheet.heading[::3, None])
        slopes = (1j * sides[:, [1, 2, 0]] * (sizes / (2 * mesh.areas))[:, None]).ravel()
        layout = np.arange(3 * count), np.arange(0, 3 * count + 1, 3)
        along, across = (
            sparse.csr_matrix((part.copy(), *layout)) @ space.corners for part in (slopes.real, slopes.imag)
        )
        self.jacobian = sparse.vstack([along.real, across.imag, across.real, along.imag]).tocsr()
        self.jacobian.eliminate_zeros()
        self.space = space
        self.areas = mesh.areas / sizes**2
        self.stretch = np.ones((2, count))
        self.stiffness = np.ones(count)
        self.scale = 1.0

    def system(self) -> tuple[sparse.csr_matrix, Floats]:
        """The matrix and the load of the energy's present quadratic model."""
        weights = self.areas * self.stiffness
        first, second = self.stretch
        mean = np.sqrt(first * second)
        sum_, difference = (SHEAR + TWIST) * mean, (SHEAR - TWIST) / mean
        diagonal = [1 / first + ASPECT / mean, 1 / second + ASPECT / mean, sum_ / first**2, sum_ / second**2]
        none = 0 * weights
        coupling = np.r_[-ASPECT / mean * weights, none, difference * weights]
        count = len(weights)
        middle = sparse.diags(
            [(diagonal * weights).ravel(), coupling, coupling], [0, count, -count], format="csr"
        )
        matrix = (self.jacobian.T @ (middle @ self.jacobian)).tocsr()
        # Sliding a whole part costs nothing, so hold it lightly.
        matrix = matrix + 1e-8 * sparse.identity(matrix.shape[0])
        return matrix, self.jacobian.T @ np.r_[weights / first, weights / second, none, none] * self.scale

    def determinants(self, unknowns: Floats) -> Floats:
        a, d, b, c = (self.jacobian @ unknowns).reshape(4, -1)
        return a * d - b * c

    def quad_count(self, unknowns: Floats) -> float:
        return float(self.determinants(unknowns) @ self.areas)

    def reweigh(self, unknowns: Floats) -> None:
        a, d, b, c = (self.jacobian @ unknowns).reshape(4, -1) / self.scale
        self.stretch = self.stretch**0.4 * np.clip([a, d], FLATTEST, 1 / FLATTEST) ** 0.6
        mesh = self.space.sheet.mesh
        folded = mesh.face_to_vertex @ (a * d - b * c <= 0)
        self.stiffness *= 1 + 0.5 * np.minimum(mesh.face_to_vertex.T @ folded / 3, 1)

    def relaxed(self, rounds: int, monitor: Monitor) -> Floats:
        """The best map while the integers may take any value."""
        for _ in range(rounds):
            monitor.check()
            matrix, load = self.system()
            unknowns = factorize(matrix)(load)
            self.reweigh(unknowns)
        return unknowns

    def settled(self, integers: Floats, rounds: int, monitor: Monitor) -> Floats:
        """The best map with these integers."""
        reals = self.space.reals
        for round_ in range(rounds):
            monitor.check()
            matrix, load = self.system()
            free = factorize(matrix[:reals, :reals])(load[:reals] - matrix[:reals, reals:] @ integers)
            unknowns = np.r_[free, integers]
            if round_ >= 1 and (self.determinants(unknowns) > 0).all():
                break
            self.reweigh(unknowns)
        return unknowns

    def positions(self, unknowns: Floats) -> Complexes:
        return self.space.corners @ unknowns
