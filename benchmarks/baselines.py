"""The two field methods that ours is compared with. Both are aligned to the boundary.

Both keep one complex number per vertex, the `degree`-th power of a direction, in the finite elements of
Knöppel, Crane, Pinkall and Schröder, "Globally Optimal Direction Fields" (2013). A triangle takes the
value at its centre.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from fieldlift.core.field.triangle_field import TriangleField
from fieldlift.core.support.arrays import TAU, Bools, Complexes, Floats, sum_by
from fieldlift.core.surface.mesh import TriangleMesh, following, preceding
from scipy import sparse
from scipy.sparse import linalg

# A six-point rule of degree four: two barycentric coordinates that are equal, and the weight.
QUADRATURE = ((0.445948490915965, 0.223381589678011), (0.091576213509771, 0.109951743655322))


@dataclass(frozen=True)
class Elements:
    """The Dirichlet and mass matrices, the boundary's values, and the vertices where those hold."""

    energy: sparse.csr_matrix
    mass: sparse.csr_matrix
    values: Complexes
    fixed: Bools

    def within(self, vertices: Bools) -> "Elements":
        energy, mass = (matrix[vertices][:, vertices] for matrix in (self.energy, self.mass))
        return Elements(energy, mass, self.values[vertices], self.fixed[vertices])

    def solver(self, matrix: sparse.csr_matrix) -> Callable[[Complexes], Complexes]:
        """Solves `matrix` x = load at the free vertices, with the boundary's values at the others."""
        free = ~self.fixed
        factor = _factorize(matrix[free][:, free])
        pull = matrix @ self.values

        def solve(load: Complexes) -> Complexes:
            solution = self.values.copy()
            solution[free] = factor.solve((load - pull)[free])
            return solution

        return solve

    def lowest_modes(self, count: int) -> tuple[Floats, Complexes]:
        """The least eigenvalues, in order, and their vectors, with a free boundary."""
        shift = 1e-3 / self.mass.diagonal().real.sum()
        factor = _factorize(self.energy + shift * self.mass)
        inverse = linalg.LinearOperator(self.mass.shape, lambda x: factor.solve(self.mass @ x), dtype=complex)
        start = np.exp(1j * np.random.default_rng(0).uniform(0, TAU, len(self.values)))
        values, vectors = linalg.eigs(inverse, count, v0=start, tol=1e-9)
        order = np.argsort(-values.real)
        return 1 / values.real[order] - shift, vectors[:, order]


def knoppel(mesh: TriangleMesh, degree: int = 4) -> TriangleField:
    """The smoothest field once the length is set free: one linear solve, or an eigenvector if closed."""
    return _part_by_part(mesh, degree, _smoothest)


def mbo(mesh: TriangleMesh, degree: int = 4, time: float = 0.1) -> TriangleField:
    """Viertel and Osting's scheme (2019): from Knöppel's field, diffuse and normalise until nothing moves.

    Each diffusion lasts `time` over the second eigenvalue of the connection Laplacian.
    """

    def diffuse(elements: Elements) -> Complexes:
        values = _smoothest(elements)
        step = time / elements.lowest_modes(2)[0][1]
        solve = elements.solver(elements.mass + step * elements.energy)
        for _ in range(3000):
            values, before = _unit(solve(elements.mass @ values)), values
            change = values - before
            if np.vdot(change, elements.mass @ change).real < 1e-10 * elements.mass.diagonal().real.sum():
                break
        return values

    return _part_by_part(mesh, degree, diffuse)


def _smoothest(elements: Elements) -> Complexes:
    if elements.fixed.any():
        return _unit(elements.solver(elements.energy)(np.zeros(len(elements.values))))
    return _unit(elements.lowest_modes(1)[1][:, 0])


def _part_by_part(mesh: TriangleMesh, degree: int, method: Callable[[Elements], Complexes]) -> TriangleField:
    elements = finite_elements(mesh, degree)
    values = elements.values.copy()
    for part in np.unique(mesh.parts[~elements.fixed]):
        values[mesh.parts == part] = method(elements.within(mesh.parts == part))
    widths, polar = _polar_angles(mesh)
    bisector_turns = mesh.halfedge_angles + mesh.corner_angles.ravel() / 2 - (polar + widths / 2)
    at_corners = values[mesh.tail] * np.exp(1j * degree * bisector_turns)
    return TriangleField(mesh, degree, np.angle(at_corners.reshape(-1, 3).sum(axis=1)))


def finite_elements(mesh: TriangleMesh, degree: int) -> Elements:
    """Each basis function is a hat times the vertex's frame, carried along rays through a curved triangle."""
    count, halfedges = len(mesh.vertices), np.arange(len(mesh.twin))
    widths, polar = _polar_angles(mesh)
    arriving = (polar + widths)[following(halfedges)] + np.pi
    transport = degree * (arriving - polar).reshape(-1, 3)
    holonomy = degree * (widths.reshape(-1, 3).sum(axis=1) - np.pi)
    sides, areas = mesh.halfedge_vectors, mesh.areas[:, None]
    corners = np.cumsum(sides, axis=1) - sides
    slopes = 1j * sides[:, [1, 2, 0]] / (2 * areas)
    energy, mass = np.zeros((2, len(areas), 3, 3), complex)
    for equal, weight in QUADRATURE:
        for hats in equal + (1 - 3 * equal) * np.eye(3):
            phases = [
                0 * holonomy,
                holonomy * hats[2] - transport[:, 0],
                transport[:, 2] - holonomy * hats[1],
            ]
            frames = np.exp(1j * np.stack(phases, axis=1))
            swirl = hats * holonomy[:, None] / (2 * areas) * 1j * ((corners @ hats)[:, None] - corners)
            for total, column in (
                (energy, (slopes.real - 1j * swirl.real) * frames),
                (energy, (slopes.imag - 1j * swirl.imag) * frames),
                (mass, hats * frames),
            ):
                total += (weight * areas * column.conj())[:, :, None] * column[:, None, :]
    places = (np.repeat(mesh.faces, 3, axis=1).ravel(), np.tile(mesh.faces, 3).ravel())
    matrices = (sparse.csr_matrix((local.ravel(), places), (count, count)) for local in (energy, mass))
    rim = mesh.boundary
    along = sum_by(mesh.tail[rim], np.exp(1j * degree * polar[rim]), count)
    along += sum_by(mesh.head[rim], np.exp(1j * degree * arriving[rim]), count)
    return Elements(next(matrices), next(matrices), _unit(along) * mesh.on_boundary, mesh.on_boundary)


def _polar_angles(mesh: TriangleMesh) -> tuple[Floats, Floats]:
    """Corner angles scaled to a whole turn at interior vertices, and each half-edge's angle at its tail."""
    widths = mesh.corner_angles.ravel() * np.where(mesh.on_boundary, 1, TAU / mesh.angle_sums)[mesh.tail]
    polar, current = np.zeros(len(widths)), np.empty(len(mesh.vertices), int)
    current[mesh.tail] = np.arange(len(widths))
    current[mesh.tail[mesh.boundary]] = mesh.boundary
    for visited in range(1, mesh.valences.max()):
        current = current[mesh.valences[mesh.tail[current]] > visited]
        current, before = mesh.twin[preceding(current)], current
        polar[current] = polar[before] + widths[before]
    return widths, polar


def _factorize(matrix: sparse.csr_matrix) -> linalg.SuperLU:
    options = {"SymmetricMode": True}
    return linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options=options)


def _unit(values: Complexes) -> Complexes:
    return np.exp(1j * np.angle(values))
