"""Slide the vertices over the input until the corners are square, and undo folds."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Floats, Ints, column_dot, dot, normalized
from ...support.progress import Monitor
from .hugging import Probes
from .placement import SAG, Placement
from .quads import Quads, quad_normals, soundness

ROUNDS, HUGGING_ROUNDS, STEPS = 5, 5, 10
# The pull of an oblong quad towards a square.
SQUARENESS = 0.04
# Where quads hug the detail: the share of that pull that is left, and of each step that is taken.
HUGGING_SQUARENESS, DAMPING = 0.3, 0.7
# Relaxing never takes a quad below this soundness, and untangling tries to lift it above.
SOUND = 0.2
TRIALS = 12
TRIAL_STEPS = np.geomspace(0.02, 0.35, TRIALS)
THIN_SHELL = 0.02
# The cosine between a quad and the surface under it from which that need not be looked up again.
FLAT = 0.92
# From a quad's corners to half its two mean sides, and to how far it is from a parallelogram.
MODES = np.array([[-1, 1, 1, -1], [-1, -1, 1, 1], [1, -1, 1, -1]]) / 4


def polished(placement: Placement, monitor: Monitor) -> Quads:
    random = np.random.default_rng(0)
    probes = Probes(placement) if placement.ground.sheet.options.adaptive else None
    rounds = ROUNDS if probes is None else HUGGING_ROUNDS
    for number in range(rounds):
        monitor.report(number / (rounds + 1))
        _relax(placement, probes if number else None)
    _untangle(placement, 4, SOUND, random, monitor)
    # A few quads that sink nearer to another wall than their own can be mended. A thin shell has too many.
    placement.look(0.0)
    if len(placement.folded()) >= THIN_SHELL * len(placement.quads.faces):
        placement.look(SAG)
    _untangle(placement, 8, 0.02, random, monitor)
    placement.loosen()
    _untangle(placement, 20, 0.02, random, monitor)
    return replace(placement.quads, points=placement.points)


def _relax(placement: Placement, probes: Probes | None) -> None:
    faces, before, old_facing = placement.quads.faces, placement.points, placement.facing
    floor = np.minimum(placement.soundness(), SOUND)
    moving = np.flatnonzero(~placement.fixed)
    points = before.copy()
    points[moving] = placement.placed(moving, _squared(placement, probes, floor > 0).take(moving, 0))
    placement.points = points
    placement.facing = placement.facing.copy()
    # Where the quads are all but flat, the surface under them faces as it did.
    agreement = dot(placement.normals.take(faces.T, 0), old_facing).min(0)
    curved = np.flatnonzero(np.minimum(agreement, dot(quad_normals(points, faces), old_facing)) < FLAT)
    placement.facing[curved] = placement.surface_under(curved)
    # A quad that was folded already has nothing to lose.
    moved, doubtful = ~placement.fixed, np.flatnonzero(floor > 0)
    while len(doubtful):
        harmed = doubtful[placement.soundness(doubtful) < floor[doubtful]]
        harmed = harmed[moved[faces[harmed]].any(1)]
        undone = np.zeros(len(points), bool)
        points[faces[harmed]], undone[faces[harmed]] = before[faces[harmed]], True
        placement.facing[harmed] = old_facing[harmed]
        moved &= ~undone
        doubtful = np.flatnonzero(undone[faces.T].any(0) & (floor > 0))
    touched = np.flatnonzero((~moved & ~placement.fixed)[faces.T].any(0))
    if len(touched):
        placement.facing[touched] = placement.surface_under(touched)
    placement.aim()


def _squared(placement: Placement, probes: Probes | None, is_sound: Bools) -> Floats:
    """Move each vertex in its tangent plane, towards the rectangles that fit its quads best."""
    points, corners = placement.points, placement.quads.faces.T.copy()
    tangents = normalized(points[placement.beside[:, 0]] - points[placement.beside[:, 1]])
    squareness = np.where(is_sound, SQUARENESS, 0.5)
    # `yields` takes a force on each vertex to its move.
    normals = placement.normals.T.copy()
    yields = np.eye(3)[..., None] - normals[:, None] * normals
    yields[..., placement.sliding], yields[..., placement.fixed] = tangents.T[:, None] * tangents.T, 0
    if probes is not None:
        springs, loads = (np.ascontiguousarray(part.T) for part in probes.springs(placement))
        stiff = np.einsum("ijn,jkn->ikn", yields, np.einsum("ijn,jkn->ikn", springs, yields))
        yields = DAMPING * np.einsum("ijn,jkn->ikn", _inverses(np.eye(3)[..., None] + stiff), yields)
        squareness = squareness * HUGGING_SQUARENESS
    start, shifts, ends = points.T.copy(), np.zeros(points.shape[::-1]), corners.ravel()
    for _ in range(STEPS):
        pulls, stiffness = _rectangle_pulls((start + shifts).take(corners, 1), squareness)
        forces: Floats = np.array([np.bincount(ends, pull.ravel()) for pull in pulls])
        forces /= np.bincount(ends, np.tile(stiffness, 4))
        if probes is not None:
            forces += loads - np.einsum("ijn,jn->in", springs, shifts)
        shifts += 1.5 * np.einsum("ijn,jn->in", yields, forces)
    return (start + shifts).T


def _rectangle_pulls(corners: Floats, squareness: Floats) -> tuple[Floats, Floats]:
    """For corners (3, 4, Q): each one's step to its quad's best rectangle, times the stiffness (Q,)."""
    modes = MODES @ corners
    first, second = modes[:, 0], modes[:, 1]
    width, height = (np.sqrt(column_dot(side, side)) + 1e-12 for side in (first, second))
    along, across = first / width, second / height
    rising, falling = along + across, along - across
    for diagonal in (rising, falling):
        diagonal /= np.maximum(np.sqrt(2 * column_dot(diagonal, diagonal)), 1e-300)
    shift = squareness * (height - width) * np.minimum(width, height) / (width + height)
    first -= (rising + falling) * (width + shift)
    second -= (rising - falling) * (height - shift)
    stiffness = 1 / (width * height)
    modes *= stiffness
    return -4 * MODES.T @ modes, stiffness


def _inverses(matrices: Floats) -> Floats:
    """Of symmetric matrices (3, 3, n), by cofactors."""
    (a, b, c), (_, d, e), (_, _, f) = matrices
    first = [d * f - e * e, c * e - b * f, b * e - c * d]
    cofactors = [first, [first[1], a * f - c * c, b * c - a * e], [first[2], b * c - a * e, a * d - b * b]]
    return np.array(cofactors) / (a * first[0] + b * first[1] + c * first[2])


def _untangle(
    placement: Placement, rounds: int, enough: float, random: np.random.Generator, monitor: Monitor
) -> None:
    """Try other places for the vertices of poor quads, and keep those that help the worst quad nearby."""
    faces, count, scores = placement.quads.faces, len(placement.points), placement.soundness()
    for number in range(rounds):
        monitor.check()
        poor = scores <= enough
        if not poor.any() or (number > 8 and poor.sum() > 50 + 0.02 * len(poor)):
            return
        wanted = np.zeros(count, bool)
        wanted[faces[poor]] = True
        if number % 3 == 2:
            wanted[faces[wanted[faces.T].any(0)]] = True
        wanted &= ~placement.fixed
        near = np.flatnonzero(wanted[faces.T].any(0))
        vertices, corners = np.unique(faces[near].ravel(), return_inverse=True)
        corners, wanted = corners.reshape(-1, 4), wanted[vertices]
        for _ in range(3):
            # No two vertices of one quad move at once.
            rank = np.where(wanted, random.random(count)[vertices], -1)[corners]
            chosen = wanted.copy()
            chosen[corners[rank < rank.max(1, keepdims=True)]] = False
            if chosen.any():
                rows, columns = np.nonzero(chosen[corners])
                _try_places(placement, 4 * near[rows] + columns, random)
            wanted &= ~chosen
        scores[near] = placement.soundness(near)


def _try_places(placement: Placement, corners: Ints, random: np.random.Generator) -> None:
    """`corners` are all those of the vertices that move."""
    quads, points = placement.quads, placement.points
    order = np.argsort(quads.tail[corners], kind="stable")
    corners = corners[order]
    vertices, starts, owners = np.unique(quads.tail[corners], return_index=True, return_inverse=True)
    touched = corners // 4
    # Random blends of the quads' own corners suit thin quads as well as square ones.
    around = points.take(quads.faces[touched], 0)
    blends = random.normal(0.15, 0.6, (len(corners), TRIALS, 4))[order] * TRIAL_STEPS[:, None]
    wishes = points[vertices, None] + np.add.reduceat(
        blends @ (around - points[vertices[owners], None]), starts
    )
    places = placement.placed(np.repeat(vertices, TRIALS), wishes.reshape(-1, 3)).reshape(-1, TRIALS, 3)
    places[:, 0] = points[vertices]
    trials = np.repeat(around[:, None], TRIALS, 1)
    trials[np.arange(len(corners)), :, corners % 4] = places[owners]
    scores = soundness(trials.reshape(-1, 4, 3), np.repeat(placement.facing[touched], TRIALS, 0))
    costs = np.add.reduceat((np.exp(-3 * scores) + 2.0 * (scores <= 0)).reshape(-1, TRIALS), starts)
    points[vertices] = places[np.arange(len(vertices)), costs.argmin(1)]
    placement.facing[touched] = placement.surface_under(touched)
