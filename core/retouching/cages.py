"""Between a draft, whose vertices lie on the source, and the cage whose smooth surface runs through them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.rules.strokes import TOLERANCE
from ..quads.mesh.polygon_mesh import PolygonMesh
from ..subdivision.catmull_clark import Cage
from ..subdivision.creases import creased_cage
from ..subdivision.fitting import Freedom, Goal, fitted_points
from ..support.arrays import Bools, Floats, Ints, norm
from ..support.progress import Monitor
from .draft import PLUG, Draft
from .result import Retouched
from .source import Source
from .start import Start

# In quads: a vertex this near to the image of another is its mirror image.
SAME_PLACE = 1e-3
# A vertex shapes the smooth surface two rings of faces far, and that depends on a third.
RINGS = 3


def cage_of(source: Source, draft: Draft, points: Floats) -> Cage:
    """The draft's faces on these vertices, with their creases."""
    mesh = PolygonMesh(points, draft.mesh.some(draft.old_faces != PLUG).polygons)
    return creased_cage(mesh, draft.parts, source.surface.target, source.lines)


def on_smooth_surface(source: Source, draft: Draft) -> Draft:
    """A draft that is a cage, with each vertex where subdivision takes it. Controls are judged on that."""
    return _moved(source, draft, cage_of(source, draft, draft.mesh.points).limit_points())


def fitted(source: Source, draft: Draft, points: Floats, free: Bools, monitor: Monitor) -> tuple[Draft, Cage]:
    """The cage on `points` with its `free` vertices fitted, and the draft on that cage's smooth surface."""
    whole = cage_of(source, draft, points)
    mesh, near = whole.mesh, free
    if not free.any():
        return draft, whole
    for _ in range(RINGS):
        faces = mesh.touching(near)
        near = mesh.corners_of(faces)
    cage = Cage(mesh.some(faces), whole.creased[faces[mesh.face]], whole.pointed)
    freedom = Freedom(
        draft.mesh.points, free, held_by_controls(source, draft), _mirroring(source, mesh, free)
    )
    points = fitted_points(cage, draft.parts, _goal(source, cage), freedom, monitor)
    whole = replace(whole, mesh=PolygonMesh(points, mesh.polygons))
    return _moved(source, draft, np.where(free[:, None], whole.limit_points(), draft.mesh.points)), whole


def refitted(source: Source, start: Start, draft: Draft, result: Retouched, monitor: Monitor) -> Retouched:
    """The `result` of a draft, with its new vertices fitted among the kept ones of the start's cage."""
    is_new, points = draft.old_vertices < 0, source.surface.to_unit(start.points)[draft.old_vertices]
    cage = fitted(source, draft, _spread(draft, points, is_new), is_new, monitor)[1]
    vertices, kept = result.vertices.copy(), np.flatnonzero(result.kept_vertices >= 0)
    vertices[len(kept) :] = source.surface.to_world(cage.mesh.points[is_new])
    numbers = np.searchsorted(result.kept_vertices[kept], draft.old_vertices)
    numbers[is_new] = np.arange(len(kept), len(vertices))
    edges, corners = cage.creases
    return replace(result, vertices=vertices, creased_edges=numbers[edges], creased_vertices=numbers[corners])


def cage_points_for(source: Source, start: Start, moved: Ints, places: Floats, monitor: Monitor) -> Floats:
    """Where these vertices of the start's cage must be, for its smooth surface to run through the places."""
    points, free = start.draft.mesh.points.copy(), np.isin(np.arange(len(start.points)), moved)
    points[moved] = places
    draft = replace(start.draft, mesh=PolygonMesh(points, start.draft.mesh.polygons))
    guess = _spread(draft, source.surface.to_unit(start.points), free)
    return fitted(source, draft, guess, free, monitor)[1].mesh.points[moved]


def _spread(draft: Draft, points: Floats, free: Bools) -> Floats:
    """A cage's `points`, with the free ones as far off the draft as their neighbours, so that none folds."""
    mesh = draft.mesh
    offsets = (points - mesh.points) * ~free[:, None]
    for _ in range(RINGS):
        offsets[free] = mesh.per_vertex(offsets[mesh.head])[free]
    return mesh.points + offsets


def held_by_controls(source: Source, draft: Draft) -> Bools:
    """The vertices that must not slide: those on exact guides, and the poles at pins or beside the mask."""
    mesh, held = draft.mesh, np.zeros(len(draft.parts), bool)
    for stroke in source.strokes:
        near, gaps, _ = stroke.near(mesh.points, TOLERANCE * source.unit)
        held[near[gaps < TOLERANCE * mesh.vertex_sizes[near]]] = True
    controls = source.surface.mesh.vertices[source.constraints.forbidden | source.constraints.pinned]
    if len(controls):
        gaps = cKDTree(controls, balanced_tree=False).query(mesh.points[mesh.poles])[0]
        held[mesh.poles[gaps < 2 * mesh.vertex_sizes[mesh.poles]]] = True
    return held


def _moved(source: Source, draft: Draft, points: Floats) -> Draft:
    mesh = PolygonMesh(points, draft.mesh.polygons)
    laid = Draft.laid_on(source.surface.target, mesh, draft.parts, draft.locked, draft.patched)
    return replace(laid, old_vertices=draft.old_vertices, old_faces=draft.old_faces)


def _goal(source: Source, cage: Cage) -> Goal:
    """With only the samples of the source that lie under the cage."""
    target, mesh = source.surface.target, cage.mesh
    areas = source.surface.mesh.areas / np.bincount(target.owners, minlength=len(target.facing)).clip(1)
    gaps, faces = cKDTree(mesh.middles, balanced_tree=False).query(target.samples[:, :3])
    near = np.flatnonzero(gaps < mesh.per_face(mesh.lengths)[faces] / 2)
    return Goal(target, source.lines, target.samples[near], target.owners[near], areas[target.owners[near]])


def _mirroring(source: Source, mesh: PolygonMesh, free: Bools) -> Callable[[Floats], Floats]:
    """Gives each vertex the mean of its own move and those of its mirror images."""
    symmetry, images = source.constraints.symmetry, []
    tree = cKDTree(mesh.points, balanced_tree=False)
    for matrix in symmetry.matrices[1:] if not symmetry.is_bent else ():
        places = mesh.points @ matrix[:3, :3].T + matrix[:3, 3]
        mates = tree.query(places)[1]
        is_paired = free & free[mates] & (norm(mesh.points[mates] - places) < SAME_PLACE * mesh.vertex_sizes)
        images.append((is_paired, mates[is_paired], matrix[:3, :3]))

    def mirrored(moves: Floats) -> Floats:
        total, counts = moves.copy(), np.ones(len(moves))
        for is_paired, mates, turn in images:
            total[is_paired] += moves[mates] @ turn
            counts += is_paired
        return total / counts[:, None]

    return mirrored
