"""Quads for one sheet, group of parts by group."""

from dataclasses import replace

import numpy as np

from ..support.arrays import Bools, norm, sum_by
from ..support.progress import Monitor
from ..support.workers import Workers
from ..surface.detail.grading import quad_count
from ..surface.surface import Surface
from .aside.copies import copies_in, with_copies
from .gridmap.lines import GridCallback
from .gridmap.mapping import mapped
from .mesh.extraction import grid_triangles
from .mesh.ground import Ground
from .mesh.pairing import paired
from .mesh.placement import Placement
from .mesh.polishing import polished
from .mesh.quads import Quads
from .mesh.spacing import respaced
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
# Adaptive sizes are small wherever the shape bends, so the working mesh can have fewer vertices: one for each
# quad within these bounds, or else so many for each quad, or so many for each pole and corner.
FEW_VERTICES, VERTICES_PER_QUAD, VERTICES_PER_NODE = (500, 1000), 0.3, 16
# An input of more faces than this for each vertex of the working mesh is coarsened before it is measured.
DENSE_INPUT = 7.5
# How far extraction may move the surface, in quads.
SHAPE_TOLERANCE = 2.5
# With no map: the side of a triangle in quads, and the quads that the last resort makes of it.
TRIANGLE_SIDE, QUADS_PER_TRIANGLE = 2.4, 2.2
# In roots of the area.
SHORTEST_NEEDLE = 15.0


def quads_of(
    fine: Sheet,
    target: float,
    monitor: Monitor,
    show: GridCallback | None = None,
    surface: Surface | None = None,
) -> Quads:
    """About `target` quads with the topology of the sheet, which must have no double edge.

    If the sheet is still the mesh of `surface`, the search tree that the surface keeps is used again.
    """
    preparing = monitor.stage("Preparing the surface", 0, 0.1)
    if _is_needle(fine, target):
        return paired(_plain_triangles(fine, preparing), monitor.stage("Making the quads", 0.1, 1))
    ragged = ragged_vertices(fine)
    fine = fine.with_data(ragged=ragged, corner=fine.data.corner | (lone_corners(fine) & ~ragged))
    unit = np.sqrt(fine.mesh.areas.sum() / target)
    with Workers() as workers:
        # This is mostly work in compiled code, so a second core can do it meanwhile.
        grounded = workers.meanwhile(lambda: _searchable_ground(fine, unit, surface))
        base, fineness = _working_mesh(fine, target, unit, preparing)
        sizes = with_sizes(base, fineness, target).data.size
        ground = grounded()
    copies = copies_in(ground, preparing) if fine.options.joined else []
    whole = quad_count(base.mesh, sizes)
    originals = groups(base, np.isin(base.data.part, [copy.part for copy in copies]))
    counts = [quad_count(base.mesh, sizes, group) for group in originals]
    pieces, ends = [], 0.1 + 0.7 * np.cumsum([0, *counts]) / sum(counts)
    for group, count, start, end in zip(originals, counts, ends, ends[1:], strict=False):
        part = replace(base.part(group), options=replace(base.options, share=count / whole))
        stage = monitor.stage("Preparing the surface", start, end)
        pieces.append(gridded(with_sizes(part, fineness, count), unit, stage, show))
    relaxing = monitor.stage("Relaxing the quads", 0.8, 1)
    repeats = 1 + np.bincount([copy.original for copy in copies], minlength=fine.data.part.max() + 1)
    placement = respaced(Placement(ground, Quads.joined(pieces)), target, repeats, relaxing)
    return with_copies(polished(placement, relaxing), copies)


def _searchable_ground(fine: Sheet, unit: float, surface: Surface | None) -> Ground:
    ground = Ground.of(fine, unit, surface.target if surface and surface.mesh is fine.mesh else None)
    ground.faces.tree  # noqa: B018  The tree is built on first use.
    return ground


def _working_mesh(fine: Sheet, target: float, unit: float, monitor: Monitor) -> tuple[Sheet, float]:
    """The sheet with triangles that suit the count and with its `radius`, and their side in quads."""
    options, area = fine.options, fine.mesh.areas.sum()
    # The sheet may be one piece of a symmetric model, whose whole area is one.
    count = np.clip(target / area, *WORKING_QUADS)
    if options.joined and not options.painted and not fine.data.guides.any():
        # Where nodes crowd each other, many will be let go, and a coarse mesh helps to merge them.
        nodes = fine.nodes.sum() if fine.nodes.sum() < max(NODES_PER_QUAD * target, FEW_NODES) else 0
        enough = max(VERTICES_PER_QUAD * target, VERTICES_PER_NODE * nodes) / area
        count = np.clip(enough, np.clip(target / area, *FEW_VERTICES), count)
    base, fineness = fine, float(np.sqrt(target / (count * area)))
    if len(fine.mesh.faces) > DENSE_INPUT * (count * area if options.joined else WORKING_QUADS[1]):
        spacing = np.minimum(0.4 * fineness * unit, fine.data.size / 2)
        if options.adaptive:
            # These sizes will hardly shrink, so little need be kept in reserve.
            spacing = 0.8 * fineness * fine.data.size
        base = coarsened(fine.with_data(spacing=np.minimum(spacing, finest_spacing(fine.mesh))), monitor)
    base = refined(base.with_data(spacing=fineness * unit), monitor)
    return base.with_data(radius=bending_radii(base, 0.7 * unit)), fineness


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


def groups(sheet: Sheet, skipped: Bools | None = None) -> list[Bools]:
    """The faces of each group of parts, but for those of `skipped` vertices. The largest part is alone."""
    mesh = sheet.mesh
    order = np.argsort(-np.bincount(mesh.parts, mesh.vertex_areas))
    if skipped is not None:
        order = order[np.bincount(mesh.parts, skipped)[order] == 0]
    loads = np.bincount(mesh.parts, sheet.nodes)[order] + 2
    groups = np.full(mesh.parts.max() + 1, -1, np.int64)
    groups[order] = np.r_[0, 1 + np.cumsum(loads[1:]) // GROUP_NODES]
    return [groups[mesh.parts[mesh.faces[:, 0]]] == group for group in np.unique(groups[order])]
