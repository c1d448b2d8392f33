"""Separatrices: the integral curves that leave a field's singularities."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..field.triangle_field import TriangleField
from ..support.arrays import TAU, Floats, Ints, wrap
from ..support.progress import SILENT, Monitor
from ..surface.mesh import preceding
from .tracing import Polylines, Steps, Walkers, corner_positions, to_polylines, trace, turned

if TYPE_CHECKING:
    from ..solver.result import Field

# A separatrix has arrived when it passes a singularity within this share of a face's size.
ARRIVAL = 0.5


def separatrices(field: Field, length: float = 0.75, monitor: Monitor = SILENT) -> Polylines:
    """The curves from each singularity to a boundary or a singularity.

    None is longer than `length`, as a share of the square root of the surface's area.
    """
    steps, signs = _trace(field.triangles, length, monitor)
    return to_polylines(field, steps, np.arange(len(signs)), signs, detail=0.01)


def separatrix_edges(field: Field, monitor: Monitor = SILENT) -> Ints:
    """The input edges (E, 2) nearest the separatrices, for seams.

    All paths grow at the same speed and each ends on the first one that it meets, so they cut the surface
    into patches and do not wind round it.
    """
    mesh, surface = field.triangles.mesh, field.surface
    steps, signs = _trace(field.triangles, 4.0, monitor)
    steps = steps.pick(np.argsort(steps.before, kind="stable"))
    entries, exits = _nearest_corners(field.triangles, steps)
    moves = np.flatnonzero(entries != exits)
    reached: dict[int, int] = {}
    trails: list[list[int]] = [[] for _ in signs]
    ended, kept = np.zeros(len(signs), bool), []
    for move, walker in zip(moves.tolist(), steps.walkers[moves].tolist(), strict=True):
        if ended[walker]:
            continue
        trail, vertex = trails[walker], int(mesh.tail[exits[move]])
        if not trail:
            trail.append(int(mesh.tail[entries[move]]))
        kept.append(move)
        # Paths from one singularity may share their first edge, and a path may step back on itself.
        siblings = len(trail) == 1 and vertex in reached and trails[reached[vertex]][0] == trail[0]
        ended[walker] = vertex in reached and not siblings and vertex not in trail[-3:]
        reached.setdefault(vertex, walker)
        trail.append(vertex)
    corners, polygons = surface.source_corner.ravel(), surface.polygons
    edges = set()
    for move in kept:
        face = surface.source_face[steps.faces[move]]
        ring = polygons.corners[polygons.starts[face] :][: polygons.sizes[face]].tolist()
        start, end = sorted(corners[[entries[move], exits[move]]] - polygons.starts[face])
        # A move along a diagonal goes round the shorter side of its polygon.
        way = range(start, end) if 2 * (end - start) <= len(ring) else range(end - len(ring), start)
        edges |= {tuple(sorted((ring[corner], ring[corner + 1]))) for corner in way}
    return np.array(sorted(edges), np.int64).reshape(-1, 2)


def _nearest_corners(field: TriangleField, steps: Steps) -> tuple[Ints, Ints]:
    """For both ends of each step, the nearer end of the edge that it lies on."""
    corners, rows = corner_positions(field.mesh, steps.faces), np.arange(len(steps.faces))
    sides = field.mesh.halfedge_vectors[steps.faces]
    found = []
    for distances in (steps.before, steps.after):
        relative = (steps.at(distances).positions[:, None] - corners) / sides
        side = (np.abs(relative.imag) * np.abs(sides)).argmin(axis=1)
        found.append(3 * steps.faces + (side + (relative.real[rows, side] > 0.5)) % 3)
    return found[0], found[1]


def _trace(field: TriangleField, reach: float, monitor: Monitor) -> tuple[Steps, Floats]:
    mesh, singular = field.mesh, field.indices != 0
    corners, angles = _departures(field)
    signs = np.ones(len(corners))
    if field.degree % 2:
        # Without opposite arms, the curves that flow in are separatrices of their own.
        more_corners, more_angles = _departures(turned(field, np.pi))
        corners, angles = np.concatenate([corners, more_corners]), np.concatenate([angles, more_angles])
        signs = np.concatenate([signs, -np.ones(len(more_corners))])
    faces, origins = corners // 3, mesh.tail[corners]
    sizes = mesh.lengths[faces].min(axis=1)
    positions = corner_positions(mesh, faces)[np.arange(len(faces)), corners % 3]
    starts = Walkers(faces, positions + 1e-4 * sizes * np.exp(1j * angles), angles + np.pi * (signs < 0))

    def stop_at_singularities(steps: Steps, limits: Floats) -> None:
        rows, corner = np.nonzero(singular[mesh.faces[steps.faces]])
        near = steps.pick(rows)
        target = corner_positions(mesh, near.faces)[np.arange(len(rows)), corner]
        seen = (target - near.positions) * np.exp(-1j * near.courses)
        ahead = np.clip(seen.real, 0, near.after - near.before)
        arrived = np.abs(seen - ahead) < ARRIVAL * np.sqrt(mesh.areas[near.faces])
        leaving = mesh.faces[near.faces, corner] == origins[near.walkers]
        arrived &= ~leaving | (near.before > mesh.lengths[near.faces].sum(axis=1))
        np.minimum.at(limits, near.walkers[arrived], (near.before + ahead)[arrived])

    steps, limits = trace(field, starts, signs, reach, stop_at_singularities, monitor=monitor)
    return steps.clipped(limits), signs


def _departures(field: TriangleField) -> tuple[Ints, Floats]:
    """The corners, and the angles in their faces, at which an arm points straight away from a singularity."""
    mesh, degree = field.mesh, field.degree
    first_corners = np.empty(len(mesh.vertices), np.int64)
    first_corners[mesh.tail] = np.arange(len(mesh.tail))
    corners, angles = [], []
    for vertex in np.flatnonzero((field.indices != 0) & (field.indices < degree)):
        fan = np.full(mesh.valences[vertex], first_corners[vertex])
        for step in range(1, len(fan)):
            fan[step] = mesh.twin[preceding(fan[step - 1])]
        widths = mesh.corner_angles.ravel()[fan]
        # The phase is `degree` times the angle from an arm to the ray out of the vertex. Going round, it
        # rises across each face and jumps at each edge, and passes a whole turn at each separatrix.
        opening = degree * mesh.halfedge_angles[fan] - field.angles[fan // 3]
        jumps = wrap(np.roll(opening, -1) - opening - degree * widths)
        rises = np.column_stack([degree * widths, jumps]).ravel()
        phases = np.maximum.accumulate(opening[0] + np.concatenate([[0], np.cumsum(rises)]))
        sweeps = np.concatenate([[0], np.repeat(np.cumsum(widths), 2)])
        levels = TAU * (np.ceil(opening[0] / TAU) + np.arange(degree - field.indices[vertex]))
        swept = np.interp(levels, phases, sweeps)
        position = np.minimum(np.searchsorted(np.cumsum(widths), swept), len(fan) - 1)
        inside = np.clip((swept - sweeps[2 * position]) / widths[position], 0.01, 0.99) * widths[position]
        corners.append(fan[position])
        angles.append(mesh.halfedge_angles[fan[position]] + inside)
    return np.concatenate([np.zeros(0, np.int64), *corners]), np.concatenate([np.zeros(0), *angles])
