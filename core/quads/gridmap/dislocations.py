"""Find where a pair of poles would relieve a map that is squeezed or stretched too far.

A pole of three beside a pole of five starts a new row of quads, like a dislocation in a crystal. To the map
it is a face whose sides fail to close by a small vector, so its effect is linear and cheap to predict.
"""

import numpy as np
from scipy import sparse

from ...support.arrays import Bools, Complexes, Floats
from ...support.linear.factors import factorize
from ...support.progress import Monitor
from ..sheet.sheet import ROTATIONS
from .fitting import Fit

FLAT = 0.2
BURGERS_LENGTHS = (1.4, 2, 3, 4.5, 7, 10)
MAX_PAIRS = 40


def strain(jacobians: Floats, tolerance: Floats) -> tuple[Floats, Floats]:
    """Per face, the square of how far its stretches lie outside a factor of `tolerance`, and the gradient."""
    stretches = jacobians[:2]
    floor = np.maximum(stretches, FLAT)
    logarithms = np.log(floor) + np.maximum(stretches - floor, -1) / FLAT
    excess = logarithms - np.clip(logarithms, -np.log(tolerance), np.log(tolerance))
    return (excess**2).sum(0), np.r_[2 * excess / floor, 0 * stretches]


def helpful_dislocations(
    fit: Fit, unknowns: Floats, room: Floats, tolerance: Floats, price: float, monitor: Monitor
) -> list[tuple[int, complex]]:
    """Faces, each with the gap in its chart, that lower the strain by more than `price` quads.

    `room` is the longest gap that each face can take.
    """
    count, border = len(fit.areas), fit.border
    # The state is each face's Jacobian, then each length that a locked border asks for.
    of_unknowns = sparse.vstack([fit.jacobian, border.matrix]).tocsr()
    state = of_unknowns @ unknowns
    if not border:
        stretches = np.maximum(state.reshape(4, -1)[:2], FLAT)
        state /= np.exp(np.average(np.log(stretches).mean(0), weights=fit.areas))

    def costs(state: Floats) -> tuple[float, Floats]:
        values, gradient = strain(state[: 4 * count].reshape(4, -1), tolerance)
        misses = state[4 * count :] - border.lengths
        total = values @ fit.areas + border.weights @ misses**2
        return total, np.r_[(gradient * fit.areas).ravel(), 2 * border.weights * misses]

    if costs(state)[0] < 2 * price:
        return []
    # With too few poles, no map at all fits the border. One pair may free it, so the rest must wait.
    most = 1 if border and not border.can_be_met() else MAX_PAIRS
    closure, of_edges = _edge_operators(fit)
    middle = sparse.block_diag([fit.weights(), sparse.diags(border.weights)], "csr")
    settle = factorize(fit.system()[0])
    close = factorize(closure @ closure.T + 1e-7 * sparse.identity(closure.shape[0]))
    centroids, sizes = fit.space.sheet.mesh.centroids, fit.sizes
    found: list[tuple[int, complex]] = []
    room, misses = room.copy(), 0
    while len(found) < most and misses < 4:
        monitor.check()
        cost, stress = costs(state)
        stress -= middle @ (of_unknowns @ settle(of_unknowns.T @ stress))
        pull = -close(closure @ (of_edges.T @ stress))
        pull = pull[:count] + 1j * pull[count:]
        appeal = np.abs(pull) * (room >= BURGERS_LENGTHS[0]) * np.minimum(room, 6) ** 0.5
        face = int(appeal.argmax())
        if appeal[face] == 0:
            break
        direction = pull[face] / abs(pull[face])
        gap = np.zeros(2 * count)
        gap[[face, count + face]] = direction.real, direction.imag
        response = of_edges @ (closure.T @ close(gap))
        response -= of_unknowns @ settle(of_unknowns.T @ (middle @ response))
        lengths = [length for length in BURGERS_LENGTHS if length <= room[face]]
        # The gap is really spread between its two poles, so the strain right beside it means nothing.
        distances = np.linalg.norm(centroids - centroids[face], axis=1) / sizes[face]
        reach = np.r_[np.tile(distances, 4), np.full(len(border.lengths), np.inf)]
        states = [state + response * np.minimum(reach, length) for length in lengths]
        gains = [cost - costs(changed)[0] for changed in states]
        best = int(np.argmax(gains))
        if gains[best] > price:
            state = states[best]
            found.append((face, lengths[best] * direction))
            room = np.minimum(room, np.maximum(2 * (distances - lengths[best] / 2), 0))
        else:
            misses += 1
            room[distances < 5] = 0
    return found


def _edge_operators(fit: Fit) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """From a free vector on each edge, along it on a feature: each face's gap, and the state."""
    sheet, mesh = fit.space.sheet, fit.space.sheet.mesh
    edges = np.flatnonzero(mesh.twin < np.arange(len(mesh.twin)))
    free = edges[~sheet.features[edges]]
    owners = np.r_[edges, free]
    vectors: Complexes = np.r_[ROTATIONS[np.maximum(sheet.label[edges], 0)], np.full(len(free), 1j)]
    paired: Bools = mesh.twin[owners] >= 0
    columns = np.arange(len(owners))
    values = np.r_[vectors, -(vectors * ROTATIONS[sheet.jump[owners]])[paired]]
    places = np.r_[owners, mesh.twin[owners[paired]]], np.r_[columns, columns[paired]]
    halfedges = sparse.csr_matrix((values, places), (len(mesh.twin), len(owners)))
    gaps = sparse.kron(sparse.identity(len(mesh.faces)), np.ones((1, 3)), "csr") @ halfedges
    slopes = (fit.slopes[:, [1, 2, 0]] - fit.slopes) / 3
    state = sparse.vstack([fit.differentiate(slopes, halfedges), (fit.border.of_halfedges @ halfedges).real])
    return sparse.vstack([gaps.real, gaps.imag]).tocsr(), state.tocsr()
