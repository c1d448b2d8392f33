"""Boundaries that quads cannot follow edge by edge: ragged ones, tiny holes, and those the field ignores."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...support.arrays import Bools, Ints, dot, normalized
from ...surface.mesh import TriangleMesh
from ..sheet.sheet import QUARTER, Sheet

# A hole with fewer quads round it than this is a polygon, whose corners may lie anywhere on the rim.
SMALL_HOLE = 9
# A rim is ragged where it has this many kinks within this many quads to either side.
KINKS, WINDOW = 6, 4.0
KINK = np.radians(35)
BLUR = 30


def _loops(mesh: TriangleMesh) -> Iterator[Ints]:
    """The half-edges of each boundary loop, in order."""
    if len(mesh.boundary):
        leaving = dict(zip(mesh.tail[mesh.boundary].tolist(), mesh.boundary.tolist(), strict=True))
        for start in mesh.boundary[np.unique(mesh.boundary_loops, return_index=True)[1]]:
            loop = [start]
            while (edge := leaving[mesh.head[loop[-1]]]) != start:
                loop.append(edge)
            yield np.array(loop)


def ragged_vertices(sheet: Sheet) -> Bools:
    """The boundary vertices among teeth that are about as small as a quad, or smaller."""
    mesh, ragged = sheet.mesh, np.zeros(len(sheet.data), bool)
    for edges in _loops(mesh):
        vertices = mesh.tail[edges]
        lengths = mesh.lengths.ravel()[edges] / sheet.data.size[vertices]
        along = normalized(mesh.vertices[mesh.head[edges]] - mesh.vertices[vertices])
        kinked = dot(along, np.roll(along, 1, 0)) < np.cos(KINK)
        if lengths.sum() > SMALL_HOLE:
            places = np.cumsum(lengths) - lengths
            kinks = (places[kinked] + lengths.sum() * np.array([[-1], [0], [1]])).ravel()
            ragged[vertices] = (
                np.searchsorted(kinks, places + WINDOW) - np.searchsorted(kinks, places - WINDOW) >= KINKS
            )
    return ragged & (sheet.data.seams == 0)


def with_plain_rims(sheet: Sheet) -> Sheet:
    """Give ragged and unaligned rims a few long sides, and space a small hole's corners evenly."""
    mesh, label = sheet.mesh, sheet.label.copy()
    for edges in _loops(mesh):
        data, lengths = sheet.data[mesh.tail[edges]], mesh.lengths.ravel()[edges]
        plain = (sheet.feature_degree[mesh.tail[edges]] == 2) & (data.seams == 0) & ~data.locked
        bends = 2 - sheet.valences[mesh.tail[edges]]
        small = lengths.sum() < SMALL_HOLE * data.size.mean() and bends.sum() < 0 and plain.all()
        free = plain & (data.ragged | ~data.aligned | small)
        if not free.any():
            continue
        steps, along = np.cumsum(bends), np.cumsum(lengths) - lengths / 2
        ramp = bends.sum() * along / lengths.sum()
        wobble = steps - sheet.mismatch[edges] / QUARTER - ramp
        if small:
            wobble[:] = np.average(wobble, weights=lengths)
        for _ in range(BLUR):
            wobble = (np.roll(wobble, 1) + wobble + np.roll(wobble, -1)) / 3
        turns = (np.rint(ramp + wobble).astype(np.int64) - steps) * (free & np.roll(plain, -1))
        label[edges] = (label[edges] + turns) % 4
    return replace(sheet, label=label)
