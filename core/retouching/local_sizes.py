"""The sizes of a region's quads: those of its neighbours, bent by adaptivity, density and a count."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..field.rules.strokes import room_for
from ..quads.prepare.sizing import WORKING_QUADS, bending_radii, with_sizes
from ..quads.sheet.remeshing import refined
from ..quads.sheet.sheet import Options, Sheet
from ..support.arrays import Floats
from ..support.linear.factors import factorize
from ..support.progress import SILENT
from ..surface.detail.grading import graded, quad_count, stiffness_matrix
from ..surface.detail.sizes import GRADING
from .carving import Outline
from .source import Source

# In quads: how far into a region the sizes at its border count, before the mean of them all takes over.
REACH = 6.0
# In quads: the working mesh's edge, at least. Beside a locked edge it is at least this share of that.
FINEST, BESIDE_BORDER = 0.7, 0.8
# Each other fill of a region has a count that is off by one more of these factors.
VARIED_COUNTS = (1.0, 1.1, 0.9, 1.05, 0.95)


def natural_sizes(source: Source, sheet: Sheet) -> Floats:
    """What adaptivity and density ask for, up to a factor."""
    return source.detail.sizes[sheet.data.origin]


def with_local_sizes(
    source: Source, sheet: Sheet, outline: Outline, count: float | None, variation: int
) -> Sheet:
    """Give the sheet its `size` and `spacing`. It comes with the natural sizes, at about the right scale."""
    if count is not None and (growth := np.sqrt(quad_count(sheet.mesh, sheet.data.size) / count)) < 0.7:
        spacing = np.where(sheet.mesh.on_boundary, 1.5, 1.5 * growth) * sheet.data.size
        sheet = refined(sheet.with_data(spacing=spacing), SILENT)
    mesh, sizes = sheet.mesh, sheet.data.size
    anchors = np.flatnonzero(sheet.data.weld)
    own = np.searchsorted(outline.numbers, sheet.data.weld[anchors] - 1)
    holds = np.bincount(anchors, minlength=len(sizes))
    matrix = stiffness_matrix(mesh) + sparse.diags(holds + mesh.vertex_areas / (REACH * sizes) ** 2)
    misfits = np.bincount(anchors, np.log(outline.sizes[own] / sizes[anchors]), len(sizes))
    sizes = graded(mesh, sizes * np.exp(factorize(matrix)(misfits)), GRADING)

    # Quads can grow or shrink only so fast from those at the border.
    low, high = np.zeros(len(sizes)), np.full(len(sizes), 1e3)
    low[anchors] = high[anchors] = outline.sizes[own]
    low, high = _spread(sheet, low, GRADING), graded(mesh, high, GRADING)
    rooms = room_for(mesh, source.strokes) if sheet.on_guide.any() else np.inf
    variety = VARIED_COUNTS[variation % len(VARIED_COUNTS)]
    count = max((count or variety * quad_count(mesh, np.minimum(np.clip(sizes, low, high), rooms))), 1)
    sizes *= np.sqrt(quad_count(mesh, sizes) / count)
    fineness = max(np.sqrt(count / WORKING_QUADS[1]), np.clip(np.sqrt(count / WORKING_QUADS[0]), FINEST, 1))
    sheet = sheet.with_data(size=sizes, radius=bending_radii(sheet, 0.7 * float(np.median(sizes))))
    sheet = with_sizes(sheet, fineness, count)
    free = sheet.data.size.copy()
    for _ in range(6):
        sizes = np.minimum(np.clip(free, low, high), rooms)
        free *= np.clip(quad_count(mesh, sizes) / count, 0.5, 2) ** 0.5
    beside = np.zeros(len(sizes))
    beside[anchors] = BESIDE_BORDER * outline.longest[own]
    spacing = np.maximum(sheet.data.spacing * sizes / sheet.data.size, _spread(sheet, beside, 0.6))
    options = Options(adaptive=True, joined=source.settings.adaptivity > 0, blank=True)
    return replace(sheet.with_data(size=sizes, spacing=spacing, grain=spacing), options=options)


def _spread(sheet: Sheet, values: Floats, slope: float) -> Floats:
    """The least values above these that change by at most `slope` per unit of length."""
    top = values.max() + 1e-9
    return top - graded(sheet.mesh, top - values, slope)
