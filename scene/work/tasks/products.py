"""Tasks that turn the field into files, seams, curves or UVs."""

from collections.abc import Callable
from pathlib import Path

from ....core.curves.separatrices import separatrices, separatrix_edges
from ....core.quads import field_aligned_uvs
from ....core.solver.result import Field
from ...data import curves
from ...data.outputs import unwrapping
from ..session import Session
from .fields import current_field
from .steps import Task, in_background


def export(session: Session, write: Callable[[Field], list[Path]]) -> Task:
    chosen = yield from current_field(session)
    paths = yield from in_background(session, lambda _: write(chosen.field))
    return chosen.finish(session, f"Wrote {', '.join(path.name for path in paths)}.")


def make_seams(session: Session) -> Task:
    chosen = yield from current_field(session)
    edges = yield from in_background(session, lambda monitor: separatrix_edges(chosen.field, monitor))
    news = f"Marked {len(edges):,} edges as seams."
    return chosen.finish(session, news, lambda obj: unwrapping.write_seams(obj, edges))


def make_separatrices(session: Session) -> Task:
    chosen = yield from current_field(session)
    shape, field = chosen.request.shape, chosen.field
    lines = yield from in_background(session, lambda monitor: separatrices(field, monitor=monitor))
    news = f"Made {len(lines.sizes):,} curves."
    return chosen.finish(session, news, lambda obj: curves.write_separatrices(obj, shape, field, lines))


def make_uvs(session: Session) -> Task:
    chosen = yield from current_field(session)
    uvs = yield from in_background(session, lambda _: field_aligned_uvs(chosen.field))
    news = f'Wrote the UV map "{unwrapping.UV_NAME}".'
    return chosen.finish(session, news, lambda obj: unwrapping.write_uvs(obj, uvs))
