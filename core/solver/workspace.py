"""All that a solve needs and that depends on neither the mask nor λ: repair, coarsening and factors."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..field.domain import Domain
from ..field.rules.guides import FaceFinder
from ..field.search.concentration import smoothest_field
from ..relaxation.problem import Problem
from ..support import cache
from ..support.arrays import Complexes, Ints
from ..support.errors import Notice
from ..support.limits import check_size
from ..support.progress import Monitor
from ..surface.coarse.coarsening import coarsen
from ..surface.coarse.curvature import principal_directions
from ..surface.coarse.holonomy import with_fine_curvature
from ..surface.features import large_boundaries, marked_edges, orient, read_creases, sharp_edges
from ..surface.planes import Reflection, find_plane
from ..surface.repair.pipeline import repair
from ..surface.repair.polygons import Faces, read_input
from ..surface.surface import Surface
from .settings import Settings

# A mesh of which less than this share has a mirror image is not treated as symmetric.
SYMMETRIC_SHARE = 0.5


class Workspace:
    """One repaired mesh."""

    def __init__(self, surface: Surface) -> None:
        self.surface = surface
        self._features = cache.Memo()

    @classmethod
    def of(cls, vertices: ArrayLike, faces: Faces, settings: Settings, monitor: Monitor) -> Workspace:
        points, polygons = read_input(vertices, faces)
        check_size(polygons.triangle_count, settings.fiber_samples, settings.working_resolution)
        key = cache.digest(points, polygons.corners, polygons.sizes), (cleanup := bool(settings.cleanup))
        return cache.MESHES.get(
            key, lambda: cls(repair(points, polygons, monitor, cleanup)), polygons.triangle_count
        )

    @cached_property
    def finder(self) -> FaceFinder:
        return FaceFinder(self.surface.mesh)

    def features(self, settings: Settings, monitor: Monitor) -> Features:
        creases = read_creases(settings.creases, len(self.surface.vertices))
        switches = bool(settings.align_boundary), bool(settings.refine)
        key = cache.digest(creases), settings.crease_angle, settings.axes, settings.degree, switches
        return self._features.get(key, lambda: Features(self.surface, settings, creases, monitor))


class Features:
    """The features and mirror planes of one mesh, as a `domain` at full resolution."""

    def __init__(self, surface: Surface, settings: Settings, creases: Ints, monitor: Monitor) -> None:
        mesh = surface.mesh
        self.notices: list[Notice] = []
        followed, strays = marked_edges(surface, creases)
        if len(strays):
            message = f"Creases that are no edge of a face, ignored: {len(strays):,}"
            self.notices.append(Notice("creases", message, np.unique(strays)))
        if settings.crease_angle is not None:
            followed |= sharp_edges(mesh, settings.crease_angle)
        if settings.align_boundary:
            followed[large_boundaries(mesh) if settings.refine else mesh.boundary] = True

        planes, self.reflections = [], []
        for axis in settings.axes:
            monitor.check()
            plane = find_plane(surface, axis)
            if plane.divides(mesh):
                reflection = Reflection(mesh, plane)
                self._note_asymmetry(surface, reflection)
                if reflection.matched_area < SYMMETRIC_SHARE:
                    continue
                self.reflections.append(reflection)
            edges = plane.edges(mesh)
            followed[edges] = followed[mesh.twin[edges][mesh.twin[edges] >= 0]] = True
            planes.append(plane)
        dividing = tuple(reflection.plane for reflection in self.reflections)
        self.domain = Domain(mesh, settings.degree, orient(mesh, followed, tuple(planes)), dividing)
        self._levels = cache.Memo()

    def _note_asymmetry(self, surface: Surface, reflection: Reflection) -> None:
        share, name = reflection.matched_area, "XYZ"[reflection.plane.axis]
        if share < 0.98:
            outcome = (
                "so symmetry is off" if share < SYMMETRIC_SHARE else "so the field is not mirrored there"
            )
            message = f"{1 - share:.0%} of the mesh has no mirror image in {name}, {outcome}."
            self.notices.append(Notice("symmetry", message, surface.to_input(reflection.vertices < 0)))

    def level(self, resolution: int | None, monitor: Monitor) -> Level:
        return self._levels.get(resolution, lambda: Level(self.domain, resolution, monitor))


class Level:
    """The working mesh, on which singularities are chosen, as a `domain` of its own."""

    def __init__(self, fine: Domain, resolution: int | None, monitor: Monitor) -> None:
        self.fine = fine
        self.coarsening = coarse = coarsen(fine.mesh, resolution, fine.alignment, monitor=monitor)
        self.domain = fine
        if not coarse.is_identity:
            fineness = np.sqrt(np.bincount(coarse.cell))
            self.domain = Domain(
                with_fine_curvature(coarse), fine.degree, coarse.features, fine.planes, fineness
            )
        self._problems, self._seeds = cache.Memo(), cache.Memo()
        self.smoothers, self.fine_smoothers = cache.Memo(), cache.Memo()

    def problem(self, settings: Settings) -> Problem:
        domain, fiber = self.domain, (settings.fiber_radius, settings.fiber_samples)
        check_size(len(domain.mesh.faces), settings.fiber_samples, None)
        return self._problems.get(
            fiber, lambda: Problem(domain.cut_mesh, domain.alignment, domain.degree, *fiber)
        )

    def smoothest(self, settings: Settings, monitor: Monitor) -> Complexes:
        return self._seeds.get(None, lambda: smoothest_field(self.problem(settings), monitor))

    @cached_property
    def curvature(self) -> Complexes:
        return principal_directions(self.coarsening, crosses=self.domain.degree % 4 == 0)
