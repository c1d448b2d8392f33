"""The geometry of strokes: a mouse's trail made tidy, and edges joined into chains."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from ....core.support.arrays import Floats, Ints, dot, norm, normalized

# In a stroke, as a multiple of its usual step.
LONGEST_STEP = 6
SMOOTHING_ROUNDS = 3
# As shares of a stroke's length: a gap that always closes, one that never does, and how far ends overlap.
SMALL_GAP, WIDE_GAP, OVERLAP = 0.05, 0.2, 0.2
# A loop encloses this share of its length squared. A circle has 0.08, and a stroke there and back has none.
LEAST_AREA = 0.008
# Where edges branch, a chain goes on if the cosine of its turn is above this.
STRAIGHT = 0.5


def is_closed(points: Floats) -> bool:
    return len(points) > 3 and np.array_equal(points[0], points[-1])


def moved_like(points: Floats, moved: Floats) -> Floats:
    """`moved`, closed if `points` is. Rounding can part two equal rows of a product."""
    return np.r_[moved[:-1], moved[:1]] if is_closed(points) else moved


def arc_lengths(points: Floats) -> Floats:
    return np.r_[0, np.cumsum(norm(np.diff(points, axis=0)))]


def feet(stroke: Floats, point: Floats) -> Floats:
    """The nearest place to `point` on each segment of a stroke."""
    along = np.diff(stroke, axis=0)
    shares = dot(point - stroke[:-1], along) / np.maximum(dot(along, along), 1e-30)
    return stroke[:-1] + shares.clip(0, 1)[:, None] * along


def tidy_strokes(points: Floats, reach: float) -> list[Floats]:
    """A mouse's trail as strokes: parted where it jumped a gap, and without the jitter of whole pixels.

    An unbroken trail that comes back to within `reach` of its start is closed.
    """
    steps = norm(np.diff(points, axis=0))
    jumps = np.flatnonzero(steps > LONGEST_STEP * np.median(steps)) if len(steps) else np.zeros(0, np.int64)
    strokes = [stroke for stroke in np.split(points, jumps + 1) if len(stroke) > 2]
    if len(strokes) == 1:
        strokes = [_closed_if_near(strokes[0], reach)]
    return [_smoothed(stroke) for stroke in strokes]


def _closed_if_near(points: Floats, reach: float) -> Floats:
    """A hand often overshoots, so the ends are joined where they pass closest."""
    arcs = arc_lengths(points)
    length = arcs[-1]
    heads, tails = np.flatnonzero(arcs <= OVERLAP * length), np.flatnonzero(arcs >= (1 - OVERLAP) * length)
    gaps = norm(points[heads, None] - points[tails])
    head, tail = np.unravel_index(gaps.argmin(), gaps.shape)
    gap, loop = gaps[head, tail], points[heads[head] : tails[tail] + 1]
    area = norm(np.cross(loop - loop[0], np.roll(loop, -1, axis=0) - loop[0]).sum(axis=0)) / 2
    if gap > min(max(reach, SMALL_GAP * length), WIDE_GAP * length) or area <= LEAST_AREA * length**2:
        return points
    bridge = np.linspace(loop[-1], loop[0], round(gap * len(points) / length) + 1)
    return np.r_[loop[:-1], bridge[:-1], loop[:1]]


def _smoothed(stroke: Floats) -> Floats:
    closes, stroke = is_closed(stroke), stroke.copy()
    for _ in range(SMOOTHING_ROUNDS):
        seam = (stroke[-2] + 2 * stroke[0] + stroke[1]) / 4
        stroke[1:-1] = (stroke[:-2] + 2 * stroke[1:-1] + stroke[2:]) / 4
        if closes:
            stroke[[0, -1]] = seam
    return stroke


def chains_of(edges: Ints, positions: Floats) -> list[Ints]:
    """The vertices of each run of edges (n, 2). A closed run ends on its first, and runs may cross."""
    # End 2e + k is vertex k of edge e, so the edge's other end is that ^ 1.
    ends = edges.ravel()
    headings = normalized(positions[edges[:, ::-1].ravel()].astype(float) - positions[ends])
    meeting, onward = defaultdict(list), {}
    for end, vertex in enumerate(ends.tolist()):
        meeting[vertex].append(end)
    for here in meeting.values():
        turns = sorted((headings[one] @ headings[other], one, other) for one, other in combinations(here, 2))
        for cosine, one, other in turns:
            if one not in onward and other not in onward and (len(here) == 2 or -cosine > STRAIGHT):
                onward[one], onward[other] = other, one
    chains, walked = [], set()
    for start in sorted(range(len(ends)), key=onward.__contains__):
        chain, end = [start], start
        while end >= 0 and end // 2 not in walked:
            walked.add(end // 2)
            chain.append(end ^ 1)
            end = onward.get(end ^ 1, -1)
        if len(chain) > 1:
            chains.append(ends[chain])
    return chains
