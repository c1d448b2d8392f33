"""Slide the vertices over the input until the corners are square, and undo folds."""

import numpy as np
from scipy import sparse

from ...support.arrays import Floats, dot, norm, normalized
from ...support.progress import Monitor
from .layout import SAG, Layout, soundness

ROUNDS, STEPS = 5, 8
# The pull of an oblong quad towards a square.
SQUARENESS = 0.04
# Relaxing never takes a quad below this soundness, and untangling tries to lift it above.
SOUND = 0.2
TRIALS = 12
THIN_SHELL = 0.02


def polish(layout: Layout, monitor: Monitor) -> None:
    random = np.random.default_rng(0)
    for number in range(ROUNDS):
        monitor.report(number / (ROUNDS + 1))
        _relax(layout)
        if number == 1:
            _untangle(layout, 8, 0.0, random, monitor)
    _untangle(layout, 4, SOUND, random, monitor)
    _untangle(layout, 20, 0.02, random, monitor)
    # A few quads that sink nearer to another wall than their own can be mended. A thin shell has too many.
    layout.look(0.0)
    if len(layout.folded()) < THIN_SHELL * len(layout.grid.faces):
        _untangle(layout, 20, 0.02, random, monitor)
    doubtful = layout.folded()
    layout.look(SAG)
    layout.sunken = np.setdiff1d(doubtful, layout.folded())


def _relax(layout: Layout) -> None:
    faces, before, old_facing = layout.grid.faces, layout.points, layout.facing
    floor = np.minimum(layout.soundness(), SOUND)
    moving = np.flatnonzero(~layout.fixed)
    points = before.copy()
    points[moving] = layout.placed(moving, _squared(layout)[moving])
    layout.points = points
    layout.facing = layout.surface_under(np.arange(len(faces)))
    moved = ~layout.fixed
    # A quad that was folded already has nothing to lose.
    while (harmed := (layout.soundness() < floor) & (floor > 0) & moved[faces].any(1)).any():
        points[faces[harmed]], moved[faces[harmed]] = before[faces[harmed]], False
        layout.facing[harmed] = old_facing[harmed]
    touched = np.flatnonzero((~moved & ~layout.fixed)[faces].any(1))
    if len(touched):
        layout.facing[touched] = layout.surface_under(touched)
    layout.aim()


def _squared(layout: Layout) -> Floats:
    """Move each vertex in its tangent plane, towards the rectangles that fit its quads best."""
    grid, points = layout.grid, layout.points.copy()
    gather = sparse.csr_matrix((np.ones(len(grid.tail)), (grid.tail, np.arange(len(grid.tail)))))
    tangents = normalized(points[layout.beside[:, 0]] - points[layout.beside[:, 1]])
    squareness = np.where(layout.soundness() > 0, SQUARENESS, 0.5)
    for _ in range(STEPS):
        a, b, c, d = corners = points[grid.faces.T]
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
        along = dot(moves[layout.sliding], tangents)[:, None] * tangents
        moves -= dot(moves, layout.normals)[:, None] * layout.normals
        moves[layout.sliding], moves[layout.fixed] = along, 0
        points += 1.5 * moves
    return points


def _untangle(
    layout: Layout, rounds: int, enough: float, random: np.random.Generator, monitor: Monitor
) -> None:
    """Try other places for the vertices of poor quads, and keep those that help the worst quad nearby."""
    grid, points = layout.grid, layout.points
    count = len(points)
    for number in range(rounds):
        monitor.check()
        poor = layout.soundness() <= enough
        if not poor.any() or (number > 8 and poor.sum() > 50 + 0.02 * len(poor)):
            return
        wanted = np.bincount(grid.faces[poor].ravel(), minlength=count) > 0
        if number % 3 == 2:
            wanted[grid.faces[wanted[grid.faces].any(1)]] = True
        wanted &= ~layout.fixed
        for _ in range(3):
            # No two vertices of one quad move at once.
            rank = np.where(wanted, random.random(count), -1)[grid.faces]
            chosen = wanted & (np.bincount(grid.tail, (rank < rank.max(1, keepdims=True)).ravel()) == 0)
            if chosen.any():
                _try_places(layout, np.flatnonzero(chosen), random)
            wanted &= ~chosen


def _try_places(layout: Layout, vertices: np.ndarray, random: np.random.Generator) -> None:
    grid, points = layout.grid, layout.points
    corners = np.flatnonzero(np.isin(grid.tail, vertices))
    owners, quads = np.searchsorted(vertices, grid.tail[corners]), corners // 4
    gather = sparse.csr_matrix((np.ones(len(corners)), (owners, np.arange(len(corners)))))
    # Random blends of the quads' own corners suit thin quads as well as square ones.
    arms = points[grid.faces[quads]] - points[vertices][owners, None]
    blends = random.normal(0.15, 0.6, (len(corners), TRIALS, 4)) * np.geomspace(0.02, 0.35, TRIALS)[:, None]
    wishes = points[vertices, None] + (gather @ (blends @ arms).reshape(len(corners), -1)).reshape(
        -1, TRIALS, 3
    )
    places = layout.placed(np.repeat(vertices, TRIALS), wishes.reshape(-1, 3)).reshape(-1, TRIALS, 3)
    places[:, 0] = points[vertices]
    trials = np.repeat(points[grid.faces[quads]][:, None], TRIALS, 1)
    trials[np.arange(len(corners)), :, corners % 4] = places[owners]
    scores = soundness(trials.reshape(-1, 4, 3), np.repeat(layout.facing[quads], TRIALS, 0))
    costs = gather @ (np.exp(-3 * scores) + 2.0 * (scores <= 0)).reshape(-1, TRIALS)
    points[vertices] = places[np.arange(len(vertices)), costs.argmin(1)]
    layout.facing[quads] = layout.surface_under(quads)
