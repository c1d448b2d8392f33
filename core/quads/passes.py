"""Quads for one sheet, group of parts by group."""

import numpy as np

from ..support.arrays import Bools, norm, sum_by
from ..support.progress import Monitor
from ..surface.detail.grading import quad_count
from .gridmap.lines import GridCallback
from .gridmap.mapping import mapped
from .mesh.extraction import grid_triangles
from .mesh.ground import Ground
from .mesh.pairing import paired
from .mesh.placement import Placement
from .mesh.polishing import polished
from .mesh.quads import Quads
from .mesh.splitting import with_small_poles
from .prepare.creases import lone_corners, without_excess_creases, without_minor_creases
from .prepare.poles import smoothed, with_fewer_poles
from .prepare.rims import ragged_vertices, with_plain_rims
from .prepare.sizing import WORKING_QUADS, bending_radii, finest_spacing, with_sizes
from .sheet.remeshing import coarsened, coarsened_to, refined, remeshed
from .sheet.sheet import Sheet

# The integers of a group share a dense matrix, so many small groups are quicker than one large one.
GROUP_NODES = 250
# More poles and corners than both of these crowd each other, and the least of them are let go.
NODES_PER_QUAD, FEW_NODES = 0.17, 200
DENSE_INPUT = 30_000
# How far extraction may move the surface, in quads.
SHAPE_TOLERANCE = 2.5
# With no map: the side of a triangle in quads, and the quads that the last resort makes of it.
TRIANGLE_SIDE, QUADS_PER_TRIANGLE = 2.4, 2.2
# In roots of the area.
SHORTEST_NEEDLE = 15.0


def quads_of(fine: Sheet, target: float, monitor: Monitor, show: GridCallback | None = None) -> Quads:
    """About `target` quads with the topology of the sheet, which must have no double edge."""
    preparing = monitor.stage("Preparing the surface", 0, 0.1)
    if _is_needle(fine, target):
        return paired(_plain_triangles(fine, preparing), monitor.stage("Making the quads", 0.1, 1))
    ragged = ragged_vertices(fine)
    fine = fine.with_data(ragged=ragged, corner=fine.data.corner | (lone_corners(fine) & ~ragged))
    unit = np.sqrt(fine.mesh.areas.sum() / target)
    # The working mesh's edge length, in quads.
    fineness = np.sqrt(target / np.clip(target, *(count * fine.mesh.areas.sum() for count in WORKING_QUADS)))
    base = fine
    if len(fine.mesh.faces) > DENSE_INPUT:
        spacing = np.minimum(0.4 * fineness * unit, fine.data.size / 2)
        if fine.options.adaptive:
            # These sizes will hardly shrink, so little need be kept in reserve.
            spacing = 0.8 * fineness * fine.data.size
        base = coarsened(fine.with_data(spacing=np.minimum(spacing, finest_spacing(fine.mesh))), preparing)
    base = refined(base.with_data(spacing=fineness * unit), preparing)
    base = base.with_data(radius=bending_radii(base, 0.7 * unit))
    ground = Ground.of(fine, unit)
    sizes = with_sizes(base, fineness, target).data.size

    results, done, total = [], 0.0, quad_count(base.mesh, sizes)
    for group in groups(base):
        share = quad_count(base.mesh, sizes, group)
        stage = monitor.stage(
            "Preparing the surface", 0.1 + 0.9 * done / total, 0.1 + 0.9 * (done + share) / total
        )
        sized = with_sizes(base.part(group), fineness, share)
        quads = gridded(sized, unit, stage.stage("Preparing the surface", 0, 0.85), show)
        results.append(polished(Placement(ground, quads), stage.stage("Relaxing the quads", 0.85, 1)))
        done += share
    return Quads.joined(results)


def gridded(sized: Sheet, unit: float, monitor: Monitor, show: GridCallback | None = None) -> Quads:
    """Simplify, map, extract and pair. The map decides only how good the quads are."""
    preparing = monitor.stage("Preparing the surface", 0, 0.2)
    sheet = remeshed(sized, preparing)
    most_nodes = max(NODES_PER_QUAD * quad_count(sheet.mesh, sheet.data.size), FEW_NODES)
    if (simpler := without_excess_creases(without_minor_creases(sheet), most_nodes, preparing)) is not sheet:
        sheet = remeshed(simpler, preparing)
    is_crowded = sheet.nodes.sum() > most_nodes
    sheet = with_fewer_poles(
        smoothed(with_plain_rims(sheet)), np.full(len(sheet.data), is_crowded), preparing
    )
    grid = mapped(sheet, monitor.stage("Fitting the grid", 0.2, 0.8), show)
    extracting = monitor.stage("Making the quads", 0.8, 1)
    if grid is None:
        triangles = _plain_triangles(sheet, extracting)
    else:
        triangles = grid_triangles(grid, SHAPE_TOLERANCE * unit, extracting)
    return with_small_poles(paired(triangles, extracting), extracting)


def _plain_triangles(sheet: Sheet, monitor: Monitor) -> Sheet:
    """What the last resort starts from where there is no map."""
    count = quad_count(sheet.mesh, sheet.data.size) / QUADS_PER_TRIANGLE
    return coarsened_to(sheet.with_data(spacing=TRIANGLE_SIDE * sheet.data.size), count, monitor)


def _is_needle(sheet: Sheet, target: float) -> bool:
    """Whether a part is so long that even one row of quads along it would pass the count."""
    mesh = sheet.mesh
    centers = sum_by(mesh.parts, mesh.vertices, mesh.parts.max() + 1) / np.bincount(mesh.parts)[:, None]
    length = 2 * norm(mesh.vertices - centers[mesh.parts]).max()
    return bool(length**2 > max(target, SHORTEST_NEEDLE**2) * mesh.areas.sum())


def groups(sheet: Sheet) -> list[Bools]:
    """The faces of each group. The largest part is a group of its own."""
    mesh = sheet.mesh
    order = np.argsort(-np.bincount(mesh.parts, mesh.vertex_areas))
    loads = np.bincount(mesh.parts, sheet.nodes)[order] + 2
    groups = np.empty(len(order), np.int64)
    groups[order] = np.r_[-1, np.cumsum(loads[1:]) // GROUP_NODES]
    return [groups[mesh.parts[mesh.faces[:, 0]]] == group for group in np.unique(groups)]
