"""The sizes of a region's quads: those of its neighbours, bent by adaptivity, density and a count."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ..field.rules.strokes import room_for
from ..quads.prepare.sizing import WORKING_QUADS, bending_radii, with_sizes
from ..quads.sheet.remeshing import refined
from ..quads.sheet.sheet import Options, Sheet
from ..support.arrays import Floats, Ints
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


def natural_sizes(source: Source, sheet: Sheet) -> Floats:
    """What adaptivity and density ask for, up to a factor."""
    return source.detail.sizes[sheet.data.origin]


def with_neighbours_sizes(source: Source, sheet: Sheet, outline: Outline) -> Sheet:
    """The sheet comes with its natural sizes at about the right scale. They are bent to meet the border's."""
    mesh, sizes = sheet.mesh, sheet.data.size
    anchors, own = _anchors(sheet, outline)
    ratios = np.log(outline.sizes / outline.natural_sizes)
    misfits = np.bincount(anchors, ratios[own] - np.median(ratios) if len(own) else None, len(sizes))
    holds = np.bincount(anchors, minlength=len(sizes)) + mesh.vertex_areas / (REACH * sizes) ** 2
    sizes = sizes * np.exp(factorize(stiffness_matrix(mesh) + sparse.diags(holds))(misfits))
    low, high = _limits(source, sheet, outline)
    return sheet.with_data(size=np.minimum(np.maximum(graded(mesh, sizes, GRADING), low), high))


def with_local_sizes(source: Source, sheet: Sheet, outline: Outline, count: float) -> Sheet:
    """Scale the sheet's sizes to give so many quads, and choose the `spacing` of the working mesh."""
    count = max(count, 1)
    growth = np.sqrt(quad_count(sheet.mesh, sheet.data.size) / count)
    if growth < 1:
        spacing = np.where(sheet.mesh.on_boundary, 1.5, 1.5 * growth) * sheet.data.size
        sheet = refined(sheet.with_data(spacing=spacing), SILENT)
    mesh, sizes = sheet.mesh, growth * sheet.data.size
    (anchors, own), (low, high) = _anchors(sheet, outline), _limits(source, sheet, outline)
    fineness = max(np.sqrt(count / WORKING_QUADS[1]), np.clip(np.sqrt(count / WORKING_QUADS[0]), FINEST, 1))
    sheet = sheet.with_data(size=sizes, radius=bending_radii(sheet, 0.7 * float(np.median(sizes))))
    sheet = with_sizes(sheet, fineness, count)
    free = sheet.data.size.copy()
    for _ in range(6):
        sizes = np.minimum(np.maximum(free, low), high)
        free *= np.clip(quad_count(mesh, sizes) / count, 0.5, 2) ** 0.5
    beside = np.zeros(len(sizes))
    beside[anchors] = BESIDE_BORDER * outline.longest[own]
    spacing = np.maximum(sheet.data.spacing * sizes / sheet.data.size, _spread(sheet, beside, 0.6))
    options = Options(
        adaptive=source.settings.adaptivity > 0, joined=source.settings.adaptivity > 0, blank=True
    )
    return replace(sheet.with_data(size=sizes, spacing=spacing, grain=spacing), options=options)


def _anchors(sheet: Sheet, outline: Outline) -> tuple[Ints, Ints]:
    """The sheet's vertices that stand for the outline's, and which of those each is."""
    anchors = np.flatnonzero(sheet.data.weld)
    return anchors, np.searchsorted(outline.numbers, sheet.data.weld[anchors] - 1)


def _limits(source: Source, sheet: Sheet, outline: Outline) -> tuple[Floats, Floats]:
    """The least and greatest sizes: quads can change only so fast from the border, and guides need room."""
    (anchors, own), count = _anchors(sheet, outline), len(sheet.data)
    low, high = np.zeros(count), np.full(count, 1e3)
    low[anchors] = high[anchors] = outline.sizes[own]
    high = graded(sheet.mesh, high, GRADING)
    if sheet.on_guide.any():
        high = np.minimum(high, room_for(sheet.mesh, source.strokes))
    return _spread(sheet, low, GRADING), high


def _spread(sheet: Sheet, values: Floats, slope: float) -> Floats:
    """The least values above these that change by at most `slope` per unit of length."""
    top = values.max() + 1e-9
    return top - graded(sheet.mesh, top - values, slope)
