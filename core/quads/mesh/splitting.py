"""Split the poles of too many edges that the last resort may leave."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Ints, dot, normalized
from ...support.progress import Monitor
from ..prepare.poles import MOST_EDGES
from ..sheet.columns import VertexData
from .quads import Quads

# The quads that may move to the new vertex, and the widest angle in radians that they may span.
FANS, WIDEST_FAN = (2, 3), 2.7
ROUNDS = 4


def with_small_poles(quads: Quads, monitor: Monitor) -> Quads:
    """A few neighbouring quads of such a pole get a vertex of their own, and a new quad fills the gap.

    The two far corners of the gap gain an edge. A pole stays if that would put one under the mask or on a
    guide, or if creases part all its quads.
    """
    for _ in range(ROUNDS):
        monitor.check()
        data, count = quads.data, len(quads.points)
        # A mirror will double the quads at its seam.
        copies = 1 << sum(data.seams.astype(np.int64) >> axis & 1 for axis in range(3))
        is_inside = ~quads.on_boundary | (copies > 1)
        edges = quads.valences * copies * is_inside
        is_open = (edges + copies <= MOST_EDGES) & ~data.forbidden & (data.guides == 0) & ~data.locked
        features = set(map(frozenset, quads.features.tolist()))
        taken, fans = np.zeros(count, bool), []
        for pole in np.flatnonzero((edges > MOST_EDGES) & ~data.locked):
            if not taken[pole] and len(fan := _best_fan(quads, pole, edges, is_open & ~taken, features)):
                taken[quads.faces[fan // 4]] = True
                fans.append(fan)
        if not fans:
            break
        quads = _split(quads, fans)
    return quads


def _best_fan(quads: Quads, pole: int, edges: Ints, is_open: Bools, features: set[frozenset[int]]) -> Ints:
    """The corners at the pole that should move, in turn."""
    options: list[tuple[float, list[int]]] = [(np.inf, [])]
    for corner in np.flatnonzero(quads.tail == pole).tolist():
        fan, angle = [corner], 0.0
        while len(fan) <= max(FANS):
            side = fan[-1] - fan[-1] % 4 + (fan[-1] - 1) % 4
            first, last = quads.head[corner], quads.tail[side]
            arms = normalized(quads.points[[quads.head[fan[-1]], last]] - quads.points[pole])
            angle += np.arccos(np.clip(dot(arms[0], arms[1]), -1, 1))
            if len(fan) in FANS and angle < WIDEST_FAN and is_open[first] and is_open[last] and first != last:
                options.append((edges[first] + edges[last] - 1.5 * len(fan) + angle, fan))
            if quads.partner[side] < 0 or frozenset((pole, last)) in features:
                break
            fan = [*fan, quads.partner[side]]
    return np.array(min(options, key=lambda option: option[0])[1], np.int64)


def _split(quads: Quads, fans: list[Ints]) -> Quads:
    corners, patched, gaps, points = quads.tail.copy(), quads.patched.copy(), [], []
    for number, fan in enumerate(fans, len(quads.points)):
        pole, last = quads.tail[fan[0]], quads.faces[fan[-1] // 4, fan[-1] % 4 - 1]
        corners[fan], patched[fan // 4] = number, True
        gaps.append([pole, quads.head[fan[0]], number, last])
        points.append(quads.points[quads.faces[fan // 4]].mean((0, 1)))
    return replace(
        quads,
        points=np.r_[quads.points, points],
        faces=np.r_[corners.reshape(-1, 4), np.array(gaps, np.int64)],
        data=VertexData.joined([quads.data, quads.data.beside(np.array(gaps, np.int64)[:, 0])]),
        patched=np.r_[patched, np.ones(len(fans), bool)],
    )
