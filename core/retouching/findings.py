"""Say where a finished draft breaks a promise, why, and what to do about it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.guides import read_guides
from ..field.rules.strokes import TOLERANCE
from ..support.arrays import Floats, norm
from ..support.errors import Notice
from ..surface.surface import Surface
from .draft import PLUG
from .mending import Mender
from .regions import faces_under
from .rings import lacks_of

# A notice's kind, its words, its places (n, 3), and whether it is a warning.
Finding = tuple[str, str, Floats, bool]

UNLOCK = "Locked faces are in the way. Unlock them."


def as_notices(surface: Surface, findings: Iterable[Finding]) -> list[Notice]:
    """Those that have a place, each with the input's vertices that are nearest to it."""
    notices, tree = [], None
    for kind, message, places, is_warning in findings:
        if len(places):
            tree = tree or cKDTree(surface.mesh.vertices, balanced_tree=False, compact_nodes=False)
            notices.append(Notice(kind, message, surface.to_input(tree.query(places)[1]), is_warning))
    return notices


def broken_controls(mender: Mender) -> Iterator[Finding]:
    source, draft, breaches, mesh = mender.source, mender.draft, mender.breaches, mender.draft.mesh

    def cause(kind: str, places: Floats, advice: str) -> str:
        for own, reason, tried in mender.failures:
            if own == kind and (norm(tried[:, None] - places[:1]) < source.unit).any():
                return f"No local cure exists: {reason}. {advice}"
        return advice

    def is_locked(points: Floats, normals: Floats) -> bool:
        return bool(draft.locked[faces_under(mesh, points, normals)].any())

    locked = breaches.masked[mesh.corners_of(draft.locked & (draft.old_faces != PLUG))[breaches.masked]]
    others = np.setdiff1d(breaches.masked, np.r_[locked, breaches.cornered])
    for poles, advice in (
        (locked, UNLOCK),
        (np.setdiff1d(breaches.cornered, locked), "Creases meet there. Erase the mask there."),
        (others, cause("mask", mesh.points[others], "Erase the mask there, or ask for more quads.")),
    ):
        yield "mask", f"Poles inside the mask: {len(poles):,}. {advice}", mesh.points[poles], True

    for pin in breaches.pins:
        place, normal = source.surface.mesh.vertices[[pin]], source.surface.mesh.vertex_normals[[pin]]
        edges = 4 - source.constraints.rules.indices[pin]
        advice = (
            "Move the pin, or ask for more quads." if 3 <= edges <= 8 else "A pole has from 3 to 8 edges."
        )
        advice = UNLOCK if is_locked(place, normal) else cause("pins", place, advice)
        number = source.surface.source_vertex[pin]
        yield (
            "pins",
            f"The pin at vertex {number} has no vertex of {edges} edges on it. {advice}",
            place,
            True,
        )

    for number, guide in enumerate(read_guides(source.settings.guides)):
        own = [index for index, stroke in enumerate(source.strokes) if stroke.number == number]
        drawn = source.surface.to_unit(np.asarray(guide.points))
        # A guide that repeats another has no stroke of its own.
        is_repeat = any(len(stroke.near(drawn, source.unit)[0]) == len(drawn) for stroke in source.strokes)
        if guide.exact and not own and not is_repeat:
            yield "guides", f"Guide {number} does not run along the surface, and is ignored.", drawn, True
        gaps = [source.strokes[index].tree.query(drawn)[0] for index in own if source.planes]
        if gaps and (is_moved := np.min(gaps, 0) > TOLERANCE * source.unit).any():
            yield "guides", f"Guide {number} was made symmetric, which moved it here.", drawn[is_moved], False
        for index in [index for index in own if index in breaches.guides][:1]:
            stroke = source.strokes[index]
            advice = cause("guides", stroke.points, _guide_advice(mender, index))
            advice = UNLOCK if is_locked(stroke.points, stroke.normals) else advice
            yield "guides", f"Guide {number} {breaches.guides[index]}. {advice}", stroke.points, True
    for (number, lack), stroke in {(own.number, lack): own for own, lack in lacks_of(source, draft)}.items():
        yield "guides", f"Guide {number} {lack}", stroke.points, True


def _guide_advice(mender: Mender, index: int) -> str:
    """It names only the controls that are near the stroke."""
    source, stroke = mender.source, mender.source.strokes[index]
    vertices, reach = source.surface.mesh.vertices, 2 * source.unit
    others = [other.points for other in source.strokes if other is not stroke]
    controls = {
        "the mask": vertices[source.constraints.forbidden],
        "the pins": vertices[source.pins],
        "the other guides": np.concatenate([np.zeros((0, 3)), *others]),
    }
    near = [name for name, points in controls.items() if len(stroke.near(points, reach)[0])]
    if near:
        return f"Give it room from {' and '.join(near)}, or ask for more quads."
    return "Try another number of edges." if stroke.edges else "Move it a little, or ask for more quads."
