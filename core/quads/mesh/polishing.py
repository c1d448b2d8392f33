"""Slide the vertices over the input until the corners are square, and undo folds."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...support.arrays import Floats, dot, norm, normalized
from ...support.progress import Monitor
from .hugging import Probes
from .placement import Placement
from .quads import Quads, soundness

ROUNDS, HUGGING_ROUNDS, STEPS = 5, 7, 8
# The pull of an oblong quad towards a square.
SQUARENESS = 0.04
# Where quads hug the detail: the share of that pull that is left, and of each step that is taken.
HUGGING_SQUARENESS, DAMPING = 0.3, 0.7
# Relaxing never takes a quad below this soundness, and untangling tries to lift it above.
SOUND = 0.2
TRIALS = 12
THIN_SHELL = 0.02


def polished(placement: Placement, monitor: Monitor) -> Quads:
    random = np.random.default_rng(0)
    probes = Probes(placement) if placement.quads.data["adaptive"].any() else None
    rounds = ROUNDS if probes is None else HUGGING_ROUNDS
    for number in range(rounds):
        monitor.report(number / (rounds + 1))
        _relax(placement, probes if number else None)
        if number == 1:
            _untangle(placement, 8, 0.0, random, monitor)
    _untangle(placement, 4, SOUND, random, monitor)
    _untangle(placement, 20, 0.02, random, monitor)
    # A few quads that sink nearer to another wall than their own can be mended. A thin shell has too many.
    placement.look(0.0)
    if len(placement.folded()) < THIN_SHELL * len(placement.quads.faces):
        _untangle(placement, 20, 0.02, random, monitor)
    placement.loosen()
    _untangle(placement, 20, 0.02, random, monitor)
    return replace(placement.quads, points=placement.points)


def _relax(placement: Placement, probes: Probes | None) -> None:
    faces, before, old_facing = placement.quads.faces, placement.points, placement.facing
    floor = np.minimum(placement.soundness(), SOUND)
    moving = np.flatnonzero(~placement.fixed)
    points = before.copy()
    points[moving] = placement.placed(moving, _squared(placement, probes)[moving])
    placement.points = points
    placement.facing = placement.surface_under(np.arange(len(faces)))
    moved = ~placement.fixed
    # A quad that was folded already has nothing to lose.
    while (harmed := (placement.soundness() < floor) & (floor > 0) & moved[faces].any(1)).any():
        points[faces[harmed]], moved[faces[harmed]] = before[faces[harmed]], False
        placement.facing[harmed] = old_facing[harmed]
    touched = np.flatnonzero((~moved & ~placement.fixed)[faces].any(1))
    if len(touched):
        placement.facing[touched] = placement.surface_under(touched)
    placement.aim()


def _squared(placement: Placement, probes: Probes | None) -> Floats:
    """Move each vertex in its tangent plane, towards the rectangles that fit its quads best."""
    quads, points = placement.quads, placement.points.copy()
    gather = sparse.csr_matrix((np.ones(len(quads.tail)), (quads.tail, np.arange(len(quads.tail)))))
    tangents = normalized(points[placement.beside[:, 0]] - points[placement.beside[:, 1]])
    squareness = np.where(placement.soundness() > 0, SQUARENESS, 0.5)
    if probes is not None:
        springs, loads = probes.springs(placement)
        flat = np.eye(3) - placement.normals[:, :, None] * placement.normals[:, None]
        flat[placement.sliding] = tangents[:, :, None] * tangents[:, None]
        yields, squareness = (
            np.linalg.solve(np.eye(3) + flat @ springs @ flat, flat),
            squareness * HUGGING_SQUARENESS,
        )
    for _ in range(STEPS):
        a, b, c, d = corners = points[quads.faces.T]
        first, second = (b + c - a - d) / 4, (c + d - a - b) / 4
        width, height = norm(first) + 1e-12, norm(second) + 1e-12
        first, second = first / width[:, None], second / height[:, None]
        rising, falling = normalized(first + second), normalized(first - second)
        narrow = np.minimum(width, height)
        shift = squareness * (height - width) * narrow / (width + height)
        first = (rising + falling) * ((width + shift) / np.sqrt(2))[:, None]
        second = (rising - falling) * ((height - shift) / np.sqrt(2))[:, None]
        pulls = (
            np.array([-first - second, first - second, first + second, second - first])
            + corners.mean(0)
            - corners
        )
        stiffness = np.repeat(1 / (width * height), 4)
        moves = (
            gather
            @ (pulls.transpose(1, 0, 2).reshape(-1, 3) * stiffness[:, None])
            / (gather @ stiffness)[:, None]
        )
        if probes is not None:
            moves += loads - dot(springs, (points - placement.points)[:, None])
            moves = dot(yields, moves[:, None]) * DAMPING
        along = dot(moves[placement.sliding], tangents)[:, None] * tangents
        moves -= dot(moves, placement.normals)[:, None] * placement.normals
        moves[placement.sliding], moves[placement.fixed] = along, 0
        points += 1.5 * moves
    return points


def _untangle(
    placement: Placement, rounds: int, enough: float, random: np.random.Generator, monitor: Monitor
) -> None:
    """Try other places for the vertices of poor quads, and keep those that help the worst quad nearby."""
    quads, points = placement.quads, placement.points
    count = len(points)
    for number in range(rounds):
        monitor.check()
        poor = placement.soundness() <= enough
        if not poor.any() or (number > 8 and poor.sum() > 50 + 0.02 * len(poor)):
            return
        wanted = np.bincount(quads.faces[poor].ravel(), minlength=count) > 0
        if number % 3 == 2:
            wanted[quads.faces[wanted[quads.faces].any(1)]] = True
        wanted &= ~placement.fixed
        for _ in range(3):
            # No two vertices of one quad move at once.
            rank = np.where(wanted, random.random(count), -1)[quads.faces]
            chosen = wanted & (np.bincount(quads.tail, (rank < rank.max(1, keepdims=True)).ravel()) == 0)
            if chosen.any():
                _try_places(placement, np.flatnonzero(chosen), random)
            wanted &= ~chosen


def _try_places(placement: Placement, vertices: np.ndarray, random: np.random.Generator) -> None:
    quads, points = placement.quads, placement.points
    corners = np.flatnonzero(np.isin(quads.tail, vertices))
    owners, touched = np.searchsorted(vertices, quads.tail[corners]), corners // 4
    gather = sparse.csr_matrix((np.ones(len(corners)), (owners, np.arange(len(corners)))))
    # Random blends of the quads' own corners suit thin quads as well as square ones.
    arms = points[quads.faces[touched]] - points[vertices][owners, None]
    blends = random.normal(0.15, 0.6, (len(corners), TRIALS, 4)) * np.geomspace(0.02, 0.35, TRIALS)[:, None]
    wishes = points[vertices, None] + (gather @ (blends @ arms).reshape(len(corners), -1)).reshape(
        -1, TRIALS, 3
    )
    places = placement.placed(np.repeat(vertices, TRIALS), wishes.reshape(-1, 3)).reshape(-1, TRIALS, 3)
    places[:, 0] = points[vertices]
    trials = np.repeat(points[quads.faces[touched]][:, None], TRIALS, 1)
    trials[np.arange(len(corners)), :, corners % 4] = places[owners]
    scores = soundness(trials.reshape(-1, 4, 3), np.repeat(placement.facing[touched], TRIALS, 0))
    costs = gather @ (np.exp(-3 * scores) + 2.0 * (scores <= 0)).reshape(-1, TRIALS)
    points[vertices] = places[np.arange(len(vertices)), costs.argmin(1)]
    placement.facing[touched] = placement.surface_under(touched)
