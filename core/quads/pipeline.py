"""From a field to quads."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..field.rules.guides import FaceFinder, read_guides
from ..field.rules.strokes import exact_strokes, with_room
from ..retouching.source import Source, Stock
from ..solver.constraints import painted_sizes
from ..solver.settings import DEFAULT_QUADS, MAX_QUADS
from ..support.arrays import Floats
from ..support.errors import FieldliftError
from ..support.linear.blas import one_blas_thread
from ..support.progress import CancelSignal, Monitor, ProgressCallback
from ..surface.detail.grading import quad_count
from ..surface.detail.sizes import Detail
from ..surface.features import marked_edges, read_creases
from ..surface.surface import Surface
from ..surface.symmetry.group import Symmetry
from ..surface.two_sided import count_for_one_side, with_back_sides
from .aside.debris import without_debris
from .aside.symmetry import is_symmetric
from .finishing import finished
from .gridmap.lines import GridCallback
from .mirrored import mirrored_quads
from .passes import quads_of
from .prepare.cutting import with_strokes
from .result import QuadMesh
from .sheet.remeshing import without_double_edges
from .sheet.sheet import Options, Sheet

if TYPE_CHECKING:
    from ..solver.result import Field

# The body keeps this share of the count, however many specks there are.
BODY_SHARE = 0.3


@one_blas_thread()
def quadrangulate(
    field: Field,
    target_faces: int = DEFAULT_QUADS,
    *,
    density: ArrayLike | None = None,
    subdivision: bool = False,
    progress: ProgressCallback | None = None,
    cancel: CancelSignal | None = None,
    preview: GridCallback | None = None,
) -> QuadMesh:
    """About `target_faces` quads whose edges follow a cross field, and whose poles are its singularities.

    `density` holds a weight from 0 to 1 for each input vertex: 0.5 is neutral, and more gives smaller quads.
    The result is always an oriented manifold with the input's parts, holes and handles. Its `notices` say
    where it falls short of what was asked. `preview` is called early with segments (n, 2, 3) that show the
    grid before it is rounded, and again with more of them for each further group of parts.
    With `subdivision`, the quads are a cage whose Catmull-Clark surface lies on the input.
    """
    monitor, surface, cleanup = Monitor(progress, cancel), field.surface, bool(field.settings.cleanup)
    sheet, even_sizes = _sheet_of(field, target_faces, density)
    whole_sizes = Detail(sheet.data.size, sheet.data.stretch)
    target_faces = count_for_one_side(surface, target_faces)
    sheet, debris = without_debris(sheet, surface, cleanup, even_sizes)
    sheet = without_double_edges(sheet)
    count = max(target_faces - (0 if cleanup else len(debris.boxes.faces)), BODY_SHARE * target_faces)
    sheet = sheet.with_data(size=sheet.data.size * np.sqrt(quad_count(sheet.mesh, sheet.data.size) / count))

    symmetry = field.constraints.symmetry
    if field.settings.axes:
        symmetry = Symmetry.of(tuple(plane for plane in symmetry.planes if is_symmetric(sheet.mesh, plane)))
    planes = symmetry.planes
    guides, strokes, cut = read_guides(field.settings.guides), [], sheet
    if any(guide.exact for guide in guides):
        strokes = exact_strokes(surface, FaceFinder(sheet.mesh).target, guides, planes, target_faces)
    if strokes:
        cut = with_strokes(sheet, strokes, target_faces**-0.5, monitor.stage("Preparing the surface", 0, 0))
        cut = cut.with_data(size=with_room(cut.mesh, cut.data.size, strokes, count))
    settings, stock = replace(field.settings, target_faces=target_faces), Stock(sheet, debris)
    source, quads = (
        Source(surface, settings, field.constraints, stock, strokes, (), lambda: whole_sizes),
        None,
    )
    if planes:
        stage = monitor.stage("Preparing the surface", 0, 0.85)
        quads = mirrored_quads(cut, symmetry, count, source, stage, _gathering(preview, surface, symmetry))
    if quads is None:
        stage = monitor.stage("Preparing the surface", 0.85 if planes else 0, 0.9)
        quads, planes = quads_of(cut, count, stage, _gathering(preview, surface, Symmetry()), surface), ()

    result = finished(
        field, replace(source, planes=planes), quads, monitor.stage("Checking the quads", 0.9, 1), subdivision
    )
    monitor.stage("Done", 1, 1)
    return with_back_sides(surface, result)


def _gathering(preview: GridCallback | None, surface: Surface, symmetry: Symmetry) -> GridCallback | None:
    """Takes the grid of one group of parts, and previews all so far, mirrored and in the caller's space."""
    if preview is None:
        return None
    gathered = []

    def gather(segments: Floats) -> None:
        points = np.concatenate(symmetry.images(segments.reshape(-1, 3)))
        gathered.append(surface.to_world(points).reshape(-1, 2, 3))
        preview(np.concatenate(gathered))

    return gather


def _detail_of(field: Field, density: ArrayLike | None) -> tuple[Detail, Floats]:
    """The sizes of adaptivity and density together, and those of the density alone."""
    painted = field.constraints.painted if density is None else painted_sizes(field.surface, density)
    painted = np.ones(len(field.surface.mesh.vertices)) if painted is None else painted
    detail = field.constraints.detail or Detail(np.ones(len(painted)), np.zeros((len(painted), 3)))
    return Detail(painted * detail.sizes, detail.stretches), painted


def _sheet_of(field: Field, target_faces: int, density: ArrayLike | None) -> tuple[Sheet, Floats]:
    """The field with all that the quads need to know, and their sizes as they would be without adaptivity."""
    surface = field.surface
    if field.degree != 4:
        raise FieldliftError(f"Quads need a cross field (degree 4), and this one has degree {field.degree}.")
    whole = isinstance(target_faces, numbers.Integral) and not isinstance(target_faces, bool)
    if not (whole and 1 <= target_faces <= MAX_QUADS):
        raise FieldliftError(
            f"target_faces must be a whole number from 1 to {MAX_QUADS:,}, not {target_faces!r}."
        )
    mesh, constraints = surface.mesh, field.constraints
    detail, painted = _detail_of(field, density)
    sizes = detail.sizes
    marked = marked_edges(surface, read_creases(field.settings.creases, len(surface.vertices)))[0]
    sheet = Sheet.from_field(field.triangles, constraints.features).with_data(
        size=sizes * np.sqrt(quad_count(mesh, sizes) / target_faces),
        stretch=detail.stretches,
        marked=np.bincount(mesh.tail, marked) > 0,
        pinned=constraints.pinned,
        locked=constraints.pinned & (field.triangles.indices != 0),
        mask=constraints.forbidden,
        controls=_controls(field, painted),
    )
    options = Options(
        adaptive=constraints.metric_sizes is not None,
        joined=field.settings.adaptivity > 0,
        painted=bool(painted.max() > 1.1 * painted.min()),
    )
    return replace(sheet, options=options), painted * np.sqrt(quad_count(mesh, painted) / target_faces)


def _controls(field: Field, painted: Floats) -> Floats:
    """A number that differs where masks or densities do. At pins and guides it is NaN, equal to nothing."""
    constraints, rules = field.constraints, field.constraints.rules
    controls = painted + np.pi * constraints.forbidden + rules.prices / max(rules.prices.max(), 1e-300)
    controls[constraints.pinned] = np.nan
    if rules.guides is not None:
        controls[field.surface.mesh.faces[rules.guides != 0]] = np.nan
    return controls
