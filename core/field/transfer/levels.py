"""Carry rules and singularities between the full mesh and the working one."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Bools, Complexes, Ints, argmin_by, norm, sum_by
from ...surface.coarse.coarsening import Coarsening
from ..domain import Domain
from ..rules.rules import Rules


def restrict_rules(rules: Rules, coarsening: Coarsening, domain: Domain) -> Rules:
    """A working vertex may be singular if any vertex of its cell may, at the least of their prices."""
    cell, count, fine = coarsening.cell, len(coarsening.seeds), rules.domain
    near_planes = np.zeros(count, bool)
    for plane in domain.planes:
        near_planes[domain.mesh.faces[plane.crossed_faces(domain.mesh)]] = True
    if coarsening.is_identity:
        return Rules(
            domain, rules.held, rules.avoided | near_planes, rules.indices, rules.prices, rules.guides
        )
    indices = restrict_indices(rules.indices, coarsening, fine, domain)
    held = (np.bincount(cell, ~rules.held) == 0) | (indices != 0)
    avoided = (np.bincount(cell, ~(rules.held | rules.avoided)) == 0) | near_planes
    guides = None if rules.guides is None else restrict_pull(rules.guides, coarsening, domain.degree)
    return Rules(domain, held, avoided, indices, rules.prices[argmin_by(cell, rules.prices, count)], guides)


def restrict_pull(pull: Complexes, coarsening: Coarsening, degree: int) -> Complexes:
    return coarsening.restrict(pull / coarsening.fine.areas, degree) * coarsening.mesh.areas


def prolong_pull(pull: Complexes, coarsening: Coarsening, degree: int) -> Complexes:
    return coarsening.prolong(pull / coarsening.mesh.areas, degree) * coarsening.fine.areas


def restrict_indices(indices: Ints, coarsening: Coarsening, fine: Domain, domain: Domain) -> Ints:
    singular = np.flatnonzero(indices)
    return sum_by(
        _homes(singular, coarsening, fine, domain), indices[singular], len(coarsening.seeds)
    ).astype(np.int64)


def _plain_vertices(domain: Domain) -> Bools:
    return np.bincount(domain.vertex, domain.is_plain) > 0


def _homes(vertices: Ints, coarsening: Coarsening, fine: Domain, domain: Domain) -> Ints:
    """The working vertex that stands for a singularity at each of these: off the features, if it is."""
    homes, plain = coarsening.cell[vertices], _plain_vertices(domain)
    if coarsening.is_identity:
        return homes
    mesh = domain.mesh
    for position in np.flatnonzero(_plain_vertices(fine)[vertices] & ~plain[homes]):
        around = mesh.graph[homes[position]].indices
        if len(around := around[plain[around]]):
            homes[position] = around[
                norm(mesh.vertices[around] - fine.mesh.vertices[vertices[position]]).argmin()
            ]
    return homes


def place(indices: Ints, coarsening: Coarsening, rules: Rules, domain: Domain, earlier: Ints | None) -> Ints:
    """Put each working singularity on a vertex of its cell.

    Pins come first, then the `earlier` indices where they still agree, then the best vertex allowed.
    """
    if coarsening.is_identity:
        return indices
    fine, mesh, cell = rules.domain, coarsening.fine, coarsening.cell
    placed = rules.indices.copy()
    left = indices - restrict_indices(placed, coarsening, fine, domain)
    barred = rules.held | rules.avoided
    if earlier is not None:
        kept = np.flatnonzero((earlier != 0) & ~barred)
        homes = _homes(kept, coarsening, fine, domain)
        agreed = (sum_by(homes, earlier[kept], len(left)) == left)[homes] & (left[homes] != 0)
        placed[kept[agreed]] = earlier[kept[agreed]]
        left[homes[agreed]] = 0

    members = np.flatnonzero(left[cell])
    cells = cell[members]
    distances = norm(mesh.vertices[members] - domain.mesh.vertices[cells]).astype(np.float32)
    curvatures = np.sign(left[cells]) * fine.degree * mesh.angle_defects[members] / (2 * np.pi)
    on_features = ~_plain_vertices(fine)[members]
    costs = distances / domain.network.spacing - 4 * np.minimum(curvatures, 1)
    costs = costs + 10 * rules.prices[members] / max(rules.prices.max(), 1e-12) + 100 * barred[members]
    # The corner of a crease stays where it is.
    costs -= 1000 * (on_features & (distances == 0))
    best = argmin_by(cells, costs, len(left))
    best = best[best >= 0]
    placed[members[best]] += left[cells[best]]
    return placed
