"""Move all the vertices of a region at once, towards rectangles, while some are dragged along paths.

Polishing moves each vertex by its neighbours alone, so a change takes many steps to spread. Here one
sparse solve spreads it over the whole region.
"""

import numpy as np
from scipy import sparse

from ..quads.mesh.placement import SAG, Placement
from ..quads.mesh.polishing import MODES
from ..support.arrays import Floats, Ints, dot, norm, normalized
from ..support.linear.factors import factorize

# How firmly a quad holds to the lengths that it had, from 0 to 1, and how much it leans to a square.
MEMORY, SQUARENESS = 0.5, 0.1
# In quads. A longer step would leave a curved surface.
LONGEST_STEP = 0.5
# In quads: further than any pole will go.
FREE = 1000.0


def settle(
    placement: Placement,
    dragged: Ints,
    paths: Floats,
    stiffness: Floats | float,
    rounds: int,
    evens: bool = False,
) -> None:
    """`paths` (steps, n, 3) are the places that the `dragged` vertices pass. `rounds` more steps follow.

    Each quad leans to the size and shape that it had or, with `evens`, to a square of the mean size.
    """
    faces, count = placement.quads.faces, len(placement.points)
    rest = norm((MODES @ placement.points[faces])[:, :2]) + 1e-12
    rest = np.full_like(rest, rest.mean()) if evens else rest
    weights = stiffness / rest.prod(1)
    rest = rest ** (1 - SQUARENESS) * np.sqrt(rest.prod(1, keepdims=True)) ** SQUARENESS
    blocks = weights[:, None] * (4 * MODES.T @ MODES).ravel()
    places = np.repeat(faces, 4, 1).ravel(), np.tile(faces, 4).ravel()
    matrix = sparse.csr_matrix((blocks.ravel(), places), (count, count))
    free = np.setdiff1d(np.flatnonzero(~placement.fixed), dragged)
    # A piece that nothing holds must not drift.
    solve = factorize(matrix[free][:, free] + sparse.diags(1e-3 * matrix.diagonal()[free]))
    coupling = matrix[free][:, dragged]
    placement.moor_poles(FREE)
    for step in range(len(paths) + rounds):
        points = placement.points.copy()
        forces = _forces(points, faces, rest, weights)
        forces -= dot(forces, placement.normals)[:, None] * placement.normals
        along = normalized(points[placement.beside[:, 0]] - points[placement.beside[:, 1]])
        forces[placement.sliding] = dot(forces[placement.sliding], along)[:, None] * along
        shifts = paths[step] - points[dragged] if step < len(paths) else np.zeros((len(dragged), 3))
        points[dragged] += shifts
        easing = solve(forces[free])
        easing *= np.minimum(LONGEST_STEP * placement.lengths[free] / (norm(easing) + 1e-12), 1)[:, None]
        points[free] = placement.placed(free, points[free] + easing - solve(coupling @ shifts))
        placement.points = points
        placement.aim()
    placement.moor_poles()
    placement.look(SAG)


def _forces(points: Floats, faces: Ints, rest: Floats, weights: Floats) -> Floats:
    modes = MODES @ points[faces]
    lengths = norm(modes[:, :2]) + 1e-12
    along, across = (modes[:, :2] / lengths[..., None]).swapaxes(0, 1)
    rising, falling = normalized(along + across), normalized(along - across)
    axes = np.stack([rising + falling, rising - falling], 1) / np.sqrt(2)
    modes[:, :2] -= axes * (lengths ** (1 - MEMORY) * rest**MEMORY)[..., None]
    pulls = -4 * MODES.T @ (weights[:, None, None] * modes)
    return np.column_stack([np.bincount(faces.ravel(), pulls[..., axis].ravel()) for axis in range(3)])
