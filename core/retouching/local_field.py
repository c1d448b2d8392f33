"""The field of a region, from the paper's relaxation with the region's border as its boundary."""

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.guides import Guide, read_guides
from ..field.triangle_field import TriangleField
from ..quads.sheet.sheet import Sheet
from ..solver.constraints import DENSITY_RANGE
from ..solver.pipeline import solve_in
from ..solver.workspace import Workspace
from ..support.arrays import norm
from ..support.progress import SILENT, Monitor
from ..surface.detail.grading import quad_count
from ..surface.repair.pipeline import repair
from ..surface.repair.polygons import Polygons
from .source import Source

# Each other fill of a region prices its poles and follows the form by the next of these factors.
VARIED_COSTS, VARIED_ALIGNMENTS = (1.0, 4.0, 0.25), (1.0, 0.2, 2.0, 1.0)


def with_field(source: Source, sheet: Sheet, variation: int, monitor: Monitor) -> Sheet:
    """A blank sheet with a field that follows its features and obeys the source's controls."""
    mesh, data, given = sheet.mesh, sheet.data, source.settings
    # The solver scales what it is given to an area of 1, so λ and r must grow to mean the same.
    share = quad_count(mesh, data.size) / given.target_faces
    logarithms = np.log(data.size) / np.log(DENSITY_RANGE)
    pins = np.flatnonzero(data.pinned & ~mesh.on_boundary)
    indices = source.constraints.rules.indices[data.origin[pins]]
    settings = replace(
        given,
        singularity_cost=min(
            VARIED_COSTS[variation % len(VARIED_COSTS)] * given.singularity_cost / share, 1e3
        ),
        fiber_radius=float(np.clip(given.fiber_radius / share**0.5, 1e-3, 1)),
        curvature_alignment=min(
            VARIED_ALIGNMENTS[variation % len(VARIED_ALIGNMENTS)] * given.curvature_alignment, 10
        ),
        mask=data.forbidden | sheet.on_guide if source.soft_mask is None else source.soft_mask[data.origin],
        pins=dict(zip(pins.tolist(), indices.tolist(), strict=True)),
        creases=np.c_[mesh.tail, mesh.head][sheet.features],
        guides=_soft_guides(source, sheet),
        density=np.clip(0.5 + np.quantile(logarithms, [0.02, 0.98]).mean() - logarithms, 0, 1),
        target_faces=max(round(share * given.target_faces), 1),
        resolution=None,
        refine=True,
        only_pins=False,
        crease_angle=None,
        find_creases=False,
        symmetry="",
        find_symmetry=False,
        cleanup=False,
        adaptivity=0.0,
    )
    surface = repair(mesh.vertices, Polygons(mesh.tail, np.full(len(mesh.faces), 3, np.int64)), SILENT)
    field = solve_in(Workspace(surface), settings, monitor)
    solved = Sheet.from_field(TriangleField.from_directions(mesh, 4, field.face_directions), sheet.features)
    data = data.changed(aligned=solved.data.aligned)
    return replace(solved, data=data, options=replace(sheet.options, blank=False))


def _soft_guides(source: Source, sheet: Sheet) -> list[Guide]:
    """The stretches of the guides that are not exact, and of their images, that run over the sheet."""
    guides = [guide for guide in read_guides(source.settings.guides) if not guide.exact]
    mesh, found = sheet.mesh, []
    tree = cKDTree(mesh.vertices) if guides else None
    for guide in guides:
        points = source.surface.to_unit(np.asarray(guide.points))
        if tree is None or len(points) < 2:
            continue
        arcs = np.r_[0, np.cumsum(norm(np.diff(points, axis=0)))]
        stations = np.linspace(0, arcs[-1], int(np.clip(2 * arcs[-1] / sheet.data.size.min(), 2, 5000)))
        points = np.column_stack([np.interp(stations, arcs, column) for column in points.T])
        for copy in source.constraints.symmetry.images(points):
            distances, nearest = tree.query(copy)
            near = np.flatnonzero(distances < 1.5 * sheet.data.spacing[nearest])
            runs = np.split(near, np.flatnonzero(np.diff(near) > 1) + 1)
            found += [Guide(copy[run], guide.strength) for run in runs if len(run) > 1]
    return found
