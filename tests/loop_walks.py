"""Edge loops and rims of a quad mesh, found on plain lists as an artist's Alt-click finds them."""

from collections import Counter, defaultdict

import numpy as np


def _faces_on_sides(faces):
    return {
        (face[k - 1], face[k]): face[k - 1 :] + face[: k - 1]
        for face in map(list, faces)
        for k in range(len(face))
    }


def rims(faces):
    """The vertices of each open border."""
    sides = _faces_on_sides(faces)
    onward, found = {a: b for a, b in sides if (b, a) not in sides}, []
    while onward:
        rim = [next(iter(onward))]
        while (vertex := onward.pop(rim[-1])) != rim[0]:
            rim.append(vertex)
        found.append(rim)
    return found


def loops_round(points, faces, stroke):
    """For each side of the closed edge loop nearest to a stroke: it and the closed loops that follow it."""
    sides, neighbours = _faces_on_sides(faces), defaultdict(set)
    for a, b in sides:
        neighbours[a].add(b)
        neighbours[b].add(a)
    counts = Counter(a for a, _ in sides)

    def is_plain(vertex):
        return (len(neighbours[vertex]), counts[vertex]) in ((4, 4), (3, 2))

    def walked(a, b):
        loop = [a, b]
        while is_plain(b) and len(loop) <= len(points):
            beside = {vertex for pair in ((a, b), (b, a)) for vertex in sides.get(pair, ())}
            if len(ahead := neighbours[b] - beside) != 1:
                break
            a, b = b, ahead.pop()
            if [a, b] == loop[:2]:
                return loop[:-1]
            loop.append(b)
        return None

    dense = np.linspace(stroke[:-1], stroke[1:], 8, axis=1).reshape(-1, 3)
    gaps = np.linalg.norm(points[:, None] - dense[::2], axis=2).min(1)
    start = min(sides, key=lambda side: gaps[side[0]] + gaps[side[1]])
    if (first := walked(*start)) is None:
        return [], []
    both = []
    for loop in (first, first[::-1]):
        loops = [loop]
        while (face := sides.get((loop[0], loop[1]))) and (loop := walked(face[3], face[2])):
            if len(loop) != len(first) or set(loop) == set(first):
                break
            loops.append(loop)
        both.append(loops)
    return both
