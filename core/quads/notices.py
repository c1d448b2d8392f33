"""Say where the quads depart from the field and from what was asked."""

import numpy as np
from scipy.spatial import cKDTree

from ..support.arrays import Bools, Floats, Ints, norm
from ..support.errors import Notice
from ..surface.surface import Surface
from .mesh.layout import Layout
from .mesh.projection import Target
from .prepare.sheet import Sheet

COUNT_TOLERANCE = 0.2
SUNKEN_SHARE = 0.005


def input_vertices(surface: Surface, points: Floats) -> Ints:
    """The input's vertices nearest to these points of the repaired mesh."""
    if len(points) == 0:
        return np.zeros(0, np.int64)
    return surface.to_input(cKDTree(surface.mesh.vertices, balanced_tree=False).query(points)[1])


def departures(surface: Surface, fine: Sheet, layouts: list[Layout], copies: int) -> list[Notice]:
    """`fine` is the sheet that the layouts cover, and `copies` the number of its mirror images."""
    poles = np.concatenate([layout.points[layout.grid.poles] for layout in layouts])
    valences = np.concatenate([layout.grid.valences[layout.grid.poles] for layout in layouts])
    lengths = np.concatenate([layout.lengths[layout.grid.poles] for layout in layouts])
    singular = fine.mesh.vertices[fine.poles]
    reach = np.maximum(fine.data["size"][fine.poles], 1e-12)
    kept, inherited = _match(
        np.c_[singular, 100 * fine.valences[fine.poles]], np.c_[poles, 100 * valences], reach, lengths
    )
    notices = []
    if not (kept.all() and inherited.all()):
        message = (
            "The field was changed to fit the quads. "
            f"Poles added, outside any mask: {copies * (~inherited).sum()}. "
            f"Poles merged or moved away: {copies * (~kept).sum()}."
        )
        notices.append((message, np.r_[poles[~inherited], singular[~kept]]))
    if len(lost := _lost_creases(fine, layouts)):
        notices.append(
            (
                "Some creases have no edges: they are too short or too crowded for quads of this size.",
                lost,
            )
        )
    small = np.concatenate([layout.points[layout.shrunk] for layout in layouts])
    if len(small):
        notices.append(
            ("Quads are smaller at holes, tips and features that are narrower than a quad.", small)
        )
    folded = np.concatenate([layout.points[layout.grid.faces[layout.folded()]].mean(1) for layout in layouts])
    if len(folded):
        notices.append(
            (f"Quads that are folded or not convex: {copies * len(folded)}. More faces would help.", folded)
        )
    sunken = np.concatenate([layout.points[layout.grid.faces[layout.sunken]].mean(1) for layout in layouts])
    if len(sunken) > SUNKEN_SHARE * sum(len(layout.grid.faces) for layout in layouts):
        notices.append(
            ("Some walls are too thin for quads of this size, and may cross. More faces would help.", sunken)
        )
    return [Notice("quads", message, input_vertices(surface, points)) for message, points in notices]


def count_notices(count: int, target: int) -> list[Notice]:
    if abs(count - target) <= COUNT_TOLERANCE * target:
        return []
    reason = (
        "the mesh's poles, holes and features need more"
        if count > target
        else "no grid of the field is nearer"
    )
    return [Notice("quads", f"Made {count:,} quads in place of {target:,}: {reason}.")]


def _match(first: Floats, second: Floats, first_sizes: Floats, second_sizes: Floats) -> tuple[Bools, Bools]:
    """Pair points that lie within a quad or so of each other, the closest first. Returns those paired."""
    paired = np.zeros(len(first), bool), np.zeros(len(second), bool)
    if len(first) and len(second):
        gaps, others = (a.reshape(len(first), -1) for a in cKDTree(second).query(first, min(6, len(second))))
        for own, rank in zip(*np.unravel_index(np.argsort(gaps, None), gaps.shape), strict=True):
            other = others[own, rank]
            close = gaps[own, rank] < 1.5 * max(first_sizes[own], second_sizes[other])
            if close and not (paired[0][own] or paired[1][other]):
                paired[0][own] = paired[1][other] = True
    return paired


def _lost_creases(fine: Sheet, layouts: list[Layout]) -> Floats:
    """The middles of the input's crease edges that no edge of the quads runs along."""
    mesh = fine.mesh
    edges = mesh.inner[fine.features[mesh.inner]]
    middles = (mesh.vertices[mesh.tail[edges]] + mesh.vertices[mesh.head[edges]]) / 2
    ends = [(layout, layout.grid.feature_sides) for layout in layouts]
    segments = np.concatenate(
        [own.points[np.c_[own.grid.tail[s], own.grid.head[s], own.grid.head[s]]] for own, s in ends]
    )
    if len(edges) == 0 or len(segments) == 0:
        return middles
    sizes, none = fine.data["size"][mesh.tail[edges]], np.zeros(len(edges))
    target = Target(segments, segments[:, 0], np.zeros(len(segments), np.int64), sizes.min() / 4)
    return middles[norm(target.nearest(middles, middles, none, none)[0] - middles) > 0.4 * sizes]
