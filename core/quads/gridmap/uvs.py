"""The field-aligned map as texture coordinates."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...support.arrays import Floats
from ...support.errors import FieldliftError
from ...support.progress import SILENT
from ..sheet.sheet import Sheet
from .fitting import Fit
from .seamless import seamless_maps

if TYPE_CHECKING:
    from ...solver.result import Field

MAX_TRIANGLES = 1_000_000


def field_aligned_uvs(field: Field) -> Floats:
    """A (u, v) in the unit square for each polygon corner. Lines of constant u or v follow the field.

    The seams run through the singularities, and never through a polygon. An island may overlap itself.
    """
    surface, mesh = field.surface, field.surface.mesh
    if field.degree != 4:
        raise FieldliftError(f"UVs need a cross field (degree 4), and this one has degree {field.degree}.")
    if len(mesh.faces) > MAX_TRIANGLES:
        raise FieldliftError(
            f"UVs take at most {MAX_TRIANGLES:,} triangles, not {len(mesh.faces):,}. Decimate the mesh."
        )
    sheet = Sheet.from_field(field.triangles, np.zeros(len(mesh.twin), bool))
    sheet = sheet.with_data(size=np.sqrt(mesh.areas.mean()))
    diagonals = surface.source_face[mesh.left] == surface.source_face[mesh.right]
    fit = Fit(seamless_maps(sheet, straight_features=False, uncut=diagonals))
    positions = fit.positions(fit.relaxed(5 if len(mesh.faces) < 100_000 else 1, SILENT))
    packed = _packed(np.c_[positions.real, positions.imag], mesh.parts[mesh.tail])
    # A corner that repair left out takes the place of a triangle beside it.
    uvs = packed[3 * np.maximum(surface.stand_in, 0)][surface.polygons.corner_faces]
    is_own = surface.is_source_corner
    uvs[surface.source_corner[is_own]] = packed[is_own.ravel()]
    return uvs


def _packed(points: Floats, islands: np.ndarray) -> Floats:
    """Lay the islands' boxes in rows, the tallest first, and scale the whole into the unit square."""
    low, high = np.full((islands.max() + 1, 2), np.inf), np.full((islands.max() + 1, 2), -np.inf)
    np.minimum.at(low, islands, points)
    np.maximum.at(high, islands, points)
    boxes = 1.02 * (high - low)
    width = max(np.sqrt(boxes.prod(1).sum()), boxes[:, 0].max())
    x = y = top = 0.0
    for island in np.argsort(-boxes[:, 1]):
        if x + boxes[island, 0] > width:
            x, y = 0.0, top
        low[island] -= x, y
        x, top = x + boxes[island, 0], max(top, y + boxes[island, 1])
    points = points - low[islands]
    return points / points.max()
